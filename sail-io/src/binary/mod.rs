//! RDF4J's binary RDF.
//!
//! A document is [`MAGIC`], its version in four bytes, and records up to [`record::END`]. A record
//! and a value each start with a byte that tells their kind. The versions differ in their primitives:
//!
//! | | a number | a string |
//! |---|---|---|
//! | 1 | four bytes, the highest first | a number of code units, and those in UTF-16BE |
//! | 2 | LEB128 | a number of bytes, and those in the charset that is named after the version |

mod reader;
#[cfg(test)]
mod tests;
mod writer;

pub(crate) use reader::Reader;
pub(crate) use writer::Writer;

const MAGIC: &[u8] = b"BRDF";

/// Whether a document starts as binary RDF does, and as no text does.
pub(crate) fn starts(head: &[u8]) -> bool {
    head.strip_prefix(MAGIC).is_some_and(|rest| rest.starts_with(&[0]))
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Version {
    One = 1,
    Two = 2,
}

mod record {
    /// A prefix and its IRI.
    pub(super) const NAMESPACE: u8 = 0;
    /// Four values, of which the last is the graph.
    pub(super) const STATEMENT: u8 = 1;
    /// A string.
    pub(super) const COMMENT: u8 = 2;
    /// A number, and the value that it stands for until it is declared again.
    pub(super) const DECLARATION: u8 = 3;
    pub(super) const END: u8 = 127;
}

mod value {
    /// The default graph.
    pub(super) const NULL: u8 = 0;
    pub(super) const IRI: u8 = 1;
    pub(super) const BLANK_NODE: u8 = 2;
    pub(super) const SIMPLE_LITERAL: u8 = 3;
    /// The lexical form, and the language tag.
    pub(super) const TAGGED_LITERAL: u8 = 4;
    /// The lexical form, and the datatype's IRI.
    pub(super) const TYPED_LITERAL: u8 = 5;
    /// The number of a declaration.
    pub(super) const REFERENCE: u8 = 6;
    /// Three values.
    pub(super) const TRIPLE: u8 = 7;
}
