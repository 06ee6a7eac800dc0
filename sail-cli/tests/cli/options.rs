//! Several files after one option, prefixed names in options, and the look of a table.

use crate::{Outcome, SAIL, sail};
use std::fs;
use std::process::Command;

const PREFIXES: &str = "PREFIX ex: <http://example.org/> PREFIX : <urn:x:> \
                        PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>\n";

#[test]
fn several_files_may_follow_one_data() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["a", "b", "c"] {
        fs::write(folder.path().join(format!("{name}.ttl")), format!("{PREFIXES} :{name} :p 1 ."))
            .unwrap();
    }
    fs::write(
        folder.path().join("r.rq"),
        format!("{PREFIXES} CONSTRUCT {{ ?s :q 2 }} {{ ?s :p 1 }}"),
    )
    .unwrap();
    let run = |args: &[&str]| Outcome::of(Command::new(SAIL).args(args).current_dir(&folder), b"");
    let all = ["--data", "a.ttl", "b.ttl", "c.ttl"];
    let rows = |args: &[&[&str]]| {
        run(&args.concat()).ok().lines().filter(|it| it.contains("urn:x:")).count()
    };
    assert_eq!(rows(&[&["query"], &all, &["SELECT * { ?s ?p ?o }"]]), 3);
    assert_eq!(rows(&[&["query", "SELECT * { ?s ?p ?o }"], &all]), 3);
    assert_eq!(rows(&[&["run", "--format", "nquads"], &all, &["r.rq"]]), 3);
    assert_eq!(rows(&[&["run", "--format", "nquads", "--data", "a.ttl", "r.rq"]]), 1);
    run(&[&["explain"][..], &all, &[":c", ":p", "1"]].concat()).ok();
    run(&["dump", "--data", "a.ttl", "absent.ttl"]).fails(2, &["absent.ttl"]);
}

#[test]
fn options_take_the_prefixes_of_the_files() {
    let data = format!("{PREFIXES} ex:schema {{ :Cat rdfs:subClassOf :Pet }} :g {{ :tom a :Cat }}");
    let ask = ["query", "--layers", "rhodf", "--data", "-", "ASK FROM :g { :tom a :Pet }"];
    assert_eq!(sail(&[&ask[..], &["--schema", "ex:schema"]].concat(), &data).ok(), "true\n");
    assert_eq!(sail(&ask, &data).ok(), "false\n");

    let named =
        |name: &str, data: &str| sail(&["dump", "--format", "nquads", "--named", name, "-"], data);
    let triple = format!("{PREFIXES} :a :b :c .");
    for (name, iri) in [
        ("ex:g", "http://example.org/g"),
        (":g", "urn:x:g"),
        ("<ex:g>", "ex:g"),
        ("tag:g", "tag:g"),
    ] {
        assert_eq!(named(name, &triple).ok(), format!("<urn:x:a> <urn:x:b> <urn:x:c> <{iri}> .\n"));
    }
    named(":g", "<urn:a> <urn:b> 1 .").fails(1, &["\":g\"", "known prefix"]);
    assert!(named("xe:g", &triple).err.contains("no prefix xe: is known"));
    named("g", &triple).fails(2, &["prefixed name"]);
}

#[test]
fn a_table_fits_its_width_and_ends_with_a_count() {
    let query = format!(
        "SELECT * {{ VALUES (?n ?text) {{ (1 'start{}end') (2 'short') }} }}",
        "長".repeat(40)
    );
    let table = |columns: &str| {
        let mut command = Command::new(SAIL);
        Outcome::of(
            command.args(["query", "--format", "table", &query]).env("COLUMNS", columns),
            b"",
        )
        .ok()
    };
    let narrow = "?n  ?text\n--  --------------------------\n1   \"start長長長…長長長長end\"\n2   \"short\"\n\
                  (2 rows, shortened to fit)\n";
    assert_eq!(table("30"), narrow);
    let wide = table("200");
    assert!(wide.contains(&"長".repeat(40)) && wide.ends_with("\n(2 rows)\n"), "{wide}");
}
