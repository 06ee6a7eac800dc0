//! Terms on the command line.

use crate::args;
use crate::prefixes::prefix_of;
use sail_api::rdf::{NamedNode, Term};
use sail_api::{Error, ErrorKind, Result};
use sail_sparql::{Repository, Sparql};
use sail_stack::Stack;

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

/// The graph that an option names. A mistyped prefix makes an IRI too, so that is warned of.
pub(crate) fn graph(name: &str, stack: &Stack) -> Result<NamedNode> {
    const SCHEMES: [&str; 7] = ["did", "doi", "file", "info", "mailto", "tag", "uuid"];
    let graph = stack.iri(name)?;
    if let Some(prefix) = prefix_of(name).filter(|it| graph == name && !SCHEMES.contains(it)) {
        crate::warn(&format!("no prefix {prefix}: is known, so the graph is the IRI {graph}"));
    }
    Ok(graph)
}
