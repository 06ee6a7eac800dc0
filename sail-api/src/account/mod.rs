//! The one account of the memory that a stack holds beyond its store.
//!
//! Whatever holds memory has a [`Charge`] on the account's [`Gauge`], and gives it back by being
//! dropped. Whatever keeps things for later is also [`Evictable`]. A [`Budget`] drops those things,
//! across all layers, in the order in which they were last read.

mod budget;
mod gauge;

pub use budget::{Budget, Candidate, Evictable, Recency};
pub use gauge::{CacheEvent, Charge, Gauge, MemoryKind};
