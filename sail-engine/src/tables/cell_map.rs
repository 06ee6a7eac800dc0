//! A map from cells to row numbers.

use super::table::NO_ROW;
use crate::rows::Cell;
use hashbrown::HashMap;

/// An array may have this many places for each cell.
const SPARSENESS: usize = 16;

/// Terms that were loaded together have ids close to each other. So the cells of a column mostly
/// fill a good part of some range, and an array over that range is several times faster than
/// hashing. This is such an array where that holds, and a hash map where it does not.
#[derive(Clone)]
pub(crate) struct CellMap {
    layout: Layout,
    /// The number for the unbound cell, which would spoil any range.
    unbound: u32,
}

#[derive(Clone)]
enum Layout {
    /// Place `i` is for the cell `first + (i << shift)`. Ids of one kind are four apart.
    Array { first: Cell, shift: u32, numbers: Vec<u32> },
    /// An array is considered again once there are so many cells.
    Hashed { numbers: HashMap<Cell, u32>, until: usize },
}

/// A cell between two places, or before the first, gets a place far past the end.
#[inline]
fn place(cell: Cell, first: Cell, shift: u32) -> usize {
    cell.wrapping_sub(first).rotate_right(shift) as usize
}

impl CellMap {
    pub(crate) fn new() -> Self {
        Self { layout: Layout::Array { first: 0, shift: 0, numbers: Vec::new() }, unbound: NO_ROW }
    }

    pub(crate) fn bytes(&self) -> usize {
        match &self.layout {
            Layout::Array { numbers, .. } => size_of_val(&numbers[..]),
            Layout::Hashed { numbers, .. } => numbers.allocation_size(),
        }
    }

    /// The number of a cell, or [`NO_ROW`].
    #[inline]
    pub(crate) fn get(&self, cell: Cell) -> u32 {
        let found = match &self.layout {
            Layout::Array { first, shift, numbers } => numbers.get(place(cell, *first, *shift)),
            Layout::Hashed { numbers, .. } => numbers.get(&cell),
        };
        found.copied().unwrap_or(if cell == 0 { self.unbound } else { NO_ROW })
    }

    /// Hands each of some cells to `update`, with its number or [`NO_ROW`]. The map has `len` cells so far.
    #[inline]
    pub(crate) fn update(
        &mut self,
        len: usize,
        cells: impl ExactSizeIterator<Item = Cell> + Clone,
        mut update: impl FnMut(Cell, &mut u32),
    ) {
        self.make_room(len + cells.len(), cells.clone());
        match &mut self.layout {
            Layout::Array { first, shift, numbers } => cells.for_each(|cell| {
                let number = numbers.get_mut(place(cell, *first, *shift));
                update(cell, number.unwrap_or(&mut self.unbound));
            }),
            Layout::Hashed { numbers, .. } => {
                // Rows often come sorted, so the number of the last cell is kept at hand.
                let mut last = 0;
                let mut number = &mut self.unbound;
                for cell in cells {
                    if cell != last {
                        last = cell;
                        number = match cell {
                            0 => &mut self.unbound,
                            _ => numbers.entry(cell).or_insert(NO_ROW),
                        };
                    }
                    update(cell, number);
                }
            }
        }
    }

    /// Chooses a layout that can take some more cells, with which there are at most `total`.
    fn make_room(&mut self, total: usize, cells: impl Iterator<Item = Cell> + Clone) {
        let known: Vec<(Cell, u32)> = match &self.layout {
            Layout::Hashed { until, .. } if total < *until => return,
            Layout::Hashed { numbers, .. } => numbers.iter().map(|(c, n)| (*c, *n)).collect(),
            Layout::Array { first, shift, numbers } => {
                let fits = |cell| (cell == 0) | (place(cell, *first, *shift) < numbers.len());
                if cells.clone().all(fits) {
                    return;
                }
                let entries = numbers.iter().zip(0_u32..).filter(|(number, _)| **number != NO_ROW);
                entries.map(|(number, place)| (first + (place << shift), *number)).collect()
            }
        };
        let mut least = Cell::MAX;
        let mut greatest = 0;
        let mut kinds = 0_u8;
        for cell in known.iter().map(|(cell, _)| *cell).chain(cells).filter(|cell| *cell != 0) {
            least = least.min(cell);
            greatest = greatest.max(cell);
            kinds |= 1 << (cell & 3);
        }
        let shift = if kinds.count_ones() == 1 { 2 } else { 0 };
        let span = greatest.saturating_sub(least) >> shift;
        if span as usize > SPARSENESS * total + 64 {
            let mut numbers = HashMap::with_capacity(total.min(1 << 16));
            numbers.extend(known);
            self.layout = Layout::Hashed { numbers, until: 2 * total };
            return;
        }
        // One that has had to grow gets room to grow further, so that growing costs linear time.
        let slack = if known.is_empty() { 0 } else { span / 2 + 8 };
        let before = slack.min((least - 1) >> shift);
        let after = slack.min((Cell::MAX - greatest) >> shift);
        let first = least - (before << shift);
        let mut numbers = vec![NO_ROW; (before + span + after) as usize + 1];
        known.into_iter().for_each(|(cell, number)| numbers[place(cell, first, shift)] = number);
        self.layout = Layout::Array { first, shift, numbers };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;
    use std::collections::BTreeMap;

    fn cells() -> impl Strategy<Value = Vec<Cell>> {
        let starts = prop_oneof![Just(0), Just(1000), Just(1001), Just(Cell::MAX - 400)];
        let run = (starts, prop_oneof![Just(1), Just(4)], vec(0..100_u32, 0..60));
        run.prop_map(|(start, step, places)| places.iter().map(|n| start + n * step).collect())
    }

    proptest! {
        #![proptest_config(ProptestConfig {
            cases: 2000,
            rng_seed: RngSeed::Fixed(1),
            failure_persistence: None,
            ..ProptestConfig::default()
        })]

        #[test]
        fn agrees_with_a_tree_map(batches in vec(cells(), 0..8), asked in cells()) {
            let mut map = CellMap::new();
            let mut model = BTreeMap::new();
            let mut next = 0;
            for batch in &batches {
                map.update(model.len(), batch.iter().copied(), |cell, number| {
                    next += 1;
                    let before = model.insert(cell, next).unwrap_or(NO_ROW);
                    assert_eq!(std::mem::replace(number, next), before);
                });
                for cell in asked.iter().chain(batches.iter().flatten()) {
                    prop_assert_eq!(map.get(*cell), model.get(cell).copied().unwrap_or(NO_ROW));
                }
            }
        }
    }
}
