//! A dictionary's link to the account of its stack.

use crate::{Budget, Candidate, Charge, Evictable, MemoryKind, Recency};
use parking_lot::RwLock;
use std::any::Any;
use std::sync::Arc;

type Content = Arc<dyn Any + Send + Sync>;

/// Holds the stack's budget, which a store finds here, and one cache of what a higher crate knows
/// about ids.
///
/// The cache can be dropped at any time. Whoever still holds it goes on using it, and the next to
/// ask gets a new one.
#[doc(hidden)]
#[derive(Debug)]
pub struct CacheSlot(RwLock<Link>);

#[derive(Debug)]
struct Link {
    budget: Budget,
    /// Whether the budget has been set or offered.
    is_chosen: bool,
    cache: Arc<Cache>,
    leased_terms: Charge,
    kept_terms: Charge,
}

#[derive(Debug, Default)]
struct Cache {
    content: RwLock<Option<Content>>,
    used: Recency,
}

impl Evictable for Cache {
    fn candidates(self: Arc<Self>) -> Vec<Candidate> {
        if self.content.read().is_none() {
            return Vec::new();
        }
        vec![(self.used.get(), Box::new(move || *self.content.write() = None))]
    }
}

impl Link {
    fn new(budget: Budget, leased: usize, kept: usize) -> Self {
        let cache = Arc::<Cache>::default();
        budget.gauge.register(Arc::<Cache>::downgrade(&cache));
        Self {
            leased_terms: Charge::of(&budget.gauge.of(MemoryKind::LeasedTerms), leased),
            kept_terms: Charge::of(&budget.gauge.of(MemoryKind::KeptTerms), kept),
            budget,
            is_chosen: false,
            cache,
        }
    }
}

impl Default for CacheSlot {
    fn default() -> Self {
        Self(RwLock::new(Link::new(Budget::default(), 0, 0)))
    }
}

impl CacheSlot {
    /// The budget in force.
    pub fn budget(&self) -> Budget {
        self.0.read().budget.clone()
    }

    /// Replaces the budget. A cache that charges another account is dropped.
    pub fn set_budget(&self, budget: &Budget) {
        let link = &mut *self.0.write();
        if !link.budget.gauge.is_same_as(&budget.gauge) {
            *link = Link::new(budget.clone(), link.leased_terms.get(), link.kept_terms.get());
        }
        link.budget.cache_memory = budget.cache_memory;
        link.is_chosen = true;
    }

    /// The same, unless one has been chosen before.
    pub fn offer_budget(&self, budget: &Budget) {
        if !self.0.read().is_chosen {
            self.set_budget(budget);
        }
    }

    /// Charges so many bytes for the dictionary's terms, in the place of those before.
    pub(super) fn count_terms(&self, leased: usize, kept: usize) {
        let link = self.0.read();
        link.leased_terms.set(leased);
        link.kept_terms.set(kept);
    }

    /// The cache, which `make` makes if there is none.
    pub fn get_or_insert_with(&self, make: impl FnOnce(&Budget) -> Content) -> Content {
        let link = self.0.read();
        link.cache.used.touch();
        if let Some(content) = &*link.cache.content.read() {
            return Arc::clone(content);
        }
        Arc::clone(link.cache.content.write().get_or_insert_with(|| make(&link.budget)))
    }

    /// Drops a cache, unless another has already taken its place.
    pub fn remove<T>(&self, cache: &Arc<T>) {
        let is_it = |held: &mut Content| std::ptr::addr_eq(Arc::as_ptr(held), Arc::as_ptr(cache));
        self.0.read().cache.content.write().take_if(is_it);
    }
}
