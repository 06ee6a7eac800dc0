//! Writes RDF, and refuses what its format cannot hold.

use crate::DocumentFormat;
use crate::binary::{self, Version};
use oxrdf::QuadRef;
use oxrdfio::{RdfFormat, RdfSerializer, WriterQuadSerializer};
use sail_api::{Error, ErrorKind, Namespaces, Result};
use std::io::{self, Write};

/// The error for a failure of a writer.
pub fn write_failed(cause: io::Error) -> Error {
    cause.downcast().unwrap_or_else(|cause| Error::io("cannot write the output", cause))
}

/// A writer that keeps XML well formed. The serializers write any character as it is.
#[derive(Debug)]
pub struct Output<W> {
    /// Where the bytes go.
    pub writer: W,
    /// Whether they are XML.
    pub is_xml: bool,
}

impl<W: Write> Write for Output<W> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let is_special = |at: &usize| matches!(bytes[*at..], [..=8 | 11..0x20, ..] | [0xEF, 0xBF, 0xBE | 0xBF, ..]);
        match (0..if self.is_xml { bytes.len() } else { 0 }).find(is_special) {
            Some(0) if bytes[0] == b'\r' => self.writer.write_all(b"&#13;").map(|()| 1),
            Some(0) => Err(io::Error::other(unwritable(
                "XML cannot hold a control character that a term has",
            ))),
            special => self.writer.write(&bytes[..special.unwrap_or(bytes.len())]),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        self.writer.flush()
    }
}

fn unwritable(why: &str) -> Error {
    Error::new(ErrorKind::Unsupported, format!("{why}: choose another format"))
}

/// Whether an IRI ends in a name, so that it can be that of an element.
fn ends_in_name(iri: &str) -> bool {
    let name = iri.chars().rev().take_while(|c| c.is_alphanumeric() || "_-.".contains(*c));
    name.into_iter().any(|c| c.is_alphabetic() || c == '_')
}

/// Writes quads in an RDF format.
#[expect(missing_debug_implementations, reason = "it is internal")]
pub struct RdfWriter<W: Write>(Serializer<W>);

enum Serializer<W: Write> {
    Text { serializer: Box<WriterQuadSerializer<Output<W>>>, is_xml: bool },
    Binary(binary::Writer<W>),
}

impl<W: Write> RdfWriter<W> {
    /// One that shortens IRIs by `namespaces`, where the format allows.
    pub fn new(format: DocumentFormat, namespaces: &Namespaces, writer: W) -> Self {
        let version = match format {
            DocumentFormat::Text(format) => return Self::text(format, namespaces, writer),
            DocumentFormat::BinaryV1 => Version::One,
            DocumentFormat::BinaryV2 => Version::Two,
        };
        Self(Serializer::Binary(binary::Writer::new(version, namespaces, writer)))
    }

    fn text(format: RdfFormat, namespaces: &Namespaces, writer: W) -> Self {
        let mut serializer = RdfSerializer::from_format(format);
        // Prefixes are only a shorthand, so one that would not parse is left out.
        for (prefix, iri) in namespaces.iter().filter(|(prefix, _)| is_prefix(prefix, format)) {
            serializer = serializer.clone().with_prefix(prefix, iri).unwrap_or(serializer);
        }
        let is_xml = format == RdfFormat::RdfXml;
        let serializer = Box::new(serializer.for_writer(Output { writer, is_xml }));
        Self(Serializer::Text { serializer, is_xml })
    }

    /// Writes a quad.
    pub fn write(&mut self, quad: QuadRef<'_>) -> Result<()> {
        match &mut self.0 {
            Serializer::Text { is_xml: true, .. } if !ends_in_name(quad.predicate.as_str()) => {
                Err(unwritable(&format!("RDF/XML cannot hold the predicate {}", quad.predicate)))
            }
            Serializer::Text { serializer, .. } => {
                serializer.serialize_quad(quad).map_err(write_failed)
            }
            Serializer::Binary(writer) => writer.write(quad).map_err(write_failed),
        }
    }

    /// Ends the document, and returns the writer.
    pub fn finish(self) -> Result<W> {
        let writer = match self.0 {
            Serializer::Text { serializer, .. } => serializer.finish().map(|output| output.writer),
            Serializer::Binary(writer) => writer.finish(),
        };
        writer.map_err(write_failed)
    }
}

fn is_prefix(prefix: &str, format: RdfFormat) -> bool {
    let is_name = prefix.starts_with(|c: char| c.is_ascii_alphabetic())
        && prefix.chars().all(|c| c.is_ascii_alphanumeric() || c == '-' || c == '_');
    match format {
        RdfFormat::Turtle | RdfFormat::TriG => is_name || prefix.is_empty(),
        RdfFormat::RdfXml => is_name && !["rdf", "its", "xml", "xmlns"].contains(&prefix),
        // In JSON-LD a prefix would change the meaning of every IRI that has it as its scheme.
        _ => false,
    }
}
