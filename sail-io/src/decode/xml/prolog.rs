//! What comes before the root element: the declaration, and the entities of the DOCTYPE.

use hashbrown::HashMap;
use quick_xml::escape::{EscapeError, resolve_xml_entity, unescape, unescape_with};
use sail_api::{Error, ErrorKind, Limits, Result};
use std::borrow::Cow;

/// The root element must start within so many bytes.
pub(super) const PROLOG: usize = 1 << 20;

/// The value of a quoted text, and what follows it.
fn quoted(text: &str) -> Option<(&str, &str)> {
    let quote = text.chars().next().filter(|quote| ['"', '\''].contains(quote))?;
    text[1..].split_once(quote)
}

/// The encoding that the XML declaration names.
pub(in crate::decode) fn declared_encoding(head: &str) -> Option<&str> {
    let declaration =
        &head[..head.find("?>").filter(|_| head.trim_start().starts_with("<?xml"))?];
    let start = declaration.find("encoding")?;
    let (label, _) = quoted(
        declaration[start + "encoding".len()..].trim_start().strip_prefix('=')?.trim_start(),
    )?;
    Some(label)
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
    /// The internal entities. External ones are never fetched.
    entities: Vec<(&'a str, &'a str)>,
    root: &'a str,
}

fn prolog(head: &str) -> Option<Prolog<'_>> {
    let mut found = Prolog::default();
    let mut rest = head;
    let mut open = 0;
    loop {
        rest = rest.trim_start();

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

                open += 1;
                &rest[2..]
            }
            None if open == 0 => return Some(Prolog { root: rest, ..found }),
            None if rest.starts_with('>') => {
                open -= 1;
                &rest[1..]
            }
            None if rest.starts_with(['"', '\'']) => quoted(rest)?.1,
            None => &rest[rest.chars().next()?.len_utf8()..],
        };
    }
}

/// The name of the root element, and what follows it.
pub(in crate::decode) fn root(head: &str) -> Option<(&str, &str)> {
    let tag =
        prolog(head)?.root.strip_prefix('<').filter(|tag| tag.starts_with(char::is_alphabetic))?;
    Some(tag.split_at(tag.find(|c: char| !c.is_alphanumeric() && !":_-.".contains(c))?))
}

/// What an entity's value stands for: itself with its references to characters replaced. `None`
/// if that has markup.
fn replacement(value: &str) -> Option<String> {
    let mut pieces = value.split("&#");
    let mut text = pieces.next()?.to_owned();
    for piece in pieces {
        let (number, rest) = piece.split_once(';')?;
        text.extend([&*unescape(&format!("&#{number};")).ok()?, rest]);
    }
    (!text.contains('<')).then_some(text)
}

/// A document's entities, and how much they have expanded to.
pub(super) struct Entities {
    values: HashMap<String, String>,
    expanded: usize,
    limit: usize,
}

impl Entities {
    /// Those that the start of a document declares, and the length of its prolog.
    pub(super) fn of(head: &str, limits: &Limits) -> Result<(Self, usize)> {
        let mut all = Self { values: HashMap::new(), expanded: 0, limit: limits.max_expansion };
        let Some(Prolog { entities, root }) = prolog(head) else { return Ok((all, 0)) };
        // An entity may use a later one. One that never gets a value is a fault only if it is used.
        let mut names = hashbrown::HashSet::new();
        let first = entities.into_iter().filter(|(name, _)| names.insert(*name));
        let mut open =
            Vec::from_iter(first.filter_map(|(name, value)| Some((name, replacement(value)?))));
        for _ in 0..limits.max_nesting.min(open.len()) {
            for (name, text) in std::mem::take(&mut open) {
                let before = all.expanded;
                match all.expand(&text, 0).map(Cow::into_owned) {
                    Ok(value) => _ = all.values.insert(name.to_owned(), value),
                    Err(error) if error.kind() == ErrorKind::Limit => return Err(error),
                    Err(_) => {
                        all.expanded = before;
                        open.push((name, text));
                    }
                }
            }
        }
        Ok((all, head.len() - root.len()))
    }

    /// A text with its references replaced, after so many bytes of the document have been `read`.
    pub(super) fn expand<'t>(&mut self, text: &'t str, read: usize) -> Result<Cow<'t, str>> {
        let Self { values, expanded, limit } = self;
        let allowed = limit.saturating_add(read.saturating_mul(10));
        let value = |name: &str| {
            resolve_xml_entity(name).or_else(|| {
                let value = values.get(name)?;
                *expanded += value.len();
                (*expanded <= allowed).then_some(value.as_str())
            })
        };
        unescape_with(text, value).map_err(|cause| match cause {
            _ if *expanded > allowed => Error::new(ErrorKind::Limit, format!("its entities expand to more than the limit (max-expansion) of {limit} bytes")),
            EscapeError::UnrecognizedEntity(_, name) => Error::new(ErrorKind::Syntax, format!("the entity &{name}; is not declared as plain text: external ones and those with markup are not read")),
            other => Error::new(ErrorKind::Syntax, format!("a reference is malformed: {other}")),
        })
    }
}
