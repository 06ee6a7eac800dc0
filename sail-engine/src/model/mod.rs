//! Ties the other folders together as a [`Model`]: a snapshot that computes what is read.
//!
//! `routes` and `scans` turn a scan into goals, `on_demand` computes a goal and caches it,
//! `bound_reads` computes a part of one, and `progress` takes one such computation through its
//! units. Before a context is read under a regime, `settling` finds its schema, and
//! `representatives` one of each set of equal things. A model's answers never change.
//!
//! It must not know which layer holds it.

mod bound_reads;
mod contexts;
mod diffs;
mod on_demand;
mod progress;
mod proving;
mod representatives;
mod routes;
mod scans;
mod settling;
mod stable_models;
mod stand_ins;

pub use on_demand::Model;
pub use stable_models::{Solution, solve};
pub use stand_ins::stand_ins;
