//! Dropping what has gone unread the longest, whichever cache has it.

use super::{CacheEvent, Gauge, MemoryKind};
use parking_lot::Mutex;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Weak};

/// Finding the candidates costs as much as they are many. So that it is not done for each of them,
/// this many are dropped beyond need in every thousand.
const SPARE_PER_THOUSAND: usize = 60;

/// When something was last read, by a clock that all caches share.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct Recency(AtomicU64);

impl Recency {
    /// Notes that it is read now.
    pub fn touch(&self) {
        static CLOCK: AtomicU64 = AtomicU64::new(1);
        self.0.store(CLOCK.fetch_add(1, Ordering::Relaxed), Ordering::Relaxed);
    }

    /// The time of the last read.
    pub fn get(&self) -> u64 {
        self.0.load(Ordering::Relaxed)
    }
}

/// Something that a cache could drop: its [`Recency`], and how to drop it.
#[doc(hidden)]
pub type Candidate = (u64, Box<dyn FnOnce()>);

/// A cache. It may be called from any thread that holds no cache's lock, and must not wait for long.
#[doc(hidden)]
pub trait Evictable: Send + Sync {
    /// What it could drop. Those of equal recency are dropped in their order.
    fn candidates(self: Arc<Self>) -> Vec<Candidate>;
}

#[derive(Debug, Default)]
pub(super) struct Caches {
    all: Mutex<Vec<Weak<dyn Evictable>>>,
    evicting: Mutex<()>,
}

impl Gauge {
    /// Lets the account drop from a cache, for as long as that lives.
    pub fn register(&self, cache: Weak<dyn Evictable>) {
        let mut all = self.caches().all.lock();
        if all.len() == all.capacity() {
            all.retain(|cache| cache.strong_count() > 0);
            let alive = all.len();
            all.reserve(alive);
        }
        all.push(cache);
    }

    /// Drops what has gone unread the longest, until there is room or nothing more to drop.
    pub fn evict_until(&self, has_room: impl Fn() -> bool) {
        if has_room() {
            return;
        }
        let _evicting = self.caches().evicting.lock();
        if has_room() {
            return;
        }
        let caches = Vec::from_iter(self.caches().all.lock().iter().filter_map(Weak::upgrade));
        let mut candidates = Vec::from_iter(caches.into_iter().flat_map(Evictable::candidates));
        candidates.sort_by_key(|(used, _)| *used);
        let spare = candidates.len() * SPARE_PER_THOUSAND / 1000;
        for (dropped, (_, evict)) in candidates.into_iter().enumerate() {
            if dropped >= spare && has_room() {
                break;
            }
            evict();
            self.record(CacheEvent::Eviction);
        }
    }
}

/// Where caches count their memory, and how much they may keep.
#[doc(hidden)]
#[derive(Clone, Debug)]
pub struct Budget {
    /// What caches charge.
    pub gauge: Gauge,
    /// How many bytes may be kept for later reads. By default 2 GiB.
    pub cache_memory: usize,
}

impl Default for Budget {
    fn default() -> Self {
        let cache_memory = usize::try_from(2_u64 << 30).unwrap_or(usize::MAX);
        Self { gauge: Gauge::default(), cache_memory }
    }
}

impl Budget {
    /// Whether the caches hold no more than they may. What no eviction can free does not count.
    pub fn is_met(&self) -> bool {
        let kinds = MemoryKind::ALL.iter().map(|(kind, _)| *kind);
        let cached =
            kinds.filter(|kind| !matches!(kind, MemoryKind::Queries | MemoryKind::KeptTerms));
        cached.map(|kind| self.gauge.bytes_of(kind)).sum::<usize>() <= self.cache_memory
    }

    /// Evicts until it is met.
    pub fn enforce(&self) {
        self.gauge.evict_until(|| self.is_met());
    }
}
