//! Inference on demand: ρdf, RDFS and OWL 2 RL.
//!
//! Put an [`InferenceLayer`] on a stack, or hand a [`Profile`] to a repository so that each query
//! can choose. Each graph is closed by itself, and nothing that is inferred is stored.

mod check;
mod clashes;
mod datatype;
mod entails;
mod imports;
mod layer;
mod notation;
mod profile;
mod rewrite;
mod vocabulary;

pub use check::Inconsistency;
pub use entails::GraphEntailment;
pub use imports::{Import, ImportsLayer};
pub use layer::InferenceLayer;
pub use profile::Profile;
pub use sail_engine::{Options, Regime};

sail_api::debug_by_name!(GraphEntailment, InferenceLayer);
