//! Joins solutions with a relation that rules derive. Property paths are such relations.

use super::{Batch, Execution, Join, Operator, Stream};
use parking_lot::Mutex;
use sail_api::Result;
use sail_engine::operators::{Numbering, Probe, Table, value};
use sail_engine::{Local, Model, RuleSet};
use std::sync::Arc;

/// The relation is derived by the engine, and only from the values that solutions have for its first
/// column. Those that lack one need all of it.
pub(crate) struct Derived {
    model: Arc<Model>,
    rules: Arc<RuleSet>,
    relation: Local,
    join: Join,
    /// What has been derived so far, unless no start can come twice.
    known: Option<Mutex<Known>>,
}

struct Known {
    starts: Numbering,
    rows: Option<Arc<Table>>,
}

impl Derived {
    pub(crate) fn new(
        model: Arc<Model>,
        rules: Arc<RuleSet>,
        relation: Local,
        join: Join,
        starts_repeat: bool,
    ) -> Self {
        let known =
            starts_repeat.then(|| Mutex::new(Known { starts: Numbering::new(1), rows: None }));
        Self { model, rules, relation, join, known }
    }

    fn table(&self, probe: &Probe, batch: &Batch, execution: &Execution) -> Result<Arc<Table>> {
        let derive = |columns: &[usize], starts: &Batch| {
            execution.before_look_up(starts.cells().iter().copied().filter_map(value));
            self.model.covering_rows(&self.rules, self.relation, columns, starts)
        };
        if probe.key_columns.first() != Some(&0) {
            return derive(&[], &Batch::new(0));
        }
        let starts = batch.project(&probe.key[..1]);
        let Some(known) = &self.known else { return derive(&[0], &starts) };
        let Known { starts: seen, rows } = &mut *known.lock();
        let new = starts.select(seen.admit(&starts).into_iter());
        let Some(rows) = rows else { return Ok(Arc::clone(rows.insert(derive(&[0], &new)?))) };
        if !new.is_empty() {
            let more = derive(&[0], &new)?;
            // The engine gives the whole relation, and the same each time, where a part would cost more.
            if !Arc::ptr_eq(rows, &more) {
                Arc::make_mut(rows).absorb(&more);
            }
        }
        Ok(Arc::clone(rows))
    }
}

impl Operator for Derived {
    fn open(self: Arc<Self>, input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let this = Arc::clone(&self);
        let execution = Arc::clone(execution);
        Ok(self.join.run(input, move |probe, batch| this.table(probe, batch, &execution)))
    }
}
