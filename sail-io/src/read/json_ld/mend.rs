//! Expands, before oxjsonld sees them, the objects that it would misread.
//!
//! It drops a type-scoped context within an index map or `@nest`, and keeps it for too long under a
//! property-scoped one or `@reverse`. It drops a property-scoped context within a graph map, and
//! fails on `@set` within a container. All other documents pass as they are.

use super::Documents;
use super::context::{DEEPEST, resolve};
use super::expansion::Expander;
use super::json::{Json, Object};
use crate::decode::{self, Bytes};
use hashbrown::HashMap;
use json_event_parser::{JsonEvent, SliceJsonParser, WriterJsonSerializer};
use oxrdfio::RdfParser;
use sail_api::{Error, ErrorKind};
use std::io::{self, BufRead, BufReader, Cursor, Read};

/// The same statements, for bytes whose nesting is bounded. One object at the top is held at a time.
pub(in super::super) fn mended<'a>(bytes: impl Read + 'a, documents: Documents) -> Bytes<'a> {
    Box::new(Mended {
        bytes: BufReader::new(bytes),
        documents,
        is_in_array: false,
        verdicts: HashMap::new(),
        ready: Cursor::default(),
    })
}

struct Mended<R> {
    bytes: BufReader<R>,
    documents: Documents,
    is_in_array: bool,
    /// Whether the context at each URL is one that would be misread.
    verdicts: HashMap<String, bool>,
    ready: Cursor<Vec<u8>>,
}

impl<R: Read> Read for Mended<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        if self.ready.fill_buf()?.is_empty() {
            let mut piece = self.next_piece()?;
            if piece.starts_with(b"{") && self.would_be_misread(&piece) {
                piece = self
                    .expanded(&piece)
                    .map_err(|why| io::Error::other(Error::new(ErrorKind::Syntax, why)))?;
            }
            self.ready = Cursor::new(piece);
        }
        self.ready.read(buffer)
    }
}

impl<R: Read> Mended<R> {
    /// An object at the top, or else some text between those.
    fn next_piece(&mut self) -> io::Result<Vec<u8>> {
        let mut piece = Vec::new();
        let (mut depth, mut is_in_string, mut is_escaped) = (0_usize, false, false);
        loop {
            let available = self.bytes.fill_buf()?;
            let last = available.iter().position(|byte| {
                match byte {
                    _ if is_escaped => is_escaped = false,
                    b'\\' => is_escaped = is_in_string,
                    b'"' => is_in_string = !is_in_string,
                    b'{' if !is_in_string => depth += 1,
                    b'}' if !is_in_string => depth = depth.saturating_sub(1),
                    _ => {}
                }
                depth == 0 && !is_in_string
            });
            let length = last.map_or(available.len(), |last| last + 1);
            piece.extend(&available[..length]);
            self.bytes.consume(length);
            if last.is_some() || length == 0 {
                self.is_in_array |= piece == b"[";
                return Ok(piece);
            }
        }
    }

    /// What is malformed is left for oxjsonld to report.
    fn would_be_misread(&mut self, object: &[u8]) -> bool {
        let may_be = [&b"@context"[..], b"@set"]
            .iter()
            .any(|key| memchr::memmem::find(object, key).is_some());
        let mut parser = SliceJsonParser::new(if may_be { object } else { b"" });
        let mut is_misread = false;
        loop {
            match parser.parse_next() {
                Ok(JsonEvent::ObjectKey(key)) if key == "@set" => is_misread = true,
                Ok(JsonEvent::ObjectKey(key)) if key == "@context" && !is_misread => {
                    let Ok(Some(local)) = Json::read(&mut parser) else { return false };
                    is_misread = self.has_scopes(&local, self.documents.base.clone().as_deref(), 0);
                }
                Ok(JsonEvent::Eof) => return is_misread,
                Ok(_) => {}
                Err(_) => return false,
            }
        }
    }

    /// Whether a local context has a scoped one or a graph container, or does not propagate.
    fn has_scopes(&mut self, local: &Json, url: Option<&str>, depth: usize) -> bool {
        let is_scoped = |term: &Json| {
            term.get("@context").is_some()
                || term.get("@container").is_some_and(|all| all.items().contains(&"@graph".into()))
        };
        local.items().iter().any(|item| match item {
            Json::String(reference) if depth < DEEPEST => {
                let url = resolve(url, reference);
                self.verdicts.get(&url).copied().unwrap_or_else(|| {
                    self.verdicts.insert(url.clone(), false);
                    let remote = self.documents.context(&url);
                    let verdict =
                        remote.is_ok_and(|remote| self.has_scopes(&remote, Some(&url), depth + 1));
                    self.verdicts.insert(url, verdict);
                    verdict
                })
            }
            Json::Object(entries) => {
                entries.contains_key("@propagate")
                    || entries.values().any(is_scoped)
                    || entries
                        .get("@import")
                        .is_some_and(|import| self.has_scopes(import, url, depth + 1))
            }
            _ => false,
        })
    }

    /// It has as many lines as the object, so that later errors keep their places.
    fn expanded(&self, object: &[u8]) -> Result<Vec<u8>, String> {
        let json = Json::read(&mut SliceJsonParser::new(object))?.unwrap_or(Json::Null);
        let prefixes = json.get("@context").map(|local| self.prefixes(local)).transpose()?;
        let mut nodes = Expander::new(&self.documents).nodes(&json, !self.is_in_array)?;
        for node in &mut nodes {
            if let Json::Object(node) = node {
                node.insert(
                    "@context".to_owned(),
                    Json::Array(vec![Json::Null, Json::with("@base", Json::Null)]),
                );
            }
        }
        let mut whole = Json::Array(nodes);
        if !self.is_in_array {
            let prefixes = Json::Object(prefixes.unwrap_or_default());
            whole = Json::Object(
                [("@context".to_owned(), prefixes), ("@graph".to_owned(), whole)].into(),
            );
        }
        let mut text = written(&whole)?;
        text.extend(object.iter().filter(|byte| **byte == b'\n'));
        Ok(text)
    }

    /// The prefixes of the context at the top, once oxjsonld has found that context valid.
    fn prefixes(&self, local: &Json) -> Result<Object, String> {
        let documents = std::panic::AssertUnwindSafe(self.documents.clone());
        let base = self.documents.base.as_deref();
        let mut parser = RdfParser::from_format(decode::JSON_LD).lenient();
        if let Some(base) = base {
            parser = parser.with_base_iri(base).map_err(|cause| cause.to_string())?;
        }
        let text = written(&Json::with("@context", local.clone()))?;
        let mut quads =
            parser.for_slice(&text).with_document_loader(move |url| Ok(documents.get(url)?));
        quads.try_for_each(|quad| quad.map(drop)).map_err(|cause| cause.to_string())?;
        Ok(quads.prefixes().map(|(name, iri)| (name.to_owned(), iri.into())).collect())
    }
}

fn written(json: &Json) -> Result<Vec<u8>, String> {
    let mut text = Vec::new();
    json.write(&mut WriterJsonSerializer::new(&mut text)).map_err(|cause| cause.to_string())?;
    Ok(text)
}
