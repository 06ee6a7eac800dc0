//! An immutable set of quads, sorted in whichever orders have been asked for.

use parking_lot::Mutex;
use rayon::slice::ParallelSliceMut;
use sail_api::{Charge, Gauge, Statistics};
use std::collections::BTreeMap;
use std::ops::Range;
use std::sync::{Arc, OnceLock};

/// The bits of a quad's ids. Unless an [`Order`] says otherwise: graph, subject, predicate, object.
/// The default graph is zero.
pub(crate) type Key = [u32; 4];

/// How many quads of a predicate are looked at for its statistics.
const SAMPLE: usize = 64;

/// A permutation of a [`Key`]. Between them, the six have every pattern as a prefix.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Order {
    Gspo,
    Gpos,
    Gosp,
    Spog,
    Posg,
    Ospg,
}

impl Order {
    const ALL: [Self; 6] = [Self::Gspo, Self::Gpos, Self::Gosp, Self::Spog, Self::Posg, Self::Ospg];

    #[inline]
    pub(crate) fn apply<T>(self, [g, s, p, o]: [T; 4]) -> [T; 4] {
        match self {
            Self::Gspo => [g, s, p, o],
            Self::Gpos => [g, p, o, s],
            Self::Gosp => [g, o, s, p],
            Self::Spog => [s, p, o, g],
            Self::Posg => [p, o, s, g],
            Self::Ospg => [o, s, p, g],
        }
    }

    #[inline]
    pub(crate) fn undo(self, [a, b, c, d]: Key) -> Key {
        match self {
            Self::Gspo => [a, b, c, d],
            Self::Gpos => [a, d, b, c],
            Self::Gosp => [a, c, d, b],
            Self::Spog => [d, a, b, c],
            Self::Posg => [d, c, a, b],
            Self::Ospg => [d, b, c, a],
        }
    }

    /// Appends what `convert` makes of each key once it is undone. The common orders get a loop of
    /// their own, which has no branch.
    #[inline]
    pub(crate) fn undo_all<T>(self, keys: &[Key], to: &mut Vec<T>, convert: impl Fn(Key) -> T) {
        match self {
            Self::Gspo => to.extend(keys.iter().map(|key| convert(*key))),
            Self::Gpos => to.extend(keys.iter().map(|key| convert(Self::Gpos.undo(*key)))),
            other => to.extend(keys.iter().map(|key| convert(other.undo(*key)))),
        }
    }
}

/// The keys of one order that lie between two bounds, both included.
#[derive(Clone, Copy)]
pub(crate) struct Span {
    pub(crate) order: Order,
    first: Key,
    last: Key,
}

impl Span {
    /// The quads that match a pattern.
    pub(crate) fn of(pattern: [Option<u32>; 4]) -> Self {
        let is_prefix = |order: &Order| order.apply(pattern).is_sorted_by_key(Option::is_none);
        let order = Order::ALL.into_iter().find(is_prefix).unwrap_or(Order::Gspo);
        let filled = |with| order.apply(pattern).map(|bits| bits.unwrap_or(with));
        Self { order, first: filled(0), last: filled(u32::MAX) }
    }
}

/// Compares as the array does, in fewer instructions.
#[inline]
pub(crate) fn rank(key: &Key) -> u128 {
    key.iter().fold(0, |rank, bits| rank << 32 | u128::from(*bits))
}

pub(crate) fn sort(keys: &mut [Key]) {
    if keys.len() >= 1 << 15 && sail_api::may_use_pool() {
        keys.par_sort_unstable_by_key(rank);
    } else {
        keys.sort_unstable_by_key(rank);
    }
}

#[derive(Default)]
pub(crate) struct SortedRun {
    /// In [`Order::Gspo`], without duplicates.
    keys: Arc<Vec<Key>>,
    /// The other orders.
    others: [OnceLock<Vec<Key>>; 5],
    /// By graph, or for all graphs, and by predicate.
    statistics: Mutex<BTreeMap<(Option<u32>, u32), Statistics>>,
    /// Once the latest version has no use for it.
    retired: OnceLock<Charge>,
}

impl SortedRun {
    /// `keys` must be sorted and have no duplicates.
    pub(crate) fn new(keys: Arc<Vec<Key>>) -> Self {
        Self { keys, ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.keys.len()
    }

    pub(crate) fn keys(&self, order: Order) -> &[Key] {
        match (order as usize).checked_sub(1) {
            None => &self.keys,
            Some(other) => self.others[other].get_or_init(|| {
                self.retired.get().inspect(|charge| charge.add(size_of_val(&self.keys[..])));
                permuted(&self.keys, order)
            }),
        }
    }

    /// Charges its memory for as long as the snapshots of earlier versions keep it.
    pub(crate) fn retire(&self, gauge: &Gauge) {
        let orders = 1 + self.others.iter().filter_map(OnceLock::get).count();
        self.retired.get_or_init(|| Charge::of(gauge, orders * size_of_val(&self.keys[..])));
    }

    pub(crate) fn contains(&self, key: &Key) -> bool {
        self.keys.binary_search_by_key(&rank(key), rank).is_ok()
    }

    pub(crate) fn range(&self, span: &Span) -> Range<usize> {
        let keys = self.keys(span.order);
        let first = rank(&span.first);
        let last = rank(&span.last);
        let start = keys.partition_point(|key| rank(key) < first);
        start..start + gallop(&keys[start..], |key| rank(key) <= last)
    }

    /// The statistics of a predicate in a graph, or in all. `None` if it has no quads there.
    pub(crate) fn statistics(&self, graph: Option<u32>, predicate: u32) -> Option<Statistics> {
        if let Some(known) = self.statistics.lock().get(&(graph, predicate)) {
            return Some(*known);
        }
        let span = Span::of([graph, None, Some(predicate), None]);
        let keys = &self.keys(span.order)[self.range(&span)];
        let count = |s, o| self.range(&Span::of([graph, s, Some(predicate), o])).len() as u64;
        let sample = keys.chunks(keys.len().div_ceil(SAMPLE).max(1)).map(|chunk| {
            let [_, subject, _, object] = span.order.undo(chunk[chunk.len() / 2]);
            [count(Some(subject), None), count(None, Some(object))]
        });
        let statistics = Statistics::from_sample(keys.len() as u64, &Vec::from_iter(sample));
        // Small ones are many, and quick to find again.
        if keys.len() > SAMPLE {
            self.statistics.lock().insert((graph, predicate), statistics);
        }
        (!keys.is_empty()).then_some(statistics)
    }

    /// This run with `added`, which it lacks, and without `removed`, which it has. Both are sorted.
    /// The orders that are built stay built.
    pub(crate) fn changed(&self, added: &[Key], removed: &[Key]) -> Self {
        let run = Self::new(Arc::new(spliced(&self.keys, added, removed)));
        for ((old, new), order) in self.others.iter().zip(&run.others).zip(&Order::ALL[1..]) {
            if let Some(old) = old.get() {
                let added = permuted(added, *order);
                let removed = permuted(removed, *order);
                new.get_or_init(|| spliced(old, &added, &removed));
            }
        }
        run
    }
}

/// As `partition_point`, in time logarithmic in the answer.
fn gallop(keys: &[Key], before: impl Fn(&Key) -> bool) -> usize {
    let mut reach = 1;
    while reach <= keys.len() && before(&keys[reach - 1]) {
        reach *= 2;
    }
    reach / 2 + keys[reach / 2..reach.min(keys.len())].partition_point(before)
}

fn permuted(keys: &[Key], order: Order) -> Vec<Key> {
    let mut keys: Vec<Key> = keys.iter().map(|key| order.apply(*key)).collect();
    sort(&mut keys);
    keys
}

fn spliced(mut old: &[Key], added: &[Key], removed: &[Key]) -> Vec<Key> {
    let mut new = Vec::with_capacity(old.len() + added.len() - removed.len());
    let mut added = added.iter().peekable();
    let mut removed = removed.iter().peekable();
    loop {
        let addition = added.next_if(|key| removed.peek().is_none_or(|other| key < other));
        let Some(key) = addition.or_else(|| removed.next()) else { break };
        let (before, rest) = old.split_at(gallop(old, |other| rank(other) < rank(key)));
        new.extend_from_slice(before);
        new.extend(addition);
        old = if addition.is_some() { rest } else { &rest[1..] };
    }
    new.extend_from_slice(old);
    new
}
