//! Reads RDF files into a transaction, and writes them from a snapshot, on any sail stack.
//!
//! A [`Loader`] reads a [`Source`], and a [`Dump`] writes. `sail-sparql` offers both through its
//! `Repository`.
//!
//! **This crate is internal.** Its API may change in any release. What `sail-sparql` exports of it is
//! stable there.

mod binary;
mod blank_node;
mod content_type;
mod decode;
mod format;
mod read;
mod write;

/// For sail's other crates. It may change in any release.
#[doc(hidden)]
pub mod internal {
    pub use crate::blank_node::{BlankNodeScope, derived_blank_node};
    pub use crate::content_type::ContentType;
    pub use crate::decode::{check, format_of_name, text, too_deep, too_long};
    pub use crate::read::{Document, SourceText, file_url, read_text};
    pub use crate::write::{Output, RdfWriter, write_failed, write_scans};
}

pub use format::DocumentFormat;
pub use oxrdfio::{JsonLdProfileSet, RdfFormat};
pub use read::{Loader, Source};
pub use write::Dump;

sail_api::debug_by_name!(Loader, Source<'_>);
