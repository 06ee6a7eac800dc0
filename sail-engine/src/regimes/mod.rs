//! What the layers share above a model: regimes, the closure of each graph under one, and what
//! has been derived for each version.
//!
//! It reads a model only as a snapshot, and must not know of goals or tables.

mod closures;
mod entailment;
mod focus;
mod inference;
mod regime;
mod supplement;
mod versions;

pub use entailment::Entailment;
pub use inference::Inference;
pub use regime::{FixedRegime, Regime};
pub use supplement::Supplemented;
pub use versions::Versions;
