//! SHACL beyond the W3C's suite: recursion, undefined data, errors, SPARQL and explanations.

use sail_api::rdf::{GraphName, NamedNode};
use sail_api::{Error, ErrorKind, Result};
use sail_memory::MemoryStore;
use sail_shacl::{Report, Shapes, Validation, Validator};
use sail_sparql::{Repository, SailExt};
use sail_tests::{fails, loaded, short, trig, watching};

pub(crate) const SH: &str = "PREFIX sh: <http://www.w3.org/ns/shacl#>";

/// `:a :p :y` is undefined in `:g`, and so is `:b :p :y`. `:a :p :x` is true.
const UNDEFINED: &str = r#":g { :a :p :x ; :may :y . :b :may :y .
    :g ng:definedBy "CONSTRUCT { ?s :p ?o } { ?s :may ?o FILTER NOT EXISTS { ?s :p ?o } }" }"#;

fn shapes(text: &str) -> Result<Shapes> {
    Shapes::load([trig(&format!("{SH} {text}"))])
}

/// Of the graph `:g` if the data starts with it, and else of the default graph.
fn validation(text: &str, data: &str) -> Result<Validation> {
    let graph = data.starts_with(":g {").then(|| NamedNode::new_unchecked("http://example.org/g"));
    let validator = Validator::new().graphs([graph.map_or(GraphName::DefaultGraph, Into::into)]);
    validator.validate(&shapes(text)?, loaded(data).sail().snapshot()?)
}

/// Each result as its focus node, its value if that is another, and `?` if it is undefined.
pub(crate) fn brief(report: &Report) -> Vec<String> {
    let lines = report.results().iter().map(|result| {
        let value = result.value().filter(|value| *value != result.focus_node());
        let terms = [result.focus_node()].into_iter().chain(value).map(|it| short(it.as_ref()));
        Vec::from_iter(terms.chain(result.is_undefined().then(|| "?".into()))).join(" ")
    });
    let mut lines = Vec::from_iter(lines);
    lines.sort();
    lines
}

#[track_caller]
fn check(shapes: &str, data: &str, expected: &[&str]) {
    let validation = validation(shapes, data).unwrap();
    let report = validation.report().unwrap();
    assert_eq!(brief(&report), expected, "{shapes}");
    assert_eq!(report.conforms(), expected.is_empty());
    for result in report.results() {
        let why = validation.explain(result).unwrap().unwrap();
        assert_eq!(why.proof().steps[0].is_undefined, result.is_undefined());
    }
}

#[test]
fn a_cycle_of_nodes_conforms_unless_one_has_a_fault_of_its_own() {
    let shapes = ":S sh:targetSubjectsOf :knows ; sh:property [ sh:path :name ; sh:minCount 1 ], [ sh:path :knows ; sh:node :S ] .";
    let ring = ":a :name 1 ; :knows :b . :b :name 2 ; :knows :a .";
    check(shapes, ring, &[]);
    check(shapes, &format!("{ring} :b :knows :c ."), &[":a :b", ":b :a", ":b :c"]);
}

#[test]
fn a_cycle_through_negation_is_undefined_and_does_not_conform() {
    let shapes = ":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:not :S ] .";
    check(shapes, ":a :p :b . :b :p :a . :c :p :d . :d :p :e .", &[":a :b ?", ":b :a ?", ":d :e"]);
    check(":S sh:targetNode :a ; sh:not :S .", "", &[":a ?"]);
}

#[test]
fn a_recursive_shape_counts_its_values() {
    // A node conforms unless three of its children do.
    let shapes = ":S sh:targetSubjectsOf :p ; sh:property [ sh:path :p ; sh:qualifiedValueShape :S ; sh:qualifiedMaxCount 2 ] .";
    check(
        shapes,
        ":a :p :b, 1, 2 . :b :p 1, 2, 3 . :c :p :a, 1, 2 . :d :p :d, 1, 2 .",
        &[":b", ":c", ":d ?"],
    );
}

#[test]
fn a_property_shape_may_lead_to_itself() {
    let shapes = ":S sh:targetNode :a ; sh:path :p ; sh:nodeKind sh:IRI ; sh:property :S .";
    check(shapes, ":a :p :b . :b :p :c . :c :p :b, 1 .", &[":c 1"]);
}

#[test]
fn undefined_statements_give_undefined_results() {
    for (constraint, expected) in [
        ("sh:maxCount 1", &[":a ?"][..]),
        ("sh:maxCount 0", &[":a", ":b ?"]),
        ("sh:maxCount 2", &[]),
        ("sh:minCount 1", &[":b ?"]),
        ("sh:minCount 2", &[":a ?", ":b"]),
        ("sh:in (:x)", &[":a :y ?", ":b :y ?"]),
        ("sh:hasValue :y", &[":a ?", ":b ?"]),
        // That `:y` is a value is undefined, and that it conforms is not.
        ("sh:not [ sh:nodeKind sh:Literal ]", &[]),
    ] {
        check(
            &format!(":S sh:targetNode :a, :b ; sh:path :p ; {constraint} ."),
            UNDEFINED,
            expected,
        );
    }
    check(":S sh:targetSubjectsOf :p ; sh:class :C .", UNDEFINED, &[":a", ":b ?"]);
    check(":S sh:targetSubjectsOf :p ; sh:path :may ; sh:minCount 1 .", UNDEFINED, &[]);
}

#[test]
fn values_are_judged_as_shacl_says() {
    let of = |constraint: &str, values: &str, expected: &[&str]| {
        check(
            &format!(":S sh:targetObjectsOf :p ; {constraint} ."),
            &format!(":a :p {values} ."),
            expected,
        );
    };
    of("sh:maxLength 2", "'éö', 'abc', []", &["\"abc\"", "_"]);
    of(
        "sh:datatype xsd:double",
        "'INF'^^xsd:double, 'inf'^^xsd:double, 1e3",
        &["\"inf\"^^xsd:double"],
    );
    of("sh:languageIn ('en')", "'a'@en-GB, 'b'@eng, 'c'", &["\"b\"@eng", "\"c\""]);
    of("sh:in (7)", "7, 07", &["07"]);
    of("sh:minInclusive 7", "07, 'x', :x", &["\"x\"", ":x"]);
    of("sh:pattern '\"\\\\) }'", "'\") }', 'x'", &["\"x\""]);
    of("sh:or ()", "1", &["1"]);
    of("sh:and ()", "1", &[]);
    check(":S sh:targetNode :a ; sh:path :p ; sh:lessThanOrEquals :p .", ":a :p :x .", &[":a :x"]);
    check(
        ":C a owl:Class, sh:NodeShape ; sh:hasValue 1 .",
        ":a a :D . :D rdfs:subClassOf :C .",
        &[":a"],
    );
}

#[test]
fn an_ill_formed_shape_is_named() {
    for (text, why) in [
        ("sh:path :p ; sh:minCount 'one'", "sh:minCount takes an integer"),
        ("sh:path :p ; sh:maxCount -1", "not -1"),
        ("sh:minCount 1", "only for a shape with sh:path"),
        ("sh:path :p, :q", "sh:path has more than one value"),
        ("sh:datatype xsd:int, xsd:long", "sh:datatype has more than one value"),
        ("sh:path (:p)", "at least two members"),
        ("sh:path _:p . _:p sh:inversePath _:p", "contains itself"),
        ("sh:path 'p'", "sh:path takes an IRI or a path"),
        ("sh:in :list", "sh:in is not a well-formed list"),
        ("sh:in _:l . _:l rdf:first 1 ; rdf:rest _:l", "sh:in is not a well-formed list"),
        ("sh:pattern '('", "no regular expression"),
        ("sh:pattern 'a' ; sh:flags 'z'", "no regular expression"),
        ("sh:nodeKind sh:Iri", "not sh:Iri"),
        ("sh:closed 'true'", "true or false"),
        ("sh:property [ sh:class :C ]", "has no sh:path"),
        ("sh:node [ sh:path :p ]", "takes a node shape"),
        ("sh:not 1", "sh:not takes a shape"),
        ("a sh:PropertyShape", "needs sh:path"),
        (
            "sh:sparql [ sh:select 'SELECT $this { $this no:p 1 }' ]",
            "in sh:select, line 1, column 22",
        ),
        ("sh:sparql [ sh:select 'SELECT ?x { ?x ?y ?z }' ]", "must return ?this"),
        ("sh:sparql [ sh:select 'SELECT $this { $this $PATH ?z }' ]", "$PATH is only for"),
    ] {
        fails(
            shapes(&format!(":S sh:targetNode :a ; {text} .")),
            ErrorKind::Refused,
            &["the shape :S is ill-formed", why],
        );
    }
    let nested = ":S sh:targetNode :a ; sh:or ([ sh:path (:p :q) ; sh:maxLength 1.5 ]) .";
    fails(shapes(nested), ErrorKind::Refused, &["the shape [sh:path :p/:q] of :S"]);
}

#[test]
fn a_feature_that_is_lacking_is_named() {
    let component = ":K a sh:ConstraintComponent ; sh:parameter [ sh:path :k ] ; sh:validator [ sh:jsFunctionName 'f' ]";
    for (text, what) in [
        ("sh:js [ sh:jsFunctionName 'f' ]", "SHACL-JS"),
        (&format!(":k 1 . {component}"), "SHACL-JS"),
        ("sh:path :p ; sh:mincount 1", "sh:mincount"),
        ("sh:expression true", "sh:expression"),
        ("sh:target [ a sh:JSTarget ]", "sh:JSTarget"),
        ("<http://datashapes.org/dash#hasValueIn> (1)", "hasValueIn"),
        ("sh:sparql [ sh:select 'SELECT $this { FILTER (RAND() < 1) }' ]", "RAND"),
    ] {
        fails(
            shapes(&format!(":S sh:targetNode :a ; {text} .")),
            ErrorKind::Unsupported,
            &["the shape :S", what],
        );
    }
    fails(shapes("[] sh:entailment :E ."), ErrorKind::Unsupported, &["sh:entailment :E"]);
    let call = ":S sh:targetNode :a ; sh:sparql [ sh:select 'SELECT $this { FILTER (<urn:f>($this)) }' ] .";
    fails(validation(call, ""), ErrorKind::Refused, &["the shape :S", "urn:f"]);
    check(":S sh:targetNode :a ; sh:deactivated true ; sh:js [] .", "", &[]);
}

#[test]
fn targets_and_constraints_may_be_any_query() {
    let prefixes =
        "sh:prefixes [ sh:declare [ sh:prefix '' ; sh:namespace 'http://example.org/' ] ]";
    let data = ":a :p 1, 2, 3 . :b :p 1 . :c :q 1 .";
    let target = format!(
        "sh:target [ {prefixes} ; sh:select 'SELECT ?this {{ ?this ?p 1 MINUS {{ ?this :p 2 }} }}' ]"
    );
    check(&format!(":S {target} ; sh:class :C ."), data, &[":b", ":c"]);
    let by_type = ":T a sh:SPARQLTargetType ; sh:parameter [ sh:path :with ] ; sh:select 'SELECT ?this { ?this $with 1 }' .";
    check(&format!("{by_type} :S sh:target [ a :T ; :with :q ] ; sh:class :C ."), data, &[":c"]);

    let most = "SELECT $this (SUM(?n) AS ?value) { $this $PATH ?n } GROUP BY $this HAVING (SUM(?n) > $most)";
    let component = format!(
        ":K a sh:ConstraintComponent ; sh:parameter [ sh:path :most ] ; sh:propertyValidator [ sh:select '{most}' ] ."
    );
    check(
        &format!(
            "{component} :S sh:targetNode :a, :b ; sh:path [ sh:alternativePath (:p :q) ] ; :most 5 ."
        ),
        data,
        &[":a 6"],
    );

    let past = "SELECT $this { $this <urn:due> ?due FILTER (?due < NOW()) }";
    let due = ":a <urn:due> '2000-01-01T00:00:00Z'^^xsd:dateTime . :b <urn:due> '9000-01-01T00:00:00Z'^^xsd:dateTime .";
    check(&format!(":S sh:targetNode :a, :b ; sh:sparql [ sh:select '{past}' ] ."), due, &[":a"]);

    let failing =
        ":S sh:targetNode :a ; sh:sparql [ sh:select 'SELECT $this (true AS ?failure) {}' ] .";
    fails(validation(failing, "").unwrap().report(), ErrorKind::Invalid, &[":S", "failure for :a"]);
}

#[test]
fn a_message_has_the_values_of_its_solution() {
    let messages = |query: &str| {
        let shapes = format!(
            ":S sh:targetNode :a ; sh:sparql [ sh:message '{{$this}} has {{?n}}, {{?none}}'@en ; sh:select '{query}' ] ."
        );
        let report = validation(&shapes, ":a :p 1, '{?this}' .").unwrap().report().unwrap();
        let mut all = Vec::from_iter(
            report.results().iter().flat_map(|it| it.messages()).map(ToString::to_string),
        );
        all.sort();
        all
    };
    assert_eq!(
        messages("SELECT $this ?n { $this ?p ?n }"),
        [
            "\"http://example.org/a has 1, {?none}\"@en",
            "\"http://example.org/a has {?this}, {?none}\"@en"
        ]
    );
    assert_eq!(messages("SELECT $this (\"own\" AS ?message) {}"), ["\"own\""]);
}

#[test]
fn a_result_is_explained_down_to_what_is_stored() {
    let data =
        r#":g { :a :buys :b . :g ng:definedBy "CONSTRUCT { ?x a :Buyer } { ?x :buys ?y }" }"#;
    let validation =
        validation(":S sh:targetClass :Buyer ; sh:path :name ; sh:minCount 1 .", data).unwrap();
    let why = validation.explain(&validation.report().unwrap().results()[0]).unwrap().unwrap();
    let expected = "\
:a sail:violates :S in :g  [by the shapes: sh:minCount 1]
  :a rdf:type :Buyer in :g  [by a definition of <http://example.org/g>: CONSTRUCT { ?x a :Buyer } { ?x :buys ?y }]
    :a :buys :b in :g  [stored]
  absent: :a :name ? in :g
";
    assert_eq!(why.to_text().unwrap(), expected);
}

#[test]
fn an_error_of_the_store_is_no_report() {
    let broken = watching(|_| Err(Error::new(ErrorKind::Storage, "the disk is gone")));
    let snapshot = Repository::new(MemoryStore::new().with(broken)).sail().snapshot().unwrap();
    let shapes = shapes(":S sh:targetClass :C ; sh:class :D .").unwrap();
    let report = Validator::new().validate(&shapes, snapshot).and_then(|it| it.report());
    fails(report, ErrorKind::Storage, &["the disk is gone"]);
}
