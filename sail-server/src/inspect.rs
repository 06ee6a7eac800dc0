//! What the views are, why a statement holds, and how a graph changes.

use crate::call::{Call, iri, term};
use crate::reply::{Failure, Outcome, Reply, bad};
use axum::http::{StatusCode, header};
use sail_api::rdf::{GraphName, NamedOrBlankNode, Triple};
use sail_api::{Context, Holder, Pattern, Scan, Statement, Want, Watch};
use sail_networked::{Input, Polarity};
use sail_sparql::internal::Names;
use serde_json::{Value, json};
use std::collections::HashSet;
use std::io::Write;
use std::time::{Duration, Instant};

/// How many statements of a graph are listed at a time.
const PAGE: usize = 200;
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

fn describe(graph: &GraphName, names: &Names) -> Value {
    match crate::documents::graph_name(graph) {
        Some(name) => {
            json!({ "name": name.to_string(), "label": names.term(name.as_ref().into()) })
        }
        None => json!({ "name": "", "label": "default graph" }),
    }
}

pub(crate) fn views(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.reading()?;
    let stack = call.stack();
    let snapshot = stack.repository().sail().snapshot()?;
    let prefixes = snapshot.namespaces()?;
    let graphs = snapshot.graphs()?;
    let names = Names::new(&prefixes);
    let mut graphs = graphs
        .into_iter()
        .map(|name| snapshot.dictionary().resolve_graph(name.into()))
        .collect::<Result<Vec<_>, _>>()?;
    graphs.sort_by_cached_key(GraphName::to_string);
    let read = |(input, polarity): &(Input, Polarity)| {
        let graph = if let Input::Graph(graph) = input {
            describe(graph, &names)
        } else {
            json!({ "name": "*", "label": "every named graph" })
        };
        json!({ "graph": graph, "how": format!("{polarity:?}").to_lowercase() })
    };
    let views = Value::from_iter(stack.views()?.views.iter().map(|view| {
        let refusal = view.refusal.as_ref().map(ToString::to_string);
        json!({ "graph": describe(&view.graph, &names), "class": view.class.to_string(), "reads": Value::from_iter(view.reads.iter().map(read)), "refusal": refusal })
    }));
    let graphs = Value::from_iter(
        [GraphName::DefaultGraph].iter().chain(&graphs).map(|graph| describe(graph, &names)),
    );
    reply.text(
        "application/json",
        &json!({ "graphs": graphs, "views": views, "prefixes": prefixes }).to_string(),
    )
}

pub(crate) fn browse(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.reading()?;
    let snapshot = call.stack().repository().sail().snapshot()?;
    let holder = Holder::for_reading(&*snapshot);
    let dictionary = holder.dictionary();
    let names = Names::new(&snapshot.namespaces()?);
    let scan = Scan::new(Context::Graph(dictionary.intern_graph(graph(call)?.as_ref())?));
    let offset = call.number("offset")?.unwrap_or(0);
    let mut found = Vec::new();
    for want in [Want::Undefined, Want::True] {
        let mut batches = holder.scan(|| snapshot.scan(&scan.wanting(want)))?;
        while found.len() <= offset.saturating_add(PAGE)
            && let Some(batch) = batches.next()
        {
            found.extend(batch?.into_iter().map(|statement| (statement, want)));
        }
    }
    let page = Vec::from_iter(found.iter().skip(offset).take(PAGE));
    let patterns =
        Vec::from_iter(page.iter().map(|(statement, _)| Pattern::from(statement.triple())));
    let stored: HashSet<Statement> = snapshot
        .scan_each(&scan.wanting(Want::Explicit), &patterns)?
        .into_vec()?
        .into_iter()
        .collect();
    let mut rows = Vec::new();
    for (statement, want) in page {
        let terms = dictionary.resolve_all(&statement.triple())?;
        let status = if *want == Want::Undefined {
            "undefined"
        } else if stored.contains(statement) {
            "stored"
        } else {
            "derived"
        };
        let (texts, labels): (Vec<_>, Vec<_>) =
            terms.iter().map(|term| (term.to_string(), names.term(term.as_ref()))).unzip();
        rows.push(json!({ "triple": texts, "labels": labels, "status": status }));
    }
    reply.text(
        "application/json",
        &json!({ "statements": rows, "more": found.len() > offset.saturating_add(PAGE) })
            .to_string(),
    )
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
