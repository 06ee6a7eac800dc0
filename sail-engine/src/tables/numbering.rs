//! Numbers distinct rows.

use super::cell_map::CellMap;
use super::index::RowSet;
use super::table::NO_ROW;
use crate::rows::{Cell, Rows};

/// Gives each distinct row a number, counting from zero in the order in which they first come.
/// Grouping and `DISTINCT` are made of this.
pub struct Numbering {
    rows: Rows<Cell>,
    numbers: Numbers,
}

enum Numbers {
    OneColumn(CellMap),
    Several(RowSet),
}

impl Numbering {
    /// For rows of a width.
    pub fn new(width: usize) -> Self {
        let rows = Rows::new(width);
        let numbers = match width {
            1 => Numbers::OneColumn(CellMap::new()),
            _ => Numbers::Several(RowSet::of(&rows, 0)),
        };
        Self { rows, numbers }
    }

    /// The distinct rows so far, in the order of their numbers.
    pub fn rows(&self) -> &Rows<Cell> {
        &self.rows
    }

    /// About how much memory it holds beside its rows.
    pub fn index_bytes(&self) -> usize {
        match &self.numbers {
            Numbers::OneColumn(numbers) => numbers.bytes(),
            Numbers::Several(_) => 8 * self.rows.len(),
        }
    }

    /// The number of each of some rows.
    pub fn number(&mut self, batch: &Rows<Cell>) -> Vec<u32> {
        let Self { rows, numbers } = self;
        match numbers {
            Numbers::Several(numbers) => {
                batch.iter().map(|row| numbers.insert(rows, row)).collect()
            }
            Numbers::OneColumn(numbers) => {
                let mut found = Vec::with_capacity(batch.len());
                numbers.update(rows.len(), batch.cells().iter().copied(), |cell, number| {
                    if *number == NO_ROW {
                        *number = rows.len() as u32;
                        rows.push_slice(&[cell]);
                    }
                    found.push(*number);
                });
                found
            }
        }
    }

    /// The places of those of some rows that come for the first time.
    pub fn admit(&mut self, batch: &Rows<Cell>) -> Vec<u32> {
        let first = self.rows.len();
        let numbers = self.number(batch);
        let mut places = Vec::with_capacity(self.rows.len() - first);
        for (number, place) in numbers.into_iter().zip(0..) {
            if number as usize == first + places.len() {
                places.push(place);
            }
        }
        places
    }
}
