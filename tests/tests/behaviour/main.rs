//! What users are promised, example by example.
#![expect(clippy::unwrap_used, reason = "a helper that fails must fail its test")]

mod architecture;
mod concurrency;
mod embedding;
mod endurance;
mod findings;
mod formats;
mod frames;
mod imports;
mod inference;
mod labels;
mod languages;
mod lubm;
mod n3;
mod plans;
mod proofs;
mod publishing;
mod regimes;
mod repository;
mod shacl;
mod shacl_layer;
mod shacl_rules;
mod skew;
mod views;
mod why_not;
