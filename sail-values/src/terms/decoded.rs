//! Decoded terms by id.

use super::Cell;
use crate::Value;
use crate::limits::Limit;
use sail_api::{Charge, Gauge, Result};
use std::sync::OnceLock;
use std::sync::atomic::{AtomicU32, Ordering};

const PAGE_BITS: u32 = 11;
const PAGE_LENGTH: usize = 1 << PAGE_BITS;
const ROOT_LENGTH: usize = 1 << (u32::BITS - 2 * PAGE_BITS);

/// For each of some neighbouring ids, the place of its value plus one, or zero.
type Page = [AtomicU32; PAGE_LENGTH];
type Directory = [OnceLock<Box<Page>>; PAGE_LENGTH];

/// A map from ids to values that only grows. Reading takes no lock and hashes nothing.
///
/// It is laid out like a page table: an id's bits choose a directory, a page in that, and an entry
/// in that. Dictionaries number their terms densely, so few pages are ever allocated.
pub(super) struct DecodedTerms {
    root: Box<[OnceLock<Box<Directory>>; ROOT_LENGTH]>,
    values: boxcar::Vec<Value>,
    charge: Charge,
}

/// The places of an id in the root, its directory and its page.
#[inline(always)]
fn path(cell: Cell) -> [usize; 3] {
    // The two lowest bits are the kind. With those on top, the literals lie side by side.
    let key = cell.rotate_right(2) as usize;
    [key >> (2 * PAGE_BITS), (key >> PAGE_BITS) % PAGE_LENGTH, key % PAGE_LENGTH]
}

fn allocate<T: Default, const LENGTH: usize>(charge: &Charge) -> Box<[T; LENGTH]> {
    charge.add(size_of::<[T; LENGTH]>());
    Box::new(std::array::from_fn(|_| T::default()))
}

impl DecodedTerms {
    pub(super) fn new(gauge: &Gauge) -> Self {
        let charge = Charge::new(gauge);
        Self { root: allocate(&charge), values: boxcar::Vec::new(), charge }
    }

    pub(super) fn bytes(&self) -> usize {
        self.charge.get()
    }

    #[inline(always)]
    pub(super) fn get(&self, cell: Cell) -> Option<&Value> {
        let [directory, page, entry] = path(cell);
        let place = self.root[directory].get()?[page].get()?[entry].load(Ordering::Acquire);
        self.values.get(place.checked_sub(1)? as usize)
    }

    /// Adds values under their ids. If two threads add one id, either value serves.
    pub(super) fn extend(&self, values: impl Iterator<Item = Value>) -> Result<()> {
        let mut bytes = 0;
        for value in values {
            let Some(id) = value.id() else { continue };
            let [directory, page, entry] = path(id.to_bits());
            let directory = self.root[directory].get_or_init(|| allocate(&self.charge));
            let page = directory[page].get_or_init(|| allocate(&self.charge));
            bytes += value.bytes();
            let place = self.values.push(value);
            let place = u32::try_from(place + 1).map_err(|_| Limit::ComputedTerms.error())?;
            page[entry].store(place, Ordering::Release);
        }
        self.charge.add(bytes);
        Ok(())
    }
}
