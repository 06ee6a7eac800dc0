//! The same writes and views give the same answers on every store.

use crate::conformance;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::subsequence;
use sail_api::rdf::{Literal, NamedNode, Quad};
use sail_api::{Context, Sail, Scan, Want};
use sail_networked::{NetworkedLayer, vocab};
use sail_rdfs::{InferenceLayer, Profile};
use sail_testkit::{Fixture, Model, Write, strategy};
use sail_tests::servers::Postgres;
use std::collections::BTreeSet;

const VIEWS: [&str; 6] = [
    "CONSTRUCT { ?x :a ?z } { ?x :a ?y . ?y :a ?z }",
    "CONSTRUCT { ?x :b ?x } { ?x :c ?y FILTER NOT EXISTS { ?y :b ?y } }",
    "CONSTRUCT { ?x :c ?y } FROM :b FROM :c { ?x :a ?y MINUS { ?y :b ?z } }",
    "CONSTRUCT { ?g :n ?n } { SELECT ?g (COUNT(*) AS ?n) { GRAPH ?g { ?x :a ?y } } GROUP BY ?g }",
    "CONSTRUCT { ?x :has [ :of ?y ] } { GRAPH ?g { ?x :b ?y } }",
    "CONSTRUCT { ?x <http://www.w3.org/2000/01/rdf-schema#domain> ?y } FROM :b { ?x :c ?y }",
];

fn stacked(fixture: Fixture) -> Fixture {
    fixture.under(&NetworkedLayer::new(), true).under(&InferenceLayer::new(Profile::RhoDf), true)
}

fn answers(sail: &dyn Sail) -> [BTreeSet<String>; 2] {
    let snapshot = sail.snapshot().unwrap();
    [Want::True, Want::Undefined].map(|want| {
        let found = snapshot
            .scan(&Scan::new(Context::EachNamed).wanting(want))
            .unwrap()
            .into_vec()
            .unwrap();
        snapshot.dictionary().resolve_quads(&found).unwrap().iter().map(Quad::to_string).collect()
    })
}

#[test]
fn every_store_gives_the_same_answers() {
    let _server = Postgres::shared();
    let name = NamedNode::new_unchecked("urn:kit:a");
    let define = |view: &str| {
        Quad::new(
            name.clone(),
            vocab::DEFINED_BY,
            Literal::from(format!("PREFIX : <urn:kit:> {view}")),
            name.clone(),
        )
    };
    proptest!(sail_tests::seeded(15), |(views in subsequence(VIEWS.to_vec(), 2..=6), data in vec(strategy::quad(), 80), commits in vec(vec(strategy::write(), 1..3), 6))| {
        let stores = [
            conformance::memory,
            conformance::oxigraph,
            conformance::exclusive_oxigraph,
            conformance::postgres,
            #[cfg(feature = "rocks")]
            conformance::rocks,
        ];
        let stacks = stores.map(|store| stacked(store(&[])));
        for writes in [vec![Write::Insert(views.into_iter().map(define).chain(data).collect())]].into_iter().chain(commits) {
            for stack in &stacks {
                let mut transaction = stack.sail().begin()?;
                writes.iter().try_for_each(|write| write.apply(&mut *transaction))?;
                transaction.commit()?;
                prop_assert_eq!(answers(stack.sail()), answers(stacks[0].sail()));
            }
        }
        // An endpoint has labels of its own, on which those of the views' blank nodes depend.
        let remote = stacked(conformance::remote(&Vec::from_iter(Model::of(&*stacks[0].sail().snapshot()?)?.quads)));
        let [ours, theirs] = [&stacks[0], &remote].map(|stack| answers(stack.sail()).map(|all| (all.len(), Vec::from_iter(all.into_iter().filter(|quad| !quad.contains("_:"))))));
        prop_assert_eq!(theirs, ours);
    });
}
