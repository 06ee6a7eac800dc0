//! Which nodes a shape is about.

use super::Query;
use super::components::Parameter;
use super::graph::{ill_formed, unsupported};
use super::reader::Reader;
use crate::vocab::sh;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, Term};
use sail_api::Result;

pub(crate) enum Target {
    Node(Term),
    Class(Term),
    SubjectsOf(NamedNode),
    ObjectsOf(NamedNode),
    /// The values of `?this`.
    Query(Box<Query>),
}

impl Reader<'_> {
    pub(super) fn targets(&self, shape: &Term) -> Result<Vec<Target>> {
        let graph = self.graph;
        let values = |property| graph.values(shape, property);
        let mut targets = Vec::from_iter(values(sh!("targetNode")).into_iter().map(Target::Node));
        targets.extend(self.classes.get(shape).cloned().map(Target::Class));
        for class in values(sh!("targetClass")) {
            if class.is_literal() {
                return graph.expected("a class", sh!("targetClass"), &class);
            }
            targets.push(Target::Class(class));
        }
        for property in values(sh!("targetSubjectsOf")) {
            targets.push(Target::SubjectsOf(graph.iri(sh!("targetSubjectsOf"), &property)?));
        }
        for property in values(sh!("targetObjectsOf")) {
            targets.push(Target::ObjectsOf(graph.iri(sh!("targetObjectsOf"), &property)?));
        }
        for target in values(sh!("target")) {
            targets.push(Target::Query(Box::new(self.sparql_target(&target)?)));
        }
        Ok(targets)
    }

    /// A `sh:SPARQLTarget`, or an instance of a `sh:SPARQLTargetType`.
    fn sparql_target(&self, target: &Term) -> Result<Query> {
        let graph = self.graph;
        let mut definitions = [target.clone()].into_iter().chain(graph.values(target, rdf::TYPE));
        let Some(definition) = definitions.find(|it| !graph.values(it, sh!("select")).is_empty())
        else {
            let types = Vec::from_iter(
                graph
                    .values(target, rdf::TYPE)
                    .iter()
                    .map(|it| format!(" of the type {}", graph.show(it))),
            );
            return unsupported(format_args!("a sh:target{} without sh:select", types.concat()));
        };
        let mut constants = Vec::new();
        for parameter in Parameter::all(graph, &definition)? {
            match graph.value(target, parameter.property.as_ref())? {
                Some(value) => constants.push((parameter.variable, value)),
                None if parameter.is_optional => {}
                None => {
                    return ill_formed(format!(
                        "its sh:target lacks {}",
                        graph.show(&parameter.property)
                    ));
                }
            }
        }
        graph.sparql_target(&definition, constants)
    }
}
