//! `sail explain`

use crate::args::{self, Report};
use crate::stack::Opening;
use crate::write_failed;
use sail_api::rdf::{GraphName, Term, Triple};
use sail_api::{Error, ErrorKind, Result};
use sail_sparql::{Repository, Sparql};
use sail_stack::Access;
use std::io::Write;

/// A term as SPARQL writes it, with the stack's prefixes. An IRI needs no brackets.
fn term(text: &str, repository: &Repository) -> Result<Term> {
    let invalid =
        |why: &str| Error::new(ErrorKind::Invalid, format!("{text:?} is not a term: {why}"));
    let is_prefixed = text.split_once(':').is_some_and(|(prefix, _)| {
        repository
            .sail()
            .snapshot()
            .and_then(|snapshot| snapshot.namespaces())
            .is_ok_and(|known| known.contains_key(prefix))
    });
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

pub(crate) fn run(args: &args::Explain, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(&args.stack, args.file.as_slice())?;
    let (stack, is_json) = (opening.open(Access::Read)?, matches!(args.format, Report::Json));
    let repository = stack.repository();
    let text = if let [s, p, o] = &args.statement[..] {
        let [s, p, o] = [s, p, o].map(|text| term(text, repository));
        let triple = Triple::from_terms(s?, p?, o?).map_err(|cause| {
            Error::new(ErrorKind::Invalid, format!("that is no triple: {cause}"))
        })?;
        let graph = match args.graph.as_ref().map(|name| term(name, repository)).transpose()? {
            Some(Term::NamedNode(name)) => name.into(),
            Some(other) => {
                return Err(Error::new(
                    ErrorKind::Invalid,
                    format!("{other} is not the IRI of a graph"),
                ));
            }
            None => GraphName::DefaultGraph,
        };
        let place = if graph.is_default_graph() {
            "the default graph (see --graph)".to_owned()
        } else {
            graph.to_string()
        };
        let why = repository.explain(&triple, &graph)?.ok_or_else(|| {
            Error::new(ErrorKind::Invalid, format!("{triple} does not hold in {place}"))
        })?;
        if is_json { why.to_json()? } else { why.to_text()? }
    } else {
        let plan = repository
            .prepare(opening.sparql(args.query.as_ref(), args.file.as_ref(), "query")?)?
            .plan()?;
        if is_json { plan.to_json() } else { plan.to_string() }
    };
    writeln!(out, "{}", text.trim_end()).map_err(write_failed)
}
