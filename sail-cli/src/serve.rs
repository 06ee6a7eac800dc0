//! `sail serve`

use crate::args::{self, wrong_usage};
use crate::stack::Opening;
use sail_api::Result;
use sail_api::rdf::GraphName;
use sail_server::{Server, Settings};
use sail_stack::{Access, Stack};
use std::io::{self, Write};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::fmt::format::FmtSpan;
use tracing_subscriber::prelude::*;

pub(crate) fn run(args: &args::Serve) -> Result<()> {
    let mut settings = Settings::default();
    settings.address = args.bind;
    settings.reword_error = crate::flags::with_flags;
    settings.read_only = args.read_only;
    settings.open_writes = args.open_writes;
    settings.token = args
        .token_file
        .as_ref()
        .map(sail_sparql::internal::read_text)
        .transpose()?
        .or(args.token.clone())
        .map(|token| token.trim().to_owned());
    if settings.token.as_ref().is_some_and(String::is_empty) {
        wrong_usage("the token is empty");
    }
    settings.repositories.clone_from(&args.repositories);
    settings.cors.clone_from(&args.cors);
    settings.union_default_graph = args.default_graph.union_default_graph;
    settings.max_body = args.max_body.map_or(settings.max_body, |size| size.0);
    settings.max_queries = args.max_queries.unwrap_or(settings.max_queries);
    settings.timeout = args.stack.timeout.unwrap_or(settings.timeout);
    settings.transaction_timeout = args.transaction_timeout.unwrap_or(settings.transaction_timeout);
    if !args.publish.is_empty() && settings.token.is_none() && !args.read_only {
        crate::warn("without --token-file, nobody can write or see more than the published graphs");
    } else if !(args.bind.ip().is_loopback()
        || args.read_only
        || args.open_writes
        || settings.token.is_some())
    {
        crate::warn("on this address, writes are refused without --token-file or --open-writes");
    }
    let stack = Opening::new(&args.stack, &[])?.open(if args.read_only {
        Access::Read
    } else {
        Access::Write
    })?;
    settings.publish = published(&args.publish, &stack)?;
    if !args.quiet {
        let own = if args.trace { LevelFilter::DEBUG } else { LevelFilter::INFO };
        let log = tracing_subscriber::fmt::layer()
            .with_writer(io::stderr)
            .with_target(false)
            .with_span_events(if args.trace { FmtSpan::CLOSE } else { FmtSpan::NONE })
            .log_internal_errors(false);
        let levels = Targets::new().with_default(LevelFilter::INFO).with_target("sail", own);
        tracing_subscriber::registry().with(log).with(levels).init();
    }
    Server::start(stack, settings)?
        .run_until_signal(|address| _ = writeln!(io::stderr(), "listening on http://{address}/"))
}

/// The graphs of `--publish`. One that is absent may be yet to be written, or mistyped.
fn published(names: &[String], stack: &Stack) -> Result<Vec<GraphName>> {
    let mut graphs = Vec::new();
    for name in names {
        let graph = crate::term::graph(name, stack)?;
        let snapshot = stack.repository().sail().snapshot()?;
        if !snapshot.has_graph(snapshot.dictionary().intern(graph.as_ref().into())?)? {
            crate::warn(&format!("there is no graph {graph} to publish yet"));
        }
        graphs.push(graph.into());
    }
    Ok(graphs)
}
