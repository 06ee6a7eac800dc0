//! Compiling SPARQL's expressions, and evaluating them on batches of rows.

mod builtins;
mod compile;
mod conditions;
mod environment;
mod evaluate;
mod kernel;
mod patterns;
mod selection;
mod tree;
mod vector;

pub(crate) use environment::CustomFunction;
pub use environment::{Environment, Functions};
pub(crate) use vector::Vector;

use crate::value::Scratch;
use crate::{Batch, Cell, Coding, Column, Terms};
use compile::Compiler;
use evaluate::Evaluator;
use oxrdf::{TermRef, Variable};
use sail_api::{Result, TermId};
use tree::Node;

/// A compiled SPARQL expression.
///
/// It is a tree, and each node is evaluated for all rows of a batch before the next. A variable's
/// node turns its cells into borrowed values, an operator's node runs one tight loop over those of
/// its operands, and only the root's values are turned back into cells. `&&`, `||`, `IN`, `IF` and
/// `COALESCE` hand each operand just the rows that still need it.
pub struct Expression {
    root: Node,
}

impl Expression {
    /// Compiles an expression, which must not have `EXISTS`.
    ///
    /// `column` gives `None` for a variable that is never bound. `constant_id` gives the id of a
    /// constant that is compared by id: an IRI, or any operand of `sameTerm`. That id must stay
    /// valid for as long as the expression is used.
    pub fn compile(
        expression: &spargebra::algebra::Expression,
        column: &dyn Fn(&Variable) -> Option<Column>,
        constant_id: &dyn Fn(TermRef<'_>) -> Result<TermId>,
        environment: &Environment,
    ) -> Result<Self> {
        Ok(Self { root: Compiler { column, constant_id, environment }.node(expression)? })
    }

    /// The rows whose effective boolean value is true, in ascending order.
    pub fn test(&self, rows: Batch<'_>, terms: &Terms) -> Result<Vec<u32>> {
        let mut passed = Vec::new();
        self.in_parts(rows, terms, &mut |evaluator, root, part| {
            let truths = evaluator.truths(root, part)?;
            let mut count = passed.len();
            passed.resize(count + part.len(), 0);
            // Every row is written and only some are counted, so there is no branch to mispredict.
            for (row, truth) in part.iter().zip(truths) {
                passed[count] = *row;
                count += usize::from(truth == Some(true));
            }
            passed.truncate(count);
            Ok(())
        })?;
        Ok(passed)
    }

    /// One cell for each row, which is zero where the expression has an error.
    pub fn evaluate(&self, rows: Batch<'_>, terms: &Terms, coding: Coding) -> Result<Vec<Cell>> {
        if let Some(column) = self.as_column().filter(|column| column.coding == coding) {
            let cell = |row| rows.cells[row * rows.width + column.index];
            return Ok((0..rows.len).map(cell).collect());
        }
        let mut cells = Vec::with_capacity(rows.len);
        self.visit_values(rows, terms, &mut |values| {
            match values.as_constant() {
                Some(value) => {
                    let cell = terms.cells(std::iter::once(*value), coding)?;
                    cells.extend(cell.iter().cycle().take(values.len()));
                }
                None => cells.extend(terms.cells(values.iter().copied(), coding)?),
            }
            Ok(())
        })?;
        Ok(cells)
    }

    /// Its column, if it is just a variable.
    pub(crate) fn as_column(&self) -> Option<Column> {
        match self.root {
            Node::Column(column) => Some(column),
            _ => None,
        }
    }

    /// Visits the values of all rows in order, usually in one call.
    pub(crate) fn visit_values(
        &self,
        rows: Batch<'_>,
        terms: &Terms,
        visit: &mut dyn FnMut(Vector<'_>) -> Result<()>,
    ) -> Result<()> {
        self.in_parts(rows, terms, &mut |evaluator, root, part| {
            visit(evaluator.values(root, part)?)
        })
    }

    /// Runs `work` on all rows at once or, if they compute too much text for that, on fewer at a time.
    fn in_parts(&self, batch: Batch<'_>, terms: &Terms, work: &mut Work<'_>) -> Result<()> {
        let reader = terms.reader();
        let rows = Vec::from_iter(0..batch.len as u32);
        let mut rest = rows.as_slice();
        let mut part_length = rows.len();
        while !rest.is_empty() {
            let (part, later) = rest.split_at(part_length.min(rest.len()));
            let scratch = Scratch::default();
            match work(&Evaluator::new(batch, Some(&reader), &scratch), &self.root, part) {
                Ok(()) => rest = later,
                Err(_) if scratch.is_full() && part.len() > 1 => part_length = part.len() / 2,
                Err(error) => return Err(error),
            }
        }
        Ok(())
    }
}

/// Evaluates a root for some rows.
type Work<'w> = dyn for<'a> FnMut(&Evaluator<'a>, &'a Node, &[u32]) -> Result<()> + 'w;
