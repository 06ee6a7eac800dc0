//! The rows of a goal, with hash indexes that are built when first asked for.

use crate::{Rows, Value};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;
use parking_lot::Mutex;
use sail_api::{Error, ErrorKind, Result, TermId};
use std::ops::Range;
use std::sync::Arc;

/// A [`Value`] as bits, or in a binding the number of a row.
pub(crate) type Cell = u32;

/// The number of no row.
pub(crate) const NO_ROW: u32 = u32::MAX;

#[inline]
pub(crate) fn cell(value: Value) -> Cell {
    value.map_or(0, TermId::to_bits)
}

#[inline]
pub(crate) fn value(cell: Cell) -> Value {
    TermId::from_bits(cell)
}

#[inline]
fn hash(cells: impl Iterator<Item = Cell>) -> u64 {
    cells.fold(0x243F_6A88_85A3_08D3, |state, cell| {
        let product = u128::from(state ^ u64::from(cell)) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    })
}

/// Cell by cell: for rows this short, a call to `memcmp` costs more than it saves.
#[inline]
fn same(a: &[Cell], b: &[Cell]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

/// Rows without duplicates. The true ones come first, then the undefined ones.
///
/// Rows are only ever added at the end, so a range of row numbers names an earlier state.
pub(crate) struct Table {
    rows: Rows<Cell>,
    undefined: usize,
    indexes: Mutex<Vec<Arc<Index>>>,
}

impl Table {
    pub(crate) fn new(rows: Rows<Cell>) -> Self {
        Self { rows, undefined: 0, indexes: Mutex::default() }
    }

    pub(crate) fn with_undefined(mut rows: Rows<Cell>, mut undefined: Rows<Cell>) -> Self {
        let count = undefined.len();
        rows.append(&mut undefined);
        Self { undefined: count, ..Self::new(rows) }
    }

    #[inline]
    pub(crate) fn rows(&self) -> &Rows<Cell> {
        &self.rows
    }

    pub(crate) fn true_rows(&self) -> Range<usize> {
        0..self.rows.len() - self.undefined
    }

    pub(crate) fn undefined_rows(&self) -> Range<usize> {
        self.rows.len() - self.undefined..self.rows.len()
    }

    /// The index on some columns, covering all rows so far.
    pub(crate) fn index(&self, columns: &[usize]) -> Arc<Index> {
        let mut indexes = self.indexes.lock();
        let place = indexes.iter().position(|index| *index.columns == *columns);
        let place = place.unwrap_or_else(|| {
            let (newest, older) = Default::default();
            indexes.push(Arc::new(Index { columns: columns.into(), newest, older }));
            indexes.len() - 1
        });
        if indexes[place].older.len() < self.rows.len() {
            Arc::make_mut(&mut indexes[place]).catch_up(&self.rows);
        }
        Arc::clone(&indexes[place])
    }

    /// The index on all columns.
    pub(crate) fn full_index(&self) -> Arc<Index> {
        self.index(&Vec::from_iter(0..self.rows.width()))
    }

    /// How many rows have each key on average, if the index on these columns is built.
    pub(crate) fn fan_out(&self, columns: &[usize]) -> Option<f64> {
        let indexes = self.indexes.lock();
        let index = indexes.iter().find(|index| *index.columns == *columns)?;
        Some(index.older.len() as f64 / index.newest.len().max(1) as f64)
    }
}

/// Chains the rows that agree on some columns, from the newest to the oldest.
#[derive(Clone)]
pub(crate) struct Index {
    columns: Box<[usize]>,
    newest: HashTable<u32>,
    older: Vec<u32>,
}

impl Index {
    fn catch_up(&mut self, rows: &Rows<Cell>) {
        let key = |row: u32| self.columns.iter().map(move |c| rows.row(row as usize)[*c]);
        let rehash = |other: &u32| hash(key(*other));
        if self.columns.len() == rows.width() {
            self.newest.reserve(rows.len() - self.older.len(), rehash);
        }
        for row in self.older.len() as u32..rows.len() as u32 {
            match self.newest.entry(hash(key(row)), |other| key(*other).eq(key(row)), rehash) {
                Entry::Occupied(mut newest) => {
                    self.older.push(std::mem::replace(newest.get_mut(), row));
                }
                Entry::Vacant(place) => {
                    place.insert(row);
                    self.older.push(NO_ROW);
                }
            }
        }
    }

    /// The newest row that has `key`, or [`NO_ROW`].
    #[inline]
    pub(crate) fn find(&self, rows: &Rows<Cell>, key: &[Cell]) -> u32 {
        let has_key = |row: &u32| {
            let row = rows.row(*row as usize);
            self.columns.iter().zip(key).all(|(column, cell)| row[*column] == *cell)
        };
        self.newest.find(hash(key.iter().copied()), has_key).copied().unwrap_or(NO_ROW)
    }

    /// The next older row with the same key, or [`NO_ROW`].
    #[inline]
    pub(crate) fn older(&self, row: u32) -> u32 {
        self.older[row as usize]
    }
}

/// The rows that a round of evaluation adds to a table, which readers do not see until it ends.
pub(crate) struct Growth {
    /// The numbers of all rows, in the table or fresh.
    seen: HashTable<u32>,
    fresh: Rows<Cell>,
}

impl Growth {
    pub(crate) fn new(width: usize) -> Self {
        Self { seen: HashTable::new(), fresh: Rows::new(width) }
    }

    /// Adds a row unless it is there, and tells whether it was new.
    #[inline]
    pub(crate) fn add(&mut self, table: &Table, row: &[Cell]) -> Result<bool> {
        let (old, fresh) = (&table.rows, &self.fresh);
        let get = |number: &u32| match (*number as usize).checked_sub(old.len()) {
            Some(number) => fresh.row(number),
            None => old.row(*number as usize),
        };
        let rehash = |number: &u32| hash(get(number).iter().copied());
        let entry = self.seen.entry(hash(row.iter().copied()), |n| same(get(n), row), rehash);
        let Entry::Vacant(place) = entry else { return Ok(false) };
        let number = u32::try_from(old.len() + fresh.len()).ok().filter(|n| *n != NO_ROW);
        place.insert(number.ok_or_else(too_many_rows)?);
        self.fresh.push(row.iter().copied());
        Ok(true)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.fresh.is_empty()
    }

    /// Ends the round.
    pub(crate) fn publish(&mut self, table: &mut Table) {
        table.rows.append(&mut self.fresh);
    }
}

pub(crate) fn too_many_rows() -> Error {
    Error::new(ErrorKind::Limit, format!("a view or rule derives more than {NO_ROW} rows"))
}
