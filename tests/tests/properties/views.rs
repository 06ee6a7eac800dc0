//! Random views with cycles, negation and derived definitions.

use crate::naive::{self, GRAPHS, NODES, PREDICATES, Quad, Quads, world};
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::TestRunner;
use sail_api::rdf::Term;
use sail_api::{Context, Sail, SailExt, Scan, Snapshot, TermId, Want};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_sparql::{RdfFormat, Repository, Source};
use sail_tests::{networked, seeded};

pub(crate) fn load(repository: &Repository, quads: &[Quad]) {
    let lines: String = quads.iter().map(|quad| quad.join(" ") + " .\n").collect();
    repository.load(Source::text(lines, RdfFormat::NQuads)).unwrap();
}

pub(crate) fn remove(repository: &Repository, quads: &[Quad]) {
    let data: String =
        quads.iter().map(|[s, p, o, g]| format!("GRAPH {g} {{ {s} {p} {o} }}")).collect();
    repository.update(format!("DELETE DATA {{ {data} }}")).unwrap();
}

/// The answer to a scan, which must have no duplicates.
pub(crate) fn read(snapshot: &dyn Snapshot, scan: &Scan) -> Quads {
    let found = snapshot.scan(scan).unwrap().into_vec().unwrap();
    let quads = snapshot.dictionary().resolve_quads(&found).unwrap().into_iter();
    let quads: Quads = quads
        .map(|q| {
            [
                q.subject.to_string(),
                q.predicate.to_string(),
                q.object.to_string(),
                q.graph_name.to_string(),
            ]
        })
        .collect();
    assert_eq!(quads.len(), found.len(), "duplicates in {scan:?}");
    quads
}

fn model(snapshot: &dyn Snapshot) -> (Quads, Quads) {
    let all = Scan::new(Context::EachNamed);
    (read(snapshot, &all), read(snapshot, &all.wanting(Want::Undefined)))
}

fn latest(repository: &Repository) -> (Quads, Quads) {
    model(&*repository.sail().snapshot().unwrap())
}

/// The graphs of a scan (`None` for each named one), and its pattern.
pub(crate) type Request = (Option<Vec<&'static str>>, [Option<&'static str>; 3]);

pub(crate) fn request() -> impl Strategy<Value = Request> {
    let term = |choices: &'static [&'static str]| proptest::option::of(select(choices));
    let graphs =
        proptest::option::weighted(0.8, proptest::sample::subsequence(GRAPHS.to_vec(), 0..3));
    (graphs, [term(&NODES), term(&PREDICATES), term(&NODES)])
}

pub(crate) fn scan(snapshot: &dyn Snapshot, (graphs, pattern): &Request) -> Scan {
    let id = |text: &str| -> TermId {
        snapshot.dictionary().intern(text.parse::<Term>().unwrap().as_ref()).unwrap()
    };
    let merge = |graphs: &Vec<&str>| Context::merge(graphs.iter().map(|name| id(name).into()));
    Scan::new(graphs.as_ref().map_or(Context::EachNamed, merge))
        .matching(pattern.map(|t| t.map(id)))
}

/// Those of all quads that a request asks for.
pub(crate) fn filtered(quads: &Quads, (graphs, pattern): &Request) -> Quads {
    let matching = quads.iter().filter(|quad| {
        pattern.iter().zip(*quad).all(|(wanted, term)| wanted.is_none_or(|wanted| wanted == term))
            && graphs.as_ref().is_none_or(|graphs| graphs.contains(&&*quad[3]))
    });
    let is_merge = graphs.as_ref().is_some_and(|graphs| graphs.len() > 1);
    matching
        .cloned()
        .map(|[s, p, o, g]| [s, p, o, if is_merge { "DEFAULT".into() } else { g }])
        .collect()
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn the_model_is_the_well_founded_one(world in world()) {
        let repository = networked();
        load(&repository, &world.stored);
        prop_assert_eq!(latest(&repository), world.model());
    }

    #[test]
    fn a_bound_scan_is_the_full_scan_filtered(
        world in world(),
        requests in proptest::collection::vec(request(), 1..12),
    ) {
        // On two stacks, so that the bound scans find nothing computed but what they computed.
        let bound = networked();
        let full = networked();
        load(&bound, &world.stored);
        load(&full, &world.stored);
        let (certain, undefined) = latest(&full);
        for snapshot in [bound, full].map(|repository| repository.sail().snapshot().unwrap()) {
            for request in &requests {
                let scan = scan(&*snapshot, request);
                let certain = filtered(&certain, request);
                let undefined = &filtered(&undefined, request) - &certain;
                prop_assert_eq!(read(&*snapshot, &scan), certain);
                prop_assert_eq!(read(&*snapshot, &scan.wanting(Want::Undefined)), undefined);
            }
        }
    }

    #[test]
    fn the_order_of_definitions_is_irrelevant(
        (world, shuffled) in world().prop_flat_map(|w| (Just(w.clone()), Just(w.stored).prop_shuffle())),
    ) {
        let at_once = networked();
        let one_by_one = networked();
        load(&at_once, &world.stored);
        shuffled.chunks(1).for_each(|quad| load(&one_by_one, quad));
        prop_assert_eq!(latest(&one_by_one), latest(&at_once));
    }

    #[test]
    fn reading_never_changes_the_store(world in world()) {
        let store = MemoryStore::new();
        let repository = Repository::new(store.clone().with(NetworkedLayer::new()));
        load(&repository, &world.stored);
        let version = store.snapshot()?.version();
        let commits = store.subscribe()?;
        latest(&repository);
        let stored = Quads::from_iter(world.stored);
        let explicit = Scan::new(Context::EachNamed).wanting(Want::Explicit);
        prop_assert_eq!(&read(&*repository.sail().snapshot()?, &explicit), &stored);
        prop_assert_eq!(model(&*store.snapshot()?), (stored, Quads::new()));
        prop_assert_eq!((store.snapshot()?.version(), commits.try_next()), (version, None));
    }

    #[test]
    fn a_snapshot_is_unaffected_by_later_commits(
        first in world(),
        added in naive::data(),
        kept in 0..30_usize,
        read_early: bool,
    ) {
        let repository = networked();
        load(&repository, &first.stored);
        let snapshot = repository.sail().snapshot()?;
        if read_early {
            model(&*snapshot);
        }
        let mut second = first.clone();
        let removed: Vec<Quad> = first.stored.iter().skip(kept).step_by(2).cloned().collect();
        second.stored.retain(|quad| !removed.contains(quad));
        second.stored.extend(added.clone());
        remove(&repository, &removed);
        load(&repository, &added);
        prop_assert_eq!(latest(&repository), second.model());
        prop_assert_eq!(model(&*snapshot), first.model());
    }
}

/// The properties above would hold vacuously on worlds that derive nothing.
#[test]
fn the_random_worlds_have_undefined_statements_and_derived_definitions() {
    let mut runner = TestRunner::deterministic();
    let mut counts = [0; 3];
    for _ in 0..300 {
        let world = world().new_tree(&mut runner).unwrap().current();
        let (certain, undefined) = world.model();
        let derived = &(&certain | &undefined) - &world.stored.into_iter().collect();
        let defines = |quad: &Quad| quad[0] == quad[3] && quad[1].contains("definedBy");
        let found = [!derived.is_empty(), !undefined.is_empty(), derived.iter().any(defines)];
        counts.iter_mut().zip(found).for_each(|(count, found)| *count += usize::from(found));
    }
    assert!(counts[0] >= 150 && counts[1] >= 30 && counts[2] >= 3, "{counts:?}");
}
