//! The commands on a store in a folder.

use crate::{Outcome, SAIL, sail};
use std::process::Command;

const COUNT: &str = "SELECT (COUNT(*) AS ?n) { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }";

fn count(store: &str) -> String {
    sail(&["query", COUNT, "--store", store, "--format", "csv"], "")
        .ok()
        .lines()
        .last()
        .unwrap()
        .to_owned()
}

#[test]
fn load_update_backup_and_compact() {
    let folder = tempfile::tempdir().unwrap();
    let [db, copy] =
        ["db", "copy"].map(|name| folder.path().join(name).to_str().unwrap().to_owned());
    sail(&["query", COUNT, "--store", &db], "").fails(1, &["holds no store"]);
    sail(&["load", "--store", &db, "examples/institute.trig"], "").ok();
    assert_eq!(count(&db), "21");

    sail(
        &["load", "--store", &db, "--graph", "urn:g", "examples/institute.trig", "-"],
        "<urn:a> <urn:p> 1 . oops",
    )
    .fails(1, &["standard input:1:21"]);
    sail(&["backup", "--store", &db, &copy], "").ok();
    sail(&["backup", "--store", &db, &copy], "").fails(1, &["in the way"]);
    sail(&["update", "--store", &db, "DELETE WHERE { GRAPH ?lab { ?who :leftIn ?year } }"], "")
        .ok();
    assert_eq!([count(&db), count(&copy)], ["22", "21"]);

    assert!(sail(&["compact", "--store", &db], "").err.starts_with("terms reclaimed: "));
    assert_eq!(sail(&["compact", "--store", &db], "").err, "terms reclaimed: 0\n");
    assert_eq!(count(&db), "22");
}

/// A limit on the size of files fails writes as a full disk does, and needs no mount.
#[test]
fn a_write_that_does_not_fit_fails_and_loses_nothing() {
    let folder = tempfile::tempdir().unwrap();
    let db = folder.path().to_str().unwrap();
    sail(&["load", "--store", db, "-"], "<urn:a> <urn:p> 1 .").ok();
    let large = String::from_iter((0..20_000).map(|n| format!("<urn:s{n}> <urn:p> {n} .\n")));
    let mut limited = Command::new("sh");
    limited.args([
        "-c",
        "trap '' XFSZ; ulimit -f 200; exec \"$0\" load --store \"$1\" -",
        SAIL,
        db,
    ]);
    Outcome::of(&mut limited, large.as_bytes())
        .fails(1, &["cannot write to the store", "File too large"]);
    assert_eq!(count(db), "1");
    sail(&["load", "--store", db, "-"], large).ok();
    assert_eq!(count(db), "20001");
}

#[test]
fn ctrl_c_ends_a_load_and_leaves_the_store_whole() {
    use std::io::Write;
    use std::os::unix::process::ExitStatusExt;

    let folder = tempfile::tempdir().unwrap();
    let db = folder.path().to_str().unwrap();
    sail(&["load", "--store", db, "-"], "<urn:a> <urn:p> 1 .").ok();
    // A shell has what it runs in the background ignore the signal, and that is inherited.
    let mut load = Command::new("env");
    load.args(["--default-signal=INT", SAIL, "load", "--store", db, "-"]);
    let mut load = load.stdin(std::process::Stdio::piped()).spawn().unwrap();
    // The pipe holds little, so most of this has been read, and more is waited for.
    let mut input = load.stdin.take().unwrap();
    (0..100_000).for_each(|n| writeln!(input, "<urn:s{n}> <urn:p> {n} .").unwrap());
    assert!(
        Command::new("sh")
            .args(["-c", &format!("kill -INT {}", load.id())])
            .status()
            .unwrap()
            .success()
    );
    assert_eq!(load.wait().unwrap().signal(), Some(2));
    assert_eq!(count(db), "1");
    sail(&["load", "--store", db, "-"], "<urn:a> <urn:p> 2 .").ok();
    assert_eq!(count(db), "2");
}

/// What a store holds, as sorted N-Quads.
fn stored(store: &str) -> Vec<String> {
    let dump = sail(&["dump", "--explicit", "--format", "nquads", "--store", store], "").ok();
    let mut lines = Vec::from_iter(dump.lines().map(str::to_owned));
    lines.sort_unstable();
    lines
}

#[test]
fn load_puts_a_named_file_into_its_graph() {
    let folder = tempfile::tempdir().unwrap();
    let db = folder.path().to_str().unwrap();
    sail(&["load", "--store", db, "--named", "urn:g", "-"], "<urn:a> <urn:p> <urn:b> .").ok();
    assert_eq!(stored(db), ["<urn:a> <urn:p> <urn:b> <urn:g> ."]);
    sail(&["load", "--store", db, "--named", "urn:g", "-", "-"], "").fails(2, &["only once"]);
    sail(&["dump", "--store", db, "--named", "urn:g", "-"], "").fails(2, &["use sail load"]);
}

#[test]
fn load_replaces_the_graphs_that_the_files_name_and_no_others() {
    let folder = tempfile::tempdir().unwrap();
    let db = folder.path().to_str().unwrap();
    let load = |options: &[&str], data: &str| {
        sail(&[&["load", "--store", db, "-"], options].concat(), format!("PREFIX : <u:> {data}"))
    };
    load(&[], ":a :p :d . :g { :a :p :old, :kept } :h { :a :p :h }").ok();
    let before = stored(db);
    load(&["--replace"], ":g { :a :p :new } oops").fails(1, &["standard input:1:"]);
    assert_eq!(stored(db), before);

    load(&["--replace"], ":g { :a :p :kept } :i { :a :p :i } :g { :a :p :new }").ok();
    let [default, h, i, kept, new] = ["d>", "h> <u:h>", "i> <u:i>", "kept> <u:g>", "new> <u:g>"]
        .map(|end| format!("<u:a> <u:p> <u:{end} ."));
    assert_eq!(stored(db), [&*default, &h, &i, &kept, &new]);
    load(&["--replace", "--graph", "u:g"], "").ok();
    load(&["--replace"], ":a :p :e").fails(1, &["standard input:1:"]);
    load(&["--replace"], ":a :p :e .").ok();
    assert_eq!(stored(db), ["<u:a> <u:p> <u:e> .", &h, &i]);
}
