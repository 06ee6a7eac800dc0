//! The results of one version. The next version starts from a copy, which costs nothing.

use crate::planning::Unit;
use crate::rules::Goal;
use crate::tables::{Input, Table};
use hashbrown::DefaultHashBuilder;
use rpds::{HashTrieMap, HashTrieSet};
use sail_api::Context;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

pub(crate) type Map<K, V> = HashTrieMap<K, V, archery::ArcTK, DefaultHashBuilder>;
pub(crate) type Set<K> = HashTrieSet<K, archery::ArcTK, DefaultHashBuilder>;

/// The tables of the goals that have been computed in one version, and which was computed from which.
///
/// A result enters when its unit is finished, and only if the results of that unit's inputs are
/// here. After a commit, the next version takes a copy of the cache and replaces the results that the
/// change reaches. A result leaves when it cannot be updated or has gone unread the longest, and all
/// that was computed from it leaves too. So the inputs of every result are at hand to update it.
#[derive(Clone, Default)]
pub(crate) struct Cache {
    pub(crate) entries: Map<Goal, Entry>,
    /// The merges that leaves are about.
    pub(crate) merges: Set<Context>,
}

#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) result: Input,
    /// `None` for a leaf.
    pub(crate) unit: Option<Arc<Unit>>,
    /// The first member of each unit that reads it.
    pub(crate) readers: Set<Goal>,
    /// Greater than that of each input.
    pub(crate) stratum: u32,
    /// The work that it took to compute its unit.
    pub(crate) cost: u64,
    used: Arc<AtomicU64>,
}

impl Entry {
    /// Notes that it is read now.
    pub(crate) fn touch(&self) {
        static CLOCK: AtomicU64 = AtomicU64::new(1);
        self.used.store(CLOCK.fetch_add(1, Ordering::Relaxed), Ordering::Relaxed);
    }
}

impl Cache {
    pub(crate) fn get(&self, goal: &Goal) -> Option<&Input> {
        self.entries.get(goal).map(|entry| &entry.result)
    }

    /// The results of some goals, if it has them all.
    pub(crate) fn all(&self, goals: &[Goal]) -> Option<Vec<Input>> {
        goals.iter().map(|goal| self.get(goal).cloned()).collect()
    }

    fn insert(
        &mut self,
        goal: &Goal,
        result: Input,
        unit: Option<Arc<Unit>>,
        stratum: u32,
        cost: u64,
    ) {
        let entry =
            Entry { result, unit, readers: Set::default(), stratum, cost, used: Arc::default() };
        entry.touch();
        self.entries.insert_mut(goal.clone(), entry);
    }

    /// Adds a leaf unless it is there, and returns the one that it has.
    pub(crate) fn put_leaf(&mut self, goal: &Goal, result: Input) -> Input {
        if let Some(known) = self.get(goal) {
            return known.clone();
        }
        if let Some(merge @ Context::Merge(_)) = goal.slice().map(|slice| &slice.context) {
            self.merges.insert_mut(merge.clone());
        }
        self.insert(goal, result.clone(), None, 0, 0);
        result
    }

    /// Adds the results of a unit, unless an input has been dropped or it has one of them already.
    pub(crate) fn put(&mut self, unit: &Arc<Unit>, results: &[Input], cost: u64) {
        let strata: Option<Vec<u32>> =
            unit.inputs().iter().map(|goal| Some(self.entries.get(goal)?.stratum)).collect();
        let is_new = unit.goals[..unit.members].iter().all(|goal| self.get(goal).is_none());
        let Some(strata) = strata.filter(|_| is_new) else { return };
        let stratum = strata.into_iter().max().unwrap_or(0) + 1;
        for input in unit.inputs() {
            self.entries
                .get_mut(input)
                .into_iter()
                .for_each(|entry| entry.readers.insert_mut(unit.goals[0].clone()));
        }
        for (goal, result) in unit.goals.iter().zip(results) {
            self.insert(goal, result.clone(), Some(Arc::clone(unit)), stratum, cost);
        }
    }

    pub(crate) fn replace(&mut self, goal: &Goal, result: Input) {
        if let Some(entry) = self.entries.get_mut(goal) {
            entry.result = result;
        }
    }

    /// Drops a result, with the others of its unit and all that was computed from them. Tells how
    /// many bytes they took.
    pub(crate) fn remove(&mut self, goal: &Goal) -> usize {
        let mut open = vec![goal.clone()];
        let mut bytes = 0;
        while let Some(goal) = open.pop() {
            let Some(entry) = self.entries.get(&goal).cloned() else { continue };
            self.entries.remove_mut(&goal);
            bytes += entry.result.table().map_or(0, Table::bytes);
            open.extend(entry.readers.iter().cloned());
            match entry.unit {
                Some(unit) if unit.goals[0] == goal => {
                    open.extend_from_slice(&unit.goals[1..unit.members]);
                    for input in unit.inputs() {
                        self.entries
                            .get_mut(input)
                            .into_iter()
                            .for_each(|entry| _ = entry.readers.remove_mut(&goal));
                    }
                }
                unit => open.extend(unit.map(|unit| unit.goals[0].clone())),
            }
        }
        bytes
    }

    /// Drops at least so many bytes if it can, starting with what has gone unread the longest.
    pub(crate) fn evict(&mut self, mut excess: usize) {
        // A result is in use for as long as one that was computed from it is.
        let mut by_stratum: Vec<(&Goal, &Entry)> = self.entries.iter().collect();
        by_stratum.sort_unstable_by_key(|(_, entry)| std::cmp::Reverse(entry.stratum));
        let lead = |goal: &'_ Goal, entry: &Entry| {
            entry.unit.as_ref().map_or(goal, |unit| &unit.goals[0]).clone()
        };
        let mut units: hashbrown::HashMap<Goal, (u64, std::cmp::Reverse<u32>)> =
            hashbrown::HashMap::new();
        for (goal, entry) in by_stratum {
            let readers = entry.readers.iter().filter_map(|reader| Some(units.get(reader)?.0));
            let used = readers.fold(entry.used.load(Ordering::Relaxed), u64::max);
            let known =
                units.entry(lead(goal, entry)).or_insert((used, std::cmp::Reverse(entry.stratum)));
            known.0 = known.0.max(used);
        }
        let mut units = Vec::from_iter(units);
        units.sort_unstable_by_key(|(_, rank)| *rank);
        for (goal, _) in units {
            if excess == 0 {
                return;
            }
            excess = excess.saturating_sub(self.remove(&goal));
        }
    }
}
