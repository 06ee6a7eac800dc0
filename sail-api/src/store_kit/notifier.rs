use crate::stack::Notice;
use crate::{Changes, Commit, Snapshot, Subscription, Version};
use crossbeam_channel::Sender;
use parking_lot::{Mutex, MutexGuard};
use std::sync::{Arc, Weak};

/// For stores: hands out [`Subscription`]s and tells them of commits.
#[derive(Default)]
pub struct Notifier {
    /// Each with what tells whether its subscription is still there.
    subscribers: Mutex<Vec<(Sender<Notice>, Weak<()>)>>,
}

impl Notifier {
    /// A new subscription.
    pub fn subscribe(&self) -> Subscription {
        let (sender, notices) = crossbeam_channel::unbounded();
        let alive = Arc::new(());
        self.subscribers().push((sender, Arc::downgrade(&alive)));
        Subscription::new(notices, alive)
    }

    /// Those that are left.
    fn subscribers(&self) -> MutexGuard<'_, Vec<(Sender<Notice>, Weak<()>)>> {
        let mut subscribers = self.subscribers.lock();
        subscribers.retain(|(_, alive)| alive.strong_count() > 0);
        subscribers
    }

    /// Whether there is a subscriber.
    pub fn is_heard(&self) -> bool {
        !self.subscribers().is_empty()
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
        let mut subscribers = self.subscribers();
        if subscribers.is_empty() {
            return;
        }
        let notice = (Arc::new(Commit { version, changes: changes() }), snapshot);
        subscribers.retain(|(subscriber, _)| subscriber.send(notice.clone()).is_ok());
    }
}
