//! The settings of the layer `shacl`.

use crate::Part;
use crate::config::{invalid, iri};
use sail_api::Result;
use sail_api::rdf::GraphName;
use sail_shacl::{ShaclLayer, vocab};
use serde::Deserialize;

/// The layer, and the same with `mode = "report"`, for where only a name can be given.
pub(crate) const NAMES: [&str; 2] = ["shacl", "shacl-report"];

#[derive(Default, Deserialize)]
#[serde(default, deny_unknown_fields, rename_all = "kebab-case")]
struct Settings {
    mode: Option<Mode>,
    shapes_graph: Option<String>,
    graphs: Option<Vec<String>>,
    report_graph: Option<String>,
}

#[derive(Clone, Copy, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum Mode {
    Enforce,
    Report,
}

pub(crate) fn layer(part: &Part) -> Result<ShaclLayer> {
    let Settings { mode, shapes_graph, graphs, report_graph } = part.settings()?;
    let mut layer = ShaclLayer::new();
    if let Some(name) = shapes_graph {
        layer = layer.shapes_graph(iri(&name)?);
    }
    if let Some(names) = graphs {
        if names.is_empty() {
            return Err(invalid("graphs is empty: leave it out for the union of all graphs"));
        }
        let graph = |name: &String| match name.as_str() {
            "default" => Ok(GraphName::DefaultGraph),
            name => iri(name).map(GraphName::from),
        };
        layer = layer.graphs(names.iter().map(graph).collect::<Result<Vec<_>>>()?);
    }
    let usual = if part.name == NAMES[0] { Mode::Enforce } else { Mode::Report };
    match (mode.unwrap_or(usual), report_graph) {
        (Mode::Enforce, None) => Ok(layer),
        (Mode::Enforce, Some(_)) => Err(invalid("report-graph needs mode = \"report\"")),
        (Mode::Report, None) => Ok(layer.report_in(vocab::REPORT_GRAPH)),
        (Mode::Report, Some(name)) => Ok(layer.report_in(iri(&name)?)),
    }
}
