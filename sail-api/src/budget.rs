//! Counting the memory that is held beyond the store.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

/// The sum of some [`Charge`]s. Clones count together.
#[doc(hidden)]
#[derive(Clone, Debug, Default)]
pub struct Gauge(Arc<AtomicUsize>);

impl Gauge {
    /// How many bytes are charged now.
    pub fn bytes(&self) -> usize {
        self.0.load(Ordering::Relaxed)
    }

    /// Whether the two count together.
    pub fn is_same_as(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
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

    /// How many bytes are charged.
    pub fn get(&self) -> usize {
        self.bytes.load(Ordering::Relaxed)
    }

    /// Charges so many bytes in the place of those before.
    pub fn set(&self, bytes: usize) {
        let before = self.bytes.swap(bytes, Ordering::Relaxed);
        self.gauge.0.fetch_add(bytes.wrapping_sub(before), Ordering::Relaxed);
    }

    /// Charges so many bytes more.
    pub fn add(&self, bytes: usize) {
        self.bytes.fetch_add(bytes, Ordering::Relaxed);
        self.gauge.0.fetch_add(bytes, Ordering::Relaxed);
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
