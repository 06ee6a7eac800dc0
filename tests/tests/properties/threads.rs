//! Readers, writers, evictions and cancellations at once. Whatever a read gives is the naive model's
//! answer for its snapshot.

use crate::naive::{self, Quad, Quads, World, world};
use crate::views::{Request, filtered, load, read, remove, request};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sail_api::{Cancel, Context, ErrorKind, SailExt, Scan, Snapshot, Want};
use sail_memory::MemoryStore;
use sail_networked::{NetworkedLayer, Options};
use sail_sparql::{Repository, Ruleset};
use sail_tests::seeded;
use std::collections::{BTreeSet, HashMap};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

/// A rule above the random views. Its values are not stored, so their ids come and go all the while.
const TEXTS: &str = "CONSTRUCT { ?s <urn:text> ?t } { ?s <urn:p> ?o BIND (CONCAT(STR(?s), STR(?o)) AS ?t) FILTER isIRI(?o) }";

/// The naive model of each set of stored statements that has been met.
struct Models(World, Mutex<HashMap<Quads, Arc<(Quads, Quads)>>>);

impl Models {
    fn of(&self, snapshot: &dyn Snapshot) -> Arc<(Quads, Quads)> {
        let stored = read(snapshot, &Scan::new(Context::EachNamed).wanting(Want::Explicit));
        let mut world = self.0.clone();
        world.stored = Vec::from_iter(stored.iter().cloned());
        Arc::clone(self.1.lock().unwrap().entry(stored).or_insert_with(|| Arc::new(world.model())))
    }
}

/// The answer to a request, through SPARQL.
fn ask(
    repository: &Repository,
    snapshot: &Arc<dyn Snapshot>,
    (graphs, pattern): &Request,
    want: Want,
) -> sail_api::Result<Quads> {
    let names = ["?s", "?p", "?o"];
    let triple = Vec::from_iter(pattern.iter().zip(names).map(|(term, name)| term.unwrap_or(name)))
        .join(" ");
    let query = match graphs {
        Some(graphs) => {
            let from = String::from_iter(graphs.iter().map(|graph| format!("FROM {graph} ")));
            format!("SELECT * {from} FROM NAMED <urn:none> {{ {triple} }}")
        }
        None => format!("SELECT * {{ GRAPH ?g {{ {triple} }} }}"),
    };
    let graph = match graphs.as_deref() {
        Some([only]) => only,
        _ => "DEFAULT",
    };
    let solutions =
        repository.prepare(query)?.want(want).run_on(Arc::clone(snapshot))?.into_solutions()?;
    let quads = solutions.map(|solution| {
        let solution = solution?;
        let term = |name: &str, constant: &str| {
            solution.get(name).map_or(constant.to_owned(), ToString::to_string)
        };
        let [s, p, o] =
            [0, 1, 2].map(|place| term(&names[place][1..], pattern[place].unwrap_or_default()));
        Ok([s, p, o, term("g", graph)])
    });
    quads.collect()
}

fn texts(
    repository: &Repository,
    snapshot: &Arc<dyn Snapshot>,
) -> sail_api::Result<BTreeSet<String>> {
    let query =
        repository.prepare("SELECT ?t USING RULESET texts FROM <urn:a> { ?s <urn:text> ?t }")?;
    query
        .run_on(Arc::clone(snapshot))?
        .into_solutions()?
        .map(|row| Ok(row?["t"].to_string()))
        .collect()
}

/// Fails on a wrong answer, and on any error but a cancellation.
fn check_read(repository: &Repository, models: &Models, request: &Request, cancel: &Cancel) {
    let snapshot = repository.sail().snapshot().unwrap();
    let found = cancel.scope(|| {
        let [certain, undefined] =
            [Want::True, Want::Undefined].map(|want| ask(repository, &snapshot, request, want));
        Ok::<_, sail_api::Error>((certain?, undefined?, texts(repository, &snapshot)?))
    });
    let (certain, undefined, texts) = match found {
        Ok(found) => found,
        Err(error) => {
            return assert!(
                error.kind() == ErrorKind::Cancelled && cancel.check().is_err(),
                "{error}"
            );
        }
    };
    let model = models.of(&*snapshot);
    assert_eq!(certain, filtered(&model.0, request), "{request:?}");
    assert_eq!(undefined, &filtered(&model.1, request) - &certain, "{request:?}");
    let sources = model
        .0
        .iter()
        .filter(|[_, p, o, g]| p == "<urn:p>" && g == "<urn:a>" && o.starts_with('<'));
    let bare = |iri: &str| iri.trim_matches(['<', '>']).to_owned();
    assert_eq!(texts, sources.map(|[s, _, o, _]| format!("\"{}{}\"", bare(s), bare(o))).collect());
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn concurrent_reads_give_the_model_of_their_snapshot(
        world in world(),
        spare in naive::data(),
        cache_memory in select(&[0, 20_000, 60_000, usize::MAX][..]),
        readers in vec(vec((request(), proptest::option::weighted(0.3, 0..3000_u64)), 5..15), 3),
    ) {
        let mut options = Options::default();
        options.cache_memory = cache_memory;
        let store = MemoryStore::new();
        let layer = NetworkedLayer::new().options(options.clone());
        let writing = Repository::new(store.clone());
        let repository = Repository::new(store.with(layer)).with_options(options);
        let repository = repository.with_regime("texts", Ruleset::new([TEXTS]));
        load(&writing, &world.stored);
        let pool: Vec<Quad> = [&world.stored[..], &spare].concat();
        let models = Models(world, Mutex::default());
        let is_done = AtomicBool::new(false);
        std::thread::scope(|threads| {
            for half in pool.chunks(pool.len().div_ceil(2).max(1)) {
                let (writing, is_done) = (&writing, &is_done);
                threads.spawn(move || {
                    let steps = half.chunks(1).cycle().enumerate().take_while(|_| !is_done.load(Ordering::Relaxed));
                    for (number, quad) in steps.take(2000) {
                        if number % 3 == 0 { remove(writing, quad) } else { load(writing, quad) }
                        std::thread::sleep(Duration::from_micros(300));
                    }
                });
            }
            let readers = Vec::from_iter(readers.iter().map(|reads| {
                let (repository, models) = (&repository, &models);
                threads.spawn(move || {
                    for (request, micros) in reads {
                        let limits = micros.iter().copied().map(Duration::from_micros);
                        check_read(repository, models, request, &limits.fold(Cancel::new(), Cancel::after));
                    }
                })
            }));
            let outcomes = Vec::from_iter(readers.into_iter().map(|reader| reader.join()));
            is_done.store(true, Ordering::Relaxed);
            outcomes.into_iter().for_each(Result::unwrap);
        });
    }
}
