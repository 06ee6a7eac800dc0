//! Reading and writing RDF documents.

mod block;
mod dump;
mod lines;
mod load;
mod locate;
mod source;

pub use dump::Dump;
pub(crate) use dump::{RdfWriter, write_failed};
pub(crate) use load::load;
pub(crate) use locate::{Document, Text};
pub(crate) use source::file_url;
pub use source::{Source, read_text};
