use crate::{Statement, TermId};
use crossbeam_channel::{Receiver, Sender};
use hashbrown::HashSet;
use parking_lot::Mutex;
use std::collections::VecDeque;
use std::hash::Hash;
use std::sync::Arc;
use std::time::Duration;

/// A committed state of a store. Every commit that changes something makes a greater one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(pub u64);

/// The net difference between two states: what was added and then removed is in neither list.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Statements that only the later state has.
    pub added: Vec<Statement>,
    /// Statements that only the earlier state has.
    pub removed: Vec<Statement>,
    /// Named graphs that only the later state has.
    pub created_graphs: Vec<TermId>,
    /// Named graphs that only the earlier state has.
    pub dropped_graphs: Vec<TermId>,
    /// Whether the namespaces may differ.
    pub namespaces: bool,
}

impl Changes {
    /// Whether nothing changed.
    pub fn is_empty(&self) -> bool {
        self.size() == 0 && !self.namespaces
    }

    /// How many statements and graphs changed.
    pub fn size(&self) -> usize {
        self.added.len()
            + self.removed.len()
            + self.created_graphs.len()
            + self.dropped_graphs.len()
    }

    /// The net effect of consecutive changes, with each list sorted.
    pub fn compose<'a>(steps: impl IntoIterator<Item = &'a Self>) -> Self {
        let (mut statements, mut graphs) = (Net::default(), Net::default());
        let mut namespaces = false;
        for step in steps {
            statements.apply(&step.added, &step.removed);
            graphs.apply(&step.created_graphs, &step.dropped_graphs);
            namespaces |= step.namespaces;
        }
        let (added, removed) = statements.into_lists();
        let (created_graphs, dropped_graphs) = graphs.into_lists();
        Self { added, removed, created_graphs, dropped_graphs, namespaces }
    }
}

struct Net<T> {
    added: HashSet<T>,
    removed: HashSet<T>,
}

impl<T> Default for Net<T> {
    fn default() -> Self {
        Self { added: HashSet::new(), removed: HashSet::new() }
    }
}

impl<T: Copy + Ord + Hash> Net<T> {
    fn apply(&mut self, added: &[T], removed: &[T]) {
        self.removed.extend(removed.iter().filter(|item| !self.added.remove(*item)));
        self.added.extend(added.iter().filter(|item| !self.removed.remove(*item)));
    }

    fn into_lists(self) -> (Vec<T>, Vec<T>) {
        let sorted = |set| {
            let mut list = Vec::from_iter(set);
            list.sort_unstable();
            list
        };
        (sorted(self.added), sorted(self.removed))
    }
}

/// A commit that changed something, as subscribers hear of it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Commit {
    /// The version that it made.
    pub version: Version,
    /// Its net changes.
    pub changes: Changes,
}

/// Hears of every commit after it was made, in order.
///
/// Commits queue up until they are read, so drop a subscription that you no longer read.
/// As an iterator it waits for each commit, and ends when the store is closed.
pub struct Subscription {
    commits: Receiver<Arc<Commit>>,
    _alive: Arc<()>,
}

impl Subscription {
    /// The next commit, if one is queued.
    pub fn try_next(&self) -> Option<Arc<Commit>> {
        self.commits.try_recv().ok()
    }

    /// The next commit, if one comes in time.
    pub fn next_within(&self, timeout: Duration) -> Option<Arc<Commit>> {
        self.commits.recv_timeout(timeout).ok()
    }
}

impl Iterator for Subscription {
    type Item = Arc<Commit>;

    fn next(&mut self) -> Option<Self::Item> {
        self.commits.recv().ok()
    }
}

/// For stores: hands out [`Subscription`]s and tells them of commits.
#[derive(Default)]
pub struct Notifier {
    subscribers: Mutex<Vec<Sender<Arc<Commit>>>>,
    alive: Arc<()>,
}

impl Notifier {
    /// A new subscription.
    pub fn subscribe(&self) -> Subscription {
        let (sender, commits) = crossbeam_channel::unbounded();
        self.subscribers.lock().push(sender);
        Subscription { commits, _alive: Arc::clone(&self.alive) }
    }

    /// Tells every subscriber of a commit. `changes` is called only if there is one.
    ///
    /// Call it after the commit is visible and before the next writer may begin.
    pub fn notify(&self, version: Version, changes: impl FnOnce() -> Changes) {
        let mut subscribers = self.subscribers.lock();
        if Arc::strong_count(&self.alive) == 1 {
            return subscribers.clear();
        }
        let commit = Arc::new(Commit { version, changes: changes() });
        subscribers.retain(|subscriber| subscriber.send(Arc::clone(&commit)).is_ok());
    }
}

/// For stores: the latest commits up to some version, from which a snapshot of that version answers
/// [`changes_since`](crate::Snapshot::changes_since).
#[derive(Clone, Default)]
pub struct History {
    /// Commits of consecutive versions, the last of which is `version`.
    commits: VecDeque<Arc<Commit>>,
    version: Version,
}

impl History {
    /// How many changes are remembered in all. Past that, rebuilding a cache is no great loss.
    pub const CAPACITY: usize = 1 << 16;
    const COMMITS: usize = 256;

    /// A history that starts at `version`.
    pub fn starting_at(version: Version) -> Self {
        Self { commits: VecDeque::new(), version }
    }

    /// The latest version.
    pub fn version(&self) -> Version {
        self.version
    }

    /// The history with one more commit. `None` stands for changes too many to remember.
    #[must_use]
    pub fn after(&self, changes: Option<Changes>) -> Self {
        let version = Version(self.version.0 + 1);
        let Some(changes) = changes else { return Self::starting_at(version) };
        let mut commits = self.commits.clone();
        commits.push_back(Arc::new(Commit { version, changes }));
        let mut size: usize = commits.iter().map(|commit| commit.changes.size()).sum();
        while size > Self::CAPACITY || commits.len() > Self::COMMITS {
            size -= commits.pop_front().map_or(size, |commit| commit.changes.size());
        }
        Self { commits, version }
    }

    /// The net changes from an earlier version to the latest, if they are remembered.
    pub fn since(&self, earlier: Version) -> Option<Changes> {
        let behind = usize::try_from(self.version.0.checked_sub(earlier.0)?).ok()?;
        let commits = self.commits.range(self.commits.len().checked_sub(behind)?..);
        Some(Changes::compose(commits.map(|commit| &commit.changes)))
    }
}
