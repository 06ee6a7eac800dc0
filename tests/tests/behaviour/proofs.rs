//! Explanations and plans.

use oxrdf::{GraphName, NamedNode, Triple};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::{Repository, SailExt};
use sail_tests::{loaded, trig};

fn why(repository: &Repository, triple: [&str; 3], graph: &str) -> Option<String> {
    let iri = |name: &str| {
        if name == "type" {
            oxrdf::vocab::rdf::TYPE.into()
        } else {
            NamedNode::new_unchecked(format!("http://example.org/{name}"))
        }
    };
    let [s, p, o] = triple.map(iri);
    repository
        .explain(&Triple::new(s, p, o), &GraphName::from(iri(graph)))
        .unwrap()
        .map(|why| why.to_text().unwrap())
}

/// The statements of a tree, with their indentation.
fn statements(text: &str) -> Vec<&str> {
    text.lines().map(|line| line.split("  [").next().unwrap()).collect()
}

#[test]
fn a_proof_is_a_shortest_one() {
    let repository = loaded(
        r#":v { :a :to :b, :x . :x :to :y . :y :to :c . :b :to :c . :v ng:definedBy "CONSTRUCT { ?a :to ?c } { ?a :to ?b . ?b :to ?c }" }"#,
    );
    let text = why(&repository, ["a", "to", "c"], "v").unwrap();
    assert_eq!(statements(&text), [":a :to :c in :v", "  :a :to :b in :v", "  :b :to :c in :v"]);
    assert!(
        text.contains("a definition of <http://example.org/v>: CONSTRUCT { ?a :to ?c }"),
        "{text}"
    );
    assert_eq!(why(&repository, ["c", "to", "a"], "v"), None);
}

#[test]
fn a_proof_goes_through_every_layer() {
    let data = r#":d { :rex a :Pug . :Pug rdfs:subClassOf :Dog }
        :v { :Pet rdfs:subClassOf :Being . :v ng:definedBy "CONSTRUCT { ?x a :Pet } FROM :d { ?x a :Dog FILTER NOT EXISTS { ?x :roams ?where } }" }"#;
    for profile in [Profile::RhoDf, Profile::Rdfs, Profile::OwlRl] {
        let layered = MemoryStore::new()
            .with(InferenceLayer::new(profile))
            .with(NetworkedLayer::new())
            .with(sail_tests::watching(|_| Ok(())))
            .with(InferenceLayer::new(profile));
        for repository in
            [layered, MemoryStore::new().with(NetworkedLayer::new().alongside(profile, []))]
                .map(Repository::new)
        {
            repository.load(trig(data)).unwrap();
            let text = why(&repository, ["rex", "type", "Being"], "v").unwrap();
            let mut lines = statements(&text);
            lines.sort_unstable();
            let expected = [
                "      :Pug rdfs:subClassOf :Dog in :d",
                "      :rex rdf:type :Pug in :d",
                "    :rex rdf:type :Dog in :d",
                "    absent: :rex :roams ? in :d",
                "  :Pet rdfs:subClassOf :Being in :v",
                "  :rex rdf:type :Pet in :v",
                ":rex rdf:type :Being in :v",
            ];
            assert_eq!(lines, expected, "{text}");
        }
    }
}

#[test]
fn an_undefined_statement_shows_its_cycle() {
    let repository = loaded(
        r#":v { :a :move :b . :b :move :a . :v ng:definedBy "CONSTRUCT { ?x a :Win } { ?x :move ?y FILTER NOT EXISTS { ?y a :Win } }" }"#,
    );
    let text = why(&repository, ["a", "type", "Win"], "v").unwrap();
    assert!(
        text.contains("  unless: :b rdf:type :Win in :v\n")
            && text.ends_with(
                ":a rdf:type :Win in :v  [undefined, which closes a cycle through negation]\n"
            ),
        "{text}"
    );
}

#[test]
fn a_plan_has_estimated_and_actual_rows() {
    let others = String::from_iter((0..200).map(|n| format!(":b{n} :p 4 .")));
    let repository = loaded(&format!(":a :p 1, 2, 3 ; :q 1 . {others}"));
    let plan =
        repository.prepare("SELECT ?o { ?s :p ?o ; :q 1 FILTER(?o > 1) }").unwrap().plan().unwrap();
    let lines = Vec::from_iter(
        plan.operations
            .iter()
            .map(|line| (line.depth, &line.label[..line.label.len().min(11)], line.actual)),
    );
    assert_eq!(
        lines,
        [(0, "project ?o", 2), (1, "match ?s :q", 1), (1, "match ?s :p", 3), (1, "filter (?o ", 2),]
    );
    assert_eq!(plan.operations[1].estimated, 1);
}
