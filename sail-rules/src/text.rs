//! A program's text, and what the grammars have in common.

use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode};
use peg::error::ParseError;
use peg::str::LineCol;
use sail_api::{Error, ErrorKind, Location, Namespaces, Result};
use sail_sparql::Sparql;
use std::cell::Cell;
use std::sync::Arc;

/// How many characters of a line an error shows, on either side of the fault.
const EXCERPT: usize = 60;

/// A text that names any of its places in logarithmic time, since each rule asks for its own.
pub(crate) struct Text(pub(crate) Arc<Sparql>, Places);

struct Places {
    line_feeds: Vec<usize>,
    /// For each block of bytes, how many characters start before it.
    characters: Vec<usize>,
}

const BLOCK: usize = 256;

fn characters(bytes: &[u8]) -> usize {
    bytes.iter().filter(|byte| !matches!(byte, 0x80..0xC0)).count()
}

impl Text {
    pub(crate) fn new(text: Sparql) -> Self {
        let line_feeds = text.as_str().match_indices('\n').map(|(offset, _)| offset).collect();
        let mut counts = vec![0];
        for (index, block) in text.as_str().as_bytes().chunks(BLOCK).enumerate() {
            counts.push(counts[index] + characters(block));
        }
        Self(Arc::new(text), Places { line_feeds, characters: counts })
    }

    fn location(&self, offset: usize) -> Location {
        let before = |offset: usize| {
            let block = &self.as_str().as_bytes()[offset - offset % BLOCK..offset];
            self.1.characters[offset / BLOCK] + characters(block)
        };
        let line = self.1.line_feeds.partition_point(|end| *end < offset);
        let start = line.checked_sub(1).map_or(0, |above| self.1.line_feeds[above] + 1);
        let mut at = Location::new(line as u64 + 1, (before(offset) - before(start)) as u64 + 1);
        at.name = self.file();
        at
    }

    fn file(&self) -> Option<String> {
        self.refuse(0, "").location().and_then(|at| at.name.clone())
    }

    /// What errors call a thing that is spread over the whole text.
    pub(crate) fn whole(&self, thing: &str) -> String {
        self.file().map_or(format!("the {thing}"), |name| format!("the {thing} in {name}"))
    }

    pub(crate) fn as_str(&self) -> &str {
        self.0.as_str()
    }

    pub(crate) fn refuse(&self, offset: usize, message: impl Into<String>) -> Error {
        self.0.error(ErrorKind::Refused, offset, message.into())
    }

    /// What errors call the thing that starts at an offset.
    pub(crate) fn name(&self, thing: &str, offset: usize) -> String {
        format!("the {thing} at {}", self.location(offset))
    }

    /// The number of an offset's line, and the start of what is there. Empty at the end of the text.
    pub(crate) fn line(&self, offset: usize) -> String {
        let ends = &self.1.line_feeds;
        let number = ends.partition_point(|end| *end < offset);
        let text = self.as_str();
        let rest = text[offset..ends.get(number).copied().unwrap_or(text.len())].trim_end();
        match rest.split_at(rest.floor_char_boundary(4 * EXCERPT)) {
            ("", _) => String::new(),
            (shown, cut) => {
                format!("line {}: {shown}{}", number + 1, if cut.is_empty() { "" } else { "..." })
            }
        }
    }

    pub(crate) fn iri(&self, iri: &str, offset: usize) -> Result<NamedNode> {
        let resolved = match self.0.base_iri().and_then(|base| oxiri::Iri::parse(base).ok()) {
            Some(base) => base.resolve(iri),
            None => oxiri::Iri::parse(iri.to_owned()),
        };
        let resolved = resolved
            .map_err(|cause| self.refuse(offset, format!("<{iri}> is not an IRI: {cause}")))?;
        Ok(NamedNode::new_unchecked(resolved.into_inner()))
    }

    pub(crate) fn too_deep(&self, offset: usize) -> Error {
        let passed = sail_sparql::internal::too_deep(&self.0.input_limits());
        self.0.error(passed.kind(), offset, passed.message().to_owned())
    }

    /// Runs a grammar, which counts its nesting on what it is given.
    pub(crate) fn parse<'a, T>(
        &'a self,
        grammar: impl FnOnce(&'a str, &Nesting) -> Result<T, ParseError<LineCol>>,
    ) -> Result<T> {
        let nesting = Nesting {
            limit: self.0.input_limits().max_nesting,
            depth: Cell::new(0),
            passed: Cell::new(None),
        };
        let parsed = grammar(self.as_str(), &nesting);
        if let Some(offset) = nesting.passed.get() {
            return Err(self.too_deep(offset));
        }
        parsed.map_err(|error| {
            self.0.error(
                ErrorKind::Syntax,
                error.location.offset,
                format!("expected {}", error.expected),
            )
        })
    }

    /// Adds the line that an error is about, with a mark under the place.
    pub(crate) fn with_excerpt(&self, error: Error) -> Error {
        let Some(at) = error.location() else { return error };
        let (before, after) = self.as_str().split_at(at.offset_in(self.as_str()));
        let shown = |c: char| if c.is_control() { ' ' } else { c };
        let before: Vec<char> =
            before.chars().rev().take_while(|c| *c != '\n').take(EXCERPT).collect();
        let after = after.chars().take_while(|c| *c != '\n').take(EXCERPT);
        let line: String = before.iter().rev().copied().chain(after).map(shown).collect();
        Error::new(
            error.kind(),
            format!("{}\n  {}\n  {}^", error.message(), line.trim_end(), " ".repeat(before.len())),
        )
        .at(at.clone())
    }
}

pub(crate) struct Nesting {
    limit: usize,
    depth: Cell<usize>,
    /// Where the limit was passed.
    passed: Cell<Option<usize>>,
}

impl Nesting {
    /// Fails unless there is room for so many more levels.
    pub(crate) fn allow(&self, levels: usize, offset: usize) -> Result<(), &'static str> {
        if self.depth.get() + levels > self.limit && self.passed.get().is_none() {
            self.passed.set(Some(offset));
        }
        self.passed.get().map_or(Ok(()), |_| Err("less nesting"))
    }

    pub(crate) fn enter(&self, offset: usize) -> Result<(), &'static str> {
        self.allow(1, offset).map(|()| self.depth.set(self.depth.get() + 1))
    }

    pub(crate) fn leave<T>(&self, found: Option<T>) -> Result<T, &'static str> {
        self.depth.set(self.depth.get() - 1);
        found.ok_or("a term")
    }
}

/// The prefixes that a program need not declare.
pub(crate) fn well_known() -> Namespaces {
    let known = [
        ("fn", "http://www.w3.org/2005/xpath-functions#"),
        ("owl", "http://www.w3.org/2002/07/owl#"),
        ("rdf", "http://www.w3.org/1999/02/22-rdf-syntax-ns#"),
        ("rdfs", "http://www.w3.org/2000/01/rdf-schema#"),
        ("xsd", "http://www.w3.org/2001/XMLSchema#"),
    ];
    owned(known)
}

pub(crate) fn owned<'a>(prefixes: impl IntoIterator<Item = (&'a str, &'a str)>) -> Namespaces {
    prefixes.into_iter().map(|(prefix, iri)| (prefix.to_owned(), iri.to_owned())).collect()
}

pub(crate) fn number(digits: &str) -> Literal {
    Literal::new_typed_literal(
        digits,
        if digits.contains('.') { xsd::DECIMAL } else { xsd::INTEGER },
    )
}

/// The character that follows a backslash stands for this.
pub(crate) fn unescape(c: char) -> Result<char, &'static str> {
    match c {
        'n' => Ok('\n'),
        'r' => Ok('\r'),
        't' => Ok('\t'),
        '"' | '\'' | '\\' => Ok(c),
        _ => Err("one of the escapes \\n \\r \\t \\\" \\' \\\\"),
    }
}
