//! Each likely mistake in a view gets one warning, and a correct view none.

use crate::{Outcome, root, sail};
use std::fs;

const DATA: &str = r#"PREFIX : <http://example.org/> PREFIX other: <http://example.com/>
PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
:staff { :ada a :Engineer ; :name "Ada" ; :salary 9 . :Engineer rdfs:subClassOf :Person }
:hide { :ada :optedOut true }
:ada :phone 1 .
"#;

/// Checks the data and one more line, which is the sixth of its file.
fn check(flags: &[&str], line: &str) -> Outcome {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("f.trig");
    fs::write(&file, format!("{DATA}{line}")).unwrap();
    let mut outcome = sail(&[&["check", "--data", file.to_str().unwrap()], flags].concat(), "");
    outcome.err = outcome.err.replace(file.to_str().unwrap(), "f");
    outcome
}

fn view(query: &str) -> String {
    format!(":v {{ :v ng:definedBy \"CONSTRUCT {query}\" }}")
}

fn warnings(outcome: &Outcome) -> Vec<&str> {
    outcome.err.lines().filter_map(|line| line.strip_prefix("warning: ")).collect()
}

#[test]
fn each_mistake_is_placed_and_has_its_likely_fix() {
    let named = |body: &str| view(&format!("{{ ?x :n ?n }} {body}"));
    let in_staff = |more: &str| named(&format!("FROM :staff {{ ?x :name ?n {more} }}"));
    let misspelt = |predicate: &str| format!(":v {{ :v {predicate} \"CONSTRUCT {{}} {{}}\" }}");
    for (line, culprit, fix) in [
        (
            named("FROM :staf { ?x :name ?n }"),
            ":staf",
            "no graph :staf, so it reads as empty; did you mean :staff?",
        ),
        (named("{ GRAPH :Staff { ?x :name ?n } }"), ":Staff", "did you mean :staff?"),
        (in_staff("; :salry ?s"), ":salry", "predicate :salry in :staff; did you mean :salary?"),
        (in_staff("; other:salary ?s"), "other:salary", "did you mean :salary?"),
        (in_staff("; a :Enginer"), ":Enginer", "class :Enginer in :staff; did you mean :Engineer?"),
        (in_staff("; a :Person"), ":Person", "put a regime such as rdfs before networked"),
        (in_staff("; :name/:zzz ?z"), ":zzz", "predicate :zzz in :staff"),
        (
            named("FROM :staff { ?x ?p ?n FILTER (?p != :salry) }"),
            ":salry",
            "did you mean :salary?",
        ),
        (named("FROM :staff { ?x !:salry ?n }"), ":salry", "did you mean :salary?"),
        (named("FROM :staff { VALUES ?p { :nmae } ?x ?p ?n }"), ":nmae", "did you mean :name?"),
        (in_staff("; a/rdfs:subClassOf* :Enginer"), ":Enginer", "did you mean :Engineer?"),
        (in_staff("FILTER (?pay > 5)"), "?pay", "nothing binds ?pay"),
        (view("FROM :staff WHERE { ?x :nmae ?n }"), ":nmae", "did you mean :name?"),
        (
            named("{ ?x ?p ?n FILTER (?p != :salary) }").replace(":v ng", ":v rdfs:label 'v' ; ng"),
            ":salary",
            "add FROM :staff",
        ),
        (named("{ ?x ?p ?n }"), "CONSTRUCT", "add FROM"),
        (in_staff("; :phone ?p"), ":phone", "it is in the default graph"),
        (in_staff("MINUS { ?x :salry ?s }"), ":salry", "did you mean :salary?"),
        (in_staff("FILTER NOT EXISTS { ?x :optedOut true }"), ":optedOut", "it is in :hide"),
        (
            in_staff("FILTER NOT EXISTS { GRAPH :hide { ?x ?p ?o } }"),
            ":hide",
            "add FROM NAMED :hide",
        ),
        (in_staff("GRAPH ?g { ?x ?p ?o }"), "?g", "add FROM NAMED"),
        (named("FROM NAMED :staff { ?x :name ?n }"), "CONSTRUCT", "add FROM"),
        (named("{ ?x :name ?n ; :salary ?s }"), ":name", "add FROM :staff"),
        (view("WHERE { ?x :name ?n }"), ":name", "add FROM :staff"),
        (view("WHERE { ?s ?p ?o }"), "CONSTRUCT", "add FROM"),
        (view("{ ?x :n ?nmae } FROM :staff { ?x :name ?name }"), "?nmae", "did you mean ?name?"),
        (
            view("{ ?x :n ?s } FROM :staff { ?x :name ?n MINUS { ?x :salary ?s } }"),
            "?s",
            "nothing binds ?s",
        ),
        (misspelt("ng:definedby"), "CONSTRUCT", "did you mean ng:definedBy?"),
        (
            misspelt("<https://isweb.uni-koblenz.de/ontologies/2006/11/ng#definedBy>"),
            "CONSTRUCT",
            "ng: is <http://",
        ),
        (misspelt("rdfs:isDefinedBy"), "CONSTRUCT", "did you mean ng:definedBy"),
        (
            ":w { :v ng:definedBy \"CONSTRUCT {} {}\" }".into(),
            "CONSTRUCT",
            "not in the graph that it is about",
        ),
    ] {
        let outcome = check(&[], &line);
        let place = format!("f:6:{}: ", line.find(culprit).unwrap() + 1);
        let found = warnings(&outcome);
        assert!(
            found.len() == 1 && found[0].starts_with(&place) && found[0].contains(fix),
            "{line}: {place} {found:#?}"
        );
        outcome.ok();
        check(&["--strict"], &line).fails(1, &["warnings: 1"]);
    }
}

#[test]
fn mistakes_without_a_place_name_their_graph() {
    let contains = check(&[], ":v { :v ng:contains :stuff }");
    let absent = "f: in a definition of :v: there is no graph :stuff, so it reads as empty; did you mean :staff?";
    assert_eq!(warnings(&contains), [absent]);
    let unread =
        check(&["--layers", "rdfs"], ":v { :v ng:contains :staff } :w { :w ng:contains :v }");
    let why = "the definitions of :v and 1 more have no effect, since the layers do not include \
               networked: add it to --layers";
    assert_eq!(warnings(&unread), [why]);
}

#[test]
fn correct_views_get_no_warning_even_while_they_are_empty() {
    let unmet = view("{ ?x a :Rich } FROM :staff { ?x :salary ?s FILTER (?s > 99) }");
    let through = format!(
        "{unmet} :w {{ :w ng:contains :v }} :z {{ :z ng:definedBy 'CONSTRUCT FROM :w WHERE {{ ?x a :Rich }}' }}"
    );
    for (layers, line) in [
        ("networked", through),
        (
            "networked",
            view("{ ?x :n ?n } FROM :staff { ?x :name|rdfs:label ?n OPTIONAL { ?x :name2 ?m } }"),
        ),
        ("networked", view("{ ?x a :P } FROM :staff { ?x a/rdfs:subClassOf* :Person }")),
        (
            "networked",
            view(
                "{ ?c :n ?n } FROM :staff { SELECT ?c (COUNT(*) AS ?n) { ?x a ?c } GROUP BY ?c HAVING (COUNT(?x) > 0) }",
            ),
        ),
        (
            "networked",
            view(
                "{ ?x :n ?n } FROM :staff { ?x :name ?n OPTIONAL { ?x :fax ?f } MINUS { ?x :left ?y } }",
            ),
        ),
        (
            "networked",
            view(
                "{ ?x :n ?n } FROM :staff FROM NAMED :hide { ?x :name ?n FILTER NOT EXISTS { GRAPH :hide { ?x :optedOut true } } }",
            ),
        ),
        (
            "networked",
            view("{ ?a :r ?b } { { GRAPH :staff { ?a :name ?b } } UNION { ?a :r ?m . ?m :r ?b } }"),
        ),
        ("networked", view("{ ?x :n ?c } { GRAPH ?g { ?x a/:broader* ?c } }")),
        (
            "networked",
            view(
                "{ [] :n ?n } FROM { CONSTRUCT { ?x :m ?n } FROM :staff { ?x :name ?n } } { ?x :m ?n }",
            ),
        ),
        ("networked", ":v { :v rdfs:isDefinedBy :staff ; rdfs:label 'v' }".into()),
        ("rdfs,networked", view("{ ?x a :P } FROM :staff { ?x a :Person, rdfs:Resource }")),
        ("networked+rhodf", view("{ ?x a :P } FROM :staff { ?x a :Person }")),
    ] {
        let outcome = check(&["--strict", "--layers", layers], &line);
        assert_eq!(outcome.err, "", "{line}");
        outcome.ok();
    }
    sail(&["check", "--strict", "--data", "examples"], "").ok();
}

#[test]
#[ignore = "needs the public test material"]
fn the_views_of_lubm_get_no_warning() {
    let lubm =
        root().join(std::env::var_os("SAIL_SHARED").unwrap_or("../shared".into())).join("lubm");
    let path = |name: &str| lubm.join(name).to_str().unwrap().to_owned();
    let (data, views) = (path("lubm1.nt.gz"), path("views.trig"));
    sail(&["check", "--strict", "--named", "v:data", &data, "--data", &views], "").ok();
}

#[test]
fn a_regime_above_the_views_gives_them_nothing() {
    let persons = view("{ ?x a :P } FROM :staff { ?x a :Person }");
    check(&["--strict", "--layers", "networked,rdfs"], &persons).fails(1, &["before networked"]);
}
