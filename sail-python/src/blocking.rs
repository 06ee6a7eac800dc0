//! Runs sail's work so that other Python threads go on, and Ctrl-C stops it.

use crate::report::Report;
use pyo3::prelude::*;
use sail_api::{Cancel, Error, Result};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

/// How long a signal may go unnoticed.
pub(crate) const PATIENCE: Duration = Duration::from_millis(50);

/// As much as a main thread has.
const STACK_BYTES: usize = 8 << 20;

/// Python runs a signal's handler only when its main thread asks. So the work has a thread of its own,
/// and the caller's thread asks while it waits. If a handler raises, the work is cancelled.
pub(crate) fn blocking<T: Send>(
    py: Python<'_>,
    cancel: &Cancel,
    work: impl FnOnce() -> Result<T> + Send,
) -> PyResult<T> {
    let outcome = py.detach(|| {
        std::thread::scope(|scope| {
            let (running, ended) = mpsc::channel::<()>();
            let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
            let worker = thread.spawn_scoped(scope, move || {
                let _running = running;
                cancel.scope(work)
            })?;
            while ended.recv_timeout(PATIENCE) == Err(RecvTimeoutError::Timeout) {
                Python::attach(|py| py.check_signals()).inspect_err(|_| cancel.cancel())?;
            }
            PyResult::Ok(worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })
    });
    outcome?.map_err(|error| exception(py, &error))
}

/// The exception of an error's kind.
pub(crate) fn exception(py: Python<'_>, error: &Error) -> PyErr {
    let report = sail_shacl::Report::of(error).cloned().map(Report);
    let parts = (format!("{:?}", error.kind()), error.to_string(), report);
    let made =
        py.import("sail_rdf._errors").and_then(|errors| errors.call_method1("exception", parts));
    made.map_or_else(|failure| failure, PyErr::from_value)
}
