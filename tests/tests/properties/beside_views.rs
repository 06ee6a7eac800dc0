//! A regime in one fixpoint with views that derive its schema and its equalities, also by negation.
//!
//! The model is the same stack with the regime's rules written as a ruleset. That is not specialised
//! to any schema, and has no representatives.

use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use sail_api::rdf::NamedNode;
use sail_api::{SailExt, Want};
use sail_memory::MemoryStore;
use sail_networked::{NetworkedLayer, Regime};
use sail_rdfs::Profile;
use sail_sparql::{Repository, Ruleset};
use sail_tests::{PREFIXES, in_order, seeded, trig};
use std::collections::BTreeSet;

const RHODF: [[&str; 2]; 4] = [
    ["?x ?q ?y", "?p rdfs:subPropertyOf ?q . ?x ?p ?y"],
    ["?x a ?d", "?c rdfs:subClassOf ?d . ?x a ?c"],
    ["?x a ?c", "?p rdfs:domain ?c . ?x ?p ?y"],
    ["?y a ?c", "?p rdfs:range ?c . ?x ?p ?y"],
];

const OWL: [[&str; 2]; 7] = [
    ["?y ?q ?x", "{ ?p owl:inverseOf ?q } UNION { ?q owl:inverseOf ?p } ?x ?p ?y"],
    ["?x ?p ?z", "?p a owl:TransitiveProperty . ?x ?p ?y . ?y ?p ?z"],
    ["?y owl:sameAs ?z", "?p a owl:FunctionalProperty . ?x ?p ?y, ?z FILTER (?y != ?z)"],
    ["?y owl:sameAs ?x", "?x owl:sameAs ?y"],
    ["?y ?p ?o", "?x owl:sameAs ?y ; ?p ?o"],
    ["?s ?y ?o", "?x owl:sameAs ?y . ?s ?x ?o"],
    ["?s ?p ?y", "?x owl:sameAs ?y . ?s ?p ?x"],
];

fn prefixes() -> String {
    PREFIXES.iter().map(|(prefix, iri)| format!("PREFIX {prefix}: <{iri}> ")).collect()
}

fn repository(regime: impl Regime + 'static, has_schema: bool) -> Repository {
    let schema = has_schema.then(|| NamedNode::new_unchecked("http://example.org/s"));
    let repository =
        Repository::new(MemoryStore::new().with(NetworkedLayer::new().alongside(regime, schema)));
    repository.load(trig(":g { :z :z :z } :h { :z :z :z } :s { :z :z :z }")).unwrap();
    repository
}

/// A statement about things, which may be `?x` and `?y` if there `are_variables`.
fn fact(are_variables: bool) -> impl Strategy<Value = String> {
    let things: &[_] =
        if are_variables { &["?x", "?x", "?y", ":a"] } else { &[":a", ":b", ":c", ":d"] };
    prop_oneof![
        2 => (select(things), select(&[":p", ":q"][..]), select(things)).prop_map(|(s, p, o)| format!("{s} {p} {o}")),
        1 => (select(things), select(&[":a", ":b"][..])).prop_map(|(s, class)| format!("{s} a {class}")),
    ]
}

fn schema(things: [&'static str; 2]) -> impl Strategy<Value = String> {
    let [x, y] = things;
    select(vec![
        format!("{x} owl:sameAs {y}"),
        format!("{y} owl:sameAs :c"),
        format!("{x} rdfs:subClassOf {y}"),
        format!("{y} rdfs:subClassOf {x}"),
        format!(":p rdfs:domain {x}"),
        format!(":q rdfs:range {y}"),
        ":p rdfs:subPropertyOf :q".to_owned(),
        ":q owl:inverseOf :p".to_owned(),
        ":p owl:sameAs :q".to_owned(),
        ":p a owl:FunctionalProperty".to_owned(),
        ":q a owl:TransitiveProperty".to_owned(),
    ])
}

/// A statement in a graph, for `INSERT DATA`.
fn quad() -> impl Strategy<Value = String> {
    let head = prop_oneof![fact(true), schema(["?x", "?y"])];
    let place = || select(&["", "", "", "GRAPH :g", "GRAPH :h"][..]);
    let negated = prop::option::weighted(0.7, (place(), fact(true)));
    let view = (head, place(), select(&[":p", ":q"][..]), negated).prop_map(
        |(head, place, p, negated)| {
            let unless = negated
                .map(|(place, fact)| format!("FILTER NOT EXISTS {{ {place} {{ {fact} }} }}"));
            let body = format!("{place} {{ ?x {p} ?y }} {}", unless.unwrap_or_default());
            format!("OWN ng:definedBy '{} CONSTRUCT {{ {head} }} {{ {body} }}'", prefixes())
        },
    );
    let triple = prop_oneof![5 => fact(false), 2 => schema([":a", ":b"]), 3 => view];
    (select(&[":g", ":g", ":g", ":g", ":h", ":s"][..]), triple).prop_map(|(graph, triple)| {
        // The model would show in every graph what is undefined in the schema graph.
        let may_be_undefined = triple.contains("NOT EXISTS") || triple.contains("GRAPH");
        let graph = if graph == ":s" && may_be_undefined { ":g" } else { graph };
        format!("GRAPH {graph} {{ {} }}", triple.replace("OWN", graph))
    })
}

fn answers(repository: &Repository, query: &str) -> [BTreeSet<String>; 2] {
    [Want::True, Want::Undefined].map(|want| {
        let query = repository.prepare(query).unwrap().want(want);
        in_order(query.run().unwrap().into_solutions().unwrap()).unwrap().into_iter().collect()
    })
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn a_regime_beside_views_gives_what_its_rules_give_as_views(
        is_owl in prop::bool::weighted(0.75),
        has_schema in prop::bool::weighted(0.3),
        pool in vec(quad(), 2..14),
        steps in vec((any::<Index>(), select(&[":g", ":g", "?g"][..])), 1..5),
    ) {
        let rules = RHODF.iter().chain(OWL.iter().filter(|_| is_owl));
        let rules = rules.map(|[head, body]| format!("{} CONSTRUCT {{ {head} }} {{ {body} }}", prefixes()));
        let profile = if is_owl { Profile::OwlRl } else { Profile::RhoDf };
        let both = [repository(profile, has_schema), repository(Ruleset::new(rules), has_schema)];
        let write = |verb: &str, quads: &str| {
            both.iter().for_each(|it| it.update(format!("{verb} DATA {{ {quads} }}")).map(drop).unwrap());
        };
        let mut stored = BTreeSet::from_iter(&pool);
        write("INSERT", &pool.join(" "));
        for (pick, graph) in steps {
            for pattern in [":b :q ?y", "?x a :b", "?x :p ?y", "?x :q ?y", "?x owl:sameAs ?y", ":a a ?c"] {
                let query = format!("SELECT * {{ GRAPH {graph} {{ {pattern} }} }}");
                prop_assert_eq!(answers(&both[0], &query), answers(&both[1], &query), "{} in {:?}", query, stored);
            }
            let quad = pick.get(&pool);
            write(if !stored.remove(quad) && stored.insert(quad) { "INSERT" } else { "DELETE" }, quad);
        }
    }
}
