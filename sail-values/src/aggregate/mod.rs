//! The aggregates that need values. `COUNT`, `SAMPLE` and `DISTINCT` need only cells.

mod concat;
mod custom;
mod extreme;
mod sum;

use crate::expression::CustomFunction;
use crate::{Batch, Cell, Coding, Expression, Terms};
use concat::{Concatenations, Texts};
use custom::{Collections, Members};
use extreme::{Candidates, Extremes};
use sail_api::{Error, ErrorKind, Result};
use std::cmp::Ordering;
use sum::{Addends, Sums};

/// The group of a row that is to be left out.
const SKIPPED: u32 = u32::MAX;

/// What an aggregate makes of a group's values. If one of them is unbound, so is the result.
#[derive(Clone)]
pub enum Fold {
    /// The sum, which is exact for integers and decimals. It is 0 for no rows.
    Sum,
    /// The sum divided by the count. It is 0 for no rows.
    Avg,
    /// The first by [`Value::total_cmp`](crate::Value::total_cmp), as it is written. Of terms with
    /// one value, it is the first by its N-Triples form. It is unbound for no rows.
    Min,
    /// The last by the same order.
    Max,
    /// The texts of IRIs and literals, joined into a string without a language.
    GroupConcat {
        /// What goes between them.
        separator: String,
    },
    /// A function of all values of the group, in the order of their rows.
    Custom(CustomFunction),
}

/// An aggregate and its argument.
///
/// A batch takes two steps. [`arguments`](Self::arguments) evaluates the argument for its rows, on
/// any thread. An [`Accumulator`] then adds those to their groups, one batch after another, so the
/// result does not depend on how the threads ran.
pub struct Aggregate {
    fold: Fold,
    argument: Expression,
}

/// The values of an aggregate's argument for one batch.
pub struct Arguments(ArgumentsOf);

enum ArgumentsOf {
    Sum(Addends),
    Extreme(Candidates),
    Concat(Texts),
    Custom(Members),
}

/// The state of an aggregate for all groups.
pub struct Accumulator(State);

enum State {
    Sum(Sums),
    Extreme(Extremes),
    Concat(Concatenations),
    Custom(Collections),
}

impl Aggregate {
    /// The aggregate of an expression.
    pub fn new(fold: Fold, argument: Expression) -> Self {
        Self { fold, argument }
    }

    /// Evaluates the argument.
    pub fn arguments(&self, rows: Batch<'_>, terms: &Terms) -> Result<Arguments> {
        let argument = &self.argument;
        Ok(Arguments(match self.fold {
            Fold::Sum | Fold::Avg => ArgumentsOf::Sum(Addends::of(argument, rows, terms)?),
            Fold::Min | Fold::Max => ArgumentsOf::Extreme(Candidates::of(argument, rows, terms)?),
            Fold::GroupConcat { .. } => ArgumentsOf::Concat(Texts::of(argument, rows, terms)?),
            Fold::Custom(_) => ArgumentsOf::Custom(Members::of(argument, rows, terms)?),
        }))
    }

    /// The state before any rows.
    pub fn accumulator(&self) -> Accumulator {
        Accumulator(match &self.fold {
            Fold::Sum => State::Sum(Sums::default()),
            Fold::Avg => State::Sum(Sums::averaging()),
            Fold::Min => State::Extreme(Extremes::new(Ordering::Less)),
            Fold::Max => State::Extreme(Extremes::new(Ordering::Greater)),
            Fold::GroupConcat { separator } => State::Concat(Concatenations::new(separator)),
            Fold::Custom(function) => State::Custom(Collections::new(function.clone())),
        })
    }
}

impl Accumulator {
    /// Adds a batch. `groups` has the number of each row's group, counted densely from zero, or
    /// `u32::MAX` to leave the row out.
    pub fn add(&mut self, groups: &[u32], arguments: Arguments, terms: &Terms) -> Result<()> {
        match (&mut self.0, arguments.0) {
            (State::Sum(state), ArgumentsOf::Sum(addends)) => state.add(groups, &addends),
            (State::Extreme(state), ArgumentsOf::Extreme(candidates)) => {
                state.add(groups, &candidates, terms)
            }
            (State::Concat(state), ArgumentsOf::Concat(texts)) => state.add(groups, &texts),
            (State::Custom(state), ArgumentsOf::Custom(members)) => {
                state.add(groups, members);
                Ok(())
            }
            _ => {
                Err(Error::new(ErrorKind::Invalid, "these are the arguments of another aggregate"))
            }
        }
    }

    /// The memory that it holds.
    pub fn bytes(&self) -> usize {
        match &self.0 {
            State::Sum(state) => state.bytes(),
            State::Extreme(state) => state.bytes(),
            State::Concat(state) => state.bytes(),
            State::Custom(state) => state.bytes(),
        }
    }

    /// The result for each of so many groups, some of which may have had no rows.
    pub fn finish(self, groups: usize, terms: &Terms, coding: Coding) -> Result<Vec<Cell>> {
        match self.0 {
            State::Sum(state) => state.finish(groups, terms, coding),
            State::Extreme(state) => state.finish(groups, terms, coding),
            State::Concat(state) => state.finish(groups, terms, coding),
            State::Custom(state) => state.finish(groups, terms, coding),
        }
    }
}

/// The state of a group, which is made if it is new, or `None` if the row is to be left out.
#[inline]
fn state_of<T: Default>(states: &mut Vec<T>, group: u32) -> Option<&mut T> {
    if group as usize >= states.len() && group != SKIPPED {
        states.resize_with(group as usize + 1, T::default);
    }
    states.get_mut(group as usize)
}

/// The cells of so many groups, which `cells_of` makes for a batch of states at a time.
fn in_batches<T: Default>(
    mut states: Vec<T>,
    groups: usize,
    cells_of: impl Fn(&[T]) -> Result<Vec<Cell>>,
) -> Result<Vec<Cell>> {
    states.resize_with(groups, T::default);
    let mut cells = Vec::with_capacity(groups);
    for batch in states.chunks(sail_api::BATCH_SIZE) {
        cells.extend(cells_of(batch)?);
    }
    Ok(cells)
}
