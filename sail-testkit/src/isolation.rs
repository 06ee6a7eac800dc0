//! What readers, writers and subscribers see of each other.

use crate::fixture::{iri, quad};
use crate::{Factory, Fixture, Model, Write};
use sail_api::rdf::Quad;
use sail_api::{Sail, Transaction};
use std::collections::HashSet;
use std::thread;
use std::time::Duration;

fn stored(sail: &dyn Sail) -> Model {
    Model::of(&*sail.snapshot().unwrap()).unwrap()
}

/// A transaction that has made, and read, a write of each kind.
fn under_way(fixture: &Fixture) -> Box<dyn Transaction> {
    let mut transaction = fixture.sail.begin().unwrap();
    let namespace = Write::Namespace("x".into(), Some("urn:x:".into()));
    for write in [
        Write::Insert(vec![quad("s", 2, "")]),
        Write::Remove(vec![quad("s", 1, "")]),
        Write::Create(iri("g").into()),
        namespace,
    ] {
        write.apply(&mut *transaction).unwrap();
    }
    assert!(
        Model::of(&*transaction.snapshot().unwrap()).unwrap().quads.contains(&quad("s", 2, ""))
    );
    transaction
}

pub(crate) fn a_transaction_is_unseen_until_it_commits(factory: &Factory<'_>) {
    let Some((fixture, model)) = Fixture::writable(factory, &[quad("s", 1, "")]) else { return };
    let transaction = under_way(&fixture);
    let during = fixture.sail.snapshot().unwrap();
    assert_eq!(Model::of(&*during).unwrap(), model);
    transaction.commit().unwrap();
    assert_eq!(
        (Model::of(&*during).unwrap(), stored(&fixture.sail).quads),
        (model, [quad("s", 2, "")].into())
    );
}

pub(crate) fn a_dropped_transaction_leaves_nothing(factory: &Factory<'_>) {
    let Some((fixture, model)) = Fixture::writable(factory, &[quad("s", 1, "")]) else { return };
    let transaction = under_way(&fixture);
    thread::spawn(move || drop(transaction)).join().unwrap();
    fixture.commit(&[]);
    assert_eq!(stored(&fixture.sail), model);
}

/// Each commit has one number, in several graphs.
fn numbered(number: i64) -> Vec<Quad> {
    ["", "a", "b"].map(|graph| quad("s", number, graph)).into()
}

/// Adds one to the number.
fn increment(sail: &dyn Sail) {
    let mut transaction = sail.begin().unwrap();
    let quads = Model::of(&*transaction.snapshot().unwrap()).unwrap().quads;
    let number = (0..1000).find(|number| quads.contains(&numbered(*number)[0])).unwrap();
    thread::sleep(Duration::from_millis(1));
    Write::Remove(numbered(number)).apply(&mut *transaction).unwrap();
    Write::Insert(numbered(number + 1)).apply(&mut *transaction).unwrap();
    transaction.commit().unwrap();
}

pub(crate) fn a_commit_is_seen_whole_or_not_at_all(factory: &Factory<'_>) {
    let Some((fixture, _)) = Fixture::writable(factory, &numbered(0)) else { return };
    let sail = &*fixture.sail;
    thread::scope(|scope| {
        let writer = scope.spawn(|| (0..20).for_each(|_| increment(sail)));
        while !writer.is_finished() {
            let quads = stored(sail).quads;
            assert!(
                (0..=20).any(|number| quads == numbered(number).into_iter().collect()),
                "a torn read: {quads:?}"
            );
            thread::yield_now();
        }
    });
}

pub(crate) fn no_update_is_lost(factory: &Factory<'_>) {
    let Some((fixture, _)) = Fixture::writable(factory, &numbered(0)) else { return };
    let sail = &*fixture.sail;
    thread::scope(|scope| {
        (0..3).for_each(|_| _ = scope.spawn(|| (0..6).for_each(|_| increment(sail))));
    });
    assert_eq!(stored(sail).quads, numbered(18).into_iter().collect());
}

pub(crate) fn subscribers_hear_net_changes(factory: &Factory<'_>) {
    let [kept, old, new, brief] = [1, 2, 3, 4].map(|number| quad("s", number, "a"));
    let Some((fixture, _)) = Fixture::writable(factory, &[kept.clone(), old.clone()]) else {
        return;
    };
    let commits = fixture.sail.subscribe().unwrap();
    drop(under_way(&fixture));
    fixture.commit(&[Write::Remove(vec![kept.clone()]), Write::Insert(vec![kept.clone()])]);
    let first = fixture.commit(&[
        Write::Insert(vec![new.clone(), brief.clone(), kept, quad("s", 1, "brief")]),
        Write::Remove(vec![old.clone(), brief]),
        Write::Drop(iri("brief").into()),
        Write::Create(iri("b").into()),
    ]);
    let second = fixture.commit(&[
        Write::Drop(iri("b").into()),
        Write::Namespace("x".into(), Some("urn:x:".into())),
    ]);

    let dictionary = fixture.sail.snapshot().unwrap().dictionary().clone();
    let heard = [first, second].map(|version| {
        let commit = commits.next_within(Duration::from_secs(10)).unwrap();
        assert_eq!(commit.version, version);
        let changes = &commit.changes;
        let statements = [&changes.added, &changes.removed]
            .map(|statements| dictionary.resolve_quads(statements).unwrap());
        (
            statements,
            [&changes.created_graphs, &changes.dropped_graphs]
                .map(|names| dictionary.resolve_all(names).unwrap()),
            changes.namespaces,
        )
    });
    let b = vec![iri("b").into()];
    assert_eq!(
        heard,
        [
            ([vec![new], vec![old]], [b.clone(), vec![]], false),
            ([vec![], vec![]], [vec![], b], true)
        ]
    );
    assert_eq!(commits.try_next(), None);
}

/// Only for a fixture that is [`telling_changes`](Fixture::telling_changes).
pub(crate) fn a_transaction_tells_its_own_changes(factory: &Factory<'_>) {
    let [kept, old, committed, brief] = [1, 2, 3, 4].map(|number| quad("s", number, "a"));
    let Some((fixture, _)) = Fixture::writable(factory, &[kept.clone(), old.clone()]) else {
        return;
    };
    if !fixture.tells_changes {
        return;
    }
    let before = fixture.sail.snapshot().unwrap().version().unwrap();
    fixture.commit(&[Write::Insert(vec![committed.clone()])]);
    let new = Vec::from_iter((0..30).map(|number| quad("new", number, "b")));
    let mut transaction = fixture.sail.begin().unwrap();
    for write in [
        Write::Insert([&new[..], &[kept, brief.clone()]].concat()),
        Write::Remove(vec![old.clone(), brief, quad("absent", 0, "a")]),
    ] {
        write.apply(&mut *transaction).unwrap();
    }
    let snapshot = transaction.snapshot().unwrap();
    let changes = snapshot.changes_since(before).unwrap().unwrap();
    let dictionary = snapshot.dictionary();
    let [added, removed] = [&changes.added, &changes.removed]
        .map(|statements| HashSet::from_iter(dictionary.resolve_quads(statements).unwrap()));
    assert_eq!(added, new.into_iter().chain([committed]).collect::<HashSet<_>>());
    assert_eq!(removed, [old].into());
    assert_eq!(dictionary.resolve_all(&changes.created_graphs).unwrap(), [iri("b").into()]);
    assert_eq!(changes.dropped_graphs, []);
}
