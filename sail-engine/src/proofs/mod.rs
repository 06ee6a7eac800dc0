//! Finds why a row holds. Evaluation keeps nothing for this.
//!
//! It is handed the finished results of all that the row depends on. `search` goes backwards from the
//! row and chooses its smallest derivation, and `steps` writes that as statements.
//!
//! It changes no table, and must not know of the cache.

mod search;
mod steps;
mod why_not;

pub(crate) use search::Item;
pub(crate) use steps::prove;
pub(crate) use why_not::attempts;
