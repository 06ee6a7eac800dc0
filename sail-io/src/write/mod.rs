//! Writes statements in the RDF formats.

mod dump;
mod writer;

pub use dump::{Dump, write_scans};
pub use writer::{Output, RdfWriter, write_failed};
