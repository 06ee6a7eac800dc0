use parking_lot::Mutex;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// What snapshots share until the freshness period has passed. Each epoch has a greater number.
pub(crate) struct Epochs<T> {
    freshness: Duration,
    current: Mutex<Option<(u64, Instant, Arc<T>)>>,
}

impl<T> Epochs<T> {
    pub(crate) fn new(freshness: Duration) -> Self {
        Self { freshness, current: Mutex::new(None) }
    }

    /// The current one, which `begin` makes from its number if there is none.
    pub(crate) fn get(&self, begin: impl FnOnce(u64) -> T) -> Arc<T> {
        let mut current = self.current.lock();
        let number = match &*current {
            Some((_, since, shared)) if since.elapsed() < self.freshness => {
                return Arc::clone(shared);
            }
            ended => ended.as_ref().map_or(0, |(number, ..)| number + 1),
        };
        Arc::clone(&current.insert((number, Instant::now(), Arc::new(begin(number)))).2)
    }
}
