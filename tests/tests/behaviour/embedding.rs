//! What a program that embeds sail needs beside queries.

use oxrdf::{GraphNameRef, NamedNode, Quad};
use sail_sparql::{QuadPattern, Want};
use sail_tests::{loaded, short};

fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}

#[test]
fn a_pattern_gives_stored_and_derived_quads() {
    let view =
        ":v { :v ng:definedBy 'CONSTRUCT { ?s :n ?m } FROM :g { ?s :n ?n BIND (?n + 1 AS ?m) }' }";
    let repository = loaded(&format!(":a :n 0 . :g {{ :a :n 1 . :b :n 5 }} {view}"));
    let (a, n, v) = (iri("a"), iri("n"), iri("v"));
    let objects = |pattern| {
        let mut all = Vec::from_iter(
            repository.quads(pattern).unwrap().map(|it| short(it.unwrap().object.as_ref())),
        );
        all.sort();
        all
    };
    let of_a = QuadPattern::new().subject(&a).predicate(&n);
    assert_eq!(objects(of_a), ["0", "1", "2"]);
    assert_eq!(objects(of_a.want(Want::Explicit)), ["0", "1"]);
    assert_eq!(objects(of_a.graph(GraphNameRef::DefaultGraph)), ["0"]);
    let holds = |value: i64| {
        repository.contains(&Quad::new(
            a.clone(),
            n.clone(),
            oxrdf::Literal::from(value),
            v.clone(),
        ))
    };
    assert_eq!([holds(2).unwrap(), holds(1).unwrap()], [true, false]);
}

#[test]
fn a_query_keeps_its_limit_and_its_handle_on_the_thread_that_reads_it() {
    use sail_sparql::{Cancel, ErrorKind, QueryResults};

    let numbers = String::from_iter((0..2000).map(|n| format!(":a :n {n} . ")));
    let repository = loaded(&numbers);
    let last_error = |results: QueryResults| {
        let read = move || match results {
            QueryResults::Solutions(rows) => rows.filter_map(Result::err).last(),
            other => other.into_triples().unwrap().filter_map(Result::err).last(),
        };
        std::thread::spawn(read).join().unwrap().unwrap()
    };
    for form in ["SELECT *", "CONSTRUCT { ?a ?p ?z }"] {
        let endless = format!("{form} {{ ?a ?p ?x, ?y, ?z, ?w FILTER (?x + ?y + ?z + ?w < 0) }}");
        let query = repository.prepare(endless).unwrap();
        let cancel = Cancel::new();
        let results = query.clone().cancel_on(cancel.clone()).run().unwrap();
        cancel.cancel();
        assert_eq!(last_error(results).kind(), ErrorKind::Cancelled);

        let limited = query.timeout(std::time::Duration::from_millis(50)).run();
        let error = limited.map_or_else(|error| error, last_error);
        assert!(error.message().contains("time limit"), "{error}");
    }
}

#[test]
fn a_prepared_update_runs_again_with_other_values() {
    let repository = loaded(":a :n 1 . :b :n 2 .");
    let set = repository
        .prepare_update("DELETE { ?s :n ?old } INSERT { ?s :n ?new } WHERE { ?s :n ?old }")
        .unwrap();
    let to = |name: &str, value: &str| {
        set.clone().bind("s", iri(name)).bind("?new", oxrdf::Literal::from(value))
    };
    to("a", "} ; CLEAR ALL").run().unwrap();
    let mut transaction = repository.begin().unwrap();
    to("b", "lost").run_in(&mut transaction).unwrap();
    drop(transaction);
    assert_eq!(sail_tests::rows(&repository, "SELECT ?n { ?s :n ?n }"), ["\"} ; CLEAR ALL\"", "2"]);
    sail_tests::fails(set.bind("z", iri("a")).run(), sail_sparql::ErrorKind::Invalid, &["?z"]);
}

#[test]
fn a_value_is_read_as_the_type_that_it_has_and_no_other() {
    use sail_sparql::{FromTerm, SolutionExt};
    use std::time::{Duration, SystemTime};

    fn read<T: FromTerm>(term: &str) -> Result<T, String> {
        let mut rows = loaded("").select(format!("SELECT * {{ VALUES ?x {{ {term} }} }}")).unwrap();
        rows.next().unwrap().unwrap().value("x").map_err(|error| error.to_string())
    }
    assert_eq!([read::<i64>("'+007'^^xsd:int"), read("-3")], [Ok(7), Ok(-3)]);
    assert_eq!(
        [read::<f64>("2"), read("2.5"), read("'-INF'^^xsd:float")],
        [2.0, 2.5, f64::NEG_INFINITY].map(Ok)
    );
    assert_eq!([read::<bool>("'1'^^xsd:boolean"), read("false")], [Ok(true), Ok(false)]);
    assert_eq!(read("'é'@fr"), Ok("é".to_owned()));
    assert_eq!(read("'PT1M0.5S'^^xsd:duration"), Ok(Duration::from_millis(60_500)));
    let (epoch, hour) = (SystemTime::UNIX_EPOCH, Duration::from_secs(3600));
    assert_eq!(read("'1970-01-01T00:00:00+01:00'^^xsd:dateTime"), Ok(epoch - hour));
    assert_eq!(read("'1970-01-02'^^xsd:date"), Ok(epoch + 24 * hour));
    assert_eq!(read::<Option<i64>>("UNDEF"), Ok(None));
    assert_eq!(read::<i64>("UNDEF").unwrap_err(), "?x is unbound, and not an integer of 64 bits");
    for wrong in ["2.0", "'7'", "99999999999999999999", "'300'^^xsd:byte", ":a"] {
        assert!(read::<i64>(wrong).is_err(), "{wrong}");
    }
    assert!(
        read::<bool>("'yes'^^xsd:boolean").is_err()
            && read::<f64>("'infinity'^^xsd:double").is_err()
    );
    assert!(read::<String>("1").is_err() && read::<Duration>("'P1M'^^xsd:duration").is_err());
}

/// The middle one of some integers, or the greater of the two in the middle.
fn with_median() -> sail_sparql::Functions {
    use sail_sparql::FromTerm;

    sail_sparql::Functions::new().with_aggregate(iri("median"), |values| {
        let mut numbers = values.iter().map(i64::from_term).collect::<Option<Vec<_>>>()?;
        numbers.sort_unstable();
        Some(oxrdf::Literal::from(*numbers.get(numbers.len() / 2)?).into())
    })
}

#[test]
fn a_custom_aggregate_stands_where_one_of_sparql_may() {
    let repository = loaded(":a :n 1, 2, 9 . :b :n 5 . :c :n 'x' .").with_functions(with_median());
    let rows = |query: &str| sail_tests::rows(&repository, query);
    assert_eq!(
        rows(
            "SELECT ?s (:median(?n * 10) AS ?m) { ?s :n ?n } GROUP BY ?s HAVING (:median(?n) > 1)"
        ),
        [":a 20", ":b 50"]
    );
    let of = |argument: &str, values: &str| {
        rows(&format!(
            "SELECT (COALESCE(:median({argument}), -1) AS ?m) {{ VALUES ?n {{ {values} }} }}"
        ))
    };
    assert_eq!([of("?n", "1 1 1 2 3"), of("DISTINCT ?n", "1 1 1 2 3")], [["1"], ["2"]]);
    assert_eq!([of("?n", ""), of("?n", "1 UNDEF")], [["-1"], ["-1"]]);
    repository
        .update("INSERT { :a :m ?m } WHERE { SELECT (:median(?n) AS ?m) { :a :n ?n } }")
        .unwrap();
    assert_eq!(rows("SELECT ?m { :a :m ?m }"), ["2"]);
    for misplaced in [
        "SELECT (COUNT(*) AS ?c) { ?s :n ?n FILTER (:median(?n) > 1) }",
        "SELECT (SUM(:median(?n)) AS ?c) { ?s :n ?n }",
        "SELECT (:median(SUM(?n)) AS ?c) { ?s :n ?n }",
    ] {
        sail_tests::fails(
            repository.query(misplaced),
            sail_sparql::ErrorKind::Syntax,
            &["only in SELECT"],
        );
    }
    let of_a_function = repository.query("SELECT (xsd:integer(DISTINCT ?n) AS ?c) { ?s :n ?n }");
    sail_tests::fails(of_a_function, sail_sparql::ErrorKind::Syntax, &["DISTINCT"]);
}

#[test]
fn options_keep_the_semantics_and_the_depth_that_were_set_before() {
    use sail_networked::{NetworkedLayer, Options, Semantics};
    use sail_sparql::{Repository, SailExt};

    let layer =
        NetworkedLayer::new().semantics(Semantics::Brave).max_depth(9).options(Options::default());
    let repository = Repository::new(sail_memory::MemoryStore::new().with(layer));
    let data = ":g { :a :move :b . :b :move :a . :a :n 0 . :g ng:definedBy
        'CONSTRUCT { ?x a :Win } { ?x :move ?y FILTER NOT EXISTS { ?y a :Win } }',
        'CONSTRUCT { ?x :n ?m } { ?x :n ?n BIND (?n + 1 AS ?m) FILTER (?m < 3) }' }";
    repository.load(sail_tests::trig(data)).unwrap();
    assert!(repository.ask("ASK FROM :g { :a a :Win ; :n 2 . :b a :Win }").unwrap());
}

#[test]
fn a_registry_gives_its_functions_to_each_part_of_a_stack() {
    use sail_sparql::{ErrorKind, FromTerm};
    use sail_stack::{Config, Registry};

    let double =
        |args: &[oxrdf::Term]| Some(oxrdf::Literal::from(2 * i64::from_term(&args[0])?).into());
    let folder = tempfile::tempdir().unwrap();
    let rule = |to: &str| {
        format!(
            "PREFIX : <http://example.org/> CONSTRUCT {{ ?this {to} ?d }} {{ ?this :n ?n BIND (:double(?n) AS ?d) }}"
        )
    };
    let sh = "PREFIX : <http://example.org/> PREFIX sh: <http://www.w3.org/ns/shacl#>";
    let shapes = format!(
        "{sh} [] sh:targetSubjectsOf :n ; sh:rule [ sh:construct '{}' ] .",
        rule(":byShape")
    );
    let mut config: Config = "layers = ['networked', 'shacl']".parse().unwrap();
    for (name, text) in [("a.rq", rule(":byProgram")), ("b.ttl", shapes)] {
        config.rules.push(folder.path().join(name));
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let registry = Registry::new().with_functions(with_median().with(iri("double"), double));
    let stack = registry.open_on(sail_memory::MemoryStore::new(), &config).unwrap();
    let repository = stack.repository();
    let data = format!(
        "{sh} :a :n 4 . :g {{ :b :n 1, 2, 3 }}
        :v {{ :v ng:definedBy 'CONSTRUCT {{ :b :m ?m }} FROM :g {{ SELECT (:median(:double(?n)) AS ?m) {{ :b :n ?n }} }}' }}
        <http://rdf4j.org/schema/rdf4j#SHACLShapeGraph> {{ :Small sh:targetSubjectsOf :n ;
          sh:sparql [ sh:select 'PREFIX : <http://example.org/> SELECT $this {{ $this :n ?n FILTER (:double(?n) > 100) }}' ] }}"
    );
    repository.load(sail_tests::trig(&data)).unwrap();
    assert!(
        repository
            .ask(
                "ASK { :a :byProgram 8 ; :byShape 8 GRAPH :v { :b :m 4 } FILTER (:double(1) = 2) }"
            )
            .unwrap()
    );
    repository.update("INSERT DATA { GRAPH :g { :b :n 7, 8 } }").unwrap();
    assert_eq!(sail_tests::rows(repository, "SELECT ?m FROM :v { :b :m ?m }"), ["6"]);
    sail_tests::fails(repository.update("INSERT DATA { :c :n 51 }"), ErrorKind::Violation, &[":c"]);

    config.store = Some(sail_stack::Part::new("memory"));
    sail_tests::fails(
        registry.open_on(sail_memory::MemoryStore::new(), &config),
        ErrorKind::Invalid,
        &["no store"],
    );
}

#[test]
fn rules_in_code_derive_what_the_same_rules_in_sparql_do() {
    use proptest::prelude::*;
    use sail_rdfs::InferenceLayer;
    use sail_rules::{Rule, Rules};
    use sail_sparql::{FromTerm, Repository, Ruleset, SailExt};

    let [a, b, c] = &["a", "b", "c"].map(oxrdf::Variable::new_unchecked);
    let [p, q, n, m] = &["p", "q", "n", "m"].map(iri);
    let next =
        |[term]: [&oxrdf::Term; 1]| Some(oxrdf::Literal::from(i64::from_term(term)? + 1).into());
    let rules = [
        Rule::new("chain")
            .when(a, p, b)
            .when(b, p, c)
            .filter([a, c], |[a, c]| a != c)
            .then(a, p, c),
        Rule::new("game").unless(b, q, c).when(a, p, b).then(a, q, b),
        Rule::new("count").bind(c, [b], next).when(a, n, b).then(a, m, c).then(c, m, a),
    ];
    let built = Rules::new("mine", rules).unwrap();
    let texts = [
        "CONSTRUCT { ?a :p ?c } { ?a :p ?b . ?b :p ?c FILTER (!sameTerm(?a, ?c)) }",
        "CONSTRUCT { ?a :q ?b } { ?a :p ?b FILTER NOT EXISTS { ?b :q ?c } }",
        "CONSTRUCT { ?a :m ?c . ?c :m ?a } { ?a :n ?b BIND (?b + 1 AS ?c) }",
    ];
    let writes = prop::collection::vec((prop::bool::weighted(0.8), 0..3, 0..4, 0..4), 1..12);
    proptest!(sail_tests::seeded(40), |(writes in writes)| {
        let layers = [InferenceLayer::new(built.clone()), InferenceLayer::new(Ruleset::new(texts))];
        let both = layers.map(|layer| Repository::new(sail_memory::MemoryStore::new().with(layer)));
        both.iter().for_each(|repository| _ = repository.load(sail_tests::trig("")).unwrap());
        for (adds, kind, s, o) in writes {
            let triple = [format!(":{s} :p :{o}"), format!(":{s} :n {o}"), format!("GRAPH :g {{ :{s} :p :{o} }}")];
            let update = format!("{} DATA {{ {} }}", if adds { "INSERT" } else { "DELETE" }, triple[kind as usize]);
            let [ours, theirs] = both.each_ref().map(|repository| {
                repository.update(update.as_str()).unwrap();
                [Want::True, Want::Undefined].map(|want| {
                    let quads = repository.quads(QuadPattern::new().want(want)).unwrap();
                    std::collections::BTreeSet::from_iter(quads.map(|quad| quad.unwrap().to_string()))
                })
            });
            prop_assert_eq!(ours, theirs);
        }
    });

    let refused = |rule: Rule| Rules::new("mine", [rule]).unwrap_err().to_string();
    assert_eq!(
        refused(Rule::new("loose").when(a, p, b).then(a, p, c)),
        "loose: this rule is unsafe: nothing in its body gives ?c a value"
    );
    assert_eq!(refused(Rule::new("idle").when(a, p, b)), "idle: this rule derives nothing");
}

#[test]
fn given_prefixes_go_before_the_stores_and_stay_with_a_definition() {
    let repository = loaded(":a :n 1 .");
    let text = |text: &str| {
        sail_sparql::Sparql::new(text).prefixes([("", "urn:"), ("old", "http://example.org/")])
    };
    assert!(repository.ask(text("ASK { old:a old:n 1 FILTER (:a = <urn:a>) }")).unwrap());
    let view = "INSERT DATA { GRAPH :v { :v ng:definedBy 'CONSTRUCT { :b old:n 2 } {}' } }";
    repository.update(text(view)).unwrap();
    assert!(repository.ask("ASK FROM <urn:v> { <urn:b> :n 2 }").unwrap());
}

#[test]
fn a_query_without_a_dataset_takes_the_default_graph_that_it_is_given() {
    let repository = loaded(":a :n 0 . :g { :a :n 1 } :h { :a :n 2 }");
    let rows = |query: &str| {
        let query = repository.prepare(query).unwrap().default_graph([iri("g")]);
        sail_tests::in_order(query.run().unwrap().into_solutions().unwrap()).unwrap()
    };
    assert_eq!(rows("SELECT ?n ?m { :a :n ?n GRAPH :h { :a :n ?m } }"), ["1 2"]);
    assert_eq!(rows("SELECT ?n FROM :h { :a :n ?n }"), ["2"]);
}
