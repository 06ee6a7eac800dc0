//! Matches a triple pattern.

use super::join::extensions;
use super::pipeline::{concat, repeat};
use super::{Batch, Execution, Join, Operator, Stream};
use sail_api::{Result, Snapshot, Statement};
use sail_engine::operators::{Env, Probe, Stored, Table, fill_column, open_positions, value};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// Joins solutions with the statements of a scan: by look-ups while they are few, and then with a
/// table of all. A pattern that starts a pipeline streams its scan, and holds nothing.
pub(crate) struct MatchPattern {
    snapshot: Arc<dyn Snapshot>,
    stored: Arc<Stored>,
    join: Join,
    has_streamed: AtomicBool,
    /// How many solutions it joins next. For a reader who wants few, that starts small and grows.
    portion: AtomicUsize,
}

impl MatchPattern {
    pub(crate) fn new(
        snapshot: Arc<dyn Snapshot>,
        stored: Arc<Stored>,
        join: Join,
        wants_few: bool,
    ) -> Self {
        let portion = AtomicUsize::new(if wants_few { 16 } else { usize::MAX });
        Self { snapshot, stored, join, has_streamed: AtomicBool::new(false), portion }
    }

    pub(super) fn uncertain_slots(&self) -> Vec<usize> {
        self.join.uncertain_slots()
    }

    /// The next portion of some solutions, which is taken off them.
    pub(super) fn take_portion(&self, rest: &mut Option<Batch>) -> Option<Batch> {
        let all = rest.take()?;
        let portion = self.portion.load(Ordering::Relaxed);
        if portion >= all.len() {
            return Some(all);
        }
        self.portion.store(4 * portion, Ordering::Relaxed);
        *rest = Some(all.select(portion as u32..all.len() as u32));
        Some(all.select(0..portion as u32))
    }

    fn stream(&self, probe: Probe, solution: Batch) -> Result<Stream> {
        let positions = Vec::from_iter(open_positions(self.stored.scan()));
        let batches = self.snapshot.scan(self.stored.scan())?;
        Ok(Box::new(batches.map(move |statements| {
            let mut statements = statements?;
            for (a, b) in &probe.repeats {
                statements.retain(|found| term(found, positions[*a]) == term(found, positions[*b]));
            }
            let mut batch = repeat(&solution, statements.len());
            for (column, slot) in &probe.binds {
                fill_column(&mut batch, *slot, &statements, positions[*column]);
            }
            Ok(batch)
        })))
    }

    fn join(&self, probe: Probe, batch: Batch, execution: &Execution) -> Result<Stream> {
        if probe.key.is_empty()
            && batch.len() == 1
            && self.stored.if_read().is_none()
            && !self.has_streamed.swap(true, Ordering::Relaxed)
        {
            return self.stream(probe, batch);
        }
        Ok(extensions(self.covering(&probe, &batch, execution)?, probe, batch))
    }

    /// A table that has every statement which one of some solutions can match.
    pub(super) fn covering(
        &self,
        probe: &Probe,
        batch: &Batch,
        execution: &Execution,
    ) -> Result<Arc<Table>> {
        let keys = || {
            let keys = batch.project(&probe.key);
            execution.before_look_up(keys.cells().iter().copied().filter_map(value));
            keys
        };
        self.stored.covering(&probe.key_columns, keys, &self.env(execution))
    }

    /// See [`Stored::instead_of`].
    pub(super) fn instead_of(&self, work: u64, execution: &Execution) -> Result<Option<&Table>> {
        Ok(self.stored.instead_of(work, &self.env(execution))?.map(|table| &**table))
    }

    fn env<'a>(&'a self, execution: &'a Execution) -> Env<'a> {
        Env::new(&*self.snapshot, &execution.options, execution.holder.clone())
    }
}

fn term(statement: &Statement, position: usize) -> sail_engine::Value {
    statement.triple().get(position).copied().or(statement.graph.name())
}

impl Operator for MatchPattern {
    fn open(self: Arc<Self>, input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let execution = Arc::clone(execution);
        let this = Arc::clone(&self);
        let mut rest = Some(input);
        let portions =
            std::iter::from_fn(move || Some(this.join.cases(this.take_portion(&mut rest)?)));
        let cases = portions.flatten();
        Ok(concat(cases.map(move |(probe, batch)| self.join(probe, batch, &execution))))
    }

    fn is_self_contained(&self) -> bool {
        self.stored.if_read().is_some()
    }

    fn as_pattern(&self) -> Option<&MatchPattern> {
        Some(self)
    }
}
