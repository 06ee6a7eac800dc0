//! Changing the views of a store.

use crate::{Outcome, sail};

const STAFF: &str = "PREFIX : <http://example.org/>
    PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#>
    :hr { :ada :name 'Ada' ; :salary 'high' }
    :staff { :staff :title 'Staff' ; ng:contains :hr }";
const NAMES: &str = "CONSTRUCT { ?s :name ?o } FROM :hr { ?s :name ?o }";

struct Store(tempfile::TempDir);

impl Store {
    fn new() -> Self {
        let store = Self(tempfile::tempdir().unwrap());
        store.run(&["load", "-"], STAFF).ok();
        store
    }

    fn run(&self, args: &[&str], input: &str) -> Outcome {
        sail(&[args, &["--store", self.0.path().join("db").to_str().unwrap()]].concat(), input)
    }

    fn set(&self, text: &str) -> Outcome {
        let file = self.0.path().join("staff.rq");
        std::fs::write(&file, text).unwrap();
        self.run(&["view", "set", ":staff", file.to_str().unwrap()], "")
    }

    /// The names, salaries and titles that the view shows.
    fn shown(&self) -> String {
        let query = "SELECT ?o FROM :staff { ?s :name|:salary|:title ?o } ORDER BY ?o";
        let rows = self.run(&["query", "--format", "csv", query], "").ok();
        Vec::from_iter(rows.lines().skip(1)).join(" ")
    }
}

#[test]
fn a_view_is_set_and_dropped() {
    let store = Store::new();
    assert_eq!(store.shown(), "Ada Staff high");
    store.set(NAMES).ok();
    assert_eq!(store.shown(), "Ada Staff");
    assert_eq!(store.run(&["view", "list"], "").ok(), "http://example.org/staff\t1\n");
    assert_eq!(
        store.run(&["view", "show", ":staff"], "").ok(),
        format!("PREFIX : <http://example.org/>\n{NAMES}\n")
    );

    store.run(&["view", "drop", ":staff"], "").ok();
    assert_eq!(store.shown(), "Staff");
    assert_eq!(store.run(&["view", "list"], "").ok(), "");
    for command in ["show", "drop"] {
        store.run(&["view", command, ":staff"], "").fails(1, &["has no stored definition"]);
    }
}

#[test]
fn a_file_that_is_refused_leaves_the_old_definitions() {
    let store = Store::new();
    store.set("\nCONSTRUCT { ?s :name ?o } { ?s :name }").fails(1, &["staff.rq:2:"]);
    store.set("CONSTRUCT { :a :b ?c } { BIND(RAND() AS ?c) }").fails(1, &["staff.rq", "RAND"]);
    store.set("# nothing").fails(1, &["staff.rq", "no CONSTRUCT query"]);
    store.set("SELECT * {}").fails(1, &["staff.rq:1:"]);
    store.run(&["view", "set", ":staff", "-"], NAMES).fails(2, &["must end in .rq"]);
    assert_eq!(store.shown(), "Ada Staff high");
}

#[test]
fn what_is_shown_can_be_set() {
    let store = Store::new();
    let titles = "CONSTRUCT { ?s :title 'Dr' } FROM :hr { ?s :name ?o } ORDER BY ?o LIMIT 1 # one";
    let update = format!(
        r#"INSERT DATA {{ GRAPH :staff {{ :staff ng:definedBy "{titles}", "{NAMES}" }} }}"#
    );
    store.run(&["update", &update], "").ok();
    let text = store.run(&["view", "show", ":staff"], "").ok();
    store.run(&["view", "drop", ":staff"], "").ok();
    store.set(&text).ok();
    assert_eq!(store.run(&["view", "list"], "").ok(), "http://example.org/staff\t3\n");
    assert_eq!(store.shown(), "Ada Dr Staff high");
}

#[test]
fn a_definition_is_deleted_as_it_was_written_after_the_store_is_compacted() {
    let store = Store::new();
    let data = "DATA { GRAPH :staff { :staff ng:definedBy 'CONSTRUCT { :a :title 1 } {}' } }";
    store.run(&["update", &format!("INSERT {data}")], "").ok();
    assert_eq!(store.shown(), "1 Ada Staff high");
    store.run(&["compact"], "").ok();
    store.run(&["update", &format!("DELETE {data}")], "").ok();
    assert_eq!(store.shown(), "Ada Staff high");
}

#[test]
fn a_load_that_adds_a_definition_beside_others_warns() {
    let store = Store::new();
    assert!(!store.run(&["load", "-"], STAFF).err.contains("warning"));
    let edited = STAFF.replace("ng:contains :hr", &format!("ng:definedBy '{NAMES}'"));
    let added = store.run(&["load", "-"], &edited);
    assert!(added.err.contains("warning: :staff had definitions"), "{added:?}");
    assert_eq!(store.shown(), "Ada Staff high");
    assert!(!store.run(&["load", "--replace", "-"], &edited).err.contains("warning"));
    assert_eq!(store.shown(), "Ada Staff");
}
