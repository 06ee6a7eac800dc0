//! `sail query`

use crate::args::{self, wrong_usage};
use crate::format::{Format, Syntax};
use crate::stack::{self, is_stdin};
use crate::table::{Names, Table};
use crate::write_failed;
use sail_api::rdf::Term;
use sail_api::{Error, Namespaces, Result};
use sail_sparql::{QueryResults, QueryResultsFormat, Sparql};
use std::io::{self, IsTerminal, Write};

fn text(args: &args::Query) -> Result<Sparql> {
    let text = match &args.file {
        Some(path) if is_stdin(path) => {
            let unreadable = |cause| Error::io("cannot read standard input", cause);
            Sparql::new(io::read_to_string(io::stdin()).map_err(unreadable)?)
                .named("standard input")
        }
        Some(path) => Sparql::file(path)?,
        None => Sparql::new(args.text.clone().unwrap_or_default()).named("query"),
    };
    Ok(args.stack.base.iter().fold(text, |text, base| text.base(base.as_str())))
}

pub(crate) fn run(args: &args::Query, out: &mut dyn Write) -> Result<()> {
    let stdin_taken = args.file.as_deref().is_some_and(is_stdin);
    let repository = stack::open(&args.stack, stdin_taken)?.repository;
    let query = repository.prepare(text(args)?)?.want(args.statements.want());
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
            _ = results.into_triples()?.write(syntax.into(), &namespaces, &mut *out)?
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
