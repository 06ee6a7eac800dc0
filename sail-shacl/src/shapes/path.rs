//! Property paths: read from triples, and written as triples and as SPARQL.

use super::graph::{ShapesGraph, ill_formed};
use crate::vocab::sh;
use oxrdf::vocab::rdf;
use oxrdf::{NamedNode, NamedNodeRef, Term, Triple};
use sail_api::Result;
use sail_io::internal::derived_blank_node;
use sail_sparql::internal::Names;
use std::fmt;

/// A path may nest so deep, and have so many parts. One that contains itself passes both.
const MAX_DEPTH: usize = 64;
const MAX_PARTS: usize = 4096;

/// A SHACL property path. It is displayed as SPARQL writes it.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Path {
    /// One step along a predicate.
    Predicate(NamedNode),
    /// One after the other.
    Sequence(Vec<Path>),
    /// `sh:alternativePath`
    Alternative(Vec<Path>),
    /// `sh:inversePath`
    Inverse(Box<Path>),
    /// `sh:zeroOrMorePath`
    ZeroOrMore(Box<Path>),
    /// `sh:oneOrMorePath`
    OneOrMore(Box<Path>),
    /// `sh:zeroOrOnePath`
    ZeroOrOne(Box<Path>),
}

impl ShapesGraph {
    /// The path that a node stands for.
    pub(crate) fn path(&self, node: &Term) -> Result<Path> {
        self.nested_path(node, 0, &mut 0)
    }

    fn nested_path(&self, node: &Term, depth: usize, parts: &mut usize) -> Result<Path> {
        *parts += 1;
        if depth > MAX_DEPTH || *parts > MAX_PARTS {
            return ill_formed(format!(
                "its path contains itself, is more than {MAX_DEPTH} deep, or has more than {MAX_PARTS} parts"
            ));
        }
        let mut inner = |node: &Term| self.nested_path(node, depth + 1, parts);
        let several = |property, head: &Term| match self.list(property, head)? {
            members if members.len() < 2 => {
                ill_formed("a list in a path needs at least two members")
            }
            members => Ok(members),
        };
        match node {
            Term::NamedNode(iri) if *iri != rdf::NIL => return Ok(Path::Predicate(iri.clone())),
            Term::BlankNode(_) => {}
            other => return self.expected("an IRI or a path", sh!("path"), other),
        }
        if !self.values(node, rdf::FIRST).is_empty() {
            let steps = several(sh!("path"), node)?;
            return steps.iter().map(inner).collect::<Result<_>>().map(Path::Sequence);
        }
        let mut forms = self.properties(node);
        forms.retain(|it| {
            it.as_str().starts_with(crate::vocab::SH) && it.as_str().ends_with("Path")
        });
        let [form] = &forms[..] else {
            return ill_formed(
                "a blank node in a path must be a list, or have just one property such as sh:inversePath",
            );
        };
        let form = form.as_ref();
        let Some(operand) = self.value(node, form)? else { return ill_formed("its path is empty") };
        let wrap = match &form.as_str()[crate::vocab::SH.len()..] {
            "alternativePath" => {
                let choices = several(form, &operand)?;
                return choices.iter().map(inner).collect::<Result<_>>().map(Path::Alternative);
            }
            "inversePath" => Path::Inverse,
            "zeroOrMorePath" => Path::ZeroOrMore,
            "oneOrMorePath" => Path::OneOrMore,
            "zeroOrOnePath" => Path::ZeroOrOne,
            _ => return ill_formed(format!("{} is no form of path", self.show(form))),
        };
        Ok(wrap(Box::new(inner(&operand)?)))
    }
}

impl Path {
    /// As SPARQL writes it, with prefixes.
    #[doc(hidden)]
    pub fn with_names(&self, names: &Names) -> String {
        self.written(&|iri| names.term(iri.into()), false)
    }

    fn written(&self, iri: &dyn Fn(&NamedNode) -> String, is_operand: bool) -> String {
        let operand = |path: &Self| path.written(iri, true);
        let text = match self {
            Self::Predicate(predicate) => return iri(predicate),
            Self::Sequence(steps) => Vec::from_iter(steps.iter().map(operand)).join("/"),
            Self::Alternative(choices) => Vec::from_iter(choices.iter().map(operand)).join("|"),
            Self::Inverse(inner) => format!("^{}", operand(inner)),
            Self::ZeroOrMore(inner) => format!("{}*", operand(inner)),
            Self::OneOrMore(inner) => format!("{}+", operand(inner)),
            Self::ZeroOrOne(inner) => format!("{}?", operand(inner)),
        };
        if is_operand { format!("({text})") } else { text }
    }

    /// As it can stand within any path of a query.
    pub(crate) fn as_operand(&self) -> String {
        self.written(&NamedNode::to_string, true)
    }

    /// Adds its triples, and returns its node. Equal paths have the same blank nodes.
    pub(crate) fn to_rdf(&self, triples: &mut Vec<Triple>) -> Term {
        self.node_at(&self.to_string(), triples)
    }

    /// `place` tells it from all other parts of all paths.
    fn node_at(&self, place: &str, triples: &mut Vec<Triple>) -> Term {
        let list = |members: &[Self], triples: &mut Vec<Triple>| {
            members.iter().enumerate().rev().fold(Term::from(rdf::NIL), |rest, (number, member)| {
                let cell = derived_blank_node([place, &number.to_string()]);
                let first = member.node_at(cell.as_str(), triples);
                triples.push(Triple::new(cell.clone(), rdf::FIRST, first));
                triples.push(Triple::new(cell.clone(), rdf::REST, rest));
                cell.into()
            })
        };
        let node = derived_blank_node([place]);
        let mut unary = |form: NamedNodeRef<'static>, inner: &Self| {
            (form, inner.node_at(node.as_str(), triples))
        };
        let (form, operand) = match self {
            Self::Predicate(predicate) => return predicate.clone().into(),
            Self::Sequence(steps) => return list(steps, triples),
            Self::Alternative(choices) => (sh!("alternativePath"), list(choices, triples)),
            Self::Inverse(inner) => unary(sh!("inversePath"), inner),
            Self::ZeroOrMore(inner) => unary(sh!("zeroOrMorePath"), inner),
            Self::OneOrMore(inner) => unary(sh!("oneOrMorePath"), inner),
            Self::ZeroOrOne(inner) => unary(sh!("zeroOrOnePath"), inner),
        };
        triples.push(Triple::new(node.clone(), form, operand));
        node.into()
    }
}

impl fmt::Display for Path {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.written(&NamedNode::to_string, false))
    }
}
