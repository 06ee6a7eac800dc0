//! Runs a view's aggregates and slices on the rows that its rules have gathered.

use crate::executor::{Batch, Execution};
use crate::planner::Planned;
use sail_api::{Dictionary, Holder, Result};
use sail_engine::operators::{Cell, Numbering, Operand, cell, value};
use sail_engine::{Options, Reducer, Rows};
use sail_values::{Coding, Terms};
use std::cmp::Ordering;
use std::sync::Arc;

/// Its result has the partition, the outputs, and a number that tells equal rows apart.
pub(super) struct Operators {
    pub(super) planned: Planned,
    pub(super) options: Arc<Options>,
    /// How many of the first columns are the partition. The operators run once for each value there.
    pub(super) partition: usize,
    /// How many of the first columns are variables. The next is unbound only in a row that stands
    /// for its partition, and is no solution.
    pub(super) inputs: usize,
    pub(super) outputs: usize,
    /// The columns by whose terms the input must be put in order.
    pub(super) sorted_by: Vec<usize>,
    pub(super) groups: Vec<(usize, usize)>,
}

fn first_columns(rows: &Batch, count: usize) -> Batch {
    rows.project(&Vec::from_iter((0..count).map(Operand::Slot)))
}

impl Operators {
    /// The outputs for the solutions of one partition.
    fn run(&self, solutions: Batch, dictionary: &Arc<dyn Dictionary>) -> Result<Batch> {
        let terms = Terms::new(dictionary);
        let solutions = sorted(solutions, &self.sorted_by, &terms)?;
        let execution = Execution::new(
            terms,
            Holder::current(dictionary),
            Arc::clone(&self.options),
            solutions,
        );
        let mut outputs = Batch::new(self.outputs);
        for batch in self.planned.run(&execution) {
            outputs.append(&mut batch?);
        }
        Ok(outputs)
    }
}

impl Reducer for Operators {
    fn reduce(&self, dictionary: &Arc<dyn Dictionary>, rows: &Rows) -> Result<Rows> {
        let cells = rows.cells().iter().copied().map(cell).collect();
        let rows = Batch::from_cells(cells, rows.width(), rows.len());
        let mut partitions = Numbering::new(self.partition);
        let numbers = partitions.number(&first_columns(&rows, self.partition));
        let mut members = vec![Vec::new(); partitions.rows().len()];
        for ((number, marker), place) in
            numbers.iter().zip(rows.column(self.inputs, 0..rows.len())).zip(0..)
        {
            members[*number as usize].extend((marker != 0).then_some(place));
        }
        let solutions = first_columns(&rows, self.inputs);

        let terms = Terms::new(dictionary);
        let mut reduced = Rows::new(self.partition + self.outputs + 1);
        for (key, members) in partitions.rows().iter().zip(members) {
            let outputs = self.run(solutions.select(members.into_iter()), dictionary)?;
            let mut repeats = vec![0; outputs.len()];
            for (row, number) in outputs.iter().zip(Numbering::new(self.outputs).number(&outputs)) {
                let repeat = match repeats[number as usize] {
                    0 => 0,
                    count => terms.integers(&[count], Coding::Id)?[0],
                };
                repeats[number as usize] += 1;
                reduced.push(key.iter().chain(row).copied().chain([repeat]).map(value));
            }
        }
        Ok(reduced)
    }

    fn group_columns(&self) -> Vec<(usize, usize)> {
        self.groups.clone()
    }
}

/// The rows in an order that depends only on their terms in some columns, and not on their ids.
fn sorted(rows: Batch, columns: &[usize], terms: &Terms) -> Result<Batch> {
    if columns.is_empty() {
        return Ok(rows);
    }
    let keys = rows.project(&Vec::from_iter(columns.iter().copied().map(Operand::Slot)));
    let mut distinct = Numbering::new(1);
    let numbers = distinct.number(&Batch::from_cells(keys.cells().to_vec(), 1, keys.cells().len()));
    let ranks = ranks(distinct.rows().cells(), terms)?;
    let ranked = Vec::from_iter(numbers.into_iter().map(|number| ranks[number as usize]));
    let mut order = Vec::from_iter(0..rows.len() as u32);
    order.sort_unstable_by_key(|row| &ranked[*row as usize * columns.len()..][..columns.len()]);
    Ok(rows.select(order.into_iter()))
}

/// The place of each of some distinct cells in the order of `ORDER BY`. Terms of one value go by their text.
fn ranks(cells: &[Cell], terms: &Terms) -> Result<Vec<u32>> {
    let reader = terms.reader();
    let values = reader.values(cells, Coding::Id)?;
    let compare = |a: &usize, b: &usize| match (values[*a], values[*b]) {
        (Some(a), Some(b)) => a.total_cmp(b),
        (a, b) => a.is_some().cmp(&b.is_some()),
    };
    let mut order = Vec::from_iter(0..cells.len());
    order.sort_unstable_by(compare);
    for tied in
        order.chunk_by_mut(|a, b| compare(a, b) == Ordering::Equal).filter(|tied| tied.len() > 1)
    {
        let own =
            terms.resolve(&Vec::from_iter(tied.iter().map(|place| cells[*place])), Coding::Id)?;
        let texts = own.iter().map(|term| term.as_ref().map(ToString::to_string));
        let mut by_text = Vec::from_iter(texts.zip(tied.iter().copied()));
        by_text.sort_unstable();
        tied.iter_mut().zip(by_text).for_each(|(place, (_, own))| *place = own);
    }
    let mut ranks = vec![0; cells.len()];
    order.into_iter().zip(0..).for_each(|(place, rank)| ranks[place] = rank);
    Ok(ranks)
}
