//! Terms on the command line.

use crate::args;
use sail_api::rdf::Term;
use sail_api::{Error, ErrorKind, Result};
use sail_sparql::{Repository, Sparql};

/// A term as SPARQL writes it, with the stack's prefixes. An IRI needs no brackets.
pub(crate) fn term(text: &str, repository: &Repository) -> Result<Term> {
    let invalid =
        |why: &str| Error::new(ErrorKind::Invalid, format!("{text:?} is not a term: {why}"));
    let known = repository.sail().snapshot()?.namespaces()?;
    let is_prefixed = text.split_once(':').is_some_and(|(prefix, _)| known.contains_key(prefix));
    if text == "a" {
        return Ok(sail_api::rdf::vocab::rdf::TYPE.into());
    } else if let Some(label) = text.strip_prefix("_:") {
        return sail_api::rdf::BlankNode::new(label)
            .map(Into::into)
            .map_err(|cause| invalid(&cause.to_string()));
    } else if let Some(iri) = args::iri(text)
        .ok()
        .filter(|_| !is_prefixed && (text.contains('/') || text.starts_with("urn:")))
    {
        return Ok(iri.into());
    } else if text.contains(['{', '}']) && !text.starts_with(['"', '\'']) {
        return Err(invalid("it has a brace"));
    }
    let rows = repository
        .select(Sparql::new(format!("SELECT * {{ VALUES ?term {{ {text}\n}} }}")))
        .map_err(|error| invalid(error.message()))?;
    match &rows.collect::<Result<Vec<_>>>()?[..] {
        [row] => row.get("term").cloned().ok_or_else(|| invalid("it has no value")),
        _ => Err(invalid("write one IRI, prefixed name or literal")),
    }
}
