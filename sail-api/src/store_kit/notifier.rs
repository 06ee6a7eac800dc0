use crate::stack::Notice;
use crate::{Changes, Commit, Snapshot, Subscription, Version};
use crossbeam_channel::Sender;
use parking_lot::Mutex;
use std::sync::Arc;

/// For stores: hands out [`Subscription`]s and tells them of commits.
#[derive(Default)]
pub struct Notifier {
    subscribers: Mutex<Vec<Sender<Notice>>>,
    alive: Arc<()>,
}

impl Notifier {
    /// A new subscription.
    pub fn subscribe(&self) -> Subscription {
        let (sender, notices) = crossbeam_channel::unbounded();
        let mut subscribers = self.subscribers.lock();
        subscribers.push(sender);
        Subscription::new(notices, Arc::clone(&self.alive))
    }

    /// Whether there is a subscriber.
    pub fn is_heard(&self) -> bool {
        Arc::strong_count(&self.alive) > 1
    }

    /// Ends every subscription, where what has changed cannot be told.
    pub fn end_all(&self) {
        self.subscribers.lock().clear();
    }

    /// Tells every subscriber of a commit. `changes` is called only if there is one.
    ///
    /// Call it after the commit is visible and before the next writer may begin.
    pub fn notify(
        &self,
        version: Version,
        snapshot: Arc<dyn Snapshot>,
        changes: impl FnOnce() -> Changes,
    ) {
        let mut subscribers = self.subscribers.lock();
        if !self.is_heard() {
            return subscribers.clear();
        }
        let notice = (Arc::new(Commit { version, changes: changes() }), snapshot);
        subscribers.retain(|subscriber| subscriber.send(notice.clone()).is_ok());
    }
}
