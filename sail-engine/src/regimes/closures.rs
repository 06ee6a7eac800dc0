//! The closures of an inference layer's contexts, which it keeps from one version to the next.

use super::versions::Versions;
use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};
use sail_api::{
    Candidate, Charge, Context, Evictable, Gauge, Holder, MemoryKind, Recency, Result, Snapshot,
    Version,
};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Once};

/// A closure that is not read for this many commits is dropped, with the snapshot that it holds.
const IDLE_COMMITS: u64 = 256;
/// About what a closure takes beside its tables and its schema.
const CLOSURE_BYTES: usize = 2048;

/// A context, and whether its undefined statements count as true. The closure of
/// [`Context::EachNamed`] has those of all contexts.
pub(super) type Key = (Context, bool);

/// The closures of one key, in all versions.
struct Series {
    versions: Versions<dyn Snapshot>,
    used: Recency,
    /// How many calls are reading it now. Their results are newer than `used`, and must not go with it.
    readers: AtomicUsize,
    /// For the names of its graphs.
    _holder: Option<Holder>,
    _charge: Charge,
}

impl Series {
    fn candidate(&self, evict: impl FnOnce() + 'static) -> Option<Candidate> {
        let is_idle = self.readers.load(Ordering::Relaxed) == 0;
        is_idle.then(|| (self.used.get(), Box::new(evict) as _))
    }
}

/// Marks a closure as being read.
pub(super) struct Reading(Arc<Series>);

impl Reading {
    fn of(series: &Arc<Series>) -> Self {
        series.readers.fetch_add(1, Ordering::Relaxed);
        Self(Arc::clone(series))
    }
}

impl Drop for Reading {
    fn drop(&mut self) {
        self.0.used.touch();
        self.0.readers.fetch_sub(1, Ordering::Relaxed);
    }
}

/// A closure, for the length of one call.
pub(super) struct Closure {
    pub(super) snapshot: Arc<dyn Snapshot>,
    _reading: Reading,
}

/// Those of a layer.
pub(super) struct Closures {
    /// With the version in which the idle ones were last dropped.
    by_key: Mutex<(HashMap<Key, Arc<Series>>, Version)>,
    gauge: Gauge,
}

impl Closures {
    pub(super) fn new(gauge: &Gauge) -> Arc<Self> {
        let closures = Arc::new(Self { by_key: Mutex::default(), gauge: gauge.clone() });
        gauge.register(Arc::<Self>::downgrade(&closures));
        closures
    }

    fn series(&self, key: &Key, below: &dyn Snapshot) -> Reading {
        let (by_key, swept) = &mut *self.by_key.lock();
        if let Some(now) = below.version().filter(|now| now.0 >= swept.0 + IDLE_COMMITS) {
            let before = std::mem::replace(swept, now);
            by_key.retain(|_, series| {
                series.versions.latest() > Some(before)
                    || series.readers.load(Ordering::Relaxed) > 0
            });
        }
        Reading::of(by_key.entry(key.clone()).or_insert_with(|| {
            Arc::new(Series {
                versions: Versions::default(),
                used: Recency::default(),
                readers: AtomicUsize::new(0),
                _holder: Holder::of(below, key.0.members().iter().filter_map(|graph| graph.name())),
                _charge: Charge::of(&self.gauge.of(MemoryKind::Plans), CLOSURE_BYTES),
            })
        }))
    }
}

impl Evictable for Closures {
    fn candidates(self: Arc<Self>) -> Vec<Candidate> {
        let by_key = &self.by_key.lock().0;
        let candidates = by_key.iter().filter_map(|(key, series)| {
            let this = Arc::clone(&self);
            let key = key.clone();
            series.candidate(move || _ = this.by_key.lock().0.remove(&key))
        });
        candidates.collect()
    }
}

/// Those that one snapshot has read. It keeps them, since the layer keeps only the latest.
pub(super) struct SnapshotClosures {
    by_key: RwLock<HashMap<Key, Held>>,
    registration: Once,
}

type Held = (Arc<dyn Snapshot>, Arc<Series>);

impl SnapshotClosures {
    pub(super) fn new() -> Arc<Self> {
        Arc::new(Self { by_key: RwLock::default(), registration: Once::new() })
    }

    /// Whether it has the closure of a key, or fewer than so many.
    pub(super) fn has_room_for(&self, key: &Key, limit: usize) -> bool {
        let by_key = self.by_key.read();
        by_key.len() < limit || by_key.contains_key(key)
    }

    /// The closure of a key over `below`. If there is none, `close` makes it from an earlier one.
    pub(super) fn get(
        self: &Arc<Self>,
        key: Key,
        all: &Closures,
        below: &dyn Snapshot,
        close: impl FnOnce(Option<&dyn Snapshot>) -> Result<Arc<dyn Snapshot>>,
    ) -> Result<Closure> {
        if let Some((snapshot, series)) = self.by_key.read().get(&key) {
            return Ok(Closure { snapshot: Arc::clone(snapshot), _reading: Reading::of(series) });
        }
        let reading = all.series(&key, below);
        let made = reading.0.versions.get(below.version(), close)?;
        self.registration.call_once(|| all.gauge.register(Arc::<Self>::downgrade(self)));
        let held = (made, Arc::clone(&reading.0));
        let snapshot = Arc::clone(&self.by_key.write().entry(key).or_insert(held).0);
        Ok(Closure { snapshot, _reading: reading })
    }
}

impl Evictable for SnapshotClosures {
    fn candidates(self: Arc<Self>) -> Vec<Candidate> {
        let by_key = self.by_key.read();
        let candidates = by_key.iter().filter_map(|(key, (_, series))| {
            let this = Arc::downgrade(&self);
            let key = key.clone();
            series.candidate(move || {
                if let Some(this) = this.upgrade() {
                    this.by_key.write().remove(&key);
                }
            })
        });
        candidates.collect()
    }
}
