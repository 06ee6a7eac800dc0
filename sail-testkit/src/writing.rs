//! What writes do.

use crate::fixture::{iri, quad};
use crate::reading::{check_scans, distinct};
use crate::strategy::{self, sample};
use crate::{Factory, Fixture, Model, Write};
use proptest::collection::vec;
use sail_api::rdf::{Literal, Quad};
use sail_api::{Changes, Context, ErrorKind, GraphId, Scan, Statement, Want};
use std::collections::BTreeSet;

/// Also: own writes are read, old snapshots stay as they were, and what they say has changed has.
pub(crate) fn random_writes_match_the_model(factory: &Factory<'_>) {
    let Some((fixture, mut model)) = Fixture::writable(factory, &[]) else { return };
    let (transactions, like) =
        sample(&(vec(vec(strategy::write(), 0..5), 24), vec(strategy::quad(), 4)));
    let mut past = vec![(fixture.sail.snapshot().unwrap(), model.clone())];
    for (number, writes) in transactions.iter().enumerate() {
        let mut transaction = fixture.sail.begin().unwrap();
        let mut seen = Vec::new();
        for write in writes {
            write.apply(&mut *transaction).unwrap();
            model.apply(write);
            seen.extend(
                (number % 2 == 0).then(|| (transaction.snapshot().unwrap(), model.clone())),
            );
        }
        if number % 8 == 4 {
            check_scans(&fixture, &*transaction.snapshot().unwrap(), &model, &like);
        }
        if number % 3 == 0 {
            transaction.commit().unwrap();
        } else if let (_, Some(counts)) = transaction.commit_and_count().unwrap() {
            let [earlier, later] = [&past[number].0, &fixture.sail.snapshot().unwrap()];
            let changes = [Context::DEFAULT, Context::EachNamed].map(|context| {
                let stored = Scan::new(context).wanting(Want::Explicit);
                Changes::between(&**earlier, &**later, &stored, None).unwrap()
            });
            assert_eq!(counts, (&Changes::compose(&changes)).into(), "{writes:?}");
        }
        seen.iter().for_each(|(snapshot, model)| {
            assert_eq!(Model::of(&**snapshot).unwrap(), *model, "within {writes:?}");
        });
        past.push((fixture.sail.snapshot().unwrap(), model.clone()));
    }
    check_scans(&fixture, &*fixture.sail.snapshot().unwrap(), &model, &like);
    for ((earlier, before), (later, after)) in
        past.iter().zip(&past[1..]).chain(past.iter().zip(&past[3..]))
    {
        assert_eq!(Model::of(&**later).unwrap(), *after);
        assert!(
            before == after || later.version().is_none() || later.version() > earlier.version(),
            "a change makes a greater version"
        );
        let merge = Context::merge(
            later.dictionary().intern_quads(&like).unwrap().iter().map(|found| found.graph),
        );
        for scan in [Context::DEFAULT, Context::EachNamed, merge].map(Scan::new) {
            let [old, new] = [earlier, later].map(|snapshot| distinct(snapshot.scan(&scan)));
            if let Some(changes) = later.diff(&**earlier, &scan).unwrap() {
                assert_eq!(
                    [changes.added, changes.removed].map(|list| distinct(Ok(list.into()))),
                    [&new - &old, &old - &new],
                    "{scan:?}"
                );
            }
        }
    }
}

pub(crate) fn duplicates_are_stored_once(factory: &Factory<'_>) {
    let twice = [quad("s", 1, ""), quad("s", 1, ""), quad("s", 1, "g")];
    let Some((fixture, mut model)) = Fixture::writable(factory, &twice) else { return };
    let version = fixture.commit(&[]);
    assert_eq!(
        fixture.commit(&[Write::Insert(twice.to_vec()), Write::Remove(vec![quad("never", 1, "")])]),
        version,
        "nothing changed"
    );
    let removal = Write::Remove(twice[..1].to_vec());
    model.apply(&removal);
    fixture.commit(&[removal]);
    assert_eq!(Model::of(&*fixture.sail.snapshot().unwrap()).unwrap(), model);
}

pub(crate) fn what_is_not_rdf_is_refused(factory: &Factory<'_>) {
    let Some((fixture, _)) = Fixture::writable(factory, &[]) else { return };
    let mut transaction = fixture.sail.begin().unwrap();
    let [s, p, literal] =
        transaction.dictionary().intern_quads([&quad("s", 1, "")]).unwrap()[0].triple();
    for bad in [
        Statement::new([literal, p, s], s),
        Statement::new([s, literal, s], s),
        Statement::new([s, p, s], literal),
    ] {
        assert_eq!(transaction.insert(&[bad]).unwrap_err().kind(), ErrorKind::Invalid);
    }
    assert_eq!(transaction.create_graph(literal).unwrap_err().kind(), ErrorKind::Invalid);
}

pub(crate) fn graphs_exist_while_empty(factory: &Factory<'_>) {
    let Some((fixture, _)) =
        Fixture::writable(factory, &[quad("s", 1, "emptied"), quad("s", 1, "dropped")])
    else {
        return;
    };
    fixture.commit(&[
        Write::Create(iri("made").into()),
        Write::Remove(vec![quad("s", 1, "emptied")]),
        Write::Drop(iri("dropped").into()),
    ]);
    let snapshot = fixture.sail.snapshot().unwrap();
    let expected =
        Model { graphs: [iri("made").into(), iri("emptied").into()].into(), ..Model::default() };
    assert_eq!(Model::of(&*snapshot).unwrap(), expected);
    let has = |name| {
        snapshot
            .has_graph(snapshot.dictionary().intern(iri(name).as_ref().into()).unwrap())
            .unwrap()
    };
    assert_eq!(["made", "emptied", "dropped", "s"].map(has), [true, true, false, false]);
}

pub(crate) fn a_transaction_can_write_while_it_iterates(factory: &Factory<'_>) {
    let quads = |graph| Vec::from_iter((0..2500).map(|number| quad("s", number, graph)));
    let Some((fixture, _)) = Fixture::writable(factory, &quads("a")) else { return };
    let mut transaction = fixture.sail.begin().unwrap();
    let target = GraphId::from(transaction.dictionary().intern(iri("b").as_ref().into()).unwrap());
    for batch in transaction
        .snapshot()
        .unwrap()
        .scan(&Scan::new(Context::EachNamed).wanting(Want::Explicit))
        .unwrap()
    {
        let batch = batch.unwrap();
        transaction.remove(&batch).unwrap();
        transaction
            .insert(&Vec::from_iter(
                batch.iter().map(|found| Statement { graph: target, ..*found }),
            ))
            .unwrap();
        assert!(batch.iter().all(|found| found.graph != target), "a scan sees later writes");
    }
    transaction.commit().unwrap();
    assert!(
        Model::of(&*fixture.sail.snapshot().unwrap()).unwrap().quads
            == quads("b").into_iter().collect(),
        "the statements differ"
    );
}

pub(crate) fn a_term_keeps_its_id_when_it_is_stored(factory: &Factory<'_>) {
    let Some((fixture, model)) = Fixture::writable(factory, &[quad("s", 1, "")]) else { return };
    let new = Quad { object: Literal::from("new").into(), ..quad("new", 0, "g") };
    let before = fixture.sail.snapshot().unwrap();
    let dictionary = fixture.sail.snapshot().unwrap().dictionary().clone();
    let leased = dictionary.lease(new.object.as_ref()).unwrap();
    let statements = dictionary.intern_quads([&new]).unwrap();
    dictionary.release(&[leased]);
    assert_eq!(
        (statements[0].object, Model::of(&*fixture.sail.snapshot().unwrap()).unwrap()),
        (leased, model)
    );

    fixture.commit(&[Write::Insert(vec![new.clone()])]);
    let scan =
        Scan::new(Context::EachNamed).matching(statements[0].triple()).wanting(Want::Explicit);
    assert_eq!(Vec::from_iter(distinct(fixture.sail.snapshot().unwrap().scan(&scan))), statements);
    assert_eq!(
        (dictionary.intern_quads([&new]).unwrap(), distinct(before.scan(&scan))),
        (statements, BTreeSet::new())
    );
}
