//! Counting bytes by what they are for, and what happens to caches.

use super::budget::Caches;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};

/// What memory is held for.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum MemoryKind {
    /// The tables of views and of closures.
    #[default]
    Results,
    /// Compiled definitions, and the rules that results are updated by.
    Plans,
    /// What a store in memory keeps only for the snapshots of earlier versions.
    Snapshots,
    /// What has been read or decoded of the store, and is kept for later reads.
    Store,
    /// Terms that are not stored, and go when nothing holds them.
    LeasedTerms,
    /// Terms that are in memory for as long as the stack is open, unless that is their store.
    KeptTerms,
    /// What running queries hold.
    Queries,
}

impl MemoryKind {
    /// Each kind, with its name in metrics.
    pub const ALL: [(Self, &str); 7] = [
        (Self::Results, "results"),
        (Self::Plans, "plans"),
        (Self::Snapshots, "snapshots"),
        (Self::Store, "store"),
        (Self::LeasedTerms, "leased_terms"),
        (Self::KeptTerms, "kept_terms"),
        (Self::Queries, "queries"),
    ];
}

/// What can happen to a result.
#[doc(hidden)]
#[derive(Clone, Copy, Debug)]
pub enum CacheEvent {
    /// It was read from the cache.
    Hit,
    /// It was computed afresh.
    Miss,
    /// It was changed to fit a later version.
    Update,
    /// It was dropped to make room.
    Eviction,
}

impl CacheEvent {
    /// Each event, with its name in metrics.
    pub const ALL: [(Self, &str); 4] = [
        (Self::Hit, "hits"),
        (Self::Miss, "misses"),
        (Self::Update, "updates"),
        (Self::Eviction, "evictions"),
    ];
}

/// The sum of some [`Charge`]s. Clones count together, each for one kind of memory.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Gauge {
    account: Arc<Account>,
    kind: MemoryKind,
}

#[derive(Debug, Default)]
struct Account {
    bytes: [AtomicUsize; MemoryKind::ALL.len()],
    events: [AtomicU64; CacheEvent::ALL.len()],
    caches: Caches,
}

impl Gauge {
    /// The same account, for charges of a kind.
    #[must_use]
    pub fn of(&self, kind: MemoryKind) -> Self {
        Self { account: Arc::clone(&self.account), kind }
    }

    /// The kind of the charges that are made on it.
    pub fn kind(&self) -> MemoryKind {
        self.kind
    }

    /// How many bytes are charged now, of all kinds.
    pub fn bytes(&self) -> usize {
        MemoryKind::ALL.iter().map(|(kind, _)| self.bytes_of(*kind)).sum()
    }

    /// How many bytes of a kind are charged now.
    pub fn bytes_of(&self, kind: MemoryKind) -> usize {
        // Two threads that set one charge can take it below zero for a moment.
        self.account.bytes[kind as usize]
            .load(Ordering::Relaxed)
            .cast_signed()
            .max(0)
            .cast_unsigned()
    }

    /// Counts an event.
    pub fn record(&self, event: CacheEvent) {
        self.account.events[event as usize].fetch_add(1, Ordering::Relaxed);
    }

    /// How often an event has happened.
    pub fn count(&self, event: CacheEvent) -> u64 {
        self.account.events[event as usize].load(Ordering::Relaxed)
    }

    /// Whether the two count together.
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.account, &other.account)
    }

    pub(super) fn caches(&self) -> &Caches {
        &self.account.caches
    }

    fn add(&self, bytes: usize) {
        self.account.bytes[self.kind as usize].fetch_add(bytes, Ordering::Relaxed);
    }
}

/// Bytes that count on a gauge until this is dropped.
#[doc(hidden)]
#[derive(Debug)]
pub struct Charge {
    gauge: Gauge,
    bytes: AtomicUsize,
}

impl Charge {
    /// A charge of no bytes yet.
    pub fn new(gauge: &Gauge) -> Self {
        Self { gauge: gauge.clone(), bytes: AtomicUsize::new(0) }
    }

    /// A charge of so many bytes.
    pub fn of(gauge: &Gauge, bytes: usize) -> Self {
        gauge.add(bytes);
        Self { gauge: gauge.clone(), bytes: bytes.into() }
    }

    /// How many bytes are charged.
    pub fn get(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    /// Charges so many bytes in the place of those before.
    pub fn set(&self, bytes: usize) {
        let before = self.bytes.swap(bytes, Ordering::Relaxed);
        self.gauge.add(bytes.wrapping_sub(before));
    }

    /// Charges so many bytes more.
    pub fn add(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Ordering::Relaxed);
        self.gauge.add(bytes);
    }

    /// The gauge that it counts on.
    pub fn gauge(&self) -> &Gauge {
        &self.gauge
    }
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.set(0);
    }
}
