//! `sail dump`

use crate::format::Syntax;
use crate::{args, stack, write_failed};
use sail_api::Result;
use sail_api::rdf::GraphName;
use sail_sparql::Dump;
use std::io::Write;

pub(crate) fn run(args: &args::Dump, out: &mut dyn Write) -> Result<()> {
    let repository = stack::open(&args.stack, false)?.repository;
    let default = args.default_graph.then_some(GraphName::DefaultGraph);
    let graph = args.graph.clone().map(GraphName::from).or(default);
    let syntax = args.format.unwrap_or(if graph.is_some() { Syntax::Turtle } else { Syntax::TriG });
    let dump = Dump::new(syntax.into()).want(args.statements.want());
    repository.dump(&graph.into_iter().fold(dump, Dump::graph), &mut *out)?;
    if syntax.ends_open() { writeln!(out).map_err(write_failed) } else { Ok(()) }
}
