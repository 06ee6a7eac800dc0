use sail_api::TermId;

/// A term, or `None` for SPARQL's unbound. To the engine that is a value like any other.
pub type Value = Option<TermId>;

/// A [`Value`] as bits, or in a binding the number of a row.
pub(crate) type Cell = u32;

#[inline]
pub(crate) fn cell(value: Value) -> Cell {
    value.map_or(0, TermId::to_bits)
}

#[inline]
pub(crate) fn value(cell: Cell) -> Value {
    TermId::from_bits(cell)
}

/// Rows of equal width, stored end to end. The width may be zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Rows<T = Value> {
    cells: Vec<T>,
    width: usize,
    len: usize,
}

impl<T: Copy> Rows<T> {
    /// No rows.
    pub fn new(width: usize) -> Self {
        Self { cells: Vec::new(), width, len: 0 }
    }

    /// How many cells a row has.
    #[inline]
    pub fn width(&self) -> usize {
        self.width
    }

    /// How many rows there are.
    #[inline]
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there are no rows.
    #[inline]
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The row at `index`, which must be less than [`len`](Self::len).
    #[inline]
    pub fn row(&self, index: usize) -> &[T] {
        &self.cells[index * self.width..][..self.width]
    }

    /// The rows in order.
    #[inline]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = &[T]> {
        (0..self.len).map(|index| self.row(index))
    }

    /// Adds a row, which must have [`width`](Self::width) cells, and returns it.
    #[inline]
    pub fn push(&mut self, row: impl IntoIterator<Item = T>) -> &mut [T] {
        let start = self.cells.len();
        self.cells.extend(row);
        debug_assert_eq!(self.cells.len() - start, self.width);
        self.len += 1;
        &mut self.cells[start..]
    }

    #[inline]
    pub(crate) fn push_slice(&mut self, row: &[T]) {
        // For rows this short, a call to `memcpy` costs more than it saves.
        match *row {
            [a] => self.cells.push(a),
            [a, b] => self.cells.extend_from_slice(&[a, b]),
            [a, b, c] => self.cells.extend_from_slice(&[a, b, c]),
            [a, b, c, d] => self.cells.extend_from_slice(&[a, b, c, d]),
            _ => self.cells.extend_from_slice(row),
        }
        self.len += 1;
    }

    /// Adds a copy of a row, and returns it.
    #[inline]
    pub(crate) fn push_copy(&mut self, row: &[T]) -> &mut [T] {
        let start = self.cells.len();
        self.push_slice(row);
        &mut self.cells[start..]
    }

    /// Moves the rows of `other`, which has the same width, to the end.
    pub(crate) fn append(&mut self, other: &mut Self) {
        if self.is_empty() {
            return std::mem::swap(self, other);
        }
        self.cells.extend_from_slice(&std::mem::take(&mut other.cells));
        self.len += std::mem::take(&mut other.len);
    }

    pub(crate) fn clear(&mut self) {
        self.cells.clear();
        self.len = 0;
    }
}
