//! The terms that an evaluation has computed and given no id.

use super::{Cell, no_such_term};
use crate::Value;
use crate::limits::Limit;
use hashbrown::{DefaultHashBuilder, HashTable};
use parking_lot::Mutex;
use sail_api::{Charge, Gauge, Result};
use std::hash::BuildHasher;

/// The table behind [`Coding::Computed`](super::Coding::Computed). It holds each term once, and a
/// term's cell is its place plus one. Reading takes no lock.
pub(super) struct ComputedTerms {
    values: boxcar::Vec<Value>,
    /// The hash of each term's encoding, and its cell.
    cells: Mutex<HashTable<(u64, Cell)>>,
    hasher: DefaultHashBuilder,
    charge: Charge,
}

impl ComputedTerms {
    pub(super) fn new(gauge: &Gauge) -> Self {
        Self {
            values: boxcar::Vec::new(),
            cells: Mutex::default(),
            hasher: DefaultHashBuilder::default(),
            charge: Charge::new(gauge),
        }
    }

    #[inline]
    pub(super) fn get(&self, cell: Cell) -> Option<&Value> {
        self.values.get(cell.checked_sub(1)? as usize)
    }

    /// The cells of some encoded terms, which are added if they are new.
    pub(super) fn cells(&self, encodings: &[&[u8]]) -> Result<Vec<Cell>> {
        let mut found = Vec::with_capacity(encodings.len());
        let mut buffer = Vec::new();
        let mut added_bytes = 0;
        let mut cells = self.cells.lock();
        for encoding in encodings {
            let hash = self.hasher.hash_one(encoding);
            let is_same = |(_, cell): &(u64, Cell)| {
                buffer.clear();
                self.get(*cell).inspect(|value| value.encode(&mut buffer));
                buffer == *encoding
            };
            if let Some((_, cell)) = cells.find(hash, is_same) {
                found.push(*cell);
                continue;
            }
            let value = Value::decode(encoding, None).ok_or_else(no_such_term)?;
            // A hash table is about half full.
            added_bytes += value.bytes() + 2 * size_of::<(u64, Cell)>();
            let place = self.values.push(value);
            let cell = Cell::try_from(place + 1).map_err(|_| Limit::ComputedTerms.error())?;
            cells.insert_unique(hash, (hash, cell), |(hash, _)| *hash);
            found.push(cell);
        }
        self.charge.add(added_bytes);
        Ok(found)
    }
}
