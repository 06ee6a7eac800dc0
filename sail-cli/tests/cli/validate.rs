//! `sail validate`. The manual has its tables and explanations.

use crate::{Outcome, sail};

const PREFIXES: &str = "PREFIX : <http://example.org/> PREFIX sh: <http://www.w3.org/ns/shacl#>";
const SHAPES: &str = ":S sh:targetClass :Person ; sh:path :name ; sh:minCount 1 .";

/// With some files of shapes, and the data on standard input.
fn validate(shapes: &[&str], data: &str, options: &[&str]) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let files = Vec::from_iter(shapes.iter().enumerate().map(|(number, text)| {
        let path = folder.path().join(format!("{number}.ttl"));
        std::fs::write(&path, format!("{PREFIXES} {text}")).unwrap();
        format!("--shapes={}", path.display())
    }));
    let files = Vec::from_iter(files.iter().map(String::as_str));
    sail(
        &[&["validate", "--data", "-"], &files[..], options].concat(),
        format!("{PREFIXES} {data}"),
    )
}

#[test]
fn the_exit_status_tells_whether_the_data_conforms() {
    assert!(validate(&[SHAPES], ":a a :Person ; :name 1 .", &[]).ok().contains("sh:conforms true"));
    let outcome = validate(&[SHAPES, ":S sh:severity sh:Warning ."], ":a a :Person .", &[]);
    assert!(
        outcome.out.contains("sh:focusNode :a") && outcome.out.contains("sh:Warning"),
        "{outcome:?}"
    );
    outcome.fails(1, &["does not conform: 1 result"]);
    validate(&[":S sh:targetNode :a ; sh:not :S ."], "", &[])
        .fails(1, &["it is undefined whether"]);
}

#[test]
fn the_report_comes_in_any_format_of_rdf() {
    for format in ["turtle", "trig", "nt", "nq", "rdfxml", "jsonld"] {
        let report = validate(&[SHAPES], ":a a :Person .", &["--format", format]).out;
        let query =
            format!("{PREFIXES} SELECT ?x {{ [] sh:conforms false ; sh:result/sh:focusNode ?x }}");
        let found = sail(&["query", "--data", "-", "--data-format", format, &query], report).ok();
        assert_eq!(found, "?x\n<http://example.org/a>\n");
    }
    validate(&[SHAPES], "", &["--format", "csv"]).fails(2, &["a format of RDF"]);
}

#[test]
fn each_graph_is_checked_by_itself_with_what_the_layers_derive() {
    let data = format!(
        ":shapes {{ {SHAPES} }} :g {{ :a :knows :b . :knows <http://www.w3.org/2000/01/rdf-schema#domain> :Person }} :h {{ :a :name 1 . :b a :Person }}"
    );
    let options =
        ["--shapes-graph", ":shapes", "--graph", ":g", "--graph", ":h", "--format", "table"];
    let headings = |more: &[&str]| {
        let out = validate(&[], &data, &[&options, more].concat()).out;
        Vec::from_iter(out.lines().filter(|line| line.starts_with(":S")).map(str::to_owned))
    };
    assert_eq!(headings(&[]), [":S in :h"]);
    assert_eq!(headings(&["--layers", "rhodf"]), [":S in :g", ":S in :h"]);
}

#[test]
fn a_check_of_nothing_does_not_pass_in_silence() {
    validate(&[SHAPES], ":g { :a a :Person }", &["--graph", ":G"]).fails(1, &["there is no graph"]);
    validate(&[], ":a a :Person .", &["--shapes-graph", ":shapes"])
        .fails(1, &["there is no graph"]);
    validate(&[SHAPES], ":g { :a a :Person }", &[])
        .fails(0, &["warning: the default graph is empty"]);
    validate(&[":a :p 1 ."], ":a a :Person .", &[]).fails(1, &["has no shape"]);
    validate(&[":S a sh:NodeShape ."], ":a a :Person .", &[])
        .fails(0, &["warning: no shape has a target"]);
    validate(&[":S sh:targetNode :a ; sh:js [] ."], "", &[])
        .fails(1, &["the shape :S", "SHACL-JS"]);
    validate(&[], "", &[]).fails(2, &["--shapes"]);
}
