//! What a transaction reads before it has the turn to write.
//!
//! It reads one snapshot. If it never writes, that is its place among the commits. If it does, its
//! place is that of its commit, so its reads must still hold once it has the turn.

use super::journal::stores_the_same;
use crate::call::Call;
use crate::reply::{Outcome, Reply};
use sail_api::{Cancel, Snapshot};
use sail_sparql::Repository;
use std::sync::Arc;

/// How many bytes of requests a transaction keeps. Past that, it counts as having read everything.
const MAX_KEPT: usize = 1 << 20;

/// Answers a request from a snapshot.
pub(super) type Read = fn(&Call, &mut Reply, &Repository, Arc<dyn Snapshot>) -> Outcome;

#[derive(Default)]
pub(super) struct Reads {
    /// The latest one at the first read.
    snapshot: Option<Arc<dyn Snapshot>>,
    /// Each with the hash of its answer.
    kept: Vec<(Call, Read, [u8; 32])>,
    size: usize,
}

impl Reads {
    pub(super) fn run(
        &mut self,
        read: Read,
        call: &Call,
        reply: &mut Reply,
        repository: &Repository,
    ) -> Outcome {
        let snapshot = self.snapshot.clone().map_or_else(|| repository.sail().snapshot(), Ok)?;
        self.snapshot = Some(Arc::clone(&snapshot));
        let (outcome, hash) = reply.hashing(|reply| read(call, reply, repository, snapshot));
        self.size += call.size();
        if self.size <= MAX_KEPT {
            self.kept.push((call.clone(), read, hash));
        }
        outcome
    }

    /// Whether each read is known to give the same answer on a later snapshot.
    pub(super) fn hold_in(
        &self,
        later: &Arc<dyn Snapshot>,
        repository: &Repository,
    ) -> Outcome<bool> {
        let Some(earlier) = &self.snapshot else { return Ok(true) };
        if stores_the_same(&**earlier, &**later)? {
            return Ok(true);
        }
        let holds = |(call, read, hash): &(Call, Read, [u8; 32])| {
            let mut nowhere = Reply::new(None, call.app.runtime.clone());
            nowhere.hashing(|reply| read(call, reply, repository, Arc::clone(later))).1 == *hash
        };
        let all_hold = self.size <= MAX_KEPT && self.kept.iter().all(holds);
        Cancel::checkpoint()?;
        Ok(all_hold)
    }
}
