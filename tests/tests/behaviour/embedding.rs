//! What a program that embeds sail needs beside queries.

use oxrdf::{GraphNameRef, NamedNode, Quad};
use sail_sparql::{QuadPattern, Want};
use sail_tests::{loaded, short};

fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}

#[test]
fn a_pattern_gives_stored_and_derived_quads() {
    let view =
        ":v { :v ng:definedBy 'CONSTRUCT { ?s :n ?m } FROM :g { ?s :n ?n BIND (?n + 1 AS ?m) }' }";
    let repository = loaded(&format!(":a :n 0 . :g {{ :a :n 1 . :b :n 5 }} {view}"));
    let (a, n, v) = (iri("a"), iri("n"), iri("v"));
    let objects = |pattern| {
        let mut all = Vec::from_iter(
            repository.quads(pattern).unwrap().map(|it| short(it.unwrap().object.as_ref())),
        );
        all.sort();
        all
    };
    let of_a = QuadPattern::new().subject(&a).predicate(&n);
    assert_eq!(objects(of_a), ["0", "1", "2"]);
    assert_eq!(objects(of_a.want(Want::Explicit)), ["0", "1"]);
    assert_eq!(objects(of_a.graph(GraphNameRef::DefaultGraph)), ["0"]);
    let holds = |value: i64| {
        repository.contains(&Quad::new(
            a.clone(),
            n.clone(),
            oxrdf::Literal::from(value),
            v.clone(),
        ))
    };
    assert_eq!([holds(2).unwrap(), holds(1).unwrap()], [true, false]);
}
