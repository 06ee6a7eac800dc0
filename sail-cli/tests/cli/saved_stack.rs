//! `sail stack`, and what a write says that it has done.

use crate::{Outcome, SAIL};
use std::fs;
use std::process::Command;

const DATA: &str = "PREFIX : <urn:x:> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
    :schema { :Cat rdfs:subClassOf :Pet } :g { :tom a :Cat } :ann :parent :bob .";
const IS_PET: &str = "ASK FROM :g { :tom a :Pet }";
const IS_CHILD: &str = "ASK { :bob :child :ann }";

struct Folder(tempfile::TempDir);

impl Folder {
    fn new() -> Self {
        let folder = tempfile::tempdir().unwrap();
        fs::write(folder.path().join("data.trig"), DATA).unwrap();
        let rule = "@prefix : <urn:x:> . { ?a :parent ?b } => { ?b :child ?a } .";
        fs::write(folder.path().join("rules.n3"), rule).unwrap();
        Self(folder)
    }

    /// Runs a command of some words and one more argument on the store `db`.
    fn sail(&self, words: &str, last: Option<&str>) -> Outcome {
        let store = if words.contains("--store") { &[][..] } else { &["--store", "db"] };
        let mut command = Command::new(SAIL);
        Outcome::of(command.args(words.split(' ')).args(last).args(store).current_dir(&self.0), b"")
    }

    fn asks(&self, options: &str) -> [bool; 2] {
        let words = format!("query{options}");
        [IS_PET, IS_CHILD].map(|query| self.sail(&words, Some(query)).ok() == "true\n")
    }
}

#[test]
fn a_saved_stack_holds_until_options_say_otherwise() {
    let folder = Folder::new();
    assert!(folder.sail("load data.trig --layers rhodf", None).err.contains("sail stack --save"));
    assert_eq!(folder.asks(""), [false, false]);
    assert_eq!(folder.sail("stack", None).ok(), "layers = [\"networked\"]\n");

    let save =
        "stack --save --layers rhodf,networked --schema :schema --rules rules.n3 --max-depth 7";
    let saved = "layers = [\"rhodf\", \"networked\"]\nschema = [\"urn:x:schema\"]\nrules = [\"rules.n3\"]\nmax-depth = 7\n";
    assert_eq!(folder.sail(save, None).ok(), saved);
    fs::remove_file(folder.0.path().join("rules.n3")).unwrap();
    assert_eq!(folder.sail("stack", None).ok(), saved);
    assert_eq!(folder.asks(""), [true, true]);
    assert_eq!(folder.asks(" --layers networked"), [false, true]);
    assert_eq!(folder.asks(" --layers rhodf"), [true, false]);
    assert_eq!(folder.asks(" --schema :g"), [false, true]);
    assert!(!folder.sail("load data.trig --layers rhodf", None).err.contains("--save"));

    folder.sail("backup copy", None).ok();
    folder.sail("compact", None).ok();
    assert_eq!([folder.asks(" --store copy"), folder.asks("")], [[true, true]; 2]);

    assert_eq!(folder.sail("stack --save --max-depth 8", None).ok(), saved.replace('7', "8"));
    folder.sail("stack --save --rules absent.n3", None).fails(1, &["absent.n3"]);
    assert_eq!(folder.asks(""), [true, true]);
    folder.sail("stack --forget", None).ok();
    assert_eq!(folder.asks(""), [false, false]);
}

#[test]
fn a_program_that_is_run_joins_the_saved_ones() {
    let folder = Folder::new();
    folder.sail("stack --save --rules rules.n3", None).ok();
    folder.sail("load data.trig", None).ok();
    let rule = "PREFIX : <urn:x:> CONSTRUCT { ?a a :Parent } { ?a :child ?b }";
    fs::write(folder.0.path().join("more.rq"), rule).unwrap();
    assert!(folder.sail("run more.rq", None).ok().contains(":Parent"));
}

#[test]
fn a_write_counts_what_it_has_changed() {
    let folder = Folder::new();
    assert_eq!(folder.sail("load data.trig", None).err, "added 3 statements, removed 0\n");
    assert_eq!(folder.sail("load data.trig", None).err, "added 0 statements, removed 0\n");
    let update = "DELETE WHERE { GRAPH ?g { ?s ?p ?o } } ; INSERT DATA { :a :b :c . GRAPH :g { :tom a :Cat } }";
    assert_eq!(folder.sail("update", Some(update)).err, "added 1 statement, removed 1\n");

    // These are more than a store remembers of a commit.
    let numbers = |from: u32| {
        String::from_iter((from..from + 70_000).map(|n| format!("<urn:s> <urn:p> {n} .\n")))
    };
    let load = |from, words| {
        fs::write(folder.0.path().join("many.ttl"), numbers(from)).unwrap();
        folder.sail(words, None).err
    };
    assert_eq!(load(0, "load many.ttl --graph :many"), "added 70000 statements, removed 0\n");
    assert_eq!(load(10, "load many.ttl --graph :many"), "added 10 statements, removed 0\n");
    assert_eq!(
        load(5, "load many.ttl --graph :many --replace"),
        "added 0 statements, removed 10\n"
    );
}

#[test]
fn a_view_that_is_set_or_loaded_is_warned_of_in_its_file() {
    let folder = Folder::new();
    folder.sail("view drop :v", None).fails(1, &["holds no store"]);
    folder.sail("load data.trig", None).ok();
    let set = |text: &str| {
        fs::write(folder.0.path().join("v.rq"), text).unwrap();
        folder.sail("view set :v v.rq", None)
    };
    let told = set(":v ng:contains :g .\nCONSTRUCT { ?x a :X }\nFROM :g { ?x a :Cta }").err;
    let expected = "note: <urn:x:v> is a new view\nwarning: v.rq:3:16: in a definition of :v: nothing stores or derives the class :Cta in :g; \
        did you mean :Cat?\n  FROM :g { ?x a :Cta }\n                 ^\nadded 2 statements, removed 0\n";
    assert_eq!(told, expected);
    folder.sail("check --strict", None).fails(1, &[":Cta", "line 3, column 16 of its text"]);
    set("SELECT * { ?s ?p ?o }").fails(1, &["v.rq:1:1", "only a CONSTRUCT"]);

    set("PREFIX a: <urn:a:>\nCONSTRUCT { a:a a:b 1 } {}\nCONSTRUCT { a:a a:b 2 } {}").ok();
    let shown = folder.sail("view show :v", None).ok();
    assert_eq!(set(&shown).err, "added 0 statements, removed 0\n");
}
