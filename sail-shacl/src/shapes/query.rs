//! The SPARQL queries of constraints, validators and targets, with their prefixes.

use super::graph::{ShapesGraph, ill_formed, unsupported};
use super::{Path, Shape};
use crate::vocab::sh;
use oxrdf::{Literal, NamedNodeRef, Term, Variable};
use sail_api::{Error, ErrorKind, Namespaces, Result};
use sail_sparql::internal::{Prebound, with_predeclared};

const OWL_IMPORTS: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://www.w3.org/2002/07/owl#imports");

pub(crate) struct Query {
    pub(crate) parsed: Prebound,
    /// The pre-bound variables that are the same for all nodes: the parameters, and `$currentShape`.
    pub(crate) constants: Vec<(Variable, Term)>,
    /// The messages of its results, in which `{?name}` stands for the value of a variable.
    pub(crate) messages: Vec<Literal>,
    /// The value of `sh:sparql`, if it is one.
    pub(crate) source: Option<Term>,
}

pub(crate) fn variable(name: &str) -> Variable {
    Variable::new_unchecked(name)
}

impl ShapesGraph {
    /// The prefixes that a node has by `sh:prefixes/owl:imports*/sh:declare`, and the predeclared ones.
    pub(crate) fn prefixes(&self, node: &Term) -> Result<Namespaces> {
        let mut prefixes = Namespaces::new();
        let starts = self.values(node, sh!("prefixes")).into_iter();
        let owners = starts.flat_map(|start| self.reach(start, |it| self.values(it, OWL_IMPORTS)));
        for declaration in owners.flat_map(|owner| self.values(&owner, sh!("declare"))) {
            let parts = (
                self.value(&declaration, sh!("prefix"))?,
                self.value(&declaration, sh!("namespace"))?,
            );
            let (Some(prefix), Some(Term::Literal(namespace))) = parts else {
                return ill_formed("a sh:declare needs sh:prefix, and a literal as sh:namespace");
            };
            let prefix = self.string(sh!("prefix"), &prefix)?;
            let known =
                prefixes.entry(prefix.clone()).or_insert_with(|| namespace.value().to_owned());
            if known != namespace.value() {
                return ill_formed(format!(
                    "the prefix {prefix:?} is declared as both {known:?} and {:?}",
                    namespace.value()
                ));
            }
        }
        Ok(with_predeclared(prefixes))
    }

    /// The query that is the value of `sh:select`, or else of `sh:ask`.
    fn query(&self, node: &Term, path: Option<&Path>) -> Result<Prebound> {
        let (property, text) =
            match (self.value(node, sh!("select"))?, self.value(node, sh!("ask"))?) {
                (Some(text), _) => (sh!("select"), text),
                (_, Some(text)) => (sh!("ask"), text),
                _ => return ill_formed("sh:sparql needs a value with sh:select"),
            };
        let text = self.string(property, &text)?;
        let path = path.map(Path::as_operand);
        let parsed =
            Prebound::parse(&text, &self.prefixes(node)?, path.as_deref()).map_err(|error| {
                let kind = if error.kind() == ErrorKind::Limit {
                    error.kind()
                } else {
                    ErrorKind::Refused
                };
                Error::new(kind, format!("in {}, {error}", self.show(property)))
            })?;
        if parsed.is_ask() != (property == sh!("ask")) {
            return ill_formed(format!("{} has a query of another form", self.show(property)));
        } else if !parsed.is_ask() && !parsed.variables().contains(&variable("this")) {
            return ill_formed("sh:select must return ?this");
        } else if parsed.mentions(&variable("PATH")) {
            return ill_formed("$PATH is only for a shape with sh:path");
        }
        match parsed.varying().into_iter().find(|word| *word != "NOW") {
            Some("SERVICE") => ill_formed("SHACL allows no SERVICE"),
            Some(word) => unsupported(format_args!("{word}, which gives another value each time,")),
            None => Ok(parsed),
        }
    }

    /// A query that runs for each focus node of a shape.
    fn for_focus_nodes(
        &self,
        node: &Term,
        shape: &Shape,
        mut constants: Vec<(Variable, Term)>,
        messages: [Vec<Literal>; 3],
    ) -> Result<Query> {
        let parsed = self.query(node, shape.path.as_ref())?;
        let returned = if parsed.is_ask() {
            vec![variable("this"), variable("value")]
        } else {
            vec![variable("this")]
        };
        let mut bound = vec![variable("shapesGraph"), variable("currentShape")];
        bound.extend(returned.iter().chain(constants.iter().map(|(name, _)| name)).cloned());
        parsed.check(&bound, &returned)?;
        constants.push((variable("currentShape"), shape.node.clone()));
        let messages = messages.into_iter().find(|it| !it.is_empty()).unwrap_or_default();
        Ok(Query { parsed, constants, messages, source: None })
    }

    /// A value of a shape's `sh:sparql`.
    pub(super) fn sparql_constraint(&self, node: &Term, shape: &Shape) -> Result<Query> {
        if self.values(node, sh!("select")).is_empty() {
            return ill_formed("sh:sparql needs a value with sh:select");
        }
        let messages = [self.messages(node)?, shape.messages.clone(), Vec::new()];
        Ok(Query {
            source: Some(node.clone()),
            ..self.for_focus_nodes(node, shape, Vec::new(), messages)?
        })
    }

    /// A validator of a component, with the arguments that a shape gives it.
    pub(super) fn validator(
        &self,
        node: &Term,
        component: &Term,
        shape: &Shape,
        arguments: Vec<(Variable, Term)>,
    ) -> Result<Query> {
        let messages = [shape.messages.clone(), self.messages(node)?, self.messages(component)?];
        self.for_focus_nodes(node, shape, arguments, messages)
    }

    /// The query of a target or of its type.
    pub(super) fn sparql_target(
        &self,
        node: &Term,
        constants: Vec<(Variable, Term)>,
    ) -> Result<Query> {
        let parsed = self.query(node, None)?;
        if !constants.is_empty() {
            parsed.check(&Vec::from_iter(constants.iter().map(|(name, _)| name.clone())), &[])?;
        }
        Ok(Query { parsed, constants, messages: Vec::new(), source: None })
    }
}
