//! Expressions and aggregates, through the public API.

#![expect(clippy::unwrap_used, reason = "a test may panic")]

mod aggregates;
mod batches;
mod calendar;
mod casts;
mod differential;
mod limits;
mod numbers;
mod order;
mod patterns;
mod strings;
mod support;
mod terms;
