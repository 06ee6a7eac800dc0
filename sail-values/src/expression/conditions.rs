//! Evaluating the nodes that give true, false or an error.

use super::evaluate::Evaluator;
use super::kernel::truths;
use super::selection::Selection;
use super::tree::{Condition, Node};
use super::vector::Truth;
use crate::functions::comparison::equals;
use crate::value::Operand;
use crate::{Cell, Coding, Column};
use sail_api::{Result, TermId};

/// Up to so many ids are quicker to scan than to search.
const SHORT_LIST: usize = 16;

impl<'a> Evaluator<'a> {
    /// The effective boolean values of a node.
    pub(super) fn truths(&self, node: &'a Node, rows: &[u32]) -> Result<Vec<Truth>> {
        match node {
            Node::Condition(condition) if !rows.is_empty() => self.condition(condition, rows),
            _ => Ok(self.values(node, rows)?.iter().map(Operand::truth).collect()),
        }
    }

    fn condition(&self, condition: &'a Condition, rows: &[u32]) -> Result<Vec<Truth>> {
        match condition {
            Condition::Call(predicate, operands) => {
                (predicate.run)(&self.operands(operands, rows)?, rows.len())
            }
            Condition::Not(operand) => {
                Ok(self.truths(operand, rows)?.into_iter().map(|it| it.map(|it| !it)).collect())
            }
            Condition::And(operands) => {
                connective(false, operands, rows, |operand, open| self.truths(operand, &open.rows))
            }
            Condition::Or(operands) => {
                connective(true, operands, rows, |operand, open| self.truths(operand, &open.rows))
            }
            Condition::In(operand, list) => self.membership(operand, list, rows),
            Condition::Bound(index) => {
                Ok(self.batch.column(*index, rows).map(|cell| Some(cell != 0)).collect())
            }
            Condition::HasKind(index, kind) => {
                let ids = self.batch.column(*index, rows).map(TermId::from_bits);
                Ok(ids.map(|id| Some(id?.kind() == *kind)).collect())
            }
            Condition::IsAmong(index, ids) => {
                let cells = self.batch.column(*index, rows);
                Ok(cells.map(|cell| (cell != 0).then(|| is_among(cell, ids))).collect())
            }
            Condition::SameCell(indexes) => Ok(self.same_cells(*indexes, rows)),
            Condition::EqualIds(indexes) => self.equal_ids(*indexes, rows),
        }
    }

    /// `IN` is `||` over `=` with each member.
    fn membership(&self, operand: &'a Node, list: &'a [Node], rows: &[u32]) -> Result<Vec<Truth>> {
        let values = self.values(operand, rows)?;
        connective(true, list, rows, |member, open| {
            let members = self.values(member, &open.rows)?;
            let value = |index: usize| values.get(open.places[index] as usize);
            truths(open.rows.len(), |index| equals(value(index), members.get(index)))
        })
    }

    fn same_cells(&self, [left, right]: [usize; 2], rows: &[u32]) -> Vec<Truth> {
        let pairs = self.batch.column(left, rows).zip(self.batch.column(right, rows));
        pairs.map(|(left, right)| (left != 0 && right != 0).then_some(left == right)).collect()
    }

    fn equal_ids(&self, indexes: [usize; 2], rows: &[u32]) -> Result<Vec<Truth>> {
        let mut results = self.same_cells(indexes, rows);
        let mut by_value = Selection::all(rows);
        by_value.retain(|index, _| {
            let row = &self.batch.cells[rows[index] as usize * self.batch.width..];
            let has_value =
                |cell| TermId::from_bits(cell).is_some_and(|id| !id.kind().is_resource());
            indexes.iter().all(|index| has_value(row[*index]))
        });
        let column = |index| self.column(Column { index, coding: Coding::Id }, &by_value.rows);
        let left = column(indexes[0])?;
        let right = column(indexes[1])?;
        let equal = truths(left.len(), |index| equals(left.get(index), right.get(index)))?;
        for (place, truth) in by_value.places.iter().zip(equal) {
            results[*place as usize] = truth;
        }
        Ok(results)
    }
}

#[inline]
fn is_among(cell: Cell, sorted: &[Cell]) -> bool {
    if sorted.len() <= SHORT_LIST {
        sorted.contains(&cell)
    } else {
        sorted.binary_search(&cell).is_ok()
    }
}

/// `||` if `decisive` is true, and `&&` if it is false. An operand that has that value decides a
/// row, even after an error, and the later operands are not evaluated for it.
fn connective<'a>(
    decisive: bool,
    operands: &'a [Node],
    rows: &[u32],
    truths_of: impl Fn(&'a Node, &Selection) -> Result<Vec<Truth>>,
) -> Result<Vec<Truth>> {
    let mut results = vec![Some(!decisive); rows.len()];
    let mut open = Selection::all(rows);
    for operand in operands {
        if open.rows.is_empty() {
            break;
        }
        let truths = truths_of(operand, &open)?;
        open.retain(|index, place| {
            let truth = truths[index];
            let is_neutral = truth == Some(!decisive);
            results[place] = std::hint::select_unpredictable(is_neutral, results[place], truth);
            truth != Some(decisive)
        });
    }
    Ok(results)
}
