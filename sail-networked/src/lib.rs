//! Networked graphs: named graphs that are defined by SPARQL views over each other.
//!
//! A graph `G` that holds `G ng:definedBy "CONSTRUCT …"` or `G ng:contains H` reads as its own
//! statements plus what those definitions construct. Definitions may form cycles, also through
//! negation, which take the well-founded model. See [`NetworkedLayer`].

mod alongside;
mod catalog;
mod clause;
mod commit;
mod cycles;
mod evaluated;
mod fitting;
mod layer;
mod programs;
mod publish;
mod reach;
mod report;
mod snapshot;
mod state;

pub use layer::NetworkedLayer;
pub use publish::PublishLayer;
pub use report::{Input, Report, View};
pub use sail_engine::{Class, Options, Polarity, Regime, Semantics, Termination};
pub use sail_sparql::vocab;

sail_api::debug_by_name!(NetworkedLayer);
