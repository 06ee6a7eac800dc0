//! From text to triples. Names are resolved, and brackets and paths are spelt out.

mod grammar;
mod reader;

use crate::logic::Name;
use crate::program::Parsed;
use crate::text::Text;
use oxrdf::vocab::rdf;
use sail_api::Result;
use std::collections::BTreeSet;
use std::sync::Arc;

pub(super) const IMPLIES: &str = "http://www.w3.org/2000/10/swap/log#implies";
const SAME_AS: &str = "http://www.w3.org/2002/07/owl#sameAs";

/// The triples outside all formulas, each with the offset of its statement.
#[derive(Default)]
pub(crate) struct Document(pub(super) Vec<(usize, Triple)>);

pub(super) type Triple = [Node; 3];

#[derive(Clone)]
pub(super) enum Node {
    /// A variable, or a blank node if the name does not start with `?`.
    Var(Name),
    Const(oxrdf::Term),
    /// Never empty, since that is `rdf:nil`.
    List(Arc<[Node]>),
    Formula(Arc<[Triple]>),
}

pub(crate) fn parse(text: &Text) -> Result<Parsed> {
    text.0.check_turtle()?;
    let (n3, namespaces) = reader::read(text, text.parse(grammar::document)?)?;
    Ok(Parsed { n3, namespaces, ..Parsed::default() })
}

impl Node {
    pub(super) fn list(members: Vec<Self>) -> Self {
        if members.is_empty() { Self::Const(rdf::NIL.into()) } else { Self::List(members.into()) }
    }

    pub(super) fn iri(&self) -> Option<&str> {
        if let Self::Const(oxrdf::Term::NamedNode(iri)) = self { Some(iri.as_str()) } else { None }
    }

    /// The members of a list that is written out.
    pub(super) fn members(&self) -> Option<&[Self]> {
        match self {
            Self::List(members) => Some(members),
            other => (other.iri() == Some(rdf::NIL.as_str())).then_some(&[]),
        }
    }

    /// Its variables and blank nodes at any depth, in the order in which they are written.
    pub(super) fn variables(&self) -> Vec<&Name> {
        match self {
            Self::Var(name) => vec![name],
            Self::Const(_) => Vec::new(),
            Self::List(members) => members.iter().flat_map(Self::variables).collect(),
            Self::Formula(triples) => triples.iter().flatten().flat_map(Self::variables).collect(),
        }
    }
}

pub(super) fn variables<'a>(nodes: impl IntoIterator<Item = &'a Node>) -> BTreeSet<Name> {
    nodes.into_iter().flat_map(Node::variables).cloned().collect()
}
