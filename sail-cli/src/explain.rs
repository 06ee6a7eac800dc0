//! `sail explain`

use crate::args::{self, Report};
use crate::stack::Opening;
use crate::term::term;
use crate::write_failed;
use sail_api::rdf::{GraphName, Triple};
use sail_api::{Error, ErrorKind, Result};
use sail_sparql::Repository;
use sail_stack::Access;
use std::io::Write;

pub(crate) fn run(args: &args::Explain, out: &mut dyn Write) -> Result<()> {
    let opening = Opening::new(&args.stack, args.file.as_slice())?;
    let stack = opening.open(Access::Read)?;
    let is_json = matches!(args.format, Report::Json);
    let repository = &args.default_graph.of(&stack);
    let text = if let [s, p, o] = &args.statement[..] {
        if args.default_graph.union_default_graph {
            args::wrong_usage(
                "a statement is explained in one graph: --union-default-graph is for a query",
            );
        }
        let [s, p, o] = [s, p, o].map(|text| term(text, repository));
        let triple = Triple::from_terms(s?, p?, o?).map_err(|cause| {
            Error::new(ErrorKind::Invalid, format!("that is no triple: {cause}"))
        })?;
        let graph = args.graph.as_ref().map_or(Ok(GraphName::DefaultGraph), |name| {
            crate::term::graph(name, &stack).map(Into::into)
        })?;
        let Some(why) = repository.explain(&triple, &graph)? else {
            return why_not(&triple, &graph, repository, is_json.then_some(out));
        };
        if is_json { why.to_json()? } else { why.to_text()? }
    } else {
        let plan = repository
            .prepare(opening.sparql(args.query.as_ref(), args.file.as_ref(), "query")?)?
            .plan()?;
        if is_json { plan.to_json() } else { plan.to_string() }
    };
    writeln!(out, "{}", text.trim_end()).map_err(write_failed)
}

/// The error for a false statement, which says why it is. That can also be written as JSON.
fn why_not(
    triple: &Triple,
    graph: &GraphName,
    repository: &Repository,
    json: Option<&mut dyn Write>,
) -> Result<()> {
    let invalid = |message: &str| Error::new(ErrorKind::Invalid, message);
    let why = repository.why_not(triple, graph)?;
    let why = why.ok_or_else(|| invalid("the store has changed meanwhile: ask again"))?;
    if let Some(out) = json {
        writeln!(out, "{}", why.to_json()?).map_err(write_failed)?;
    }
    let is_asked_of_the_wrong_graph = graph.is_default_graph() && why.attempts().is_empty();
    let hint = if is_asked_of_the_wrong_graph { " in the default graph (see --graph)" } else { "" };
    Err(invalid(&format!("{}{hint}", why.to_text()?.trim_end())))
}
