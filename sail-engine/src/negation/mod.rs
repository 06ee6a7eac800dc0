//! Decides which rows of an overestimate are true, false and undefined.
//!
//! `grounding` writes the derivations of those rows as a propositional program, and `well_founded`
//! solves that. For stable models, the rules between the undefined rows (`remainder`) go to `clingo`.
//!
//! It only sets the truth of rows, and never adds one. It must not know of versions or of the cache.

mod clingo;
mod grounding;
mod remainder;
mod well_founded;

pub use clingo::Search;
pub(crate) use grounding::decide;
pub(crate) use remainder::{Remainder, no_stable_search};
