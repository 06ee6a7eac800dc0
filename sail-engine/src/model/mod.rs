//! Ties the other folders together as a [`Model`]: a snapshot that computes what is read.
//!
//! `scans` turns a scan into goals, `on_demand` computes a goal and caches it, `bound_reads`
//! computes a part of one, and `progress` takes one such computation through its units. A model's answers never change.
//!
//! It must not know of regimes, or which layer holds it.

mod bound_reads;
mod on_demand;
mod progress;
mod scans;
mod stable_models;
mod stand_ins;

pub use on_demand::Model;
pub use stable_models::{Solution, solve};
pub use stand_ins::stand_ins;
