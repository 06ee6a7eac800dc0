//! Narrowing a batch to the rows that still need an operand.

/// Some of the rows that a node was asked for, each with its place in that node's result.
#[derive(Clone)]
pub(super) struct Selection {
    pub(super) rows: Vec<u32>,
    pub(super) places: Vec<u32>,
}

impl Selection {
    pub(super) fn all(rows: &[u32]) -> Self {
        Self { rows: rows.to_vec(), places: (0..rows.len() as u32).collect() }
    }

    /// Keeps the rows for which `keep` is true. It gets a row's index here, and its place.
    #[inline]
    pub(super) fn retain(&mut self, mut keep: impl FnMut(usize, usize) -> bool) {
        let mut count = 0;
        // Every row is written and only some are counted, so there is no branch to mispredict.
        for index in 0..self.rows.len() {
            let place = self.places[index];
            self.rows[count] = self.rows[index];
            self.places[count] = place;
            count += usize::from(keep(index, place as usize));
        }
        self.rows.truncate(count);
        self.places.truncate(count);
    }
}
