//! `/views`: the graphs, what defines them, and whether the reader may write.

use super::describe;
use crate::call::Call;
use crate::reply::{Failure, Outcome, Reply};
use axum::http::StatusCode;
use sail_api::rdf::{GraphName, Term};
use sail_networked::{Input, Polarity, View};
use sail_sparql::internal::{Names, with_predeclared};
use serde_json::{Value, json};

fn view(view: &View, names: &Names) -> Value {
    let read = |(input, polarity): &(Input, Polarity)| {
        let graph = if let Input::Graph(graph) = input {
            describe(graph, names)
        } else {
            json!({ "name": "*", "label": "every named graph" })
        };
        json!({ "graph": graph, "how": format!("{polarity:?}").to_lowercase() })
    };
    json!({
        "graph": describe(&view.graph, names),
        "class": view.class.to_string(),
        "derived": view.definition.as_ref().filter(|_| view.is_derived).map(Term::to_string),
        "reads": Value::from_iter(view.reads.iter().map(read)),
        "refusal": view.refusal.as_ref().map(ToString::to_string),
    })
}

pub(crate) fn overview(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.reading()?;
    let stack = call.stack();
    let snapshot = stack.repository().sail().snapshot()?;
    let prefixes = with_predeclared(snapshot.namespaces()?);
    let names = Names::new(&prefixes);
    let mut graphs = snapshot
        .graphs()?
        .into_iter()
        .map(|name| snapshot.dictionary().resolve_graph(name.into()))
        .collect::<Result<Vec<_>, _>>()?;
    graphs.sort_by_cached_key(GraphName::to_string);
    let graphs = Value::from_iter(
        [GraphName::DefaultGraph].iter().chain(&graphs).map(|graph| describe(graph, &names)),
    );
    let views = Value::from_iter(stack.views()?.views.iter().map(|own| view(own, &names)));
    let writing = match call.may_write() {
        Ok(()) => json!({ "right": "granted" }),
        Err(Failure(StatusCode::UNAUTHORIZED, _)) => json!({ "right": "token" }),
        Err(Failure(_, reason)) => json!({ "right": "refused", "reason": reason }),
    };
    let all = json!({ "graphs": graphs, "views": views, "prefixes": prefixes, "writing": writing });
    reply.text("application/json", &all.to_string())
}
