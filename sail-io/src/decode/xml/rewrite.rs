//! Reads XML with quick-xml, holds it against the limits, and writes it again plainly.

use super::literal::XmlLiteral;
use super::prolog::{Entities, PROLOG};
use super::{Bindings, Tag, declared_by};
use crate::decode::{Bytes, Position, fill, peek, pieces, too_deep, too_long, unreadable};
use oxiri::Iri;
use oxrdf::{Literal, Quad, Term, vocab::rdf};
use quick_xml::escape::escape;
use quick_xml::events::{BytesStart, Event};
use sail_api::{Error, ErrorKind, Limits, Location, Result};
use std::cell::RefCell;
use std::io::{self, BufRead, BufReader, Read};

const RDF: &str = "http://www.w3.org/1999/02/22-rdf-syntax-ns#";
/// What oxrdfxml is given for `xml:lang=""`.
const NO_LANGUAGE: &str = "x-sail-none";

/// The same document for oxrdfxml, whose quads must then be [restored](restore). `reached` is
/// kept at the place of the tag that was handed out last.
pub(crate) fn normalised<'a>(
    bytes: Bytes<'a>,
    base: Option<&str>,
    limits: Limits,
    reached: &'a RefCell<Location>,
) -> io::Result<Bytes<'a>> {
    let mut bytes = with_line_feeds(bytes);
    let head = peek(&mut bytes, PROLOG)?;
    let head = head.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let (entities, prolog) = Entities::of(head, &limits).map_err(io::Error::other)?;
    bytes.read_exact(&mut vec![0; prolog])?;
    let mut input = Metered {
        bytes: BufReader::new(bytes),
        position: Position::new(),
        read: 0,
        token: 0,
        limits,
    };
    input.position.pass(&head.as_bytes()[..prolog]);
    let mut reader = quick_xml::Reader::from_reader(input);
    reader.config_mut().expand_empty_elements = true;
    let mut rewriter = Rewriter {
        reader,
        entities,
        bindings: Bindings::default(),
        bases: Vec::from_iter(
            base.and_then(|base| Iri::parse(base.to_owned()).ok()).map(|base| (0, base)),
        ),
        triples: Vec::new(),
        text: String::new(),
        literal: None,
        has_root: head.trim().is_empty(),
        reached,
    };
    let mut buffer = Vec::new();
    Ok(pieces(move |piece| {
        rewriter.next_tag(&mut buffer, piece).map_err(|error| {
            io::Error::other(if error.location().is_some() {
                error
            } else {
                error.at(reached.borrow().clone())
            })
        })
    }))
}

/// Takes out what [`normalised`] has put in for oxrdfxml.
pub(crate) fn restore(quad: &mut Quad) {
    let mut object = &mut quad.object;
    while let Term::Triple(triple) = object {
        object = &mut triple.object;
    }
    if let Term::Literal(literal) = object
        && literal.language() == Some(NO_LANGUAGE)
    {
        *literal = Literal::from(literal.value());
    }
}

fn with_line_feeds(mut bytes: Bytes<'_>) -> Bytes<'_> {
    let mut after_return = false;
    pieces(move |piece| {
        let goes_on = fill(&mut bytes, piece);
        piece.retain_mut(|byte| {
            let is_second = std::mem::replace(&mut after_return, *byte == b'\r') && *byte == b'\n';
            *byte = if after_return { b'\n' } else { *byte };
            !is_second
        });
        goes_on
    })
}

/// Knows how far it has been read, and fails within a token that is too long.
struct Metered<'a> {
    bytes: BufReader<Bytes<'a>>,
    position: Position,
    read: usize,
    token: usize,
    limits: Limits,
}

impl Read for Metered<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill_buf()?.read(buffer).inspect(|length| self.consume(*length))
    }
}

impl BufRead for Metered<'_> {
    fn fill_buf(&mut self) -> io::Result<&[u8]> {
        if self.token > self.limits.max_token {
            return Err(io::Error::other(too_long(&self.limits)));
        }
        self.bytes.fill_buf()
    }

    fn consume(&mut self, length: usize) {
        self.position.pass(&self.bytes.buffer()[..length]);
        self.read += length;
        self.token += length;
        self.bytes.consume(length);
    }
}

struct Rewriter<'a> {
    reader: quick_xml::Reader<Metered<'a>>,
    entities: Entities,
    bindings: Bindings,
    /// The bases in force, each with the depth at which it is set.
    bases: Vec<(usize, Iri<String>)>,
    /// The depth of each open triple term.
    triples: Vec<usize>,
    /// The text since the last tag.
    text: String,
    literal: Option<XmlLiteral>,
    /// Whether there has been an element, or need be none since the document is empty.
    has_root: bool,
    reached: &'a RefCell<Location>,
}

fn malformed(why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Syntax, why.to_string())
}

fn text_of(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(malformed)
}

impl Rewriter<'_> {
    /// Writes the next tag that is no part of a literal, and the text before it. Tells whether there was one.
    fn next_tag(&mut self, buffer: &mut Vec<u8>, out: &mut Vec<u8>) -> Result<bool> {
        let mut follows_text = false;
        loop {
            let input = self.reader.get_mut();
            let limits = input.limits;
            let read = input.read;
            let at = &input.position.at;
            // A text has taken the bracket that ends it.
            self.reached
                .replace(Location::new(at.line, (at.column - u64::from(follows_text)).max(1)));
            input.token = 0;
            buffer.clear();
            let event = self.reader.read_event_into(buffer).map_err(|cause| match cause {
                quick_xml::Error::Io(cause) => {
                    let own =
                        cause.get_ref().and_then(|inner| inner.downcast_ref::<Error>()).cloned();
                    own.unwrap_or_else(|| unreadable("it", io::Error::other(cause)))
                }
                other => malformed(other),
            })?;
            follows_text = matches!(event, Event::Text(_));
            let tag = match event {
                Event::Start(start) => self.open(&start, read)?,
                Event::End(end) => self.close(text_of(end.name().as_ref())?),
                Event::Eof if self.bindings.depth() > 0 || !self.has_root => {
                    return Err(malformed(
                        "this document is cut off: it ends before its root element does",
                    ));
                }
                Event::Eof => {
                    out.extend(escape(&self.text).bytes());
                    return Ok(false);
                }
                other => self.content(&other, read).map(|()| None)?,
            };
            if self.text.len() + self.literal.as_ref().map_or(0, |literal| literal.text.len())
                > limits.max_token
            {
                return Err(too_long(&limits));
            } else if self.triples.len() > limits.max_nesting {
                return Err(too_deep(&limits));
            } else if let Some(tag) = tag {
                out.extend(escape(&self.text).bytes().chain(tag.bytes()));
                self.text.clear();
                return Ok(true);
            }
        }
    }

    fn content(&mut self, event: &Event<'_>, read: usize) -> Result<()> {
        let raw = text_of(event)?;
        let text = match (event, &mut self.literal) {
            (Event::Text(_), _) => self.entities.expand(raw, read)?,
            (Event::CData(_), _) => raw.into(),
            (Event::Comment(_), Some(literal)) => {
                literal.text.extend(["<!--", raw, "-->"]);
                return Ok(());
            }
            (Event::PI(_), Some(literal)) => {
                literal.text.extend(["<?", raw, "?>"]);
                return Ok(());
            }
            (Event::DocType(_), _) => {
                return Err(malformed(format!(
                    "a DOCTYPE must come first, and end within {PROLOG} bytes"
                )));
            }
            _ => return Ok(()),
        };
        match &mut self.literal {
            Some(literal) => literal.characters(&text),
            None => self.text += &text,
        }
        Ok(())
    }

    fn open(&mut self, start: &BytesStart<'_>, read: usize) -> Result<Option<String>> {
        let mut tag =
            Tag { name: text_of(start.name().as_ref())?.to_owned(), attributes: Vec::new() };
        for attribute in start.attributes() {
            let attribute = attribute.map_err(malformed)?;
            let value = text_of(&attribute.value)?.replace(['\t', '\n'], " ");
            tag.attributes.push((
                text_of(attribute.key.as_ref())?.to_owned(),
                self.entities.expand(&value, read)?.into_owned(),
            ));
        }
        self.has_root = true;
        self.bindings.open(
            tag.attributes
                .iter()
                .filter_map(|(name, value)| Some((declared_by(name)?.to_owned(), value.clone()))),
        );
        if let Some(literal) = &mut self.literal {
            literal.open(&tag, &self.bindings);
            return Ok(None);
        }

        if let Some((_, value)) = tag.attributes.iter_mut().find(|(name, _)| name == "xml:base") {
            let base = self
                .bases
                .last()
                .map_or_else(|| Iri::parse(value.clone()), |(_, outer)| outer.resolve(value));
            let base = base
                .map_err(|cause| malformed(format!("the base <{value}> is not an IRI: {cause}")))?;
            base.as_str().clone_into(value);
            self.bases.push((self.bindings.depth(), base));
        }
        let mut written = format!("<{}", tag.name);
        let mut has_object = false;
        for (name, value) in &tag.attributes {
            let (name, value) = match (self.bindings.attribute(name), value.as_str()) {
                (_, "") if name == "xml:lang" => (name.clone(), NO_LANGUAGE),
                ((RDF, "parseType"), kind @ ("Resource" | "Collection" | "Triple")) => {
                    self.triples.extend((kind == "Triple").then_some(self.bindings.depth()));
                    (name.clone(), kind)
                }
                ((RDF, "parseType"), _) => {
                    self.literal = Some(XmlLiteral::default());
                    (
                        format!("{}datatype", name.trim_end_matches("parseType")),
                        rdf::XML_LITERAL.as_str(),
                    )
                }
                (expanded, value) => {
                    has_object |=
                        matches!(expanded, (RDF, "resource" | "nodeID" | "datatype" | "about"));
                    (name.clone(), value)
                }
            };
            written.extend([" ", &name, "=\"", &escape(value), "\""]);
        }
        if has_object && self.literal.is_some() {
            return Err(malformed("an XML literal cannot have another object or a datatype"));
        }
        Ok(Some(written + ">"))
    }

    fn close(&mut self, name: &str) -> Option<String> {
        self.triples.pop_if(|depth| *depth == self.bindings.depth());
        self.bases.pop_if(|(depth, _)| *depth == self.bindings.depth());
        self.bindings.close();
        if let Some(literal) = self.literal.as_mut().filter(|literal| literal.is_within_element()) {
            literal.close(name);
            return None;
        }
        self.text.extend(self.literal.take().map(|literal| literal.text));
        Some(format!("</{name}>"))
    }
}
