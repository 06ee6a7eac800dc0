//! A stack, or a transaction on it. `Repository` and `Transaction` in `_repository.py` wrap it.

mod methods;

use crate::blocking::blocking;
use parking_lot::Mutex;
use pyo3::prelude::*;
use sail_api::{Cancel, Error, ErrorKind, Result, Snapshot};
use sail_stack::{Edit, Stack};
use std::sync::Arc;
use std::time::Duration;

#[pyclass(frozen, module = "sail_rdf._sail")]
pub(crate) struct Connection {
    /// `None` once it is closed.
    stack: Mutex<Option<Stack>>,
    /// For a transaction: its writes, until it ends.
    edit: Option<Mutex<Option<Edit>>>,
    timeout: Option<Duration>,
    /// Those that Python has not been told of yet.
    warnings: Arc<Mutex<Vec<String>>>,
}

fn ended() -> Error {
    Error::new(ErrorKind::Invalid, "the transaction has ended")
}

impl Connection {
    /// What stops one call, and the reading of its results.
    fn cancel(&self, timeout: Option<Duration>) -> Cancel {
        timeout.or(self.timeout).into_iter().fold(Cancel::new(), Cancel::after)
    }

    fn run<T: Send>(
        &self,
        py: Python<'_>,
        cancel: &Cancel,
        work: impl FnOnce(&Stack) -> Result<T> + Send,
    ) -> PyResult<T> {
        let outcome = blocking(py, cancel, || {
            let stack = self.stack.lock().clone();
            let closed = || {
                if self.edit.is_some() {
                    ended()
                } else {
                    Error::new(ErrorKind::Invalid, "the repository is closed")
                }
            };
            work(&stack.ok_or_else(closed)?)
        });
        self.warn(py).and(outcome)
    }

    fn warn(&self, py: Python<'_>) -> PyResult<()> {
        let warnings = std::mem::take(&mut *self.warnings.lock());
        warnings
            .into_iter()
            .try_for_each(|it| py.import("sail_rdf._errors")?.call_method1("warn", (it,)).map(drop))
    }

    /// Reads the latest commit, or the transaction's state.
    fn read<T: Send>(
        &self,
        py: Python<'_>,
        cancel: &Cancel,
        read: impl FnOnce(&Stack, Arc<dyn Snapshot>) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.run(py, cancel, |stack| {
            let snapshot = match &self.edit {
                Some(edit) => edit.lock().as_mut().ok_or_else(ended)?.transaction().snapshot()?,
                None => stack.repository().sail().snapshot()?,
            };
            read(stack, snapshot)
        })
    }

    /// Writes in the transaction, or in a commit of its own.
    fn write<T: Send>(
        &self,
        py: Python<'_>,
        timeout: Option<Duration>,
        write: impl FnOnce(&Stack, &mut Edit) -> Result<T> + Send,
    ) -> PyResult<T> {
        self.run(py, &self.cancel(timeout), |stack| match &self.edit {
            Some(edit) => write(stack, edit.lock().as_mut().ok_or_else(ended)?),
            None => {
                let mut edit = Edit::begin(stack, stack.repository())?;
                let result = write(stack, &mut edit)?;
                self.finish(edit).map(|()| result)
            }
        })
    }

    fn finish(&self, edit: Edit) -> Result<()> {
        // The commit stands, whatever becomes of the search for mistakes.
        let warnings = match edit.commit()?.warnings() {
            Ok(warnings) => Vec::from_iter(warnings.iter().map(ToString::to_string)),
            Err(error) => {
                vec![format!("the definitions are stored, and could not be checked: {error}")]
            }
        };
        self.warnings.lock().extend(warnings);
        Ok(())
    }
}
