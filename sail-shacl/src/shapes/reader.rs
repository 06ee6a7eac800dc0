//! Finds the shapes of a graph, and reads each once. They may refer to each other in cycles.

use super::components::Component;
use super::graph::{ShapesGraph, ill_formed, sorted, unsupported};
use super::{Constraint, Requirement, Shape, ShapeId};
use crate::vocab::{SH, sh};
use hashbrown::{HashMap, HashSet};
use oxrdf::vocab::rdfs;
use oxrdf::{NamedNodeRef, Term};
use sail_api::{Error, ErrorKind, Result};

const OWL_CLASS: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#Class");
/// The starts of the properties that RDF4J validates beyond SHACL. To ignore them would pass bad data.
const RDF4J_EXTENSIONS: [&str; 2] =
    ["http://rdf4j.org/shacl-extensions#", "http://datashapes.org/dash#hasValueIn"];

/// The properties that make their subject a shape with a target.
const TARGETS: [NamedNodeRef<'_>; 6] = [
    sh!("targetNode"),
    sh!("targetClass"),
    sh!("targetSubjectsOf"),
    sh!("targetObjectsOf"),
    sh!("target"),
    NamedNodeRef::new_unchecked("http://rdf4j.org/shacl-extensions#targetShape"),
];

/// The properties of a shape that are no constraint by themselves: those that are read elsewhere,
/// those that do not validate, and those of what else a shape may be at the same time.
const NO_CONSTRAINTS: &str = "\
    path property sparql severity message deactivated \
    target targetNode targetClass targetSubjectsOf targetObjectsOf \
    flags ignoredProperties qualifiedValueShape qualifiedValueShapesDisjoint \
    name description order group defaultValue rule \
    select ask prefixes declare parameter optional labelTemplate validator nodeValidator propertyValidator \
    shapesGraph suggestedShapesGraph";

pub(super) struct Reader<'a> {
    pub(super) graph: &'a ShapesGraph,
    /// The shapes that have been met, by their id.
    nodes: Vec<Term>,
    ids: HashMap<Term, ShapeId>,
    node_shapes: HashSet<Term>,
    property_shapes: HashSet<Term>,
    /// The shapes that are classes too, and so have their instances as a target.
    pub(super) classes: HashSet<Term>,
    pub(super) components: Vec<Component>,
}

/// Says which shape or component an error is about.
pub(super) fn about(what: &str, error: &Error) -> Error {
    let verdict = if error.kind() == ErrorKind::Refused { " is ill-formed" } else { "" };
    Error::new(error.kind(), format!("{what}{verdict}: {error}"))
}

pub(super) fn read(graph: &ShapesGraph) -> Result<Vec<Shape>> {
    if let Some(node) = graph.subjects(sh!("entailment")).first() {
        let regime = graph.values(node, sh!("entailment")).remove(0);
        return unsupported(format_args!(
            "entailment is chosen by the layers of the stack, so sh:entailment {}",
            graph.show(&regime)
        ));
    }
    let mut reader = Reader::new(graph)?;
    let mut roots = Vec::from_iter(reader.node_shapes.union(&reader.property_shapes).cloned());
    roots.extend(TARGETS.into_iter().flat_map(|target| graph.subjects(target)));
    reader.nodes = sorted(roots);
    reader.ids = reader.nodes.iter().cloned().zip(0..).collect();
    let mut shapes = Vec::new();
    reader.catch_up(&mut shapes).map(|()| shapes)
}

impl<'a> Reader<'a> {
    /// One that has met no shape yet.
    pub(super) fn new(graph: &'a ShapesGraph) -> Result<Self> {
        let node_shapes = HashSet::from_iter(graph.instances(sh!("NodeShape")));
        let property_shapes = HashSet::from_iter(graph.instances(sh!("PropertyShape")));
        let classes = [rdfs::CLASS, OWL_CLASS].into_iter().flat_map(|it| graph.instances(it));
        let is_shape =
            |class: &Term| node_shapes.contains(class) || property_shapes.contains(class);
        Ok(Self {
            graph,
            ids: HashMap::new(),
            nodes: Vec::new(),
            classes: classes.filter(is_shape).collect(),
            node_shapes,
            property_shapes,
            components: Component::all(graph)?,
        })
    }

    /// Reads the shapes that it has met and that `shapes` lacks.
    pub(super) fn catch_up(&mut self, shapes: &mut Vec<Shape>) -> Result<()> {
        while let Some(node) = self.nodes.get(shapes.len()).cloned() {
            let graph = self.graph;
            let about = |error| about(&format!("the shape {}", graph.name(&node)), &error);
            shapes.push(self.shape(&node).map_err(about)?);
        }
        Ok(())
    }

    /// Forgets all but the first shapes that it has met.
    pub(super) fn truncate(&mut self, count: usize) {
        self.nodes.drain(count..).for_each(|node| _ = self.ids.remove(&node));
    }

    /// The id of the shape that is a value of `parameter`. It will be read in its turn.
    pub(super) fn reference(
        &mut self,
        parameter: NamedNodeRef<'_>,
        node: &Term,
    ) -> Result<ShapeId> {
        if !node.is_named_node() && !node.is_blank_node() {
            return self.graph.expected("a shape", parameter, node);
        }
        Ok(*self.ids.entry(node.clone()).or_insert_with(|| {
            self.nodes.push(node.clone());
            self.nodes.len() - 1
        }))
    }

    fn shape(&mut self, node: &Term) -> Result<Shape> {
        let graph = self.graph;
        let mut shape = Shape::empty(node.clone());
        if graph.flag(node, sh!("deactivated"))? {
            return Ok(shape);
        }
        shape.path = graph.value(node, sh!("path"))?.map(|it| graph.path(&it)).transpose()?;
        match shape.path {
            Some(_) if self.node_shapes.contains(node) => {
                return ill_formed("a sh:NodeShape cannot have sh:path");
            }
            None if self.property_shapes.contains(node) => {
                return ill_formed("a sh:PropertyShape needs sh:path");
            }
            _ => {}
        }
        if let Some(severity) = graph.value(node, sh!("severity"))? {
            shape.severity = graph.iri(sh!("severity"), &severity)?;
        }
        shape.messages = graph.messages(node)?;
        shape.targets = self.targets(node)?;
        shape.constraints = self.constraints(&shape)?;
        for property in graph.values(node, sh!("property")) {
            shape.properties.push(self.reference(sh!("property"), &property)?);
            if graph.values(&property, sh!("path")).is_empty()
                && !graph.flag(&property, sh!("deactivated"))?
            {
                return ill_formed(format!(
                    "sh:property {} has no sh:path",
                    graph.summary(&property)
                ));
            }
        }
        Ok(shape)
    }

    fn constraints(&mut self, shape: &Shape) -> Result<Vec<Constraint>> {
        let graph = self.graph;
        let properties = graph.properties(&shape.node);
        let mut constraints = Vec::new();
        for property in &properties {
            let is_declared = || self.components.iter().any(|it| it.has_parameter(property));
            if RDF4J_EXTENSIONS.iter().any(|it| property.as_str().starts_with(it)) && !is_declared()
            {
                return unsupported(format_args!("RDF4J's extension {}", graph.show(property)));
            }
            let name = property.as_str().strip_prefix(SH);
            if let Some(name) = name.filter(|name| !NO_CONSTRAINTS.split(' ').any(|it| it == *name))
            {
                constraints.extend(self.core_constraints(
                    &shape.node,
                    name,
                    shape.path.is_some(),
                )?);
            }
        }
        for node in graph.values(&shape.node, sh!("sparql")) {
            if !graph.flag(&node, sh!("deactivated"))? {
                constraints.push(Constraint {
                    component: sh!("SPARQLConstraintComponent").into(),
                    requirement: Requirement::Query(Box::new(
                        graph.sparql_constraint(&node, shape)?,
                    )),
                    arguments: vec![(sh!("sparql").into(), node)],
                });
            }
        }
        for component in self.components.iter().filter(|it| it.applies(&properties)) {
            constraints.extend(component.constraints(graph, shape)?);
        }
        Ok(constraints)
    }
}
