//! Queries, updates and transactions.

use sail_api::rdf::{Literal, NamedNode, Term};
use sail_api::{Error, ErrorKind};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_sparql::{Functions, RdfFormat, Repository, SailExt, Source, UpdateParameters};
use sail_tests::{fails, id, in_order, loaded, rows, trig, try_rows, watching};
use sparesults::{QueryResultsFormat as Format, QueryResultsSerializer};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// A repository with some TriG, and the number of scans that have reached its store.
fn counting(data: &str) -> (Repository, Arc<AtomicUsize>) {
    let scans = Arc::new(AtomicUsize::new(0));
    let counter = Arc::clone(&scans);
    let watch = watching(move |_| {
        counter.fetch_add(1, Ordering::Relaxed);
        Ok(())
    });
    let repository = Repository::new(MemoryStore::new().with(watch));
    repository.load(trig(data)).unwrap();
    (repository, scans)
}

#[test]
fn a_term_comes_back_as_it_went_in() {
    let repository = loaded(r#":a :p "007"^^xsd:int . :b :p 7 ."#);
    let query = "SELECT ?o (STR(?o) AS ?s) (DATATYPE(?o) AS ?t) (?o + 1 AS ?n) { :a :p ?o }";
    assert_eq!(rows(&repository, query), [r#""007"^^xsd:int "007" xsd:int 8"#]);
    assert_eq!(rows(&repository, "SELECT ?s { ?s :p 7 }"), [":b"]);
    assert_eq!(rows(&repository, "SELECT ?s { ?s :p ?o FILTER (?o = 7) }"), [":a", ":b"]);
}

#[test]
fn the_columns_of_select_star_are_in_the_order_of_the_text() {
    let solutions =
        loaded("").select("SELECT DISTINCT * { ?who :likes ?a ; ?b ?who } LIMIT 1").unwrap();
    assert_eq!(Vec::from_iter(solutions.variables().iter().map(|v| v.as_str())), ["who", "a", "b"]);
}

#[test]
fn an_exists_does_not_see_the_other_side_of_a_join() {
    let repository = loaded(":a :p :b . :a :q :c . :a :r :d .");
    let query = "SELECT ?y { { ?x :p ?y BIND (1 AS ?n) } { ?x :r :d FILTER EXISTS { ?x :q ?y } } }";
    assert_eq!(rows(&repository, query), [":b"]);
}

#[test]
fn a_bound_value_stays_a_value() {
    let repository = loaded(r#":a :name "x" . [] :name '" } UNION { ?who ?p ?o } #' ."#);
    let query = repository.prepare("SELECT ?who { ?who :name ?name }").unwrap();
    let run = |value: &str| {
        in_order(query.clone().bind("?name", Literal::from(value)).run()?.into_solutions()?)
    };
    assert_eq!(run("x").unwrap(), [":a"]);
    assert_eq!(run(r#"" } UNION { ?who ?p ?o } #"#).unwrap(), ["_"]);
    fails(query.bind("nome", Literal::from(1)).run(), ErrorKind::Invalid, &["?nome"]);
}

#[test]
fn a_custom_function_works_in_queries_and_views() {
    let functions =
        Functions::new().with(NamedNode::new_unchecked("urn:twice"), |args| match args {
            [Term::Literal(text)] => Some(Literal::from(text.value().repeat(2)).into()),
            _ => None,
        });
    let stack = MemoryStore::new().with(NetworkedLayer::new().functions(functions.clone()));
    let repository = Repository::new(stack).with_functions(functions);
    let data = ":v { :a :p 01 . :v ng:definedBy 'CONSTRUCT { :a :q ?y } { :a :p ?x BIND (<urn:twice>(?x) AS ?y) }' }";
    repository.load(trig(data)).unwrap();
    assert_eq!(
        rows(&repository, "SELECT (<urn:twice>(?y) AS ?z) { GRAPH :v { :a :q ?y } }"),
        [r#""01010101""#]
    );
    fails(
        try_rows(&repository, "SELECT (<urn:thrice>(1) AS ?z) {}"),
        ErrorKind::Unsupported,
        &["urn:thrice"],
    );
    fails(
        repository.load(trig(&data.replace("twice", "thrice"))),
        ErrorKind::Refused,
        &["urn:thrice"],
    );
}

#[test]
fn results_stream_from_one_snapshot() {
    let (repository, scans) =
        counting(&String::from_iter((0..5000).map(|n| format!(":s{n} :p {n} ; :q {n} ."))));
    let mut solutions = repository.select("SELECT * { ?s :p ?o OPTIONAL { ?s :q ?n } }").unwrap();
    solutions.next().unwrap().unwrap();
    assert!(scans.load(Ordering::Relaxed) < 100);
    repository.update("CLEAR ALL").unwrap();
    assert_eq!(solutions.filter(|row| row.as_ref().unwrap().get("n").is_some()).count(), 4999);
}

#[test]
fn a_join_starts_from_its_rarest_pattern() {
    let common = String::from_iter((0..500).map(|n| format!(":s{n} :common {n} .")));
    for pattern in ["?s :common ?o . ?s :rare ?r", "?s :rare ?r . ?s :common ?o"] {
        let (repository, scans) = counting(&format!("{common} :s7 :rare 0 ."));
        assert_eq!(rows(&repository, &format!("SELECT ?o {{ {pattern} }} LIMIT 5")), ["7"]);
        assert_eq!(scans.load(Ordering::Relaxed), 2, "{pattern}");
    }
}

#[test]
fn a_storage_error_fails_the_query_wherever_it_occurs() {
    let store = MemoryStore::new();
    let broken = id(&store, "broken");
    let repository = Repository::new(store.with(watching(move |scan| {
        match scan.pattern.predicate == Some(broken) {
            true => Err(Error::new(ErrorKind::Storage, "the disk is on fire")),
            false => Ok(()),
        }
    })));
    repository.load(trig(":a :p 1 ; :broken 1 .")).unwrap();
    for part in [
        "FILTER NOT EXISTS { ?s :broken ?x }",
        "FILTER (true && COALESCE(EXISTS { ?s :broken ?x }, true))",
        "MINUS { ?s :broken ?x }",
        "OPTIONAL { ?s :broken ?x }",
        "{ SELECT (COUNT(*) AS ?n) { ?a :broken+ ?b } }",
    ] {
        fails(
            try_rows(&repository, &format!("SELECT * {{ ?s :p ?o {part} }}")),
            ErrorKind::Storage,
            &["on fire"],
        );
        fails(
            repository.update(format!("DELETE {{ ?s :p ?o }} WHERE {{ ?s :p ?o {part} }}")),
            ErrorKind::Storage,
            &[],
        );
    }
    assert_eq!(rows(&repository, "SELECT ?s { ?s :p 1 }"), [":a"]);
}

#[test]
fn a_transaction_reads_what_is_derived_from_its_writes() {
    let repository = loaded(":v { :v ng:contains :in }");
    let query = "ASK { GRAPH :v { :a :p 1 } }";
    let mut transaction = repository.begin().unwrap();
    transaction.update("INSERT DATA { GRAPH :in { :a :p 1 } }").unwrap();
    assert!(transaction.query(query).unwrap().into_boolean().unwrap());
    assert!(!repository.ask(query).unwrap());
    drop(transaction);
    assert!(!repository.ask(query).unwrap());
}

#[test]
fn a_write_that_fails_half_way_cannot_be_committed() {
    let repository = loaded("");
    let mut transaction = repository.begin().unwrap();
    fails(
        transaction.update("INSERT DATA { :a :p 1 }; DROP GRAPH :missing"),
        ErrorKind::Invalid,
        &["missing"],
    );
    fails(transaction.commit(), ErrorKind::Invalid, &["a write in it failed"]);
    assert!(!repository.ask("ASK { ?s ?p ?o }").unwrap());
}

#[test]
fn a_subscriber_hears_the_net_changes_of_each_commit() {
    let repository = loaded(":a :p :old, :kept .");
    let sail = repository.sail();
    let commits = repository.sail().subscribe().unwrap();
    let update = "INSERT DATA { :a :p :new, :brief, :kept }; DELETE DATA { :a :p :old, :brief }; CREATE GRAPH :g";
    let version = repository.update(update).unwrap();
    repository.update("INSERT DATA { :a :p :kept }").unwrap();

    let commit = commits.try_next().unwrap();
    let objects =
        |statements: &[sail_api::Statement]| Vec::from_iter(statements.iter().map(|s| s.object));
    assert_eq!(commit.version, version);
    assert_eq!(objects(&commit.changes.added), [id(sail, "new")]);
    assert_eq!(objects(&commit.changes.removed), [id(sail, "old")]);
    assert_eq!(commit.changes.created_graphs, [id(sail, "g")]);
    assert_eq!(commits.try_next(), None);
    assert_eq!(rows(&repository, "SELECT ?g { GRAPH ?g {} }"), [":g"]);
}

#[test]
fn a_bad_query_is_reported_at_its_place() {
    let repository = loaded("");
    fails(repository.query("SELECT * {\n  ?s ?p }"), ErrorKind::Syntax, &["line 2, column 9"]);
    fails(
        repository.query("SELECT * {\n 'é' foaf:name ?n }"),
        ErrorKind::Syntax,
        &["line 2, column 6", "foaf:"],
    );
}

#[test]
fn waiting_for_the_turn_to_write_ends_with_the_time_limit() {
    let repository = loaded("");
    let _open = repository.begin().unwrap();
    let limit = sail_sparql::Cancel::new().after(std::time::Duration::from_millis(10));
    fails(limit.scope(|| repository.begin()), ErrorKind::Cancelled, &["timeout"]);
}

#[test]
fn results_are_written_as_sparesults_writes_their_terms() {
    let repository = loaded(
        r#":a :p :b, [], "", "q\"\\\n\t\u007f é😀", "a"@en-gb, "a"@ar--rtl, 1, 1.50, 1e0, true, "01"^^xsd:int,
            "x"^^:type, <<( :a :p <<( _:b :p "c"@en )>> )>> ."#,
    );
    let query = "SELECT ?o ?none ?made { :a :p ?o BIND (CONCAT(STR(?o), '!') AS ?made) }";
    for format in [Format::Json, Format::Xml, Format::Csv, Format::Tsv] {
        let solutions = repository.select(query).unwrap();
        let serializer = QueryResultsSerializer::from_format(format);
        let variables = solutions.variables().to_vec();
        let mut expected = serializer.serialize_solutions_to_writer(Vec::new(), variables).unwrap();
        solutions.for_each(|solution| expected.serialize(&solution.unwrap()).unwrap());
        let found = repository.query(query).unwrap().write(format, Vec::new()).unwrap();
        assert_eq!(String::from_utf8(found), String::from_utf8(expected.finish().unwrap()));
    }
}

#[test]
fn an_unbound_value_makes_most_aggregates_unbound() {
    let repository = loaded("");
    let all = "(COUNT(?x) AS ?a) (SAMPLE(?x) AS ?b) (SUM(?x) AS ?c) (AVG(?x) AS ?d) (MIN(?x) AS ?e)
        (MAX(?x) AS ?f) (GROUP_CONCAT(?x) AS ?g)";
    let of = |values| rows(&repository, &format!("SELECT {all} {{ VALUES ?x {{ {values} }} }}"));
    assert_eq!(of("UNDEF 2"), ["1 2 - - - - -"]);
    assert_eq!(of(""), ["0 - 0 0 - - \"\""]);
}

#[test]
fn a_look_up_in_a_named_merge_finds_its_name() {
    let many = String::from_iter((0..200).map(|n| format!(":s{n} :p {n} .")));
    let repository = loaded(&format!(":a {{ {many} }} :b {{ :s7 :p 0 }}"));
    let query =
        "SELECT ?o FROM NAMED :m (:a :b) { VALUES (?g ?s) { (:m :s7) } GRAPH ?g { ?s :p ?o } }";
    assert_eq!(rows(&repository, query), ["0", "7"]);
}

#[test]
fn a_constant_can_switch_off_a_function_that_is_not_there() {
    let repository = loaded("");
    for test in ["<urn:f>(1) || 1 < 2", "!(false && <urn:f>(1))", "IF(true, 1, <urn:f>(1))"] {
        assert!(repository.ask(format!("ASK {{ FILTER ({test}) }}")).unwrap(), "{test}");
    }
    fails(
        repository.ask("ASK { FILTER (true && <urn:f>(1)) }"),
        ErrorKind::Unsupported,
        &["urn:f"],
    );
}

#[test]
fn the_usual_prefixes_are_predeclared_where_nothing_else_declares_them() {
    let repository = Repository::new(MemoryStore::new().with(NetworkedLayer::new()));
    let view = "<urn:v> ng:definedBy 'CONSTRUCT { ?s rdf:type owl:Thing } { ?s rdfs:label ?o }'";
    let update = format!("INSERT DATA {{ GRAPH <urn:v> {{ {view} . <urn:a> rdfs:label 'a' }} }}");
    repository.update(update).unwrap();
    let is_thing = "ASK { GRAPH ?g { ?s a <http://www.w3.org/2002/07/owl#Thing> } }";
    assert!(repository.ask(is_thing).unwrap());
    assert!(repository.ask("ASK { FILTER (fn:concat('1', '2') = xsd:string(12)) }").unwrap());
    assert!(repository.sail().snapshot().unwrap().namespaces().unwrap().is_empty());

    repository.load(Source::text("PREFIX owl: <urn:stored:>", RdfFormat::Turtle)).unwrap();
    assert!(repository.ask("ASK { FILTER (owl:a = <urn:stored:a>) }").unwrap());
    assert!(repository.ask("PREFIX owl: <urn:own:> ASK { FILTER (owl:a = <urn:own:a>) }").unwrap());
    assert!(repository.ask(is_thing).unwrap());
}

#[test]
fn add_copy_and_move_take_whole_graphs_whatever_the_dataset() {
    let repository = loaded(":a :p 1 . :g { :a :p 2 . :b :p 3 }");
    let mut parameters = UpdateParameters::default();
    parameters.default_graphs = vec![NamedNode::new("urn:empty").unwrap()];
    parameters.bindings.insert("s".to_owned(), NamedNode::new("urn:none").unwrap().into());
    let update = "COPY :g TO :g ; INSERT { GRAPH :none { ?s ?p ?o } } WHERE { ?s ?p ?o } ;
        PREFIX here: <urn:> MOVE DEFAULT TO here:h ; ADD :g TO :i ; INSERT { :a :p 4 } WHERE { ?x ?y ?z }";
    let mut transaction = repository.clone().with_union_default_graph().begin().unwrap();
    transaction.update_with(update, &parameters).unwrap();
    transaction.commit().unwrap();
    let all = "SELECT ?g ?o { { GRAPH ?g { ?s ?p ?o } } UNION { ?s ?p ?o } }";
    assert_eq!(rows(&repository, all), [":g 2", ":g 3", ":i 2", ":i 3", "<urn:h> 1"]);
}
