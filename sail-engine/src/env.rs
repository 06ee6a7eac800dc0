//! What one computation reads from and counts on.

use crate::options::Options;
use parking_lot::{Mutex, MutexGuard};
use sail_api::{Cancel, Error, ErrorKind, Holder, Result, Snapshot};
use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

/// The snapshot that a computation reads, its limits, and the work that it has done.
pub struct Env<'a> {
    pub(crate) below: &'a dyn Snapshot,
    pub(crate) options: &'a Options,
    /// It holds the ids that the computation reads and makes.
    pub(crate) holder: Holder,
    cancel: Cancel,
    /// In units of about one row through one step of a rule.
    work: AtomicU64,
    limit: u64,
}

impl<'a> Env<'a> {
    /// One under the [`Cancel`] of this thread.
    pub fn new(below: &'a dyn Snapshot, options: &'a Options, holder: Holder) -> Self {
        let cancel = Cancel::current();
        Self { below, options, holder, cancel, work: AtomicU64::new(0), limit: u64::MAX }
    }

    /// Work past `limit` fails with [`ErrorKind::Limit`].
    pub(crate) fn limited(self, limit: u64) -> Self {
        Self { limit, ..self }
    }

    pub(crate) fn work(&self) -> u64 {
        self.work.load(Ordering::Relaxed)
    }

    /// Counts work, and fails if there is to be no more.
    pub(crate) fn spend(&self, work: usize) -> Result<()> {
        if self.work.fetch_add(work as u64, Ordering::Relaxed) > self.limit {
            return Err(Error::new(ErrorKind::Limit, "computing afresh is cheaper"));
        }
        self.cancel.check()
    }
}

/// Takes a lock that may be held for long, unless the work is cancelled first.
pub fn wait_for<T>(lock: &Mutex<T>) -> Result<MutexGuard<'_, T>> {
    loop {
        if let Some(guard) = lock.try_lock_for(Duration::from_millis(20)) {
            return Ok(guard);
        }
        Cancel::checkpoint()?;
    }
}
