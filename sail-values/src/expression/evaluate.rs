//! Evaluating the nodes that give values.

use super::kernel::or_unbound;
use super::selection::Selection;
use super::tree::Node;
use super::vector::Vector;
use crate::functions::{arithmetic, random};
use crate::number::{Number, Operator};
use crate::value::{Operand, Scratch};
use crate::{Batch, Column, Reader};
use sail_api::Result;
use std::cell::OnceCell;

/// Evaluates nodes on one batch. Each method takes the numbers of the rows that it is asked for,
/// and gives one result for each of those, in order.
pub(super) struct Evaluator<'a> {
    pub(super) batch: Batch<'a>,
    /// `None` while constants are folded, when there are no columns.
    reader: Option<&'a Reader<'a>>,
    scratch: &'a Scratch,
    /// A random number, from which the rows are counted to tell them from all other solutions.
    first_solution: OnceCell<u128>,
}

impl<'a> Evaluator<'a> {
    pub(super) fn new(
        batch: Batch<'a>,
        reader: Option<&'a Reader<'a>>,
        scratch: &'a Scratch,
    ) -> Self {
        Self { batch, reader, scratch, first_solution: OnceCell::new() }
    }

    pub(super) fn values(&self, node: &'a Node, rows: &[u32]) -> Result<Vector<'a>> {
        if rows.is_empty() {
            return Ok(Vec::new().into());
        }
        match node {
            Node::Constant(value) => Ok(Vector::constant(value.operand(), rows.len())),
            Node::Failure(error) => Err(error.clone()),
            Node::Column(column) => self.column(*column, rows),
            Node::Arithmetic(first, steps) => self.arithmetic(first, steps, rows),
            Node::Call(kernel, operands) => {
                (kernel.run)(self.operands(operands, rows)?, rows.len(), self.scratch)
            }
            Node::If(operands) => self.choice(operands, rows),
            Node::Coalesce(operands) => self.coalesce(operands, rows),
            Node::BlankFromLabel(label) => self.labelled_nodes(label, rows),
            Node::Condition(_) => {
                let truths = self.truths(node, rows)?.into_iter();
                let values = truths.map(|truth| truth.map_or(Operand::Unbound, Operand::Boolean));
                Ok(Vec::from_iter(values).into())
            }
        }
    }

    pub(super) fn operands(&self, nodes: &'a [Node], rows: &[u32]) -> Result<Vec<Vector<'a>>> {
        nodes.iter().map(|node| self.values(node, rows)).collect()
    }

    pub(super) fn column(&self, column: Column, rows: &[u32]) -> Result<Vector<'a>> {
        let Some(reader) = self.reader else {
            return Ok(Vector::constant(Operand::Unbound, rows.len()));
        };
        let cells = self.batch.column(column.index, rows);
        let values =
            reader.map(cells, column.coding, |value| value.map_or(Operand::Unbound, Operand::Term));
        Ok(values?.into())
    }

    fn arithmetic(
        &self,
        first: &'a Node,
        steps: &'a [(Operator, Node)],
        rows: &[u32],
    ) -> Result<Vector<'a>> {
        let mut results = self.values(first, rows)?.into_vec();
        for (operator, operand) in steps {
            self.arithmetic_step(&mut results, *operator, &self.values(operand, rows)?)?;
        }
        Ok(results.into())
    }

    fn arithmetic_step(
        &self,
        results: &mut [Operand<'a>],
        operator: Operator,
        operands: &Vector<'a>,
    ) -> Result<()> {
        for (place, left) in results.iter_mut().enumerate() {
            let right = operands.get(place);
            if let Operand::Number(Number::Short(a)) = left.parsed()
                && let Operand::Number(Number::Short(b)) = right.parsed()
                && let Some(result) = operator.on_short(*a, *b)
            {
                *left = Operand::Number(Number::Short(result));
            } else {
                *left = or_unbound(arithmetic::apply(operator, left, right, self.scratch))?;
            }
        }
        Ok(())
    }

    fn choice(&self, [test, then, otherwise]: &'a [Node; 3], rows: &[u32]) -> Result<Vector<'a>> {
        let truths = self.truths(test, rows)?;
        let mut results = vec![Operand::Unbound; rows.len()];
        for (branch, truth) in [(then, true), (otherwise, false)] {
            let mut taken = Selection::all(rows);
            taken.retain(|index, _| truths[index] == Some(truth));
            for (place, value) in taken.places.iter().zip(self.values(branch, &taken.rows)?.iter())
            {
                results[*place as usize] = *value;
            }
        }
        Ok(results.into())
    }

    fn coalesce(&self, operands: &'a [Node], rows: &[u32]) -> Result<Vector<'a>> {
        let mut results = vec![Operand::Unbound; rows.len()];
        let mut unbound = Selection::all(rows);
        for operand in operands {
            let values = self.values(operand, &unbound.rows)?;
            unbound.retain(|index, place| {
                results[place] = *values.get(index);
                !results[place].is_bound()
            });
        }
        Ok(results.into())
    }

    fn labelled_nodes(&self, label: &'a Node, rows: &[u32]) -> Result<Vector<'a>> {
        let first_solution = self.first_solution.get_or_init(rand::random);
        let mut values = self.values(label, rows)?.into_vec();
        for (value, row) in values.iter_mut().zip(rows) {
            let solution = first_solution.wrapping_add(u128::from(*row));
            *value = or_unbound(random::labelled_node(value, solution, self.scratch))?;
        }
        Ok(values.into())
    }
}
