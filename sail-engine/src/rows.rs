use sail_api::TermId;
use std::ops::Range;

/// A term, or `None` for SPARQL's unbound. To the engine that is a value like any other.
pub type Value = Option<TermId>;

/// A [`Value`] as bits, or in a binding the number of a row.
pub type Cell = u32;

/// The cell of a value. Unbound is zero.
#[inline]
pub fn cell(value: Value) -> Cell {
    value.map_or(0, TermId::to_bits)
}

/// The value of a cell.
#[inline]
pub fn value(cell: Cell) -> Value {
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

    /// Adds a copy of a row.
    #[inline]
    pub fn push_slice(&mut self, row: &[T]) {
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

    /// Moves the rows of `other`, which has the same width, to the end.
    pub fn append(&mut self, other: &mut Self) {
        if self.is_empty() {
            return std::mem::swap(self, other);
        }
        self.cells.extend_from_slice(&std::mem::take(&mut other.cells));
        self.len += std::mem::take(&mut other.len);
    }

    /// So many rows, from their cells end to end.
    pub fn from_cells(cells: Vec<T>, width: usize, len: usize) -> Self {
        debug_assert_eq!(cells.len(), width * len);
        Self { cells, width, len }
    }

    /// All cells, end to end.
    #[inline]
    pub fn cells(&self) -> &[T] {
        &self.cells
    }

    /// The cells of some rows in one column.
    #[inline]
    pub fn column(
        &self,
        column: usize,
        rows: Range<usize>,
    ) -> impl ExactSizeIterator<Item = T> + Clone {
        let cells = &self.cells[rows.start * self.width..rows.end * self.width];
        cells.chunks_exact(self.width).map(move |row| row[column])
    }

    /// Overwrites a column.
    #[inline]
    pub fn set_column(&mut self, column: usize, cells: impl IntoIterator<Item = T>) {
        let rows = self.cells.chunks_exact_mut(self.width);
        rows.zip(cells).for_each(|(row, cell)| row[column] = cell);
    }

    /// Copies of the rows at some places.
    #[inline]
    pub fn select(&self, places: impl ExactSizeIterator<Item = u32>) -> Self {
        /// With the width as a constant, a copy is a few instructions and no call.
        fn narrow<T: Copy, const WIDTH: usize>(
            cells: &[T],
            places: impl Iterator<Item = u32>,
        ) -> Vec<T> {
            let rows = cells.as_chunks::<WIDTH>().0;
            Vec::from_iter(places.map(|place| rows[place as usize])).into_flattened()
        }
        let len = places.len();
        let cells = match self.width {
            0 => Vec::new(),
            1 => narrow::<T, 1>(&self.cells, places),
            2 => narrow::<T, 2>(&self.cells, places),
            3 => narrow::<T, 3>(&self.cells, places),
            4 => narrow::<T, 4>(&self.cells, places),
            5 => narrow::<T, 5>(&self.cells, places),
            6 => narrow::<T, 6>(&self.cells, places),
            7 => narrow::<T, 7>(&self.cells, places),
            8 => narrow::<T, 8>(&self.cells, places),
            width => {
                let mut cells = Vec::with_capacity(len * width);
                places.for_each(|place| cells.extend_from_slice(self.row(place as usize)));
                cells
            }
        };
        Self { cells, width: self.width, len }
    }
}

impl Rows<Cell> {
    /// So many rows of unbound cells.
    pub fn unbound(width: usize, len: usize) -> Self {
        Self { cells: vec![0; width * len], width, len }
    }

    /// Gives every row the same cell in a column.
    pub fn fill(&mut self, column: usize, cell: Cell) {
        self.set_column(column, std::iter::repeat(cell));
    }

    /// The values of some operands in each row.
    pub fn project(&self, operands: &[Operand]) -> Self {
        let mut rows = Self::unbound(operands.len(), self.len);
        for (column, operand) in operands.iter().enumerate() {
            match *operand {
                Operand::Slot(slot) => rows.set_column(column, self.column(slot, 0..self.len)),
                Operand::Cell(cell) => rows.fill(column, cell),
            }
        }
        rows
    }
}

/// A cell of the current row, or a constant.
#[derive(Clone, Copy, PartialEq)]
pub enum Operand {
    /// The cell at this place.
    Slot(usize),
    /// A constant.
    Cell(Cell),
}

impl Operand {
    /// Its place in a row, unless it is a constant.
    pub(crate) fn slot(self) -> Option<usize> {
        if let Self::Slot(slot) = self { Some(slot) } else { None }
    }

    /// Its value in a row.
    #[inline]
    pub fn get(self, row: &[Cell]) -> Cell {
        match self {
            Self::Slot(slot) => row[slot],
            Self::Cell(cell) => cell,
        }
    }
}
