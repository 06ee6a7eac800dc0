//! `SERVICE` and `LOAD`.

use crate::Source;
use oxrdf::NamedNode;
use sail_api::{Error, ErrorKind, Result};
use sparesults::QuerySolution;
use std::sync::Arc;

/// What a [`Repository`](crate::Repository) reaches the web through. Without one it fetches nothing.
///
/// A reply that is not whole must be an error.
pub trait Web: Send + Sync {
    /// The solutions of a `SELECT` at an endpoint.
    fn select(&self, endpoint: &str, query: &str) -> Result<Vec<QuerySolution>>;

    /// The media type and the bytes of an RDF document.
    fn document(&self, iri: &str) -> Result<(String, Vec<u8>)>;
}

pub(crate) fn unconfigured(iri: &NamedNode) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("cannot fetch {iri}: no host is allowed (--allow-host)"),
    )
}

pub(crate) fn fetch(web: Option<&Arc<dyn Web>>, iri: &NamedNode) -> Result<Source<'static>> {
    let (media_type, bytes) = web.ok_or_else(|| unconfigured(iri))?.document(iri.as_str())?;
    Ok(Source::fetched(bytes, &media_type, iri.as_str()))
}
