//! The SHACL layer, in both modes.

use crate::shacl::{SH, brief};
use sail_api::rdf::{GraphName, NamedNode, Quad, Triple};
use sail_api::{
    Context, ErrorKind, GraphId, Interceptor, Pattern, Result, Sail, Scan, Snapshot, Transaction,
    Version, Watch, WriteHook, intercept,
};
use sail_memory::MemoryStore;
use sail_shacl::{Report, ShaclLayer, vocab};
use sail_sparql::{Repository, SailExt};
use sail_stack::{Access, Registry};
use sail_tests::{fails, id, rows, trig, watching};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::Duration;

const NAMED: &str = ":S sh:targetClass :Person ; sh:path :name ; sh:minCount 1 .";

fn load_shapes(repository: &Repository, shapes: &str) -> Result<Version> {
    repository.load(trig(&format!("{SH} {} {{ {shapes} }}", vocab::SHAPES_GRAPH)))
}

/// With a shape by which each person needs a name.
fn stack(layers: &str) -> Repository {
    let config = format!("layers = [{layers}]").parse().unwrap();
    let repository = Registry::new().open(&config, Access::Write).unwrap().repository().clone();
    load_shapes(&repository, NAMED).unwrap();
    repository
}

#[track_caller]
fn refused<T>(result: Result<T>, expected: &[&str]) {
    let error = result.map(drop).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Violation, "{error}");
    assert_eq!(brief(Report::of(&error).unwrap()), expected);
}

fn write(
    repository: &Repository,
    write: impl FnOnce(&mut dyn Transaction) -> Result<()>,
) -> Result<Version> {
    let mut transaction = repository.sail().begin()?;
    write(&mut *transaction)?;
    transaction.commit()
}

#[test]
fn every_way_of_writing_is_checked() {
    let repository = stack("'shacl'");
    repository.update("INSERT DATA { :a a :Person GRAPH :names { :a :name 1 } }").unwrap();
    let names = id(&**repository.sail(), "names");
    for update in [
        "DROP GRAPH :names",
        "CLEAR GRAPH :names",
        "DELETE WHERE { GRAPH ?g { ?s :name ?o } }",
        "COPY :empty TO :names",
    ] {
        refused(repository.update(format!("CREATE GRAPH :empty ; {update}")), &[":a"]);
    }
    refused(write(&repository, |it| it.drop_graph(names)), &[":a"]);
    refused(
        write(&repository, |it| it.remove_matching(GraphId::Named(names), Pattern::ANY)),
        &[":a"],
    );
    refused(
        repository.update("INSERT DATA { :Cook rdfs:subClassOf :Person . :b a :Cook }"),
        &[":b"],
    );
    // More than a store remembers as changes.
    let bulk = String::from_iter((0..35_000).map(|n| format!(":p{n} a :Person ; :name {n} . ")));
    refused(repository.load(trig(&format!("{bulk} :c a :Person ."))), &[":c"]);
    repository.load(trig(&bulk)).unwrap();
    refused(repository.update("DELETE DATA { :p7 :name 7 }"), &[":p7"]);
    repository.update("MOVE :names TO :others").unwrap();
    assert_eq!(rows(&repository, "SELECT (COUNT(*) AS ?n) { ?x a :Person }"), ["35001"]);
}

#[test]
fn a_change_to_the_shapes_validates_again() {
    let repository = stack("'shacl'");
    repository.update("INSERT DATA { :a a :Person ; :name 1 }").unwrap();
    refused(load_shapes(&repository, ":S sh:datatype xsd:string ."), &[":a 1"]);
    fails(
        load_shapes(&repository, ":S sh:maxCount 'one' ."),
        ErrorKind::Refused,
        &[":S is ill-formed"],
    );
    fails(
        load_shapes(&repository, ":g sh:shapesGraph :h ."),
        ErrorKind::Unsupported,
        &["sh:shapesGraph"],
    );
    let now = ":S sh:sparql [ sh:select 'SELECT $this { FILTER (NOW()) }' ] .";
    fails(load_shapes(&repository, now), ErrorKind::Unsupported, &["NOW"]);
    refused(repository.update("INSERT DATA { :b a :Person }"), &[":b"]);
    repository
        .update(format!("DROP GRAPH {} ; INSERT DATA {{ :b a :Person }}", vocab::SHAPES_GRAPH))
        .unwrap();
    refused(load_shapes(&repository, NAMED), &[":b"]);
}

#[test]
fn views_and_inference_count() {
    let inferring = stack("'rhodf', 'shacl'");
    inferring.update("INSERT DATA { :a :knows :b ; :nick 1 }").unwrap();
    refused(inferring.update("INSERT DATA { :knows rdfs:domain :Person }"), &[":a"]);
    inferring
        .update("INSERT DATA { :knows rdfs:domain :Person . :nick rdfs:subPropertyOf :name }")
        .unwrap();
    refused(inferring.update("DELETE DATA { :a :nick 1 }"), &[":a"]);

    let viewing = stack("'networked', { type = 'shacl', graphs = ['http://example.org/v'] }");
    let view = r#":v { :v ng:definedBy "CONSTRUCT { ?x a :Person } FROM :in { ?x :age ?n }" ; :name 0 . :a :name 1 }"#;
    viewing.load(trig(view)).unwrap();
    viewing.update("INSERT DATA { :z a :Person GRAPH :in { :a :age 3 } }").unwrap();
    refused(viewing.update("INSERT DATA { GRAPH :in { :b :age 4 } }"), &[":b"]);
    // The shapes can be a view too.
    let derived =
        format!("{0} ng:contains :more . }} :more {{ :S sh:maxCount 0 ", vocab::SHAPES_GRAPH);
    refused(load_shapes(&viewing, &derived), &[":a"]);
}

#[test]
fn data_that_was_there_before_the_layer_can_be_read_and_mended() {
    let plain = Repository::new(MemoryStore::new());
    load_shapes(&plain, &format!("{NAMED} :S sh:maxCount 'one' .")).unwrap();
    plain.update("INSERT DATA { :a a :Person }").unwrap();
    let repository = Repository::new(Arc::clone(plain.sail()).with(ShaclLayer::new()));
    repository.begin().unwrap().commit().unwrap();
    let mend = "DELETE WHERE { GRAPH ?g { :S sh:maxCount ?n } }";
    refused(repository.update(mend), &[":a"]);
    repository.update(format!("{mend} ; INSERT DATA {{ :a :name 1 }}")).unwrap();
}

#[test]
fn what_a_lower_layer_writes_at_the_commit_is_checked_and_written_once() {
    #[derive(Clone)]
    struct Stamping(Arc<AtomicUsize>);
    impl Interceptor for Stamping {
        fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
            Ok(below)
        }

        fn write(&self) -> Box<dyn WriteHook> {
            Box::new(self.clone())
        }
    }
    impl WriteHook for Stamping {
        fn before_commit(&mut self, below: &mut dyn Transaction) -> Result<()> {
            let iri = NamedNode::new_unchecked("http://example.org/stamp");
            let number =
                sail_api::rdf::Literal::from(self.0.fetch_add(1, Ordering::Relaxed) as u64);
            let stamp = Quad::new(iri.clone(), iri, number, GraphName::DefaultGraph);
            below.insert(&below.dictionary().intern_quads([&stamp])?)
        }
    }
    let stamping = intercept(Arc::new(MemoryStore::new()), Stamping(Arc::default()));
    let repository = Repository::new(stamping.with(ShaclLayer::new()));
    load_shapes(&repository, ":S sh:targetObjectsOf :stamp ; sh:maxInclusive 1 .").unwrap();
    repository.update("INSERT DATA { :a :p 1 }").unwrap();
    refused(repository.update("INSERT DATA { :a :p 2 }"), &["2"]);
}

#[test]
fn a_commit_reads_only_what_it_concerns() {
    let scans = Arc::new(AtomicUsize::new(0));
    let counted = Arc::clone(&scans);
    let counting = watching(move |scan| {
        let is_whole = scan.want == sail_api::Want::True && scan.pattern.subject.is_none();
        counted.fetch_add(usize::from(is_whole), Ordering::Relaxed);
        Ok(())
    });
    let repository = Repository::new(MemoryStore::new().with(counting).with(ShaclLayer::new()));
    load_shapes(&repository, &format!("{NAMED} :S sh:maxCount 1 .")).unwrap();
    repository
        .load(trig(&String::from_iter(
            (0..2000).map(|n| format!(":p{n} a :Person ; :name {n} . ")),
        )))
        .unwrap();
    let insert = |n: usize| {
        repository.update(format!("INSERT DATA {{ :q{n} a :Person ; :name {n} }}")).unwrap()
    };
    insert(0);
    assert!(scans.swap(0, Ordering::Relaxed) > 0);
    (1..20).for_each(|n| _ = insert(n));
    assert_eq!(scans.load(Ordering::Relaxed), 0);
}

#[test]
fn the_live_report_can_be_queried_watched_and_explained() {
    let repository = stack("'networked', 'shacl-report'");
    let graph = vocab::REPORT_GRAPH;
    let conforms = || rows(&repository, "SELECT ?g ?c { GRAPH ?g { ?report sh:conforms ?c } }");
    assert_eq!(conforms(), [format!("{graph} \"true\"^^xsd:boolean")]);
    let dictionary = Arc::clone(repository.sail().snapshot().unwrap().dictionary());
    let focus = dictionary
        .intern(NamedNode::new_unchecked("http://www.w3.org/ns/shacl#focusNode").as_ref().into());
    let scan = Scan::new(Context::named(dictionary.intern(graph.into()).unwrap()));
    let mut watch =
        Watch::new(&**repository.sail(), scan.matching([None, focus.ok(), None])).unwrap();
    let mut changes = || {
        let changes = watch.next_within(Duration::ZERO).unwrap().unwrap().changes;
        [changes.added, changes.removed].map(|it| dictionary.resolve_quads(&it).unwrap())
    };

    repository.update("INSERT DATA { :a a :Person }").unwrap();
    let [added, removed] = changes();
    assert_eq!((added.len(), removed.len()), (1, 0));
    assert_eq!(conforms(), [format!("{graph} \"false\"^^xsd:boolean")]);
    let joined =
        format!("SELECT ?x ?class FROM {graph} FROM :g {{ [] sh:focusNode ?x . ?x :in ?class }}");
    repository.update("INSERT DATA { GRAPH :g { :a :in :one } }").unwrap();
    assert_eq!(rows(&repository, &joined), [":a :one"]);
    let why = repository
        .explain(&Triple::from(added[0].clone()), &added[0].graph_name)
        .unwrap()
        .unwrap()
        .to_text()
        .unwrap();
    assert!(why.contains("\n    :a rdf:type :Person  [stored]\n    absent: :a :name ?\n"), "{why}");

    repository.update("INSERT DATA { :a :name 1 }").unwrap();
    assert_eq!(changes(), [Vec::new(), added]);
    assert_eq!(rows(&repository, "SELECT ?s { ?s ?p ?o }"), [":a", ":a"]);
}

#[test]
fn the_live_report_fails_while_a_shape_is_ill_formed_and_nothing_else_does() {
    let repository =
        stack("{ type = 'shacl', mode = 'report', report-graph = 'http://example.org/r' }");
    load_shapes(&repository, ":S sh:maxCount 'one' .").unwrap();
    repository.update("INSERT DATA { :a a :Person }").unwrap();
    let report = "ASK { GRAPH :r { [] sh:focusNode :a } }";
    fails(repository.ask(report), ErrorKind::Refused, &[":S is ill-formed"]);
    assert!(repository.ask("ASK { :a a :Person }").unwrap());
    repository
        .update(format!("DELETE WHERE {{ GRAPH {} {{ :S sh:maxCount ?n }} }}", vocab::SHAPES_GRAPH))
        .unwrap();
    assert!(repository.ask(report).unwrap());
}

#[test]
fn settings_that_make_no_sense_are_refused() {
    for (settings, why) in [
        ("mode = 'warn'", "enforce"),
        ("report-graph = 'urn:r'", "needs mode"),
        ("graphs = []", "empty"),
        ("shapes = 'urn:s'", "shapes-graph"),
    ] {
        let config = format!("layers = [{{ type = 'shacl', {settings} }}]").parse().unwrap();
        fails(Registry::new().open(&config, Access::Write), ErrorKind::Invalid, &[why]);
    }
}
