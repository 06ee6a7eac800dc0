//! `MIN` and `MAX`.

use super::{in_batches, state_of};
use crate::value::{Operand, Owned};
use crate::{Batch, Cell, Coding, Expression, Reader, Terms};
use sail_api::Result;
use std::cmp::Ordering;

/// The value of each row.
pub(super) struct Candidates(Vec<Candidate>);

#[derive(Clone)]
struct Candidate {
    /// Its [prefix](crate::Value::order_prefix), which settles most comparisons. Zero if unbound.
    prefix: u64,
    term: Held,
}

#[derive(Clone)]
enum Held {
    /// The argument is a variable, so nothing need be copied.
    Cell(Cell, Coding),
    Computed(Owned),
}

impl Candidates {
    pub(super) fn of(argument: &Expression, rows: Batch<'_>, terms: &Terms) -> Result<Self> {
        let column = argument.as_column();
        let mut candidates = Vec::with_capacity(rows.len);
        argument.visit_values(rows, terms, &mut |values| {
            for value in values.iter() {
                let term = match column {
                    Some(column) => {
                        let cell = rows.cells[candidates.len() * rows.width + column.index];
                        Held::Cell(cell, column.coding)
                    }
                    None => Held::Computed(Owned::new(*value)),
                };
                candidates.push(Candidate { prefix: value.order_prefix(), term });
            }
            Ok(())
        })?;
        Ok(Self(candidates))
    }
}

impl Held {
    fn operand<'a>(&'a self, reader: &'a Reader<'_>) -> Result<Operand<'a>> {
        Ok(match self {
            Self::Cell(cell, coding) => {
                reader.value(*cell, *coding)?.map_or(Operand::Unbound, Operand::Term)
            }
            Self::Computed(value) => value.operand(),
        })
    }

    fn heap_bytes(&self) -> usize {
        match self {
            Self::Cell(..) => 0,
            Self::Computed(value) => value.heap_bytes(),
        }
    }

    /// The total order, in which only the same term is equal, so that the order of rows is no matter.
    fn compare(&self, other: &Self, reader: &Reader<'_>) -> Result<Ordering> {
        if matches!((self, other), (Self::Cell(left, _), Self::Cell(right, _)) if left == right) {
            return Ok(Ordering::Equal);
        }
        let left = self.operand(reader)?;
        let right = other.operand(reader)?;
        let n_triples = |operand: Operand<'_>| operand.to_term().map(|term| term.to_string());
        Ok(match left.total_cmp(&right) {
            Ordering::Equal if !left.is_same_term(&right) => n_triples(left).cmp(&n_triples(right)),
            order => order,
        })
    }
}

pub(super) struct Extremes {
    /// The best so far of each group that has had a row. An unbound one is never replaced.
    groups: Vec<Option<Candidate>>,
    /// How a better candidate compares with the best so far.
    better: Ordering,
    heap_bytes: usize,
}

impl Extremes {
    pub(super) fn new(better: Ordering) -> Self {
        Self { groups: Vec::new(), better, heap_bytes: 0 }
    }

    pub(super) fn add(&mut self, groups: &[u32], batch: &Candidates, terms: &Terms) -> Result<()> {
        let reader = terms.reader();
        for (group, candidate) in groups.iter().zip(&batch.0) {
            let Some(best) = state_of(&mut self.groups, *group) else { continue };
            let replaces = match best {
                None => true,
                Some(best) if best.prefix == 0 => false,
                Some(_) if candidate.prefix == 0 => true,
                Some(best) if candidate.prefix == best.prefix => {
                    candidate.term.compare(&best.term, &reader)? == self.better
                }
                Some(best) => candidate.prefix.cmp(&best.prefix) == self.better,
            };
            if replaces {
                let candidate = candidate.clone();
                self.heap_bytes += candidate.term.heap_bytes();
                self.heap_bytes -= best.replace(candidate).map_or(0, |old| old.term.heap_bytes());
            }
        }
        Ok(())
    }

    pub(super) fn bytes(&self) -> usize {
        self.groups.capacity() * size_of::<Option<Candidate>>() + self.heap_bytes
    }

    pub(super) fn finish(self, groups: usize, terms: &Terms, coding: Coding) -> Result<Vec<Cell>> {
        in_batches(self.groups, groups, |bests| {
            let reader = terms.reader();
            // Whatever has left the cache since is read again in one call, not one by one below.
            let ids = bests.iter().flatten().filter_map(|best| match best.term {
                Held::Cell(cell, Coding::Id) => Some(cell),
                _ => None,
            });
            reader.map(ids, Coding::Id, |_| ())?;
            let operands = bests.iter().map(|best| {
                best.as_ref().map_or(Ok(Operand::Unbound), |best| best.term.operand(&reader))
            });
            terms.cells(operands.collect::<Result<Vec<_>>>()?.into_iter(), coding)
        })
    }
}
