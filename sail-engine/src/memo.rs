//! Maps whose copies cost nothing.

use hashbrown::DefaultHashBuilder;
use rpds::{HashTrieMap, HashTrieSet};
use std::hash::Hash;

pub(crate) type Map<K, V> = HashTrieMap<K, V, archery::ArcTK, DefaultHashBuilder>;
pub(crate) type Set<K> = HashTrieSet<K, archery::ArcTK, DefaultHashBuilder>;

/// A generation of a [`Memo`] has this many entries.
const GENERATION: usize = 1 << 14;

/// Small facts that can be worked out again, and that one version hands to the next. It forgets the
/// older half when it is full.
#[derive(Clone)]
pub struct Memo<K: Eq + Hash, V> {
    newer: Map<K, V>,
    older: Map<K, V>,
}

impl<K: Eq + Hash, V> Default for Memo<K, V> {
    fn default() -> Self {
        Self { newer: Map::default(), older: Map::default() }
    }
}

impl<K: Eq + Hash, V> Memo<K, V> {
    /// What it remembers of a key.
    pub fn get(&self, key: &K) -> Option<&V> {
        self.newer.get(key).or_else(|| self.older.get(key))
    }

    /// Whether it remembers a key.
    pub fn contains(&self, key: &K) -> bool {
        self.get(key).is_some()
    }

    /// Remembers a value.
    pub fn insert(&mut self, key: K, value: V) {
        if self.newer.size() >= GENERATION {
            self.older = std::mem::take(&mut self.newer);
        }
        self.newer.insert_mut(key, value);
    }

    /// Forgets a key.
    pub fn remove(&mut self, key: &K) {
        self.newer.remove_mut(key);
        self.older.remove_mut(key);
    }
}
