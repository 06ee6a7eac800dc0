//! Why a statement holds, and how a graph changes.

use crate::call::{Call, iri, term};
use crate::reply::{Failure, Outcome, Reply, bad};
use axum::http::{StatusCode, header};
use sail_api::rdf::{GraphName, NamedOrBlankNode, Triple};
use sail_api::{Context, Holder, Scan, Statement, Watch};
use serde_json::json;
use std::io::Write;
use std::time::{Duration, Instant};

/// A stream without events gets a comment this often, which shows whether its client is still there.
const PULSE: Duration = Duration::from_secs(10);

/// The `graph` parameter: an IRI, a term of N-Triples, or nothing for the default graph.
pub(crate) fn graph(call: &Call) -> Outcome<GraphName> {
    match call.param("graph")?.unwrap_or_default() {
        "" => Ok(GraphName::DefaultGraph),
        text if text.starts_with(['<', '_']) => NamedOrBlankNode::try_from(term(text)?)
            .map(Into::into)
            .or_else(|_| bad("that cannot name a graph")),
        text => Ok(iri(text)?.into()),
    }
}

/// The proof of `s`, `p` and `o` or why there is none, or the plan of a `query`.
pub(crate) fn explain(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.reading()?;
    let repository = call.stack().repository();
    let (media_type, is_json) =
        crate::negotiate::choose(call, &[("application/json", true), ("text/plain", false)])?;
    if call.param("s")?.is_none() {
        let plan = crate::protocol::repository(call)?
            .prepare(crate::protocol::text(call, "query")?)?
            .want(call.want()?)
            .plan()?;
        return reply.text(media_type, &if is_json { plan.to_json() } else { plan.to_string() });
    }
    let [s, p, o] = ["s", "p", "o"].map(|name| term(call.required(name)?));
    let triple = Triple::from_terms(s?, p?, o?)
        .or_else(|cause| bad(format!("that is no triple: {cause}")))?;
    let graph = graph(call)?;
    // A commit may come between the two questions.
    loop {
        if let Some(why) = repository.explain(&triple, &graph)? {
            return reply.text(media_type, &if is_json { why.to_json() } else { why.to_text() }?);
        } else if let Some(why) = repository.why_not(&triple, &graph)? {
            let text = if is_json { why.to_json() } else { why.to_text() }?;
            reply.status(StatusCode::NOT_FOUND)?;
            return reply.text(media_type, &text);
        }
        sail_api::Cancel::checkpoint()?;
    }
}

/// Each commit's net changes to a graph, as server-sent events.
pub(crate) fn events(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.app.subscribers.try_acquire().map_err(|_| {
        Failure(StatusCode::SERVICE_UNAVAILABLE, "too many clients follow changes".into())
    })?;
    let sail = call.stack().repository().sail();
    let name_holder = Holder::for_reading(&*sail.snapshot()?);
    let dictionary = name_holder.dictionary();
    let mut watch = Watch::new(
        &**sail,
        Scan::new(Context::Graph(dictionary.intern_graph(graph(call)?.as_ref())?))
            .wanting(call.want()?),
    )?;
    let triples = |statements: &[Statement]| {
        Ok::<_, sail_api::Error>(Vec::from_iter(
            dictionary
                .resolve_quads(statements)?
                .into_iter()
                .map(|quad| format!("{} .", Triple::from(quad))),
        ))
    };
    let mut event = format!(
        "event: ready\nid: {}\ndata: {{}}\n\n",
        watch.snapshot().version().unwrap_or_default().0
    );
    let mut sent = Instant::now();
    reply.of_type("text/event-stream").header(header::CACHE_CONTROL, "no-cache");
    while !call.app.is_stopping() && call.cancel.check().is_ok() && !watch.has_ended() {
        let holder = Holder::for_reading(&**watch.snapshot());
        // The time limit is for each event.
        call.cancel.clone().after(call.app.settings.timeout).scope(|| {
            if !event.is_empty() {
                reply.write_all(event.as_bytes()).and_then(|()| reply.flush())?;
                sent = Instant::now();
            }
            event = match holder.scope(|| watch.next_within(Duration::from_millis(200))).transpose()? {
                Some(commit) => format!("event: change\nid: {}\ndata: {}\n\n", commit.version.0, json!({ "added": triples(&commit.changes.added)?, "removed": triples(&commit.changes.removed)? })),
                None if sent.elapsed() > PULSE => ":\n\n".to_owned(),
                None => String::new(),
            };
            Outcome::Ok(())
        })?;
    }
    Ok(())
}

pub(crate) fn health(call: &Call, reply: &mut Reply) -> Outcome {
    call.stack()
        .repository()
        .sail()
        .snapshot()
        .map_err(|error| Failure(StatusCode::SERVICE_UNAVAILABLE, error.to_string()))?;
    reply.text("text/plain", "ok\n")
}
