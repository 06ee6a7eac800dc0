//! The suites of RDF Semantics and of SPARQL's entailment regimes.

use crate::manifest::{self, MF, Node, Test};
use crate::{Outcome, known, sparql};
use oxrdf::{Graph, NamedNode, Triple};
use sail_memory::MemoryStore;
use sail_rdfs::{GraphEntailment, InferenceLayer, Profile};
use sail_sparql::{Repository, SailExt};

const SD: &str = "http://www.w3.org/ns/sparql-service-description#";

#[test]
#[ignore = "needs the shared folder"]
fn rdf_semantics() {
    let tests = manifest::tests("rdf/rdf11/rdf-mt/manifest.ttl");
    known::check("rdf-mt", 48, tests.iter().map(|test| (test.id.clone(), semantics(test))));
}

fn semantics(test: &Test) -> Outcome {
    let get = |name| test.node.get(MF, name).unwrap();
    let graph = |node: Node| Graph::from_iter(manifest::parse(node.text()).map(Triple::from));
    let mut entailment = match get("entailmentRegime").text() {
        "simple" => GraphEntailment::simple(),
        "RDF" => GraphEntailment::new(Profile::Rdf),
        _ => GraphEntailment::new(Profile::Rdfs),
    };
    for datatype in get("recognizedDatatypes").members() {
        entailment = entailment.recognising(NamedNode::new(datatype.text())?)?;
    }
    // In logic, an inconsistent graph entails everything.
    let premise = graph(get("action"));
    let result = get("result");
    let holds = !entailment.is_consistent(&premise)?
        || result.text() != "false" && entailment.entails(&premise, &graph(result))?;
    if holds == test.kind.starts_with("Positive") {
        Ok(())
    } else {
        Err(format!("the answer is {holds}").into())
    }
}

/// Whether a property of a test's action is, or lists, an IRI with this ending.
fn names(test: &Test, property: &str, ending: &str) -> bool {
    let values = test.node.get(MF, "action").unwrap().all(SD, property);
    values
        .iter()
        .flat_map(|value| [vec![value.clone()], value.members()])
        .flatten()
        .any(|node| node.text().ends_with(ending))
}

fn regime(section: &str, count: usize, profile: Profile, applies: impl Fn(&Test) -> bool) {
    let tests = manifest::tests("sparql/sparql11/entailment/manifest.ttl");
    let repository = || Repository::new(MemoryStore::new().with(InferenceLayer::new(profile)));
    known::check(
        section,
        count,
        tests
            .iter()
            .filter(|test| applies(test))
            .map(|test| (test.id.clone(), sparql::evaluate(test, &repository()))),
    );
}

#[test]
#[ignore = "needs the shared folder"]
fn rdf_regime() {
    regime("rdf", 22, Profile::Rdf, |test| names(test, "entailmentRegime", "/RDF"));
}

#[test]
#[ignore = "needs the shared folder"]
fn rdfs_regime() {
    regime("rdfs", 36, Profile::Rdfs, |test| names(test, "entailmentRegime", "/RDFS"));
}

#[test]
#[ignore = "needs the shared folder"]
fn owl_rl_regime() {
    regime("owl-rl", 29, Profile::OwlRl, |test| names(test, "EntailmentProfile", "/RL"));
}
