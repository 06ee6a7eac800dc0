//! An RDF store in memory. See [`MemoryStore`].

mod quad_set;
mod run;
mod snapshot;
mod store;

pub use store::MemoryStore;

sail_api::debug_by_name!(MemoryStore);
