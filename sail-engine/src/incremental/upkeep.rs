//! Brings a stale result up to date, after the stale ones that it was computed from.

use super::cache::{Basis, Change, Entry};
use super::delete_rederive::{Seeds, delete_and_rederive};
use super::results::Results;
use super::retired::{Retired, Transition};
use crate::env::Env;
use crate::evaluation::{UnitEnv, reduce_again};
use crate::planning::Unit;
use crate::rows::Rows;
use crate::rules::{Goal, Slice};
use crate::tables::{Input, Table};
use hashbrown::HashMap;
use sail_api::{CacheEvent, Cancel, Changes, ErrorKind, Holder, Result, Snapshot, Version, Want};
use std::sync::Arc;

/// An update may take this much work beyond what computing afresh took, before it is given up.
const EXTRA_WORK: u64 = 20_000;
/// A change of up to this many rows is kept for the results that read the changed one.
const KEPT_CHANGE: usize = 1 << 12;

pub(super) struct Upkeep<'a> {
    results: &'a Arc<Results>,
    holder: Holder,
    /// The changes since earlier versions, as far as the snapshot below tells them.
    changes: HashMap<Version, Option<Changes>>,
}

/// A stale leaf or unit whose inputs are current.
struct Job {
    lead: Goal,
    members: Vec<Entry>,
    inputs: Vec<Entry>,
    basis: Arc<Basis>,
}

/// The new result of each member, with the rows whose truth may differ. Empty if they are as before.
type Updated = Vec<(Input, Table)>;

/// An input's place among a unit's goals, and its rows whose truth may differ.
type TouchedInput = (usize, Arc<Table>);

impl<'a> Upkeep<'a> {
    pub(super) fn new(results: &'a Arc<Results>) -> Self {
        Self { results, holder: Holder::for_reading(&*results.below), changes: HashMap::new() }
    }

    fn env<'e>(&self, below: &'e dyn Snapshot) -> Env<'e>
    where
        'a: 'e,
    {
        Env::new(below, &self.results.options, self.holder.clone())
    }

    /// Makes a result current, or drops it.
    pub(super) fn update(&mut self, goal: &Goal) -> Result<()> {
        let mut open = vec![goal.clone()];
        while let Some(job) = self.next_job(&mut open) {
            Cancel::checkpoint()?;
            let outcome = match job.members[0].unit() {
                None => self.update_leaf(&job),
                Some(unit) => self.update_unit(unit, &job),
            };
            match outcome {
                Ok(true) => {}
                Err(error) if error.kind() == ErrorKind::Cancelled => return Err(error),
                // The read computes it afresh, and meets the error if there is one.
                Ok(false) | Err(_) => {
                    let mut cache = self.results.cache.write();
                    if cache.stale.get(&job.lead).is_some_and(|now| Arc::ptr_eq(now, &job.basis)) {
                        cache.remove(&job.lead);
                    }
                }
            }
        }
        Ok(())
    }

    /// Follows a stack of goals down to one that can be updated now, and leaves that on it.
    fn next_job(&self, open: &mut Vec<Goal>) -> Option<Job> {
        let cache = self.results.cache.read();
        loop {
            let goal = open.last()?.clone();
            let Some((entry, Some(basis))) = cache.get(&goal) else {
                open.pop();
                continue;
            };
            let before = open.len();
            let mut inputs = Vec::with_capacity(entry.inputs().len());
            for input in entry.inputs() {
                let own = &cache.entries[input];
                open.extend(cache.stale.contains_key(own.lead(input)).then(|| input.clone()));
                inputs.push(own);
            }
            if open.len() == before {
                let member = |it: &Goal| if *it == goal { entry } else { &cache.entries[it] };
                return Some(Job {
                    lead: entry.lead(&goal).clone(),
                    members: entry.members(&goal).iter().map(member).cloned().collect(),
                    inputs: inputs.into_iter().cloned().collect(),
                    basis: Arc::clone(basis),
                });
            }
        }
    }

    fn finish(&self, job: &Job, updated: Updated) {
        let mut members = job.members.clone();
        for (entry, (result, touched)) in members.iter_mut().zip(updated) {
            entry.last_change = (touched.numbers().len() <= KEPT_CHANGE).then(|| Change {
                from: entry.result.identity(),
                touched: Arc::new(touched.holding_terms(&*self.results.below)),
            });
            entry.result = result;
        }
        let inputs = Vec::from_iter(job.inputs.iter().map(|input| input.result.clone()));
        self.results.publish(&job.lead, &members, &inputs);
    }

    /// The rows of a slice whose truth may differ from that in an earlier snapshot, if that can be told.
    fn touched_below(&mut self, slice: &Slice, earlier: &dyn Snapshot) -> Result<Option<Table>> {
        let below = &self.results.below;
        let scan = slice.scan();
        let mut rows = Rows::new(slice.open_columns().count());
        let mut add = |changes: &Changes| {
            let changed = changes.added.iter().chain(&changes.removed);
            let own =
                changed.filter(|it| scan.context.includes(it.graph) && scan.pattern.matches(it));
            own.for_each(|statement| _ = rows.push(slice.row(statement)));
        };
        let all = match earlier.version() {
            Some(version) if Some(version) == below.version() => &Some(Changes::default()),
            Some(version) => match self.changes.entry(version) {
                hashbrown::hash_map::Entry::Occupied(known) => &*known.into_mut(),
                hashbrown::hash_map::Entry::Vacant(new) => {
                    new.insert(below.changes_since(version)?)
                }
            },
            None => &None,
        };
        if let Some(changes) = all {
            add(changes);
            return Ok(Some(Table::distinct(&rows)));
        }
        // A layer that derives statements tells its changes only scan by scan.
        for want in [Want::True, Want::Undefined] {
            let diff = self.holder.scope(|| below.diff(earlier, &scan.wanting(want)))?;
            let Some(changes) = diff else { return Ok(None) };
            changes
                .added
                .iter()
                .chain(&changes.removed)
                .for_each(|it| _ = rows.push(slice.row(it)));
        }
        Ok(Some(Table::distinct(&rows)))
    }

    /// Tells whether that was possible.
    fn update_leaf(&mut self, job: &Job) -> Result<bool> {
        let old = &job.members[0].result;
        let env = self.env(&*self.results.below);
        let updated = match job.lead.slice() {
            Some(slice) => match self.touched_below(slice, &*job.basis.below)? {
                None => return Ok(false),
                Some(touched) if touched.numbers().is_empty() => Vec::new(),
                Some(touched) => vec![(old.changed(slice, &touched, &env)?, touched)],
            },
            None => {
                let new = self.results.leaf(&job.lead, &env)?;
                let touched = new.whole(&env)?.differences(old.whole(&env)?);
                vec![(new, touched)]
            }
        };
        self.finish(job, updated);
        Ok(true)
    }

    /// The inputs of a unit that have changed, if it can be told how. Each is given as it is now,
    /// with its last change if that is known, and whether it is a leaf.
    fn touched_inputs<'i>(
        &mut self,
        unit: &Unit,
        basis: &Basis,
        inputs: impl Iterator<Item = (&'i Input, Option<&'i Change>, bool)>,
    ) -> Result<Option<Vec<TouchedInput>>> {
        let mut all = Vec::new();
        for ((old, (new, change, is_leaf)), place) in
            basis.inputs.iter().zip(inputs).zip(unit.members..)
        {
            let identity = old.identity();
            let touched = match (change, unit.goals[place].slice().filter(|_| is_leaf)) {
                _ if identity.ptr_eq(&new.identity()) => continue,
                (Some(change), _) if change.from.ptr_eq(&identity) => {
                    Some(Arc::clone(&change.touched))
                }
                (_, Some(slice)) => self.touched_below(slice, &*basis.below)?.map(Arc::new),
                _ => new.table().zip(old.table()).map(|(new, old)| Arc::new(new.differences(old))),
            };
            let Some(touched) = touched else { return Ok(None) };
            all.extend((!touched.numbers().is_empty()).then_some((place, touched)));
        }
        Ok(Some(all))
    }

    /// The tables of a unit, by an update of those that its goals had under other rules.
    pub(super) fn revive(
        &mut self,
        retired: &Retired,
        unit: &Unit,
        inputs: &[Input],
    ) -> Result<Option<Vec<Table>>> {
        let Some(Transition { unit, before, old_inputs, new_inputs }) =
            retired.transition(unit, inputs)
        else {
            return Ok(None);
        };
        // A goal that is read from below now may have had rules before, and the other way round.
        let are_leaves = old_inputs.iter().zip(&new_inputs);
        let are_leaves = Vec::from_iter(
            are_leaves.map(|pair| matches!(pair, (Input::Stored(_), Input::Stored(_)))),
        );
        let basis = Basis { below: Arc::clone(&retired.basis.below), inputs: old_inputs };
        let inputs =
            new_inputs.iter().zip(are_leaves).map(|(input, is_leaf)| (input, None, is_leaf));
        let Some(touched) = self.touched_inputs(&unit, &basis, inputs)? else { return Ok(None) };
        let updated = self.rederive(&unit, &before, &basis, &new_inputs, &touched, retired.cost)?;
        self.results.options.gauge.record(CacheEvent::Update);
        Ok(Some(updated.into_iter().map(|(table, _)| table).collect()))
    }

    /// Tells whether that was possible, or someone else may have done it.
    fn update_unit(&mut self, unit: &Arc<Unit>, job: &Job) -> Result<bool> {
        let inputs =
            job.inputs.iter().map(|it| (&it.result, it.last_change.as_ref(), it.unit().is_none()));
        let Some(touched) = self.touched_inputs(unit, &job.basis, inputs)? else {
            return Ok(false);
        };
        if touched.is_empty() {
            self.finish(job, Vec::new());
            return Ok(true);
        }
        // The depth of a row is not kept.
        if unit.makers.contains(&true) {
            return Ok(false);
        }
        let Some(_claim) = self.results.claim(unit, true)? else { return Ok(true) };
        let basis = self.results.cache.read().stale.get(&job.lead).cloned();
        if !basis.is_some_and(|basis| Arc::ptr_eq(&basis, &job.basis)) {
            return Ok(true);
        }
        let changed: usize = touched.iter().map(|(_, rows)| rows.numbers().len()).sum();
        let _span = tracing::debug_span!("update", rules = unit.name(), changed).entered();
        let [before, inputs] = [&job.members, &job.inputs]
            .map(|entries| Vec::from_iter(entries.iter().map(|it| it.result.clone())));
        let updated = self.rederive(
            unit,
            &before,
            &job.basis,
            &inputs,
            &touched,
            job.members[0].origin.cost,
        )?;
        self.finish(
            job,
            updated.into_iter().map(|(table, touched)| (table.into(), touched)).collect(),
        );
        self.results.options.gauge.record(CacheEvent::Update);
        Ok(true)
    }

    /// The new table of each member, with the rows whose truth may differ. `cost` is that of computing them afresh.
    fn rederive(
        &self,
        unit: &Unit,
        before: &[Input],
        basis: &Basis,
        inputs: &[Input],
        touched: &[TouchedInput],
        cost: u64,
    ) -> Result<Vec<(Table, Table)>> {
        let below = &*self.results.below;
        let [old_env, env] =
            [&*basis.below, below].map(|below| self.env(below).limited(cost + EXTRA_WORK));
        let before = before.iter().map(|result| Ok(Table::clone(result.whole(&env)?)));
        let before = before.collect::<Result<Vec<_>>>()?;
        let touched: Seeds<'_> = touched.iter().map(|(place, rows)| (*place, &**rows)).collect();
        let tables = match (&unit.reducer, touched[0]) {
            (Some(reducer), (place, rows)) if place == unit.members => {
                vec![reduce_again(&**reducer, &before[0], inputs[0].whole(&env)?, rows, &env)?]
            }
            (Some(_), _) => before.clone(),
            (None, _) => {
                let old = UnitEnv { unit, inputs: &basis.inputs, env: &old_env };
                let new = UnitEnv { unit, inputs, env: &env };
                delete_and_rederive(old, new, &before, &touched)?
            }
        };
        let finished = tables.into_iter().zip(&before).map(|(mut table, before)| {
            let touched = table.differences(before);
            table.compact();
            (table.holding_terms(below), touched)
        });
        Ok(finished.collect())
    }
}
