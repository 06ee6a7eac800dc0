//! Reading and writing RDF documents.

mod dump;
mod load;
mod locate;
mod source;

pub use dump::Dump;
pub(crate) use dump::{RdfWriter, write_failed};
pub(crate) use load::load;
pub(crate) use locate::{Document, Text};
pub use source::Source;
pub(crate) use source::file_url;
