use crate::{Changes, Commit, Error, Interceptor, Result, Sail, Scan, Snapshot};
use crossbeam_channel::Receiver;
use parking_lot::Mutex;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// A commit, and the store's snapshot of it.
pub(crate) type Notice = (Arc<Commit>, Arc<dyn Snapshot>);

/// Hears of every commit after it was made, in order, with its changes to what is stored.
///
/// It hears only of what the stack shows. A change to a statement that a layer hides is left out,
/// and so is a commit that has no other.
///
/// Commits queue up until they are read, so drop a subscription that you no longer read.
/// As an iterator it waits for each commit, and ends when the store is closed or restored from a
/// backup, or on a [`failure`](Self::failure).
pub struct Subscription {
    notices: Receiver<Notice>,
    /// What turns the store's snapshot into the stack's.
    layers: Vec<Arc<dyn Interceptor>>,
    /// The stack's snapshot before the next commit, or why it has ended. `None` without layers.
    seen: Mutex<Option<Result<Arc<dyn Snapshot>>>>,
    _alive: Arc<()>,
}

impl Subscription {
    pub(crate) fn new(notices: Receiver<Notice>, alive: Arc<()>) -> Self {
        Self { notices, layers: Vec::new(), seen: Mutex::default(), _alive: alive }
    }

    /// The same under one more layer, whose latest snapshot is `now`.
    pub(crate) fn under(mut self, layer: Arc<dyn Interceptor>, now: Arc<dyn Snapshot>) -> Self {
        self.layers.push(layer);
        Self { seen: Mutex::new(Some(Ok(now))), ..self }
    }

    /// The next commit, if one is queued.
    pub fn try_next(&self) -> Option<Arc<Commit>> {
        self.next_within(Duration::ZERO)
    }

    /// The next commit, if one comes in time.
    pub fn next_within(&self, timeout: Duration) -> Option<Arc<Commit>> {
        let start = Instant::now();
        while self.failure().is_none() {
            let notice = self.notices.recv_timeout(timeout.saturating_sub(start.elapsed())).ok()?;
            let mut seen = self.seen.lock();
            let Some(Ok(earlier)) = &mut *seen else {
                return seen.is_none().then_some(notice.0);
            };
            match self.shown(notice, earlier) {
                Ok(Some(commit)) => return Some(Arc::new(commit)),
                Ok(None) => {}
                Err(error) => *seen = Some(Err(error)),
            }
        }
        None
    }

    /// The error that has ended it, if the layers could not be asked what they show of a commit.
    pub fn failure(&self) -> Option<Error> {
        self.seen.lock().as_ref()?.as_ref().err().cloned()
    }

    /// The stack's snapshot of a commit, unless that is no later than `seen`.
    fn after(
        &self,
        seen: &dyn Snapshot,
        stored: Arc<dyn Snapshot>,
    ) -> Result<Option<Arc<dyn Snapshot>>> {
        let later = self.layers.iter().try_fold(stored, |below, layer| layer.read(below))?;
        Ok((later.version().is_none() || later.version() > seen.version()).then_some(later))
    }

    /// What the layers show of a commit, if anything. `seen` moves on to it.
    fn shown(&self, notice: Notice, seen: &mut Arc<dyn Snapshot>) -> Result<Option<Commit>> {
        let (commit, stored) = notice;
        let Some(later) = self.after(&**seen, stored)? else { return Ok(None) };
        let changes = commit.changes.shown_by(&**seen, &*later)?;
        *seen = later;
        Ok((!changes.is_empty()).then_some(Commit { version: commit.version, changes }))
    }
}

impl Iterator for Subscription {
    type Item = Arc<Commit>;

    fn next(&mut self) -> Option<Self::Item> {
        self.next_within(Duration::MAX)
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
        let subscription = Subscription { seen: Mutex::default(), ..sail.subscribe()? };
        Ok(Self { subscription, scan, seen: sail.snapshot()?, has_ended: false })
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
        let Some(later) = self.subscription.after(&*self.seen, stored)? else { return Ok(None) };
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
