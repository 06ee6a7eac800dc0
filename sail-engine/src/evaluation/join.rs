//! Runs a [`Plan`]: batches of bindings flow through its steps, depth first.

use crate::env::Env;
use crate::planning::{JoinStep, Lookup, Plan, Source};
use crate::rows::{Cell, Operand, Rows, Value, cell, value};
use crate::rules::Function;
use crate::tables::{Cursor, NO_ROW, Table};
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
    JoinRun { env, part, sink }.steps(&plan.steps, &Rows::unbound(plan.width, 1))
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
        let passing = |passes: &dyn Fn(usize) -> bool| {
            let places =
                Vec::from_iter((0..input.len() as u32).filter(|place| passes(*place as usize)));
            input.select(places.into_iter())
        };
        let output = match step {
            JoinStep::Join(lookup) => {
                let part = self.part.take();
                return with_table(lookup, input, self.env, |table, rows| {
                    self.join(lookup, table, part.unwrap_or(rows), input, rest)
                });
            }
            JoinStep::Refute(lookup) => with_table(lookup, input, self.env, |table, rows| {
                Ok(refute(lookup, table, rows, input))
            })?,
            JoinStep::Differ(a, b) => {
                passing(&|place| a.get(input.row(place)) != b.get(input.row(place)))
            }
            JoinStep::Kind(arg, kinds) => {
                let passes = |row: &[Cell]| kinds.admit(value(arg.get(row)));
                if input.iter().all(passes) {
                    return self.steps(rest, input);
                }
                passing(&|place| passes(input.row(place)))
            }
            JoinStep::Bind(function, args, slot) => {
                let mut output = input.clone();
                output.set_column(*slot, self.call(*function, args, input)?.into_iter().map(cell));
                output
            }
            JoinStep::Test(function, args, expected) => {
                let results = self.call(*function, args, input)?;
                passing(&|place| cell(results[place]) == expected.get(input.row(place)))
            }
        };
        self.steps(rest, &output)
    }

    fn call(
        &self,
        function: &dyn Function,
        args: &[Operand],
        input: &Rows<Cell>,
    ) -> Result<Vec<Value>> {
        let values = input.project(args).cells().iter().copied().map(value).collect();
        function
            .call(self.env.holder.dictionary(), &Rows::from_cells(values, args.len(), input.len()))
    }

    fn join(
        &mut self,
        lookup: &Lookup<'_>,
        table: &Table,
        range: Range<u32>,
        input: &Rows<Cell>,
        rest: &[JoinStep<'_>],
    ) -> Result<()> {
        let probe = &lookup.probe;
        // One pass over a delta costs less than an index on all rows.
        let passes = probe.key.iter().all(|operand| matches!(operand, Operand::Cell(_)))
            && input.len() == 1
            && (range.start > 0 || lookup.at == usize::MAX);
        let mut cursor = Cursor::within(range, lookup.least, passes);
        loop {
            let matches = probe.find(table, input, &mut cursor, BATCH_SIZE);
            let mut output = probe.extend(table, input, &matches);
            if let Some(slot) = lookup.row_slot {
                output.set_column(slot, matches.iter().map(|(_, number)| *number));
            }
            self.steps(rest, &output)?;
            if matches.len() < BATCH_SIZE {
                return Ok(());
            }
        }
    }
}

/// The bindings for which a negated atom has no row.
fn refute(lookup: &Lookup<'_>, table: &Table, range: Range<u32>, input: &Rows<Cell>) -> Rows<Cell> {
    let refutes = |number: u32| range.contains(&number) && table.state(number) <= lookup.least;
    let numbers = table.find_all(&input.project(&lookup.probe.key)).into_iter().zip(0..);
    let kept = Vec::from_iter(numbers.filter(|(number, _)| !number.is_some_and(refutes)));
    let mut output = input.select(kept.iter().map(|(_, place)| *place));
    if let Some(slot) = lookup.row_slot {
        output.set_column(slot, kept.iter().map(|(number, _)| number.unwrap_or(NO_ROW)));
    }
    output
}

/// Calls `read` with a table that has every row which a binding of `input` can match.
fn with_table<T>(
    lookup: &Lookup<'_>,
    input: &Rows<Cell>,
    env: &Env<'_>,
    read: impl FnOnce(&Table, Range<u32>) -> Result<T>,
) -> Result<T> {
    match &lookup.source {
        Source::Table(table, range) => read(table, range.clone()),
        Source::Stored(stored) => {
            let table = stored.covering(
                &lookup.probe.key_columns,
                || input.project(&lookup.probe.key),
                env,
            )?;
            read(&table, table.numbers())
        }
    }
}
