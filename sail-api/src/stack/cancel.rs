use crate::{Error, ErrorKind, Result};
use std::cell::RefCell;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

thread_local! {
    static CURRENT: RefCell<Cancel> = RefCell::default();
}

/// Stops work, on request or when its time is up. Clones share the request.
///
/// It holds for all that a thread does inside [`scope`](Self::scope), so a layer need not pass it
/// on. Results that are read after the scope has ended are outside it, so give a query its own with
/// `PreparedQuery::cancel_on` or `timeout`. Whatever can take long calls [`Cancel::checkpoint`] now and then.
///
/// ```
/// use sail_api::{Cancel, ErrorKind};
///
/// let cancel = Cancel::new();
/// assert!(cancel.scope(Cancel::checkpoint).is_ok());
/// cancel.cancel();
/// assert_eq!(cancel.scope(Cancel::checkpoint).unwrap_err().kind(), ErrorKind::Cancelled);
/// ```
#[derive(Clone, Debug, Default)]
pub struct Cancel {
    requested: Arc<AtomicBool>,
    deadline: Option<(Instant, Duration)>,
    /// Another that stops the work too.
    other: Option<Arc<Cancel>>,
}

impl Cancel {
    /// One that stops nothing until it is asked to.
    pub fn new() -> Self {
        Self::default()
    }

    /// The same, which also stops work once `limit` has passed from now.
    #[must_use]
    pub fn after(mut self, limit: Duration) -> Self {
        let deadline = Instant::now().checked_add(limit).map(|end| (end, limit));
        self.deadline = self.deadline.into_iter().chain(deadline).min();
        self
    }

    /// The same, which also stops work where another does. To cancel it does not cancel the other.
    #[must_use]
    pub fn or(mut self, other: Self) -> Self {
        let others =
            self.other.take().map(Arc::unwrap_or_clone).into_iter().fold(other, |a, b| b.or(a));
        Self { other: Some(Arc::new(others)), ..self }
    }

    /// Asks for the work to stop.
    pub fn cancel(&self) {
        self.requested.store(true, Ordering::Relaxed);
    }

    /// Fails if the work is to stop.
    pub fn check(&self) -> Result<()> {
        match self.deadline {
            _ if self.requested.load(Ordering::Relaxed) => {
                Err(Error::new(ErrorKind::Cancelled, "cancelled"))
            }
            Some((end, limit)) if Instant::now() >= end => Err(Error::new(
                ErrorKind::Cancelled,
                format!("the time limit (timeout) of {limit:?} has passed"),
            )),
            _ => self.other.as_deref().map_or(Ok(()), Self::check),
        }
    }

    /// Runs `work` under this one, in the place of any that holds already.
    pub fn scope<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Cancel);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.with_borrow_mut(|current| std::mem::swap(current, &mut self.0));
            }
        }
        let _outer = Restore(CURRENT.replace(self.clone()));
        work()
    }

    /// The one that holds for this thread, to hand to another.
    pub fn current() -> Self {
        CURRENT.with_borrow(Clone::clone)
    }

    /// Fails if this thread's work is to stop.
    pub fn checkpoint() -> Result<()> {
        CURRENT.with_borrow(Self::check)
    }
}
