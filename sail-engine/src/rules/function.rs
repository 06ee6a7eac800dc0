//! What a front end plugs into rules, so that the engine need know no syntax and no datatype.

use crate::rows::{Rows, Value};
use sail_api::{Dictionary, Result};
use std::sync::Arc;

/// Which values a [`Function`] can give. The termination check relies on it.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Range {
    /// Any value.
    Open,
    /// A node that no other function and no other arguments give.
    Skolem,
    /// One of finitely many constants, or one of the arguments at these positions or a part of it.
    Among(Vec<usize>),
}

/// A function of terms. It gives the same value for the same arguments every time.
pub trait Function: Send + Sync {
    /// One value for each row of arguments.
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>>;

    /// Which values it can give.
    fn range(&self) -> Range {
        Range::Open
    }

    /// Whether it is a test of two terms that, where one is an IRI or a blank node, passes just if they differ.
    fn is_inequality(&self) -> bool {
        false
    }
}

/// A function of a whole relation, such as an aggregate or a `LIMIT`.
///
/// Its result must not depend on the order of the rows.
pub trait Reducer: Send + Sync {
    /// The rows of the result, without duplicates.
    fn reduce(&self, dictionary: &Arc<dyn Dictionary>, rows: &Rows) -> Result<Rows>;

    /// Pairs of an input column and a result column that split the work: the input rows that agree
    /// on the former give exactly the result rows that have those values in the latter.
    fn group_columns(&self) -> Vec<(usize, usize)> {
        Vec::new()
    }

    /// Whether more input rows can only give more result rows, as for "there are at least three".
    /// Then the result rows that it has only with the undefined input rows are undefined. Any other
    /// reducer sees just the true rows.
    fn is_monotonic(&self) -> bool {
        false
    }
}
