//! SHACL's rules, as a program.

use oxrdf::{GraphName, NamedNode, Triple};
use sail_api::ErrorKind;
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_shacl::Rules;
use sail_sparql::{Repository, Result, SailExt, Source};
use sail_tests::{fails, rows, shared, trig, try_rows};
use std::sync::{Arc, Mutex};

const HEAD: &str = r#"PREFIX sh: <http://www.w3.org/ns/shacl#>
    :own sh:declare [ sh:prefix "" ; sh:namespace "http://example.org/" ] ."#;
const DATA: &str = ":Pump rdfs:subClassOf :Thing . :p1 a :Pump ; :feeds :v1, :v2 ; :power 9 .
    :p2 a :Pump ; :feeds :v2 ; :status :off . :v1 a :Valve . :v2 :feeds :v3 .";

fn rules(shapes: &str) -> Result<Rules> {
    Rules::load([trig(&format!("{HEAD} {shapes}"))])
}

fn running(shapes: &str) -> Repository {
    let layer = NetworkedLayer::new().rules(rules(shapes).unwrap());
    let repository = Repository::new(MemoryStore::new().with(layer));
    repository.load(trig(DATA)).unwrap();
    repository
}

fn query(text: &str) -> String {
    format!("sh:prefixes :own ; sh:construct \"{text}\"")
}

fn triple(subject: &str, object: &str) -> String {
    format!("sh:subject {subject} ; sh:predicate :out ; sh:object {object}")
}

const OUT: &str = "SELECT ?s ?o { ?s :out ?o }";

#[test]
fn each_node_expression_condition_and_query_gives_its_nodes() {
    let feeds = "[ sh:path :feeds ]";
    let cases: [(String, &[&str]); 13] = [
        (triple("sh:this", ":x"), &[":p1 :x", ":p2 :x"]),
        (triple(feeds, "sh:this"), &[":v1 :p1", ":v2 :p1", ":v2 :p2"]),
        (triple("[ sh:path :power ]", "sh:this"), &[]),
        (
            triple("sh:this", &format!("[ sh:path :feeds ; sh:nodes {feeds} ]")),
            &[":p1 :v3", ":p2 :v3"],
        ),
        (
            triple(":all", "[ sh:path [ sh:oneOrMorePath :feeds ] ]"),
            &[":all :v1", ":all :v2", ":all :v3"],
        ),
        (
            triple(
                "sh:this",
                &format!("[ sh:filterShape [ sh:class :Valve ] ; sh:nodes {feeds} ]"),
            ),
            &[":p1 :v1"],
        ),
        (
            triple("sh:this", "[ sh:union ( [ sh:path :power ] [ sh:path :status ] ) ]"),
            &[":p1 9", ":p2 :off"],
        ),
        (triple("sh:this", &format!("[ sh:intersection ( {feeds} :v1 ) ]")), &[":p1 :v1"]),
        (triple("sh:this", "1 ; sh:condition [ sh:path :feeds ; sh:minCount 2 ]"), &[":p1 1"]),
        (
            triple(
                "sh:this",
                "1 ; sh:condition ( [ sh:class :Pump ] [ sh:path :power ; sh:maxCount 0 ] )",
            ),
            &[":p2 1"],
        ),
        (triple("sh:this", "1 ; sh:deactivated true"), &[]),
        (
            query(
                "CONSTRUCT { $this :out $currentShape } { FILTER NOT EXISTS { $this :power ?w } }",
            ),
            &[":p2 :S"],
        ),
        (
            query(
                "CONSTRUCT { $this :out ?n } { SELECT $this (COUNT(*) AS ?n) { $this :feeds ?v } GROUP BY $this }",
            ),
            &[":p1 2", ":p2 1"],
        ),
    ];
    for (rule, expected) in cases {
        let repository = running(&format!(":S sh:targetClass :Thing ; sh:rule [ {rule} ] ."));
        assert_eq!(rows(&repository, OUT), expected, "{rule}");
    }
}

#[test]
fn many_rules_of_one_form_give_what_a_few_do_and_are_quoted_in_proofs() {
    for count in [2, 100] {
        let tags = (0..count)
            .map(|n| format!(":Thing sh:rule [ {} ] .", triple("sh:this", &n.to_string())));
        let repository = running(&format!(
            ":Thing a sh:NodeShape, rdfs:Class . {} :Fed sh:targetObjectsOf :feeds ; sh:rule [ {} ] .",
            String::from_iter(tags),
            triple("sh:this", ":fed")
        ));
        assert_eq!(rows(&repository, OUT).len(), 2 * count + 3);
        repository.update("INSERT DATA { :Valve rdfs:subClassOf :Thing }").unwrap();
        assert_eq!(rows(&repository, "SELECT ?s { ?s :out 1 }"), [":p1", ":p2", ":v1"]);

        let [p1, out] =
            ["p1", "out"].map(|it| NamedNode::new_unchecked(format!("http://example.org/{it}")));
        let why = repository
            .explain(&Triple::new(p1, out, oxrdf::Literal::from(1)), &GraphName::DefaultGraph);
        let text = why.unwrap().unwrap().to_text().unwrap();
        for part in [
            "sh:this :out 1",
            ":p1 rdf:type :Pump  [stored]",
            ":Pump rdfs:subClassOf :Thing  [stored]",
        ] {
            assert!(text.contains(part), "{text}");
        }
    }
}

#[test]
fn rules_reach_a_fixpoint_whatever_their_order() {
    let repository = running(&format!(
        ":A sh:targetClass :Fed ; sh:rule [ sh:order 1 ; sh:subject [ sh:path :feeds ] ; sh:predicate rdf:type ; sh:object :Fed ] .
         :B sh:targetNode :p2 ; sh:rule [ sh:order 2 ; {} ] .",
        query("CONSTRUCT { $this a :Fed } { FILTER NOT EXISTS { $this a :Fed } }")
    ));
    assert_eq!(rows(&repository, "SELECT ?s { ?s a :Fed }"), [":p2", ":v2", ":v3"]);
}

#[test]
fn a_default_gives_way_to_what_is_stored_to_other_rules_and_to_an_earlier_default() {
    let default = |order: u8, value: &str| {
        let text = format!(
            "CONSTRUCT {{ $this :status {value} }} {{ FILTER NOT EXISTS {{ $this :status ?any }} }}"
        );
        format!("[ sh:order {order} ; {} ]", query(&text))
    };
    let repository = running(&format!(
        ":S sh:targetClass :Pump, :Valve ; sh:rule {}, {}, [ {} ] .",
        default(2, ":late"),
        default(1, ":early"),
        query("CONSTRUCT { $this :status :on } { $this :power ?w }")
    ));
    let statuses = "SELECT ?s ?o { ?s :status ?o }";
    assert_eq!(rows(&repository, statuses), [":p1 :on", ":p2 :off", ":v1 :early"]);
    repository.update("DELETE DATA { :p2 :status :off }").unwrap();
    assert_eq!(rows(&repository, statuses), [":p1 :on", ":p2 :early", ":v1 :early"]);
}

#[test]
fn a_rule_that_is_refused_is_named_and_leniency_runs_the_others() {
    let good = format!(":S sh:targetNode :a ; sh:rule [ {} ] .", triple("sh:this", "1"));
    let endless = query("CONSTRUCT { $this :n ?m } { $this :n ?n BIND (?n + 1 AS ?m) }");
    for (rule, kind, why) in [
        (query("CONSTRUCT { $this :n ?u } { BIND (UUID() AS ?u) }"), ErrorKind::Refused, "UUID"),
        (query("CONSTRUCT { $this no:n 1 } {}"), ErrorKind::Refused, "no:"),
        (query("SELECT * {}"), ErrorKind::Refused, "not a CONSTRUCT"),
        ("sh:subject sh:this ; sh:predicate :n".into(), ErrorKind::Refused, "lacks sh:object"),
        (triple("sh:this", "[ :twice ( sh:this ) ]"), ErrorKind::Unsupported, ":twice"),
        (triple("sh:this", "2 ; sh:condition :Mistyped"), ErrorKind::Refused, ":Mistyped"),
        (
            triple("sh:this", "2 ; sh:condition [ sh:minLength 'x' ]"),
            ErrorKind::Refused,
            "sh:minLength",
        ),
        ("a sh:JSRule".into(), ErrorKind::Unsupported, "sh:JSRule"),
        (endless, ErrorKind::Refused, "not proven to end"),
    ] {
        let shapes = format!("{HEAD} {good} :S sh:rule :Bad . :Bad {rule} .");
        let all = |layer: NetworkedLayer| {
            let repository = Repository::new(MemoryStore::new().with(layer));
            repository.load(trig(""))?;
            try_rows(&repository, "SELECT ?o { ?s ?p ?o }")
        };
        let strict =
            Rules::load([trig(&shapes)]).and_then(|rules| all(NetworkedLayer::new().rules(rules)));
        fails(strict, kind, &["the rule :Bad of :S", why]);

        let skipped = Arc::new(Mutex::new(Vec::new()));
        let list = Arc::clone(&skipped);
        let note = move |error: sail_api::Error| list.lock().unwrap().push(error.to_string());
        let rules = Rules::load_lenient([trig(&shapes)], Default::default(), &note).unwrap();
        assert_eq!(all(NetworkedLayer::new().rules(rules).lenient(note)).unwrap(), ["1"]);
        assert!(matches!(&skipped.lock().unwrap()[..], [only] if only.contains(":Bad")), "{rule}");
    }
    fails(rules(":S sh:targetNode :a ."), ErrorKind::Invalid, &["sh:rule"]);
}

/// `bench/shacl.py` compares these statements with those of pySHACL.
#[test]
#[ignore = "needs the shared folder"]
fn bricks_rules_derive_the_known_count_for_a_building() {
    let file = |name: &str| Source::file(shared(&format!("real/{name}-1.4.ttl.gz")));
    let skipped = Arc::new(Mutex::new(Vec::new()));
    let list = Arc::clone(&skipped);
    let note = move |error: sail_api::Error| list.lock().unwrap().push(error.to_string());
    let rules = Rules::load_lenient([file("brick")], Default::default(), &note).unwrap();
    let repository =
        Repository::new(MemoryStore::new().with(NetworkedLayer::new().rules(rules).lenient(note)));
    ["brick", "soda-hall"].into_iter().for_each(|name| _ = repository.load(file(name)).unwrap());
    let count = |want| {
        let query = repository.prepare("SELECT * { ?s ?p ?o }").unwrap().want(want);
        query.run().unwrap().into_solutions().unwrap().map(Result::unwrap).count()
    };
    assert_eq!(count(sail_api::Want::True) - count(sail_api::Want::Explicit), 22_446);
    assert_eq!(count(sail_api::Want::Undefined), 0);
    let skipped = skipped.lock().unwrap();
    assert!(
        matches!(&skipped[..], [a, b] if a.contains("STRUUID") && b.contains("BuildingMeterRule"))
    );
}
