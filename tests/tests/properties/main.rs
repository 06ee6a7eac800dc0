//! The promises of the design, on random input and against independent models.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

mod beside_views;
mod bottom_up;
mod closure;
mod cycles;
mod fitting;
mod history;
mod imports;
mod inference;
mod lines;
mod many_graphs;
mod naive;
mod oxttl;
mod patterns;
mod programs;
mod proofs;
mod queries;
mod shapes;
mod threads;
mod transitivity;
mod views;
