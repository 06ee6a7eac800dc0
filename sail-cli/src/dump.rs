//! `sail dump`

use crate::format::Syntax;
use crate::stack::Opening;
use crate::{args, write_failed};
use sail_api::Result;
use sail_api::rdf::GraphName;
use sail_sparql::Dump;
use sail_stack::Access;
use std::io::Write;

pub(crate) fn run(args: &args::Dump, out: &mut dyn Write) -> Result<()> {
    let stack = Opening::new(&args.stack, &[])?.open(Access::Read)?;
    let default = args.default_graph.then_some(GraphName::DefaultGraph);
    let graph = args
        .graph
        .as_ref()
        .map(|name| crate::term::graph(name, &stack).map(GraphName::from))
        .transpose()?
        .or(default);
    let syntax = args.format.unwrap_or(if graph.is_some() { Syntax::Turtle } else { Syntax::TriG });
    let dump = Dump::in_format(syntax.into()).want(args.statements.want());
    stack.repository().dump(&graph.into_iter().fold(dump, Dump::graph), &mut *out)?;
    if syntax.ends_open() { writeln!(out).map_err(write_failed) } else { Ok(()) }
}
