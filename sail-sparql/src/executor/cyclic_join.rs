//! Joins a cyclic pattern, in which each solution takes the steps in the order that suits it.
//!
//! The pipeline has one *stage* in the place of each of those steps, and each stage takes a solution
//! through one step. That is the planned one, unless the solution has made a detour. A spare slot
//! tells which steps it has passed ahead of the plan, and is the same throughout a batch.

use super::join::{by_bound_slots, extensions};
use super::pipeline::concat;
use super::{Batch, Execution, MatchPattern, Operator, Stream};
use sail_api::Result;
use sail_engine::operators::{Cycle, Detours, Passed};
use std::sync::Arc;

/// What the stages of one [`Cycle`] share.
pub(crate) struct CyclicJoin {
    cycle: Cycle,
    /// Those of its steps, in the planned order. Each atom is a [`MatchPattern`].
    operators: Vec<Arc<dyn Operator>>,
    /// The slots that its patterns may find bound or not, as after an `OPTIONAL`.
    uncertain: Vec<usize>,
    /// The slot for [`Passed::ahead`].
    ahead: usize,
}

/// The stage in the place of a step.
struct Stage(Arc<CyclicJoin>, usize);

impl CyclicJoin {
    /// The stages that replace some operators. None of those may use the slot `spare`.
    pub(crate) fn stages(
        cycle: Cycle,
        operators: Vec<Arc<dyn Operator>>,
        spare: usize,
    ) -> impl Iterator<Item = Arc<dyn Operator>> {
        let patterns = operators.iter().filter_map(|operator| operator.as_pattern());
        let uncertain = patterns.flat_map(MatchPattern::uncertain_slots).collect();
        let join = Arc::new(Self { cycle, operators, uncertain, ahead: spare });
        join.cycle.steps().map(move |step| Arc::new(Stage(Arc::clone(&join), step)) as _)
    }

    fn operator(&self, step: usize) -> &Arc<dyn Operator> {
        &self.operators[step - self.cycle.steps().start]
    }

    fn pattern(&self, step: usize) -> &MatchPattern {
        self.operator(step).as_pattern().unwrap_or_else(|| unreachable!("it is an atom"))
    }

    /// Joins each solution with the pattern at `step`, or with another that has fewer matches for it.
    /// All of them bind the same slots.
    fn join(
        &self,
        passed: Passed,
        step: usize,
        input: Batch,
        execution: &Execution,
    ) -> Result<Stream> {
        let is_bound = |slot| {
            self.cycle.is_bound(slot, passed)
                || self.uncertain.contains(&slot) && input.row(0)[slot] != 0
        };
        let probe = self.cycle.probe(step, is_bound);
        let table = self.pattern(step).covering(&probe, &input, execution)?;
        let rows_of = |other, work| self.pattern(other).instead_of(work, execution);
        let detours =
            self.cycle.detours(passed, (step, &probe, &table), &input, is_bound, rows_of)?;
        let Detours { staying, leaving } =
            detours.unwrap_or(Detours { staying: input, leaving: Vec::new() });
        let mut outputs = vec![extensions(table, probe, self.marked(staying, passed.and(step)))];
        for (other, probe, batch) in leaving {
            let table = self.pattern(other).covering(&probe, &batch, execution)?;
            outputs.push(extensions(table, probe, self.marked(batch, passed.and(other))));
        }
        Ok(Box::new(outputs.into_iter().flatten()))
    }

    /// Notes in some solutions what they will have passed when they leave the stage.
    fn marked(&self, mut batch: Batch, passed: Passed) -> Batch {
        if batch.iter().next().is_some_and(|row| row[self.ahead] != passed.ahead()) {
            batch.fill(self.ahead, passed.ahead());
        }
        batch
    }
}

impl Operator for Stage {
    fn open(self: Arc<Self>, mut input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let Self(join, place) = &*self;
        if *place == join.cycle.steps().start {
            input.fill(join.ahead, 0);
        }
        let passed = Passed::so_many(*place, input.row(0)[join.ahead]);
        let step = join.cycle.next(passed);
        if !join.cycle.is_atom(step) {
            let input = join.marked(input, passed.and(step));
            return Arc::clone(join.operator(step)).open(input, execution);
        }
        let join = Arc::clone(join);
        let execution = Arc::clone(execution);
        let mut rest = Some(input);
        Ok(concat(
            std::iter::from_fn(move || {
                let portion = join.pattern(step).take_portion(&mut rest)?;
                let cases = by_bound_slots(portion, &join.uncertain).into_iter();
                Some(Vec::from_iter(cases.map(|batch| join.join(passed, step, batch, &execution))))
            })
            .flatten(),
        ))
    }

    fn is_self_contained(&self) -> bool {
        self.0.operators.iter().all(|operator| operator.is_self_contained())
    }
}
