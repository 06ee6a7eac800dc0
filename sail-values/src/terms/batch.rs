//! Rows of cells.

/// Stands for a term, as its column's [`Coding`] says. Zero is unbound.
pub type Cell = u32;

/// How the cells of a column stand for terms. Under either, cells are equal exactly for equal terms.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Coding {
    /// A cell is the [bits](sail_api::TermId::to_bits) of an id.
    Id,
    /// A cell is a place in the table of one [`Terms`](crate::Terms). The dictionary is not asked.
    Computed,
}

/// Where a variable is in a row.
#[derive(Clone, Copy, Debug)]
pub struct Column {
    /// The place of its cell.
    pub index: usize,
    /// How its cells stand for terms.
    pub coding: Coding,
}

/// Some rows.
#[derive(Clone, Copy, Debug)]
pub struct Batch<'a> {
    /// The cells, one row after another.
    pub cells: &'a [Cell],
    /// How many cells a row has. It may be zero.
    pub width: usize,
    /// How many rows there are.
    pub len: usize,
}

impl Batch<'_> {
    /// The cells of some rows in one column.
    #[inline]
    pub(crate) fn column(
        self,
        index: usize,
        rows: &[u32],
    ) -> impl ExactSizeIterator<Item = Cell> + Clone {
        rows.iter().map(move |row| self.cells[*row as usize * self.width + index])
    }
}
