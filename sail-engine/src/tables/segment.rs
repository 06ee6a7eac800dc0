//! A run of a table's rows, with indexes that are built when first asked for.

use super::index::{Index, RowSet};
use crate::rows::{Cell, Rows, value};
use parking_lot::Mutex;
use sail_api::{Charge, Gauge, Holder, Snapshot, TermId};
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
    /// How many rows have been looked through for leased ids, and what holds those.
    held: Mutex<(usize, Option<Holder>)>,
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
            held: Default::default(),
            charge: Charge::new(gauge),
        };
        segment.recharge(&[]);
        segment
    }

    #[inline]
    pub(crate) fn end(&self) -> u32 {
        self.first + self.rows.len() as u32
    }

    /// Holds the leased ids of its rows for as long as it lives.
    pub(crate) fn hold_terms(&self, below: &dyn Snapshot) {
        let (seen, holder) = &mut *self.held.lock();
        let first = std::mem::replace(seen, self.rows.len()) * self.rows.width();
        let cells = &self.rows.cells()[first..];
        // The greatest ids are the leased ones, and most tables have none.
        let greatest = cells.iter().fold(0, |greatest, cell| *cell.max(&greatest));
        if value(greatest).is_some_and(TermId::may_be_leased) {
            let holder = holder.get_or_insert_with(|| Holder::for_reading(below));
            holder.hold(cells.iter().copied().filter_map(value));
        }
    }

    pub(crate) fn holds_terms(&self) -> bool {
        self.held.lock().1.is_some()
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

    /// Adds rows that are all new. It must not [have a set](Self::has_set).
    pub(crate) fn append(&mut self, rows: &Rows<Cell>) {
        self.rows.append(&mut rows.clone());
        self.recharge(&self.indexes.lock());
    }

    /// The index on some columns, covering all rows so far. It counts rows from this segment's first.
    pub(crate) fn index(&self, columns: &[usize]) -> Arc<Index> {
        self.updated_index(columns, false)
    }

    /// The same, which also knows how many rows have each key.
    pub(crate) fn measured_index(&self, columns: &[usize]) -> Arc<Index> {
        self.updated_index(columns, true)
    }

    fn updated_index(&self, columns: &[usize], measures: bool) -> Arc<Index> {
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
        if measures && !indexes[place].is_measured() {
            Arc::make_mut(&mut indexes[place]).measure();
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
