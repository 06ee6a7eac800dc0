//! For servers: the servers that a request has come through by remote graphs.
//!
//! A server that finds itself on the trail of a request would wait for its own answer.

use std::cell::RefCell;

/// The header that has the trail, as names with spaces between them.
pub const HEADER: &str = "sail-trail";

thread_local! {
    /// The trail, and whether the request at hand is for a remote graph.
    static TRAIL: RefCell<(String, bool)> = RefCell::default();
}

/// Runs `work` for a request that has come along a trail, which ends in this server.
pub fn within<T>(trail: String, work: impl FnOnce() -> T) -> T {
    let outer = TRAIL.replace((trail, false));
    (work(), TRAIL.set(outer)).0
}

/// Runs `work`, whose requests pass the trail on. `SERVICE` does not, since it holds no lock.
pub(crate) fn extending<T>(work: impl FnOnce() -> T) -> T {
    TRAIL.with_borrow_mut(|(_, is_passed)| *is_passed = true);
    (work(), TRAIL.with_borrow_mut(|(_, is_passed)| *is_passed = false)).0
}

pub(crate) fn current() -> String {
    TRAIL.with_borrow(|(trail, is_passed)| if *is_passed { trail.clone() } else { String::new() })
}
