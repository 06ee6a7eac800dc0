//! `SUM` and `AVG`.

use super::{in_batches, state_of};
use crate::fault::{Outcome, unless_type_error};
use crate::number::{Number, Operator};
use crate::value::{Operand, Owned, Scratch};
use crate::{Batch, Cell, Coding, Expression, Terms};
use sail_api::Result;

/// The number of each row, which is unbound if the row has anything else.
pub(super) struct Addends(Vec<Owned>);

impl Addends {
    pub(super) fn of(argument: &Expression, rows: Batch<'_>, terms: &Terms) -> Result<Self> {
        let mut addends = Vec::with_capacity(rows.len);
        argument.visit_values(rows, terms, &mut |values| {
            addends.extend(values.iter().map(|value| match value.parsed() {
                Operand::Number(Number::Short(short)) => {
                    Owned::Inline(Operand::Number(Number::Short(*short)))
                }
                _ => value.number().map_or(Owned::UNBOUND, |it| Owned::new(Operand::Number(it))),
            }));
            Ok(())
        })?;
        Ok(Self(addends))
    }
}

#[derive(Default)]
pub(super) struct Sums {
    groups: Vec<Sum>,
    is_average: bool,
    /// What the totals take that are too long to be held inline.
    heap_bytes: usize,
}

struct Sum {
    /// It is unbound once the group has had an error.
    total: Owned,
    count: u64,
}

impl Default for Sum {
    fn default() -> Self {
        Self { total: Owned::Inline(Operand::integer(0)), count: 0 }
    }
}

impl Sums {
    pub(super) fn averaging() -> Self {
        Self { is_average: true, ..Self::default() }
    }

    pub(super) fn add(&mut self, groups: &[u32], addends: &Addends) -> Result<()> {
        let scratch = Scratch::default();
        for (group, addend) in groups.iter().zip(&addends.0) {
            let Some(sum) = state_of(&mut self.groups, *group) else { continue };
            sum.count += 1;
            if let Owned::Inline(Operand::Number(Number::Short(total))) = &mut sum.total
                && let Owned::Inline(Operand::Number(Number::Short(addend))) = addend
                && let Some(result) = total.checked_add(*addend)
            {
                *total = result;
                continue;
            }
            let total = unless_type_error(sum.plus(addend, &scratch))?.unwrap_or(Owned::UNBOUND);
            self.heap_bytes = self.heap_bytes + total.heap_bytes() - sum.total.heap_bytes();
            sum.total = total;
        }
        Ok(())
    }

    pub(super) fn bytes(&self) -> usize {
        self.groups.capacity() * size_of::<Sum>() + self.heap_bytes
    }

    pub(super) fn finish(self, groups: usize, terms: &Terms, coding: Coding) -> Result<Vec<Cell>> {
        in_batches(self.groups, groups, |sums| {
            let scratch = Scratch::default();
            let mut results = Vec::with_capacity(sums.len());
            for sum in sums {
                results.push(match self.is_average && sum.count > 0 {
                    true => unless_type_error(sum.average(&scratch))?.unwrap_or(Operand::Unbound),
                    false => sum.total.operand(),
                });
            }
            terms.cells(results.into_iter(), coding)
        })
    }
}

impl Sum {
    fn plus(&self, addend: &Owned, scratch: &Scratch) -> Outcome<Owned> {
        let total = self.total.operand().number()?;
        let total = Operator::Add.apply(total, addend.operand().number()?, scratch)?;
        Ok(Owned::new(Operand::Number(total)))
    }

    fn average<'a>(&self, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
        let total = self.total.operand().number()?;
        Operator::Divide.apply(total, Number::integer(self.count), scratch).map(Operand::Number)
    }
}
