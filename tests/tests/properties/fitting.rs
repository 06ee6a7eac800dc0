//! A program that is specialised to its data means what it does as it is written.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use sail_api::Want;
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::Profile;
use sail_rules::{Language, Program};
use sail_sparql::{Repository, SailExt};
use sail_tests::{in_order, seeded, trig};

/// Each has a variable predicate, or has a say in which predicates those get.
const RULES: [&str; 7] = [
    "CONSTRUCT { ?o ?q ?s } { ?p :inverse ?q . ?s ?p ?o }",
    "CONSTRUCT { ?s a ?c } { ?p :domain ?c . ?s ?p ?o }",
    "CONSTRUCT { ?o ?p ?s } { ?p a :a . ?s ?p ?o }",
    "CONSTRUCT { ?s ?r ?o } { ?p :sub ?q . ?q :inverse ?r . ?s ?p ?o }",
    "CONSTRUCT { ?p :sub ?q } { ?p :p ?q FILTER NOT EXISTS { ?p :q ?q } }",
    "CONSTRUCT { ?s :q ?o } { ?s :r ?o . ?p :domain ?o FILTER NOT EXISTS { ?s ?p ?o } }",
    "CONSTRUCT { ?s :p ?o } { ?s :r ?p . ?p :sub* ?q . ?s ?q ?o }",
];
/// Beside the first, which could copy anything anywhere, the second is refused as it is written.
const ALWAYS: &str = "PREFIX : <http://example.org/>
    CONSTRUCT { ?s ?q ?o } { ?p :sub ?q . ?s ?p ?o }
    CONSTRUCT { ?s :marked [] } { ?s :p ?o }";

fn triple() -> impl Strategy<Value = String> {
    let term = || select(&[":a", ":p", ":q", ":r", ":sub"][..]);
    let predicate = select(&[":p", ":q", ":r", ":sub", ":inverse", ":domain", "a"][..]);
    (term(), predicate, term()).prop_map(|(s, p, o)| format!("{s} {p} {o}"))
}

fn answers(repository: &Repository) -> [Vec<String>; 2] {
    [Want::True, Want::Undefined].map(|want| {
        let query = repository.prepare("SELECT * { ?s ?p ?o }").unwrap().want(want);
        let mut rows = in_order(query.run().unwrap().into_solutions().unwrap()).unwrap();
        rows.sort();
        rows
    })
}

proptest! {
    #![proptest_config(seeded(60))]

    #[test]
    fn after_any_history(
        rules in subsequence(&RULES[..], 0..5),
        writes in vec((any::<u8>(), triple()), 1..14),
        has_regime in proptest::bool::weighted(0.2),
    ) {
        let program = Program::parse(format!("{ALWAYS} {}", rules.join("\n")), Language::Sparql)?;
        // With a maximum depth nothing is refused, so nothing is specialised.
        let [fitted, as_written] = [None, Some(50)].map(|depth| {
            let layer = NetworkedLayer::new().rules(program.clone()).max_depth(depth);
            let layer = if has_regime { layer.alongside(Profile::RhoDf, []) } else { layer };
            Repository::new(MemoryStore::new().with(layer))
        });
        let mut stored = Vec::<String>::new();
        for (choice, triple) in writes {
            let update = match usize::from(choice / 4).checked_rem(stored.len()) {
                Some(place) if choice % 4 == 0 => format!("DELETE DATA {{ {} }}", stored.remove(place)),
                _ => format!("INSERT DATA {{ {} }}", stored.push_mut(triple)),
            };
            for repository in [&fitted, &as_written] {
                repository.load(trig(""))?;
                repository.update(&update)?;
            }
            prop_assert_eq!(answers(&fitted), answers(&as_written), "{}", update);
        }
    }
}
