//! Reading and writing RDF documents.

mod block;
mod contexts;
mod dump;
mod lines;
mod load;
mod locate;
mod source;

pub use dump::{Dump, write_scans};
pub(crate) use dump::{RdfWriter, write_failed};
pub(crate) use load::{load, parses};
pub(crate) use locate::{Document, Text};
pub(crate) use source::file_url;
pub use source::{Source, read_text};
