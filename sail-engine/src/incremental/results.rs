//! The cache of one version, as its readers share it.

use super::cache::{Basis, Cache, Entry, Origin};
use super::lineage::{Claim, Lineage, Place, Redefinitions, next_number};
use super::upkeep::Upkeep;
use crate::env::Env;
use crate::memo::Map;
use crate::options::Options;
use crate::planning::Unit;
use crate::rules::Goal;
use crate::tables::{Input, Table};
use hashbrown::HashSet;
use parking_lot::RwLock;
use sail_api::{
    CacheEvent, Candidate, Charge, Context, ErrorKind, Evictable, GraphId, History, Holder,
    MemoryKind, Result, Snapshot, TermId,
};
use std::sync::Arc;

/// About what an entry takes beside its table and its rules.
const ENTRY_BYTES: usize = 768;
/// A lineage ends when it has seen so many graphs redefined, so that the list of those does.
const REDEFINITIONS: usize = 4096;
/// Results that have been stale for too long are looked for once in so many versions.
const SWEEP_EVERY: u64 = 1024;

/// What has been computed over one snapshot. No lock is held while anything is computed.
pub(crate) struct Results {
    pub(super) cache: RwLock<Cache>,
    pub(super) below: Arc<dyn Snapshot>,
    pub(super) options: Options,
    pub(super) lineage: Arc<Lineage>,
    pub(super) place: Place,
    pub(super) redefinitions: Redefinitions,
    /// The results of the leaves that are neither read nor derived, but chosen.
    chosen: Map<Goal, Input>,
}

/// What to do about a unit.
pub(crate) enum Turn {
    Known(Vec<Input>),
    /// Compute it, and [`put`](Results::put) it before dropping this.
    Compute(#[expect(dead_code, reason = "it is only held")] Claim),
    /// Someone else is computing it.
    Busy,
}

impl Results {
    pub(crate) fn new(below: &Arc<dyn Snapshot>, options: &Options) -> Arc<Self> {
        Self::join(
            below,
            options,
            Arc::default(),
            Redefinitions::default(),
            Map::default(),
            Cache::default,
        )
    }

    fn join(
        below: &Arc<dyn Snapshot>,
        options: &Options,
        lineage: Arc<Lineage>,
        redefinitions: Redefinitions,
        chosen: Map<Goal, Input>,
        cache: impl FnOnce() -> Cache,
    ) -> Arc<Self> {
        let mut members = lineage.members.lock();
        let results = Arc::new(Self {
            cache: RwLock::new(cache()),
            below: Arc::clone(below),
            options: options.clone(),
            lineage: Arc::clone(&lineage),
            place: (below.version(), next_number()),
            redefinitions,
            chosen,
        });
        members.retain(|_, member| member.strong_count() > 0);
        members.insert(results.place, Arc::downgrade(&results));
        // A query needs what it has computed until it ends.
        if options.gauge.kind() != MemoryKind::Queries {
            options.gauge.register(Arc::<Self>::downgrade(&results));
        }
        results
    }

    /// These results for a later snapshot, in which the `redefined` graphs have other rules.
    pub(crate) fn after(
        &self,
        below: &Arc<dyn Snapshot>,
        redefined: &[GraphId],
        rdf_type: TermId,
    ) -> Result<Arc<Self>> {
        let [before, now] = [self.below.version(), below.version()];
        let changes = match before {
            _ if Arc::ptr_eq(&self.below, below) => Some(Default::default()),
            Some(version) => below.changes_since(version)?,
            None => None,
        };
        // Uncommitted writes may never come to be, so what is computed from them stays apart.
        let goes_on =
            before.is_some() && now >= before && self.redefinitions.by_graph.size() < REDEFINITIONS;
        let (lineage, redefinitions) = match goes_on {
            true => (Arc::clone(&self.lineage), self.redefinitions.clone().and(redefined)),
            false => Default::default(),
        };
        Ok(Self::join(below, &self.options, lineage, redefinitions, self.chosen.clone(), || {
            let mut cache = self.cache.read().clone();
            if !redefined.is_empty() {
                let graphs = HashSet::<_>::from_iter(redefined);
                let is_redefined = |context: &Context| match context {
                    Context::EachNamed => graphs.iter().any(|graph| context.includes(**graph)),
                    _ => context.members().iter().any(|graph| graphs.contains(graph)),
                };
                cache.remove_where(|goal, _| goal.defined_in().iter().any(is_redefined));
            }
            // Past the store's history they cannot be updated, and only keep their snapshots alive.
            if let Some((before, now)) = before.zip(now)
                && before.0 / SWEEP_EVERY != now.0 / SWEEP_EVERY
            {
                let oldest = now.0.saturating_sub(History::COMMITS as u64);
                cache.remove_where(|_, basis| basis.is_some_and(|basis| basis.0 < oldest));
                cache.retired = Map::default();
            }
            cache.invalidate(changes.as_ref(), &self.below, rdf_type);
            cache
        }))
    }

    /// These results over the same snapshot, after a change to the cache.
    fn edited(
        &self,
        redefinitions: Redefinitions,
        chosen: Map<Goal, Input>,
        edit: impl FnOnce(&mut Cache),
    ) -> Arc<Self> {
        Self::join(
            &self.below,
            &self.options,
            Arc::clone(&self.lineage),
            redefinitions,
            chosen,
            || {
                let mut cache = self.cache.read().clone();
                edit(&mut cache);
                cache
            },
        )
    }

    /// These results for a schema with more rows, without the goals that have gained rules by that.
    /// Those are all of one context, if that is given. The test is told whether a goal's rules are specialised to single classes.
    pub(crate) fn respecialised(
        &self,
        context: Option<&Context>,
        is_outgrown: impl Fn(&Goal, bool) -> bool,
    ) -> Arc<Self> {
        self.edited(self.redefinitions.clone().and_schema(), self.chosen.clone(), |cache| {
            cache.retire_where(context, &self.below, |goal, entry| {
                is_outgrown(goal, entry.unit().is_some_and(|unit| unit.is_by_class))
            });
        })
    }

    /// These results without those about some contexts.
    pub(crate) fn without_contexts(&self, contexts: &[Context]) -> Arc<Self> {
        let contexts = HashSet::<_>::from_iter(contexts);
        let is_gone = |context: &Context| contexts.contains(context);
        let chosen = self.chosen.iter().filter(|(goal, _)| !goal.defined_in().iter().any(is_gone));
        let chosen = chosen.map(|(goal, rows)| (goal.clone(), rows.clone())).collect();
        self.edited(self.redefinitions.clone().and_schema(), chosen, |cache| {
            cache.remove_where(|goal, _| goal.defined_in().iter().any(is_gone));
        })
    }

    /// These results with other rows for a leaf whose rows are chosen.
    pub(crate) fn with_chosen(&self, leaf: Goal, rows: Input) -> Arc<Self> {
        let chosen = self.chosen.insert(leaf.clone(), rows);
        self.edited(self.redefinitions.clone(), chosen, |cache| {
            cache.mark_stale(vec![leaf], &self.below);
        })
    }

    /// The result of a goal that has no rules, whatever the cache has.
    pub(crate) fn leaf(&self, goal: &Goal, env: &Env<'_>) -> Result<Input> {
        self.chosen.get(goal).map_or_else(|| Input::leaf(goal, env), |rows| Ok(rows.clone()))
    }

    /// The result of a goal as it is, stale or not.
    pub(crate) fn peek(&self, goal: &Goal) -> Option<Input> {
        self.cache.read().entries.get(goal).map(|entry| entry.result.clone())
    }

    /// The result of a goal, if it is cached and can be brought up to date.
    pub(crate) fn current(self: &Arc<Self>, goal: &Goal) -> Result<Option<Input>> {
        loop {
            match self.cache.read().get(goal) {
                None => return Ok(None),
                Some((entry, None)) => {
                    entry.origin.used.touch();
                    self.options.gauge.record(CacheEvent::Hit);
                    return Ok(Some(entry.result.clone()));
                }
                Some((entry, Some(_))) => entry.origin.used.touch(),
            }
            Upkeep::new(self).update(goal)?;
        }
    }

    /// The results of a unit, or the turn to compute them.
    pub(crate) fn turn(self: &Arc<Self>, unit: &Arc<Unit>, may_wait: bool) -> Result<Turn> {
        loop {
            let known = unit.member_goals().iter().map(|goal| self.current(goal));
            if let Some(results) = known.collect::<Result<_>>()? {
                return Ok(Turn::Known(results));
            }
            let has_come = || unit.member_goals().iter().all(|goal| self.peek(goal).is_some());
            match self.claim(unit, may_wait)? {
                Some(claim) if !has_come() => return Ok(Turn::Compute(claim)),
                None if !may_wait => return Ok(Turn::Busy),
                _ => {}
            }
        }
    }

    /// Counts a unit that has been computed afresh.
    pub(crate) fn record_miss(&self) {
        self.options.gauge.record(CacheEvent::Miss);
    }

    /// The tables of a unit with the work that they are worth, if they can be made from those of a retired one.
    pub(crate) fn revive(
        self: &Arc<Self>,
        unit: &Unit,
        inputs: &[Input],
    ) -> Result<Option<(Vec<Table>, u64)>> {
        let Some(retired) = self.cache.read().retired.get(&unit.goals[0]).cloned() else {
            return Ok(None);
        };
        for goal in retired.unit.member_goals() {
            self.cache.write().retired.remove_mut(goal);
        }
        match Upkeep::new(self).revive(&retired, unit, inputs) {
            Err(error) if error.kind() == ErrorKind::Cancelled => Err(error),
            // Computing it afresh meets the error if there is one.
            tables => Ok(tables.ok().flatten().map(|tables| (tables, retired.cost))),
        }
    }

    fn entry(&self, goal: &Goal, result: &Input, unit: Option<&Arc<Unit>>, cost: u64) -> Entry {
        let rules = unit.filter(|unit| unit.goals[0] == *goal).map_or(&[][..], |unit| &unit.rules);
        let bytes = ENTRY_BYTES + rules.iter().map(|one| one.rule.bytes()).sum::<usize>();
        let origin = Origin {
            unit: unit.cloned(),
            cost,
            used: Default::default(),
            _holder: Holder::of(&*self.below, goal.terms()),
            _charge: Charge::of(&self.options.gauge.of(MemoryKind::Plans), bytes),
        };
        origin.used.touch();
        Entry {
            result: result.clone(),
            last_change: None,
            readers: Default::default(),
            stratum: 0,
            origin: Arc::new(origin),
        }
    }

    /// Adds a leaf unless it is there, and returns the one that it has.
    pub(crate) fn put_leaf(&self, goal: &Goal, result: Input) -> Input {
        self.publish(goal, &[self.entry(goal, &result, None, 0)], &[]);
        match self.cache.read().get(goal) {
            Some((entry, None)) => entry.result.clone(),
            _ => result,
        }
    }

    /// Adds the results that a unit has for some inputs.
    pub(crate) fn put(&self, unit: &Arc<Unit>, inputs: &[Input], results: &[Input], cost: u64) {
        let entry = |(goal, result)| self.entry(goal, result, Some(unit), cost);
        self.publish(
            &unit.goals[0],
            &Vec::from_iter(unit.goals.iter().zip(results).map(entry)),
            inputs,
        );
    }

    /// Makes some entries current here, and hands them to the later versions as stale ones.
    pub(super) fn publish(&self, lead: &Goal, entries: &[Entry], inputs: &[Input]) {
        self.cache.write().insert(lead, entries, None);
        let members = self.lineage.members.lock();
        let later = members.range(self.place..).skip(1).filter_map(|(_, member)| member.upgrade());
        let later = Vec::from_iter(later);
        let goals = entries[0].unit().map_or(std::slice::from_ref(lead), |unit| &unit.goals);
        let mut basis = None;
        for results in
            later.iter().filter(|it| it.redefinitions.agree_on(&self.redefinitions, goals))
        {
            let basis = basis.get_or_insert_with(|| {
                Arc::new(Basis { below: Arc::clone(&self.below), inputs: inputs.to_vec() })
            });
            results.cache.write().insert(lead, entries, Some(basis));
        }
    }
}

impl Evictable for Results {
    fn candidates(self: Arc<Self>) -> Vec<Candidate> {
        let cache = self.cache.read().clone();
        let candidate = |(used, lead): (u64, Goal)| -> Candidate {
            // Dropping another candidate may free all of these results at once.
            let results = Arc::downgrade(&self);
            (
                used,
                Box::new(move || {
                    if let Some(results) = results.upgrade() {
                        results.cache.write().remove(&lead);
                    }
                }),
            )
        };
        let mut candidates = Vec::from_iter(cache.by_use().into_iter().map(candidate));
        if !cache.retired.is_empty() {
            let results = Arc::downgrade(&self);
            let forget = move || {
                results.upgrade().iter().for_each(|it| it.cache.write().retired = Map::default());
            };
            candidates.push((0, Box::new(forget)));
        }
        candidates
    }
}
