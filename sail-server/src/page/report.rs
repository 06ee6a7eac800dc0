//! `/report`: the results of validating against the shapes of a graph, and the proof of one.
//!
//! Each request validates anew, so the page needs no layer for it, and any graph can have the shapes.

use crate::call::{Call, term};
use crate::reply::{Outcome, Reply, bad, missing};
use sail_api::rdf::Term;
use sail_shacl::{ShaclLayer, ValidationResult, vocab};
use sail_sparql::internal::Names;
use serde_json::{Value, json};

/// So many results are sent at a time.
const PAGE: usize = 200;

/// What tells a result from the others for as long as it lasts.
fn key(result: &ValidationResult) -> String {
    let value = result.value().map(Term::to_string).unwrap_or_default();
    let path = result.path().map(ToString::to_string).unwrap_or_default();
    let (shape, constraint) = (result.shape(), result.constraint());
    format!("{shape} {constraint} {} {path} {value}", result.focus_node())
}

fn row(result: &ValidationResult, names: &Names) -> Value {
    json!({
        "key": key(result),
        "shape": result.shape_name(),
        "focus": result.focus_node().to_string(),
        "value": result.value().map(Term::to_string),
        "constraint": result.constraint(),
        "severity": names.term(result.severity().into()),
        "undefined": result.is_undefined(),
        "messages": Vec::from_iter(result.messages().iter().map(|message| message.value())),
    })
}

/// `shapes` names their graph, and `graph` that of the data, which without it is all other graphs.
/// With a result's `key`, the answer is its proof.
pub(crate) fn report(call: &Call, reply: &mut Reply) -> Outcome {
    let _place = call.reading()?;
    let Term::NamedNode(shapes) = term(call.required("shapes")?)? else {
        return bad("the graph of the shapes must have an IRI");
    };
    let data = call.has_param("graph").then(|| crate::inspect::graph(call)).transpose()?;
    let layer = ShaclLayer::new().shapes_graph(shapes).graphs(data).report_in(vocab::REPORT_GRAPH);
    let snapshot = call.stack().repository().sail().snapshot()?;
    let layer = layer.functions(call.stack().functions().clone());
    let validation = layer.options(call.stack().options().clone()).validate(snapshot)?;
    if !validation.has_targets() {
        return bad("that graph has no shape with a target, so nothing is checked");
    }
    let report = validation.report()?;
    let answer = if let Some(wanted) = call.param("key")? {
        let result = report.results().iter().find(|result| key(result) == wanted);
        let proof = result.map(|result| validation.explain(result)).transpose()?.flatten();
        json!({ "proof": proof.ok_or_else(|| missing("the report no longer has that result".into()))?.to_text()? })
    } else {
        let names = Names::new(report.namespaces());
        let page = report.results().iter().skip(call.number("offset")?.unwrap_or(0)).take(PAGE);
        let results = Value::from_iter(page.map(|result| row(result, &names)));
        json!({ "count": report.results().len(), "results": results })
    };
    reply.text("application/json", &answer.to_string())
}
