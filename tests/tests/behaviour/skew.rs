//! At a hub, the work of a cyclic pattern grows with the hub's degree, and not with its square.

use sail_api::rdf::{Literal, NamedNode};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_sparql::{Functions, Repository, SailExt};
use sail_tests::{loaded, rows, trig};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

const DEGREE: u64 = 1000;

/// Any fixed order of the patterns goes through a million solutions.
const MOST_WORK: u64 = 50 * DEGREE;

const TRIANGLE: &str = "?a :p ?b . ?b :p ?c . ?c :p ?a";

/// A chain, each node of which has an edge to and from each hub.
fn hubs(hubs: u64, predicates: &str) -> String {
    let spokes = (0..hubs).flat_map(|hub| {
        (0..DEGREE).flat_map(move |n| {
            [(format!("h{hub}"), format!("n{n}")), (format!("n{n}"), format!("h{hub}"))]
        })
    });
    let edges = spokes.chain((1..DEGREE).map(|n| (format!("n{}", n - 1), format!("n{n}"))));
    String::from_iter(
        edges.flat_map(|(from, to)| {
            predicates.chars().map(move |p| format!(":{from} :{p} :{to} . "))
        }),
    )
}

#[test]
fn no_step_of_a_query_gives_quadratically_many_solutions() {
    let links = DEGREE - 1;
    let [one, several] = [hubs(1, "pqr"), hubs(3, "p")].map(|data| loaded(&data));
    for (repository, pattern, expected) in [
        (&one, TRIANGLE, 3 * links),
        (&several, TRIANGLE, 9 * links),
        (&one, "?a :p ?b . ?b :q ?c . ?c :r ?a", 3 * links),
        (&several, "?a ?p ?b . ?b ?q ?c . ?c ?r ?a", 9 * links),
        (&one, "?a :p ?b . ?b :p ?c . ?a :p ?c FILTER (?a != ?c)", 3 * links),
        (&one, "?a :p ?b . ?b :p ?c . ?c :p ?d FILTER (?a = ?d)", 3 * links),
        (&one, "?a :p ?b OPTIONAL { ?b :q ?c . ?c :r ?a }", 3 * links + 2),
        (&one, "?a :p ?b, ?c, ?d . ?b :p ?c, ?d . ?c :p ?d", 0),
        (&one, "?a :p ?b, ?c . ?b :p ?c, ?d . ?c :p ?d", 3 * links - 2),
        (&one, "?a :p ?b, ?c . ?b :p ?d . ?c :p ?d FILTER (?a != ?d && ?b != ?c)", 2 * links - 2),
    ] {
        let plan = repository.prepare(format!("SELECT * {{ {pattern} }}")).unwrap().plan().unwrap();
        assert_eq!(plan.operations[0].actual, expected, "{pattern}");
        assert!(plan.operations.iter().all(|step| step.actual <= MOST_WORK), "{plan}");
    }
}

/// The filter runs as soon as three nodes are bound, and so counts the paths that are tried.
#[test]
fn a_view_tries_few_paths_when_it_is_computed_and_when_it_is_updated() {
    for body in [TRIANGLE, "?a :p ?b . ?b :r ?c . ?c :r ?a"] {
        let calls = Arc::new(AtomicU64::new(0));
        let counter = Arc::clone(&calls);
        let name = NamedNode::new("http://example.org/tried").unwrap();
        let functions = Functions::new().with(name, move |_| {
            counter.fetch_add(1, Ordering::Relaxed);
            Some(Literal::from(true).into())
        });
        let repository =
            Repository::new(MemoryStore::new().with(NetworkedLayer::new().functions(functions)));
        let data = format!(
            ":v {{ {} :v ng:definedBy 'CONSTRUCT {{ ?a :r ?b }} {{ ?a :p ?b }}',
                'CONSTRUCT {{ ?a :r ?b ; :t ?b }} {{ {body} FILTER (:tried(?a, ?b, ?c)) }}' }}",
            hubs(1, "p")
        );
        repository.load(trig(&data)).unwrap();
        let check = |expected: u64| {
            assert_eq!(rows(&repository, "SELECT * FROM :v { ?a :t ?b }").len() as u64, expected);
            let tried = calls.swap(0, Ordering::Relaxed);
            assert!((1..=MOST_WORK).contains(&tried), "{tried} for {body}");
        };
        check(3 * DEGREE - 3);
        let spokes = String::from_iter((0..100).map(|n| format!(":n{} :p :h0 . ", 3 * n + 1)));
        repository.update(format!("DELETE DATA {{ GRAPH :v {{ {spokes} }} }}")).unwrap();
        check(3 * DEGREE - 303);
        repository.update(format!("INSERT DATA {{ GRAPH :v {{ {spokes} }} }}")).unwrap();
        check(3 * DEGREE - 3);
    }
}
