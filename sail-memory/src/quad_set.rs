//! A set of quads that is cheap to copy and to change: a large run and a small delta.

use crate::run::{self, Key, Order, SortedRun, Span};
use sail_api::{Gauge, Statistics};
use std::ops::Range;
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

    /// The quads of some spans, which are read a batch at a time.
    pub(crate) fn reader(&self, spans: Vec<Span>) -> Reader {
        let set = self.clone();
        let spans = spans.into_iter();
        Reader { set, spans, order: Order::Gspo, base: 0..0, added: 0..0, removed: 0..0 }
    }

    pub(crate) fn iter(&self, span: &Span) -> impl Iterator<Item = Key> + use<> {
        let mut reader = self.reader(vec![*span]);
        let batch = move || Some(reader.read(16, |key| key)).filter(|keys| !keys.is_empty());
        std::iter::from_fn(batch).flatten()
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

    /// Retires the runs that a later set does not share.
    pub(crate) fn retire_for(&self, later: &Self, gauge: &Gauge) {
        let pairs = [
            (&self.base, &later.base),
            (&self.added, &later.added),
            (&self.removed, &later.removed),
        ];
        pairs
            .into_iter()
            .filter(|(old, new)| !Arc::ptr_eq(old, new))
            .for_each(|(old, _)| old.retire(gauge));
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

pub(crate) struct Reader {
    set: QuadSet,
    spans: std::vec::IntoIter<Span>,
    /// The order of the current span, and what is left of that span in each run.
    order: Order,
    base: Range<usize>,
    added: Range<usize>,
    removed: Range<usize>,
}

impl Reader {
    /// What `convert` makes of the next quads. They are `limit` many, or all that are left.
    pub(crate) fn read<T>(&mut self, limit: usize, convert: impl Fn(Key) -> T) -> Vec<T> {
        let mut batch = Vec::new();
        while batch.len() < limit {
            let QuadSet { base, added, removed } = &self.set;
            let (run, rest) = match (self.base.is_empty(), self.added.is_empty()) {
                (false, _) => (base, &mut self.base),
                (_, false) => (added, &mut self.added),
                _ => {
                    let Some(span) = self.spans.next() else { break };
                    self.order = span.order;
                    self.base = base.range(&span);
                    self.added = added.range(&span);
                    self.removed = removed.range(&span);
                    continue;
                }
            };
            let mut keys = &run.keys(self.order)[rest.clone()];
            keys = &keys[..keys.len().min(limit - batch.len())];
            rest.start += keys.len();
            batch.reserve(keys.len());
            for gap in &removed.keys(self.order)[self.removed.clone()] {
                let Ok(place) = keys.binary_search(gap) else { break };
                self.order.undo_all(&keys[..place], &mut batch, &convert);
                keys = &keys[place + 1..];
                self.removed.start += 1;
            }
            self.order.undo_all(keys, &mut batch, &convert);
        }
        batch
    }
}
