//! The vocabulary of networked graphs, usually written with the prefix `ng:`.

use sail_api::rdf::NamedNodeRef;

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
