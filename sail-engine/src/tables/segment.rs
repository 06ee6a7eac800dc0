//! A run of a table's rows, with indexes that are built when first asked for.

use super::index::{Index, RowSet};
use crate::rows::{Cell, Rows};
use parking_lot::Mutex;
use sail_api::{Charge, Gauge};
use std::sync::{Arc, OnceLock};

/// About what a [`RowSet`] takes for each row.
const SET_BYTES: usize = 8;

pub(crate) struct Segment {
    /// The table's number for the first row.
    pub(crate) first: u32,
    pub(crate) rows: Rows<Cell>,
    /// From which of the table's rows on each stamp holds. See [`super::Table::age`].
    pub(crate) stamps: Vec<(u32, u64)>,
    set: OnceLock<RowSet>,
    indexes: Mutex<Vec<Arc<Index>>>,
    pub(crate) charge: Charge,
}

impl Segment {
    pub(crate) fn new(first: u32, rows: Rows<Cell>, gauge: &Gauge) -> Self {
        let segment = Self {
            first,
            rows,
            stamps: Default::default(),
            set: Default::default(),
            indexes: Default::default(),
            charge: Charge::new(gauge),
        };
        segment.recharge(&[]);
        segment
    }

    #[inline]
    pub(crate) fn end(&self) -> u32 {
        self.first + self.rows.len() as u32
    }

    fn recharge(&self, indexes: &[Arc<Index>]) {
        let row = self.rows.width() * size_of::<Cell>() + SET_BYTES;
        self.charge
            .set(self.rows.len() * row + indexes.iter().map(|index| index.bytes()).sum::<usize>());
    }

    /// The table's number for the newest copy of a row here.
    #[inline]
    pub(crate) fn find(&self, row: &[Cell]) -> Option<u32> {
        Some(self.first + self.set().find(&self.rows, row)?)
    }

    /// The same for each of many rows, and faster.
    pub(crate) fn find_all(&self, rows: &Rows<Cell>) -> impl Iterator<Item = Option<u32>> {
        self.set().find_all(&self.rows, rows).into_iter().map(|number| Some(self.first + number?))
    }

    /// Whether rows can be found by all of their cells without building anything.
    pub(crate) fn has_set(&self) -> bool {
        self.set.get().is_some()
    }

    #[inline]
    fn set(&self) -> &RowSet {
        self.set.get_or_init(|| RowSet::of(&self.rows, self.rows.len()))
    }

    /// Adds those of some rows that it lacks.
    pub(crate) fn extend<'r>(&mut self, rows: impl Iterator<Item = &'r [Cell]>) {
        let mut set = self.set.take().unwrap_or_else(|| RowSet::of(&self.rows, self.rows.len()));
        rows.for_each(|row| _ = set.insert(&mut self.rows, row));
        self.set = set.into();
        self.recharge(&self.indexes.lock());
    }

    /// The index on some columns, covering all rows so far. It counts rows from this segment's first.
    pub(crate) fn index(&self, columns: &[usize]) -> Arc<Index> {
        let mut indexes = self.indexes.lock();
        let place =
            indexes.iter().position(|index| *index.columns == *columns).unwrap_or_else(|| {
                indexes.push(Arc::new(Index::new(columns)));
                indexes.len() - 1
            });
        if indexes[place].len() < self.rows.len() {
            Arc::make_mut(&mut indexes[place]).catch_up(&self.rows);
            self.recharge(&indexes);
        }
        Arc::clone(&indexes[place])
    }

    /// How many different keys the rows have in some columns, if the index on those is built.
    pub(crate) fn keys(&self, columns: &[usize]) -> Option<usize> {
        let indexes = self.indexes.lock();
        let index = indexes.iter().find(|index| *index.columns == *columns)?;
        Some(index.keys() * self.rows.len() / index.len().max(1))
    }
}
