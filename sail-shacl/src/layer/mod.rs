//! The layer. It looks at states and never at writes, so no way of writing can pass it unseen.

mod live_report;
mod state;
mod union;

use crate::Validator;
use crate::vocab::SHAPES_GRAPH;
use crate::{Shapes, Validation};
use live_report::WithReport;
use oxrdf::{GraphName, NamedNode};
use sail_api::Context;
use sail_api::{
    Error, ErrorKind, Interceptor, Layer, Origin, Result, Sail, Snapshot, Statement, TermId,
    Transaction, WriteHook, intercept,
};
use sail_engine::Options;
use sail_sparql::Functions;
use state::States;
use std::sync::Arc;

/// The layer that validates the stack below against the shapes in one of its graphs.
///
/// It refuses a commit after which the data would not conform, with an error of the kind
/// [`Violation`](ErrorKind::Violation), and one that would leave an ill-formed shape. With
/// [`report_in`](Self::report_in) it refuses nothing. Either way a commit costs what it changes,
/// but for one that changes the shapes, after which all data is validated again.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_shacl::{Report, ShaclLayer};
/// use sail_sparql::{Repository, SailExt};
///
/// let repository = Repository::new(MemoryStore::new().with(ShaclLayer::new()));
/// repository.update("PREFIX sh: <http://www.w3.org/ns/shacl#>
///     INSERT DATA { GRAPH <http://rdf4j.org/schema/rdf4j#SHACLShapeGraph> {
///         <urn:Priced> sh:targetClass <urn:Product> ; sh:path <urn:price> ; sh:minCount 1 } }")?;
///
/// let error = repository.update("INSERT DATA { <urn:tea> a <urn:Product> }").unwrap_err();
/// assert_eq!(Report::of(&error).ok_or("another error")?.results()[0].constraint(), "sh:minCount 1");
/// repository.update("INSERT DATA { <urn:tea> a <urn:Product> ; <urn:price> 3 }")?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct ShaclLayer {
    validator: Validator,
    shapes: NamedNode,
    report: Option<NamedNode>,
}

impl ShaclLayer {
    /// The layer with its shapes in [`SHAPES_GRAPH`], and the union of all other graphs as the data.
    pub fn new() -> Self {
        Self { validator: Validator::new(), shapes: SHAPES_GRAPH.into(), report: None }
    }

    /// Sets the graph that has the shapes.
    #[must_use]
    pub fn shapes_graph(mut self, name: impl Into<NamedNode>) -> Self {
        self.shapes = name.into();
        self
    }

    /// Sets the data graphs, each of which is checked by itself. With none, the data is the union of
    /// all graphs but those of the shapes and the report.
    #[must_use]
    pub fn graphs(mut self, graphs: impl IntoIterator<Item = impl Into<GraphName>>) -> Self {
        self.validator = self.validator.graphs(graphs);
        self
    }

    /// Has it refuse nothing, and derive the report into a graph, which can be queried and
    /// [watched](sail_api::Watch). While a shape is ill-formed, reading that graph fails.
    #[must_use]
    pub fn report_in(mut self, graph: impl Into<NamedNode>) -> Self {
        self.report = Some(graph.into());
        self
    }

    /// Sets the limits and the memory budget.
    #[must_use]
    pub fn options(mut self, options: Options) -> Self {
        self.validator = self.validator.options(options);
        self
    }

    /// Sets the custom functions that the queries of shapes may call.
    #[must_use]
    pub fn functions(mut self, functions: Functions) -> Self {
        self.validator = self.validator.functions(functions);
        self
    }

    /// Validates one snapshot with these settings, as the layer would on top of it.
    pub fn validate(&self, snapshot: Arc<dyn Snapshot>) -> Result<Validation> {
        let graph = snapshot.dictionary().intern(self.shapes.as_ref().into())?;
        let shapes = Shapes::of(&*snapshot, &Context::named(graph))?;
        self.validator.validate(&shapes, self.data(&snapshot)?)
    }

    /// A snapshot in which the data graphs are as the validator names them.
    fn data(&self, below: &Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        if !self.validator.graphs.is_empty() {
            return Ok(Arc::clone(below));
        }
        let id = |name: &NamedNode| below.dictionary().intern(name.into());
        let excluded = [id(&self.shapes)?, id(self.report.as_ref().unwrap_or(&self.shapes))?];
        Ok(Arc::new(union::Union::new(Arc::clone(below), excluded)))
    }
}

impl Default for ShaclLayer {
    fn default() -> Self {
        Self::new()
    }
}

impl Layer for ShaclLayer {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        let states = Arc::new(States::new(self.clone()));
        match self.report.clone() {
            Some(graph) => intercept(below, move |snapshot| {
                Ok(Arc::new(WithReport::new(snapshot, &graph, &states)?) as _)
            }),
            None => intercept(Arc::clone(&below), Enforcing { below, states, has_written: false }),
        }
    }
}

#[derive(Clone)]
struct Enforcing {
    below: Arc<dyn Sail>,
    states: Arc<States>,
    /// A transaction that writes nothing is not refused, whatever was stored before the layer was there.
    has_written: bool,
}

impl Interceptor for Enforcing {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        Ok(below)
    }

    fn write(&self) -> Box<dyn WriteHook> {
        Box::new(self.clone())
    }
}

impl WriteHook for Enforcing {
    fn insert(
        &mut self,
        below: &mut dyn Transaction,
        statements: &[Statement],
        origin: Option<&Arc<dyn Origin>>,
    ) -> Result<()> {
        self.has_written = true;
        match origin {
            Some(origin) => below.insert_from(statements, origin),
            None => below.insert(statements),
        }
    }

    fn remove(&mut self, below: &mut dyn Transaction, statements: &[Statement]) -> Result<()> {
        self.has_written = true;
        below.remove(statements)
    }

    fn create_graph(&mut self, below: &mut dyn Transaction, name: TermId) -> Result<()> {
        self.has_written = true;
        below.create_graph(name)
    }

    fn drop_graph(&mut self, below: &mut dyn Transaction, name: TermId) -> Result<()> {
        self.has_written = true;
        below.drop_graph(name)
    }

    fn before_commit(&mut self, below: &mut dyn Transaction) -> Result<()> {
        let committed = self.below.snapshot()?;
        // A ruleset can take its prefixes from the store.
        if !self.has_written && below.namespaces()? == committed.namespaces()? {
            return Ok(());
        }
        below.prepare()?;
        let state = self.states.of_transaction(committed, below.snapshot()?)?;
        let validation = state.validation()?;
        if validation.conforms()? {
            return Ok(());
        }
        let error = Error::new(ErrorKind::Violation, "the data would not conform to its shapes");
        Err(error.with_source(validation.report()?))
    }
}
