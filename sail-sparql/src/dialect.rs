//! Where RDF4J reads SPARQL in a way of its own.

use crate::vocab;
use oxrdf::{GraphName, NamedNodeRef};
use sail_api::Namespaces;

/// What RDF4J calls the graph of the statements that are in no named graph, and what Sesame did.
pub const NIL: [NamedNodeRef<'_>; 2] = [
    NamedNodeRef::new_unchecked("http://rdf4j.org/schema/rdf4j#nil"),
    NamedNodeRef::new_unchecked("http://www.openrdf.org/schema/sesame#nil"),
];

const PREDECLARED: [(&str, &str); 6] = [
    ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
    ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
    ("owl", "http://www.w3.org/2002/07/owl#"),
    ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ("fn", "http://www.w3.org/2005/xpath-functions#"),
    ("ng", vocab::NAMESPACE),
];

const PREDECLARED_BY_RDF4J: [(&str, &str); 2] = [
    ("rdf4j", "http://rdf4j.org/schema/rdf4j#"),
    ("sesame", "http://www.openrdf.org/schema/sesame#"),
];

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Dialect {
    Standard,
    /// [`NIL`] names the default graph, an empty graph and an absent one are the same to an update,
    /// a binding needs no variable, and an update's own dataset goes before that of the protocol.
    Rdf4j,
}

/// The prefixes of a store, and the predeclared ones that it lacks.
pub fn with_predeclared(stored: Namespaces) -> Namespaces {
    Dialect::Standard.prefixes(stored)
}

impl Dialect {
    /// The prefixes that a text need not declare: those of the store, and else the predeclared ones.
    pub(crate) fn prefixes(self, mut stored: Namespaces) -> Namespaces {
        let own = if self == Self::Rdf4j { &PREDECLARED_BY_RDF4J[..] } else { &[] };
        for (prefix, iri) in PREDECLARED.iter().chain(own) {
            stored.entry((*prefix).to_owned()).or_insert_with(|| (*iri).to_owned());
        }
        stored
    }

    /// The IRIs that name the default graph.
    pub(crate) fn default_graph_names(self) -> &'static [NamedNodeRef<'static>] {
        if self == Self::Rdf4j { &NIL } else { &[] }
    }

    /// The graph that a name stands for.
    pub(crate) fn graph(self, name: impl Into<GraphName>) -> GraphName {
        match name.into() {
            GraphName::NamedNode(iri) if self.default_graph_names().contains(&iri.as_ref()) => {
                GraphName::DefaultGraph
            }
            name => name,
        }
    }
}
