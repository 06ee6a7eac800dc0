//! One database, shared.

use crate::{commit_number, crashes, whole_commit};
use sail_api::{Context, ErrorKind, Sail, SailExt, Scan, Watch};
use sail_networked::NetworkedLayer;
use sail_postgres::{PostgresOptions, PostgresStore};
use sail_sparql::Repository;
use sail_tests::servers::{Postgres, output};
use sail_tests::{fails, id, rows, trig};
use std::process::Command;
use std::time::Duration;

fn connect(url: &str, set: impl FnOnce(&mut PostgresOptions)) -> PostgresStore {
    let mut options = PostgresOptions::default();
    set(&mut options);
    PostgresStore::connect_with(url, options).unwrap()
}

fn sql(url: &str, text: &str) -> Vec<postgres::Row> {
    postgres::Client::connect(url, postgres::NoTls).unwrap().query(text, &[]).unwrap()
}

/// It runs itself again as the other process.
#[test]
fn two_processes_see_each_others_commits_in_their_views() {
    const REACHED: &str = "SELECT ?x { GRAPH :v { :a :reaches ?x } }";
    let open = |url: &str| {
        Repository::new(PostgresStore::connect(url).unwrap().with(NetworkedLayer::new()))
    };
    if let Ok(url) = std::env::var("SAIL_TEST_OTHER") {
        let other = open(&url);
        assert_eq!(rows(&other, REACHED), [":b"]);
        let mut watch =
            Watch::new(other.sail(), Scan::new(Context::named(id(other.sail(), "v")))).unwrap();
        other.update("INSERT DATA { GRAPH :in { :b :to :c } }").unwrap();
        (0..2).for_each(|_| _ = watch.next_within(Duration::from_secs(60)).unwrap().unwrap());
        return assert_eq!(rows(&other, REACHED), [":c", ":d"]);
    }
    let server = Postgres::shared();
    let url = server.database();
    let view = ":v { :v ng:definedBy 'CONSTRUCT { ?x :reaches ?y } FROM :in { ?x :to+ ?y }' }";
    let ours = open(&url);
    ours.load(trig(&format!("{view} :in {{ :a :to :b }}"))).unwrap();
    let mut watch =
        Watch::new(ours.sail(), Scan::new(Context::named(id(ours.sail(), "v")))).unwrap();
    // This term has an id here before the other process stores it.
    let c = id(ours.sail(), "c");
    let mut other = Command::new(std::env::current_exe().unwrap());
    other
        .args(["--exact", "postgres::two_processes_see_each_others_commits_in_their_views"])
        .env("SAIL_TEST_OTHER", &url);
    let other = std::thread::spawn(move || output(&mut other));

    let heard = watch.next_within(Duration::from_secs(60)).unwrap().unwrap();
    assert_eq!(Vec::from_iter(heard.changes.added.iter().map(|added| added.object)), [c, c]);
    assert_eq!(rows(&ours, REACHED), [":b", ":c"]);
    ours.update("DELETE DATA { GRAPH :in { :a :to :b } }; INSERT DATA { GRAPH :in { :a :to :c . :c :to :d } }").unwrap();
    assert!(other.join().unwrap().contains("1 passed"));
}

#[test]
fn a_server_stopped_in_mid_commit_leaves_every_commit_whole_or_absent() {
    let server = Postgres::new();
    let size = |_| 300;
    let mut known = 0;
    let store = connect(&server.database(), |options| options.patience = Duration::ZERO);
    let first = store.snapshot().unwrap();
    for pause in crashes(4, 300) {
        let returned = std::thread::scope(|scope| {
            let writer = scope.spawn(|| {
                (known + 1..known + 100_000)
                    .take_while(|number| commit_number(&store, *number, size).is_ok())
                    .last()
            });
            std::thread::sleep(pause);
            server.crash();
            writer.join().unwrap().unwrap_or(known)
        });
        fails(store.snapshot(), ErrorKind::Storage, &["PostgreSQL at 127.0.0.1"]);
        server.start();
        known = whole_commit(&store, size);
        assert!(
            known == returned || known == returned + 1,
            "commit {returned} had returned, and the store has {known}"
        );
    }
    assert!(known > 0 && first.graphs().unwrap().is_empty(), "a snapshot outlasts its connection");
}

#[test]
fn reads_go_to_the_replica_and_see_the_commits_of_their_own_process() {
    let primary = Postgres::new();
    let url = primary.database();
    let standby = primary.standby();
    let store = connect(&url, |options| options.replica = Some(standby.url("test0")));
    for number in 1..6 {
        commit_number(&store, number, |_| 50).unwrap();
        assert_eq!(whole_commit(&store, |_| 50), number);
    }
    primary.crash();
    assert_eq!(whole_commit(&store, |_| 50), 5);
}

#[test]
fn tls_needs_a_trusted_certificate_for_the_name() {
    let server = Postgres::shared();
    let plain = server.database();
    let url = plain.replace("sail@", "sail:secret@");
    let trusted = format!("verify-full&sslrootcert={}", server.certificate().display());
    let _store =
        PostgresStore::connect(&url.replace("127.0.0.1", "localhost").replace("disable", &trusted))
            .unwrap();
    assert!(!sql(&plain, "SELECT FROM pg_stat_ssl JOIN pg_stat_activity USING (pid) WHERE ssl AND datname = current_database()").is_empty());
    for refused in [
        url.replace("disable", &trusted),
        url.replace("127.0.0.1", "localhost").replace("disable", "verify-ca"),
        url.replace("127.0.0.1", "localhost").replace("disable", "verify-full"),
    ] {
        let error = PostgresStore::connect(&refused).err().unwrap().to_string();
        assert!(error.contains("certificate") && !error.contains("secret"), "{error}");
    }
    PostgresStore::connect(&url.replace("?sslmode=disable", "")).unwrap();
}

#[test]
fn a_snapshot_past_the_retention_period_fails_and_old_rows_go() {
    let server = Postgres::shared();
    let url = server.database();
    let store = connect(&url, |options| options.retention = Duration::ZERO);
    commit_number(&store, 1, |_| 10).unwrap();
    let old = store.snapshot().unwrap();
    (2..=16).for_each(|number| commit_number(&store, number, |_| 10).unwrap());
    fails(
        old.scan(&Scan::new(Context::EachNamed)).and_then(|found| found.into_vec()),
        ErrorKind::Storage,
        &["retention"],
    );
    assert_eq!((whole_commit(&store, |_| 10), sql(&url, "SELECT FROM sail.quads").len()), (16, 20));
}

#[test]
fn a_database_that_is_not_of_this_format_is_left_alone() {
    let server = Postgres::shared();
    let [newer, foreign] = [(); 2].map(|()| server.database());
    PostgresStore::connect(&newer).unwrap();
    sql(&newer, "UPDATE sail.state SET format = 2");
    fails(PostgresStore::connect(&newer), ErrorKind::Storage, &["has format 2"]);
    ["CREATE SCHEMA sail", "CREATE TABLE sail.boats ()"]
        .iter()
        .for_each(|text| _ = sql(&foreign, text));
    fails(PostgresStore::connect(&foreign), ErrorKind::Storage, &["is not a store"]);
}

#[test]
fn a_saved_stack_holds_for_every_process() {
    use sail_stack::{Access, Config, Part, Registry};

    let server = Postgres::shared();
    let mut plain = Config::default();
    plain.store = Some(Part::store_at(&server.database()));
    let layers = |config: &Config| Registry::new().open(config, Access::Write).unwrap().to_toml();
    assert_eq!(layers(&plain), "layers = [\"networked\"]\n");
    for name in ["rdfs", "owl-rl"] {
        let mut given = plain.clone();
        given.layers = Some(vec![Part::new(name)]);
        Registry::new().open(&given, Access::Write).unwrap().save().unwrap();
        assert_eq!(layers(&plain), format!("layers = [{name:?}]\n"));
    }
    Registry::new().forget(&plain).unwrap();
    assert_eq!(layers(&plain), "layers = [\"networked\"]\n");
}
