//! `sail validate`

use crate::args::{self, wrong_usage};
use crate::files::{expanded, is_stdin};
use crate::format::{Format, Syntax};
use crate::stack::Opening;
use crate::table::Table;
use crate::{is_closed_pipe, warn, write_failed};
use sail_api::rdf::{GraphName, Term};
use sail_api::{Context, Error, ErrorKind, Result, Scan, Snapshot};
use sail_memory::MemoryStore;
use sail_shacl::{Report, Shapes, Validation, ValidationResult, Validator};
use sail_sparql::internal::Names;
use sail_sparql::{QueryResultsFormat, Repository, Source};
use sail_stack::{Access, Stack};
use std::io::{self, IsTerminal, Write};

pub(crate) fn run(args: &args::Validate, out: &mut dyn Write) -> Result<()> {
    let syntax = match args.format {
        None if io::stdout().is_terminal() => None,
        None => Some(Syntax::Turtle),
        Some(Format::Table) => None,
        Some(Format::Rdf(syntax)) => Some(syntax),
        Some(Format::Results(QueryResultsFormat::Json)) => Some(Syntax::JsonLd),
        Some(Format::Results(QueryResultsFormat::Xml)) => Some(Syntax::RdfXml),
        Some(Format::Results(_)) => {
            wrong_usage("a report is a graph: use table or a format of RDF")
        }
    };
    let validation = start(args)?;
    let report = validation.report()?;
    let written = match syntax {
        _ if args.explain => explanations(&validation, &report, out),
        None => tables(&report, out),
        Some(syntax) => report.write(syntax, &mut *out).and_then(|out| {
            if syntax.ends_open() { writeln!(out).map_err(write_failed) } else { Ok(()) }
        }),
    };
    // Freeing a large store piece by piece takes time, and the process is about to end.
    std::mem::forget(validation);
    match written {
        Err(error) if !is_closed_pipe(&error) => Err(error),
        _ if report.conforms() => written,
        _ => Err(Error::new(ErrorKind::Violation, verdict(&report))),
    }
}

fn start(args: &args::Validate) -> Result<Validation> {
    let opening = Opening::new(&args.stack, &args.shapes)?;
    let stack = opening.open(Access::Read)?;
    std::mem::forget(stack.clone());
    let repository = stack.repository();
    let snapshot = repository.sail().snapshot()?;
    let graphs = |names: &[String]| -> Result<Vec<GraphName>> {
        names.iter().map(|name| existing_graph(name, &stack, &*snapshot)).collect()
    };
    let shapes = match args.shapes.is_empty() {
        true => Shapes::read(&*snapshot, graphs(&args.shapes_graph)?)?,
        false => shapes_of_files(args, &opening, repository)?,
    };
    if shapes.is_empty() {
        return Err(Error::new(ErrorKind::Invalid, "the shapes graph has no shape"));
    } else if !shapes.has_targets() {
        warn("no shape has a target, so nothing is checked");
    } else if args.graph.is_empty() && !snapshot.scan(&Scan::new(Context::DEFAULT))?.has_any()? {
        warn("the default graph is empty: to check a named graph, give --graph");
    }
    let validator = Validator::new().graphs(graphs(&args.graph)?).options(stack.options().clone());
    validator.validate(&shapes, snapshot)
}

/// A misspelt name must not pass as an empty graph.
fn existing_graph(name: &str, stack: &Stack, snapshot: &dyn Snapshot) -> Result<GraphName> {
    if name == "default" {
        return Ok(GraphName::DefaultGraph);
    }
    let name = stack.iri(name)?;
    match snapshot.has_graph(snapshot.dictionary().intern(name.as_ref().into())?)? {
        true => Ok(name.into()),
        false => Err(Error::new(ErrorKind::Invalid, format!("there is no graph {name}"))),
    }
}

/// They are read with the stack's limits, encoding and JSON-LD contexts, and never leniently.
fn shapes_of_files(
    args: &args::Validate,
    opening: &Opening<'_>,
    like: &Repository,
) -> Result<Shapes> {
    let repository = like.on(MemoryStore::new());
    for (path, _) in expanded(args.shapes.iter().map(|path| (path.clone(), None)))? {
        let source = match is_stdin(&path) {
            true => Source::reader(io::stdin(), None).named("standard input"),
            false => Source::file(&path),
        };
        let source = args.stack.base.iter().fold(source, |source, base| source.base(base.as_str()));
        repository.load(opening.config.encoding.iter().fold(source, Source::encoding))?;
    }
    let snapshot = repository.sail().snapshot()?;
    let graphs = snapshot.graphs()?.into_iter().map(Some).chain([None]);
    let names = graphs.map(|name| snapshot.dictionary().resolve_graph(name.into()));
    Shapes::read(&*snapshot, names.collect::<Result<Vec<_>>>()?)
}

fn verdict(report: &Report) -> String {
    let all = report.results().len();
    let results = if all == 1 { "1 result".to_owned() } else { format!("{all} results") };
    match report.results().iter().filter(|result| result.is_undefined()).count() {
        0 => format!("the data does not conform: {results}"),
        undefined if undefined == all => {
            format!("it is undefined whether the data conforms: {results}")
        }
        undefined => format!("the data does not conform: {results}, {undefined} of them undefined"),
    }
}

fn explanations(validation: &Validation, report: &Report, out: &mut dyn Write) -> Result<()> {
    for result in report.results() {
        let lacking = || Error::new(ErrorKind::Invalid, "a result has no proof");
        let text = validation.explain(result)?.ok_or_else(lacking)?.to_text()?;
        out.write_all(text.as_bytes()).map_err(write_failed)?;
    }
    if report.conforms() { tables(report, out) } else { Ok(()) }
}

/// One for each shape, without the columns that would be empty or say what is usual.
fn tables(report: &Report, out: &mut dyn Write) -> Result<()> {
    if report.conforms() {
        return writeln!(out, "the data conforms").map_err(write_failed);
    }
    let names = Names::new(report.namespaces());
    let header = ["focus node", "path", "value", "constraint", "severity", "message"];
    let groups = report
        .results()
        .chunk_by(|a, b| (a.graph(), a.shape_name()) == (b.graph(), b.shape_name()));
    for (number, results) in groups.enumerate() {
        let place = match results[0].graph() {
            GraphName::NamedNode(name) => format!(" in {}", names.term(name.into())),
            _ => String::new(),
        };
        let gap = if number > 0 { "\n" } else { "" };
        writeln!(out, "{gap}{}{place}", results[0].shape_name()).map_err(write_failed)?;
        let rows = Vec::from_iter(results.iter().map(|result| row(result, &names)));
        let columns = Vec::from_iter(
            (0..header.len()).filter(|column| rows.iter().any(|row| !row[*column].is_empty())),
        );
        let cells =
            rows.iter().map(|row| Ok(columns.iter().map(|column| row[*column].clone()).collect()));
        Table::write(
            columns.iter().map(|column| header[*column].to_owned()).collect(),
            cells,
            out,
        )?;
    }
    Ok(())
}

fn row(result: &ValidationResult, names: &Names) -> [String; 6] {
    let term = |term: &Term| names.term(term.as_ref());
    let path = result.path().map(|path| path.with_names(names));
    let is_violation = result.severity() == "http://www.w3.org/ns/shacl#Violation";
    let severity = (!is_violation).then(|| names.term(result.severity().into()));
    let severity = severity.into_iter().chain(result.is_undefined().then(|| "undefined".into()));
    let messages =
        result.messages().iter().map(|it| Vec::from_iter(it.value().split_whitespace()).join(" "));
    [
        term(result.focus_node()),
        path.filter(|path| !result.shape_name().starts_with(&format!("[sh:path {path}]")))
            .unwrap_or_default(),
        result.value().filter(|value| *value != result.focus_node()).map(term).unwrap_or_default(),
        result.constraint().to_owned(),
        Vec::from_iter(severity).join(", "),
        Names::printable(&Vec::from_iter(messages).join(" / ")),
    ]
}
