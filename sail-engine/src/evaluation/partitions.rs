//! Recursion that keeps one column as it is, as reachability keeps its start.
//!
//! Rows with different values there never meet. So a few values at a time are taken to their
//! fixpoint, each partition on one core and within its cache, and the results are put end to end.

use super::semi_naive::Fixpoint;
use super::unit_env::UnitEnv;
use crate::planning::Unit;
use crate::rows::{Cell, Rows};
use crate::rules::{Atom, Literal, Rule};
use crate::tables::Table;
use rayon::prelude::*;
use sail_api::Result;

/// About how many rows a partition should come to.
const PARTITION_ROWS: usize = 1 << 14;

pub(crate) struct Partitions {
    column: usize,
    /// The rows of the rules that are not recursive, sorted by the column.
    base: Rows<Cell>,
    next: usize,
    /// How many base rows the next partition takes, at least.
    step: usize,
    pub(crate) done: Rows<Cell>,
}

/// The rules with a positive atom of the first member, each with that atom's place.
fn recursive(unit: &Unit) -> impl Iterator<Item = (&Rule<usize>, &Atom<usize>)> {
    unit.readers[0].iter().filter_map(|(rule, at)| {
        let rule = &unit.rules[*rule].rule;
        Some((rule, rule.body[*at].positive()?))
    })
}

impl Partitions {
    /// `None` unless the unit is one relation whose recursion keeps a column.
    pub(crate) fn of(unit: &Unit, base: &Table) -> Option<Self> {
        recursive(unit).next().filter(|_| unit.members == 1)?;
        let column = (0..base.width()).find(|column| {
            recursive(unit).all(|(rule, atom)| rule.head.args[*column] == atom.args[*column])
        })?;
        let mut order = Vec::from_iter(base.numbers());
        order.sort_by_key(|number| base.row(*number)[column]);
        Some(Self {
            column,
            base: base.select(order),
            next: 0,
            step: 1,
            done: Rows::new(base.width()),
        })
    }

    fn partition(&mut self) -> Option<Rows<Cell>> {
        let mut partition = Rows::new(self.base.width());
        while self.next < self.base.len()
            && (partition.len() < self.step
                || self.base.row(self.next)[self.column]
                    == partition.row(partition.len() - 1)[self.column])
        {
            partition.push_slice(self.base.row(self.next));
            self.next += 1;
        }
        (!partition.is_empty()).then_some(partition)
    }

    /// Does some partitions, in proportion to those before. Tells whether any are left.
    pub(crate) fn advance(&mut self, unit_env: UnitEnv<'_>) -> Result<bool> {
        let is_at_hand = |goal: usize| goal == 0 || unit_env.inputs[goal - 1].table().is_some();
        let shares = sail_api::may_use_pool()
            && recursive(unit_env.unit).all(|(rule, _)| {
                rule.body.iter().filter_map(Literal::atom).all(|atom| is_at_hand(atom.relation))
            });
        let count = if shares {
            (self.done.len() / (4 * PARTITION_ROWS)).clamp(1, 16 * rayon::current_num_threads())
        } else {
            1
        };
        let start = self.next;
        let before = self.done.len();
        let partitions: Vec<_> = (0..count).filter_map(|_| self.partition()).collect();
        let close = |partition| Fixpoint::close(partition, unit_env);
        let closed: Result<Vec<_>> = if partitions.len() > 1 {
            partitions.into_par_iter().map(close).collect()
        } else {
            partitions.into_iter().map(close).collect()
        };
        closed?.iter_mut().for_each(|rows| self.done.append(rows));
        let bytes = self.done.len() * self.done.width() * size_of::<Cell>();
        unit_env.env.options.admit(unit_env.unit.rules[0].name(), self.done.len(), bytes)?;
        let fitting = (self.next - start) * PARTITION_ROWS / (self.done.len() - before).max(1);
        self.step = fitting.clamp(1, 4 * self.step);
        Ok(self.next < self.base.len())
    }
}
