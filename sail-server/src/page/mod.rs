//! The page at `/`, and the routes that only it uses.

mod browse;
mod files;
mod overview;
mod proof;
mod report;

pub(crate) use browse::browse;
pub(crate) use files::file;
pub(crate) use overview::overview;
pub(crate) use proof::proof;
pub(crate) use report::report;

use sail_api::rdf::GraphName;
use sail_sparql::internal::Names;
use serde_json::{Value, json};

/// A graph's `name` as the parameter `graph` takes it, and its `label`.
fn describe(graph: &GraphName, names: &Names) -> Value {
    match crate::documents::graph_name(graph) {
        Some(name) => {
            json!({ "name": name.to_string(), "label": names.term(name.as_ref().into()) })
        }
        None => json!({ "name": "", "label": "default graph" }),
    }
}
