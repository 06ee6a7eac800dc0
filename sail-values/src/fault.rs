//! The two ways in which an operation can fail.

use sail_api::{Error, Result};

/// Why an operation on one row gave no value.
#[derive(Clone, Debug)]
pub(crate) enum Fault {
    /// An error in SPARQL's sense, such as adding strings. The row's value is unbound.
    Type,
    /// A limit of this crate was passed. The whole request fails.
    Limit(Error),
}

/// The result of an operation on one row.
pub(crate) type Outcome<T> = std::result::Result<T, Fault>;

impl From<Error> for Fault {
    fn from(error: Error) -> Self {
        Self::Limit(error)
    }
}

/// Tells the two faults apart: a type error is `None`, and a limit is an error.
#[inline(always)]
pub(crate) fn unless_type_error<T>(outcome: Outcome<T>) -> Result<Option<T>> {
    match outcome {
        Ok(value) => Ok(Some(value)),
        Err(Fault::Type) => Ok(None),
        Err(Fault::Limit(error)) => Err(error),
    }
}
