//! The vocabulary of networked graphs, usually written with the prefix `ng:`.

use sail_api::rdf::vocab::xsd;
use sail_api::rdf::{LiteralRef, NamedNodeRef};

/// The namespace.
pub const NAMESPACE: &str = "http://isweb.uni-koblenz.de/ontologies/2006/11/ng#";

/// Gives a graph a `CONSTRUCT` query.
pub const DEFINED_BY: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://isweb.uni-koblenz.de/ontologies/2006/11/ng#definedBy");

/// Includes all of another graph.
pub const CONTAINS: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://isweb.uni-koblenz.de/ontologies/2006/11/ng#contains");

/// The datatype of a query. A plain string will do as well.
pub const QUERY: NamedNodeRef<'_> =
    NamedNodeRef::new_unchecked("http://isweb.uni-koblenz.de/ontologies/2006/11/ng#query");

/// Whether a literal is of a type that counts as a query after [`DEFINED_BY`].
#[doc(hidden)]
pub fn is_query(literal: LiteralRef<'_>) -> bool {
    [QUERY, xsd::STRING].contains(&literal.datatype())
}
