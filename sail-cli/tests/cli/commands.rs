//! Options, formats and exit statuses.

use crate::{SAIL, sail};
use std::process::{Command, Stdio};

const GAME: &str = "PREFIX : <urn:> PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#>
    :v { :a :move :b . :c :move :c . :d a :Won .
         :v ng:definedBy 'CONSTRUCT { ?x a :Won } { ?x :move ?y MINUS { ?y a :Won } }' }";
const WON: &str = "SELECT ?x { GRAPH :v { ?x a :Won } } ORDER BY ?x";

#[test]
fn a_query_reads_true_explicit_or_undefined_statements() {
    let won = |flags: &[&str]| sail(&[&["query", WON, "--data", "-"], flags].concat(), GAME).ok();
    assert_eq!(won(&[]), "?x\n<urn:a>\n<urn:d>\n");
    assert_eq!(won(&["--explicit"]), "?x\n<urn:d>\n");
    assert_eq!(won(&["--layers", "none"]), "?x\n<urn:d>\n");
    assert_eq!(won(&["--undefined"]), "?x\n<urn:c>\n");
}

#[test]
fn each_result_format_is_written() {
    for (format, part) in [
        ("table", "?x\n--\n:a\n"),
        ("csv", "x\r\nurn:a\r\n"),
        ("json", r#"{"x":{"type":"uri","value":"urn:a"}}"#),
        ("xml", "<uri>urn:a</uri>"),
    ] {
        let out = sail(&["query", WON, "--data", "-", "--format", format], GAME).ok();
        assert!(out.contains(part) && out.ends_with('\n'), "{out}");
    }
}

#[test]
fn a_dump_of_what_is_stored_loads_as_the_same_views() {
    let stored = sail(&["dump", "--data", "-", "--explicit", "--format", "nquads"], GAME).ok();
    assert_eq!(stored.lines().count(), 4);
    let view = sail(
        &["dump", "--data", "-", "--data-format", "nq", "--graph", "urn:v", "--format", "nt"],
        stored,
    )
    .ok();
    assert_eq!(view.lines().count(), 5);
}

#[test]
fn check_tells_the_class_and_draws_negation() {
    let listed = sail(&["check", "--data", "-"], GAME).ok();
    assert!(listed.contains("class: general") && listed.contains(":v (negated)"), "{listed}");
    let drawn = sail(&["check", "--data", "-", "--format", "dot"], GAME).ok();
    assert!(drawn.contains(r#"":v" -> ":v" [style=dashed, label=negated];"#), "{drawn}");
}

#[test]
fn an_error_has_status_1_and_wrong_usage_2() {
    sail(&["query", "ASK {}", "--data", "missing.ttl"], "").fails(1, &["missing.ttl"]);
    sail(&["query", "ASK {"], "").fails(1, &["query:1:6"]);
    sail(&["dump", "--data", "-"], "\n <urn:a> oops").fails(1, &["standard input:2:10"]);
    sail(&["query"], "").fails(2, &["TEXT"]);
    sail(&["query", "ASK {}", "--layers", "owl"], "").fails(2, &["owl", "networked"]);
    sail(&["query", "ASK {}", "--format", "turtle"], "").fails(2, &["no triples"]);
    sail(&["query", "--file", "-", "--data", "-"], "").fails(2, &["only once"]);
}

#[test]
fn a_closed_pipe_ends_the_command_quietly() {
    let numbers = String::from_iter((0..100).map(|n| format!("{n} ")));
    let query = format!(
        "SELECT * {{ VALUES ?a {{ {numbers} }} VALUES ?b {{ {numbers} }} VALUES ?c {{ {numbers} }} }}"
    );
    let mut child = Command::new(SAIL)
        .args(["query", &query])
        .stdout(Stdio::piped())
        .stderr(Stdio::piped())
        .spawn()
        .unwrap();
    drop(child.stdout.take());
    let output = child.wait_with_output().unwrap();
    assert_eq!((output.status.code(), output.stderr), (Some(0), Vec::new()));
}

#[test]
fn an_update_without_a_store_prints_the_data() {
    let out =
        sail(&["update", "DELETE WHERE { GRAPH :v { ?a :move ?b } }", "--data", "-"], GAME).ok();
    assert!(out.contains(":d a :Won") && !out.contains(":move :b"), "{out}");
    sail(&["load", "-"], "").fails(2, &["--store"]);
}

#[test]
fn a_stack_file_names_what_is_unknown_and_what_is_known() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("stack.toml");
    std::fs::write(folder.path().join("game.trig"), GAME).unwrap();
    let with = |text: &str| {
        std::fs::write(&path, text).unwrap();
        sail(&["query", WON, "--stack", path.to_str().unwrap()], "")
    };
    assert_eq!(
        with("data = ['game.trig']\nlayers = ['rhodf', 'networked']").ok(),
        "?x\n<urn:a>\n<urn:d>\n"
    );
    with("\nlayer = []").fails(1, &["stack.toml:2:1", "`layer`", "`layers`"]);
    with("layers = ['owl']").fails(1, &["\"owl\"", "owl-rl"]);
    with("layers = [{ type = 'rdfs', fast = true }]").fails(1, &["rdfs", "`fast`"]);
    with("store.type = 'disk'").fails(1, &["\"disk\"", "memory, postgres, remote, rocks"]);
    with("limits.max-memory = 'lots'").fails(1, &["lots", "512M"]);
}

#[cfg(not(feature = "rocks"))]
#[test]
fn a_folder_without_the_feature_says_how_to_get_it() {
    sail(&["query", "ASK {}", "--store", "db"], "").fails(1, &["--features rocks"]);
}

#[test]
fn programs_are_checked_and_explained_in_their_own_terms() {
    let run = |name: &str, text: &str, args: &[&str]| {
        crate::files::with_files(&[(name, text.as_bytes())], &[args, &["--rules", name]].concat())
    };
    run("p.fas", "p(a).\n:- p(X).", &["check"])
        .fails(1, &["p.fas:2:1 is violated, by <urn:fas:a>"]);
    let closure = "ex := 'urn:x:'.\n@ex:g { ex:a[ex:p -> ex:b[ex:p -> ex:c]]. }
        FORALL M @closed(M) {
          FORALL X, Y X[ex:p -> Y] <- X[ex:p -> Y]@M.
          FORALL X, Y, Z X[ex:p -> Z] <- X[ex:p -> Y] AND Y[ex:p -> Z].
        }
        FORALL X, Y X[ex:p -> Y] <- X[ex:p -> Y]@closed(ex:g).";
    assert!(run("p.triple", closure, &["check"]).ok().contains("class: monotonic"));
    let proof = run("p.triple", closure, &["explain", "ex:a", "ex:p", "ex:c"]).ok();
    assert!(
        ["ex:a ex:p ex:c  [by the program in p.triple: line 7", "with line 5"]
            .iter()
            .all(|part| proof.contains(part)),
        "{proof}"
    );
    assert!(run("p.triple", closure, &["dump", "--graph", "ex:g"]).ok().contains("ex:b ex:p ex:c"));
    let warnings = run("p.fas", "", &["query", "ASK {}", "--schema", "urn:typo"]).err;
    assert!(
        warnings.contains("no schema graph <urn:typo>") && warnings.contains("without a regime"),
        "{warnings}"
    );
    sail(&["check", "--layers", "<urn:typo>"], "").fails(1, &["is no ruleset"]);
}

#[test]
fn the_default_graph_can_be_the_union() {
    let data = "<urn:a> <urn:p> 1 . <urn:g> { <urn:a> <urn:p> 1, 2 }";
    let run = |command, text| sail(&[command, text, "--data", "-", "--union-default-graph"], data);
    assert_eq!(run("query", "SELECT (SUM(?o) AS ?sum) { ?s ?p ?o }").ok(), "?sum\n3\n");
    let left = run("update", "DELETE WHERE { ?s ?p 1 }").ok();
    assert!(left.contains('2') && !left.contains('1'), "{left}");
}

#[test]
fn an_update_and_a_query_that_are_mixed_up_are_named() {
    sail(&["query", "PREFIX : <urn:> insert { :a :b ?c } WHERE { SELECT * {} }"], "")
        .fails(1, &["query:1:17: insert starts an update, not a query"]);
    sail(&["update", "SELECT * {}"], "").fails(1, &["SELECT starts a query, not an update"]);
    sail(&["query", "SELECT * { DELETE }"], "").fails(1, &["syntax error"]);
}

#[test]
fn an_error_shows_its_line_with_a_caret() {
    let shown = |args: &[&str]| {
        let outcome = sail(args, "");
        assert_eq!(outcome.status, Some(1), "{outcome:?}");
        Vec::from_iter(outcome.err.lines().skip(1)).join("\n")
    };
    assert_eq!(
        shown(&["query", "ASK {\n\t?s ?p '日本' no:way }"]),
        "   ?s ?p '日本' no:way }\n                ^"
    );

    let folder = tempfile::tempdir().unwrap();
    let file = |name: &str, text: &[u8]| {
        let path = folder.path().join(name);
        std::fs::write(&path, text).unwrap();
        path.to_str().unwrap().to_owned()
    };
    let far = " ".repeat(100);
    let long = file("long.ttl", format!("\r\n<urn:a> <urn:p>{far}oops{far}.\r\n").as_bytes());
    assert_eq!(
        shown(&["dump", "--data", &long]),
        format!("  ...{}oops{}...\n{}^", &far[..36], &far[..32], &far[..41])
    );
    let wide = Vec::from_iter("\u{FEFF}oops .".encode_utf16().flat_map(u16::to_le_bytes));
    assert_eq!(shown(&["dump", "--data", &file("wide.ttl", &wide)]), "");
    let stack = file("stack.toml", b"store = postgres://me:secret@db/");
    assert!(!shown(&["dump", "--stack", &stack]).contains("secret"));
}
