//! Makes XML fit for oxrdfxml, which takes only UTF-8, leaves line ends as they are, knows entities
//! in one spelling, and expands them without a limit.

use super::guard::{Watch, too_deep, too_long, watched};
use super::{Bytes, fault, fill, peek, pieces};
use hashbrown::HashMap;
use sail_api::{ErrorKind, Limits};
use std::io::{self, Cursor, Read};
use std::ops::Range;

/// The root element must start within so many bytes.
const PROLOG: usize = 1 << 20;

/// How long each entity is when it is expanded.
type Lengths = HashMap<Vec<u8>, usize>;

/// The value of a quoted text, and what follows it.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|quote| ['"', '\''].contains(quote))?;
    text[1..].split_once(quote)
}

/// Where the XML declaration names an encoding, and that name.
pub(super) fn declared_encoding(head: &str) -> Option<(Range<usize>, &str)> {
    let declaration =
        &head[..head.find("?>").filter(|_| head.trim_start().starts_with("<?xml"))?];
    let start = declaration.find("encoding")?;
    let (label, rest) = quoted(
        declaration[start + "encoding".len()..].trim_start().strip_prefix('=')?.trim_start(),
    )?;
    Some((start..declaration.len() - rest.len(), label))
}

/// What follows a comment or a processing instruction.
fn after_aside(text: &str) -> Option<&str> {
    [("<!--", "-->"), ("<?", "?>")]
        .iter()
        .find_map(|(open, close)| Some(text.strip_prefix(open)?.split_once(close)?.1))
}

/// What comes before the root element.
#[derive(Default)]
struct Prolog<'a> {
    doctype: Range<usize>,
    /// The internal entities. External ones are never fetched.
    entities: Vec<(&'a str, &'a str)>,
    root: &'a str,
}

fn prolog(head: &str) -> Option<Prolog<'_>> {
    let (mut found, mut rest, mut open) = (Prolog::default(), head, 0);
    loop {
        rest = rest.trim_start();
        let at = head.len() - rest.len();
        rest = match after_aside(rest) {
            Some(after) => after,
            None if rest.starts_with("<!--") || rest.starts_with("<?") => return None,
            None if rest.starts_with("<!") => {
                let entity = rest
                    .strip_prefix("<!ENTITY")
                    .and_then(|entity| entity.trim_start().split_once(char::is_whitespace));
                found.entities.extend(
                    entity.and_then(|(name, value)| Some((name, quoted(value.trim_start())?.0))),
                );
                found.doctype.start =
                    if found.doctype.end == 0 && open == 0 { at } else { found.doctype.start };
                open += 1;
                &rest[2..]
            }
            None if open == 0 => return Some(Prolog { root: rest, ..found }),
            None if rest.starts_with('>') => {
                (open, found.doctype.end) = (open - 1, at + 1);
                &rest[1..]
            }
            None if rest.starts_with(['"', '\'']) => quoted(rest)?.1,
            None => &rest[rest.chars().next()?.len_utf8()..],
        };
    }
}

/// The name of the root element, and what follows it.
pub(super) fn root(head: &str) -> Option<(&str, &str)> {
    let tag =
        prolog(head)?.root.strip_prefix('<').filter(|tag| tag.starts_with(char::is_alphabetic))?;
    Some(tag.split_at(tag.find(|c: char| !c.is_alphanumeric() && !":_-.".contains(c))?))
}

fn too_expanded(limits: &Limits) -> String {
    format!(
        "its entities expand to more than the limit (max-expansion) of {} bytes",
        limits.max_expansion
    )
}

/// Rewrites the prolog of a stream, with its lines as they were, and gives each entity's length.
fn rewrite_prolog(bytes: &mut Bytes<'_>, limits: &Limits) -> io::Result<(Vec<u8>, Lengths)> {
    let head = peek(bytes, PROLOG)?;
    let head = head.utf8_chunks().next().map_or("", |chunk| chunk.valid());
    let Some(Prolog { doctype, entities, root }) = prolog(head) else {
        return Ok(Default::default());
    };
    let (mut text, mut lengths, mut total) =
        (head[..head.len() - root.len()].to_owned(), Lengths::new(), 0_usize);
    bytes.read_exact(&mut vec![0; text.len()])?;
    let mut declarations = String::new();
    for (name, value) in entities {
        let used = value
            .split('&')
            .skip(1)
            .filter_map(|reference| lengths.get(reference.split(';').next()?.as_bytes()));
        let length = used.fold(value.len(), |length, more| length.saturating_add(*more));
        total = total.saturating_add(length);
        if total > limits.max_expansion {
            return Err(fault(ErrorKind::Limit, too_expanded(limits), None));
        } else if !name.contains(['<', '>', '"', '%'])
            && lengths.try_insert(name.into(), length).is_ok()
        {
            declarations += &format!(
                "<!ENTITY {name} \"{}\">",
                value
                    .replace('"', "&quot;")
                    .replace('<', "&lt;")
                    .replace('>', "&gt;")
                    .replace('\n', "&#10;")
            );
        }
    }
    if !doctype.is_empty() {
        text.replace_range(
            doctype.clone(),
            &format!(
                "<!DOCTYPE d [{declarations}{}]>",
                "\n".repeat(head[doctype].matches('\n').count())
            ),
        );
    }
    if let Some((range, _)) = declared_encoding(&text) {
        text.replace_range(range.clone(), &" ".repeat(range.len()));
    }
    Ok((text.into_bytes(), lengths))
}

pub(super) fn guard(mut bytes: Bytes<'_>, limits: Limits) -> Bytes<'_> {
    let mut after_return = false;
    let mut bytes = pieces(move |piece| {
        let goes_on = fill(&mut bytes, piece);
        piece.retain_mut(|byte| {
            let is_second = std::mem::replace(&mut after_return, *byte == b'\r') && *byte == b'\n';
            *byte = if after_return { b'\n' } else { *byte };
            !is_second
        });
        goes_on
    });
    match rewrite_prolog(&mut bytes, &limits) {
        Ok((prolog, lengths)) => {
            let watch = Markup { limits, lengths, skipped: prolog.len(), ..Markup::default() };
            watched(Box::new(Cursor::new(prolog).chain(bytes)), watch)
        }
        Err(error) => {
            let mut error = Some(error);
            pieces(move |_| error.take().map_or(Ok(false), Err))
        }
    }
}

#[derive(Default)]
struct Markup {
    limits: Limits,
    lengths: Lengths,
    /// How many bytes of the prolog are still to come.
    skipped: usize,
    /// The tag so far, and the quote that is open in it.
    tag: Vec<u8>,
    quote: Option<u8>,
    reference: Option<Vec<u8>>,
    /// How many elements are open, and how many were at each open triple term.
    depth: usize,
    triples: Vec<usize>,
    /// Of the tag or the text at hand, when it is expanded.
    length: usize,
    read: usize,
    expanded: usize,
}

impl Markup {
    fn ends_tag(&self) -> bool {
        let ends = [(&b"<!--"[..], &b"-->"[..]), (b"<![CDATA[", b"]]>"), (b"<?", b"?>")];
        ends.iter()
            .find(|(open, _)| self.tag.starts_with(open))
            .map_or(self.quote.is_none(), |(_, close)| self.tag.ends_with(close))
    }

    fn close_tag(&mut self) -> Result<(), String> {
        match self.tag[..] {
            [_, b'/', ..] => {
                self.depth = self.depth.saturating_sub(1);
                self.triples.pop_if(|depth| *depth == self.depth);
            }
            [_, b'!' | b'?', ..] | [.., b'/', _] => {}
            _ => {
                // A reference could spell the word too.
                let has = |text: &[u8]| memchr::memmem::find(&self.tag, text).is_some();
                self.triples.extend(
                    (has(b"parseType") && (has(b"Triple") || has(b"&"))).then_some(self.depth),
                );
                self.depth += 1;
            }
        }
        (self.quote, self.length) = (None, 0);
        self.tag.clear();
        if self.triples.len() > self.limits.max_nesting {
            Err(too_deep(&self.limits))
        } else {
            Ok(())
        }
    }
}

impl Watch for Markup {
    fn see(&mut self, byte: u8) -> Result<(), String> {
        if self.skipped > 0 {
            self.skipped -= 1;
            return Ok(());
        }
        (self.read, self.length) = (self.read + 1, self.length + 1);
        match (byte, &mut self.reference) {
            (b'&', reference) => *reference = Some(Vec::new()),
            (b';', reference) => {
                let more =
                    reference.take().and_then(|name| self.lengths.get(&name).copied()).unwrap_or(0);
                (self.length, self.expanded) = (self.length + more, self.expanded + more);
            }
            (_, Some(name)) if name.len() < PROLOG => name.push(byte),
            (_, reference) => *reference = None,
        }
        if byte == b'<' || !self.tag.is_empty() {
            self.tag.push(byte);
            match (byte, self.quote) {
                (b'>', _) if self.ends_tag() => self.close_tag()?,
                (b'"' | b'\'', None) => self.quote = Some(byte),
                (_, quote) => self.quote = quote.filter(|quote| *quote != byte),
            }
        }
        if self.tag.eq_ignore_ascii_case(b"<!D") {
            return Err(format!(
                "a DOCTYPE must come first, and be within the limit of {PROLOG} bytes"
            ));
        } else if self.expanded
            > self.limits.max_expansion.saturating_add(self.read.saturating_mul(10))
        {
            return Err(too_expanded(&self.limits));
        }
        if self.length > self.limits.max_token { Err(too_long(&self.limits)) } else { Ok(()) }
    }
}
