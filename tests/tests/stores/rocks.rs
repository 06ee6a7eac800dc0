//! The store on disk: what it refuses, and what a crash leaves.

use crate::{commit_number, crashes, whole_commit};
use sail_api::{ErrorKind, Sail};
use sail_rocks::RocksStore;
use sail_sparql::{Options, Repository};
use sail_tests::{fails, rows, trig};
use std::io::{BufRead, BufReader};
use std::process::{Command, Stdio};

/// With a buffer of 200, every third commit is a bulk load.
fn size(number: usize) -> usize {
    if number.is_multiple_of(3) { 700 } else { 20 }
}

/// It runs itself again as the writer, which tells of each commit that has returned.
#[test]
fn a_killed_writer_leaves_every_commit_whole_or_absent() {
    if let Some(path) = std::env::var_os("SAIL_TEST_WRITER") {
        println!("\nstarted");
        let store = RocksStore::open_with_buffer(path, 200).unwrap();
        for number in (whole_commit(&store, size) + 1..).take(10_000) {
            commit_number(&store, number, size).unwrap();
            println!("{number}");
        }
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let mut known = 0;
    for (round, pause) in crashes(12, 400).enumerate() {
        let mut writer = Command::new(std::env::current_exe().unwrap());
        writer.args([
            "--exact",
            "rocks::a_killed_writer_leaves_every_commit_whole_or_absent",
            "--nocapture",
        ]);
        let mut writer =
            writer.env("SAIL_TEST_WRITER", folder.path()).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(writer.stdout.take().unwrap()).lines().map(Result::unwrap);
        lines.find(|line| line == "started").unwrap();
        // So that there is progress, however slow the machine is.
        if round % 2 == 1 {
            known = lines.next().unwrap().parse().unwrap();
        }
        std::thread::sleep(pause);
        assert!(writer.try_wait().unwrap().is_none(), "the writer has failed");
        writer.kill().and_then(|()| writer.wait()).unwrap();
        let returned = lines.filter_map(|line| line.parse().ok()).last().unwrap_or(known);
        known = whole_commit(&RocksStore::open(folder.path()).unwrap(), size);
        assert!(
            known == returned || known == returned + 1,
            "commit {returned} had returned, and the store has {known}"
        );
    }
    assert!(known >= 3, "no bulk load was reached");
}

#[test]
fn a_reader_and_a_backup_beside_a_writer_see_one_whole_commit() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    let store = RocksStore::open_with_buffer(folder.path().join("db"), 200).unwrap();
    std::thread::scope(|scope| {
        let writer =
            scope.spawn(|| (1..30).for_each(|number| commit_number(&store, number, size).unwrap()));
        for round in (0..).take_while(|round| *round < 2 || !writer.is_finished()) {
            let before = whole_commit(&store, size);
            let reader = RocksStore::open_read_only(&path).unwrap();
            let copy = folder.path().join(round.to_string());
            [&reader, &store][round % 2].backup(&copy).unwrap();
            assert!(
                whole_commit(&reader, size) >= before
                    && whole_commit(&RocksStore::open(copy).unwrap(), size) >= before
            );
            fails(reader.begin(), ErrorKind::Unsupported, &["read-only"]);
        }
    });
}

#[test]
fn what_cannot_be_opened_is_named_and_left_alone() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("db");
    let store = RocksStore::open(folder.path().join("db")).unwrap();
    commit_number(&store, 1, size).unwrap();
    fails(RocksStore::open(&path), ErrorKind::Storage, &["is locked"]);
    drop(store);

    fails(RocksStore::open(folder.path()), ErrorKind::Storage, &["is not a sail store"]);
    fails(RocksStore::open(path.join("FORMAT")), ErrorKind::Storage, &["is not a sail store"]);
    assert_eq!(std::fs::read_dir(folder.path()).unwrap().count(), 1);

    std::fs::write(path.join("FORMAT"), "sail-rocks 2\n").unwrap();
    fails(RocksStore::open(&path), ErrorKind::Storage, &["has format 2", "reads format 1"]);
    std::fs::write(path.join("FORMAT"), "sail-rocks 1\n").unwrap();
    assert_eq!(whole_commit(&RocksStore::open(&path).unwrap(), size), 1);
}

/// Scans, look-ups and terms come from the cache once they have been read, and from disk if it is small.
#[test]
fn what_is_cached_follows_commits_and_leaves_old_snapshots_alone() {
    for cache_memory in [0, 200_000, 1 << 30] {
        let folder = tempfile::tempdir().unwrap();
        let mut options = Options::default();
        options.cache_memory = cache_memory;
        let repository =
            Repository::new(RocksStore::open(folder.path()).unwrap()).with_options(options);
        let data = (0..3000).map(|n| format!(":s{n} :p {n} ; :q :s{} .", n % 100));
        repository.load(trig(&String::from_iter(data))).unwrap();
        let sum = "SELECT (SUM(?n) AS ?sum) { ?s :p ?n }";
        let joined = "SELECT (SUM(?n) AS ?sum) { ?s :q :s7 ; :p ?n }";
        let check = |all: u32, some: u32| {
            for _ in 0..2 {
                assert_eq!(rows(&repository, joined), [some.to_string()]);
                assert_eq!(rows(&repository, sum), [all.to_string()]);
            }
        };
        check(4_498_500, 43_710);
        let old = repository.sail().snapshot().unwrap();
        repository.update("INSERT DATA { :s7 :other 1 }").unwrap();
        check(4_498_500, 43_710);
        repository.update("DELETE DATA { :s7 :p 7 } ; INSERT DATA { :s107 :p 5000 }").unwrap();
        check(4_503_493, 48_703);
        let then = repository.prepare(sum).unwrap().run_on(old).unwrap().into_solutions().unwrap();
        assert_eq!(sail_tests::in_order(then).unwrap(), ["4498500"]);
        check(4_503_493, 48_703);
    }
}

/// It runs itself again as the process that compacts.
#[test]
fn compacting_reclaims_the_unused_terms_though_it_is_killed() {
    if let Some(path) = std::env::var_os("SAIL_TEST_COMPACT") {
        println!("\nstarted");
        RocksStore::compact(path).unwrap();
        return;
    }
    let folder = tempfile::tempdir().unwrap();
    let size = |_| 9000;
    let mut number = 0;
    let mut replace_all = || {
        number += 1;
        commit_number(&RocksStore::open(folder.path()).unwrap(), number, size).unwrap();
        number
    };
    replace_all();
    for pause in crashes(3, 150) {
        let latest = replace_all();
        let mut child = Command::new(std::env::current_exe().unwrap());
        child.args([
            "--exact",
            "rocks::compacting_reclaims_the_unused_terms_though_it_is_killed",
            "--nocapture",
        ]);
        let mut child =
            child.env("SAIL_TEST_COMPACT", folder.path()).stdout(Stdio::piped()).spawn().unwrap();
        let mut lines = BufReader::new(child.stdout.take().unwrap()).lines().map(Result::unwrap);
        lines.find(|line| line == "started").unwrap();
        std::thread::sleep(pause);
        child.kill().and_then(|()| child.wait()).unwrap();
        assert_eq!(whole_commit(&RocksStore::open_read_only(folder.path()).unwrap(), size), latest);
    }
    RocksStore::compact(folder.path()).unwrap();
    let latest = replace_all();
    // Each commit has its own subjects, and shares all other terms.
    assert_eq!([(); 2].map(|()| RocksStore::compact(folder.path()).unwrap()), [9000, 0]);

    let store = RocksStore::open(folder.path()).unwrap();
    assert_eq!(whole_commit(&store, size), latest);
    fails(RocksStore::compact(folder.path()), ErrorKind::Storage, &["is locked"]);
    fails(RocksStore::compact(folder.path().join("none")), ErrorKind::Storage, &["holds no store"]);
}
