//! `SERVICE` and `LOAD`.

use crate::Source;
use oxrdf::{BlankNode, NamedNode};
use sail_api::{Error, ErrorKind, Result};
use sparesults::QuerySolution;
use std::sync::Arc;

/// What a [`Repository`](crate::Repository) reaches the web through. Without one it fetches nothing.
///
/// A reply that is not whole must be an error.
pub trait Web: Send + Sync {
    /// The solutions of a `SELECT` at an endpoint, in any order.
    fn select(&self, endpoint: &str, query: &str) -> Result<Vec<QuerySolution>>;

    /// The media type and the bytes of an RDF document.
    fn document(&self, iri: &str) -> Result<(String, Vec<u8>)>;

    /// Whether a blank node of a solution has the same label in every reply of its endpoint. By
    /// default none has, and a `SERVICE` that gives blank nodes is asked for all its solutions at once.
    fn is_label_stable(&self, _node: &BlankNode) -> bool {
        false
    }
}

/// An IRI without its user and password.
fn anonymous(iri: &NamedNode) -> String {
    let Some((scheme, rest)) = iri.as_str().split_once("://") else {
        return iri.as_str().to_owned();
    };
    let authority = rest.split(['/', '?', '#']).next().unwrap_or(rest);
    format!("{scheme}://{}", &rest[authority.rfind('@').map_or(0, |at| at + 1)..])
}

pub(crate) fn unconfigured(iri: &NamedNode) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("cannot fetch <{}>: no host is allowed (option remote.hosts)", anonymous(iri)),
    )
}

pub(crate) fn fetch(web: Option<&Arc<dyn Web>>, iri: &NamedNode) -> Result<Source<'static>> {
    let (media_type, bytes) = web.ok_or_else(|| unconfigured(iri))?.document(iri.as_str())?;
    Ok(Source::fetched(bytes, &media_type, &anonymous(iri)))
}
