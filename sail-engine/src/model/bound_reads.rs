//! Reads with a bound term.
//!
//! Such a read computes only the part that it reaches. It then spends twice that work on the whole
//! goal, going on from where the last such read left off. So a few bound reads cost little, and any
//! number of them about twice what the whole costs on two cores.

use super::on_demand::{Explored, Model, READ_COST};
use super::progress::Evaluation;
use crate::env::Env;
use crate::memo::Memo;
use crate::planning::{Schedule, rewrite};
use crate::rows::{Cell, Rows};
use crate::rules::Goal;
use crate::tables::{Input, Table};
use hashbrown::HashMap;
use parking_lot::Mutex;
use sail_api::{Candidate, ErrorKind, Evictable, Holder, Result};
use std::sync::{Arc, Once};

/// A goal, and the columns that are bound.
type BoundGoal = (Goal, Vec<usize>);

/// What the bound reads of one model leave for each other.
pub(super) struct BoundReads {
    work: Mutex<Memo<Goal, DemandWork>>,
    /// The rules for a part. `None` if it needs the whole.
    schedules: Mutex<Memo<BoundGoal, Option<Arc<Schedule>>>>,
    paused: Mutex<HashMap<Goal, Paused>>,
    registration: Once,
}

#[derive(Clone, Copy)]
struct DemandWork {
    /// The work of all bound reads of a goal.
    total: u64,
    /// How much that must be before the whole is begun. It doubles with each beginning, since a
    /// commit may put an end to it.
    threshold: u64,
}

/// The evaluation of a whole goal, between two bound reads.
struct Paused {
    evaluation: Evaluation,
    holder: Holder,
    /// The work that has gone into it.
    spent: u64,
}

impl Default for BoundReads {
    fn default() -> Self {
        Self {
            work: Mutex::default(),
            schedules: Mutex::default(),
            paused: Mutex::default(),
            registration: Once::new(),
        }
    }
}

impl BoundReads {
    pub(super) fn for_next_version(&self) -> Self {
        Self { work: Mutex::new(self.work.lock().clone()), ..Self::default() }
    }

    /// For when a whole has been computed: they would compute parts of what is now at hand.
    pub(super) fn forget_schedules(&self) {
        *self.schedules.lock() = Memo::default();
    }
}

/// Nobody has read what is not finished, so it goes first.
impl Evictable for BoundReads {
    fn candidates(self: Arc<Self>) -> Vec<Candidate> {
        if self.paused.lock().is_empty() {
            return Vec::new();
        }
        vec![(0, Box::new(move || self.paused.lock().clear()))]
    }
}

impl Model {
    /// At least those rows of a goal that have one of `keys` in `columns`.
    pub(super) fn part(
        &self,
        goal: &Goal,
        columns: &[usize],
        keys: &Rows<Cell>,
    ) -> Result<Arc<Table>> {
        let _span = tracing::debug_span!("bound_read", keys = keys.len()).entered();
        let env = self.env();
        let Some(mut evaluation) = self.begin_part(goal, columns, keys, &env)? else {
            return self.whole(goal);
        };
        // Many keys can reach most of the whole, so the whole is advanced along the way.
        let mut credited = 0;
        let mut step = 1 << 16;
        let result = loop {
            let part = evaluation.advance(&env, credited + step, None)?;
            let whole = self.advance_whole(goal, 2 * (env.work() - credited))?;
            if let Some(result) = whole.or(part) {
                break result;
            }
            credited = env.work();
            step += step / 4;
        };
        self.options.budget().enforce();
        result.whole(&env).cloned()
    }

    /// An evaluation of the part of a goal that some keys reach. `None` if that needs the whole.
    pub(super) fn begin_part(
        &self,
        goal: &Goal,
        columns: &[usize],
        keys: &Rows<Cell>,
        env: &Env<'_>,
    ) -> Result<Option<Evaluation>> {
        let asked = (goal.clone(), columns.to_vec());
        let schedules = &self.bound_reads.schedules;
        let known = schedules.lock().get(&asked).cloned();
        let schedule = match known {
            Some(schedule) => schedule,
            None => {
                let schedule = self.schedule_part(goal, columns, env)?;
                schedules.lock().insert(asked, schedule.clone());
                schedule
            }
        };
        let Some(schedule) = schedule else { return Ok(None) };

        env.spend(READ_COST + schedule.units.len() * READ_COST / 4)?;
        let seeds = Input::from(Table::distinct(keys));
        let leaf = |goal: &Goal| {
            if let Goal::Seeds(_) = goal { Ok(seeds.clone()) } else { self.result(goal) }
        };
        Evaluation::new(schedule, leaf).map(Some)
    }

    fn schedule_part(
        &self,
        goal: &Goal,
        columns: &[usize],
        env: &Env<'_>,
    ) -> Result<Option<Arc<Schedule>>> {
        let Explored { all, makers, .. } = self.explore(std::slice::from_ref(goal), true)?;
        // A maximum depth holds for the whole, whichever part is read.
        let makes: Vec<bool> = makers.iter().map(|makers| makers.contains(&true)).collect();
        let is_open =
            |node: usize| !all.nodes[node].instances.is_empty() && !makes[all.places[node].0];
        let Some(rewritten) = rewrite(&all, columns, is_open) else { return Ok(None) };
        env.spend(rewritten.rule_count() * READ_COST)?;
        Ok(Some(Arc::new(Schedule::of(&rewritten, &[]))))
    }

    /// Takes up the evaluation of a goal that bound reads have begun, with the work that has gone into it.
    pub(super) fn resume(&self, goal: &Goal) -> Option<(Evaluation, Env<'_>, u64)> {
        let Paused { evaluation, holder, spent } = self.bound_reads.paused.lock().remove(goal)?;
        Some((evaluation, Env::new(&*self.below, &self.options, holder), spent))
    }

    fn pause(&self, goal: &Goal, paused: Paused) {
        let reads = &self.bound_reads;
        reads
            .registration
            .call_once(|| self.options.gauge.register(Arc::<BoundReads>::downgrade(reads)));
        paused.holder.hold(goal.terms());
        let mut all = reads.paused.lock();
        if all.get(goal).is_none_or(|other| other.spent < paused.spent) {
            all.insert(goal.clone(), paused);
        }
    }

    /// Credits a goal with the work of a bound read, and spends that on the whole.
    fn advance_whole(&self, goal: &Goal, work: u64) -> Result<Option<Input>> {
        let has_room = self.options.budget().is_met();
        let begun = if has_room { self.resume(goal) } else { None };
        let mut all = self.bound_reads.work.lock();
        let first = DemandWork { total: 0, threshold: (work + 1).min(1 << 16) };
        let DemandWork { total, threshold } = all.get(goal).copied().unwrap_or(first);
        let total = total + work;
        let begins = has_room && begun.is_none() && total >= threshold;
        let threshold = if begins { 2 * total } else { threshold };
        all.insert(goal.clone(), DemandWork { total, threshold });
        drop(all);

        let (mut evaluation, env, spent) = match begun {
            Some(begun) => begun,
            None if begins => {
                let env = self.env();
                (self.begin(goal, &env)?, env, 0)
            }
            None => return Ok(None),
        };
        match evaluation.advance(&env, total.saturating_sub(spent), Some(&self.results)) {
            Ok(None) => {
                let spent = spent + env.work();
                self.pause(goal, Paused { evaluation, holder: env.holder, spent });
            }
            // The whole is too large, which the part need not be.
            Err(error) if error.kind() == ErrorKind::Limit => {}
            result => {
                self.bound_reads.work.lock().remove(goal);
                self.bound_reads.forget_schedules();
                return result;
            }
        }
        Ok(None)
    }
}
