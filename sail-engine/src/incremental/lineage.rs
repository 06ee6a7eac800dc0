//! The versions of one model that are alive together, and who is computing what in them.

use super::results::Results;
use crate::memo::Map;
use crate::planning::Unit;
use crate::rules::Goal;
use parking_lot::{Condvar, Mutex};
use sail_api::{Cancel, Context, GraphId, Result, Version};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};
use std::time::Duration;

/// Orders the members of a lineage: by version, and then by when they were made.
pub(super) type Place = (Option<Version>, u64);

/// A number that is greater than any before.
pub(super) fn next_number() -> u64 {
    static NUMBERS: AtomicU64 = AtomicU64::new(1);
    NUMBERS.fetch_add(1, Ordering::Relaxed)
}

#[derive(Default)]
pub(super) struct Lineage {
    /// Locked while a member is added, so that it misses no result.
    pub(super) members: Mutex<BTreeMap<Place, Weak<Results>>>,
    /// The units that are being computed or updated, each with the results that it is for.
    claims: Mutex<Vec<(Arc<Unit>, Arc<Results>)>>,
    released: Condvar,
}

/// When graphs were last redefined. It tells whether two members have the same rules for a goal.
#[derive(Clone, Default)]
pub(super) struct Redefinitions {
    pub(super) by_graph: Map<GraphId, u64>,
    latest: u64,
    /// When a regime's rules were last specialised anew.
    schema: u64,
}

impl Redefinitions {
    pub(super) fn and(mut self, graphs: &[GraphId]) -> Self {
        for graph in graphs {
            self.latest = next_number();
            self.by_graph.insert_mut(*graph, self.latest);
        }
        self
    }

    pub(super) fn and_schema(self) -> Self {
        Self { schema: next_number(), ..self }
    }

    pub(super) fn agree_on(&self, other: &Self, goals: &[Goal]) -> bool {
        let agree = |context: Context| {
            let is_same = |graph| self.by_graph.get(graph) == other.by_graph.get(graph);
            context != Context::EachNamed && context.members().iter().all(is_same)
        };
        self.schema == other.schema
            && (self.latest == other.latest || goals.iter().flat_map(Goal::defined_in).all(agree))
    }
}

/// The turn to compute or update a unit. Dropping it wakes those who wait. They find the result, or
/// if there is none, one of them takes over.
///
/// Whoever has a claim waits for no other of the same lineage, so there is no deadlock.
pub(crate) struct Claim {
    unit: Arc<Unit>,
    results: Arc<Results>,
}

impl Drop for Claim {
    fn drop(&mut self) {
        let lineage = &self.results.lineage;
        let is_own = |(unit, results): &(Arc<Unit>, Arc<Results>)| {
            Arc::ptr_eq(unit, &self.unit) && Arc::ptr_eq(results, &self.results)
        };
        lineage.claims.lock().retain(|claim| !is_own(claim));
        lineage.released.notify_all();
    }
}

impl Results {
    /// A claim on a unit, unless someone is at work on it whose result will come here. Then it waits
    /// for that, if it `may_wait`.
    pub(super) fn claim(
        self: &Arc<Self>,
        unit: &Arc<Unit>,
        may_wait: bool,
    ) -> Result<Option<Claim>> {
        let is_rival = |(theirs, results): &(Arc<Unit>, Arc<Self>)| {
            results.place <= self.place
                && theirs.member_goals().contains(&unit.goals[0])
                && results.redefinitions.agree_on(&self.redefinitions, &theirs.goals)
        };
        let mut claims = self.lineage.claims.lock();
        if !claims.iter().any(is_rival) {
            claims.push((Arc::clone(unit), Arc::clone(self)));
            return Ok(Some(Claim { unit: Arc::clone(unit), results: Arc::clone(self) }));
        }
        if may_wait {
            let _span = tracing::debug_span!("wait", rules = unit.name()).entered();
            // It looks at the cache again after each rival, since that may have left the result.
            let rival = claims.iter().find(|claim| is_rival(claim)).map(|(_, it)| it.place);
            while claims.iter().any(|claim| Some(claim.1.place) == rival && is_rival(claim)) {
                self.lineage.released.wait_for(&mut claims, Duration::from_millis(20));
                Cancel::checkpoint()?;
            }
        }
        Ok(None)
    }
}
