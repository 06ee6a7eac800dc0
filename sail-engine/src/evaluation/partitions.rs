//! Recursion that keeps one column as it is, as reachability keeps its start.
//!
//! Rows with different values there never meet. So a few values at a time are taken to their
//! fixpoint, each lot on one core and within its cache, and the results are put end to end.

use super::semi_naive::Fixpoint;
use super::unit_env::World;
use crate::planning::Unit;
use crate::rows::{Cell, Rows};
use crate::rules::{Atom, Literal, Rule};
use crate::tables::Table;
use rayon::prelude::*;
use sail_api::Result;

/// About how many rows a lot should come to.
const LOT: usize = 1 << 14;

pub(crate) struct Pivot {
    column: usize,
    /// The rows of the rules that are not recursive, sorted by the column.
    base: Rows<Cell>,
    next: usize,
    /// How many base rows the next lot takes, at least.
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

impl Pivot {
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

    fn lot(&mut self) -> Option<Rows<Cell>> {
        let mut lot = Rows::new(self.base.width());
        while self.next < self.base.len()
            && (lot.len() < self.step
                || self.base.row(self.next)[self.column] == lot.row(lot.len() - 1)[self.column])
        {
            lot.push_slice(self.base.row(self.next));
            self.next += 1;
        }
        (!lot.is_empty()).then_some(lot)
    }

    /// Does some lots, in proportion to those before. Tells whether any are left.
    pub(crate) fn advance(&mut self, world: World<'_>) -> Result<bool> {
        let is_at_hand = |goal: usize| goal == 0 || world.inputs[goal - 1].table().is_some();
        // A worker that waited for others would take up unrelated jobs, which may need a lock that it holds.
        let shares = rayon::current_thread_index().is_none()
            && recursive(world.unit).all(|(rule, _)| {
                rule.body.iter().filter_map(Literal::atom).all(|atom| is_at_hand(atom.relation))
            });
        let count = if shares {
            (self.done.len() / (4 * LOT)).clamp(1, 16 * rayon::current_num_threads())
        } else {
            1
        };
        let (start, before) = (self.next, self.done.len());
        let lots: Vec<_> = (0..count).filter_map(|_| self.lot()).collect();
        let close = |lot| Fixpoint::close(lot, world);
        let closed: Result<Vec<_>> = if lots.len() > 1 {
            lots.into_par_iter().map(close).collect()
        } else {
            lots.into_iter().map(close).collect()
        };
        closed?.iter_mut().for_each(|rows| self.done.append(rows));
        let bytes = self.done.len() * self.done.width() * size_of::<Cell>();
        world.env.options.admit(world.unit.rules[0].name(), self.done.len(), bytes)?;
        let fitting = (self.next - start) * LOT / (self.done.len() - before).max(1);
        self.step = fitting.clamp(1, 4 * self.step);
        Ok(self.next < self.base.len())
    }
}
