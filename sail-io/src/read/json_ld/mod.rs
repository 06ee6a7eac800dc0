//! What oxjsonld leaves to its caller: contexts at a URL, the places of errors, and bad terms. What it
//! would misread is [`mended`] first.

mod context;
mod expansion;
mod json;
mod mend;
mod values;

pub(super) use mend::mended;

use super::{Loader, read_text};
use crate::decode;
use hashbrown::HashMap;
use json::Json;
use json_event_parser::SliceJsonParser;
use oxrdf::{GraphName, Literal, NamedNodeRef, NamedOrBlankNode, Quad, Term};
use oxrdfio::LoadedDocument;
use sail_api::{Error, ErrorKind, Location, Result};
use std::cell::RefCell;
use std::io::{self, BufRead, Read};
use std::sync::{Arc, Mutex, PoisonError};

/// The bytes of a context, or what the error was.
type Outcome = Result<Vec<u8>, (ErrorKind, String)>;

/// The contexts that one document refers to. Each is read once.
#[derive(Clone)]
pub(super) struct Documents {
    loader: Loader,
    /// That of the document.
    base: Option<String>,
    read: Arc<Mutex<HashMap<String, Outcome>>>,
}

impl Documents {
    pub(super) fn new(loader: &Loader, base: Option<String>) -> Self {
        Self { loader: loader.clone(), base, read: Arc::default() }
    }

    pub(super) fn get(&self, url: &str) -> Result<LoadedDocument> {
        let mut read = self.read.lock().unwrap_or_else(PoisonError::into_inner);
        let content = read.entry_ref(url).or_insert_with(|| {
            read_context(&self.loader, url).map_err(|error| (error.kind(), error.to_string()))
        });
        let content = content.clone().map_err(|(kind, message)| Error::new(kind, message))?;
        Ok(LoadedDocument { url: url.to_owned(), content, format: decode::JSON_LD })
    }

    /// The value of `@context` in one of them.
    fn context(&self, url: &str) -> Result<Json, String> {
        let content = self.get(url).map_err(|error| error.to_string())?.content;
        let context = match Json::read(&mut SliceJsonParser::new(&content))? {
            Some(Json::Object(mut document)) => document.remove("@context"),
            _ => None,
        };
        context.ok_or_else(|| format!("<{url}> has no @context"))
    }
}

/// A context: from the file that it is mapped to, or else from an allowed host.
fn read_context(loader: &Loader, url: &str) -> Result<Vec<u8>> {
    let advice = format!(
        "map the JSON-LD context <{url}> to a file (option contexts), or allow its host (option remote.hosts)"
    );
    let mapped = loader
        .contexts
        .iter()
        .find(|(own, _)| own.trim_end_matches('/') == url.trim_end_matches('/'));
    let text = match (mapped.map(|(_, file)| file), &loader.fetch) {
        (Some(file), _) => read_text(file)?,
        (None, Some(fetch)) => decode::text(
            &fetch(url).map_err(|cause| Error::new(cause.kind(), &advice).with_source(cause))?[..],
            url,
            None,
        )?,
        (None, None) => return Err(Error::new(ErrorKind::Unsupported, advice)),
    };
    decode::check(text.as_bytes(), url, decode::JSON_LD, loader.limits)?;
    Ok(text.into_bytes())
}

/// A quad of the lenient parser, once its terms are checked. The strict one drops what has a bad
/// term, without a word. `None` for a property that stands for no IRI, which JSON-LD ignores.
pub(super) fn checked(mut quad: Quad) -> Result<Option<Quad>> {
    if !quad.predicate.as_str().contains(':') || quad.predicate.as_str().starts_with("_:") {
        return Ok(None);
    }
    let bad =
        |text: &str, what: &str| Error::new(ErrorKind::Syntax, format!("{text:?} is not {what}"));
    if let Term::Literal(literal) = &mut quad.object
        && let Some(tag) = literal.language()
    {
        let made = match literal.direction() {
            Some(direction) => {
                Literal::new_directional_language_tagged_literal(literal.value(), tag, direction)
            }
            None => Literal::new_language_tagged_literal(literal.value(), tag),
        };
        *literal = made.map_err(|cause| bad(tag, "a language tag").with_source(cause))?;
    }
    let iris = [
        if let NamedOrBlankNode::NamedNode(iri) = &quad.subject {
            Some(iri.as_ref())
        } else {
            None
        },
        Some(quad.predicate.as_ref()),
        match &quad.object {
            Term::NamedNode(iri) => Some(iri.as_ref()),
            Term::Literal(literal) => Some(literal.datatype()),
            _ => None,
        },
        if let GraphName::NamedNode(iri) = &quad.graph_name { Some(iri.as_ref()) } else { None },
    ];
    for iri in iris.into_iter().flatten().map(NamedNodeRef::as_str) {
        NamedNodeRef::new(iri).map_err(|cause| bad(iri, "an absolute IRI").with_source(cause))?;
    }
    Ok(Some(quad))
}

/// The same bytes, an object or a line at a time. The parser gives no position for most errors,
/// and this way `reached` is about where the reading stopped.
pub(super) fn paced<'a>(
    bytes: impl Read + 'a,
    reached: &'a RefCell<Location>,
) -> decode::Bytes<'a> {
    Box::new(Paced {
        bytes: Box::new(io::BufReader::new(bytes)),
        reached,
        next: decode::Position::new(),
    })
}

struct Paced<'a> {
    bytes: Box<dyn BufRead + 'a>,
    /// Where the piece that was handed out last starts.
    reached: &'a RefCell<Location>,
    next: decode::Position,
}

impl Read for Paced<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let available = self.bytes.fill_buf()?;
        let available = &available[..available.len().min(buffer.len())];
        let end = available.iter().position(|byte| b"}\n\r".contains(byte));
        let piece = &available[..end.map_or(available.len(), |last| last + 1)];
        let (blank, rest) = piece.split_at(piece.len() - piece.trim_ascii_start().len());
        self.next.pass(blank);
        if !rest.is_empty() {
            self.reached.replace(self.next.at.clone());
        }
        self.next.pass(rest);
        let length = piece.len();
        buffer[..length].copy_from_slice(piece);
        self.bytes.consume(length);
        Ok(length)
    }
}
