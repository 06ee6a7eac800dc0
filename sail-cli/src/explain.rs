//! `sail explain`

use crate::args::{self, Report};
use crate::stack::Opening;
use crate::term::{graph, term};
use crate::write_failed;
use sail_api::rdf::{GraphName, Triple};
use sail_api::{Error, ErrorKind, Result};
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
        let graph = args
            .graph
            .as_ref()
            .map_or(Ok(GraphName::DefaultGraph), |name| graph(name, repository).map(Into::into))?;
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
