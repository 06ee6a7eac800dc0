//! The compiled patterns of a call whose pattern differs from row to row.

use super::Pattern;
use crate::fault::Outcome;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::sync::Arc;

const CAPACITY: usize = 32;

/// The patterns that were last compiled, valid or not. The oldest makes room for a new one.
#[derive(Default)]
pub(crate) struct PatternCache(Mutex<VecDeque<Entry>>);

struct Entry {
    source: String,
    flags: String,
    pattern: Outcome<Arc<Pattern>>,
}

impl PatternCache {
    pub(crate) fn get(&self, source: &str, flags: &str) -> Outcome<Arc<Pattern>> {
        let is_it = |entry: &&Entry| entry.source == source && entry.flags == flags;
        if let Some(entry) = self.0.lock().iter().find(is_it) {
            return entry.pattern.clone();
        }
        let pattern = Pattern::new(source, flags).map(Arc::new);
        let mut entries = self.0.lock();
        entries.truncate(CAPACITY - 1);
        entries.push_front(Entry {
            source: source.into(),
            flags: flags.into(),
            pattern: pattern.clone(),
        });
        pattern
    }
}
