//! RDF4J's configuration of a repository, in the vocabulary of its version 5 or of those before.

use crate::call::Call;
use crate::documents::{documents, quads};
use crate::reply::{Outcome, bad};
use sail_api::rdf::Term;
use sail_api::rdf::vocab::rdfs;

const CONFIG: &str = "tag:rdf4j.org,2023:config/";
const LEGACY: &str = "http://www.openrdf.org/config/";

#[derive(Default)]
pub(super) struct Wanted {
    pub(super) title: String,
    pub(super) is_durable: bool,
    /// From bottom to top.
    pub(super) layers: Vec<&'static str>,
}

pub(super) fn read(call: &Call) -> Outcome<Wanted> {
    let mut all = Vec::new();
    for (_, source) in documents(call)? {
        all.extend(quads(call.app.main.stack.repository(), source)?);
    }
    let values = |names: [String; 2]| {
        let found =
            all.iter().filter(move |quad| names.iter().any(|name| name == quad.predicate.as_str()));
        found.filter_map(|quad| {
            if let Term::Literal(value) = &quad.object { Some(value.value()) } else { None }
        })
    };
    let setting =
        |new: &str, old: &str| values([format!("{CONFIG}{new}"), format!("{LEGACY}{old}")]);
    if let Some(other) = setting("rep.type", "repository#repositoryType")
        .find(|name| *name != "openrdf:SailRepository")
    {
        return bad(format!(
            "the repository type {other} is not supported, only openrdf:SailRepository"
        ));
    }
    let title = values([rdfs::LABEL.as_str().to_owned(), String::new()])
        .next()
        .unwrap_or_default()
        .to_owned();
    let mut wanted = Wanted { title, ..Wanted::default() };
    let mut stores = 0;
    let mut regimes = [None, None];
    for name in setting("sail.type", "sail#sailType") {
        match name {
            "openrdf:MemoryStore" => {
                stores += 1;
                wanted.is_durable =
                    setting("mem.persist", "sail/memory#persist").any(|value| value == "true");
            }
            "openrdf:NativeStore" => (stores, wanted.is_durable) = (stores + 1, true),
            "rdf4j:SchemaCachingRDFSInferencer" | "openrdf:ForwardChainingRDFSInferencer" => {
                regimes[0] = Some("rdfs");
            }
            "openrdf:DirectTypeHierarchyInferencer" => regimes[1] = Some("direct"),
            "openrdf:DedupingInferencer" => {}
            other => {
                return bad(format!(
                    "the sail type {other} is not supported, only the memory and native stores and the RDFS inferencers"
                ));
            }
        }
    }
    wanted.layers = regimes.into_iter().flatten().chain(["networked"]).collect();
    if stores == 1 {
        Ok(wanted)
    } else {
        bad("the configuration must name one store: openrdf:MemoryStore or openrdf:NativeStore")
    }
}
