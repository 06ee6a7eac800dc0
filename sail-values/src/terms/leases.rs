//! The ids that an evaluation has leased.

use hashbrown::HashSet;
use parking_lot::Mutex;
use sail_api::{Charge, Dictionary, Gauge, Result, TermId};
use std::sync::Arc;

/// About what a lease takes beside its term's encoding, here and in the dictionary.
const LEASE_BYTES: usize = 64;

/// Holds one lease on each of some ids, until it is dropped.
pub(super) struct Leases {
    dictionary: Arc<dyn Dictionary>,
    held: Mutex<HashSet<TermId>>,
    charge: Charge,
}

impl Leases {
    pub(super) fn new(dictionary: &Arc<dyn Dictionary>, gauge: &Gauge) -> Self {
        let dictionary = Arc::clone(dictionary);
        Self { dictionary, held: Mutex::default(), charge: Charge::new(gauge) }
    }

    /// The ids of some encoded terms.
    pub(super) fn lease(&self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        let ids = self.dictionary.lease_encoded(encodings)?;
        let lasting = self.dictionary.lasting(&ids);
        // Leases that are not needed end at once, so that memory grows only with distinct terms.
        let mut needless = Vec::new();
        let mut bytes = 0;
        let mut held = self.held.lock();
        for ((id, lasts), encoding) in ids.iter().zip(lasting).zip(encodings) {
            if !lasts && held.insert(*id) {
                bytes += LEASE_BYTES + encoding.len();
            } else {
                needless.push(*id);
            }
        }
        drop(held);
        self.charge.add(bytes);
        if !needless.is_empty() {
            self.dictionary.release(&needless);
        }
        Ok(ids)
    }

    /// Makes those of the ids that it holds last.
    pub(super) fn keep(&self, ids: impl Iterator<Item = TermId>) {
        if self.charge.get() == 0 {
            return;
        }
        let held = self.held.lock();
        let leased = Vec::from_iter(ids.filter(|id| held.contains(id)));
        drop(held);
        leased.into_iter().for_each(|id| self.dictionary.keep(id));
    }
}

impl Drop for Leases {
    fn drop(&mut self) {
        let ids = Vec::from_iter(self.held.get_mut().drain());
        if !ids.is_empty() {
            self.dictionary.release(&ids);
        }
    }
}
