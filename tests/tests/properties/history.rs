//! What a stack has been through makes no difference: earlier reads, commits and evictions.

use crate::inference::{owl_graph, term};
use crate::naive::{self, GRAPHS, NODES, PREDICATES, Quad, Quads, world};
use crate::views::{Request, read, request, scan};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select, subsequence};
use sail_api::rdf::{NamedNode, Term};
use sail_api::{
    Error, ErrorKind, Sail, SailExt, Scan, Snapshot, Statement, Transaction, Want, Watch,
};
use sail_memory::MemoryStore;
use sail_networked::{NetworkedLayer, Options, vocab};
use sail_rdfs::{InferenceLayer, Profile};
use sail_tests::seeded;
use std::sync::Arc;
use std::time::Duration;

const STACKS: [&str; 11] = [
    "networked",
    "networked",
    "networked",
    "networked,networked",
    "rhodf,networked",
    "networked,rdfs",
    "networked+rhodf",
    "networked+owl-rl",
    "networked+schema",
    "schema,networked",
    "networked,owl-rl",
];

fn stack(store: MemoryStore, layers: &str, cache_memory: usize) -> Arc<dyn Sail> {
    let mut options = Options::default();
    options.cache_memory = cache_memory;
    let views = NetworkedLayer::new().options(options.clone());
    let inference = |profile| InferenceLayer::new(profile).options(options.clone());
    layers.split(',').fold(Arc::new(store), |sail, name| match name {
        "networked" => sail.with(views.clone()),
        "networked+rhodf" => sail.with(views.clone().alongside(Profile::RhoDf, [])),
        "networked+owl-rl" => sail.with(views.clone().alongside(Profile::OwlRl, [])),
        "networked+schema" => {
            sail.with(views.clone().alongside(Profile::RhoDf, [NamedNode::new_unchecked("urn:a")]))
        }
        "schema" => {
            sail.with(inference(Profile::RhoDf).schema([NamedNode::new_unchecked("urn:a")]))
        }
        _ => sail
            .with(inference(*Profile::ALL.iter().find(|profile| profile.name() == name).unwrap())),
    })
}

#[derive(Clone, Debug)]
enum Step {
    /// Inserts those of some quads that are missing, and removes the others.
    Toggle(Vec<Index>),
    /// The same in a transaction that reads and is rolled back.
    Try(Index, Request),
    Read(Request),
    /// A read of the snapshot that an earlier step had.
    ReadOld(Index, Request),
}

fn step() -> impl Strategy<Value = Step> {
    prop_oneof![
        5 => vec(any::<Index>(), 1..4).prop_map(Step::Toggle),
        1 => (any::<Index>(), request()).prop_map(|(pick, request)| Step::Try(pick, request)),
        5 => request().prop_map(Step::Read),
        2 => request().prop_map(|(graphs, _)| Step::Read((graphs, [None; 3]))),
        1 => (any::<Index>(), request()).prop_map(|(pick, request)| Step::ReadOld(pick, request)),
    ]
}

/// Views that the model of `naive` has no words for, in a graph that the others may read.
fn extras() -> impl Strategy<Value = Vec<Quad>> {
    let queries = vec![
        "CONSTRUCT { ?x <urn:n> ?n } FROM <urn:a> { SELECT ?x (COUNT(*) AS ?n) { ?x <urn:p> ?y } GROUP BY ?x }",
        "CONSTRUCT { <urn:1> <urn:n> ?n } FROM <urn:a> FROM <urn:b> { SELECT (COUNT(DISTINCT ?y) AS ?n) { ?x <urn:q> ?y } }",
        "CONSTRUCT { ?y <urn:m> ?m } FROM <urn:b> { SELECT (MAX(?x) AS ?m) ?y { ?x <urn:p> ?y } GROUP BY ?y }",
        "CONSTRUCT { ?x <urn:l> ?y } FROM <urn:b> { SELECT * { ?x <urn:q> ?y } ORDER BY ?y ?x LIMIT 2 }",
        "CONSTRUCT { ?x <urn:p> ?y } FROM <urn:a> { ?x (<urn:p>|^<urn:q>)+ ?y }",
        "CONSTRUCT { ?x <urn:p> ?z } { ?x <urn:p> ?y . ?y <urn:p> ?z }",
    ];
    let graph = select(&["<urn:c>", "<urn:c>", "<urn:d>"][..]);
    (subsequence(queries, 0..4), graph).prop_map(|(queries, graph)| {
        Vec::from_iter(queries.iter().map(|query| {
            [graph.into(), vocab::DEFINED_BY.to_string(), format!("{query:?}"), graph.into()]
        }))
    })
}

fn schema() -> impl Strategy<Value = Vec<Quad>> {
    let iri = |short: &str| term(short).to_string();
    let of_classes = (
        select(&NODES[..]),
        select(&["rdfs:subClassOf", "rdfs:subClassOf", "owl:sameAs"][..]),
        select(&NODES[..]),
    );
    let of_properties = prop_oneof![
        (
            select(&PREDICATES[..2]),
            select(&["rdfs:subPropertyOf", "owl:inverseOf"][..]),
            select(&PREDICATES[..2])
        ),
        (select(&PREDICATES[..2]), select(&["rdfs:domain", "rdfs:range"][..]), select(&NODES[..])),
    ];
    vec(
        (prop_oneof![of_classes, of_properties], select(&GRAPHS[..]))
            .prop_map(move |((s, p, o), g)| [s.into(), iri(p), o.into(), g.into()]),
        0..5,
    )
}

fn toggle(transaction: &mut dyn Transaction, quads: &[&Quad]) {
    for quad in quads {
        let [s, p, o, g] = quad.each_ref().map(|text| {
            transaction.dictionary().intern(text.parse::<Term>().unwrap().as_ref()).unwrap()
        });
        let stored = Scan::new(sail_api::Context::named(g)).matching([s, p, o]);
        let statement = [Statement::new([s, p, o], g)];
        let is_stored = transaction.snapshot().unwrap().scan(&stored.wanting(Want::Explicit));
        if is_stored.unwrap().has_any().unwrap() {
            transaction.remove(&statement)
        } else {
            transaction.insert(&statement)
        }
        .unwrap();
    }
}

/// The only error that a read may meet here: it depends on an aggregate that depends on itself.
fn assert_refused(error: &Error) {
    assert!(
        error.kind() == ErrorKind::Refused && error.message().contains("aggregate"),
        "{error:?}"
    );
}

/// The true and the undefined answer, or nothing if the read is refused.
fn answers(snapshot: &dyn Snapshot, scan: &Scan) -> Option<[Quads; 2]> {
    let scans = [Want::True, Want::Undefined].map(|want| scan.wanting(want));
    let reads = |scan: &Scan| {
        snapshot
            .scan(scan)
            .and_then(sail_api::Batches::into_vec)
            .inspect_err(assert_refused)
            .is_ok()
    };
    scans.iter().all(reads).then(|| scans.map(|scan| read(snapshot, &scan)))
}

/// The answers of a stack that has read nothing before, and computes each graph whole.
fn fresh(layers: &str, snapshot: &dyn Snapshot, request: &Request) -> Option<[Quads; 2]> {
    let store = MemoryStore::new();
    let stored = snapshot
        .scan(&Scan::new(sail_api::Context::EachNamed).wanting(Want::Explicit))
        .unwrap()
        .into_vec()
        .unwrap();
    let mut transaction = store.begin().unwrap();
    let dictionary = Arc::clone(transaction.dictionary());
    transaction
        .insert(
            &dictionary
                .intern_quads(&snapshot.dictionary().resolve_quads(&stored).unwrap())
                .unwrap(),
        )
        .unwrap();
    for name in snapshot.dictionary().resolve_all(&snapshot.graphs().unwrap()).unwrap() {
        transaction.create_graph(dictionary.intern(name.as_ref()).unwrap()).unwrap();
    }
    transaction.commit().unwrap();
    let snapshot = stack(store, layers, usize::MAX).snapshot().unwrap();
    let all = answers(&*snapshot, &scan(&*snapshot, &(request.0.clone(), [None; 3])))?;
    let matches = |quad: &Quad| {
        request.1.iter().zip(quad).all(|(wanted, term)| wanted.is_none_or(|wanted| wanted == term))
    };
    Some(all.map(|quads| quads.into_iter().filter(matches).collect()))
}

fn check(
    layers: &str,
    budget: usize,
    pool: &[Quad],
    stored: usize,
    steps: &[Step],
    watched: &Request,
) -> Result<(), TestCaseError> {
    // Writes go past the layers, so that refused definitions get stored too.
    let store = MemoryStore::new();
    let sail = stack(store.clone(), layers, budget);
    let commit = |quads: &[&Quad]| {
        let mut transaction = store.begin().unwrap();
        toggle(&mut *transaction, quads);
        transaction.commit().unwrap();
    };
    commit(&Vec::from_iter(&pool[..stored]));
    let compare = |snapshot: &dyn Snapshot, request| {
        if let Some(expected) = fresh(layers, snapshot, request) {
            prop_assert_eq!(
                answers(snapshot, &scan(snapshot, request)),
                Some(expected),
                "{:?}",
                request
            );
        }
        Ok(())
    };
    let followed = scan(&*sail.snapshot()?, watched).wanting(if steps.len().is_multiple_of(4) {
        Want::Undefined
    } else {
        Want::True
    });
    let mut watch = Watch::new(&sail, followed.clone())?;
    let start = Arc::clone(watch.snapshot());
    let mut snapshots = Vec::new();
    let mut changes = Vec::new();
    for (number, step) in steps.iter().enumerate() {
        snapshots.push(sail.snapshot()?);
        match step {
            Step::Toggle(picks) => commit(&Vec::from_iter(picks.iter().map(|pick| pick.get(pool)))),
            Step::Try(pick, request) => {
                let mut transaction = sail.begin()?;
                toggle(&mut *transaction, &[pick.get(pool)]);
                compare(&*transaction.snapshot()?, request)?;
            }
            Step::Read(request) => compare(&*snapshots[number], request)?,
            Step::ReadOld(pick, request) => compare(&**pick.get(&snapshots), request)?,
        }
        if number % 3 != 1 || number + 1 == steps.len() {
            changes.extend(std::iter::from_fn(|| watch.next_within(Duration::ZERO)));
        }
    }
    compare(&*sail.snapshot()?, &(None, [None; 3]))?;
    let first = start.scan(&followed).and_then(|found| found.into_vec());
    changes
        .iter()
        .filter_map(|commit| commit.as_ref().err())
        .chain(first.as_ref().err())
        .for_each(assert_refused);
    if let (Ok(first), Ok(changes)) = (first, changes.into_iter().collect::<Result<Vec<_>, _>>()) {
        let mut sum = std::collections::BTreeSet::from_iter(first);
        for commit in changes {
            prop_assert!(
                commit.changes.removed.iter().all(|gone| sum.remove(gone))
                    && commit.changes.added.iter().all(|new| sum.insert(*new))
            );
        }
        prop_assert_eq!(sum, sail.snapshot()?.scan(&followed)?.into_vec()?.into_iter().collect());
    }
    Ok(())
}

fn budget() -> impl Strategy<Value = usize> {
    select(&[0, 300, 20_000, usize::MAX, usize::MAX, usize::MAX][..])
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn cached_demanded_and_fresh_views_agree_and_changes_add_up(
        layers in select(&STACKS[..]),
        budget in budget(),
        pieces in (world(), extras(), schema(), naive::data()),
        steps in vec(step(), 1..20),
        watched in request(),
    ) {
        let (world, extras, schema, spare) = pieces;
        let stored = Vec::from_iter(Quads::from_iter([world.stored, extras, schema].concat()));
        check(layers, budget, &[&stored[..], &spare].concat(), stored.len(), &steps, &watched)?;
    }

    #[test]
    fn cached_demanded_and_fresh_owl_agree_and_changes_add_up(
        budget in budget(), graph in owl_graph(), steps in vec(step(), 1..12), watched in request(),
    ) {
        let names = [(":x", NODES[0]), (":y", NODES[1]), (":a", NODES[2]), (":p", PREDICATES[0]), (":q", PREDICATES[1])];
        let text = |short: &str| names.iter().find(|(name, _)| *name == short).map_or(term(short).to_string(), |(_, iri)| (*iri).to_owned());
        let quads: Quads = graph.iter().chain([&[":x", ":p", ":y"]]).map(|[s, p, o]| [text(s), text(p), text(o), GRAPHS[0].to_owned()]).collect();
        check("owl-rl", budget, &Vec::from_iter(quads.clone()), quads.len(), &steps, &watched)?;
    }
}
