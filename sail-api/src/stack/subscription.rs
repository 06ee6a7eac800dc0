use crate::{Changes, Commit, Interceptor, Result, Sail, Scan, Snapshot};
use crossbeam_channel::Receiver;
use std::sync::Arc;
use std::time::Duration;

/// A commit, and the store's snapshot of it.
pub(crate) type Notice = (Arc<Commit>, Arc<dyn Snapshot>);

/// Hears of every commit after it was made, in order, with its changes to what is stored.
///
/// Commits queue up until they are read, so drop a subscription that you no longer read.
/// As an iterator it waits for each commit, and ends when the store is closed or restored from a backup.
pub struct Subscription {
    notices: Receiver<Notice>,
    /// What turns the store's snapshot into the stack's.
    pub(crate) layers: Vec<Arc<dyn Interceptor>>,
    _alive: Arc<()>,
}

impl Subscription {
    pub(crate) fn new(notices: Receiver<Notice>, alive: Arc<()>) -> Self {
        Self { notices, layers: Vec::new(), _alive: alive }
    }

    /// The next commit, if one is queued.
    pub fn try_next(&self) -> Option<Arc<Commit>> {
        Some(self.notices.try_recv().ok()?.0)
    }

    /// The next commit, if one comes in time.
    pub fn next_within(&self, timeout: Duration) -> Option<Arc<Commit>> {
        Some(self.notices.recv_timeout(timeout).ok()?.0)
    }
}

impl Iterator for Subscription {
    type Item = Arc<Commit>;

    fn next(&mut self) -> Option<Self::Item> {
        Some(self.notices.recv().ok()?.0)
    }
}

/// Follows the answer to a scan, such as a view or an inferred graph.
///
/// Each commit that changes the answer gives its net changes, which the reading thread computes.
/// After an error, the next changes start from the last answer that could be computed.
/// As an iterator it waits for each such commit, and ends when its [`Subscription`] does.
///
/// ```
/// use sail_api::rdf::{GraphNameRef, NamedNodeRef, QuadRef};
/// use sail_api::{Context, Sail, Scan, Watch};
///
/// let sail = sail_memory::MemoryStore::new();
/// let mut watch = Watch::new(&sail, Scan::new(Context::DEFAULT))?;
///
/// let x = NamedNodeRef::new("urn:x")?;
/// let mut transaction = sail.begin()?;
/// let statements = transaction.dictionary().intern_quads([QuadRef::new(x, x, x, GraphNameRef::DefaultGraph)])?;
/// transaction.insert(&statements)?;
/// transaction.commit()?;
/// assert_eq!(watch.next().ok_or("closed")??.changes.added, statements);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Watch {
    subscription: Subscription,
    scan: Scan,
    seen: Arc<dyn Snapshot>,
    has_ended: bool,
}

impl Watch {
    /// Starts from the latest commit.
    pub fn new(sail: &dyn Sail, scan: Scan) -> Result<Self> {
        Ok(Self { subscription: sail.subscribe()?, scan, seen: sail.snapshot()?, has_ended: false })
    }

    /// The state to which the next changes apply.
    pub fn snapshot(&self) -> &Arc<dyn Snapshot> {
        &self.seen
    }

    /// Whether a wait has found that no more commits will come.
    pub fn has_ended(&self) -> bool {
        self.has_ended
    }

    /// The next changes, unless a wait for a commit takes longer than `timeout`, or it has ended.
    pub fn next_within(&mut self, timeout: Duration) -> Option<Result<Commit>> {
        loop {
            let notice = self.subscription.notices.recv_timeout(timeout);
            let notice = notice.inspect_err(|why| self.has_ended = why.is_disconnected()).ok()?;
            if let Some(found) = self.follow(notice).transpose() {
                return Some(found);
            }
        }
    }

    fn follow(&mut self, (commit, stored): Notice) -> Result<Option<Commit>> {
        let later =
            self.subscription.layers.iter().try_fold(stored, |below, layer| layer.read(below))?;
        if later.version().is_some() && later.version() <= self.seen.version() {
            return Ok(None);
        }
        let changes = match later.diff(&*self.seen, &self.scan)? {
            Some(changes) => changes,
            None => Changes::between(&*self.seen, &*later, &self.scan, None)?,
        };
        self.seen = later;
        Ok((!changes.is_empty()).then_some(Commit { version: commit.version, changes }))
    }
}

impl Iterator for Watch {
    type Item = Result<Commit>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_within(Duration::MAX)
    }
}
