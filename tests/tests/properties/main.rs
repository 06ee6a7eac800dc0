//! The promises of the design, on random input and against independent models.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

mod bottom_up;
mod closure;
mod history;
mod inference;
mod lines;
mod naive;
mod oxttl;
mod patterns;
mod programs;
mod proofs;
mod queries;
mod threads;
mod views;
