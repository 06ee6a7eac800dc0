//! Parses a document into a transaction.

use super::{Document, Source, Text};
use crate::blank_node::Scope;
use oxrdf::{Quad, Term};
use oxrdfio::{RdfFormat, RdfParseError, RdfParser};
use sail_api::{BATCH_SIZE, Error, ErrorKind, Location, Namespaces, Origin, Result, Transaction};
use std::cell::RefCell;
use std::io::{self, BufRead, Read};
use std::sync::Arc;

/// Inserts a document's statements, and adds those of its prefixes that the store lacks.
pub(crate) fn load(transaction: &mut dyn Transaction, mut source: Source<'_>) -> Result<()> {
    let name = source.name.clone();
    let unreadable = |cause| Error::io(format!("cannot read {name}"), cause);
    let bytes = source.open().map_err(unreadable)?;
    let format = source.rdf_format()?;
    let mut parser = RdfParser::from_format(format);
    if let Some(base) = source.base_iri()? {
        parser = parser.with_base_iri(&base).map_err(|cause| {
            Error::new(ErrorKind::Invalid, format!("the base <{base}> is not an IRI"))
                .with_source(cause)
        })?;
    }
    if let Some(graph) = &source.graph {
        transaction.create_graph(transaction.dictionary().intern(graph.as_ref().into())?)?;
    }
    let reached = RefCell::new(Location::new(1, 1));
    let reader: Box<dyn Read> = match format {
        RdfFormat::RdfXml | RdfFormat::JsonLd { .. } => {
            Box::new(Paced { bytes, reached: &reached, next: Location::new(1, 1) })
        }
        _ => bytes,
    };
    let text = Text::Document(source.content.clone());
    let mut batch = Batch { transaction, quads: Vec::new(), origin: Document::new(&name, text) };
    let (mut quads, scope) = (parser.for_reader(reader), Scope::new());
    while let Some(quad) = quads.next() {
        let mut quad = quad.map_err(|error| match error {
            RdfParseError::Io(cause) => unreadable(cause),
            RdfParseError::Syntax(error) => {
                let exact = error
                    .location()
                    .map(|at| Location::new(at.start.line + 1, at.start.column + 1));
                let location = exact.unwrap_or_else(|| reached.borrow().clone());
                Error::new(ErrorKind::Syntax, without_position(&error.to_string()))
                    .at(location.named(&name))
            }
        })?;
        scope.relabel(&mut quad);
        if let (Some(graph), true) = (&source.graph, quad.graph_name.is_default_graph()) {
            quad.graph_name = graph.clone().into();
        }
        // A literal with a brace may hold a query, for which the prefixes in force matter.
        if matches!(&quad.object, Term::Literal(literal) if literal.value().contains('{')) {
            batch.set_prefixes(quads.prefixes())?;
        }
        batch.push(quad)?;
    }
    batch.flush()?;
    let prefixes: Namespaces = quads.prefixes().map(|(p, iri)| (p.into(), iri.into())).collect();
    if !prefixes.is_empty() {
        let known = transaction.namespaces()?;
        for (prefix, iri) in prefixes.iter().filter(|(prefix, _)| !known.contains_key(*prefix)) {
            transaction.set_namespace(prefix, Some(iri))?;
        }
    }
    Ok(())
}

/// The parsers' messages start with a position of their own.
fn without_position(message: &str) -> &str {
    let rest = message.strip_prefix("Parser error ").and_then(|rest| rest.split_once(": "));
    rest.map_or(message, |(_, cause)| cause)
}

struct Batch<'a> {
    transaction: &'a mut dyn Transaction,
    quads: Vec<Quad>,
    origin: Arc<Document>,
}

impl Batch<'_> {
    fn push(&mut self, quad: Quad) -> Result<()> {
        self.quads.push(quad);
        if self.quads.len() < BATCH_SIZE { Ok(()) } else { self.flush() }
    }

    fn flush(&mut self) -> Result<()> {
        let statements = self.transaction.dictionary().intern_quads(&self.quads)?;
        self.quads.clear();
        self.transaction.insert_from(&statements, &(self.origin.clone() as Arc<dyn Origin>))
    }

    fn set_prefixes<'p>(&mut self, now: impl Iterator<Item = (&'p str, &'p str)>) -> Result<()> {
        let now: Vec<_> = now.collect();
        if now.iter().any(|(prefix, iri)| self.origin.prefix(prefix) != Some(iri)) {
            self.flush()?;
            let prefixes = now.into_iter().map(|(prefix, iri)| (prefix.into(), iri.into()));
            self.origin = self.origin.with_prefixes(prefixes.collect());
        }
        Ok(())
    }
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
