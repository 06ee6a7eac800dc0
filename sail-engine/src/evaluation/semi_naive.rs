//! Evaluates one unit semi-naively, in jobs that can run side by side and be put off.
//!
//! Negation within the unit is left out here, and undefined rows from below are let in. What comes
//! out is everything that might hold. If nothing was left out or let in, that is the answer.
//! Otherwise `ground` decides each row.

use super::join::{project, run};
use super::partitions::Pivot;
use super::unit_env::World;
use crate::options::Options;
use crate::planning::{Access, Instance, Plan, Source, Start, Unit};
use crate::rows::{Cell, Rows};
use crate::rules::Goal;
use crate::tables::{State, Table};
use rayon::prelude::*;
use sail_api::{Error, ErrorKind, Result};
use std::cmp::Ordering;
use std::ops::Range;

/// How many rows of a rule's first atom one thread takes at a time.
const PART: u32 = 8192;
/// The same while the work is rationed, or not known to be large.
const SMALL_PART: u32 = 1024;
/// What a job derives is rid of duplicates whenever it has grown by this many rows.
const BUFFER: usize = 1 << 20;

pub(crate) struct Fixpoint {
    pub(crate) tables: Vec<Table>,
    /// For each table, the rows that the last round added.
    new: Vec<Range<u32>>,
    /// The tables that have such rows, and those that have grown since.
    active: Vec<usize>,
    grown: Vec<usize>,
    /// What is left of the current round.
    jobs: Vec<Job>,
    clock: u64,
    /// If the depth is watched: for each row, how many values were made in a chain to derive it.
    depths: Option<Vec<Vec<u64>>>,
    /// Whether it began from nothing, and no recursive rule has run.
    is_fresh: bool,
    pivot: Option<Pivot>,
}

/// Runs a rule with the atom at `new_at` on the new rows, those before it on the older rows, and
/// those after it on all. So each binding is met once.
struct Job {
    rule: usize,
    new_at: usize,
    /// Once it is under way: the atom that it started from, and the rows of that which are left.
    rest: Option<(usize, Range<u32>)>,
}

impl Fixpoint {
    /// Starts from nothing.
    pub(crate) fn new(unit: &Unit, options: &Options) -> Self {
        let empty = |goal: &Goal| Table::new(Rows::new(goal.width()), &options.gauge);
        let mut fixpoint = Self::resume(unit.goals[..unit.members].iter().map(empty).collect());
        let is_base = |rule: &usize| {
            unit.rules[*rule].edges().all(|edge| edge.negative || edge.to >= unit.members)
        };
        let base = (0..unit.rules.len()).filter(is_base).rev();
        fixpoint.jobs = base.map(|rule| Job { rule, new_at: 0, rest: None }).collect();
        fixpoint.depths = unit.makers.contains(&true).then(|| vec![Vec::new(); unit.members]);
        fixpoint.is_fresh = fixpoint.depths.is_none();
        fixpoint
    }

    /// Some rows of a unit's one member, and then all that its recursive rules derive from them.
    pub(crate) fn close(rows: Rows<Cell>, world: World<'_>) -> Result<Rows<Cell>> {
        let mut fixpoint = Self::resume(vec![Table::new(rows, &world.env.options.gauge)]);
        (fixpoint.new[0], fixpoint.grown) = (0..0, vec![0]);
        fixpoint.advance(world, u64::MAX)?;
        Ok(fixpoint.tables[0].select(fixpoint.tables[0].numbers()))
    }

    /// Starts from tables whose rows have all been followed up.
    pub(crate) fn resume(tables: Vec<Table>) -> Self {
        let new = tables.iter().map(|table| table.numbers().end..table.numbers().end).collect();
        let clock = tables.iter().map(Table::last_stamp).max().unwrap_or(0);
        Self {
            tables,
            new,
            active: Vec::new(),
            grown: Vec::new(),
            jobs: Vec::new(),
            clock,
            depths: None,
            is_fresh: false,
            pivot: None,
        }
    }

    /// Adds what a rule has derived.
    pub(crate) fn add(
        &mut self,
        instance: &Instance,
        rows: &Rows<Cell>,
        options: &Options,
    ) -> Result<()> {
        let place = instance.rule.head.relation;
        self.clock += 1;
        let stamp = (self.tables.len() > 1).then_some(self.clock);
        let table = &mut self.tables[place];
        let before = table.numbers().end;
        table.extend(rows, stamp);
        if before == self.new[place].end && table.numbers().end > before {
            self.grown.push(place);
        }
        options.admit(instance.name(), table.numbers().len(), 0)
    }

    /// Works until the fixpoint is reached, which it tells, or until the work counted is `until`.
    pub(crate) fn advance(&mut self, world: World<'_>, until: u64) -> Result<bool> {
        while world.env.work() < until {
            if let Some(job) = self.jobs.pop() {
                self.work_on(job, world, until == u64::MAX)?;
                continue;
            }
            if std::mem::take(&mut self.is_fresh) {
                self.pivot = Pivot::of(world.unit, &self.tables[0]);
            }
            if let Some(pivot) = &mut self.pivot {
                if !pivot.advance(world)? {
                    let rows = std::mem::replace(&mut pivot.done, Rows::new(0));
                    *self = Self::resume(vec![Table::new(rows, &world.env.options.gauge)]);
                }
                continue;
            }
            self.active.iter().for_each(|place| self.new[*place].start = self.new[*place].end);
            self.active = std::mem::take(&mut self.grown);
            if self.active.is_empty() {
                return Ok(true);
            }
            for place in &self.active {
                self.new[*place].end = self.tables[*place].numbers().end;
                let readers = world.unit.readers[*place].iter();
                let positive = readers.filter(|(rule, at)| {
                    world.unit.rules[*rule].rule.body[*at].positive().is_some()
                });
                self.jobs.extend(positive.map(|(rule, at)| Job {
                    rule: *rule,
                    new_at: *at,
                    rest: None,
                }));
            }
        }
        Ok(false)
    }

    fn plan<'a>(&'a self, job: &Job, world: World<'a>) -> Option<Plan<'a>> {
        Plan::new(&world.unit.rules[job.rule].rule, None, |at, atom, positive| {
            let mut access = match (self.tables.get(atom.relation), self.new.get(atom.relation)) {
                (Some(table), Some(new)) if positive => {
                    let (rows, start) = match at.cmp(&job.new_at) {
                        Ordering::Less => (0..new.start, Start::IfCheapest),
                        Ordering::Equal => (new.clone(), Start::Rather),
                        Ordering::Greater => (0..new.end, Start::IfCheapest),
                    };
                    Access {
                        start,
                        tracked: self.depths.is_some(),
                        ..Access::table(table, rows, State::False)
                    }
                }
                (Some(_), _) => return None,
                _ => world.access_input(atom, positive)?,
            };
            if job.rest.as_ref().is_some_and(|(driver, _)| *driver == at) {
                access.start = Start::Always;
            }
            Some(access)
        })
    }

    /// Does some of a job, and puts back the rest.
    fn work_on(&mut self, job: Job, world: World<'_>, is_unrationed: bool) -> Result<()> {
        let Some(plan) = self.plan(&job, world) else { return Ok(()) };
        let instance = &world.unit.rules[job.rule];
        if self.depths.is_some() {
            let derived = self.derive_with_depths(&plan, job.rule, world)?;
            drop(plan);
            return self.add_with_depths(instance, derived, world.env.options);
        }
        let mut rest = match (job.rest.clone(), plan.driver()) {
            (None, Some(driver)) => match &driver.source {
                Source::Table(_, rows) => Some((driver.at, rows.clone())),
                Source::Stored(stored) => Some((driver.at, stored.read(world.env)?.numbers())),
            },
            (rest, _) => rest,
        };
        // A worker that waited for others would take up unrelated jobs, which may need a lock that it holds.
        let shares =
            is_unrationed && plan.is_self_contained() && rayon::current_thread_index().is_none();
        let head = &self.tables[instance.rule.head.relation];
        let derived = match &mut rest {
            Some((_, rows)) if shares && rows.len() > PART as usize => {
                let take = |_| Some(take(rows, PART)).filter(|part| !part.is_empty());
                let parts: Vec<Range<u32>> =
                    (0..4 * rayon::current_num_threads()).filter_map(take).collect();
                let parts = parts
                    .into_par_iter()
                    .map(|part| derive(instance, &plan, Some(part), Some(head), world));
                parts.collect::<Result<Vec<_>>>()?
            }
            rest => {
                let part = rest
                    .as_mut()
                    .map(|(_, rows)| take(rows, if shares { PART } else { SMALL_PART }));
                vec![derive(instance, &plan, part, None, world)?]
            }
        };
        drop(plan);
        if rest.as_ref().is_some_and(|(_, rows)| !rows.is_empty()) {
            self.jobs.push(Job { rest, ..job });
        }
        derived.iter().try_for_each(|rows| self.add(instance, rows, world.env.options))
    }

    /// Each head with its depth, the least deep first.
    fn derive_with_depths(
        &self,
        plan: &Plan<'_>,
        rule: usize,
        world: World<'_>,
    ) -> Result<Vec<(u64, Vec<Cell>)>> {
        let (mut derived, depths) = (Vec::new(), self.depths.as_deref().unwrap_or_default());
        run(plan, None, world.env, &mut |bindings| {
            for binding in bindings.iter() {
                let premises = plan
                    .tracked
                    .iter()
                    .map(|premise| depths[premise.node][binding[premise.slot] as usize]);
                let depth = premises.max().unwrap_or(0) + u64::from(world.unit.makers[rule]);
                derived
                    .push((depth, plan.head.iter().map(|operand| operand.get(binding)).collect()));
            }
            world.env.options.admit(world.unit.rules[rule].name(), 0, derived.len() * 64)
        })?;
        derived.sort_unstable();
        Ok(derived)
    }

    fn add_with_depths(
        &mut self,
        instance: &Instance,
        derived: Vec<(u64, Vec<Cell>)>,
        options: &Options,
    ) -> Result<()> {
        let (place, limit) = (instance.rule.head.relation, options.max_depth.unwrap_or(u64::MAX));
        for group in derived.chunk_by(|a, b| a.0 == b.0) {
            let (depth, mut rows) = (group[0].0, Rows::new(group[0].1.len()));
            group.iter().for_each(|(_, row)| rows.push_slice(row));
            let before = self.tables[place].numbers().len();
            self.add(instance, &rows, options)?;
            let after = self.tables[place].numbers().len();
            if after > before && depth > limit {
                let name = instance.name();
                let message = format!(
                    "{name} makes new values in a chain longer than the maximum depth (--max-depth) of {limit}"
                );
                return Err(Error::new(ErrorKind::Limit, message));
            }
            self.depths.iter_mut().for_each(|depths| depths[place].resize(after, depth));
        }
        Ok(())
    }
}

fn take(rows: &mut Range<u32>, count: u32) -> Range<u32> {
    let end = rows.end.min(rows.start.saturating_add(count));
    std::mem::replace(&mut rows.start, end)..end
}

/// The heads of a plan's bindings, perhaps with duplicates, and without those that are `known`.
fn derive(
    instance: &Instance,
    plan: &Plan<'_>,
    part: Option<Range<u32>>,
    known: Option<&Table>,
    world: World<'_>,
) -> Result<Rows<Cell>> {
    let (mut rows, mut full) = (Rows::new(plan.head.len()), BUFFER);
    run(plan, part, world.env, &mut |bindings| {
        let mut heads = project(&plan.head, bindings);
        match known {
            Some(known) => known.lacking(&heads).for_each(|row| rows.push_slice(row)),
            None => rows.append(&mut heads),
        }
        if rows.len() >= full {
            let distinct = Table::distinct(&rows);
            rows = distinct.select(distinct.numbers());
            full = 2 * rows.len() + BUFFER;
            world.env.options.admit(instance.name(), rows.len(), 4 * distinct.bytes())?;
        }
        Ok(())
    })?;
    Ok(rows)
}
