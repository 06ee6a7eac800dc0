//! The suites of the RDF formats, through the loader.

use crate::manifest::{self, MF, Test};
use crate::{Outcome, known};
use oxrdf::Dataset;
use oxrdf::dataset::CanonicalizationAlgorithm;
use sail_memory::MemoryStore;
use sail_sparql::{RdfFormat, Repository};
use sail_testkit::Model;

fn run(test: &Test, format: RdfFormat) -> Outcome {
    let repository = Repository::new(MemoryStore::new());
    let action = test.node.get(MF, "action").ok_or("no action")?;
    let loaded = repository.load(manifest::source(action.text()).format(format));
    if test.kind.contains("Negative") {
        return loaded.map_or(Ok(()), |_| Err("it loads".into()));
    }
    loaded?;
    let Some(result) = test.node.get(MF, "result") else { return Ok(()) };
    let mut both = [
        Dataset::from_iter(Model::of(&*repository.sail().snapshot()?)?.quads),
        manifest::parse(result.text()).collect(),
    ];
    both.iter_mut().for_each(|dataset| dataset.canonicalize(CanonicalizationAlgorithm::Unstable));
    if both[0] == both[1] { Ok(()) } else { Err(format!("{} for {}", both[0], both[1]).into()) }
}

#[test]
#[ignore = "needs the shared folder"]
fn formats() {
    let formats = [
        ("n-triples", RdfFormat::NTriples),
        ("n-quads", RdfFormat::NQuads),
        ("turtle", RdfFormat::Turtle),
        ("trig", RdfFormat::TriG),
        ("xml", RdfFormat::RdfXml),
    ];
    // Each manifest of RDF 1.2 includes that of 1.1.
    let all = formats.into_iter().flat_map(|(name, format)| {
        manifest::tests(&format!("rdf/rdf12/rdf-{name}/manifest.ttl"))
            .into_iter()
            .map(move |test| (test.id.clone(), run(&test, format)))
    });
    known::check("formats", 1324, all);
}
