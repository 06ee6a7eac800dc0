//! What is kept in memory of what has been read, under a share of the stack's budget.

use crate::hot_range::HotRange;
use crate::terms::TermPage;
use parking_lot::Mutex;
use quick_cache::sync::{Cache, DefaultLifecycle};
use quick_cache::{DefaultHashBuilder, OptionsBuilder, Weighter};
use sail_api::{Budget, Candidate, Charge, Evictable, MemoryKind, Recency, Statistics, Version};
use std::sync::Arc;

/// It may take one part in so many of the budget for caches.
const SHARE_OF_BUDGET: usize = 4;
/// About what an entry takes beside its content.
const ENTRY_BYTES: usize = 200;

/// The numbers of a graph, a subject, a predicate and an object, where a scan has them.
pub(crate) type Numbers = [Option<u32>; 4];

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    Range(Numbers),
    Statistics(Numbers),
    Terms(u32),
}

#[derive(Clone)]
pub(crate) enum Content {
    /// With the latest version in which it is known to be right.
    Range(Arc<HotRange>, Version),
    /// With whether they are from a fair sample.
    Statistics(Statistics, bool),
    Terms(Arc<TermPage>),
}

#[derive(Clone)]
struct ByCharge;

impl Weighter<Key, (Content, Arc<Charge>)> for ByCharge {
    fn weight(&self, _: &Key, (_, charge): &(Content, Arc<Charge>)) -> u64 {
        charge.get() as u64
    }
}

pub(crate) struct ReadCache {
    entries: Cache<Key, (Content, Arc<Charge>), ByCharge>,
    budget: Mutex<Budget>,
    used: Recency,
}

/// It orders its own entries, within its share. The account drops them only all at once.
impl Evictable for ReadCache {
    fn candidates(self: Arc<Self>) -> Vec<Candidate> {
        if self.entries.is_empty() {
            return Vec::new();
        }
        vec![(self.used.get(), Box::new(move || self.entries.clear()))]
    }
}

impl ReadCache {
    pub(crate) fn new() -> Self {
        let budget = Budget::default();
        let capacity = (budget.cache_memory / SHARE_OF_BUDGET) as u64;
        // One shard, since an entry must fit into its shard.
        let options = OptionsBuilder::new()
            .shards(1)
            .estimated_items_capacity(1 << 14)
            .weight_capacity(capacity)
            .build();
        let entries = match options {
            Ok(options) => Cache::with_options(
                options,
                ByCharge,
                DefaultHashBuilder::default(),
                DefaultLifecycle::default(),
            ),
            Err(_) => Cache::with_weighter(1 << 14, capacity, ByCharge),
        };
        Self { entries, budget: Mutex::new(budget), used: Recency::default() }
    }

    /// Goes by a budget from now on.
    pub(crate) fn follow(self: &Arc<Self>, budget: Budget) {
        let mut own = self.budget.lock();
        if !own.gauge.is_same_as(&budget.gauge) {
            self.entries.clear();
            budget.gauge.register(Arc::<Self>::downgrade(self));
        }
        if own.cache_memory != budget.cache_memory {
            self.entries.set_capacity((budget.cache_memory / SHARE_OF_BUDGET) as u64);
        }
        *own = budget;
    }

    /// How large one entry may be.
    pub(crate) fn largest_entry(&self) -> usize {
        self.entries.capacity() as usize / 2
    }

    pub(crate) fn get(&self, key: Key) -> Option<Content> {
        self.used.touch();
        Some(self.entries.get(&key)?.0)
    }

    pub(crate) fn insert(&self, key: Key, content: Content) {
        let charge = Charge::new(&self.budget.lock().gauge.of(MemoryKind::Store));
        charge.set(
            ENTRY_BYTES
                + match &content {
                    Content::Range(range, _) => HotRange::bytes(range.statements.len()),
                    Content::Statistics(..) => 0,
                    Content::Terms(page) => page.bytes(),
                },
        );
        self.entries.insert(key, (content, Arc::new(charge)));
    }

    pub(crate) fn remove(&self, key: Key) {
        self.entries.remove(&key);
    }
}
