//! Regimes as layers and in queries.

use sail_api::{ErrorKind, Want};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Options, Profile, Regime};
use sail_sparql::{Repository, Ruleset, SailExt};
use sail_tests::{fails, in_order, loaded, rows, short, trig, try_rows};

const PROFILES: [Profile; 3] = [Profile::RhoDf, Profile::Rdfs, Profile::OwlRl];

fn under(regime: impl Regime + 'static, data: &str) -> Repository {
    let repository = Repository::new(MemoryStore::new().with(InferenceLayer::new(regime)));
    repository.load(trig(data)).unwrap();
    repository
}

fn choosing(data: &str) -> Repository {
    Profile::ALL
        .iter()
        .fold(loaded(data), |repository, profile| repository.with_regime(profile.name(), *profile))
}

#[test]
fn deleting_one_link_of_a_chain_keeps_the_rest() {
    for profile in PROFILES {
        let repository = under(
            profile,
            ":A rdfs:subClassOf :B . :B rdfs:subClassOf :C . :C rdfs:subClassOf :D .",
        );
        let query = "SELECT ?c { ?c rdfs:subClassOf :D FILTER (?c != :D) }";
        assert_eq!(rows(&repository, query), [":A", ":B", ":C"]);
        repository.update("DELETE DATA { :A rdfs:subClassOf :B }").unwrap();
        assert_eq!(rows(&repository, query), [":B", ":C"]);
    }
}

#[test]
fn a_deleted_statement_that_is_entailed_remains_as_inferred() {
    for profile in PROFILES {
        let repository = under(profile, ":Cat rdfs:subClassOf :Pet . :tom a :Cat, :Pet .");
        repository.update("DELETE DATA { :tom a :Pet }").unwrap();
        let query = repository.prepare("ASK { :tom a :Pet }").unwrap();
        assert!(query.run().unwrap().into_boolean().unwrap());
        assert!(!query.want(Want::Explicit).run().unwrap().into_boolean().unwrap());
    }
}

#[test]
fn nothing_inferred_from_a_named_graph_shows_elsewhere() {
    for profile in PROFILES {
        let repository = under(
            profile,
            ":g { :Cat rdfs:subClassOf :Pet . :tom a :Cat } :h { :kit a :Cat } :rex a :Cat .",
        );
        assert_eq!(
            rows(&repository, "SELECT * { { ?x a :Pet } UNION { GRAPH ?g { ?x a :Pet } } }"),
            [":tom :g"]
        );
        assert_eq!(rows(&repository, "SELECT * { GRAPH :missing { ?s ?p ?o } }"), [""; 0]);
    }
}

#[test]
fn what_follows_from_undefined_statements_is_undefined() {
    for profile in PROFILES {
        let repository = Repository::new(
            MemoryStore::new().with(NetworkedLayer::new()).with(InferenceLayer::new(profile)),
        );
        let data = ":v { :Won rdfs:subClassOf :Player . :a :move :a . :b :move :b ; a :Player .
            :v ng:definedBy 'CONSTRUCT { ?x a :Won } { ?x :move ?y MINUS { ?y a :Won } }' }";
        repository.load(trig(data)).unwrap();
        let query = repository.prepare("SELECT ?x FROM :v { ?x a :Player }").unwrap();
        let found = |want| {
            in_order(query.clone().want(want).run().unwrap().into_solutions().unwrap()).unwrap()
        };
        assert_eq!([found(Want::True), found(Want::Undefined)], [[":b"], [":a"]]);
    }
}

#[test]
fn a_view_beside_a_regime_sees_only_rdf() {
    let repository = Repository::new(
        MemoryStore::new().with(NetworkedLayer::new().alongside(Profile::RhoDf, [])),
    );
    let data = ":v { :name rdfs:range :Text . :a :name 'A' . :v ng:definedBy 'CONSTRUCT { :v :has ?x } { ?x a :Text }' }";
    repository.load(trig(data)).unwrap();
    assert_eq!(rows(&repository, "SELECT ?x FROM :v { :v :has ?x }"), [""; 0]);
}

#[test]
fn many_equal_things_take_memory_in_proportion() {
    let things = String::from_iter((0..3000).map(|n| {
        format!(":t{n} :page :home ; :n {n} . :c{n} :next :c{m} . :d{n} :next :d{m} .", m = n + 1)
    }));
    let mut options = Options::default();
    options.max_memory = 4 << 20;
    let repository = Repository::new(
        MemoryStore::new().with(InferenceLayer::new(Profile::OwlRl).options(options)),
    );
    let schema = ":page a owl:InverseFunctionalProperty . :next a owl:FunctionalProperty . :c0 owl:sameAs :d0 . :n rdfs:domain :Thing .";
    repository.load(trig(&format!("{schema} {things}"))).unwrap();
    assert_eq!(rows(&repository, "SELECT (COUNT(*) AS ?n) { :t7 :n ?any }"), ["3000"]);
    assert_eq!(rows(&repository, "SELECT (COUNT(*) AS ?n) { ?x a :Thing }"), ["3000"]);
    assert_eq!(rows(&repository, "SELECT ?x { :c3000 owl:sameAs ?x }"), [":c3000", ":d3000"]);
}

#[test]
fn a_restriction_to_a_datatype_goes_by_value() {
    let data = ":Counted owl:onProperty :n ; owl:someValuesFrom xsd:byte . :a :n 7.0 . :b :n 700 . :c :n '7' .";
    assert_eq!(rows(&under(Profile::OwlRl, data), "SELECT ?x { ?x a :Counted }"), [":a"]);
}

#[test]
fn an_inconsistency_is_reported_with_its_statements_and_spreads_no_further() {
    let found = |profile: Profile, data: &str| {
        let found = profile
            .inconsistencies(&loaded(data).sail().snapshot().unwrap(), &[], &Options::default())
            .unwrap();
        Vec::from_iter(found.iter().map(|found| {
            let mut statements = Vec::from_iter(
                found
                    .statements
                    .iter()
                    .map(|terms| terms.each_ref().map(|t| short(t.as_ref())).join(" ")),
            );
            statements.sort();
            format!("{}: {}", found.rule, statements.join(", "))
        }))
    };
    assert_eq!(
        found(Profile::Rdfs, ":a :n 'x'^^xsd:int, 99999999999999999999999999999999999999999 ."),
        [r#"ill-typed: :a :n "x"^^xsd:int"#]
    );
    assert_eq!(
        found(Profile::Rdfs, ":n rdfs:range xsd:byte . :a :n 1, 300 ."),
        ["datatype-clash: :a :n 300, :n rdfs:range xsd:byte"]
    );
    let disjoint =
        ":Cat owl:disjointWith :Dog . :tom a :Cat . :rex a :Dog . :tom owl:sameAs :rex .";
    assert_eq!(
        found(Profile::OwlRl, disjoint),
        ["cax-dw: :Cat owl:disjointWith :Dog, :rex a :Dog, :tom owl:sameAs :rex, :tom a :Cat"
            .replace(" a ", " rdf:type ")]
    );

    let restriction =
        |bound: &str| format!(":x a [ owl:onProperty :p ; {bound} ] ; :p :y . :y a :C .");
    for (rule, data) in [
        ("eq-diff1", ":x owl:sameAs :y ; owl:differentFrom :y ."),
        ("eq-diff2", ":x owl:sameAs :y . [] a owl:AllDifferent ; owl:members (:x :z :y) ."),
        ("eq-diff3", ":x owl:sameAs :y . [] a owl:AllDifferent ; owl:distinctMembers (:x :y) ."),
        ("prp-fp", ":p a owl:FunctionalProperty . :x :p 1, 2 . :y :p 1, 01 ."),
        ("prp-irp", ":p a owl:IrreflexiveProperty . :x :p :x ."),
        ("prp-asyp", ":p a owl:AsymmetricProperty . :x :p :y . :y :p :x ."),
        ("prp-pdw", ":p owl:propertyDisjointWith :q . :x :p :y ; :q :y ."),
        ("prp-adp", "[] a owl:AllDisjointProperties ; owl:members (:p :r :q) . :x :p :y ; :q :y ."),
        (
            "prp-npa1",
            "[] owl:sourceIndividual :x ; owl:assertionProperty :p ; owl:targetIndividual :y . :x :p :y .",
        ),
        (
            "prp-npa2",
            "[] owl:sourceIndividual :x ; owl:assertionProperty :p ; owl:targetValue 1 . :x :p 1 .",
        ),
        ("cls-nothing2", ":C rdfs:subClassOf owl:Nothing . :x a :C ."),
        ("cls-com", ":C owl:complementOf :D . :x a :C, :D ."),
        ("cls-maxc1", &restriction("owl:maxCardinality 0")),
        ("cls-maxc2", ":x a [ owl:onProperty :p ; owl:maxCardinality 1 ] ; :p 1, 2 ."),
        (
            "cls-maxqc1",
            &restriction(
                "owl:maxQualifiedCardinality '0'^^xsd:nonNegativeInteger ; owl:onClass :C",
            ),
        ),
        ("cls-maxqc2", &restriction("owl:maxQualifiedCardinality 0 ; owl:onClass owl:Thing")),
        ("cax-adc", "[] a owl:AllDisjointClasses ; owl:members (:C :D :E) . :x a :C, :E ."),
        ("dt-not-type", ":x a [ owl:onProperty :p ; owl:allValuesFrom xsd:string ] ; :p 1 ."),
    ] {
        let found = found(Profile::OwlRl, data);
        assert!(found.len() == 1 && found[0].starts_with(rule), "{rule}: {found:?}");
    }
    let ages =
        under(Profile::OwlRl, ":age a owl:FunctionalProperty . :a :age 30, 31 . :b :age 30 .");
    assert_eq!(rows(&ages, "SELECT ?age { :b :age ?age }"), ["30"]);
}

#[test]
fn a_qualified_cardinality_of_one_equates() {
    for class in [":C", "owl:Thing"] {
        let data = format!(
            ":x a [ owl:onProperty :p ; owl:maxQualifiedCardinality 1 ; owl:onClass {class} ] ; :p :y, :z . :y a :C . :z a :C ."
        );
        assert_eq!(
            rows(&under(Profile::OwlRl, &data), "SELECT ?same { :y owl:sameAs ?same }"),
            [":y", ":z"]
        );
    }
}

#[test]
fn direct_types_and_subclasses_leave_out_what_follows() {
    let stack = MemoryStore::new()
        .with(InferenceLayer::new(Profile::Rdfs))
        .with(InferenceLayer::new(Profile::Direct));
    let repository = Repository::new(stack);
    let data = "PREFIX s: <http://www.openrdf.org/schema/sesame#> :p rdfs:subPropertyOf :q . :q rdfs:subPropertyOf :r .
        :Cat rdfs:subClassOf :Pet, :Animal, :Feline . :Feline rdfs:subClassOf :Cat . :Pet rdfs:subClassOf :Animal . :tom a :Cat, :Animal .";
    repository.load(trig(data)).unwrap();
    assert_eq!(rows(&repository, "SELECT ?c { :tom s:directType ?c }"), [":Cat", ":Feline"]);
    assert_eq!(rows(&repository, "SELECT ?c { :Cat s:directSubClassOf ?c }"), [":Pet"]);
    assert_eq!(rows(&repository, "SELECT ?q { :p s:directSubPropertyOf ?q }"), [":q"]);
}

#[test]
fn a_ruleset_of_ones_own_is_a_regime() {
    let repository = under(
        Ruleset::new([
            "CONSTRUCT { ?a a :Last } { ?b :next ?a FILTER NOT EXISTS { ?a :next ?c } }",
        ]),
        ":g { :a :next :b } :h { :b :next :c }",
    );
    assert_eq!(rows(&repository, "SELECT * { GRAPH ?g { ?x a :Last } }"), [":g :b", ":h :c"]);
    assert_eq!(rows(&repository, "SELECT * FROM :g FROM :h { ?x a :Last }"), [":c"]);
}

const PETS: &str = ":onto { :Cat rdfs:subClassOf :Pet } :h { :kit a :Cat } :tom a :Cat .
    :rules { :rules ng:definedBy 'CONSTRUCT { ?x a :Fed . :Fed rdfs:subClassOf :Happy } { ?x a :Pet }' }";

#[test]
fn a_query_chooses_its_ontologies_merges_and_rulesets() {
    let repository = choosing(PETS);
    let pets = |clauses: &str| {
        rows(
            &repository,
            &format!(
                "SELECT ?g ?x {clauses} {{ {{ ?x a :Pet }} UNION {{ GRAPH ?g {{ ?x a :Pet }} }} }}"
            ),
        )
    };
    assert_eq!(pets("USING RULESET rhodf"), [""; 0]);
    assert_eq!(pets("using ontology :onto using ruleset OWL-RL"), ["- :tom", ":h :kit"]);
    assert_eq!(
        pets("USING RULESET rdfs FROM(:onto # a comment )\n <http://example.org/h>)"),
        ["- :kit"]
    );
    assert_eq!(
        pets("FROM NAMED :n (:h) FROM NAMED :n (:onto) FROM NAMED :h USING RULESET rhodf"),
        [":n :kit"]
    );

    let happy = "SELECT ?x FROM (:onto :h) USING RULESET :rules USING RULESET rdfs { ?x a :Happy }";
    assert_eq!(rows(&repository, happy), [":kit"]);
    repository.update("DELETE WHERE { GRAPH :rules { :rules ng:definedBy ?rule } }").unwrap();
    fails(try_rows(&repository, happy), ErrorKind::Invalid, &["rules> is no ruleset"]);
}

#[test]
fn the_clauses_are_found_by_tokens_and_errors_keep_their_place() {
    let repository = choosing(PETS);
    let text = "SELECT ('USING RULESET x FROM (' AS ?using) # USING RULESET y\n{}";
    assert_eq!(rows(&repository, text), [r#""USING RULESET x FROM (""#]);
    for (query, kind, parts) in [
        (
            "ASK FROM (<é:a>\n :b) USING RULESET rdfs { ?x }",
            ErrorKind::Syntax,
            ["line 1, column 11", "IRI"],
        ),
        (
            "ASK FROM (:é\n :é) USING RULESET rdfs { ?x }",
            ErrorKind::Syntax,
            ["line 2, column 30", "}"],
        ),
        (
            "ASK USING RULESET owl2 {}",
            ErrorKind::Invalid,
            ["column 19", "owl-rl, rdf, rdfs, rhodf"],
        ),
        ("ASK FROM () {}", ErrorKind::Syntax, ["column 11", "IRI"]),
        ("ASK USING :onto {}", ErrorKind::Syntax, ["column 11", "ONTOLOGY or RULESET"]),
        ("ASK USING ONTOLOGY no:where {}", ErrorKind::Syntax, ["column 20", "no:"]),
        ("ASK {} USING RULESET rdfs", ErrorKind::Syntax, ["line 1", "syntax error"]),
    ] {
        fails(repository.query(query), kind, &parts);
    }
}
