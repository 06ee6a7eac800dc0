//! A set of quads that is cheap to copy and to change: a large run and a small delta.

use crate::run::{self, Key, Order, SortedRun, Span};
use sail_api::Statistics;
use std::sync::Arc;

/// `base` has nothing of `added` and all of `removed`. Copies share their runs.
#[derive(Clone, Default)]
pub(crate) struct QuadSet {
    base: Arc<SortedRun>,
    added: Arc<SortedRun>,
    removed: Arc<SortedRun>,
}

impl QuadSet {
    pub(crate) fn contains(&self, key: &Key) -> bool {
        self.added.contains(key) || self.base.contains(key) && !self.removed.contains(key)
    }

    pub(crate) fn count(&self, span: &Span) -> usize {
        self.base.range(span).len() + self.added.range(span).len() - self.removed.range(span).len()
    }

    /// Those of the large run. The delta is too small to matter.
    pub(crate) fn statistics(&self, graph: Option<u32>, predicate: u32) -> Option<Statistics> {
        self.base.statistics(graph, predicate)
    }

    pub(crate) fn iter(&self, span: &Span) -> impl Iterator<Item = Key> + Send + use<> {
        let set = self.clone();
        let order = span.order;
        let [mut base, mut added, mut removed] =
            [&self.base, &self.added, &self.removed].map(|run| run.range(span));
        std::iter::from_fn(move || {
            for index in base.by_ref() {
                let key = set.base.keys(order)[index];
                if removed.is_empty() || set.removed.keys(order)[removed.start] != key {
                    return Some(order.undo(key));
                }
                removed.start += 1;
            }
            Some(order.undo(set.added.keys(order)[added.next()?]))
        })
    }

    /// Makes all of `keys` present or absent, and returns those for which that is a change.
    pub(crate) fn set(&mut self, mut keys: Vec<Key>, present: bool) -> Arc<Vec<Key>> {
        run::sort(&mut keys);
        keys.dedup();
        keys.retain(|key| self.contains(key) != present);
        keys.shrink_to_fit();
        let keys = Arc::new(keys);
        if keys.is_empty() {
            return keys;
        }
        if present && self.base.len() + self.added.len() == 0 {
            self.base = Arc::new(SortedRun::new(Arc::clone(&keys)));
            return keys;
        }
        let (grows, shrinks) = match present {
            true => (&mut self.added, &mut self.removed),
            false => (&mut self.removed, &mut self.added),
        };
        let (undone, fresh): (Vec<Key>, Vec<Key>) = keys.iter().partition(|k| shrinks.contains(k));
        *grows = Arc::new(grows.changed(&fresh, &[]));
        if !undone.is_empty() {
            *shrinks = Arc::new(shrinks.changed(&[], &undone));
        }
        self.fold_large_delta();
        keys
    }

    /// A change copies the delta and a fold copies the base, so their sum is least when the delta
    /// is held to about the root of the base.
    fn fold_large_delta(&mut self) {
        if self.added.len() + self.removed.len() > 2 * self.base.len().isqrt() {
            let [added, removed] = [&self.added, &self.removed].map(|run| run.keys(Order::Gspo));
            *self = Self { base: Arc::new(self.base.changed(added, removed)), ..Self::default() };
        }
    }
}
