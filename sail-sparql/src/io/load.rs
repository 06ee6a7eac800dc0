//! Parses a document into a transaction.

use super::block::Block;
use super::lines::Lines;
use super::{Document, Source, Text};
use crate::blank_node::Scope;
use oxrdf::Term;
use oxrdfio::{RdfFormat, RdfParseError, RdfParser, RdfSyntaxError};
use sail_api::{Error, ErrorKind, GraphId, Location, Namespaces, Origin, Result, Transaction};
use std::cell::RefCell;
use std::io::{self, BufRead, Read};
use std::sync::Arc;

/// About how many bytes of terms and quads are inserted at a time.
const BLOCK_SIZE: usize = 1 << 19;

/// Inserts a document's statements, and adds those of its prefixes that the store lacks.
pub(crate) fn load(transaction: &mut dyn Transaction, mut source: Source<'_>) -> Result<()> {
    let name = source.name.clone();
    let bytes = source.open().map_err(|cause| unreadable(&name, cause))?;
    let format = source.rdf_format()?;
    let mut parser = RdfParser::from_format(format);
    if let Some(base) = source.base_iri()? {
        parser = parser.with_base_iri(&base).map_err(|cause| {
            Error::new(ErrorKind::Invalid, format!("the base <{base}> is not an IRI"))
                .with_source(cause)
        })?;
    }
    let graph = source
        .graph
        .as_ref()
        .map(|name| transaction.dictionary().intern(name.as_ref().into()))
        .transpose()?;
    graph.into_iter().try_for_each(|name| transaction.create_graph(name))?;

    let origin = Document::new(&name, Text::Document(source.content.clone()));
    let mut loader = Loader { transaction, graph: graph.into(), origin, scope: &Scope::new() };
    let reached = RefCell::new(Location::new(1, 1));
    match format {
        RdfFormat::NTriples | RdfFormat::NQuads => loader.lines(bytes, format),
        RdfFormat::RdfXml | RdfFormat::JsonLd { .. } => loader.document(
            parser,
            Paced { bytes, reached: &reached, next: Location::new(1, 1) },
            &reached,
        ),
        _ => loader.document(parser, bytes, &reached),
    }
}

fn unreadable(name: &str, cause: io::Error) -> Error {
    Error::io(format!("cannot read {name}"), cause)
}

struct Loader<'a> {
    transaction: &'a mut dyn Transaction,
    /// Where the default graph goes.
    graph: GraphId,
    origin: Arc<Document>,
    scope: &'a Scope,
}

impl Loader<'_> {
    fn insert(&mut self, block: Block) -> Result<()> {
        block.insert(self.transaction, self.graph, &(self.origin.clone() as Arc<dyn Origin>))
    }

    /// `otherwise` stands in for a position that the parser does not give.
    fn syntax_error(
        &self,
        error: &RdfSyntaxError,
        lines_before: u64,
        otherwise: Location,
    ) -> Error {
        let exact = error
            .location()
            .map(|at| Location::new(lines_before + at.start.line + 1, at.start.column + 1));
        Error::new(ErrorKind::Syntax, without_position(&error.to_string()))
            .at(exact.unwrap_or(otherwise).named(self.origin.name()))
    }

    fn lines(&mut self, bytes: impl Read, format: RdfFormat) -> Result<()> {
        let (mut lines, mut before) = (Lines::new(bytes, format, self.scope), 0);
        loop {
            let pieces = lines.next().map_err(|cause| unreadable(self.origin.name(), cause))?;
            if pieces.is_empty() {
                return Ok(());
            }
            for piece in pieces {
                if let Some((line, fault)) = piece.faults.first() {
                    return Err(self.syntax_error(
                        fault,
                        before + line,
                        Location::new(before + line + 1, 1),
                    ));
                }
                before += piece.lines;
                self.insert(piece.block)?;
            }
        }
    }

    fn document(
        &mut self,
        parser: RdfParser,
        bytes: impl Read,
        reached: &RefCell<Location>,
    ) -> Result<()> {
        let (mut quads, mut block) = (parser.for_reader(bytes), Block::default());
        let owned = |(prefix, iri): (&str, &str)| (prefix.to_owned(), iri.to_owned());
        while let Some(quad) = quads.next() {
            let quad = quad.map_err(|error| match error {
                RdfParseError::Io(cause) => unreadable(self.origin.name(), cause),
                RdfParseError::Syntax(error) => {
                    self.syntax_error(&error, 0, reached.borrow().clone())
                }
            })?;
            // A literal with a brace may hold a query, for which the prefixes in force matter.
            if matches!(&quad.object, Term::Literal(literal) if literal.value().contains('{'))
                && quads.prefixes().any(|(prefix, iri)| self.origin.prefix(prefix) != Some(iri))
            {
                self.insert(std::mem::take(&mut block))?;
                self.origin = self.origin.with_prefixes(quads.prefixes().map(owned).collect());
            }
            block.push(quad, self.scope);
            if block.size() >= BLOCK_SIZE {
                self.insert(std::mem::take(&mut block))?;
            }
        }
        self.insert(block)?;
        let prefixes: Namespaces = quads.prefixes().map(owned).collect();
        let known =
            if prefixes.is_empty() { Namespaces::new() } else { self.transaction.namespaces()? };
        let mut new = prefixes.iter().filter(|(prefix, _)| !known.contains_key(*prefix));
        new.try_for_each(|(prefix, iri)| self.transaction.set_namespace(prefix, Some(iri)))
    }
}

/// The parsers' messages start with a position of their own.
fn without_position(message: &str) -> &str {
    let rest = message.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
    rest.map_or(message, |(_, cause)| cause)
}

/// Hands a parser one tag, object or line at a time. The XML and JSON-LD parsers give no position
/// for most errors, and this way it is about where the reading stopped.
struct Paced<'a> {
    bytes: Box<dyn BufRead + 'a>,
    /// Where the piece that was handed out last starts.
    reached: &'a RefCell<Location>,
    next: Location,
}

impl Read for Paced<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let available = self.bytes.fill_buf()?;
        let available = &available[..available.len().min(buffer.len())];
        let end = available.iter().position(|byte| b">}\n".contains(byte));
        let piece = &available[..end.map_or(available.len(), |last| last + 1)];
        let mut blank = true;
        for byte in piece {
            if blank && !byte.is_ascii_whitespace() {
                blank = false;
                self.reached.replace(self.next.clone());
            }
            match byte {
                b'\n' => self.next = Location::new(self.next.line + 1, 1),
                0x80..0xC0 => {}
                _ => self.next.column += 1,
            }
        }
        let length = piece.len();
        buffer[..length].copy_from_slice(piece);
        self.bytes.consume(length);
        Ok(length)
    }
}
