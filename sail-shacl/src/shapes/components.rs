//! The constraint components that a shapes graph declares, with validators in SPARQL.

use super::graph::{ShapesGraph, ill_formed, unsupported};
use super::reader::about;
use super::{Constraint, Requirement, Shape};
use crate::vocab::{SH, sh};
use oxrdf::{NamedNode, Term, Variable};
use sail_api::Result;

/// The names that SHACL keeps for other variables than parameters.
const RESERVED: [&str; 6] = ["this", "shapesGraph", "currentShape", "path", "PATH", "value"];

pub(super) struct Parameter {
    pub(super) property: NamedNode,
    /// It has the local name of the property.
    pub(super) variable: Variable,
    pub(super) is_optional: bool,
}

impl Parameter {
    /// Those of a component or a type of targets.
    pub(super) fn all(graph: &ShapesGraph, owner: &Term) -> Result<Vec<Self>> {
        graph.values(owner, sh!("parameter")).iter().map(|node| Self::read(graph, node)).collect()
    }

    fn read(graph: &ShapesGraph, node: &Term) -> Result<Self> {
        let Some(path) = graph.value(node, sh!("path"))? else {
            return ill_formed("a sh:parameter has no sh:path");
        };
        let property = graph.iri(sh!("path"), &path)?;
        let is_of_name = |c: char| c.is_alphanumeric() || "_-.".contains(c);
        let name = property.as_str().rsplit(|c| !is_of_name(c)).next().unwrap_or_default();
        let name = name.trim_start_matches(|c: char| !c.is_alphabetic() && c != '_');
        match Variable::new(name) {
            Ok(variable) if !RESERVED.contains(&name) => {
                Ok(Self { property, variable, is_optional: graph.flag(node, sh!("optional"))? })
            }
            _ => ill_formed(format!(
                "{name:?} cannot name the variable of the parameter {}",
                graph.show(&property)
            )),
        }
    }
}

pub(super) struct Component {
    iri: NamedNode,
    parameters: Vec<Parameter>,
}

impl Component {
    /// Those of a graph, but for SHACL's own, which are built in.
    pub(super) fn all(graph: &ShapesGraph) -> Result<Vec<Self>> {
        let mut all = Vec::new();
        for node in graph.instances(sh!("ConstraintComponent")) {
            if !matches!(&node, Term::NamedNode(iri) if iri.as_str().starts_with(SH)) {
                let name = format!("the constraint component {}", graph.name(&node));
                all.push(Self::read(graph, &node).map_err(|error| about(&name, &error))?);
            }
        }
        Ok(all)
    }

    fn read(graph: &ShapesGraph, node: &Term) -> Result<Self> {
        let Term::NamedNode(iri) = node else { return ill_formed("it needs an IRI") };
        let mut parameters = Parameter::all(graph, node)?;
        parameters.sort_by(|a, b| a.variable.cmp(&b.variable));
        if parameters.iter().all(|parameter| parameter.is_optional) {
            return ill_formed("it needs a sh:parameter that is not optional");
        } else if let Some(pair) = parameters.windows(2).find(|it| it[0].variable == it[1].variable)
        {
            return ill_formed(format!("two of its parameters are called {}", pair[0].variable));
        }
        Ok(Self { iri: iri.clone(), parameters })
    }

    pub(super) fn has_parameter(&self, property: &NamedNode) -> bool {
        self.parameters.iter().any(|parameter| parameter.property == *property)
    }

    /// Whether a shape with these properties has constraints of it.
    pub(super) fn applies(&self, properties: &[NamedNode]) -> bool {
        self.parameters.iter().all(|it| it.is_optional || properties.contains(&it.property))
    }

    pub(super) fn constraints(
        &self,
        graph: &ShapesGraph,
        shape: &Shape,
    ) -> Result<Vec<Constraint>> {
        let component = Term::from(self.iri.clone());
        let own =
            if shape.path.is_some() { sh!("propertyValidator") } else { sh!("nodeValidator") };
        let validators =
            [graph.values(&component, own), graph.values(&component, sh!("validator"))].concat();
        let is_sparql = |node: &&Term| {
            [sh!("select"), sh!("ask")].iter().any(|it| !graph.values(node, *it).is_empty())
        };
        let validator = match validators.iter().find(is_sparql) {
            Some(validator) => validator,
            // SHACL has a constraint ignored if its component has no validator for this kind of shape.
            None if validators.is_empty() => return Ok(Vec::new()),
            None => {
                let name = graph.show(&self.iri);
                return unsupported(format_args!(
                    "{name} has no validator in SPARQL, and any other, such as SHACL-JS,"
                ));
            }
        };
        let constraint = |arguments: Vec<(&Parameter, Term)>| {
            let constants =
                arguments.iter().map(|(it, value)| (it.variable.clone(), value.clone()));
            let query = graph.validator(validator, &component, shape, constants.collect())?;
            Ok(Constraint {
                component: self.iri.clone(),
                arguments: arguments
                    .into_iter()
                    .map(|(it, value)| (it.property.clone(), value))
                    .collect(),
                requirement: Requirement::Query(Box::new(query)),
            })
        };
        // Each value of a single parameter is a constraint. Of several parameters, each has one value.
        if let [only] = &self.parameters[..] {
            let values = graph.values(&shape.node, only.property.as_ref());
            return values.into_iter().map(|value| constraint(vec![(only, value)])).collect();
        }
        let mut arguments = Vec::new();
        for parameter in &self.parameters {
            let value = graph.value(&shape.node, parameter.property.as_ref())?;
            arguments.extend(value.map(|value| (parameter, value)));
        }
        Ok(vec![constraint(arguments)?])
    }
}
