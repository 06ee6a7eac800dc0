//! Every proof replays, step by step, from stored statements, and what is said of a false statement is so.

use crate::naive::{Quad, Quads, world};
use crate::views::{load, read};
use proptest::prelude::*;
use sail_api::{Context, Obstacle, Proof, Reason, Scan, Snapshot, Step, Want};
use sail_memory::MemoryStore;
use sail_sparql::Repository;
use sail_tests::{networked, seeded};

fn quad(step: &Step, snapshot: &dyn Snapshot) -> Quad {
    let Context::Graph(graph) = step.context else { panic!("{step:?} is not in one graph") };
    let [s, p, o] = step.triple.map(|id| snapshot.dictionary().resolve(id).unwrap().to_string());
    [s, p, o, snapshot.dictionary().resolve_graph(graph).unwrap().to_string()]
}

/// Whether a definition, as a plain query, constructs a statement from some others.
fn constructs(definition: &str, from: &Quads, [s, p, o, g]: &Quad) -> bool {
    let plain = Repository::new(MemoryStore::new());
    load(&plain, &Vec::from_iter(from.iter().cloned()));
    // Without a dataset clause, a definition's default graph is its own.
    plain.update(format!("ADD SILENT {g} TO DEFAULT")).unwrap();
    plain
        .query(definition)
        .unwrap()
        .into_triples()
        .unwrap()
        .any(|triple| triple.unwrap().to_string() == format!("{s} {p} {o}"))
}

fn replay(proof: &Proof, snapshot: &dyn Snapshot, stored: &Quads, certain: &Quads) {
    let steps = &proof.steps;
    let mut established = vec![false; proof.steps.len()];
    while let Some(place) = (0..steps.len()).find(|place| {
        !established[*place] && steps[*place].premises.iter().all(|premise| established[*premise])
    }) {
        let step = &steps[place];
        let own = quad(&steps[place], snapshot);
        let premises =
            Quads::from_iter(step.premises.iter().map(|premise| quad(&steps[*premise], snapshot)));
        match &step.reason {
            Reason::Stored => assert!(stored.contains(&own), "{own:?}"),
            Reason::Rule { text: Some(definition), .. } => assert!(
                constructs(definition, &premises, &own),
                "{own:?} from {premises:?} by {definition}"
            ),
            Reason::Rule { text: None, .. } => assert!(
                premises.iter().any(|premise| premise[..3] == own[..3]),
                "{own:?} from {premises:?}"
            ),
            other => panic!("{other:?}"),
        }
        assert_eq!(step.is_undefined, !certain.contains(&own));
        let doubts =
            step.premises.iter().chain(step.absences.iter().flat_map(|absence| &absence.undefined));
        assert_eq!(
            step.is_undefined,
            doubts.into_iter().any(|doubt| steps[*doubt].is_undefined),
            "{proof:?}"
        );
        for absence in step.absences.iter().filter(|absence| !absence.has_conditions) {
            if let [(context, pattern)] = &absence.patterns[..]
                && pattern.terms().iter().filter(|term| term.is_none()).count() < 2
            {
                assert_eq!(
                    read(snapshot, &Scan::new(context.clone()).matching(*pattern)),
                    Quads::new(),
                    "{proof:?}"
                );
            }
        }
        established[place] = true;
    }
    assert!(!established.contains(&false), "a statement rests on itself: {proof:?}");
}

proptest! {
    #![proptest_config(seeded(150))]

    #[test]
    fn every_proof_replays(world in world()) {
        let repository = networked();
        let certain = world.model().0;
        load(&repository, &world.stored);
        let snapshot = repository.sail().snapshot()?;
        let stored = Quads::from_iter(world.stored.clone());
        for want in [Want::True, Want::Undefined] {
            for statement in snapshot.scan(&Scan::new(Context::EachNamed).wanting(want))?.into_vec()? {
                let context = Context::Graph(statement.graph);
                let proof = snapshot.explain(&context, statement.triple())?.unwrap();
                prop_assert_eq!((&proof.steps[0].context, proof.steps[0].triple), (&context, statement.triple()));
                replay(&proof, &*snapshot, &stored, &certain);
            }
        }
    }

    #[test]
    fn what_stands_in_the_way_of_a_false_statement_is_there(world in world()) {
        let repository = networked();
        load(&repository, &world.stored);
        let snapshot = repository.sail().snapshot()?;
        let has = |context: &Context, pattern: sail_api::Pattern, want| {
            snapshot.scan(&Scan::new(context.clone()).matching(pattern).wanting(want)).unwrap().has_any().unwrap()
        };
        let may_hold = |context: &Context, pattern| has(context, pattern, Want::True) || has(context, pattern, Want::Undefined);
        let all = snapshot.scan(&Scan::new(Context::EachNamed))?.into_vec()?;
        for (statement, other) in all.iter().zip(all.iter().cycle().skip(all.len() / 2)).take(12) {
            let context = Context::Graph(statement.graph);
            let triple = [other.subject, statement.predicate, statement.object];
            if may_hold(&context, triple.into()) {
                continue;
            }
            for attempt in snapshot.why_not(&context, triple)? {
                prop_assert!(attempt.matched.iter().all(|(context, it)| may_hold(context, (*it).into())), "{attempt:?}");
                match &attempt.obstacle {
                    // A pattern does not tell whether two of its open places must agree.
                    Obstacle::Missing(context, pattern) if pattern.terms().iter().flatten().count() > 1 => {
                        prop_assert!(!may_hold(context, *pattern), "{attempt:?}");
                    }
                    Obstacle::Blocked(by) => {
                        prop_assert!(by.iter().all(|(context, it)| has(context, (*it).into(), Want::True)), "{attempt:?}");
                    }
                    _ => {}
                }
            }
        }
    }
}
