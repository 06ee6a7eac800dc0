//! Takes the units of a schedule in turn: the fixpoint of each, and then its negation.

use crate::env::Env;
use crate::evaluation::{Fixpoint, UnitEnv, reduce};
use crate::incremental::{Results, Turn};
use crate::negation::decide;
use crate::planning::{NodeId, Schedule};
use crate::rules::Goal;
use crate::tables::{Input, RowState, Table};
use sail_api::Result;
use std::sync::Arc;
use tracing::field::Empty;

/// An evaluation that can be put off between jobs.
pub(crate) struct Evaluation {
    schedule: Arc<Schedule>,
    results: Vec<Option<Input>>,
    done: usize,
    /// The state of the next unit, and the work that has gone into it.
    under_way: Option<(Fixpoint, u64)>,
}

impl Evaluation {
    pub(crate) fn new(
        schedule: Arc<Schedule>,
        mut leaf: impl FnMut(&Goal) -> Result<Input>,
    ) -> Result<Self> {
        let mut results = vec![None; schedule.nodes];
        for (node, goal) in &schedule.leaves {
            results[*node] = Some(leaf(goal)?);
        }
        Ok(Self { schedule, results, done: 0, under_way: None })
    }

    /// The results so far of some nodes.
    pub(crate) fn results(&self, nodes: &[NodeId]) -> Vec<Input> {
        nodes.iter().filter_map(|node| self.results[*node].clone()).collect()
    }

    /// Whether the result can have undefined rows.
    pub(crate) fn may_be_undefined(&self) -> bool {
        self.results.iter().flatten().any(Input::has_undefined)
            || self.schedule.units.iter().any(|(unit, _)| unit.negates_itself())
    }

    /// Works until it has the result, or until the work counted is `until`. With such a limit it also
    /// stops at a unit that someone else is computing. After an error it must be dropped.
    pub(crate) fn advance(
        &mut self,
        env: &Env<'_>,
        until: u64,
        cache: Option<&Arc<Results>>,
    ) -> Result<Option<Input>> {
        let schedule = Arc::clone(&self.schedule);
        for (unit, nodes) in &schedule.units[self.done..] {
            let cache = cache.filter(|_| !unit.is_partial());
            let turn = cache.map(|cache| cache.turn(unit, until == u64::MAX)).transpose()?;
            let results = match turn {
                Some(Turn::Known(results)) => results,
                Some(Turn::Busy) => return Ok(None),
                None | Some(Turn::Compute(_)) => {
                    let span = tracing::debug_span!("compute", rules = unit.name(), rows = Empty)
                        .entered();
                    let inputs = self.results(&nodes[unit.members..]);
                    let revived = cache
                        .filter(|_| self.under_way.is_none())
                        .map(|it| it.revive(unit, &inputs));
                    let computed = match revived.transpose()?.flatten() {
                        None => self
                            .evaluate(UnitEnv { unit, inputs: &inputs, env }, until)?
                            .inspect(|_| cache.iter().for_each(|it| it.record_miss())),
                        revived => revived,
                    };
                    let Some((results, cost)) = computed else { return Ok(None) };
                    span.record(
                        "rows",
                        results.iter().map(|it| it.count(RowState::True)).sum::<usize>(),
                    );
                    let results =
                        results.into_iter().map(|table| table.holding_terms(env.below).into());
                    let results = Vec::from_iter(results);
                    cache.iter().for_each(|cache| cache.put(unit, &inputs, &results, cost));
                    results
                }
            };
            nodes.iter().zip(results).for_each(|(node, result)| self.results[*node] = Some(result));
            self.done += 1;
            self.under_way = None;
        }
        Ok(self.results[0].clone())
    }

    fn evaluate(&mut self, unit_env: UnitEnv<'_>, until: u64) -> Result<Option<(Vec<Table>, u64)>> {
        let unit = unit_env.unit;
        let env = unit_env.env;
        let start = unit_env.env.work();
        if let Some(reducer) = &unit.reducer {
            let table =
                reduce(&**reducer, unit_env.inputs[0].whole(env)?, unit.goals[0].width(), env)?;
            return Ok(Some((vec![table], env.work() - start)));
        }
        let (mut fixpoint, earlier) =
            self.under_way.take().unwrap_or_else(|| (Fixpoint::new(unit, env.options), 0));
        if !fixpoint.advance(unit_env, until)? {
            self.under_way = Some((fixpoint, earlier + env.work() - start));
            return Ok(None);
        }
        if unit_env.may_be_undefined() {
            decide(unit_env, &mut fixpoint.tables, None)?;
        }
        Ok(Some((fixpoint.tables, earlier + env.work() - start)))
    }
}
