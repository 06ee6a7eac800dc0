//! What a stack holds and does after it has run for long. These count bytes and work, and not time.

use sail_api::rdf::{Literal, Term};
use sail_api::{CacheEvent, Context, Layer, MemoryKind, Sail, SailExt, Scan};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::{Options, Repository};
use sail_tests::{id, rows, trig, watching};
use std::sync::Arc;

/// A stack with one account.
struct Accounted {
    repository: Repository,
    options: Options,
}

impl Accounted {
    /// `layers` has a profile or `None` for the views, from the bottom up.
    fn new(store: impl Sail + 'static, layers: &[Option<Profile>], cache_memory: usize) -> Self {
        let mut options = Options::default();
        options.cache_memory = cache_memory;
        let sail =
            layers.iter().fold(Arc::new(store) as Arc<dyn Sail>, |below, layer| match layer {
                Some(profile) => {
                    InferenceLayer::new(*profile).options(options.clone()).layer(below)
                }
                None => NetworkedLayer::new().options(options.clone()).layer(below),
            });
        let repository = Repository::new(sail).with_options(options.clone());
        repository.load(trig("")).unwrap();
        Self { repository, options }
    }

    fn with_views() -> Self {
        Self::new(MemoryStore::new(), &[None], usize::MAX)
    }

    fn update(&self, text: &str) {
        self.repository.update(text).unwrap();
    }

    fn fill(&self, graph: &str, size: usize, triple: fn(usize) -> String) {
        let triples = Vec::from_iter((0..size).map(triple)).join(" . ");
        self.update(&format!("INSERT DATA {{ GRAPH {graph} {{ {triples} }} }}"));
    }

    fn define(&self, graph: &str, query: &str) {
        self.update(&format!(
            "DROP SILENT GRAPH {graph}; INSERT DATA {{ GRAPH {graph} {{ {graph} ng:definedBy '''{query}''' }} }}"
        ));
    }

    #[track_caller]
    fn count(&self, pattern: &str, expected: usize) {
        let query = format!("SELECT (COUNT(*) AS ?n) {{ {pattern} }}");
        assert_eq!(rows(&self.repository, &query), [expected.to_string()]);
    }

    fn bytes(&self, kind: MemoryKind) -> usize {
        self.options.budget().gauge.bytes_of(kind)
    }

    fn terms(&self) -> usize {
        self.bytes(MemoryKind::LeasedTerms) + self.bytes(MemoryKind::KeptTerms)
    }

    /// How many results some work computes afresh, and how many it updates.
    fn work(&self, work: impl FnOnce()) -> [u64; 2] {
        let counts = || {
            [CacheEvent::Miss, CacheEvent::Update].map(|it| self.options.budget().gauge.count(it))
        };
        let before = counts();
        work();
        [0, 1].map(|place| counts()[place] - before[place])
    }
}

fn edge(n: usize) -> String {
    format!(":n{n} :edge :n{}", n + 1)
}

const REACH: &str = "CONSTRUCT { ?x :reaches ?y } FROM :in { ?x :edge+ ?y }";
const LABELS: &str = "CONSTRUCT { ?x :label ?l } FROM :in { ?x :edge [] . :c :n ?n BIND (CONCAT(STR(?x), STR(?n)) AS ?l) }";

fn set_counter(stack: &Accounted, value: usize) {
    stack.update(&format!(
        "DELETE WHERE {{ GRAPH :in {{ :c :n ?n }} }}; INSERT DATA {{ GRAPH :in {{ :c :n {value} }} }}"
    ));
}

/// Each store that has ids of its own, with what must outlive it.
fn stores() -> Vec<(Arc<dyn Sail>, Option<tempfile::TempDir>)> {
    #[cfg(feature = "rocks")]
    let on_disk = tempfile::tempdir().ok().map(|folder| {
        (Arc::new(sail_rocks::RocksStore::open(folder.path()).unwrap()) as _, Some(folder))
    });
    #[cfg(not(feature = "rocks"))]
    let on_disk = None;
    [(Arc::new(MemoryStore::new()) as _, None)].into_iter().chain(on_disk).collect()
}

#[test]
fn looking_terms_up_leaves_none_behind() {
    for (store, _folder) in stores() {
        let stack = Accounted::new(store, &[Some(Profile::Rdfs), None], usize::MAX);
        stack.fill(":in", 20, edge);
        stack.define(":v", REACH);
        let round = |k: usize| {
            stack.count(&format!("GRAPH :v {{ ?s :reaches 'x{k}' }}"), 0);
            stack.count(&format!("GRAPH :g{k} {{ ?s :p{k} ?o }}"), 0);
            stack.count(&format!("GRAPH :in {{ :s{k} :edge* ?o }}"), 1);
            let computed = format!("BIND (IRI(CONCAT(STR(?x), '/{k}')) AS ?k) ?k :edge ?o");
            stack.count(&format!("GRAPH :in {{ ?x :edge [] {computed} }}"), 0);
            stack.update(&format!("DELETE DATA {{ :a :p 'y{k}' }}; DROP SILENT GRAPH :h{k}"));
        };
        round(0);
        let before = stack.terms();
        (1..50).for_each(round);
        assert_eq!(stack.terms(), before);
    }
}

#[test]
fn the_values_of_a_view_go_with_its_rows() {
    let stacks =
        [&[None][..], &[None, None], &[None, Some(Profile::Rdfs)], &[None, Some(Profile::OwlRl)]];
    for layers in stacks {
        for (store, _folder) in stores() {
            let stack = Accounted::new(store, layers, usize::MAX);
            stack.fill(":in", 100, edge);
            stack.define(":v", LABELS);
            let most_terms = |values: std::ops::Range<usize>| {
                let each = values.map(|value| {
                    set_counter(&stack, value);
                    stack.count(
                        &format!("GRAPH :v {{ ?x :label ?l FILTER STRENDS(?l, '{value}') }}"),
                        100,
                    );
                    stack.terms()
                });
                each.max().unwrap()
            };
            let early = most_terms(100..110);
            assert!(early > 0 && most_terms(110..150) <= early, "{layers:?}");
        }
    }
}

#[test]
fn ids_that_a_program_has_been_given_stay_valid() {
    for has_own_layer in [false, true] {
        let stack = Accounted::new(MemoryStore::new(), &[None], 0);
        stack.fill(":in", 1, edge);
        stack.define(":v", LABELS);
        set_counter(&stack, 0);
        let sail = stack.repository.sail();
        let labels = Scan::new(Context::named(id(sail, "v"))).matching([
            None,
            Some(id(sail, "label")),
            None,
        ]);
        let dictionary = Arc::clone(sail.snapshot().unwrap().dictionary());
        let given = if has_own_layer {
            // It sees the constant of a query, which the view computes too.
            let (sender, seen) = std::sync::mpsc::channel();
            let layer = watching(move |scan| Ok(_ = scan.pattern.object.map(|id| sender.send(id))));
            let above = Repository::new(Arc::clone(sail).with(layer));
            assert!(above.ask("ASK { GRAPH :v { ?x :label 'http://example.org/n00' } }").unwrap());
            seen.try_iter().last().unwrap()
        } else {
            sail.snapshot().unwrap().scan(&labels).unwrap().into_vec().unwrap()[0].object
        };
        for value in 1..5 {
            set_counter(&stack, value);
            stack.count("GRAPH :v { ?x :label ?l }", 1);
        }
        let expected = Term::from(Literal::from("http://example.org/n00"));
        assert_eq!(dictionary.resolve(given).unwrap(), expected);
        assert_eq!(dictionary.intern(expected.as_ref()).unwrap(), given);
    }
}

#[test]
fn the_snapshots_that_closures_keep_count_against_the_budget() {
    const BUDGET: usize = 2 << 20;
    let stack = Accounted::new(MemoryStore::new(), &[Some(Profile::RhoDf)], BUDGET);
    stack.fill(":base", 10_000, edge);
    let mut most = 0;
    for graph in (0..40).map(|k| format!(":g{k}")) {
        stack.fill(&graph, 500, edge);
        stack.count(&format!("GRAPH {graph} {{ ?s :edge ?o }}"), 500);
        most = most.max(stack.bytes(MemoryKind::Snapshots));
        assert!(stack.options.memory() <= BUDGET);
    }
    assert!(most > BUDGET / 4);
}

#[test]
fn what_belongs_to_a_definition_goes_with_it() {
    let stack = Accounted::with_views();
    stack.fill(":in", 100, edge);
    let held = || [MemoryKind::Results, MemoryKind::Plans].map(|kind| stack.bytes(kind));
    let edits = (0..5).map(|k| {
        stack.define(":v", &format!("{REACH} # {k}"));
        stack.count("GRAPH :v { :n90 :reaches ?y }", 10);
        stack.count("GRAPH :v { ?x :reaches ?y }", 5050);
        held()
    });
    let edits = Vec::from_iter(edits);
    assert!(edits[0][0] > 0 && edits.iter().all(|held| *held == edits[0]), "{edits:?}");
    stack.update("DROP GRAPH :v");
    stack.count("GRAPH :in { ?x :edge ?y }", 100);
    assert_eq!(held(), [0, 0]);
}

#[test]
fn a_result_is_updated_when_it_is_read_and_not_before() {
    for layers in [&[None][..], &[Some(Profile::RhoDf), None], &[None, None]] {
        let stack = Accounted::new(MemoryStore::new(), layers, usize::MAX);
        stack.fill(":in", 100, edge);
        for view in [":v", ":w"] {
            stack.define(view, REACH);
        }
        for view in [":v", ":w"] {
            stack.count(&format!("GRAPH {view} {{ ?x :reaches ?y }}"), 5050);
        }
        let unread = stack.work(|| {
            for word in ["DELETE", "INSERT"].iter().cycle().take(301) {
                stack.update(&format!("{word} DATA {{ GRAPH :in {{ {} }} }}", edge(99)));
                stack.count("GRAPH :in { :n0 :edge ?o }", 1);
            }
        });
        assert_eq!(unread, [0, 0], "{layers:?}");
        let [v, w] = [":v", ":w"].map(|view| {
            stack.work(|| stack.count(&format!("GRAPH {view} {{ ?x :reaches ?y }}"), 4950))
        });
        assert!(v == w && v[0] == 0 && v[1] > 0, "{layers:?}: {v:?} and {w:?}");
    }
}

#[test]
fn a_transaction_reads_a_warm_view_without_computing_it() {
    for (store, _folder) in stores() {
        let stack = Accounted::new(store, &[None], usize::MAX);
        stack.fill(":in", 100, edge);
        stack.define(":v", REACH);
        stack.count("GRAPH :v { ?x :reaches ?y }", 5050);
        let copy = "INSERT { :log :saw ?n } WHERE { SELECT (COUNT(*) AS ?n) { GRAPH :v { ?x :reaches ?y } } }";
        let work = stack.work(|| {
            stack.update(&format!("INSERT DATA {{ GRAPH :in {{ {} }} }}; {copy}", edge(100)));
        });
        assert_eq!(work[0], 0);
        stack.count(":log :saw 5151", 1);
    }
}

#[test]
fn what_has_gone_unread_the_longest_goes_first_whichever_layer_has_it() {
    let closure = |graph: &str| format!("GRAPH {graph} {{ ?x :edge ?y }}");
    let build = |cache_memory| {
        let stack = Accounted::new(MemoryStore::new(), &[Some(Profile::OwlRl), None], cache_memory);
        for graph in [":a", ":b"] {
            stack.fill(graph, 300, edge);
            stack.fill(graph, 1, |_| ":edge a owl:TransitiveProperty".into());
        }
        stack.fill(":in", 300, edge);
        stack.define(":v", "CONSTRUCT { ?x :edge ?y } FROM :in { ?x :edge+ ?y }");
        stack
    };
    let unlimited = build(usize::MAX);
    for graph in [":v", ":b"] {
        unlimited.count(&closure(graph), 45_150);
    }
    // There is room for the view and one closure.
    let stack = build(unlimited.options.memory() + 100_000);
    let is_computed = |graph| stack.work(|| stack.count(&closure(graph), 45_150))[0] > 0;
    assert_eq!(
        [":a", ":v", ":b", ":b", ":v", ":a"].map(is_computed),
        [true, true, true, false, false, true]
    );
}

#[test]
fn the_cache_makes_room_before_a_query_fails() {
    let mut options = Options::default();
    options.max_memory = 6 << 20;
    let stack = MemoryStore::new().with(NetworkedLayer::new().options(options.clone()));
    let stack =
        Accounted { repository: Repository::new(stack).with_options(options.clone()), options };
    stack.repository.load(trig("")).unwrap();
    stack.fill(":in", 400, edge);
    stack.define(":v", REACH);
    stack.count("GRAPH :v { ?x :reaches ?y }", 80_200);
    let cached = stack.bytes(MemoryKind::Results);
    let mut sorted = stack
        .repository
        .select("SELECT ?a ?b FROM :in { ?a :edge [] . ?b :edge [] } ORDER BY ?a ?b")
        .unwrap();
    assert!(sorted.next().unwrap().is_err(), "it is too large by itself");
    assert!(stack.bytes(MemoryKind::Results) < cached);
    drop(sorted);
    assert_eq!(stack.bytes(MemoryKind::Queries), 0);
}
