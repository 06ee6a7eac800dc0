//! Runs a [`Plan`]: batches of bindings flow through its steps, depth first.

use crate::env::Env;
use crate::planning::{JoinStep, Lookup, Operand, Plan, Source};
use crate::rows::{Cell, Rows, Value, cell, value};
use crate::rules::Function;
use crate::tables::{NO_ROW, Table};
use sail_api::{BATCH_SIZE, Result};
use std::ops::Range;

/// About what it costs to plan and start a rule, in units of work.
const START_COST: usize = 40;

/// Takes each batch of bindings that satisfy the body.
pub(crate) type Sink<'s> = dyn FnMut(&Rows<Cell>) -> Result<()> + 's;

/// With `part`, the plan's [driver](Plan::driver) goes through only those rows.
pub(crate) fn run(
    plan: &Plan<'_>,
    part: Option<Range<u32>>,
    env: &Env<'_>,
    sink: &mut Sink<'_>,
) -> Result<()> {
    env.spend(START_COST)?;
    let mut start = Rows::new(plan.width);
    start.push(std::iter::repeat_n(0, plan.width));
    JoinRun { env, part, sink }.steps(&plan.steps, &start)
}

/// Fills `cells` with the values of some operands.
#[inline]
fn gather(cells: &mut [Cell], operands: &[Operand], binding: &[Cell]) {
    cells.iter_mut().zip(operands).for_each(|(cell, operand)| *cell = operand.get(binding));
}

/// The values of some operands in each binding.
pub(crate) fn project(operands: &[Operand], bindings: &Rows<Cell>) -> Rows<Cell> {
    let mut rows = Rows::new(operands.len());
    for binding in bindings.iter() {
        rows.push(operands.iter().map(|operand| operand.get(binding)));
    }
    rows
}

struct JoinRun<'r, 's> {
    env: &'r Env<'r>,
    part: Option<Range<u32>>,
    sink: &'r mut Sink<'s>,
}

impl JoinRun<'_, '_> {
    fn steps(&mut self, steps: &[JoinStep<'_>], input: &Rows<Cell>) -> Result<()> {
        if input.is_empty() {
            return Ok(());
        }
        self.env.spend(input.len())?;
        let Some((step, rest)) = steps.split_first() else { return (self.sink)(input) };
        let mut output = Rows::new(input.width());
        let mut keep = |binding: &[Cell]| output.push_slice(binding);
        match step {
            JoinStep::Join(lookup) => {
                let part = self.part.take();
                return with_table(lookup, input, self.env, |table, rows| {
                    self.join(lookup, table, part.unwrap_or(rows), input, rest)
                });
            }
            JoinStep::Refute(lookup) => with_table(lookup, input, self.env, |table, rows| {
                refute(lookup, table, rows, input, &mut output);
                Ok(())
            })?,
            JoinStep::Differ(a, b) => {
                input.iter().filter(|row| a.get(row) != b.get(row)).for_each(keep);
            }
            JoinStep::Kind(arg, kinds) => {
                let passes = |row: &&[Cell]| kinds.admit(value(arg.get(row)));
                if input.iter().all(|row| passes(&row)) {
                    return self.steps(rest, input);
                }
                input.iter().filter(passes).for_each(keep);
            }
            JoinStep::Bind(function, args, slot) => {
                for (binding, result) in input.iter().zip(self.call(*function, args, input)?) {
                    output.push_copy(binding)[*slot] = cell(result);
                }
            }
            JoinStep::Test(function, args, expected) => {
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
        function.call(self.env.below.dictionary(), &rows)
    }

    fn join(
        &mut self,
        lookup: &Lookup<'_>,
        table: &Table,
        range: Range<u32>,
        input: &Rows<Cell>,
        rest: &[JoinStep<'_>],
    ) -> Result<()> {
        let mut output = Rows::new(input.width());
        let mut emit = |binding: &[Cell], row: &[Cell], number: u32| -> Result<()> {
            if table.state(number) > lookup.least
                || lookup.repeats.iter().any(|(a, b)| row[*a] != row[*b])
            {
                return Ok(());
            }
            let extended = output.push_copy(binding);
            lookup.binds.iter().for_each(|(column, slot)| extended[*slot] = row[*column]);
            lookup.row_slot.into_iter().for_each(|slot| extended[slot] = number);
            if output.len() == BATCH_SIZE {
                self.steps(rest, &output)?;
                output.clear();
            }
            Ok(())
        };
        let mut key = vec![0; lookup.key.len()];
        // One pass over a round's new rows costs less than an index on all rows.
        let once = lookup.key.iter().all(|operand| matches!(operand, Operand::Cell(_)));
        let passes = key.is_empty()
            || once && input.len() == 1 && (range.start > 0 || lookup.at == usize::MAX);
        for segment in table.segments() {
            let rows = &segment.rows;
            let first = segment.first;
            let range = range.start.max(first)..range.end.min(segment.end());
            if range.is_empty() {
                continue;
            } else if !passes && key.len() == rows.width() {
                let keys = project(&lookup.key, input);
                for (place, found) in segment.find_all(&keys).enumerate() {
                    if let Some(number) = found.filter(|number| range.contains(number)) {
                        emit(input.row(place), keys.row(place), number)?;
                    }
                }
                continue;
            }
            let index = (!passes).then(|| segment.index(&lookup.key_columns));
            for binding in input.iter() {
                gather(&mut key, &lookup.key, binding);
                if let Some(index) = &index {
                    let mut number = index.find(rows, &key);
                    while number != NO_ROW && first + number >= range.start {
                        if first + number < range.end {
                            emit(binding, rows.row(number as usize), first + number)?;
                        }
                        number = index.older(number);
                    }
                } else {
                    for number in range.clone() {
                        let row = rows.row((number - first) as usize);
                        if lookup.key_columns.iter().zip(&key).all(|(c, cell)| row[*c] == *cell) {
                            emit(binding, row, number)?;
                        }
                    }
                }
            }
        }
        self.steps(rest, &output)
    }
}

fn refute(
    lookup: &Lookup<'_>,
    table: &Table,
    range: Range<u32>,
    input: &Rows<Cell>,
    output: &mut Rows<Cell>,
) {
    for (binding, number) in input.iter().zip(table.find_all(&project(&lookup.key, input))) {
        if !number
            .is_some_and(|number| range.contains(&number) && table.state(number) <= lookup.least)
        {
            let kept = output.push_copy(binding);
            lookup.row_slot.into_iter().for_each(|slot| kept[slot] = number.unwrap_or(NO_ROW));
        }
    }
}

/// Calls `read` with a table that has every row which a binding of `input` can match.
fn with_table(
    lookup: &Lookup<'_>,
    input: &Rows<Cell>,
    env: &Env<'_>,
    read: impl FnOnce(&Table, Range<u32>) -> Result<()>,
) -> Result<()> {
    match &lookup.source {
        Source::Table(table, range) => read(table, range.clone()),
        Source::Stored(stored) => {
            let table =
                stored.covering(&lookup.key_columns, || project(&lookup.key, input), env)?;
            read(&table, table.numbers())
        }
    }
}
