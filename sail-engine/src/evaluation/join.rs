//! Runs a [`Plan`]: batches of bindings flow through its steps, depth first.

use super::generic_join::Detours;
use crate::env::Env;
use crate::planning::{Cycle, JoinStep, Lookup, Passed, Plan, Source};
use crate::rows::{Cell, Operand, Rows, Value, cell, value};
use crate::rules::Function;
use crate::tables::{Cursor, NO_ROW, Probe, Table};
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
    JoinRun { plan, env, part, sink }.steps(Passed::NONE, &Rows::unbound(plan.width, 1))
}

struct JoinRun<'r, 's> {
    plan: &'r Plan<'r>,
    env: &'r Env<'r>,
    part: Option<Range<u32>>,
    sink: &'r mut Sink<'s>,
}

impl<'r> JoinRun<'r, '_> {
    /// Takes bindings through the steps that they have not passed.
    fn steps(&mut self, passed: Passed, input: &Rows<Cell>) -> Result<()> {
        if input.is_empty() {
            return Ok(());
        }
        self.env.spend(input.len())?;
        let cycle = self.plan.cycle.as_ref().filter(|it| it.steps().contains(&passed.first_open()));
        let next = cycle.map_or(passed.first_open(), |cycle| cycle.next(passed));
        let Some(step) = self.plan.steps.get(next) else { return (self.sink)(input) };
        let rest = passed.and(next);
        let passing = |passes: &dyn Fn(usize) -> bool| {
            let places =
                Vec::from_iter((0..input.len() as u32).filter(|place| passes(*place as usize)));
            input.select(places.into_iter())
        };
        let output = match step {
            JoinStep::Join(lookup) => {
                return match cycle {
                    Some(cycle) => self.join_in_cycle(cycle, passed, next, input),
                    None => self.join(lookup, &lookup.probe, input, rest),
                };
            }
            JoinStep::Refute(lookup) => {
                with_table(lookup, &lookup.probe, input, self.env, |table, rows| {
                    Ok(refute(lookup, table, rows, input))
                })?
            }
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

    fn atom(&self, step: usize) -> &'r Lookup<'r> {
        let JoinStep::Join(lookup) = &self.plan.steps[step] else {
            unreachable!("only an atom is joined")
        };
        lookup
    }

    fn join(
        &mut self,
        lookup: &Lookup<'_>,
        probe: &Probe,
        input: &Rows<Cell>,
        rest: Passed,
    ) -> Result<()> {
        let part = self.part.take();
        with_table(lookup, probe, input, self.env, |table, rows| {
            self.extend(lookup, probe, table, part.unwrap_or(rows), input, rest)
        })
    }

    /// Joins each binding with the atom at `step`, or with another that has fewer matches for it.
    fn join_in_cycle(
        &mut self,
        cycle: &Cycle,
        passed: Passed,
        step: usize,
        input: &Rows<Cell>,
    ) -> Result<()> {
        let lookup = self.atom(step);
        let is_bound = |slot| cycle.is_bound(slot, passed);
        let reordered = (!passed.is_as_planned(step)).then(|| cycle.probe(step, is_bound));
        let probe = reordered.as_ref().unwrap_or(&lookup.probe);
        with_table(lookup, probe, input, self.env, |table, rows| {
            let rows_of = |other, work| match self.atom(other).source {
                Source::Table(table, _) => Ok(Some(table)),
                Source::Stored(stored) => Ok(stored.instead_of(work, self.env)?.map(|it| &**it)),
            };
            let detours = cycle.detours(passed, (step, probe, table), input, is_bound, rows_of)?;
            let Some(Detours { staying, leaving }) = detours else {
                return self.extend(lookup, probe, table, rows, input, passed.and(step));
            };
            self.extend(lookup, probe, table, rows, &staying, passed.and(step))?;
            leaving.iter().try_for_each(|(other, probe, bindings)| {
                self.join(self.atom(*other), probe, bindings, passed.and(*other))
            })
        })
    }

    /// Takes each binding with each of its matches through the rest of the steps.
    fn extend(
        &mut self,
        lookup: &Lookup<'_>,
        probe: &Probe,
        table: &Table,
        range: Range<u32>,
        input: &Rows<Cell>,
        rest: Passed,
    ) -> Result<()> {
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
    probe: &Probe,
    input: &Rows<Cell>,
    env: &Env<'_>,
    read: impl FnOnce(&Table, Range<u32>) -> Result<T>,
) -> Result<T> {
    match &lookup.source {
        Source::Table(table, range) => read(table, range.clone()),
        Source::Stored(stored) => {
            let table = stored.covering(&probe.key_columns, || input.project(&probe.key), env)?;
            read(&table, table.numbers())
        }
    }
}
