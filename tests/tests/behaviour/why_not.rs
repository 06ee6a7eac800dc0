//! Why a statement is false.

use oxrdf::{GraphName, Triple};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::{Repository, SailExt};
use sail_tests::{loaded, trig};

/// The lines about the attempts at a statement in `:v`, without the texts of definitions.
fn why_not(repository: &Repository, statement: &str) -> Option<Vec<String>> {
    let constructed = repository.query(format!("CONSTRUCT {{ {statement} }} {{}}")).unwrap();
    let triple: Triple = constructed.into_triples().unwrap().next().unwrap().unwrap();
    let graph = GraphName::from(oxrdf::NamedNode::new_unchecked("http://example.org/v"));
    let text = repository.why_not(&triple, &graph).unwrap()?.to_text().unwrap();
    let lines = text.lines().skip(1).filter(|line| !line.contains("not by a definition"));
    Some(lines.map(|line| line.trim().to_owned()).collect())
}

fn with_view(query: &str) -> Repository {
    loaded(&format!(
        r#":d {{ :ada a :Member ; :age 17 ; :knows :ben . :ben a :Member ; :age 40 ; :left 2020 ; :knows :cy }}
           :v {{ :v ng:definedBy """{query}""" }}"#
    ))
}

#[test]
fn each_form_of_a_body_tells_what_stops_it() {
    let cases: [(&str, &str, &[&str]); 10] = [
        (
            "CONSTRUCT { ?x a :X } FROM :d { ?x :knows ?y . ?y :age ?age }",
            ":ben a :X",
            &["holds: :ben :knows :cy in :d", "missing: :cy :age ? in :d"],
        ),
        (
            "CONSTRUCT { ?x a :X } FROM :d { FILTER NOT EXISTS { ?x :left ?year } ?x a :Member }",
            ":ben a :X",
            &["holds: :ben rdf:type :Member in :d", "blocked by: :ben :left 2020 in :d"],
        ),
        (
            "CONSTRUCT { ?x a :X } FROM :d { ?x a :Guest MINUS { ?x :left ?year } }",
            ":ben a :X",
            &["missing: :ben rdf:type :Guest in :d"],
        ),
        (
            "CONSTRUCT { ?x a :X } FROM :d { ?x :age ?age FILTER (?age >= 18) }",
            ":ada a :X",
            &["holds: :ada :age 17 in :d", "a condition fails for 17"],
        ),
        (
            "CONSTRUCT { ?x :next ?n } FROM :d { ?x :age ?age BIND (?age + 1 AS ?n) }",
            ":ada :next 19",
            &["holds: :ada :age 17 in :d", "it computes another result: 18"],
        ),
        (
            "CONSTRUCT { ?c :size ?n } FROM :d { SELECT ?c (COUNT(*) AS ?n) { ?x a ?c } GROUP BY ?c }",
            ":Member :size 3",
            &["it computes another result: 2"],
        ),
        (
            "CONSTRUCT { ?c :size ?n } FROM :d { SELECT ?c (COUNT(*) AS ?n) { ?x a ?c } GROUP BY ?c }",
            ":Guest :size 3",
            &["missing: ? rdf:type :Guest in :d"],
        ),
        (
            "CONSTRUCT { ?x a :X } FROM :d { { ?x a :Guest } UNION { ?x :age ?a FILTER EXISTS { ?x :left ?y } } }",
            ":ada a :X",
            &[
                "holds: :ada :age 17 in :d",
                "missing: :ada :left ? in :d",
                "missing: :ada rdf:type :Guest in :d",
            ],
        ),
        (
            "CONSTRUCT { ?x :reaches ?y } FROM :d { ?x :knows+ ?y }",
            ":cy :reaches :ada",
            &["missing: :cy :knows :ada in :d"],
        ),
        ("CONSTRUCT { ?x a :X } FROM :d { ?x a :Member }", ":ada a :Y", &[]),
    ];
    for (query, statement, expected) in cases {
        assert_eq!(why_not(&with_view(query), statement).unwrap(), expected, "{query}");
    }
}

#[test]
fn what_is_true_or_undefined_is_not_false() {
    let repository = with_view("CONSTRUCT { :a :p :b } { FILTER NOT EXISTS { :a :p :b } }");
    assert_eq!(why_not(&repository, ":a :p :b"), None);
    assert_eq!(why_not(&with_view("CONSTRUCT { :a :p :b } {}"), ":a :p :b"), None);
}

#[test]
fn the_rules_of_all_layers_are_tried_in_any_order_of_those() {
    let views = NetworkedLayer::new;
    for profile in [Profile::RhoDf, Profile::Rdfs, Profile::OwlRl] {
        let inference = || InferenceLayer::new(profile);
        for sail in [
            MemoryStore::new().with(inference()).with(views()),
            MemoryStore::new().with(views()).with(inference()),
            MemoryStore::new().with(views().alongside(profile, [])),
        ] {
            let repository = Repository::new(sail);
            let data = ":v { :Cat rdfs:subClassOf :Pet . :tom a :Dog . :v ng:contains :d }";
            repository.load(trig(data)).unwrap();
            let lines = why_not(&repository, ":tom a :Pet").unwrap();
            for expected in [
                "holds: :Cat rdfs:subClassOf :Pet in :v",
                "missing: :tom rdf:type :Cat in :v",
                "missing: :tom rdf:type :Pet in :d",
            ] {
                assert!(lines.iter().any(|line| line == expected), "{expected}: {lines:#?}");
            }
        }
    }
}
