//! Evaluates one unit semi-naively, in jobs that can run side by side and be put off.
//!
//! Negation within the unit is left out here, and undefined rows from below are let in. What comes
//! out is an overestimate. If nothing was left out or let in, that is the answer.
//! Otherwise `negation` decides each row.

use super::join::run;
use super::partitions::Partitions;
use super::transitive_closure::TransitiveClosure;
use super::unit_env::UnitEnv;
use crate::options::Options;
use crate::planning::{Access, Instance, Plan, Source, Start, Unit};
use crate::rows::{Cell, Rows};
use crate::rules::Goal;
use crate::tables::{RowState, Table};
use rayon::prelude::*;
use sail_api::{Error, ErrorKind, Result};
use std::cmp::Ordering;
use std::ops::Range;

/// How many rows of a rule's first atom one thread takes at a time.
const CHUNK: u32 = 8192;
/// The same while the work is limited, or not known to be large.
const SMALL_CHUNK: u32 = 1024;
/// What a job derives is rid of duplicates whenever it has grown by this many rows.
const BUFFER: usize = 1 << 20;

/// The tables of one unit on their way to its fixpoint, and the work that is left.
///
/// A row passes through three stages. A [`Job`] derives it, and it is appended to its table unless
/// that has it. When the round ends, it becomes part of the table's *delta*, and each rule that reads
/// the table gets a job that joins the delta with the rest. After that round it is an old row, which
/// only later deltas meet. The fixpoint is reached when a round adds nothing.
///
/// All of the state is here, so the work can stop between jobs and go on in a later read.
pub(crate) struct Fixpoint {
    pub(crate) tables: Vec<Table>,
    /// For each table, its delta: the rows that the last round added.
    deltas: Vec<Range<u32>>,
    /// The tables that have such rows, and those that have grown since.
    active: Vec<usize>,
    grown: Vec<usize>,
    /// What is left of the current round.
    jobs: Vec<Job>,
    /// Counts the additions, to order the rows of several tables by age.
    clock: u64,
    /// If the depth is watched: for each row, how many values were made in a chain to derive it.
    depths: Option<Vec<Vec<u64>>>,
    /// Whether it began from nothing, and no recursive rule has run.
    is_fresh: bool,
    /// By table: whether all that is derived is new. It is empty where that cannot be told.
    all_new: Vec<bool>,
    partitions: Option<Partitions>,
    /// They stand in for their rules, whenever the other rules have nothing more to add.
    closures: Vec<TransitiveClosure>,
    /// Where one of them is the only recursion: the rows so far, which need no check for duplicates.
    closed: Option<Rows<Cell>>,
}

/// Runs a rule with the atom at `delta_at` on the delta, those before it on the older rows, and
/// those after it on all. So each binding is met once.
struct Job {
    rule: usize,
    delta_at: usize,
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
        fixpoint.jobs = base.map(|rule| Job { rule, delta_at: 0, rest: None }).collect();
        fixpoint.depths = unit.makers.contains(&true).then(|| vec![Vec::new(); unit.members]);
        fixpoint.is_fresh = fixpoint.depths.is_none();
        fixpoint.all_new = (0..unit.members).map(|member| unit.derives_once(member)).collect();
        let closures = unit.rules.iter().enumerate().filter_map(|(place, instance)| {
            let Instance { rule, closes, .. } = instance;
            let edges = rule.body.get(1)?.atom()?.relation;
            Some(TransitiveClosure::new(place, (*closes)?, edges, rule.head.args.len()))
        });
        fixpoint.closures.extend(closures.filter(|_| fixpoint.is_fresh));
        fixpoint
    }

    /// Some rows of a unit's one member, and then all that its recursive rules derive from them.
    pub(crate) fn close(rows: Rows<Cell>, unit_env: UnitEnv<'_>) -> Result<Rows<Cell>> {
        let mut fixpoint = Self::resume(vec![Table::new(rows, &unit_env.env.options.gauge)]);
        fixpoint.deltas[0] = 0..0;
        fixpoint.grown = vec![0];
        fixpoint.advance(unit_env, u64::MAX)?;
        Ok(fixpoint.tables[0].select(fixpoint.tables[0].numbers()))
    }

    /// Starts from tables whose rows have all been followed up.
    pub(crate) fn resume(tables: Vec<Table>) -> Self {
        let deltas = tables.iter().map(|table| table.numbers().end..table.numbers().end).collect();
        let clock = tables.iter().map(Table::last_stamp).max().unwrap_or(0);
        Self {
            tables,
            deltas,
            active: Vec::new(),
            grown: Vec::new(),
            jobs: Vec::new(),
            clock,
            depths: None,
            is_fresh: false,
            all_new: Vec::new(),
            partitions: None,
            closures: Vec::new(),
            closed: None,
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
        match self.all_new.get(place) {
            Some(true) => table.append(rows, stamp),
            _ => table.extend(rows, stamp),
        }
        if before == self.deltas[place].end && table.numbers().end > before {
            self.grown.push(place);
        }
        options.admit(instance.name(), table.numbers().len(), 0)
    }

    /// Works until the fixpoint is reached, which it tells, or until the work counted is `until`.
    pub(crate) fn advance(&mut self, unit_env: UnitEnv<'_>, until: u64) -> Result<bool> {
        while unit_env.env.work() < until {
            if let Some(job) = self.jobs.pop() {
                self.work_on(job, unit_env, until == u64::MAX)?;
                continue;
            }
            if std::mem::take(&mut self.is_fresh) && self.closures.is_empty() {
                self.partitions = Partitions::of(unit_env.unit, &self.tables[0]);
            }
            if let Some(partitions) = &mut self.partitions {
                if !partitions.advance(unit_env)? {
                    let rows = std::mem::replace(&mut partitions.done, Rows::new(0));
                    *self = Self::resume(vec![Table::new(rows, &unit_env.env.options.gauge)]);
                }
                continue;
            }
            self.active
                .iter()
                .for_each(|place| self.deltas[*place].start = self.deltas[*place].end);
            self.active = std::mem::take(&mut self.grown);
            if self.active.is_empty() && !self.advance_closures(unit_env)? {
                return Ok(true);
            }
            for place in &self.active {
                self.deltas[*place].end = self.tables[*place].numbers().end;
                let readers = unit_env.unit.readers[*place].iter();
                let positive = readers.filter(|(rule, at)| {
                    let Instance { rule, closes, .. } = &unit_env.unit.rules[*rule];
                    rule.body[*at].positive().is_some()
                        && (closes.is_none() || self.closures.is_empty())
                });
                self.jobs.extend(positive.map(|(rule, at)| Job {
                    rule: *rule,
                    delta_at: *at,
                    rest: None,
                }));
            }
        }
        Ok(false)
    }

    /// Adds some pairs of a transitive closure. Tells whether one had any left.
    fn advance_closures(&mut self, unit_env: UnitEnv<'_>) -> Result<bool> {
        let UnitEnv { unit, inputs, env } = unit_env;
        let is_alone = unit.members == 1 && unit.readers[0].len() == 1;
        for closure in &mut self.closures {
            let edges = match self.tables.get(closure.edges) {
                Some(member) => member,
                None => inputs[closure.edges - unit.members].whole(env)?,
            };
            let Some(mut pairs) = closure.more(edges, env)? else { continue };
            let instance = &unit.rules[closure.rule];
            if !is_alone {
                return self.add(instance, &pairs, env.options).map(|()| true);
            }
            let closed = self.closed.get_or_insert_with(|| {
                let table = &self.tables[0];
                let is_found = |row| closure.finds(row) && edges.truth(row) <= RowState::Undefined;
                table.select(table.numbers().filter(|number| !is_found(table.row(*number))))
            });
            closed.append(&mut pairs);
            env.options.admit(instance.name(), closed.len(), size_of_val(closed.cells()))?;
            return Ok(true);
        }
        if let Some(closed) = self.closed.take() {
            *self = Self::resume(vec![Table::new(closed, &env.options.gauge)]);
        }
        Ok(false)
    }

    fn plan<'a>(&'a self, job: &Job, unit_env: UnitEnv<'a>) -> Option<Plan<'a>> {
        Plan::new(&unit_env.unit.rules[job.rule].rule, None, |at, atom, positive| {
            let mut access = match (self.tables.get(atom.relation), self.deltas.get(atom.relation))
            {
                (Some(table), Some(delta)) if positive => {
                    let (rows, start) = match at.cmp(&job.delta_at) {
                        Ordering::Less => (0..delta.start, Start::IfCheapest),
                        Ordering::Equal => (delta.clone(), Start::Rather),
                        Ordering::Greater => (0..delta.end, Start::IfCheapest),
                    };
                    Access {
                        start,
                        tracked: self.depths.is_some(),
                        ..Access::table(table, rows, RowState::False)
                    }
                }
                (Some(_), _) => return None,
                _ => unit_env.access_input(atom, positive)?,
            };
            if job.rest.as_ref().is_some_and(|(driver, _)| *driver == at) {
                access.start = Start::Always;
            }
            Some(access)
        })
    }

    /// Does some of a job, and puts back the rest.
    fn work_on(&mut self, job: Job, unit_env: UnitEnv<'_>, is_unlimited: bool) -> Result<()> {
        let Some(plan) = self.plan(&job, unit_env) else { return Ok(()) };
        let instance = &unit_env.unit.rules[job.rule];
        if self.depths.is_some() {
            let derived = self.derive_with_depths(&plan, job.rule, unit_env)?;
            drop(plan);
            return self.add_with_depths(instance, derived, unit_env.env.options);
        }
        let mut rest = match (job.rest.clone(), plan.driver()) {
            (None, Some(driver)) => match &driver.source {
                Source::Table(_, rows) => Some((driver.at, rows.clone())),
                Source::Stored(stored) => Some((driver.at, stored.read(unit_env.env)?.numbers())),
            },
            (rest, _) => rest,
        };
        let shares = is_unlimited && plan.is_self_contained() && sail_api::may_use_pool();
        let head = instance.rule.head.relation;
        let known = Some(&self.tables[head]).filter(|_| self.all_new.get(head) != Some(&true));
        let derived = match &mut rest {
            Some((_, rows)) if shares && rows.len() > CHUNK as usize => {
                let take = |_| Some(take(rows, CHUNK)).filter(|part| !part.is_empty());
                let parts: Vec<Range<u32>> =
                    (0..4 * rayon::current_num_threads()).filter_map(take).collect();
                let parts = parts
                    .into_par_iter()
                    .map(|part| derive(instance, &plan, Some(part), known, unit_env));
                parts.collect::<Result<Vec<_>>>()?
            }
            rest => {
                let part = rest
                    .as_mut()
                    .map(|(_, rows)| take(rows, if shares { CHUNK } else { SMALL_CHUNK }));
                vec![derive(instance, &plan, part, None, unit_env)?]
            }
        };
        drop(plan);
        if rest.as_ref().is_some_and(|(_, rows)| !rows.is_empty()) {
            self.jobs.push(Job { rest, ..job });
        }
        derived.iter().try_for_each(|rows| self.add(instance, rows, unit_env.env.options))
    }

    /// Each head with its depth, the least deep first.
    fn derive_with_depths(
        &self,
        plan: &Plan<'_>,
        rule: usize,
        unit_env: UnitEnv<'_>,
    ) -> Result<Vec<(u64, Vec<Cell>)>> {
        let mut derived = Vec::new();
        let depths = self.depths.as_deref().unwrap_or_default();
        run(plan, None, unit_env.env, &mut |bindings| {
            for binding in bindings.iter() {
                let premises = plan
                    .tracked
                    .iter()
                    .map(|premise| depths[premise.node][binding[premise.slot] as usize]);
                let depth = premises.max().unwrap_or(0) + u64::from(unit_env.unit.makers[rule]);
                derived
                    .push((depth, plan.head.iter().map(|operand| operand.get(binding)).collect()));
            }
            unit_env.env.options.admit(unit_env.unit.rules[rule].name(), 0, derived.len() * 64)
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
        let place = instance.rule.head.relation;
        let limit = options.max_depth.unwrap_or(u64::MAX);
        for group in derived.chunk_by(|a, b| a.0 == b.0) {
            let depth = group[0].0;
            let mut rows = Rows::new(group[0].1.len());
            group.iter().for_each(|(_, row)| rows.push_slice(row));
            let before = self.tables[place].numbers().len();
            self.add(instance, &rows, options)?;
            let after = self.tables[place].numbers().len();
            if after > before && depth > limit {
                let name = instance.name();
                let message = format!(
                    "{name} makes new values in a chain longer than the maximum depth (option max-depth) of {limit}"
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
    unit_env: UnitEnv<'_>,
) -> Result<Rows<Cell>> {
    let mut rows = Rows::new(plan.head.len());
    let mut full = BUFFER;
    run(plan, part, unit_env.env, &mut |bindings| {
        let mut heads = bindings.project(&plan.head);
        match known {
            Some(known) => known.lacking(&heads).for_each(|row| rows.push_slice(row)),
            None => rows.append(&mut heads),
        }
        if rows.len() >= full {
            let distinct = Table::distinct(&rows);
            rows = distinct.select(distinct.numbers());
            full = 2 * rows.len() + BUFFER;
            unit_env.env.options.admit(instance.name(), rows.len(), 4 * distinct.bytes())?;
        }
        Ok(())
    })?;
    Ok(rows)
}
