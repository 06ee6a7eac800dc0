//! `sail query`

use crate::args::{self, wrong_usage};
use crate::format::{Format, Syntax};
use crate::stack::Opening;
use crate::table::Table;
use crate::write_failed;
use sail_api::rdf::Term;
use sail_api::{Namespaces, Result};
use sail_sparql::internal::Names;
use sail_sparql::{QueryResults, QueryResultsFormat};
use sail_stack::Access;
use std::io::{self, IsTerminal, Write};

pub(crate) fn run(args: &args::Query, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(&args.stack, args.file.as_slice())?;
    let text = opening.sparql(args.text.as_ref(), args.file.as_ref(), "query")?;
    let repository = args.default_graph.of(&opening.open(Access::Read)?);
    // Freeing a large store piece by piece takes time, and the process is about to end.
    std::mem::forget(repository.clone());
    let query = repository.prepare(text)?.want(args.statements.want());
    let format = match (args.format, query.gives_triples()) {
        (None, true) => Format::Rdf(Syntax::Turtle),
        (None, false) if io::stdout().is_terminal() => Format::Table,
        (None, false) => Format::Results(QueryResultsFormat::Tsv),
        (Some(Format::Results(QueryResultsFormat::Json)), true) => Format::Rdf(Syntax::JsonLd),
        (Some(Format::Results(QueryResultsFormat::Xml)), true) => Format::Rdf(Syntax::RdfXml),
        (Some(Format::Results(_)), true) => {
            wrong_usage("CONSTRUCT and DESCRIBE give triples: use table or a format of RDF")
        }
        (Some(Format::Rdf(_)), false) => {
            wrong_usage("SELECT and ASK give no triples: use table, tsv, csv, json or xml")
        }
        (Some(format), _) => format,
    };
    let namespaces = repository.sail().snapshot()?.namespaces()?;
    let results = query.run()?;
    // These formats end without a line break.
    let is_open = match format {
        Format::Table => false,
        Format::Results(QueryResultsFormat::Tsv | QueryResultsFormat::Csv) => {
            matches!(results, QueryResults::Boolean(_))
        }
        Format::Results(_) => true,
        Format::Rdf(syntax) => syntax.ends_open(),
    };
    match format {
        Format::Table => table(results, &namespaces, out)?,
        Format::Results(format) => _ = results.write(format, &mut *out)?,
        Format::Rdf(syntax) => {
            _ = results.into_triples()?.write_in(syntax.into(), &namespaces, &mut *out)?;
        }
    }
    if is_open { writeln!(out).map_err(write_failed) } else { Ok(()) }
}

fn table(results: QueryResults, namespaces: &Namespaces, out: &mut dyn Write) -> Result<()> {
    let names = Names::new(namespaces);
    match results {
        QueryResults::Boolean(answer) => writeln!(out, "{answer}").map_err(write_failed),
        QueryResults::Solutions(solutions) => {
            let header = solutions.variables().iter().map(ToString::to_string).collect();
            let cell = |term: &Option<Term>| {
                term.as_ref().map(|t| names.term(t.as_ref())).unwrap_or_default()
            };
            Table::write(
                header,
                solutions.map(|row| Ok(row?.values().iter().map(cell).collect())),
                out,
            )
        }
        QueryResults::Triples(triples) => {
            let rows = triples.map(|triple| Ok(names.triple(&triple?).into()));
            Table::write(["subject", "predicate", "object"].map(String::from).into(), rows, out)
        }
    }
}
