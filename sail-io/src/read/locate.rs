//! Finds a literal in the text that it came from. The parsers keep no positions, so the text is
//! read again, which only an error pays for.

use super::source::Content;
use sail_api::{Location, Namespaces, Origin};
use std::io::Read;
use std::sync::Arc;

/// No more of a document than this is searched.
const MAX_BYTES: u64 = 1 << 30;

#[derive(Clone)]
pub(crate) enum Text {
    Document(Content),
    Plain(Arc<str>),
}

/// The [`Origin`] of statements that are read from a text.
#[expect(missing_debug_implementations, reason = "it is internal")]
pub struct Document {
    name: String,
    text: Text,
    prefixes: Namespaces,
}

impl Document {
    /// A text that is at hand.
    pub fn of_text(name: &str, text: &str) -> Arc<Self> {
        Self::new(name, Text::Plain(text.into()))
    }

    pub(crate) fn new(name: &str, text: Text) -> Arc<Self> {
        Arc::new(Self { name: name.to_owned(), text, prefixes: Namespaces::new() })
    }

    /// The same text, at a point where these prefixes are in force.
    pub fn with_prefixes(&self, prefixes: Namespaces) -> Arc<Self> {
        Arc::new(Self { name: self.name.clone(), text: self.text.clone(), prefixes })
    }

    fn read(&self) -> Option<String> {
        match &self.text {
            Text::Plain(text) => Some(text.to_string()),
            // Opening a pipe again would wait for a writer.
            Text::Document(Content::File(path)) if !path.is_file() => None,
            Text::Document(content) => {
                let mut bytes = Vec::new();
                content.open().ok()?.take(MAX_BYTES).read_to_end(&mut bytes).ok()?;
                Some(String::from_utf8_lossy(&bytes).into_owned())
            }
        }
    }
}

impl Origin for Document {
    fn name(&self) -> &str {
        &self.name
    }

    fn prefix(&self, name: &str) -> Option<&str> {
        self.prefixes.get(name).map(String::as_str)
    }

    fn locate(&self, value: &str, offset: usize) -> Option<Location> {
        let text = self.read()?;
        let mut starts = text.match_indices(['"', '\'', '>', '[']).map(|(opener, _)| opener + 1);
        let found = starts.find_map(|start| {
            let (before, after) = value.split_at(value.floor_char_boundary(offset));
            let at = skip(&text[start..], before)?;
            skip(at, after)?.starts_with(['"', '\'', '<', ']']).then_some(text.len() - at.len())
        });
        Some(Location::of_offset(&text, found?).named(&self.name))
    }
}

/// What follows `value` in a text that starts with it, escaped in any format's way or not at all.
fn skip<'a>(text: &'a str, value: &str) -> Option<&'a str> {
    value.chars().try_fold(text, |text, wanted| {
        let escaped = unescape(text).filter(|(found, _)| *found == wanted).map(|(_, rest)| rest);
        escaped.or_else(|| text.strip_prefix(wanted))
    })
}

/// The character that an escape at the start of `text` stands for, and the rest.
fn unescape(text: &str) -> Option<(char, &str)> {
    let code = |digits: &str, radix| char::from_u32(u32::from_str_radix(digits, radix).ok()?);
    if let Some(rest) = text.strip_prefix("\r\n") {
        return Some(('\n', rest));
    }
    if let Some(entity) = text.strip_prefix('&') {
        let length = entity.bytes().take(10).position(|byte| byte == b';')?;
        let character = match &entity[..length] {
            "lt" => '<',
            "gt" => '>',
            "amp" => '&',
            "quot" => '"',
            "apos" => '\'',
            number => match number.strip_prefix("#x") {
                Some(digits) => code(digits, 16)?,
                None => code(number.strip_prefix('#')?, 10)?,
            },
        };
        return Some((character, &entity[length + 1..]));
    }
    let mut rest = text.strip_prefix('\\')?.chars();
    let character = match rest.next()? {
        'n' => '\n',
        'r' => '\r',
        't' => '\t',
        marker @ ('u' | 'U') => {
            let (digits, rest) =
                rest.as_str().split_at_checked(if marker == 'u' { 4 } else { 8 })?;
            return Some((code(digits, 16)?, rest));
        }
        other => other,
    };
    Some((character, rest.as_str()))
}
