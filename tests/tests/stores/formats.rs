//! What each format's first release stored still opens.
//!
//! The fixtures are `fixtures/data.trig`, loaded into a new store, and then with `UPDATE` run on it.
//! They are never made anew: a later format gets fixtures of its own.

use sail_api::{Sail, SailExt};
use sail_networked::NetworkedLayer;
use sail_postgres::PostgresStore;
use sail_sparql::{Repository, Source};
use sail_tests::servers::{Postgres, output};
use sail_tests::{networked, root, rows};

const UPDATE: &str = "DELETE DATA { :a :gone 1 }; CREATE GRAPH :empty";

fn check(store: impl Sail + 'static) {
    let stored = Repository::new(store.with(NetworkedLayer::new()));
    let expected = networked();
    expected.load(Source::file(root().join("tests/fixtures/data.trig"))).unwrap();
    expected.update(UPDATE).unwrap();
    for update in ["", "INSERT DATA { GRAPH :g { :new :p '007'^^xsd:int } }"] {
        [&stored, &expected].iter().for_each(|repository| _ = repository.update(update).unwrap());
        for query in [
            "SELECT * { ?s ?p ?o }",
            "SELECT * { GRAPH ?g { OPTIONAL { ?s ?p ?o } } }",
            "SELECT * { GRAPH ?g { ?s :p ?o } }",
            "SELECT * { GRAPH ?g { ?s ?p '007'^^xsd:int } }",
            "SELECT * { GRAPH :g { :b ?p ?o } }",
        ] {
            assert_eq!(rows(&stored, query), rows(&expected, query), "{query}");
            assert!(!rows(&stored, query).is_empty(), "{query}");
        }
    }
}

#[cfg(feature = "rocks")]
#[test]
fn rocks_format_1_opens() {
    let folder = tempfile::tempdir().unwrap();
    output(
        std::process::Command::new("cp")
            .arg("-R")
            .arg(root().join("tests/fixtures/rocks-1"))
            .arg(folder.path()),
    );
    check(sail_rocks::RocksStore::open(folder.path().join("rocks-1")).unwrap());
}

#[test]
fn postgres_format_1_opens() {
    let server = Postgres::shared();
    let url = server.database();
    let dump = std::fs::read_to_string(root().join("tests/fixtures/postgres-1.sql")).unwrap();
    output(server.program("psql").args(["-v", "ON_ERROR_STOP=1", "-c", &dump, &url]));
    check(PostgresStore::connect(&url).unwrap());
}
