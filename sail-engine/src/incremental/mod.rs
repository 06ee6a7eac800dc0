//! Keeps results, and carries them from one version to the next at the cost of the change.
//!
//! `propagation` takes a change through the units that it reaches, stratum by stratum, and
//! `delete_rederive` updates each. A [`Cache`] that has a result has all that this was computed from.
//! A result that cannot be updated is dropped, so none is ever stale.
//!
//! It must not compute a goal that is not cached, or know how a read is answered.

mod cache;
mod delete_rederive;
mod propagation;

pub(crate) use cache::{Cache, Map};
pub(crate) use propagation::Propagation;
