//! The time limit and the cancel handle of one query or update.

use sail_api::{Cancel, Result};
use std::time::Duration;

#[derive(Clone, Default)]
pub(crate) struct Stop {
    pub(crate) cancel: Option<Cancel>,
    pub(crate) timeout: Option<Duration>,
}

/// What stops one run. Whatever holds for the thread that does the work stops it too.
#[derive(Clone)]
pub(crate) struct Run(Option<Cancel>);

impl Stop {
    /// The time counts from now.
    pub(crate) fn start(&self) -> Run {
        let timed = self.timeout.map(|limit| self.cancel.clone().unwrap_or_default().after(limit));
        Run(timed.or(self.cancel.clone()))
    }
}

impl Run {
    pub(crate) fn scope<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        let Some(cancel) = &self.0 else { return work() };
        cancel.check()?;
        cancel.clone().or(Cancel::current()).scope(work)
    }

    /// Has each item computed within it.
    pub(crate) fn over<T>(
        self,
        mut items: impl Iterator<Item = Result<T>> + Send,
    ) -> impl Iterator<Item = Result<T>> + Send {
        std::iter::from_fn(move || self.scope(|| items.next().transpose()).transpose())
    }
}
