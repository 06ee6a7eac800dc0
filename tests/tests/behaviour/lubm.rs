//! The Lehigh University Benchmark and schema.org, against counts that other engines agree on.

use sail_memory::MemoryStore;
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::rdf::NamedNode;
use sail_sparql::{Repository, SailExt, Source, Sparql};
use sail_tests::{loaded, rows, shared};

#[test]
#[ignore = "needs the shared folder"]
fn the_views_derive_the_known_counts() {
    let repository = loaded("");
    let data = NamedNode::new_unchecked("http://example.org/data");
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

#[test]
#[ignore = "needs the shared folder"]
fn the_queries_give_the_known_counts() {
    let table = std::fs::read_to_string(shared("lubm/expected.tsv")).unwrap();
    let lines: Vec<Vec<&str>> = table.lines().map(|line| line.split('\t').collect()).collect();
    assert_eq!((lines.len(), lines[0].len()), (7, 16));
    for runs in lines[1..].chunk_by(|a, b| a[0] == b[0]) {
        let store = MemoryStore::new();
        for file in ["univ-bench.owl", &format!("{}.nt.gz", runs[0][0])] {
            Repository::new(store.clone()).load(Source::file(shared("lubm").join(file))).unwrap();
        }
        for run in runs {
            let repository = match Profile::ALL.iter().find(|profile| profile.name() == run[1]) {
                Some(profile) => Repository::new(store.clone().with(InferenceLayer::new(*profile))),
                None => Repository::new(store.clone()),
            };
            for (query, count) in lines[0].iter().zip(run).skip(2) {
                let solutions = repository
                    .select(Sparql::file(shared(&format!("lubm/queries/{query}.rq"))).unwrap())
                    .unwrap();
                assert_eq!(
                    solutions.map(Result::unwrap).count().to_string(),
                    *count,
                    "{query} on {} under {}",
                    run[0],
                    run[1]
                );
            }
        }
    }
}

#[test]
#[ignore = "needs the shared folder"]
fn schema_org_has_the_known_closure() {
    let file = std::fs::read_dir(shared("real"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .find(|path| path.to_string_lossy().contains("schema"));
    let repository = loaded("").with_regime("rhodf", Profile::RhoDf);
    repository.load(Source::file(file.unwrap())).unwrap();
    assert_eq!(rows(&repository, "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"), ["17949"]);
    assert_eq!(
        rows(&repository, "SELECT (COUNT(*) AS ?n) USING RULESET rhodf { ?s ?p ?o }"),
        ["22031"]
    );
}
