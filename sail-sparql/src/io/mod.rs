//! Reading and writing RDF documents.

mod block;
mod dump;
mod json_ld;
mod lines;
mod load;
mod locate;
mod source;
mod writer;

pub use dump::{Dump, write_scans};
pub(crate) use load::{load, parses};
pub(crate) use locate::{Document, Text};
pub(crate) use source::file_url;
pub use source::{Source, read_text};
pub(crate) use writer::{Output, RdfWriter, write_failed};
