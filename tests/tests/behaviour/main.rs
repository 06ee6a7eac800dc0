//! What users are promised, example by example.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

mod formats;
mod inference;
mod lubm;
mod repository;
mod views;
