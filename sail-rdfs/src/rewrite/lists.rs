//! Lists by key, of which a changed copy costs about what the change does.

use hashbrown::HashMap;
use std::hash::Hash;
use std::sync::Arc;

/// A copy has its own version of at most this many lists, before it takes all for its own.
const FEW_CHANGES: usize = 256;

#[derive(Clone)]
pub(super) struct Lists<K, V> {
    shared: Arc<HashMap<K, Vec<V>>>,
    /// These take the place of the shared ones.
    changed: HashMap<K, Arc<Vec<V>>>,
}

impl<K, V> Default for Lists<K, V> {
    fn default() -> Self {
        Self { shared: Arc::default(), changed: HashMap::new() }
    }
}

impl<K: Copy + Eq + Hash, V: Clone> Lists<K, V> {
    #[inline]
    pub(super) fn get(&self, key: K) -> &[V] {
        let changed = self.changed.get(&key).map(|list| &**list);
        changed.or_else(|| self.shared.get(&key)).map_or(&[], Vec::as_slice)
    }

    /// The keys whose lists are not empty.
    pub(super) fn keys(&self) -> impl Iterator<Item = K> {
        let shared = self.shared.keys().filter(|key| !self.changed.contains_key(*key));
        shared.chain(self.changed.keys()).copied().filter(|key| !self.get(*key).is_empty())
    }

    pub(super) fn get_mut(&mut self, key: K) -> &mut Vec<V> {
        if self.changed.len() < FEW_CHANGES && Arc::strong_count(&self.shared) > 1 {
            let copy = || Arc::new(self.shared.get(&key).cloned().unwrap_or_default());
            return Arc::make_mut(self.changed.entry(key).or_insert_with(copy));
        }
        let all = Arc::make_mut(&mut self.shared);
        if !self.changed.is_empty() {
            all.extend(self.changed.drain().map(|(key, list)| (key, Arc::unwrap_or_clone(list))));
        }
        all.entry(key).or_default()
    }
}
