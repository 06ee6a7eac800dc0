//! An application's own Oxigraph store.

use oxigraph::store::Store;
use sail_api::rdf::{GraphName, Literal, NamedNode, Quad};
use sail_api::{Sail, SailExt};
use sail_networked::NetworkedLayer;
use sail_oxigraph::OxigraphStore;
use sail_sparql::Repository;
use sail_testkit::Model;
use sail_tests::{rows, trig};

#[test]
fn a_direct_write_shows_in_the_next_snapshot_and_in_no_earlier_one() {
    let store = Store::new().unwrap();
    let repository = Repository::new(OxigraphStore::new(store.clone()).with(NetworkedLayer::new()));
    repository
        .load(trig(":v { :v ng:definedBy 'CONSTRUCT { :v :has ?o } FROM :in { ?s ?p ?o }' }"))
        .unwrap();
    let query = "SELECT ?o { GRAPH :v { :v :has ?o } }";
    assert_eq!(rows(&repository, query), [""; 0]);
    let earlier = repository.sail().snapshot().unwrap();
    let name = NamedNode::new_unchecked("http://example.org/in");
    store.insert(&Quad::new(name.clone(), name.clone(), Literal::from(1), name)).unwrap();
    assert_eq!(rows(&repository, query), ["1"]);
    assert_eq!(
        repository
            .prepare(query)
            .unwrap()
            .run_on(earlier)
            .unwrap()
            .into_solutions()
            .unwrap()
            .count(),
        0
    );
}

#[test]
fn any_spelling_finds_and_removes_what_oxigraph_keeps() {
    let store = Store::new().unwrap();
    let x = NamedNode::new_unchecked("urn:x");
    let sail = OxigraphStore::new(store.clone());
    for (value, datatype) in [
        ("007", "int"),
        ("1.50", "decimal"),
        ("1E0", "double"),
        ("1", "boolean"),
        ("PT60M", "duration"),
        ("2020-01-01T24:00:00Z", "dateTime"),
        ("2020+00:00", "gYear"),
    ] {
        let literal = Literal::new_typed_literal(
            value,
            NamedNode::new_unchecked(format!("http://www.w3.org/2001/XMLSchema#{datatype}")),
        );
        let quad = Quad::new(x.clone(), x.clone(), literal, GraphName::DefaultGraph);
        store.insert(&quad).unwrap();
        assert_eq!(
            Model::of(&*sail.snapshot().unwrap()).unwrap().quads,
            store.iter().map(Result::unwrap).collect()
        );
        let mut transaction = sail.begin().unwrap();
        transaction.remove(&transaction.dictionary().intern_quads([&quad]).unwrap()).unwrap();
        transaction.commit().unwrap();
        assert!(store.is_empty().unwrap(), "{quad}");
    }
}
