//! Decides what to compute for a read, and in which order, without computing it.
//!
//! The rules are specialised to the goals that the read depends on (`sources`, `schemas`,
//! `grain`, `dependencies`), rid of needless work (`transitivity`), checked
//! (`analysis`, `termination`), narrowed to the read's bound terms (`magic_sets`), and cut into
//! [`Unit`]s, each of which reads only itself and earlier ones (`schedule`). `join_plan` orders the
//! body of one rule, by the search of `join_order`, and `cycle` finds where bindings may leave that order.
//!
//! It may ask how large a table is. It must not derive a row, or know what is cached.

mod analysis;
mod cycle;
mod dependencies;
mod grain;
mod join_order;
mod join_plan;
mod magic_sets;
mod schedule;
mod schemas;
mod sources;
mod termination;
mod transitivity;
mod unit;

pub use analysis::{Class, Termination, Verdict};
pub(crate) use analysis::{refusal, verdicts};
pub use cycle::{Cycle, Passed, Role};
pub(crate) use dependencies::{Dependencies, Instance, NodeId};
pub(crate) use grain::explore;
pub use join_order::{Bindings, Condition, JoinOperand, Placed, order_joins};
pub use join_plan::TEST_SELECTIVITY;
pub(crate) use join_plan::{Access, JoinStep, Lookup, Plan, Source, Start};
pub(crate) use magic_sets::rewrite;
pub(crate) use schedule::Schedule;
pub(crate) use schemas::{Closing, SchemaRelation, Schemas};
pub(crate) use sources::Specialiser;
pub(crate) use termination::unproven_makers;
pub(crate) use transitivity::Chain;
pub(crate) use unit::Unit;
