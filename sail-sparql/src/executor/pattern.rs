//! Matches a triple pattern.

use super::join::extensions;
use super::pipeline::{concat, repeat};
use super::{Batch, Execution, Join, Operator, Stream};
use sail_api::{Result, Snapshot, Statement};
use sail_engine::operators::{Env, Probe, Stored, fill_column, open_positions, value};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

/// Joins solutions with the statements of a scan: by look-ups while they are few, and then with a
/// table of all. A pattern that starts a pipeline streams its scan, and holds nothing.
pub(crate) struct MatchPattern {
    snapshot: Arc<dyn Snapshot>,
    stored: Arc<Stored>,
    join: Join,
    has_streamed: AtomicBool,
}

impl MatchPattern {
    pub(crate) fn new(snapshot: Arc<dyn Snapshot>, stored: Arc<Stored>, join: Join) -> Self {
        Self { snapshot, stored, join, has_streamed: AtomicBool::new(false) }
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
        let keys = || {
            let keys = batch.project(&probe.key);
            execution.terms.keep(keys.cells().iter().copied().filter_map(value));
            keys
        };
        let env = Env::new(&*self.snapshot, &execution.options);
        let table = self.stored.covering(&probe.key_columns, keys, &env)?;
        Ok(extensions(table, probe, batch))
    }
}

fn term(statement: &Statement, position: usize) -> sail_engine::Value {
    statement.triple().get(position).copied().or(statement.graph.name())
}

impl Operator for MatchPattern {
    fn open(self: Arc<Self>, input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let execution = Arc::clone(execution);
        let cases = self.join.cases(input).into_iter();
        Ok(concat(cases.map(move |(probe, batch)| self.join(probe, batch, &execution))))
    }

    fn is_self_contained(&self) -> bool {
        self.stored.if_read().is_some()
    }
}
