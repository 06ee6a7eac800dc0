//! The definitions of one graph: to read, to replace, to delete, and to try out.

use crate::call::Call;
use crate::reply::{Outcome, Reply, bad};
use axum::http::Method;
use sail_api::rdf::{GraphName, NamedNode, Triple};
use sail_api::{ErrorKind, Location, Result};
use sail_sparql::internal::Names;
use sail_sparql::{RdfFormat, Source};
use sail_stack::{Edit, Preview, Warning};
use serde_json::{Value, json};

/// So many of the statements that a graph would gain, and of those that it would lose, are sent.
const SHOWN: usize = 200;

fn placed(message: &str, location: Option<&Location>) -> Value {
    let [line, column] = [location.map(|it| it.line), location.map(|it| it.column)];
    json!({ "message": message, "line": line, "column": column })
}

fn warnings(warnings: &[Warning]) -> Value {
    warnings.iter().map(|it| placed(&it.message, it.location.as_ref())).collect()
}

/// An edit that gives the graph the definitions of the request's body.
fn edit(call: &Call, graph: &NamedNode) -> Outcome<Result<Edit>> {
    let text = Source::text(&call.body, RdfFormat::Turtle).named("the text").base(call.base()?);
    let mut edit = Edit::begin(call.stack(), call.stack().repository())?;
    Ok(edit.set_view(graph, text).map(|()| edit))
}

pub(crate) fn serve(call: &Call, reply: &mut Reply) -> Outcome {
    let GraphName::NamedNode(graph) = crate::inspect::graph(call)? else {
        return bad("only a graph with an IRI can be given definitions here");
    };
    if call.method() == Method::GET {
        return call
            .reading()
            .and_then(|_place| reply.text("text/plain", &call.stack().view(&graph)?));
    }
    let turn = call.writing(call.served())?;
    let answer = match *call.method() {
        Method::DELETE => {
            call.only(&["graph"])?;
            let mut edit = Edit::begin(call.stack(), call.stack().repository())?;
            edit.drop_view(&graph)?;
            edit.commit()?;
            return reply.done();
        }
        Method::PUT => {
            let edited = edit(call, &graph)??.commit()?;
            drop(turn);
            let found = edited.warnings().map(|found| warnings(&found)).unwrap_or_else(|error| {
                json!([placed(
                    &format!("the definitions are stored, but not checked: {error}"),
                    None
                )])
            });
            json!({ "warnings": found })
        }
        _ => try_out(call, &graph)?,
    };
    reply.text("application/json", &answer.to_string())
}

/// What is wrong with the body, and with `changes=true` what it would do to the graph.
fn try_out(call: &Call, graph: &NamedNode) -> Outcome<Value> {
    let compared = (call.flag("changes")? == Some(true)).then_some(graph);
    let Preview { warnings: found, added, removed, .. } =
        match edit(call, graph)?.and_then(|edit| edit.preview(compared)) {
            Ok(preview) => preview,
            Err(error) if matches!(error.kind(), ErrorKind::Storage | ErrorKind::Cancelled) => {
                return Err(error.into());
            }
            Err(error) => {
                let message = error.clone().at(None).to_string();
                return Ok(json!({ "error": placed(&message, error.location()), "warnings": [] }));
            }
        };
    let mut answer = json!({ "error": null, "warnings": warnings(&found) });
    let names = Names::new(&call.stack().repository().sail().snapshot()?.namespaces()?);
    let statement = |triple: &Triple| {
        let Triple { subject, predicate, object } = triple;
        let terms = [subject.to_string(), predicate.to_string(), object.to_string()];
        json!({ "triple": terms, "labels": names.triple(triple) })
    };
    for (key, triples) in [("added", added), ("removed", removed)] {
        if compared.is_some() {
            let shown = Value::from_iter(triples.iter().take(SHOWN).map(statement));
            answer[key] = json!({ "count": triples.len(), "statements": shown });
        }
    }
    Ok(answer)
}
