//! `GROUP BY` and the aggregates.

use super::pipeline::{as_values, repeat};
use super::{Batch, Execution, Memory, Operator, Pipeline, Stream, in_batches};
use sail_api::Result;
use sail_engine::operators::{Cell, Numbering, Operand};
use sail_values::{Accumulator, Aggregate, Arguments, Column, Terms};
use std::sync::Arc;

/// The group of a row that an aggregate leaves out.
const SKIPPED: u32 = u32::MAX;

pub(crate) struct Grouping {
    pub(crate) inner: Pipeline,
    /// The slots of the keys.
    pub(crate) keys: Vec<usize>,
    pub(crate) aggregations: Vec<Aggregation>,
}

pub(crate) struct Aggregation {
    /// `None` counts the rows that are left.
    pub(crate) fold: Option<Aggregate>,
    /// The rows in which this is unbound are left out.
    pub(crate) required: Option<Operand>,
    /// Of a group's rows that agree on these, all but the first are left out.
    pub(crate) distinct: Option<Vec<Operand>>,
    /// Whether the result is the first value of `required`, in the place of a count.
    pub(crate) is_sample: bool,
    pub(crate) result: Column,
}

/// What an aggregation has taken in so far.
struct Tally {
    /// The pairs of a group and a distinct value.
    seen: Option<Numbering>,
    accumulator: Option<Accumulator>,
    /// By group: its count, or its sample.
    totals: Vec<u64>,
}

impl Aggregation {
    fn start(&self, is_grouped: bool) -> Tally {
        Tally {
            seen: self
                .distinct
                .as_ref()
                .map(|key| Numbering::new(key.len() + usize::from(is_grouped))),
            accumulator: self.fold.as_ref().map(Aggregate::accumulator),
            totals: Vec::new(),
        }
    }

    /// Takes in a batch, given the group of each row.
    fn add(
        &self,
        tally: &mut Tally,
        batch: &Batch,
        groups: &[u32],
        arguments: Option<Arguments>,
        terms: &Terms,
    ) -> Result<()> {
        let mut groups = std::borrow::Cow::Borrowed(groups);
        if let (Some(seen), Some(key)) = (&mut tally.seen, &self.distinct) {
            let mut columns = key.clone();
            columns.resize(seen.rows().width(), Operand::Cell(0));
            let mut keys = batch.project(&columns);
            if columns.len() > key.len() {
                keys.set_column(key.len(), groups.iter().copied());
            }
            let mut firsts = vec![SKIPPED; batch.len()];
            seen.admit(&keys)
                .into_iter()
                .for_each(|row| firsts[row as usize] = groups[row as usize]);
            groups = firsts.into();
        }
        if let (Some(accumulator), Some(arguments)) = (&mut tally.accumulator, arguments) {
            return accumulator.add(&groups, arguments, terms);
        }
        let values = batch.project(&[self.required.unwrap_or(Operand::Cell(1))]);
        let rows = groups.iter().zip(values.cells());
        let totals = &mut tally.totals[..];
        match totals {
            _ if self.is_sample => rows.for_each(|(group, value)| {
                if let Some(sample @ 0) = totals.get_mut(*group as usize) {
                    *sample = u64::from(*value);
                }
            }),
            [only] => {
                *only +=
                    rows.filter(|(group, value)| (**group == 0) & (**value != 0)).count() as u64;
            }
            _ => rows.for_each(|(group, value)| {
                if let Some(total) = totals.get_mut(*group as usize) {
                    *total += u64::from(*value != 0);
                }
            }),
        }
        Ok(())
    }

    fn finish(&self, mut tally: Tally, groups: usize, terms: &Terms) -> Result<Vec<Cell>> {
        tally.totals.resize(groups, 0);
        match tally.accumulator {
            Some(accumulator) => accumulator.finish(groups, terms, self.result.coding),
            None if self.is_sample => Ok(tally.totals.iter().map(|cell| *cell as Cell).collect()),
            None => terms.integers(&tally.totals, self.result.coding),
        }
    }
}

impl Tally {
    fn bytes(&self) -> usize {
        let seen =
            self.seen.iter().map(|seen| size_of_val(seen.rows().cells()) + seen.index_bytes());
        size_of_val(&self.totals[..])
            + seen.chain(self.accumulator.iter().map(Accumulator::bytes)).sum::<usize>()
    }
}

impl Operator for Grouping {
    fn open(self: Arc<Self>, seed: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let terms = &execution.terms;
        let key = Vec::from_iter(self.keys.iter().copied().map(Operand::Slot));
        let mut groups = Numbering::new(key.len());
        // Without keys there is one group, even of no rows.
        groups.number(&Batch::unbound(key.len(), usize::from(key.is_empty())));
        let mut all =
            Vec::from_iter(self.aggregations.iter().map(|one| one.start(!key.is_empty())));
        let memory = Memory::new(&execution.options);

        let prepare = |batch: Batch| {
            let arguments = self.aggregations.iter().map(|one| {
                one.fold.as_ref().map(|fold| fold.arguments(as_values(&batch), terms)).transpose()
            });
            Ok((arguments.collect::<Result<Vec<_>>>()?, batch.project(&key), batch))
        };
        for prepared in self.inner.map(seed.clone(), execution, prepare) {
            let (arguments, keys, batch) = prepared?;
            let numbers = if key.is_empty() { vec![0; batch.len()] } else { groups.number(&keys) };
            for ((one, tally), arguments) in self.aggregations.iter().zip(&mut all).zip(arguments) {
                tally.totals.resize(groups.rows().len(), 0);
                one.add(tally, &batch, &numbers, arguments, terms)?;
            }
            let held = all.iter().map(Tally::bytes).sum::<usize>();
            memory.hold_rows(groups.rows(), groups.index_bytes() + held)?;
        }

        let count = groups.rows().len();
        let results =
            self.aggregations.iter().zip(all).map(|(one, all)| one.finish(all, count, terms));
        let results = results.collect::<Result<Vec<_>>>()?;
        execution.count_terms()?;
        Ok(in_batches(count, move |rows| {
            let _held = &memory;
            let rows = rows.start as usize..rows.end as usize;
            let mut batch = repeat(&seed, rows.len());
            for (column, slot) in self.keys.iter().enumerate() {
                batch.set_column(*slot, groups.rows().column(column, rows.clone()));
            }
            for (one, cells) in self.aggregations.iter().zip(&results) {
                batch.set_column(one.result.index, cells[rows.clone()].iter().copied());
            }
            batch
        }))
    }
}
