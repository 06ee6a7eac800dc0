//! The rules of networked graphs, in the order of `docs/views.md`.

use sail_api::{Context, Error, ErrorKind, Sail, Want};
use sail_memory::MemoryStore;
use sail_networked::{Class, NetworkedLayer};
use sail_sparql::{Repository, SailExt};
use sail_tests::{fails, id, in_order, loaded, networked, rows, trig, try_rows, watching};

/// A graph `:v` with some statements and one definition.
fn view(data: &str, query: &str) -> String {
    format!(":v {{ {data} :v ng:definedBy '''{query}''' }}")
}

const MARKED: &str = "SELECT ?x { GRAPH :v { ?x a :Marked } }";

#[test]
fn a_definition_counts_only_inside_its_own_graph() {
    let repository = loaded(
        ":in { :a a :Marked . :v ng:contains :in } :v ng:contains :in . :v { :other ng:contains :in }",
    );
    assert_eq!(rows(&repository, MARKED), [""; 0]);
    repository.update("INSERT DATA { GRAPH :v { :v ng:contains :in } }").unwrap();
    assert_eq!(rows(&repository, MARKED), [":a"]);
}

#[test]
fn a_derived_definition_counts_for_as_long_as_it_is_derived() {
    let data = view(":v :wants :in .", "CONSTRUCT { :v ng:contains ?g } { :v :wants ?g }");
    let repository = loaded(&format!("{data} :in {{ :a a :Marked }}"));
    assert_eq!(rows(&repository, MARKED), [":a"]);
    repository.update("DELETE WHERE { GRAPH :v { :v :wants ?g } }").unwrap();
    assert_eq!(rows(&repository, MARKED), [""; 0]);
}

#[test]
fn a_definition_reads_its_own_graph_unless_it_has_a_dataset_clause() {
    let marked = |clause: &str, pattern: &str| {
        let data =
            view(":own :p 1 .", &format!("CONSTRUCT {{ ?x a :Marked }} {clause} {{ {pattern} }}"));
        rows(&loaded(&format!(":default :p 1 . :g {{ :g :p 1 }} :h {{ :h :p 1 }} {data}")), MARKED)
    };
    assert_eq!(marked("", "?x :p 1"), [":own"]);
    assert_eq!(marked("", "GRAPH ?any { ?x :p 1 }"), [":g", ":h", ":own"]);
    assert_eq!(marked("FROM :g FROM :missing", "?x :p 1"), [":g"]);
    assert_eq!(marked("FROM :g", "GRAPH ?any { ?x :p 1 }"), [""; 0]);
    assert_eq!(marked("FROM NAMED :h", "{ ?x :p 1 } UNION { GRAPH ?any { ?x :p 1 } }"), [":h"]);
}

#[test]
fn prefixes_are_written_into_a_definition_once() {
    let repository = loaded("PREFIX a: <urn:store:> PREFIX b: <urn:store:>");
    let definition = view("", "CONSTRUCT { a:x b:y 'c:z' } {}  # d:w");
    repository
        .load(trig(&format!("PREFIX a: <urn:file:> {definition} PREFIX a: <urn:later:>")))
        .unwrap();
    let stored =
        r#""PREFIX a: <urn:file:>\nPREFIX b: <urn:store:>\nCONSTRUCT { a:x b:y 'c:z' } {}  # d:w""#;
    let all = "SELECT ?s ?o { GRAPH :v { ?s ?p ?o } }";
    let expected = [format!(":v {stored}"), r#"<urn:file:x> "c:z""#.to_owned()];
    assert_eq!(rows(&repository, all), expected);

    let mut transaction = repository.sail().begin().unwrap();
    transaction.set_namespace("b", Some("urn:changed:")).unwrap();
    transaction.commit().unwrap();
    repository
        .update(format!("INSERT DATA {{ GRAPH :v {{ :v ng:definedBy {stored} }} }}"))
        .unwrap();
    assert_eq!(rows(&repository, all), expected);
}

#[test]
fn each_way_of_negating_gives_the_well_founded_model() {
    for negation in [
        "FILTER NOT EXISTS { ?y a :Marked }",
        "MINUS { ?y a :Marked }",
        "OPTIONAL { ?y a ?c FILTER (?c = :Marked) } FILTER (!BOUND(?c))",
        "OPTIONAL { ?y a ?c } FILTER (COALESCE(?c, :none) = :none)",
    ] {
        let moves = ":a :move :b . :b :move :c . :d :move :e . :e :move :d .";
        let repository = loaded(&view(
            moves,
            &format!("CONSTRUCT {{ ?x a :Marked }} {{ ?x :move ?y {negation} }}"),
        ));
        assert_eq!(rows(&repository, MARKED), [":b"], "{negation}");
        let query =
            repository.prepare(format!("{MARKED} ORDER BY ?x")).unwrap().want(Want::Undefined);
        assert_eq!(in_order(query.run().unwrap().into_solutions().unwrap()).unwrap(), [":d", ":e"]);
    }
}

#[test]
fn an_optional_that_nothing_tests_is_monotonic() {
    let query = "CONSTRUCT { ?x a :Marked . ?x :tag ?t } { ?y :next ?x OPTIONAL { ?y :tag ?t } }";
    let store = MemoryStore::new();
    let repository = Repository::new(store.clone().with(NetworkedLayer::new()));
    repository.load(trig(&view(":a :next :b ; :tag 1 . :b :next :a .", query))).unwrap();
    assert_eq!(rows(&repository, "SELECT * { GRAPH :v { ?x :tag ?t } }"), [":a 1", ":b 1"]);
    let report = NetworkedLayer::new().check(store.snapshot().unwrap()).unwrap();
    assert_eq!(report.views[0].class, Class::Monotonic);
}

#[test]
fn an_aggregate_may_read_other_predicates_and_classes_of_its_own_graph() {
    let count =
        "CONSTRUCT { :v :cats ?n . :v a :Counted } { SELECT (COUNT(*) AS ?n) { ?x a :Cat } }";
    let repository = loaded(&view(":tom a :Cat . :kit a :Cat .", count));
    assert_eq!(rows(&repository, "SELECT ?n { GRAPH :v { :v :cats ?n } }"), ["2"]);

    let closing = view("", "CONSTRUCT { ?x a :Cat } { ?x a :Counted }");
    fails(
        repository.load(trig(&closing)),
        ErrorKind::Refused,
        &["aggregate", "Cat> in", "Counted> in"],
    );
    let limited = view("", "CONSTRUCT { ?y :p ?x } { SELECT * { ?x :p ?y } LIMIT 1 }");
    fails(repository.load(trig(&limited)), ErrorKind::Refused, &["LIMIT", "cycle"]);
}

#[test]
fn a_recursive_minimum_is_refused_with_the_name_of_a_recipe_in_the_manual() {
    let shortest = "CONSTRUCT { ?y :distance ?least } {
        SELECT ?y (MIN(?d + 1) AS ?least) { ?x :distance ?d ; :road ?y } GROUP BY ?y }";
    let refused = networked().load(trig(&view("", shortest)));
    fails(refused, ErrorKind::Refused, &["aggregate", "\"Shortest paths\" in docs/views.md"]);
    let manual = std::fs::read_to_string(sail_tests::root().join("docs/views.md")).unwrap();
    assert!(manual.contains("\n## Shortest paths\n"));
}

#[test]
fn an_aggregate_sees_only_true_statements() {
    let game = "CONSTRUCT { ?x a :Won } { ?x :move ?y FILTER NOT EXISTS { ?y a :Won } }";
    let count = "CONSTRUCT { :v :won ?n } { SELECT (COUNT(*) AS ?n) { ?x a :Won } }";
    let repository = loaded(&(view(":a :move :b . :c :move :c .", game) + &view("", count)));
    assert_eq!(rows(&repository, "SELECT ?n { GRAPH :v { :v :won ?n } }"), ["1"]);
}

#[test]
fn a_blank_node_depends_only_on_the_definition_and_its_bindings() {
    let data = view(":a a :Cat . :b a :Cat .", "CONSTRUCT { ?x :bowl [] } { ?x a :Cat }");
    let labels = |repository: Repository| -> Vec<String> {
        let found =
            repository.select("SELECT ?n { GRAPH :v { ?x :bowl ?n } } ORDER BY ?x").unwrap();
        found.map(|row| row.unwrap()["n"].to_string()).collect()
    };
    let first = labels(loaded(&data));
    assert!(first.len() == 2 && first[0] != first[1]);
    assert_eq!(labels(loaded(&format!(":b :gets :other, :ids . {data}"))), first);
}

#[test]
fn value_creation_in_a_cycle_needs_a_proof_or_a_depth() {
    let counting = view(
        ":a :n 0 .",
        "CONSTRUCT { :a :n ?m } { :a :n ?n FILTER (?n < 5) BIND (?n + 1 AS ?m) }",
    );
    fails(
        networked().load(trig(&counting)),
        ErrorKind::Refused,
        &["not proven to end", "option max-depth"],
    );
    let count = |depth| {
        let repository =
            Repository::new(MemoryStore::new().with(NetworkedLayer::new().max_depth(depth)));
        repository.load(trig(&counting)).unwrap();
        try_rows(&repository, "SELECT (COUNT(*) AS ?n) { GRAPH :v { :a :n ?any } }")
    };
    assert_eq!(count(5).unwrap(), ["6"]);
    fails(count(4), ErrorKind::Limit, &["maximum depth", "4"]);

    // A new node never knows itself, so it makes no other.
    let repository =
        loaded(&view(":a :knows :a .", "CONSTRUCT { ?x :knows [ :knows ?x ] } { ?x :knows ?x }"));
    assert_eq!(
        rows(&repository, "SELECT * { GRAPH :v { ?x :knows ?y } }"),
        [":a :a", ":a _", "_ :a"]
    );
}

#[test]
fn a_function_whose_value_varies_is_refused() {
    for function in ["RAND", "NOW", "UUID", "STRUUID"] {
        let query = format!("CONSTRUCT {{ :a :p ?x }}\n{{ BIND ({function}() AS ?x) }}");
        fails(
            networked().load(trig(&view("", &query))),
            ErrorKind::Refused,
            &[function, "input:3:9"],
        );
    }
}

#[test]
fn a_refused_definition_fails_the_whole_commit() {
    let repository = loaded(":a :p 1 .");
    let data = format!(":b :p 2 .\n{}", view("", "CONSTRUCT { ?x :p 1 }\n  WHERE { ?x ?y }"));
    fails(
        repository.load(trig(&data)),
        ErrorKind::Refused,
        &["input:4:17", "<http://example.org/v>", "line 2, column 17"],
    );
    let update = "INSERT DATA { :c :p 3 GRAPH :v { :v ng:definedBy 'ASK {}' } }";
    fails(repository.update(update), ErrorKind::Refused, &["not a CONSTRUCT"]);
    assert_eq!(
        rows(&repository, "SELECT ?s { { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } } }"),
        [":a"]
    );
}

#[test]
fn a_broken_definition_that_is_stored_fails_only_what_depends_on_it() {
    let store = MemoryStore::new();
    let data =
        view(":a a :Marked .", "CONSTRUCT oops") + ":w { :w ng:contains :v } :ok { :a :p 1 }";
    Repository::new(store.clone()).load(trig(&data)).unwrap();
    let repository = Repository::new(store.with(NetworkedLayer::new()));
    fails(
        try_rows(&repository, "SELECT * { GRAPH :w { ?x a ?c } }"),
        ErrorKind::Refused,
        &["example.org/v>"],
    );
    repository.update("INSERT DATA { GRAPH :u { :u ng:contains :ok } }").unwrap();
    assert_eq!(rows(&repository, "SELECT ?x { GRAPH :u { ?x :p 1 } }"), [":a"]);
    repository.update("DELETE WHERE { GRAPH :v { :v ng:definedBy ?query } }").unwrap();
    assert_eq!(rows(&repository, "SELECT ?x { GRAPH :w { ?x a ?c } }"), [":a"]);
}

#[test]
fn deleting_a_derived_statement_changes_nothing() {
    let repository = loaded(":in { :a a :Marked } :v { :v ng:contains :in }");
    let before = repository.sail().snapshot().unwrap().version();
    assert_eq!(
        Some(repository.update("DELETE WHERE { GRAPH :v { ?x a :Marked } }").unwrap()),
        before
    );
    assert_eq!(rows(&repository, MARKED), [":a"]);
}

#[test]
fn a_read_evaluates_only_what_it_depends_on() {
    let store = MemoryStore::new();
    let poisoned = Context::named(id(&store, "poisoned"));
    let watch =
        watching(move |scan| match scan.context == poisoned && scan.pattern.subject.is_none() {
            true => Err(Error::new(ErrorKind::Storage, "the disk is on fire")),
            false => Ok(()),
        });
    let repository = Repository::new(store.with(watch).with(NetworkedLayer::new()));
    let fine = view(":a :p 1 .", "CONSTRUCT { ?x a :Marked } { ?x :p 1 }");
    let other = view("", "CONSTRUCT { ?x a :Other } FROM :poisoned { ?x :p 1 }");
    repository.load(trig(&format!("{fine} {other} :w {{ :w ng:contains :poisoned }}"))).unwrap();
    assert_eq!(rows(&repository, MARKED), [":a"]);
    fails(
        try_rows(&repository, "SELECT * { GRAPH :v { ?x a :Other } }"),
        ErrorKind::Storage,
        &["on fire"],
    );
}

#[test]
fn a_loaded_definition_may_use_the_predeclared_prefixes() {
    let repository = sail_tests::networked();
    let quads = r#"<urn:v> <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#definedBy> "CONSTRUCT { <urn:a> a owl:Thing } {}" <urn:v> ."#;
    repository.load(sail_sparql::Source::text(quads, sail_sparql::RdfFormat::NQuads)).unwrap();
    assert_eq!(rows(&repository, "SELECT ?c FROM <urn:v> { ?x a ?c }"), ["owl:Thing"]);
}

#[test]
fn a_definition_is_deleted_by_the_text_that_it_was_written_with() {
    let [first, second] =
        [":a", ":b"].map(|node| format!("CONSTRUCT {{ {node} a :Marked ; a owl:Thing }} {{}}"));
    let both = view(&format!(":v ng:definedBy '{first}' ."), &second);
    let data = |query: &str| format!("DATA {{ GRAPH {} }}", view("", query));
    let template = format!("DELETE {{ GRAPH {} }} WHERE {{}}", view("", &first));
    for delete in [format!("DELETE {}", data(&first)), template] {
        let repository = loaded(&both);
        // The end of a definition is another text.
        repository.update(format!("DELETE {}", data(&first["CONSTRUCT".len()..]))).unwrap();
        assert_eq!(rows(&repository, MARKED), [":a", ":b"]);
        repository.update(delete.as_str()).unwrap();
        assert_eq!(rows(&repository, MARKED), [":b"]);
        // The `WHERE` between them has the first completed before it is deleted.
        let read = "DELETE WHERE { :no :such ?thing }";
        repository.update(format!("INSERT {} ; {read} ; {delete}", data(&first))).unwrap();
        assert_eq!(rows(&repository, MARKED), [":b"]);
    }
}
