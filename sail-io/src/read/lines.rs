//! Parses N-Triples and N-Quads on all cores.
//!
//! Most of a dump is the same terms over again. So a line is only split into tokens, and each
//! distinct token of a piece is checked once. Only plain lines go that way. Any other, and so every
//! faulty one, is left to oxttl.

use super::block::{Block, DEFAULT_GRAPH};
use crate::blank_node::BlankNodeScope;
use crate::decode;
use crate::decode::too_long;
use hashbrown::HashMap;
use memchr::{memchr, memchr2, memchr3, memrchr2};
use oxrdf::{Literal, LiteralRef, NamedNodeRef};
use oxrdfio::{RdfFormat, RdfParser};
use rayon::prelude::*;
use sail_api::{Error, ErrorKind, Limits, Location};
use std::io::{self, Read};

/// About how many bytes a thread takes at a time.
const PIECE: usize = 1 << 20;

pub(super) struct Piece {
    pub(super) block: Block,
    pub(super) lines: u64,
    /// The first fault of each bad line, with the number of lines before it.
    pub(super) faults: Vec<(u64, Error)>,
}

pub(super) struct Lines<'a, R> {
    reader: R,
    format: RdfFormat,
    scope: &'a BlankNodeScope,
    limits: Limits,
    /// The start of a line that has been read.
    rest: Vec<u8>,
    buffers: Vec<Vec<u8>>,
}

impl<'a, R: Read> Lines<'a, R> {
    pub(super) fn new(
        reader: R,
        format: RdfFormat,
        scope: &'a BlankNodeScope,
        limits: Limits,
    ) -> Self {
        Self {
            reader,
            format,
            scope,
            limits,
            rest: Vec::new(),
            buffers: vec![Vec::new(); 4 * rayon::current_num_threads()],
        }
    }

    /// The next pieces in their order, or none at the end.
    pub(super) fn next(&mut self) -> io::Result<Vec<Piece>> {
        let mut buffers = std::mem::take(&mut self.buffers);
        buffers.iter_mut().try_for_each(|buffer| self.fill(buffer))?;
        let format = self.format;
        let scope = self.scope;
        let filled = buffers.partition_point(|buffer| !buffer.is_empty());
        let limits = self.limits;
        let pieces = match filled > 1 && sail_api::may_use_pool() {
            true => buffers[..filled]
                .par_iter()
                .map(|text| parse(text, format, scope, &limits))
                .collect(),
            false => {
                buffers[..filled].iter().map(|text| parse(text, format, scope, &limits)).collect()
            }
        };
        self.buffers = buffers;
        Ok(pieces)
    }

    /// Reads whole lines.
    fn fill(&mut self, buffer: &mut Vec<u8>) -> io::Result<()> {
        buffer.clear();
        buffer.append(&mut self.rest);
        loop {
            let start = buffer.len();
            if self.reader.by_ref().take(PIECE as u64).read_to_end(buffer)? < PIECE {
                return Ok(());
            }
            // A last carriage return may have its line feed still to come.
            if let Some(end) =
                memrchr2(b'\n', b'\r', &buffer[start..buffer.len() - 1]).map(|end| start + end)
            {
                self.rest =
                    buffer.split_off(end + 1 + usize::from(buffer[end..].starts_with(b"\r\n")));
                return Ok(());
            }
            if buffer.len() > self.limits.max_token.saturating_add(PIECE) {
                return Err(io::Error::other(too_long(&self.limits)));
            }
        }
    }
}

fn parse_in_full(
    line: &[u8],
    format: RdfFormat,
    limits: &Limits,
) -> Result<Vec<oxrdf::Quad>, Error> {
    if memchr::memmem::find_iter(line, b"<<(").nth(limits.max_nesting).is_some() {
        decode::check(line, "", format, *limits)?;
    }
    RdfParser::from_format(format).for_slice(line).collect::<Result<_, _>>().map_err(|fault| {
        match line.utf8_chunks().next() {
            Some(start) if !start.invalid().is_empty() => {
                Error::new(ErrorKind::Syntax, decode::NOT_UTF8)
                    .at(Location::of_offset(start.valid(), line.len()))
            }
            _ if line.starts_with("\u{FEFF}".as_bytes()) => Error::new(
                ErrorKind::Syntax,
                "this line starts with a byte-order mark, as where two files were joined",
            ),
            _ => {
                let error = super::load::syntax_error(&fault, Location::new(1, 1));
                Error::new(error.kind(), error.message().replace("end of file", "end of line"))
                    .at(error.location().cloned())
            }
        }
    })
}

fn parse(mut text: &[u8], format: RdfFormat, scope: &BlankNodeScope, limits: &Limits) -> Piece {
    let mut parser = Parser {
        block: Block::default(),
        known: HashMap::with_capacity(text.len() / 256),
        last: (&[], 0),
        scope,
    };
    let mut lines = 0;
    let mut faults = Vec::new();
    while !text.is_empty() {
        let (line, rest) = text.split_at(memchr2(b'\n', b'\r', text).unwrap_or(text.len()));
        if line.len() > limits.max_token {
            faults.push((lines, too_long(limits)));
        } else if let Some(quad) = parser.plain(line, format == RdfFormat::NQuads) {
            parser.block.quads.push(quad);
        } else if !says_nothing(line) {
            match parse_in_full(line, format, limits) {
                Ok(quads) => quads.into_iter().for_each(|quad| parser.block.push(quad, scope)),
                Err(fault) => faults.push((lines, fault)),
            }
        }
        lines += 1;
        text = rest.strip_prefix(b"\r\n").or(rest.get(1..)).unwrap_or_default();
    }
    Piece { block: parser.block, lines, faults }
}

struct Parser<'a> {
    block: Block,
    known: HashMap<&'a [u8], u32>,
    /// The subject of the line before, which is mostly that of this one.
    last: (&'a [u8], u32),
    scope: &'a BlankNodeScope,
}

#[inline]
fn skip_blanks(mut text: &[u8]) -> &[u8] {
    while let [b' ' | b'\t', rest @ ..] = text {
        text = rest;
    }
    text
}

/// Whether there is no more than white space and a comment.
#[inline]
fn says_nothing(text: &[u8]) -> bool {
    match skip_blanks(text) {
        [] => true,
        [b'#', comment @ ..] => str::from_utf8(comment).is_ok(),
        _ => false,
    }
}

/// Splits off the first token, and drops the white space after it. This only finds where the token
/// would end if it were right: [`Parser::check`] tells whether it is.
#[inline(always)]
fn token(text: &[u8]) -> Option<(&[u8], &[u8])> {
    let end = match text.first()? {
        b'<' => memchr(b'>', text)? + 1,
        b'_' => label_length(text)?,
        b'"' => literal_length(text)?,
        _ => return None,
    };
    let (token, rest) = text.split_at(end);
    // One space is by far the most common.
    Some(match rest {
        [b' ', b'!'..=b'~', ..] => (token, &rest[1..]),
        _ => (token, skip_blanks(rest)),
    })
}

/// A label may have dots within it, but one at its end closes the statement.
#[inline]
fn label_length(text: &[u8]) -> Option<usize> {
    let (word, rest) = text.split_at(memchr3(b' ', b'\t', b'<', text).unwrap_or(text.len()));
    // The common layout is spared the search for a comment. One that is missed fails the check.
    let is_common = matches!(rest, [b' ', b'<', ..] | [b' ', b'.']);
    let word = if is_common { word } else { &word[..memchr(b'#', word).unwrap_or(word.len())] };
    Some(word.iter().rposition(|byte| *byte != b'.')? + 1)
}

#[inline]
fn literal_length(text: &[u8]) -> Option<usize> {
    let mut at = 1;
    loop {
        at += memchr2(b'"', b'\\', text.get(at..)?)?;
        if text[at] == b'"' {
            break;
        }
        at += 2;
    }
    let suffix = &text[at + 1..];
    let length = match suffix {
        [b'^', ..] => memchr(b'>', suffix)? + 1,
        [b'@', tag @ ..] => {
            1 + tag.iter().position(|b| !b.is_ascii_alphanumeric() && *b != b'-')?
        }
        _ => 0,
    };
    Some(at + 1 + length)
}

fn iri(token: &str) -> Option<NamedNodeRef<'_>> {
    NamedNodeRef::new(token.strip_prefix('<')?.strip_suffix('>')?).ok()
}

/// The character that the text after a backslash stands for, and the length of that text.
fn escape(text: &str) -> Option<(char, usize)> {
    let length = match text.bytes().next()? {
        b'u' => 5,
        b'U' => 9,
        letter => {
            let place = br#"tnrbf"'\"#.iter().position(|known| *known == letter)?;
            return Some((b"\t\n\r\x08\x0C\"'\\"[place].into(), 1));
        }
    };
    let mut digits = text.get(1..length)?.chars();
    let code = digits.try_fold(0, |code, digit| Some(code * 16 + digit.to_digit(16)?))?;
    Some((char::from_u32(code)?, length))
}

fn unescaped(text: &str) -> Option<String> {
    let mut value = String::with_capacity(text.len());
    let mut rest = text;
    while let Some((before, after)) = rest.split_once('\\') {
        let (character, length) = escape(after)?;
        value.push_str(before);
        value.push(character);
        rest = &after[length..];
    }
    Some(value + rest)
}

/// An IRI may have only the escapes that give a code point.
fn unescaped_iri(token: &str) -> Option<String> {
    unescaped(token).filter(|_| token.split('\\').skip(1).all(|e| e.starts_with(['u', 'U'])))
}

impl<'a> Parser<'a> {
    #[inline]
    fn plain(&mut self, line: &'a [u8], has_graphs: bool) -> Option<[u32; 4]> {
        let (subject, rest) = token(skip_blanks(line)).filter(|(subject, _)| subject[0] != b'"')?;
        let (predicate, rest) = token(rest).filter(|(predicate, _)| predicate[0] == b'<')?;
        let (object, rest) = token(rest)?;
        let is_end =
            |rest: &[u8]| rest == b"." || rest.strip_prefix(b".").is_some_and(says_nothing);
        let graph = if is_end(rest) {
            DEFAULT_GRAPH
        } else {
            let (graph, _) = token(rest)
                .filter(|(graph, rest)| has_graphs && graph[0] != b'"' && is_end(rest))?;
            self.place(graph)?
        };
        if subject != self.last.0 {
            self.last = (subject, self.place(subject)?);
        }
        Some([self.last.1, self.place(predicate)?, self.place(object)?, graph])
    }

    #[inline]
    fn place(&mut self, token: &'a [u8]) -> Option<u32> {
        if let Some(place) = self.known.get(token) {
            return Some(*place);
        }
        let place = self.check(str::from_utf8(token).ok()?)?;
        self.known.insert(token, place);
        Some(place)
    }

    fn check(&mut self, token: &str) -> Option<u32> {
        if let Some(label) = token.strip_prefix("_:") {
            let is_plain = label.starts_with(|c| c != '-' && c != '.')
                && label
                    .bytes()
                    .all(|b| b.is_ascii_alphanumeric() || matches!(b, b'_' | b'-' | b'.'));
            return is_plain.then(|| self.block.term(self.scope.node(label).as_ref().into()));
        }
        let Some(literal) = token.strip_prefix('"') else {
            return Some(match iri(token) {
                Some(iri) => self.block.term(iri.into()),
                None => self.block.term(iri(&unescaped_iri(token)?)?.into()),
            });
        };
        let (text, suffix) = literal.rsplit_once('"')?;
        let owned = memchr3(b'\\', b'"', b'\0', text.as_bytes())
            .map(|_| unescaped(text).filter(|_| is_one_string(text)));
        let value = owned.as_ref().map_or(Some(text), Option::as_deref)?;
        if let Some(language) = suffix.strip_prefix('@') {
            let is_plain = !language.ends_with('-') && !language.contains("--");
            return Some(
                self.block.term(
                    Literal::new_language_tagged_literal(value, language)
                        .ok()
                        .filter(|_| is_plain)?
                        .as_ref()
                        .into(),
                ),
            );
        }
        let literal = match suffix {
            "" => LiteralRef::new_simple_literal(value),
            _ => LiteralRef::new_typed_literal(
                value,
                iri(suffix.strip_prefix("^^")?)
                    .filter(|iri| !iri.as_str().ends_with("angString"))?,
            ),
        };
        Some(self.block.term(literal.into()))
    }
}

/// Whether every quote in the text of a string is escaped.
fn is_one_string(text: &str) -> bool {
    let mut is_escaped = false;
    text.bytes().all(|byte| {
        let was_escaped = std::mem::replace(&mut is_escaped, false);
        is_escaped = byte == b'\\' && !was_escaped;
        byte != b'"' || was_escaped
    })
}

#[cfg(test)]
mod tests;
