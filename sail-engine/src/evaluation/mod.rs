//! Runs the rules of one unit to their fixpoint, semi-naively.
//!
//! It is handed the unit and the results of its inputs, as a [`UnitEnv`]. Negation within the unit is
//! left out, so the result is an overestimate: every row that is true or undefined, and perhaps more.
//!
//! It must not know where its inputs come from, or what is done with its results.

mod aggregates;
mod generic_join;
mod join;
mod partitions;
mod semi_naive;
mod thinning;
mod transitive_closure;
mod unit_env;

pub(crate) use aggregates::{reduce, reduce_again};
pub use generic_join::Detours;
pub(crate) use join::run;
pub(crate) use semi_naive::Fixpoint;
pub(crate) use unit_env::{Premise, UnitEnv};
