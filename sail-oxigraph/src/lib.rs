//! Between sail and Oxigraph.
//!
//! [`OxigraphStore`] makes a sail of an application's `oxigraph::store::Store`, so that it gains
//! views and inference. [`SnapshotDataset`] lets Oxigraph's evaluator query any stack.

mod dataset;
mod reader;
mod store;

pub use dataset::SnapshotDataset;
pub use store::OxigraphStore;

sail_api::debug_by_name!(OxigraphStore, SnapshotDataset);
