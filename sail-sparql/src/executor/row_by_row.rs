//! Operators that keep, drop or extend each solution by itself.

use super::pipeline::{as_values, cells, once, repeat, retain};
use super::{Batch, Execution, Operator, Stream, in_batches};
use oxrdf::{Term, Triple};
use sail_api::{Result, TermKind};
use sail_engine::operators::{Cell, Operand, value};
use sail_values::{Coding, Column, Expression, Terms};
use std::sync::Arc;

struct RowByRow<F>(F);

impl<F: Fn(Batch, &Terms) -> Result<Batch> + Send + Sync> Operator for RowByRow<F> {
    fn open(self: Arc<Self>, input: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let output = self.0(input, &execution.terms)?;
        execution.count_terms()?;
        once(output)
    }

    fn is_self_contained(&self) -> bool {
        true
    }
}

fn operator(
    apply: impl Fn(Batch, &Terms) -> Result<Batch> + Send + Sync + 'static,
) -> Arc<dyn Operator> {
    Arc::new(RowByRow(apply))
}

/// Joins each solution with a value for one slot, where zero is no value.
fn join_slot(mut batch: Batch, operand: Operand, values: &[Cell]) -> Batch {
    let own = batch.project(&[operand]);
    let own = own.cells();
    if let Operand::Slot(slot) = operand {
        let either = own.iter().zip(values).map(|(own, new)| if *own == 0 { *new } else { *own });
        batch.set_column(slot, either);
    }
    let agrees =
        |place: usize| own[place] == 0 || values[place] == 0 || own[place] == values[place];
    if (0..batch.len()).all(agrees) { batch } else { retain(&batch, agrees) }
}

/// `FILTER`.
pub(crate) fn filter(test: Expression) -> Arc<dyn Operator> {
    operator(move |batch, terms| {
        let passed = test.test(as_values(&batch), terms)?;
        Ok(if passed.len() == batch.len() { batch } else { batch.select(passed.into_iter()) })
    })
}

/// `BIND`. A solution that binds the variable to something else is dropped.
pub(crate) fn bind(expression: Expression, to: Column) -> Arc<dyn Operator> {
    operator(move |batch, terms| {
        let values = expression.evaluate(as_values(&batch), terms, to.coding)?;
        Ok(join_slot(batch, Operand::Slot(to.index), &values))
    })
}

/// Makes `to` the same term as `from`, where that is bound.
pub(crate) fn unify(from: Operand, to: Operand) -> Arc<dyn Operator> {
    operator(move |batch, _| {
        let values = batch.project(&[from]);
        Ok(join_slot(batch, to, values.cells()))
    })
}

/// Overwrites one slot with another.
pub(crate) fn copy(from: usize, to: usize) -> Arc<dyn Operator> {
    operator(move |mut batch, _| {
        batch.set_column(to, cells(&batch, from));
        Ok(batch)
    })
}

/// Keeps the solutions in which two cells differ.
pub(crate) fn differ(a: Operand, b: Operand) -> Arc<dyn Operator> {
    operator(move |batch, _| {
        Ok(retain(&batch, |row| a.get(batch.row(row)) != b.get(batch.row(row))))
    })
}

/// Binds `to` ahead of its pattern, where a later filter will pass only one term for it: that of
/// `from`. If the filter compares `by_value`, that is so only for some terms, such as IRIs and strings.
pub(crate) fn foresee(from: usize, to: usize, by_value: bool) -> Arc<dyn Operator> {
    operator(move |batch, terms| {
        let mut known = cells(&batch, from);
        if by_value {
            let is_resource = |cell: Cell| value(cell).is_some_and(|id| id.kind().is_resource());
            let others =
                Vec::from_iter(known.iter().map(|cell| if is_resource(*cell) { 0 } else { *cell }));
            for (cell, value) in known.iter_mut().zip(terms.reader().values(&others, Coding::Id)?) {
                if value.is_some_and(|value| !value.equals_only_itself()) {
                    *cell = 0;
                }
            }
        }
        // Another term that is bound already may still be equal by value, which the filter decides.
        for (cell, own) in known.iter_mut().zip(cells(&batch, to)) {
            *cell = if own == 0 { *cell } else { 0 };
        }
        Ok(join_slot(batch, Operand::Slot(to), &known))
    })
}

/// Relates a triple term to its subject, predicate and object. Each solution binds the whole or all parts.
pub(crate) fn triple_term(whole: usize, parts: [Operand; 3]) -> Arc<dyn Operator> {
    operator(move |batch, terms| {
        let mut output = Batch::new(batch.width());
        for row in batch.iter() {
            let Some(found) = complete(row[whole], parts.map(|part| part.get(row)), terms)? else {
                continue;
            };
            let mut solution = Batch::from_cells(row.into(), row.len(), 1);
            for (operand, cell) in parts.into_iter().chain([Operand::Slot(whole)]).zip(found) {
                solution = join_slot(solution, operand, &[cell]);
            }
            output.append(&mut solution);
        }
        Ok(output)
    })
}

/// The parts of a triple term and then the whole, from either. `None` if RDF has no such term.
fn complete(whole: Cell, parts: [Cell; 3], terms: &Terms) -> Result<Option<[Cell; 4]>> {
    let cell = |term: Term| terms.cell(term.as_ref(), Coding::Id);
    if let Some(id) = value(whole) {
        if id.kind() != TermKind::Triple {
            return Ok(None);
        }
        let Some(Some(Term::Triple(triple))) = terms.resolve(&[whole], Coding::Id)?.pop() else {
            return Ok(None);
        };
        let Triple { subject, predicate, object } = *triple;
        return Ok(Some([cell(subject.into())?, cell(predicate.into())?, cell(object)?, whole]));
    }
    let Ok([Some(s), Some(p), Some(o)]) = <[_; 3]>::try_from(terms.resolve(&parts, Coding::Id)?)
    else {
        return Ok(None);
    };
    let Ok(triple) = Triple::from_terms(s, p, o) else { return Ok(None) };
    Ok(Some([parts[0], parts[1], parts[2], cell(triple.into())?]))
}

/// Gives the execution's input rows in their order. It has the slot of each of their columns.
pub(crate) struct Input(pub(crate) Vec<Option<usize>>);

impl Operator for Input {
    fn open(self: Arc<Self>, seed: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let execution = Arc::clone(execution);
        Ok(in_batches(execution.input.len(), move |rows| {
            let mut batch = repeat(&seed, rows.len());
            let rows = rows.start as usize..rows.end as usize;
            for (column, slot) in self.0.iter().enumerate() {
                if let Some(slot) = slot {
                    batch.set_column(*slot, execution.input.column(column, rows.clone()));
                }
            }
            batch
        }))
    }
}
