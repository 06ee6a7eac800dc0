//! The W3C test suites, run from their manifests.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

mod answer;
mod entailment;
mod known;
mod manifest;
mod n3;
mod shacl;
mod sparql;
mod syntax;
mod views;

/// Why a test failed.
type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;
