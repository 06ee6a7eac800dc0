//! What a regime costs and allows on large schemas, on many graphs and beside views. These count
//! work and bytes, and not time.

use sail_api::rdf::{GraphName, NamedNode, Triple};
use sail_api::{CacheEvent, ErrorKind, Layer, Pattern};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Options, Profile};
use sail_sparql::{Repository, SailExt, Source};
use sail_tests::{fails, rows, shared, trig, try_rows, watching};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

const PROFILES: [Profile; 3] = [Profile::RhoDf, Profile::Rdfs, Profile::OwlRl];

fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}

/// A regime alone and beside views, with or without `:schema` as its schema graph.
fn layers(profile: Profile, has_schema: bool, options: &Options) -> [Box<dyn Layer>; 2] {
    let schema = has_schema.then(|| iri("schema"));
    [
        Box::new(InferenceLayer::new(profile).schema(schema.clone()).options(options.clone())),
        Box::new(NetworkedLayer::new().options(options.clone()).alongside(profile, schema)),
    ]
}

fn loaded(layer: &dyn Layer, data: &str) -> Repository {
    let repository = Repository::new(layer.layer(Arc::new(MemoryStore::new())));
    repository.load(trig(data)).unwrap();
    repository
}

fn beside_views(profile: Profile, data: &str) -> Repository {
    loaded(&NetworkedLayer::new().alongside(profile, []), data)
}

fn count(repository: &Repository, pattern: &str) -> usize {
    rows(repository, &format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}"))[0].parse().unwrap()
}

fn lines(size: usize, line: impl Fn(usize) -> String) -> String {
    Vec::from_iter((0..size).map(line)).join("\n")
}

#[test]
#[ignore = "needs the shared folder"]
fn public_ontologies_have_the_closures_that_clingo_gives() {
    for (files, size) in [
        (&["brick-1.1.ttl.gz", "soda-hall-1.1.ttl.gz"][..], 75_389),
        (&["brick-1.4.ttl.gz", "soda-hall-1.4.ttl.gz", "rice-hall-1.4.ttl.gz"], 105_396),
        (&["wine.rdf.gz", "food.rdf.gz"], 17_977),
        (&["ro.owl.gz"], 29_920),
        (&["uberon-stages.owl.gz", "uberon-fbbt.owl.gz"], 97_718),
    ] {
        let store = MemoryStore::new();
        for file in files {
            Repository::new(store.clone())
                .load(Source::file(shared(&format!("real/{file}"))))
                .unwrap();
        }
        for layer in layers(Profile::OwlRl, false, &Options::default()) {
            let repository = Repository::new(layer.layer(Arc::new(store.clone())));
            assert_eq!(count(&repository, "?s ?p ?o"), size, "{files:?}");
        }
    }
}

#[test]
fn a_scan_across_graphs_takes_no_more_scans_below_for_more_graphs() {
    for (profile, has_schema) in PROFILES.into_iter().flat_map(|it| [(it, false), (it, true)]) {
        for layer in layers(profile, has_schema, &Options::default()) {
            let scans = [100, 400].map(|graphs| {
                let scans = Arc::new(AtomicUsize::new(0));
                let counted = Arc::clone(&scans);
                let below = MemoryStore::new().with(watching(move |scan| {
                    // Each pattern of a batch of look-ups is shown as a scan.
                    counted
                        .fetch_add(usize::from(scan.pattern.subject.is_none()), Ordering::Relaxed);
                    Ok(())
                }));
                let repository = Repository::new(layer.layer(below));
                let data = lines(graphs, |n| {
                    format!(":g{n} {{ :x{n} a :Cat . :Cat rdfs:subClassOf :Pet }}")
                });
                repository
                    .load(trig(&format!("{data} :schema {{ :Dog rdfs:subClassOf :Pet }}")))
                    .unwrap();
                assert_eq!(count(&repository, "GRAPH ?g { ?x a :Pet }"), graphs);
                scans.load(Ordering::Relaxed)
            });
            assert!(scans[1] <= scans[0] + 10, "{profile:?}: {scans:?}");
        }
    }
}

#[test]
fn graphs_share_what_the_schema_graphs_entail() {
    let schema = lines(500, |n| format!(":C{} rdfs:subClassOf :C{} ; a owl:Class .", n + 1, n / 3));
    for place in 0..2 {
        let memory = [1, 100].map(|graphs| {
            let options = Options::default();
            let data = lines(graphs, |n| format!(":g{n} {{ :x{n} a :C500 }}"));
            let layer = &layers(Profile::OwlRl, true, &options)[place];
            let repository = loaded(&**layer, &format!(":schema {{ {schema} }} {data}"));
            assert_eq!(count(&repository, "GRAPH ?g { ?x a :C0 }"), graphs);
            options.memory()
        });
        assert!(2 * memory[1] < 3 * memory[0], "{memory:?}");
    }
}

#[test]
fn a_new_class_is_an_update_of_what_has_been_read() {
    for (classes, place) in [(20, 0), (20, 1), (600, 0), (600, 1)] {
        let options = Options::default();
        let data = lines(classes, |n| {
            format!(":C{} rdfs:subClassOf :C{} . :x{n} a :C{0} .", n + 1, n / 3)
        });
        let repository = loaded(&*layers(Profile::OwlRl, false, &options)[place], &data);
        assert_eq!(count(&repository, "?x a :C0"), classes);
        let computed = || options.budget().gauge.count(CacheEvent::Miss);
        let before = computed();
        repository.update("INSERT DATA { :New rdfs:subClassOf :C4 . :new a :New }").unwrap();
        assert_eq!(count(&repository, "?x a :C0"), classes + 1);
        repository.update("DELETE DATA { :New rdfs:subClassOf :C4 }").unwrap();
        assert_eq!(count(&repository, "?x a :C0"), classes);
        assert_eq!(computed() - before, 0, "{classes}");
    }
}

#[test]
fn a_write_to_the_schema_has_rdfs_read_no_other_data() {
    let scans = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&scans);
    let below = MemoryStore::new().with(watching(move |scan| {
        counted.fetch_add(usize::from(scan.pattern == Pattern::ANY), Ordering::Relaxed);
        Ok(())
    }));
    let repository = Repository::new(below.with(InferenceLayer::new(Profile::Rdfs)));
    repository.load(trig(":tom a :Cat . :Dog rdfs:subClassOf :Pet .")).unwrap();
    assert_eq!(count(&repository, "?x a :Pet"), 0);
    assert_eq!(scans.load(Ordering::Relaxed), 1);
    repository.update("INSERT DATA { :Cat rdfs:subClassOf :Pet }").unwrap();
    assert_eq!(count(&repository, "?x a :Pet"), 1);
    assert_eq!(scans.load(Ordering::Relaxed), 1);
}

#[test]
fn equal_things_are_not_spelt_out_beside_views_or_for_a_proof() {
    let mut options = Options::default();
    options.max_memory = 8 << 20;
    let links = lines(2000, |n| format!(":n{n} owl:sameAs :n{} ; :number {n} .", n + 1));
    for layer in layers(Profile::OwlRl, false, &options) {
        let repository = loaded(&*layer, &links);
        assert_eq!(count(&repository, ":n7 :number ?any"), 2000);
        let same = Triple::new(
            iri("n3"),
            NamedNode::new_unchecked("http://www.w3.org/2002/07/owl#sameAs"),
            iri("n9"),
        );
        let proof = repository
            .explain(&same, &GraphName::DefaultGraph)
            .unwrap()
            .unwrap()
            .to_text()
            .unwrap();
        assert!(proof.contains(":n8 owl:sameAs :n9  [stored]"), "{proof}");
    }
}

#[test]
fn a_proof_in_a_dense_closure_follows_the_earliest_derivations() {
    let mut options = Options::default();
    options.max_memory = 64 << 20;
    let links = lines(200, |n| format!(":n{n} :p :n{} .", n + 1));
    let data = format!(":p a owl:TransitiveProperty . :q owl:inverseOf :p . {links}");
    let repository = loaded(&InferenceLayer::new(Profile::OwlRl).options(options), &data);
    let triple = Triple::new(iri("n0"), iri("p"), iri("n200"));
    let proof =
        repository.explain(&triple, &GraphName::DefaultGraph).unwrap().unwrap().to_text().unwrap();
    assert!(
        (0..200).all(|n| proof.contains(&format!(":n{n} :p :n{}  [stored]", n + 1))),
        "{proof}"
    );
}

#[test]
fn chains_and_keys_may_have_any_length() {
    for length in 1..=4 {
        let list = lines(length, |n| format!(":p{n}"));
        let path = lines(length, |n| format!(":n{n} :p{n} :n{} .", n + 1));
        let values = |thing, last| {
            lines(length, |n| {
                format!("{thing} a :C ; :p{n} {} .", if n + 1 == length { last } else { 1 })
            })
        };
        let things = [values(":x", 1), values(":y", 1), values(":z", 2)].concat();
        let data = format!(
            ":r owl:propertyChainAxiom ({list}) . :C owl:hasKey ({list}) . {path} {things}"
        );
        let repository = loaded(&InferenceLayer::new(Profile::OwlRl), &data);
        assert_eq!(rows(&repository, "SELECT * { :n0 :r ?end }"), [format!(":n{length}")]);
        assert_eq!(rows(&repository, "SELECT * { ?same owl:sameAs :x }"), [":x", ":y"]);
    }
}

const COUNTING: &str = ":g { :Cat rdfs:subClassOf :Pet . :tom a :Cat .
    :g ng:definedBy 'CONSTRUCT { :pets a :Group ; :count ?n } { SELECT (COUNT(*) AS ?n) { ?x a :Pet } }' }";

#[test]
fn a_commit_whose_schema_closes_a_forbidden_cycle_is_refused() {
    for profile in PROFILES {
        // With so many classes, they are first taken together.
        for others in [0, 300] {
            let others = lines(others, |n| format!(":K{n} rdfs:subClassOf :Pet ."));
            let repository = beside_views(profile, &format!("{COUNTING} :g {{ {others} }}"));
            let insert = |triple| {
                repository
                    .update(format!("INSERT DATA {{ GRAPH :g {{ {triple} . :kit a :Cat }} }}"))
            };
            for closing in [":count rdfs:domain :Cat", ":Group rdfs:subClassOf :Pet"] {
                fails(insert(closing), ErrorKind::Refused, &["aggregate", "Pet"]);
            }
            assert_eq!(rows(&repository, "SELECT ?n FROM :g { :pets :count ?n }"), ["1"]);
            insert(":count rdfs:domain :Summary").unwrap();
            assert_eq!(rows(&repository, "SELECT ?n FROM :g { ?s a :Summary ; :count ?n }"), ["2"]);
        }
    }
}

#[test]
fn a_forbidden_cycle_that_is_stored_fails_only_its_own_reads_and_can_be_mended() {
    for closing in [":count rdfs:domain :Cat", ":count rdfs:subPropertyOf rdfs:subClassOf"] {
        let store = MemoryStore::new();
        let repository = Repository::new(
            store.clone().with(NetworkedLayer::new().alongside(Profile::RhoDf, [])),
        );
        repository
            .load(trig(&format!("{COUNTING} :h {{ :Dog rdfs:subClassOf :Pet . :rex a :Dog }}")))
            .unwrap();
        let query = "SELECT ?n FROM :g { :pets :count ?n }";
        assert_eq!(rows(&repository, query), ["1"]);
        Repository::new(store)
            .update(format!("INSERT DATA {{ GRAPH :g {{ {closing} }} }}"))
            .unwrap();
        fails(try_rows(&repository, query), ErrorKind::Refused, &["aggregate"]);
        repository.update("INSERT DATA { GRAPH :h { :Pet rdfs:subClassOf :Being } }").unwrap();
        assert_eq!(count(&repository, "GRAPH :h { ?x a :Being }"), 1);
        repository.update(format!("DELETE DATA {{ GRAPH :g {{ {closing} }} }}")).unwrap();
        assert_eq!(rows(&repository, query), ["1"]);
    }
}

#[test]
fn a_schema_statement_that_denies_itself_through_its_own_rule_is_undefined() {
    let repository = beside_views(
        Profile::RhoDf,
        ":g { :tom a :Cat . :g ng:definedBy
            'CONSTRUCT { :Cat rdfs:subClassOf :Pet } { FILTER NOT EXISTS { :tom a :Wild } }',
            'CONSTRUCT { :tom a :Wild } { FILTER NOT EXISTS { :tom a :Pet } }' }",
    );
    let query = repository.prepare("SELECT ?c FROM :g { :tom a ?c }").unwrap();
    let undefined = query.want(sail_api::Want::Undefined).run().unwrap().into_solutions().unwrap();
    let mut undefined = sail_tests::in_order(undefined).unwrap();
    undefined.sort();
    assert_eq!(undefined, [":Pet", ":Wild"]);
}

#[test]
fn a_regime_can_infer_a_definition() {
    let data = ":g { :rule rdfs:subPropertyOf ng:definedBy . :a :p :b .
        :g :rule 'CONSTRUCT { ?y <http://example.org/q> ?x } { ?x <http://example.org/p> ?y }' } :h { :c :p :d }";
    for pattern in
        ["FROM :g { ?x :q ?y }", "FROM :g FROM :h { ?x :q ?y }", "{ GRAPH ?g { ?x :q ?y } }"]
    {
        let repository = beside_views(Profile::RhoDf, data);
        assert_eq!(rows(&repository, &format!("SELECT ?x ?y {pattern}")), [":b :a"]);
    }
}

#[test]
fn the_rules_for_merges_that_queries_name_do_not_pile_up() {
    let data = lines(30, |n| format!(":g{n} {{ :x{n} a :Cat . :Cat rdfs:subClassOf :Pet }}"));
    for place in 0..2 {
        let options = Options::default();
        let repository = loaded(&*layers(Profile::OwlRl, false, &options)[place], &data);
        let memory =
            Vec::from_iter((0..30).flat_map(|a| (0..a).map(move |b| (a, b))).map(|(a, b)| {
                assert_eq!(
                    rows(&repository, &format!("SELECT * FROM :g{a} FROM :g{b} {{ ?x a :Pet }}"))
                        .len(),
                    2
                );
                options.memory()
            }));
        let most = |part: &[usize]| part.iter().copied().max().unwrap();
        assert!(most(&memory[200..]) < most(&memory[..200]) * 5 / 4);
    }
}

#[test]
fn each_graph_has_its_own_inconsistencies_under_a_shared_schema() {
    let graphs = lines(40, |n| format!(":g{n} {{ :x{n} a :Cat ; :age {} }}", n + 100));
    let data = format!(
        ":schema {{ :Cat owl:disjointWith :Dog . :age rdfs:range xsd:byte . :odd a :Cat, :Dog . :rex a :Dog }}
        {graphs} :g3 {{ :x3 owl:sameAs :rex }} :tom a :Cat, :Dog ."
    );
    let snapshot = sail_tests::loaded(&data).sail().snapshot().unwrap();
    let found = Profile::OwlRl.inconsistencies(&snapshot, &[iri("schema")], &Options::default());
    let found = found.unwrap().into_iter().map(|it| (it.graph, it.rule, it.statements.len()));
    let mut expected = vec![
        (iri("schema").into(), "cax-dw", 3),
        (GraphName::DefaultGraph, "cax-dw", 3),
        (iri("g3").into(), "cax-dw", 4),
    ];
    expected.extend((28..40).map(|n| (iri(&format!("g{n}")).into(), "datatype-clash", 2)));
    assert_eq!(Vec::from_iter(found), expected);
}

#[test]
fn a_cycle_through_equality_says_so() {
    let repository =
        beside_views(Profile::OwlRl, &format!("{COUNTING} :g {{ :tom owl:sameAs :thomas }}"));
    assert_eq!(rows(&repository, "SELECT ?n FROM :g { :pets :count ?n }"), ["2"]);
    let closing = repository.update("INSERT DATA { GRAPH :g { :count a owl:FunctionalProperty } }");
    fails(closing, ErrorKind::Refused, &["count", "which things are the same"]);
}

#[test]
fn a_view_that_derives_nothing_may_name_a_graph_with_views() {
    let data = ":a { :a ng:definedBy 'CONSTRUCT { ?unbound :p ?x } { GRAPH :b { ?x :p ?x } FILTER NOT EXISTS { ?x :q ?x } }' }
        :b { :b ng:contains :c } :c { :x :p :x }";
    assert_eq!(count(&beside_views(Profile::RhoDf, data), "GRAPH :a { ?s :p ?o }"), 0);
}
