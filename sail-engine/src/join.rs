//! Runs a [`Plan`]: batches of bindings flow through its steps, depth first.

use crate::plan::{Lookup, Operand, Plan, Source, Step};
use crate::table::{Cell, NO_ROW, Table, cell, value};
use crate::{Function, Rows, Value};
use sail_api::{BATCH_SIZE, Dictionary, Result};
use std::ops::Range;
use std::sync::Arc;

/// Takes each batch of bindings that satisfy the body.
pub(crate) type Sink<'s> = dyn FnMut(&Rows<Cell>) -> Result<()> + 's;

pub(crate) fn run(
    plan: &Plan<'_>,
    dictionary: &Arc<dyn Dictionary>,
    sink: &mut Sink<'_>,
) -> Result<()> {
    let mut start = Rows::new(plan.width);
    start.push(std::iter::repeat_n(0, plan.width));
    Run { dictionary, sink }.steps(&plan.steps, &start)
}

/// Fills `cells` with the values of some operands.
#[inline]
pub(crate) fn gather(cells: &mut [Cell], operands: &[Operand], binding: &[Cell]) {
    cells.iter_mut().zip(operands).for_each(|(cell, operand)| *cell = operand.get(binding));
}

struct Run<'r, 's> {
    dictionary: &'r Arc<dyn Dictionary>,
    sink: &'r mut Sink<'s>,
}

impl Run<'_, '_> {
    fn steps(&mut self, steps: &[Step<'_>], input: &Rows<Cell>) -> Result<()> {
        if input.is_empty() {
            return Ok(());
        }
        let Some((step, rest)) = steps.split_first() else { return (self.sink)(input) };
        let mut output = Rows::new(input.width());
        let mut keep = |binding: &[Cell]| _ = output.push(binding.iter().copied());
        match step {
            Step::Join(lookup) => {
                return with_table(lookup, input, |table, rows| {
                    self.join(lookup, table, rows, input, rest)
                });
            }
            Step::Refute(lookup) => with_table(lookup, input, |table, rows| {
                refute(lookup, table, rows, input, &mut output);
                Ok(())
            })?,
            Step::Differ(a, b) => {
                input.iter().filter(|row| a.get(row) != b.get(row)).for_each(keep)
            }
            Step::Kind(arg, kinds) => {
                input.iter().filter(|row| kinds.admit(value(arg.get(row)))).for_each(keep);
            }
            Step::Bind(function, args, slot) => {
                for (binding, result) in input.iter().zip(self.call(*function, args, input)?) {
                    output.push(binding.iter().copied())[*slot] = cell(result);
                }
            }
            Step::Test(function, args, expected) => {
                for (binding, result) in input.iter().zip(self.call(*function, args, input)?) {
                    if cell(result) == expected.get(binding) {
                        keep(binding);
                    }
                }
            }
        }
        self.steps(rest, &output)
    }

    fn call(
        &self,
        function: &dyn Function,
        args: &[Operand],
        input: &Rows<Cell>,
    ) -> Result<Vec<Value>> {
        let mut rows = Rows::new(args.len());
        for binding in input.iter() {
            rows.push(args.iter().map(|arg| value(arg.get(binding))));
        }
        function.call(self.dictionary, &rows)
    }

    fn join(
        &mut self,
        lookup: &Lookup<'_>,
        table: &Table,
        range: Range<usize>,
        input: &Rows<Cell>,
        rest: &[Step<'_>],
    ) -> Result<()> {
        let (rows, mut output) = (table.rows(), Rows::new(input.width()));
        let mut emit = |binding: &[Cell], number: usize| -> Result<()> {
            let row = rows.row(number);
            if lookup.repeats.iter().any(|(a, b)| row[*a] != row[*b]) {
                return Ok(());
            }
            let extended = output.push(binding.iter().copied());
            lookup.binds.iter().for_each(|(column, slot)| extended[*slot] = row[*column]);
            lookup.row_slot.into_iter().for_each(|slot| extended[slot] = number as Cell);
            if output.len() == BATCH_SIZE {
                self.steps(rest, &output)?;
                output.clear();
            }
            Ok(())
        };
        let mut key = vec![0; lookup.key.len()];
        // One pass over a round's new rows costs less than an index on all rows.
        let once = lookup.key.iter().all(|operand| matches!(operand, Operand::Cell(_)));
        if key.is_empty() || once && input.len() == 1 && range.start > 0 {
            for binding in input.iter() {
                gather(&mut key, &lookup.key, binding);
                for number in range.clone() {
                    let row = rows.row(number);
                    if lookup.key_columns.iter().zip(&key).all(|(c, cell)| row[*c] == *cell) {
                        emit(binding, number)?;
                    }
                }
            }
        } else {
            let index = table.index(&lookup.key_columns);
            for binding in input.iter() {
                gather(&mut key, &lookup.key, binding);
                let mut number = index.find(rows, &key);
                while number != NO_ROW && number as usize >= range.start {
                    if (number as usize) < range.end {
                        emit(binding, number as usize)?;
                    }
                    number = index.older(number);
                }
            }
        }
        self.steps(rest, &output)
    }
}

fn refute(
    lookup: &Lookup<'_>,
    table: &Table,
    range: Range<usize>,
    input: &Rows<Cell>,
    output: &mut Rows<Cell>,
) {
    let (index, mut key) = (table.index(&lookup.key_columns), vec![0; lookup.key.len()]);
    for binding in input.iter() {
        gather(&mut key, &lookup.key, binding);
        let number = index.find(table.rows(), &key);
        if !range.contains(&(number as usize)) {
            let kept = output.push(binding.iter().copied());
            lookup.row_slot.into_iter().for_each(|slot| kept[slot] = number);
        }
    }
}

/// Calls `read` with a table that has every row which a binding of `input` can match.
fn with_table(
    lookup: &Lookup<'_>,
    input: &Rows<Cell>,
    read: impl FnOnce(&Table, Range<usize>) -> Result<()>,
) -> Result<()> {
    match &lookup.source {
        Source::Table(table, range) => read(table, range.clone()),
        Source::Stored(stored) => {
            let table = stored.covering(&lookup.key_columns, || {
                let mut keys = Rows::new(lookup.key.len());
                for binding in input.iter() {
                    keys.push(lookup.key.iter().map(|operand| operand.get(binding)));
                }
                keys
            })?;
            read(&table, table.true_rows())
        }
    }
}
