//! A place on a dictionary for what a higher crate keeps about its ids.

use crate::Budget;
use parking_lot::RwLock;
use std::any::Any;
use std::sync::Arc;

type Content = Arc<dyn Any + Send + Sync>;

/// Holds one cache, of a type that this crate does not know, and the budget that it counts against.
///
/// The slot can be emptied at any time. Whoever still holds the cache goes on using it, and the
/// next to ask gets a new one.
#[doc(hidden)]
#[derive(Debug, Default)]
pub struct CacheSlot(RwLock<Contents>);

#[derive(Debug, Default)]
struct Contents {
    budget: Budget,
    content: Option<Content>,
}

impl CacheSlot {
    /// The budget in force.
    pub fn budget(&self) -> Budget {
        self.0.read().budget.clone()
    }

    /// Replaces the budget. A cache that charges another gauge is dropped.
    pub fn set_budget(&self, budget: &Budget) {
        let mut state = self.0.write();
        if !state.budget.gauge.is_same_as(&budget.gauge) {
            state.content = None;
        }
        state.budget = budget.clone();
    }

    /// The cache, which `make` makes if the slot is empty.
    pub fn get_or_insert_with(&self, make: impl FnOnce(&Budget) -> Content) -> Content {
        if let Some(content) = &self.0.read().content {
            return Arc::clone(content);
        }
        let state = &mut *self.0.write();
        Arc::clone(state.content.get_or_insert_with(|| make(&state.budget)))
    }

    /// Empties the slot, unless another cache has already taken the place of this one.
    pub fn remove<T>(&self, cache: &Arc<T>) {
        let is_it = |held: &mut Content| std::ptr::addr_eq(Arc::as_ptr(held), Arc::as_ptr(cache));
        self.0.write().content.take_if(is_it);
    }

    /// Empties the slot.
    pub fn clear(&self) {
        self.0.write().content = None;
    }
}
