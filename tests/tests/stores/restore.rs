//! A PostgreSQL database whose history changes under a running process.

use sail_api::{Context, ErrorKind, Sail, SailExt, Scan, Watch};
use sail_networked::NetworkedLayer;
use sail_postgres::PostgresStore;
use sail_sparql::Repository;
use sail_tests::servers::{Postgres, output};
use sail_tests::{fails, id, rows, short, trig};
use std::time::Duration;

const LIKES: &str = "SELECT ?who ?what { GRAPH :v { ?what :likedBy ?who } }";

fn open(url: &str) -> Repository {
    Repository::new(PostgresStore::connect(url).unwrap().with(NetworkedLayer::new()))
}

fn with_view(url: &str) -> Repository {
    let repository = open(url);
    let view = ":v { :v ng:definedBy 'CONSTRUCT { ?y :likedBy ?x } FROM :in { ?x :likes ?y }' }";
    repository.load(trig(view)).unwrap();
    repository
}

fn like(repository: &Repository, who: &str, what: &str) {
    repository.update(format!("INSERT DATA {{ GRAPH :in {{ {who} :likes {what} }} }}")).unwrap();
}

/// `lose` takes the database back to before the call of `meanwhile`.
fn goes_on_after(url: &str, lose: impl Fn(&dyn Fn()), writes_first: bool) {
    let ours = with_view(url);
    let before = std::sync::OnceLock::new();
    lose(&|| {
        like(&open(url), ":ann", ":milk");
        like(&ours, ":ann", ":tea");
        assert_eq!(rows(&ours, LIKES), [":ann :milk", ":ann :tea"]);
        let watch = Watch::new(ours.sail(), Scan::new(Context::EachNamed)).unwrap();
        let _ = before.set((ours.sail().snapshot().unwrap(), id(ours.sail(), "milk"), watch));
    });
    let (old, milk, mut watch) = before.into_inner().unwrap();
    // These get the numbers and the versions that were lost.
    let other = open(url);
    like(&other, ":ann", ":juice");
    like(&other, ":ann", ":coffee");

    let stored = Scan::new(Context::EachNamed).wanting(sail_api::Want::Explicit);
    fails(old.scan(&stored).and_then(|found| found.into_vec()), ErrorKind::Storage, &["database"]);
    if !writes_first {
        assert_eq!(rows(&ours, LIKES), [":ann :coffee", ":ann :juice"]);
    }
    like(&ours, ":bob", ":milk");
    for repository in [&ours, &other, &open(url)] {
        assert_eq!(rows(repository, LIKES), [":ann :coffee", ":ann :juice", ":bob :milk"]);
    }
    let now = ours.sail().snapshot().unwrap();
    assert!(now.version() > old.version());
    assert_eq!(short(now.dictionary().resolve(milk).unwrap().as_ref()), ":milk");
    assert_eq!(
        now.scan(&stored.matching([None, None, Some(milk)])).unwrap().into_vec().unwrap().len(),
        1
    );
    assert!(watch.next_within(Duration::from_secs(60)).is_none() && watch.has_ended());
}

#[test]
fn a_process_goes_on_after_a_restore() {
    let server = Postgres::shared();
    for writes_first in [false, true] {
        let url = server.database();
        let file = format!("dump-{writes_first}");
        let restore = |meanwhile: &dyn Fn()| {
            output(server.program("pg_dump").args(["--schema", "sail", "-Fc", "-f", &file, &url]));
            meanwhile();
            output(server.program("pg_restore").args([
                "--clean",
                "--single-transaction",
                "-d",
                &url,
                &file,
            ]));
        };
        goes_on_after(&url, restore, writes_first);
    }
}

#[test]
fn a_process_goes_on_after_a_failover_to_a_standby_that_lagged() {
    let server = Postgres::new();
    let url = server.database();
    let fail_over = |meanwhile: &dyn Fn()| {
        let copy = ["-D", "lagging", "-N", "-c", "fast", "-d", &url];
        output(server.program("pg_basebackup").args(copy));
        meanwhile();
        server.crash();
        output(server.program("mv").args(["data", "lost"]));
        output(server.program("mv").args(["lagging", "data"]));
        server.start();
    };
    goes_on_after(&url, fail_over, false);
}

#[test]
fn compacting_reclaims_terms_and_no_process_uses_them_again() {
    let server = Postgres::shared();
    let url = server.database();
    let ours = with_view(&url);
    like(&ours, ":ann", ":milk");
    like(&ours, ":ann", "<<( :a :b :c )>>");
    ours.update("CREATE GRAPH :empty").unwrap();
    assert_eq!(rows(&ours, LIKES), [":ann :milk"]);
    ours.update("DELETE DATA { GRAPH :in { :ann :likes :milk } }").unwrap();

    let store = PostgresStore::connect(&url).unwrap();
    assert_eq!([store.compact().unwrap(), store.compact().unwrap()], [1, 0]);
    like(&ours, ":bob", ":milk");
    for repository in [ours, open(&url)] {
        assert_eq!(rows(&repository, LIKES), [":bob :milk"]);
        assert_eq!(rows(&repository, "SELECT ?o FROM :in { :ann ?p ?o }"), ["<<( :a :b :c )>>"]);
        assert_eq!(rows(&repository, "SELECT ?g { GRAPH ?g {} }"), [":empty", ":in", ":v"]);
    }
}
