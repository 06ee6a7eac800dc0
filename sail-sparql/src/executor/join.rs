//! SPARQL's join on the engine's [`Probe`]. The two differ where a variable may be unbound.

use super::pipeline::concat;
use super::{Batch, Stream};
use sail_api::{BATCH_SIZE, Result};
use sail_engine::operators::{ColumnUse, Cursor, Operand, Probe, Table};
use std::collections::BTreeMap;
use std::sync::Arc;

/// What a join does with one column of a table.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Column {
    Always(ColumnUse),
    /// It must match this slot in solutions that bind it, and fills the slot in the others.
    KeyOrBind(usize),
}

impl Column {
    pub(crate) const IGNORED: Self = Self::Always(ColumnUse::Ignore);

    pub(crate) fn key(slot: usize) -> Self {
        Self::Always(ColumnUse::Key(Operand::Slot(slot)))
    }
}

/// How solutions are joined with the rows of a table.
#[derive(Clone)]
pub(crate) struct Join {
    pub(crate) columns: Vec<Column>,
    /// Whether one match for each solution is enough.
    pub(crate) is_existential: bool,
}

impl Join {
    /// The probe for solutions that bind the same slots as this one.
    fn probe(&self, solution: &[u32]) -> Probe {
        let mut probe = Probe::new(self.columns.iter().map(|column| match *column {
            Column::Always(usage) => usage,
            Column::KeyOrBind(slot) if solution[slot] == 0 => ColumnUse::Bind(slot),
            Column::KeyOrBind(slot) => ColumnUse::Key(Operand::Slot(slot)),
        }));
        probe.is_existential = self.is_existential;
        probe
    }

    /// The use of each column for a solution that binds only what all do.
    pub(crate) fn uses(&self) -> Vec<ColumnUse> {
        let usage = |column: &Column| match *column {
            Column::Always(usage) => usage,
            Column::KeyOrBind(slot) => ColumnUse::Bind(slot),
        };
        self.columns.iter().map(usage).collect()
    }

    /// The slots that some solutions may bind, and others not.
    pub(super) fn uncertain_slots(&self) -> Vec<usize> {
        Vec::from_iter(self.columns.iter().filter_map(|column| match column {
            Column::KeyOrBind(slot) => Some(*slot),
            Column::Always(_) => None,
        }))
    }

    /// Splits a batch into those that bind the same columns, each with its probe.
    pub(super) fn cases(&self, input: Batch) -> Vec<(Probe, Batch)> {
        let cases = by_bound_slots(input, &self.uncertain_slots()).into_iter();
        cases.map(|batch| (self.probe(batch.row(0)), batch)).collect()
    }

    /// Joins a batch with the table that `table_for` gives for each of its cases.
    pub(super) fn run(
        &self,
        input: Batch,
        table_for: impl Fn(&Probe, &Batch) -> Result<Arc<Table>> + Send + 'static,
    ) -> Stream {
        concat(
            self.cases(input).into_iter().map(move |(probe, batch)| {
                Ok(extensions(table_for(&probe, &batch)?, probe, batch))
            }),
        )
    }
}

/// Splits rows into batches, none empty, in each of which the same of some slots are unbound.
pub(super) fn by_bound_slots(rows: Batch, slots: &[usize]) -> Vec<Batch> {
    let is_uniform = |slot: &usize| {
        let mut cells = rows.column(*slot, 0..rows.len());
        let is_unbound = cells.next() == Some(0);
        cells.all(|cell| (cell == 0) == is_unbound)
    };
    let mixed = Vec::from_iter(slots.iter().copied().filter(|slot| !is_uniform(slot)));
    if mixed.is_empty() {
        return if rows.is_empty() { Vec::new() } else { vec![rows] };
    }
    let mut cases: BTreeMap<Vec<bool>, Batch> = BTreeMap::new();
    let mut unbound = Vec::new();
    for row in rows.iter() {
        unbound.clear();
        unbound.extend(mixed.iter().map(|slot| row[*slot] == 0));
        match cases.get_mut(&unbound) {
            Some(case) => case.push_slice(row),
            None => _ = cases.insert(unbound.clone(), Batch::from_cells(row.into(), row.len(), 1)),
        }
    }
    cases.into_values().collect()
}

/// Each solution with each of its matches.
pub(super) fn extensions(table: Arc<Table>, probe: Probe, input: Batch) -> Stream {
    let mut cursor = Cursor::new(&table);
    // The matches of one solution start in small batches, so that a reader who wants few pays for few.
    let mut limit = if input.len() == 1 { 1 } else { BATCH_SIZE };
    Box::new(std::iter::from_fn(move || {
        limit = (4 * limit).min(BATCH_SIZE);
        let matches = probe.find(&table, &input, &mut cursor, limit);
        (!matches.is_empty()).then(|| Ok(probe.extend(&table, &input, &matches)))
    }))
}
