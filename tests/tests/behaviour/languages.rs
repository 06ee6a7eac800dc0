//! The worked examples of SPARQL++, SPARQLog and TRIPLE, in other data, and N3.

use sail_api::ErrorKind;
use sail_memory::MemoryStore;
use sail_networked::{NetworkedLayer, Termination};
use sail_rules::{Language, Program};
use sail_sparql::{Repository, SailExt, Source};
use sail_tests::{fails, loaded, rows, trig, try_rows};

const FN: &str = "PREFIX fn: <http://www.w3.org/2005/xpath-functions#> ";

fn program(language: Language, text: &str) -> sail_api::Result<Program> {
    let header = match language {
        Language::Triple => "ex := 'http://example.org/'.",
        Language::N3 => {
            "@prefix : <http://example.org/> . @prefix math: <http://www.w3.org/2000/10/swap/math#> . @prefix string: <http://www.w3.org/2000/10/swap/string#> . @prefix log: <http://www.w3.org/2000/10/swap/log#> ."
        }
        _ => "PREFIX : <http://example.org/>",
    };
    Program::parse(format!("{header}\n{text}"), language)
}

#[track_caller]
fn running(language: Language, text: &str, data: &str) -> Repository {
    let repository = Repository::new(
        MemoryStore::new().with(NetworkedLayer::new().rules(program(language, text).unwrap())),
    );
    repository.load(trig(data)).unwrap();
    repository
}

/// What a `CONSTRUCT` gives as a rule of a program and in the `FROM` of a query, which must agree.
#[track_caller]
fn mapped(construct: &str, data: &str, select: &str, pattern: &str) -> Vec<String> {
    let by_rule = rows(
        &running(Language::Sparql, construct, data),
        &format!("SELECT {select} {{ {pattern} }}"),
    );
    assert_eq!(
        rows(
            &loaded(data),
            &format!("{FN} SELECT {select} FROM {{ {construct} }} {{ {pattern} }}")
        ),
        by_rule
    );
    by_rule
}

#[test]
fn sparql_plus_maps_with_functions() {
    let data = r#":a :full "Ada King" ; :n [ :given "Ada" ; :family "King" ] ; :tel "+1 2" . :b :full [] ; :n [ :family "Bo" ] ."#;
    assert_eq!(
        mapped(
            "CONSTRUCT { ?x :name ?n } WHERE { ?x :full ?n FILTER isLiteral(?n) }",
            data,
            "*",
            "?x :name ?n"
        ),
        [":a \"Ada King\""]
    );
    let parts = "?x :n ?n OPTIONAL { ?n :given ?g } OPTIONAL { ?n :family ?f }";
    let construct = format!(
        "CONSTRUCT {{ ?x :name fn:concat(?g, '/', ?f) ; :also (1 2.5), UCASE(?f) }} WHERE {{ {parts} }}"
    );
    assert_eq!(mapped(&construct, data, "*", "?x :name ?n"), [":a \"Ada/King\"", ":b \"/Bo\""]);
    assert_eq!(mapped(&construct, data, "?n", ":b :also ?n"), ["\"BO\"", "_"]);
    // A filter binds nothing, which is why the paper moves the function to the template.
    let filtered =
        format!("CONSTRUCT {{ ?x :name ?m }} WHERE {{ {parts} FILTER(?m = fn:concat(?g, ?f)) }}");
    assert!(
        rows(&loaded(data), &format!("{FN} SELECT * FROM {{ {filtered} }} {{ ?s ?p ?o }}"))
            .is_empty()
    );
    fails(program(Language::Sparql, &filtered), ErrorKind::Refused, &["unsafe", "?m"]);
    let phone = "CONSTRUCT { rdf:Resource(fn:concat('tel:', fn:encode-for-uri(?t))) :of ?x } WHERE { ?x :tel ?t }";
    assert_eq!(mapped(phone, data, "*", "?t :of ?x"), ["<tel:%2B1%202> :a"]);
}

#[test]
fn sparql_plus_aggregates_over_a_pattern() {
    let data = ":p a :Work ; :least 3 ; :issue [ :number 2 ], [ :number 10 ], [ :number 10 ] . :q a :Work ; :issue [ :number 1 ] . :r a :Work .";
    let of = |term: &str| {
        mapped(
            &format!(
                "CONSTRUCT {{ ?w :value {term} }} WHERE {{ ?w a :Work OPTIONAL {{ ?w :least ?l }} }}"
            ),
            data,
            "*",
            "?w :value ?v",
        )
    };
    assert_eq!(of("MAX(?v : ?w :issue ?i . ?i :number ?v)"), [":p 10", ":q 1"]);
    assert_eq!(of("COUNT(?v : ?w :issue/:number ?v)"), [":p 2", ":q 1", ":r 0"]);
    assert_eq!(of("SUM(?v, ?i : ?w :issue ?i . ?i :number ?v)"), [":p 22", ":q 1", ":r 0"]);
    assert_eq!(
        of("COUNT(?i : ?w :issue ?i . ?i :number ?v FILTER(?v > ?l))"),
        [":p 2", ":q 0", ":r 0"]
    );
    assert_eq!(of("STR(MIN(?v : [] :number ?v))"), [":p \"1\"", ":q \"1\"", ":r \"1\""]);
    let filtered =
        "CONSTRUCT { ?w a :Long } WHERE { ?w a :Work FILTER(COUNT(?i : ?w :issue ?i) > 1) }";
    assert_eq!(mapped(filtered, data, "*", "?w a :Long"), [":p"]);
    fails(
        loaded("").query("CONSTRUCT {\n ?w :value MAX(?v : ?w :p ) } {}"),
        ErrorKind::Syntax,
        &["line 2"],
    );
}

#[test]
fn sparql_plus_nests_a_query_to_share_blank_nodes() {
    let data = ":g { :paper :by 'A', 'B', 'C' }";
    let count = "(COUNT(DISTINCT ?a) AS ?nodes) (COUNT(*) AS ?pairs)";
    let flat = "CONSTRUCT { _:a :knows _:b } FROM :g WHERE { ?p :by ?n, ?m FILTER(?n != ?m) }";
    assert_eq!(mapped(flat, data, count, "?a :knows ?b"), ["6 6"]);
    let nested = "CONSTRUCT { ?a :knows ?b } FROM { CONSTRUCT { ?p :author [] } FROM :g WHERE { ?p :by ?n } } WHERE { ?p :author ?a, ?b FILTER(?a != ?b) }";
    assert_eq!(mapped(nested, data, count, "?a :knows ?b"), ["3 6"]);
}

#[test]
fn an_extended_graph_mixes_turtle_with_queries() {
    let text = "@prefix : <http://example.org/> .\n:paper :by 'Jo', 'Al' . :book :maker _:a . _:a :name 'Cy' .
        CONSTRUCT { _:a :knows _:b ; :name ?n . _:b :name ?m } WHERE { ?x :by ?n, ?m FILTER(?n != ?m) }
        :knows :domain :Agent . :maker :range :Agent .
        CONSTRUCT { ?x a ?c } WHERE { { ?p :domain ?c . ?x :knows [] } UNION { ?p :range ?c . [] :maker ?x } } .";
    let strangers =
        "?x a :Agent ; :name ?n OPTIONAL { ?x :knows ?y . ?y :name 'Jo' } FILTER(!BOUND(?y))";
    assert_eq!(
        rows(&running(Language::Sparql, text, ""), &format!("SELECT ?n {{ {strangers} }}")),
        ["\"Cy\"", "\"Jo\""]
    );

    let folder = tempfile::tempdir().unwrap();
    let repository = loaded("");
    std::fs::write(folder.path().join("g.rq"), text).unwrap();
    fails(
        repository.load(Source::file(folder.path().join("g.rq"))),
        ErrorKind::Invalid,
        &["named graph"],
    );
    repository
        .load(
            Source::file(folder.path().join("g.rq"))
                .into_graph(oxrdf::NamedNode::new_unchecked("urn:g")),
        )
        .unwrap();
    assert_eq!(
        rows(&repository, &format!("SELECT ?n FROM <urn:g> {{ {strangers} }}")),
        ["\"Cy\"", "\"Jo\""]
    );
}

#[test]
fn sparqlog_quantifiers_alternate() {
    let data = ":t1 a :Talk . :t2 a :Talk . :a :attends :t1, :t2 . :b :attends :t1 .";
    let count = "SELECT (COUNT(DISTINCT ?y) AS ?nodes) (COUNT(*) AS ?n) { ?z :knows ?y }";
    for (prefix, expected) in
        [("EX ?y ALL ?x ?z", "1 2"), ("ALL ?x EX ?y ALL ?z", "2 3"), ("ALL ?x ?z EX ?y", "3 3")]
    {
        let rule = format!(
            "{prefix} CONSTRUCT {{ ?x :heldBy ?y . ?z :knows ?y }} WHERE {{ ?x a :Talk . ?z :attends ?x }}"
        );
        assert_eq!(rows(&running(Language::Sparqlog, &rule, data), count), [expected], "{prefix}");
    }
    // The rewriting to the form ALL EX, with a graph that is projected away.
    let rewritten = "ALL ?x EX ?y CONSTRUCT GRAPH :aux { ?x :node ?y } WHERE { ?x a :Talk . [] :attends ?x }
        ALL ?x ?y ?z CONSTRUCT { ?x :heldBy ?y . ?z :knows ?y } WHERE { ?z :attends ?x GRAPH :aux { ?x :node ?y } }";
    assert_eq!(rows(&running(Language::Sparqlog, rewritten, data), count), ["2 3"]);
}

#[test]
fn sparqlog_takes_commas_and_a_body_after_from() {
    let text = "FROM :in
        ALL ?x, ?y EX ?z CONSTRUCT { ?y :b ?z } FROM { ?x :a ?y }
        CONSTRUCT { :c :a :d } FROM :more
        ALL ?x,?y ?z CONSTRUCT { ?x :far ?z } FROM { ?x :a ?y . ?y :a ?z }";
    let repository = running(Language::Sparqlog, text, ":in { :a :a :b } :more { :b :a :c }");
    assert_eq!(rows(&repository, "SELECT * { ?x :far ?y }"), [":a :c", ":b :d"]);
    assert_eq!(rows(&repository, "SELECT * { ?x :b ?y }"), [":b _", ":c _", ":d _"]);
}

#[test]
fn sparqlog_has_datasets_and_graphs_in_heads() {
    let text = "FROM :people FROM NAMED :admin FROM NAMED :locals
        CONSTRUCT { :lab :partOf :school }
        ALL ?s ?p ?o CONSTRUCT { ?s ?p ?o } WHERE GRAPH :admin { ?s ?p ?o }
        ALL ?x CONSTRUCT { ?x a :Pretender } WHERE { { ?x :likes :tea } UNION { ?x :likes :mate } GRAPH :locals { ?x a :Local } }
        ALL ?x CONSTRUCT GRAPH :locals { ?x a :Local } WHERE { ?x a :Citizen ; :knows 'E' }
        ALL ?x CONSTRUCT { ?x a :Citizen } WHERE { ?x :knows 'A', 'N' }
        ALL ?x CONSTRUCT { ?x a :Hidden } WHERE GRAPH :other { ?x ?p ?o }";
    let data = ":people { :a :knows 'A', 'N', 'E' ; :likes :tea . :b :knows 'A', 'N' ; :likes :tea } :admin { :u a :Clerk } :other { :o :p 1 }";
    let repository = running(Language::Sparqlog, text, data);
    assert_eq!(
        rows(&repository, "SELECT * { ?x a ?c }"),
        [":a :Citizen", ":a :Pretender", ":b :Citizen", ":u :Clerk"]
    );
    assert_eq!(
        rows(&repository, "SELECT * { GRAPH ?g { ?x a :Local } :lab :partOf :school }"),
        [":locals :a"]
    );

    let sorted = "ALL ?x ?c CONSTRUCT GRAPH ?c { ?x :in ?c } WHERE { ?x a ?c }";
    let repository =
        running(Language::Sparqlog, sorted, ":a a :A . :b a :B . :v { :v ng:contains :A }");
    assert_eq!(
        rows(&repository, "SELECT ?g ?x { GRAPH ?g { ?x :in ?c } }"),
        [":A :a", ":B :b", ":v :a"]
    );
    repository.update("DELETE DATA { :b a :B } ; INSERT DATA { :c a :A }").unwrap();
    assert_eq!(rows(&repository, "SELECT * { GRAPH ?g {} }"), [":A", ":v"]);
    assert_eq!(rows(&repository, "SELECT ?x { GRAPH :v { ?x :in ?c } }"), [":a", ":c"]);
}

#[test]
fn sparqlog_normalises_its_answers() {
    let text = "ALL ?x ?n CONSTRUCT { ?n :names ?x . ?x ?n ?x } WHERE { ?x :name ?n }
        ALL ?x ?n CONSTRUCT { ?x a :Named } WHERE { ?n :names ?x }";
    let repository = running(Language::Sparqlog, text, ":a :name 'A' .");
    assert_eq!(
        rows(&repository, "SELECT * { ?s ?p ?o }"),
        [":a :name \"A\"", ":a :name _", ":a rdf:type :Named", "_ :names :a"]
    );
    assert!(repository.ask("ASK { :a :name ?b . ?b :names :a }").unwrap());
}

#[test]
fn sparqlog_tells_which_programs_end() {
    let ends = |text: &str| {
        let layer = NetworkedLayer::new().rules(program(Language::Sparqlog, text).unwrap());
        let store = MemoryStore::new();
        layer
            .check(sail_api::Sail::snapshot(&store).unwrap())
            .unwrap()
            .views
            .iter()
            .all(|view| view.termination == Termination::Proven)
    };
    let [one, other] = [[":a", ":b"], [":b", ":a"]].map(|[from, to]| {
        format!("ALL ?x ?y EX ?z CONSTRUCT {{ ?y {to} ?z }} WHERE {{ ?x {from} ?y }}\n")
    });
    assert!(ends(&one) && ends(&other) && !ends(&(one + &other)));
    assert!(ends("ALL ?l EX ?c ALL ?s CONSTRUCT { ?c :trains ?l . ?s :takes ?c } WHERE { ?l a :Talk . ?s :takes ?l }
        ALL ?l EX ?t ALL ?s CONSTRUCT { ?l :by ?t . ?t :knows ?s } WHERE { ?s :takes ?l }"));
}

const SCHEMA: &str = "type := rdf:type. sub := rdfs:subClassOf.
    FORALL M @schema(M) {
      FORALL O, P, V  O[P -> V] <- O[P -> V]@M.
      FORALL O, P, V  O[P -> V] <- EXISTS S S[rdfs:subPropertyOf -> P] AND O[S -> V].
      FORALL O, V  O[sub -> V] <- EXISTS W (O[sub -> W] AND W[sub -> V]).
      FORALL O, T  O[type -> T] <- EXISTS S (S[sub -> T] AND O[type -> S]).
    }
    @pets { ex:Dog[sub -> ex:Pet]. ex:Cat[sub -> ex:Pet]. ex:Pug[sub -> ex:Dog]. ex:rex[type -> ex:Pug; ex:owner -> ex:al[ex:name -> \"Al\"::en]] }";

#[track_caller]
fn answers(text: &str) -> Vec<Vec<String>> {
    let program = program(Language::Triple, text).unwrap();
    let answers = program
        .answers(
            &NetworkedLayer::new().rules(program.clone()),
            sail_api::Sail::snapshot(&MemoryStore::new()).unwrap(),
        )
        .unwrap();
    let row = |row: &Vec<oxrdf::Term>| {
        Vec::from_iter(row.iter().map(|term| sail_tests::short(term.as_ref()))).join(" ")
    };
    answers
        .iter()
        .map(|answer| {
            Vec::from_iter(answer.rows.iter().map(row).collect::<std::collections::BTreeSet<_>>())
        })
        .collect()
}

#[test]
fn triple_queries_a_context_with_and_without_its_semantics() {
    let queries = "FORALL C <- C[sub -> ex:Pet]@schema(pets). FORALL C <- C[sub -> ex:Pet]@pets.
        FORALL C <- C[sub -> ex:Pet]@(schema(schema(pets)) DIFF pets). FORALL X, N <- X[type -> ex:Pet; ex:owner -> ex:al[ex:name -> N]]@schema(pets UNION ex:none).
        FORALL M, C <- ex:rex[type -> C]@schema(M).";
    let expected: [&[&str]; 5] = [
        &[":Cat", ":Dog", ":Pug"],
        &[":Cat", ":Dog"],
        &[":Pug"],
        &[":rex \"Al\"@en"],
        &["<urn:triple:pets> :Dog", "<urn:triple:pets> :Pet", "<urn:triple:pets> :Pug"],
    ];
    assert_eq!(answers(&format!("{SCHEMA} {queries}")), expected);
}

#[test]
fn triple_contexts_take_contexts_and_values() {
    let text = r#"
        @ex:books { ex:b[ex:title -> "B"; ex:topic -> ex:sails]. ex:c[ex:title -> "C"; ex:partOf -> ex:b]. ex:d[ex:title -> "D"; ex:partOf -> ex:c].
          ex:e[ex:title -> "E"; ex:topic -> ex:sails].
          FORALL A, B  A[ex:hasPart -> B] <- B[ex:partOf -> A].
          FORALL X, Wide, Narrow  X[ex:topic -> Wide] <- X[ex:topic -> Narrow] AND Wide[ex:narrower -> Narrow]@ex:topics. }
        @ex:topics { ex:boats[ex:narrower -> ex:sails]. }
        @ex:reviews { ex:b[ex:reviewer -> ex:r[ex:org -> "Navy"]; ex:rating -> 1]. ex:e[ex:reviewer -> ex:r; ex:rating -> 2]. }
        FORALL Books, Reviews, Topic, Rating, Org @good(Books, Reviews, Topic, Rating, Org) {
          FORALL X, T, R  X[ex:title -> T] <- X[ex:title -> T; ex:topic -> Topic]@Books AND X[ex:reviewer -> R[ex:org -> Org]; ex:rating -> Rating]@Reviews.
          FORALL X, P  X[ex:hasPart -> P] <- EXISTS A, B X[A -> B] AND X[ex:hasPart -> P]@Books.
          FORALL X, P, T  P[ex:title -> T] <- X[ex:hasPart -> P] AND P[ex:title -> T]@Books. }
        FORALL T <- EXISTS X X[ex:title -> T]@good(ex:books, ex:reviews, ex:boats, 1, "Navy").
        FORALL N, T <- EXISTS X (X[ex:title -> T]@good(ex:books, ex:reviews, ex:boats, N, "Navy") AND ex:e[ex:rating -> N]@ex:reviews)."#;
    let expected: [&[&str]; 2] = [&["\"B\"", "\"C\"", "\"D\""], &["2 \"E\""]];
    assert_eq!(answers(text), expected);
}

#[test]
fn triple_has_first_order_bodies_and_reified_statements() {
    let text = "ex:a[ex:child -> ex:b; ex:child -> ex:c; ex:says -> <ex:b[ex:is -> ex:tall]>]. ex:d[ex:child -> ex:b]. ex:b[ex:is -> ex:tall].
        FORALL P EXISTS H  P[ex:home -> H] <- EXISTS C P[ex:child -> C].
        FORALL P, C  tie(P, C)[ex:of -> C] <- P[ex:child -> C].
        FORALL P <- (EXISTS C P[ex:child -> C]) AND FORALL C (NOT P[ex:child -> C] OR C[ex:is -> ex:tall]).
        FORALL S, O <- ex:a[ex:says -> <S[ex:is -> O]>].
        FORALL P, H <- P[ex:home -> H] AND NOT EXISTS S P[ex:says -> S].
        FORALL P <- tie(P, ex:c)[ex:of -> ex:c].";
    assert_eq!(answers(text), [[":d"], [":b :tall"], [":d _"], [":a"]]);
}

#[test]
fn n3_has_built_ins() {
    let text = r#":shop :vat 20 .
        { ?x :price ?p . :shop :vat ?v . (?p ?v) math:sum ?t . ?t math:greaterThan 25 } => { ?x :total ?t ; :tag [ :for ?x ] } .
        { ?x :name ?n . (?n "!" 1) string:concatenation ?c . ?n string:startsWith "A" . ?x log:notEqualTo :b } => { ?x :call ?c } .
        { ?x a :Free } <= { ?x :name ?n . [] log:notIncludes { ?x :price ?any } } .
        { ?x :price ?p . (?p 2) math:quotient 5 } => { ?x a :Ten } ."#;
    let repository = running(
        Language::N3,
        text,
        ":a :price 10 ; :name 'Al' . :b :price '3' ; :name 'Ann' . :c :name 'Cy' .",
    );
    let found = rows(&repository, "SELECT * { ?s ?p ?o FILTER(?p NOT IN (:price, :name, :vat)) }");
    assert_eq!(
        found,
        [
            ":a :call \"Al!1\"",
            ":a :tag _",
            ":a :total 30",
            ":a rdf:type :Ten",
            ":c rdf:type :Free",
            "_ :for :a"
        ]
    );
    let clash = running(Language::N3, "{ ?x a :Cat, :Dog } => false .", ":a a :Cat, :Dog .");
    fails(try_rows(&clash, "SELECT * { ?s ?p ?o }"), ErrorKind::Invalid, &["line 2", "violated"]);
}

#[test]
fn faults_are_named_and_shown() {
    use Language::{N3, Sparql, Sparqlog, Triple};
    for (language, text, kind, part) in [
        (
            Sparqlog,
            "ALL ?x ?y CONSTRUCT { ?x :p ?y } WHERE { ?x a :A }",
            ErrorKind::Refused,
            "?y a value",
        ),
        (
            Sparqlog,
            "ALL ?x EX ?y CONSTRUCT { ?y a :B } WHERE { :a a :A }",
            ErrorKind::Refused,
            "?x a value",
        ),
        (
            Sparqlog,
            "EX ?y CONSTRUCT { ?y a :B } WHERE { ?y a :A }",
            ErrorKind::Refused,
            "?y is existential",
        ),
        (Sparqlog, "ALL ?x CONSTRUCT { ?x a :B } WHERE { ?x a }", ErrorKind::Syntax, "column 43"),
        (Sparql, ":a :b . CONSTRUCT {} {}", ErrorKind::Syntax, "column 7"),
        (Triple, "FORALL X, Y  X[ex:p -> Y] <- X[ex:q -> 1].", ErrorKind::Refused, "Y a value"),
        (
            Triple,
            "FORALL M @f(M) { FORALL X  X[ex:p -> 1] <- NOT X[ex:q -> 1]@M. }",
            ErrorKind::Refused,
            "X a value",
        ),
        (
            Triple,
            "FORALL M @f(M) { ex:a[ex:p -> 1] <- ex:a[ex:p -> 1]@f(f(M)). }",
            ErrorKind::Refused,
            "ever larger",
        ),
        (Triple, "<- ex:a[ex:p -> 1]@g(1).", ErrorKind::Refused, "g/1"),
        (Triple, "ex:a[ex:p 1].", ErrorKind::Syntax, "\"->\""),
        (N3, "{ ?x :p 1 } => { ?x :p ?y } .", ErrorKind::Refused, "?y a value"),
        (N3, "{ ?x log:semantics ?y } => { ?x :p ?y } .", ErrorKind::Refused, "log:semantics"),
    ] {
        fails(program(language, text), kind, &["line 2", part, &text[..8], "^"]);
    }
}

#[test]
fn a_rule_is_named_by_its_line_and_column() {
    let text =
        format!("{}\n:a :b '{}' . {{ :a :b ?x }} => false .", "# é\n".repeat(200), "é".repeat(300));
    let repository = running(Language::N3, &text, "");
    fails(
        try_rows(&repository, "SELECT * { ?s ?p ?o }"),
        ErrorKind::Invalid,
        &["line 203, column 312"],
    );
}

#[test]
fn a_rule_is_refused_only_while_the_data_puts_it_into_a_cycle() {
    let rules = "PREFIX : <http://example.org/>
        CONSTRUCT { ?s ?q ?o } { ?p :sub ?q . ?s ?p ?o }
        CONSTRUCT { :all :count ?n } { SELECT (COUNT(*) AS ?n) { ?s :counted ?o } }";
    let program = Program::parse(rules, Language::Sparql).unwrap();
    let skipped = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let list = std::sync::Arc::clone(&skipped);
    let strict = NetworkedLayer::new().rules(program);
    let lenient = strict.clone().lenient(move |error| list.lock().unwrap().push(error.to_string()));
    let both = [strict, lenient].map(|layer| Repository::new(MemoryStore::new().with(layer)));
    let query = "SELECT ?o { ?s :count|:counted ?o }";
    for repository in &both {
        repository.load(trig(":a :p :b . :p :sub :counted .")).unwrap();
        assert_eq!(rows(repository, query), ["1", ":b"]);
        repository.update("INSERT DATA { :count :sub :p }").unwrap();
    }
    fails(sail_tests::try_rows(&both[0], query), ErrorKind::Refused, &["line 3", "aggregate"]);
    assert_eq!(rows(&both[1], query), [":b"]);
    assert!(matches!(&skipped.lock().unwrap()[..], [only] if only.contains("line 3")));
    for repository in &both {
        repository.update("DELETE DATA { :count :sub :p }").unwrap();
        assert_eq!(rows(repository, query), ["1", ":b"]);
    }
}
