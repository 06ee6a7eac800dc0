//! After any history of commits, the SHACL layer says what a fresh validation says.
//!
//! The shapes are recursive, and change too. One graph is a view with undefined statements.

use proptest::prelude::*;
use proptest::sample::select;
use sail_api::rdf::{GraphName, NamedNode, Triple};
use sail_api::{Context, ErrorKind, Sail, Scan, Snapshot, Statement, Want, Watch};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_shacl::{Report, ShaclLayer, Shapes, Validator, vocab};
use sail_sparql::{Repository, SailExt};
use sail_tests::{seeded, trig};
use std::collections::{BTreeSet, HashSet};
use std::sync::Arc;
use std::time::Duration;

const NODES: &[&str] = &[":a", ":b", ":c", ":d"];
const PREDICATES: &[&str] = &[":p", ":q"];
const SHAPES: &[&str] = &[":S", ":T", ":U"];
const GRAPHS: &[&str] = &[":g", ":h"];

const VIEW: &str = r#"PREFIX sh: <http://www.w3.org/ns/shacl#>
    :g { :g ng:definedBy "CONSTRUCT { ?x :p ?y } { GRAPH :h { ?x :q ?y } FILTER NOT EXISTS { ?y :p ?x } }" }"#;

fn one_of(choices: &'static [&'static str]) -> impl Strategy<Value = String> + Clone {
    select(choices).prop_map(str::to_owned)
}

fn path() -> impl Strategy<Value = String> {
    one_of(PREDICATES).prop_recursive(2, 4, 2, |inner| {
        let forms = one_of(&["inversePath", "zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"]);
        prop_oneof![
            3 => (forms, inner.clone()).prop_map(|(form, path)| format!("[ sh:{form} {path} ]")),
            1 => (inner.clone(), inner.clone()).prop_map(|(a, b)| format!("({a} {b})")),
            1 => (inner.clone(), inner).prop_map(|(a, b)| format!("[ sh:alternativePath ({a} {b}) ]")),
        ]
    })
}

/// Those that any shape may have.
fn constraint() -> impl Strategy<Value = String> {
    let plain = one_of(&[
        "sh:class :C",
        "sh:nodeKind sh:IRI",
        "sh:hasValue :a",
        "sh:in (:a :b 1)",
        "sh:equals :q",
        "sh:disjoint :p",
        "sh:minInclusive 2",
        "sh:closed true ; sh:ignoredProperties (rdf:type :p)",
        "sh:sparql [ sh:message '{?n}' ; sh:select 'SELECT $this (COUNT(*) AS ?n) { $this ?p ?o } GROUP BY $this' ]",
        "sh:sparql [ sh:select 'SELECT $this ?value { ?value <http://example.org/p>* $this }' ]",
        "sh:sparql [ sh:select 'SELECT $this ?value { $this ?p ?value FILTER NOT EXISTS { ?value ?p $this } }' ]",
    ]);
    let shapes = (one_of(SHAPES), one_of(SHAPES));
    prop_oneof![
        2 => plain,
        1 => (one_of(&["node", "not"]), one_of(SHAPES)).prop_map(|(form, shape)| format!("sh:{form} {shape}")),
        1 => (one_of(&["and", "or", "xone"]), shapes).prop_map(|(form, (a, b))| format!("sh:{form} ({a} {b})")),
    ]
}

/// Some statements about one shape.
fn declaration() -> impl Strategy<Value = String> {
    let of_values = prop_oneof![
        3 => constraint(),
        2 => (one_of(&["min", "max"]), 0..3).prop_map(|(bound, count)| format!("sh:{bound}Count {count}")),
        1 => (one_of(SHAPES), one_of(&["Min", "Max"]), 0..4)
            .prop_map(|(shape, bound, count)| format!("sh:qualifiedValueShape {shape} ; sh:qualified{bound}Count {count}")),
        1 => one_of(&["sh:uniqueLang true", "sh:lessThan :q", "sh:property [ sh:path :q ; sh:maxCount 1 ]"]),
    ];
    let targets = one_of(&[
        "sh:targetClass :C",
        "sh:targetSubjectsOf :p",
        "sh:targetObjectsOf :q",
        "sh:targetNode :a",
        "a sh:NodeShape",
    ]);
    let body = prop_oneof![
        1 => constraint().prop_map(|it| format!("sh:and ([ {it} ])")),
        3 => (path(), of_values).prop_map(|(path, it)| format!("sh:property [ sh:path {path} ; {it} ]")),
    ];
    (one_of(SHAPES), targets, body)
        .prop_map(|(shape, target, body)| format!("{shape} {target} ; {body} ."))
}

fn quad() -> impl Strategy<Value = String> {
    let objects = prop_oneof![3 => one_of(NODES), 1 => one_of(&["1", "2", "'x'@en", "'y'@en"])];
    let triple = prop_oneof![
        6 => (one_of(NODES), one_of(PREDICATES), objects).prop_map(|(s, p, o)| format!("{s} {p} {o}")),
        2 => (one_of(NODES), one_of(&[":C", ":D"])).prop_map(|(s, class)| format!("{s} a {class}")),
        1 => one_of(&[":D rdfs:subClassOf :C"]),
    ];
    (triple, prop::option::weighted(0.7, one_of(GRAPHS))).prop_map(|(triple, graph)| {
        graph.map_or(format!("{triple} ."), |it| format!("GRAPH {it} {{ {triple} }}"))
    })
}

fn update() -> impl Strategy<Value = String> {
    let quads = || prop::collection::vec(quad(), 1..5).prop_map(|quads| quads.join(" "));
    let shapes = vocab::SHAPES_GRAPH;
    prop_oneof![
        10 => (quads(), quads()).prop_map(|(old, new)| format!("DELETE DATA {{ {old} }} ; INSERT DATA {{ {new} }}")),
        3 => one_of(NODES).prop_map(|node| format!("DELETE WHERE {{ GRAPH ?g {{ {node} ?p ?o }} }}")),
        1 => one_of(&["DROP SILENT GRAPH :h", "CLEAR DEFAULT", "COPY DEFAULT TO :h"]),
        2 => declaration().prop_map(move |it| format!("INSERT DATA {{ GRAPH {shapes} {{ {it} }} }}")),
        1 => one_of(SHAPES).prop_map(move |it| format!("DELETE WHERE {{ GRAPH {shapes} {{ {it} ?p ?o }} }}")),
    ]
}

#[derive(Clone, Debug)]
struct Case {
    has_view: bool,
    /// Whether the data is `:g` and the default graph, each by itself, and not the union of all graphs.
    is_by_graph: bool,
    shapes: Vec<String>,
    /// Each with whether the report is read after it.
    updates: Vec<(String, bool)>,
}

fn case() -> impl Strategy<Value = Case> {
    let updates = prop::collection::vec((update(), prop::bool::weighted(0.8)), 1..14);
    (any::<[bool; 2]>(), prop::collection::vec(declaration(), 1..5), updates).prop_map(
        |([has_view, is_by_graph], shapes, updates)| Case {
            has_view,
            is_by_graph,
            shapes,
            updates,
        },
    )
}

fn lines(triples: impl IntoIterator<Item = impl Into<Triple>>) -> BTreeSet<String> {
    triples.into_iter().map(|triple| triple.into().to_string()).collect()
}

impl Case {
    fn graphs(&self) -> Vec<GraphName> {
        let graphs =
            [GraphName::DefaultGraph, NamedNode::new_unchecked("http://example.org/g").into()];
        if self.is_by_graph { graphs.into() } else { Vec::new() }
    }

    /// The layers below the one under test, with nothing computed.
    fn below(&self, store: &MemoryStore) -> Arc<dyn Sail> {
        if self.has_view {
            store.clone().with(NetworkedLayer::new())
        } else {
            Arc::new(store.clone())
        }
    }

    fn store(&self) -> MemoryStore {
        let store = MemoryStore::new();
        let shapes = format!("{VIEW} {} {{ {} }}", vocab::SHAPES_GRAPH, self.shapes.join(" "));
        Repository::new(self.below(&store)).load(trig(&shapes)).unwrap();
        store
    }

    /// A single validation. The union is put together here, in a store of its own: its undefined
    /// statements are those of a view that negates itself.
    fn fresh(&self, snapshot: Arc<dyn Snapshot>) -> Report {
        let shapes = Shapes::read(&*snapshot, [vocab::SHAPES_GRAPH]).unwrap();
        if self.is_by_graph {
            return Validator::new()
                .graphs(self.graphs())
                .validate(&shapes, snapshot)
                .unwrap()
                .report()
                .unwrap();
        }
        let triples = |want| {
            let scans =
                [Context::DEFAULT, Context::EachNamed].map(|it| Scan::new(it).wanting(want));
            let all = Vec::from_iter(
                scans.iter().flat_map(|it| snapshot.scan(it).unwrap().into_vec().unwrap()),
            );
            let mut quads = snapshot.dictionary().resolve_quads(&all).unwrap();
            quads.retain(|quad| quad.graph_name != vocab::SHAPES_GRAPH.into());
            String::from_iter(lines(quads).iter().map(|line| format!("{line} . ")))
        };
        let rule = format!(
            "CONSTRUCT {{ {} <urn:u> <urn:u> 1 }} {{ FILTER NOT EXISTS {{ <urn:u> <urn:u> 1 }} }}",
            triples(Want::Undefined)
        );
        let union = Repository::new(
            MemoryStore::new()
                .with(sail_rdfs::InferenceLayer::new(sail_sparql::Ruleset::new([rule]))),
        );
        union.load(trig(&triples(Want::True))).unwrap();
        Validator::new()
            .validate(&shapes, union.sail().snapshot().unwrap())
            .unwrap()
            .report()
            .unwrap()
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn the_live_report_is_that_of_a_fresh_validation(case in case()) {
        let store = case.store();
        let layer = ShaclLayer::new().graphs(case.graphs()).report_in(vocab::REPORT_GRAPH);
        let repository = Repository::new(case.below(&store).with(layer));
        let dictionary = Arc::clone(store.snapshot().unwrap().dictionary());
        let scan = Scan::new(Context::named(dictionary.intern(vocab::REPORT_GRAPH.into()).unwrap()));
        let mut watch = Watch::new(&**repository.sail(), scan.clone()).unwrap();
        let mut watched = HashSet::<Statement>::from_iter(watch.snapshot().scan(&scan).unwrap().into_vec().unwrap());
        for (update, is_read) in &case.updates {
            repository.update(update).unwrap();
            if !is_read {
                continue;
            }
            let live = repository.sail().snapshot().unwrap().scan(&scan).unwrap().into_vec().unwrap();
            let fresh = case.fresh(case.below(&store).snapshot().unwrap());
            prop_assert_eq!(lines(dictionary.resolve_quads(&live).unwrap()), lines(fresh.triples()), "after {}", update);
            while let Some(commit) = watch.next_within(Duration::ZERO) {
                let changes = commit.unwrap().changes;
                prop_assert!(changes.removed.iter().all(|statement| watched.remove(statement)));
                prop_assert!(changes.added.into_iter().all(|statement| watched.insert(statement)));
            }
            prop_assert_eq!(&watched, &HashSet::from_iter(live));
        }
    }

    #[test]
    fn a_commit_is_refused_just_if_a_fresh_validation_has_results(case in case()) {
        let store = case.store();
        let repository = Repository::new(case.below(&store).with(ShaclLayer::new().graphs(case.graphs())));
        for (update, _) in &case.updates {
            let mut transaction = repository.begin().unwrap();
            // It writes something even if the update does not.
            transaction.update(format!("{update} ; INSERT DATA {{ :z :z :z }}")).unwrap();
            let fresh = case.fresh(transaction.snapshot().unwrap());
            match transaction.commit() {
                Ok(_) => prop_assert!(fresh.conforms(), "{} is not refused", update),
                Err(error) => {
                    prop_assert!(error.kind() == ErrorKind::Violation && !fresh.conforms(), "{}", error);
                    prop_assert_eq!(lines(Report::of(&error).unwrap().triples()), lines(fresh.triples()));
                }
            }
        }
    }
}
