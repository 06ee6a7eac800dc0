//! Parses a document, and inserts its statements in blocks.

mod block;
mod json_ld;
mod lines;
mod load;
mod locate;
mod source;

pub use load::Loader;
pub use locate::Document;
pub use source::{Source, SourceText, file_url, read_text};
