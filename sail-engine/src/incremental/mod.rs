//! Keeps results, and carries them from one version to the next at the cost of the change.
//!
//! A new version starts with the [`Results`] of the one before. `invalidation` marks those that the
//! change reaches as stale, and computes nothing. When a stale one is read, `upkeep` brings it and
//! its inputs up to date, each by `delete_rederive`. One that cannot be updated is dropped.
//! One whose rules have changed with the schema is `retired`, and its successor starts from it.
//!
//! `lineage` links the versions that are being read at the same time. What is finished in one is
//! handed to the later ones, so that a slow result is not lost to a stream of commits.
//!
//! It must not compute a goal that is not cached, or know how a read is answered.

mod cache;
mod delete_rederive;
mod invalidation;
mod lineage;
mod results;
mod retired;
mod upkeep;

pub(crate) use results::{Results, Turn};
