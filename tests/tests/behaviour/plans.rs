//! How much work queries do, which their plans count, and how much memory they may take.

use sail_api::rdf::NamedNode;
use sail_api::{Batches, ErrorKind, Overlay, Scan, Snapshot, intercept};
use sail_sparql::{Options, PreparedQuery, Repository};
use sail_tests::{fails, loaded, rows, try_rows};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const ORDERS: u64 = 20_000;

/// Orders, each with one of 2,000 buyers and one of 500 items. Buyers and makers have one of 5 countries.
fn shop() -> Repository {
    let orders =
        (0..ORDERS).map(|n| format!(":o{n} :buyer :b{} ; :item :i{} .", n % 2000, n % 499));
    let buyers = (0..2000).map(|n| format!(":b{n} :country :c{} ; :knows :b{} .", n % 5, n + 1));
    let items = (0..500).map(|n| format!(":i{n} :maker :m{n} . :m{n} :country :c{} .", n % 5));
    loaded(&String::from_iter(orders.chain(buyers).chain(items)))
}

/// The most solutions that any step of a query gives.
fn most_rows(query: PreparedQuery) -> u64 {
    query.plan().unwrap().operations.iter().map(|step| step.actual).max().unwrap()
}

#[test]
fn no_step_gives_many_more_solutions_than_are_needed() {
    let shop = shop();
    for (query, most) in [
        // Joining the two countries first would give 200,000.
        ("SELECT * { ?o :buyer/:country ?c ; :item/:maker/:country ?c }", ORDERS),
        ("SELECT * { { ?b :country [] } { ?i :maker [] } { ?o :buyer ?b ; :item ?i } }", ORDERS),
        ("SELECT * { ?o :buyer ?b . ?p :item ?i FILTER (?o = ?p) }", ORDERS),
        ("SELECT * { ?o :buyer ?b ; :item ?i FILTER (?b = :b7) }", 10),
        ("SELECT * { ?o :buyer ?b ; :item ?i FILTER (?b IN (:b7, :b8, :nobody)) }", 20),
        ("SELECT * { ?o :buyer ?b OPTIONAL { ?o :item ?i } FILTER (?o = :o1 || ?o = :o2) }", 2),
        ("SELECT * { :b1990 :knows+ ?b }", 10),
        ("SELECT * { ?b :knows* :b9 }", 10),
        ("SELECT * { ?b :knows [] FILTER EXISTS { ?o :buyer ?b MINUS { ?o :item :i1 } } }", ORDERS),
    ] {
        let found = most_rows(shop.prepare(query).unwrap());
        assert!(found <= most, "{found} in {query}");
    }
}

#[test]
fn a_bound_variable_is_planned_for_as_a_constant_is() {
    let query = shop().prepare("SELECT * { ?o :item ?i ; :buyer ?b OPTIONAL { ?i :maker ?m } }");
    let buyer = NamedNode::new("http://example.org/b7").unwrap();
    assert_eq!(most_rows(query.unwrap().bind("b", buyer)), 10);
}

#[test]
fn a_reader_who_wants_few_solutions_stops_the_work() {
    let shop = shop();
    for query in [
        "SELECT * { ?a :buyer [] . ?b :buyer [] . ?c :buyer [] } LIMIT 3",
        "SELECT DISTINCT ?b { [] :buyer ?b ; :item/:maker [] } LIMIT 3",
        "SELECT * { { ?a :buyer [] } UNION { ?a :item [] } OPTIONAL { ?a ?p ?o } } LIMIT 3",
        "ASK { ?a :buyer [] . ?b :item [] }",
    ] {
        let found = most_rows(shop.prepare(query).unwrap());
        assert!(found < ORDERS / 4, "{found} in {query}");
    }
}

#[test]
fn what_a_query_holds_counts_against_the_limit_on_memory() {
    let mut options = Options::default();
    options.max_memory = 4 << 20;
    let shop = shop().with_options(options);
    let pairs = "?a :knows [] . ?b :knows []";
    for query in [
        format!("SELECT * {{ {pairs} }} ORDER BY ?a ?b"),
        format!("SELECT (COUNT(*) AS ?n) {{ SELECT DISTINCT * {{ {pairs} }} }}"),
        format!("SELECT (COUNT(*) AS ?n) {{ {pairs} }} GROUP BY ?a ?b"),
        format!("SELECT (GROUP_CONCAT(?a) AS ?all) {{ {pairs} }}"),
        format!("SELECT (COUNT(DISTINCT CONCAT(STR(?a), STR(?b))) AS ?n) {{ {pairs} }}"),
        format!("SELECT * {{ ?a :country [] MINUS {{ SELECT * {{ {pairs} }} OFFSET 1 }} }}"),
        "SELECT (COUNT(*) AS ?n) { ?a :knows+ ?b }".to_owned(),
    ] {
        fails(try_rows(&shop, &query), ErrorKind::Limit, &["max-memory"]);
    }
    // These stream, and the failures have given back what they held.
    assert_eq!(rows(&shop, &format!("SELECT (COUNT(*) AS ?n) {{ {pairs} }}")), ["4000000"]);
    assert_eq!(rows(&shop, &format!("SELECT * {{ {pairs} }} ORDER BY ?b ?a LIMIT 1")), [":b0 :b0"]);
}

/// A layer that claims to have one statement, and counts those that are read.
struct Modest(Arc<dyn Snapshot>, Arc<AtomicUsize>);

impl Overlay for Modest {
    fn below(&self) -> &dyn Snapshot {
        &*self.0
    }

    fn scan(&self, scan: &Scan) -> sail_api::Result<Batches> {
        let read = Arc::clone(&self.1);
        Ok(self.0.scan(scan)?.retain(move |_| read.fetch_add(1, Ordering::Relaxed) < usize::MAX))
    }

    fn estimate(&self, _: &Scan) -> sail_api::Result<u64> {
        Ok(1)
    }
}

#[test]
fn an_estimate_that_is_far_too_low_does_not_have_everything_read() {
    let read = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&read);
    let modest = move |below| Ok(Arc::new(Modest(below, Arc::clone(&counter))) as _);
    let shop = Repository::new(intercept(Arc::clone(shop().sail()), modest));
    let query = "SELECT ?i { VALUES ?o { :o1 :o2 :o3 } OPTIONAL { ?o :item ?i } }";
    assert_eq!(rows(&shop, query), [":i1", ":i2", ":i3"]);
    assert!(read.load(Ordering::Relaxed) < ORDERS as usize / 4);
}
