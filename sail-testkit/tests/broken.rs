//! The suite passes a right store, and catches each of some broken ones.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

use sail_api::rdf::{Literal, Term, TermRef};
use sail_api::{
    Batches, Changes, Context, Dictionary, Notifier, Overlay, Result, Sail, Scan, Snapshot,
    Statement, Subscription, TermId, Version, WriterLock, stage,
};
use sail_memory::MemoryStore;
use sail_testkit::{CASES, Fixture, conformance};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

conformance!(memory, |_| Fixture::new(MemoryStore::new()));

#[derive(Clone, Copy, Debug, PartialEq)]
enum Fault {
    None,
    MergeHasDuplicates,
    NamedIncludesDefault,
    IgnoresObject,
    StopsEarly,
    SnapshotMoves,
    HidesEmptyGraphs,
    ForgetsChanges,
    TrimsLiterals,
    CommitsInTwoSteps,
    WritersOverlap,
    ForgetsNamespaces,
    ForgetsRemovalsInEvents,
}

struct Broken {
    store: MemoryStore,
    fault: Fault,
    writer: WriterLock,
    notifier: Arc<Notifier>,
}

struct Seen(Arc<dyn Snapshot>, MemoryStore, Fault);

impl Overlay for Seen {
    fn below(&self) -> &dyn Snapshot {
        &*self.0
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        let both = |a: Context, b: Context| {
            Ok(Batches::new(self.0.scan(&scan.within(a))?.chain(self.0.scan(&scan.within(b))?)))
        };
        match (self.2, &scan.context) {
            (Fault::MergeHasDuplicates, Context::Merge(graphs)) if graphs.len() == 2 => {
                both(Context::Graph(graphs[0]), Context::Graph(graphs[1]))
                    .map(|found| found.in_graph(sail_api::GraphId::Default))
            }
            (Fault::NamedIncludesDefault, Context::EachNamed) => {
                both(Context::EachNamed, Context::DEFAULT)
            }
            (Fault::IgnoresObject, _) if scan.pattern.predicate.is_none() => {
                self.0.scan(&scan.matching([scan.pattern.subject, None, None]))
            }
            (Fault::StopsEarly, _) => Ok(Batches::new(self.0.scan(scan)?.take(4))),
            (Fault::SnapshotMoves, _) => self.1.snapshot()?.scan(scan),
            _ => self.0.scan(scan),
        }
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let is_shown = |name: &TermId| {
            self.2 != Fault::HidesEmptyGraphs
                || self.0.scan(&Scan::new(Context::named(*name))).unwrap().has_any().unwrap()
        };
        Ok(self.0.graphs()?.into_iter().filter(is_shown).collect())
    }

    fn changes_since(&self, _: Version) -> Result<Option<Changes>> {
        Ok((self.2 == Fault::ForgetsChanges).then(Changes::default))
    }
}

fn trimmed(statement: &Statement, dictionary: &dyn Dictionary) -> Statement {
    let Term::Literal(literal) = dictionary.resolve(statement.object).unwrap() else {
        return *statement;
    };
    let Some(value) = literal.value().strip_prefix("00") else { return *statement };
    Statement {
        object: dictionary
            .intern(TermRef::from(&Literal::new_typed_literal(value, literal.datatype())))
            .unwrap(),
        ..*statement
    }
}

impl Sail for Broken {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        Ok(Arc::new(Seen(self.store.snapshot()?, self.store.clone(), self.fault)))
    }

    fn begin(&self) -> Result<Box<dyn sail_api::Transaction>> {
        let turn =
            (self.fault != Fault::WritersOverlap).then(|| self.writer.acquire()).transpose()?;
        let store = self.store.clone();
        let fault = self.fault;
        let notifier = Arc::clone(&self.notifier);
        stage(self.store.snapshot()?, move |mut changes, namespaces| {
            let _turn = turn;
            let mut transaction = store.begin()?;
            transaction.remove(&changes.removed)?;
            if fault == Fault::CommitsInTwoSteps {
                transaction.commit()?;
                std::thread::sleep(std::time::Duration::from_millis(5));
                transaction = store.begin()?;
            }
            if fault == Fault::TrimsLiterals {
                changes
                    .added
                    .iter_mut()
                    .for_each(|added| *added = trimmed(added, &**transaction.dictionary()));
            }
            transaction.insert(&changes.added)?;
            changes.created_graphs.iter().try_for_each(|name| transaction.create_graph(*name))?;
            changes.dropped_graphs.iter().try_for_each(|name| transaction.drop_graph(*name))?;
            for prefix in ["", "x"].into_iter().filter(|_| fault != Fault::ForgetsNamespaces) {
                transaction.set_namespace(prefix, namespaces.get(prefix).map(String::as_str))?;
            }
            let version = transaction.commit()?;
            let is_empty = changes.is_empty();
            changes.removed.retain(|_| fault != Fault::ForgetsRemovalsInEvents);
            if !is_empty {
                notifier.notify(version, store.snapshot()?, || changes);
            }
            Ok(version)
        })
    }

    fn subscribe(&self) -> Result<Subscription> {
        Ok(self.notifier.subscribe())
    }
}

fn passes(fault: Fault, case: &str) -> bool {
    let broken = || Broken {
        store: MemoryStore::new(),
        fault,
        writer: WriterLock::default(),
        notifier: Arc::default(),
    };
    catch_unwind(AssertUnwindSafe(|| sail_testkit::run(case, &|_| Fixture::new(broken())))).is_ok()
}

#[test]
fn each_fault_is_caught_by_the_case_that_is_about_it() {
    assert!(CASES.iter().all(|(case, _)| passes(Fault::None, case)));
    for (fault, case) in [
        (Fault::MergeHasDuplicates, "every_shape_of_scan_matches_the_model"),
        (Fault::NamedIncludesDefault, "every_shape_of_scan_matches_the_model"),
        (Fault::IgnoresObject, "every_shape_of_scan_matches_the_model"),
        (Fault::StopsEarly, "a_large_scan_is_whole"),
        (Fault::SnapshotMoves, "a_transaction_is_unseen_until_it_commits"),
        (Fault::HidesEmptyGraphs, "graphs_exist_while_empty"),
        (Fault::ForgetsChanges, "random_writes_match_the_model"),
        (Fault::TrimsLiterals, "terms_come_back_as_they_went_in"),
        (Fault::CommitsInTwoSteps, "a_commit_is_seen_whole_or_not_at_all"),
        (Fault::WritersOverlap, "no_update_is_lost"),
        (Fault::ForgetsNamespaces, "random_writes_match_the_model"),
        (Fault::ForgetsRemovalsInEvents, "subscribers_hear_net_changes"),
    ] {
        assert!(
            CASES.iter().any(|(known, _)| *known == case) && !passes(fault, case),
            "{fault:?} passes {case}"
        );
    }
}
