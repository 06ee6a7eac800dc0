//! Shapes, as they are read from a shapes graph.
//!
//! All that can be wrong with a shape is found here, but for a call of an unknown function. A shape
//! holds terms and no ids, so it can be compiled for any stack.

mod components;
mod constraint;
mod core;
mod graph;
mod path;
mod query;
mod reader;
mod rule;
mod target;

pub(crate) use constraint::{Bound, Constraint, Requirement, ValueTest};
pub(crate) use graph::ShapesGraph;
pub use path::Path;
pub(crate) use query::{Query, variable};
pub(crate) use rule::{Action, NodeExpression, Rule, read_rules};
pub(crate) use target::Target;

use oxrdf::{GraphName, Literal, NamedNode, Term};
use sail_api::{Context, Holder, Result, Snapshot};
use sail_sparql::Source;

/// The shapes of a shapes graph. The [crate](crate) has an example.
///
/// Reading them fails with [`Refused`](sail_api::ErrorKind::Refused) if one is ill-formed, and with
/// [`Unsupported`](sail_api::ErrorKind::Unsupported) if one needs a feature that sail lacks. The
/// error names the shape. `owl:imports` fetches nothing.
pub struct Shapes {
    pub(crate) graph: ShapesGraph,
    pub(crate) all: Vec<Shape>,
}

/// A place in [`Shapes::all`].
pub(crate) type ShapeId = usize;

/// A node shape or a property shape. One that is deactivated has no targets, constraints or properties.
pub(crate) struct Shape {
    pub(crate) node: Term,
    /// `None` for a node shape.
    pub(crate) path: Option<Path>,
    pub(crate) targets: Vec<Target>,
    pub(crate) constraints: Vec<Constraint>,
    /// The values of `sh:property`, whose results are its own.
    pub(crate) properties: Vec<ShapeId>,
    pub(crate) severity: NamedNode,
    pub(crate) messages: Vec<Literal>,
}

impl Shape {
    /// A node shape that has no target and no constraint.
    fn empty(node: Term) -> Self {
        Self {
            node,
            path: None,
            targets: Vec::new(),
            constraints: Vec::new(),
            properties: Vec::new(),
            severity: crate::vocab::sh!("Violation").into(),
            messages: Vec::new(),
        }
    }

    /// The shapes against which it checks its value nodes.
    pub(crate) fn references(&self) -> impl Iterator<Item = ShapeId> {
        let nested = self.constraints.iter().flat_map(|it| it.requirement.references());
        nested.chain(self.properties.iter().copied())
    }
}

impl Shapes {
    /// Those of some documents, with all their graphs as one shapes graph.
    pub fn load<'a>(sources: impl IntoIterator<Item = Source<'a>>) -> Result<Self> {
        let graph = ShapesGraph::load(sources)?;
        Ok(Self { all: reader::read(&graph)?, graph })
    }

    /// Those of the merge of some graphs, with what the stack derives there.
    pub fn read(
        snapshot: &dyn Snapshot,
        graphs: impl IntoIterator<Item = impl Into<GraphName>>,
    ) -> Result<Self> {
        let holder = Holder::for_reading(snapshot);
        let ids = graphs.into_iter().map(|it| holder.dictionary().intern_graph(it.into().as_ref()));
        Self::of(snapshot, &Context::merge(ids.collect::<Result<Vec<_>>>()?))
    }

    pub(crate) fn of(snapshot: &dyn Snapshot, context: &Context) -> Result<Self> {
        let graph = ShapesGraph::read(snapshot, context)?;
        Ok(Self { all: reader::read(&graph)?, graph })
    }

    /// Whether there is no shape at all.
    pub fn is_empty(&self) -> bool {
        self.all.is_empty()
    }

    /// Whether some shape has a target. If none has, all data conforms.
    pub fn has_targets(&self) -> bool {
        self.all.iter().any(|shape| !shape.targets.is_empty())
    }
}
