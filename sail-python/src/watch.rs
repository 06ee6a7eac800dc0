//! Follows a graph.

use crate::blocking::{PATIENCE, blocking};
use crate::statements::Quad;
use parking_lot::Mutex;
use pyo3::prelude::*;
use sail_api::{Cancel, Holder, Result, Statement};
use std::time::{Duration, Instant};

type Changes = (Vec<Quad>, Vec<Quad>);

#[pyclass(frozen, module = "sail_rdf._sail")]
pub(crate) struct Watch {
    /// With what keeps the id of the graph's name valid.
    open: Mutex<Option<(sail_api::Watch, Holder)>>,
}

impl Watch {
    pub(crate) fn new(watch: sail_api::Watch, holder: Holder) -> Self {
        Self { open: Mutex::new(Some((watch, holder))) }
    }

    fn wait(&self, limit: Duration) -> Result<Option<Changes>> {
        let start = Instant::now();
        loop {
            let mut open = self.open.lock();
            let Some((watch, _)) = open.as_mut().filter(|(watch, _)| !watch.has_ended()) else {
                return Ok(None);
            };
            let holder = Holder::for_reading(&**watch.snapshot());
            let patience = PATIENCE.min(limit.saturating_sub(start.elapsed()));
            if let Some(commit) = holder.scope(|| watch.next_within(patience)).transpose()? {
                let quads = |statements: &[Statement]| -> Result<_> {
                    Ok(holder
                        .dictionary()
                        .resolve_quads(statements)?
                        .into_iter()
                        .map(Quad)
                        .collect())
                };
                return Ok(Some((quads(&commit.changes.added)?, quads(&commit.changes.removed)?)));
            } else if start.elapsed() >= limit {
                return Ok(None);
            }
            parking_lot::MutexGuard::unlock_fair(open);
            Cancel::checkpoint()?;
        }
    }
}

#[pymethods]
impl Watch {
    /// What the next commit that changes the graph adds and removes, if one comes in time.
    fn next(&self, py: Python<'_>, timeout: Option<Duration>) -> PyResult<Option<Changes>> {
        blocking(py, &Cancel::new(), || self.wait(timeout.unwrap_or(Duration::MAX)))
    }

    fn close(&self, py: Python<'_>) {
        py.detach(|| *self.open.lock() = None);
    }
}
