//! The Lehigh University Benchmark, against counts that other engines agree on.

use sail_sparql::Source;
use sail_sparql::rdf::NamedNode;
use sail_tests::{loaded, rows, shared};

#[test]
#[ignore = "needs the shared folder"]
fn the_views_derive_the_known_counts() {
    let (repository, data) = (loaded(""), NamedNode::new_unchecked("http://example.org/data"));
    repository.load(Source::file(shared("lubm/lubm10.nt.gz")).into_graph(data)).unwrap();
    repository.load(Source::file(shared("lubm/views.trig"))).unwrap();
    for (graph, predicate, count) in [
        (":units", ":within", "5843"),
        (":coauthors", ":wroteWith", "163256"),
        (":unadvised", ":needsAdvisorAt", "60311"),
        (":report", ":unadvised", "10"),
        (":report", ":within", "5843"),
    ] {
        let query = format!("SELECT (COUNT(*) AS ?n) {{ GRAPH {graph} {{ ?s {predicate} ?o }} }}");
        assert_eq!(rows(&repository, &query), [count], "{graph}");
    }
    assert_eq!(
        rows(&repository, "SELECT (SUM(?n) AS ?all) { GRAPH :report { ?u :unadvised ?n } }"),
        ["60311"]
    );
}
