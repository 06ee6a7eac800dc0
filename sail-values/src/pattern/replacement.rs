//! The replacement string of `REPLACE`.

use super::Engine;

/// Text and references to groups, in order.
pub(super) struct Replacement<'a>(Vec<Piece<'a>>);

enum Piece<'a> {
    Text(&'a str),
    Group(usize),
}

impl<'a> Replacement<'a> {
    pub(super) fn literal(text: &'a str) -> Self {
        Self(vec![Piece::Text(text)])
    }

    /// Reads `$1`, `\$` and `\\`. Any other `$` or `\` is an error in XPath, but the `regex` crate's
    /// `${1}`, `${name}` and `$name` are read too, where there is such a group.
    pub(super) fn parse(mut text: &'a str, engine: &Engine) -> Option<Self> {
        let mut pieces = Vec::new();
        while let Some(place) = text.find(['$', '\\']) {
            pieces.push(Piece::Text(&text[..place]));
            let after = &text[place + 1..];
            let (piece, rest) = match text[place..].starts_with('$') {
                true => reference(after, engine)?,
                false if after.starts_with(['$', '\\']) => (Piece::Text(&after[..1]), &after[1..]),
                false => return None,
            };
            pieces.push(piece);
            text = rest;
        }
        pieces.push(Piece::Text(text));
        Some(Self(pieces))
    }

    /// Whether it refers to more than the whole match.
    pub(super) fn has_groups(&self) -> bool {
        self.0.iter().any(|piece| matches!(piece, Piece::Group(1..)))
    }

    /// The texts that replace one match.
    pub(super) fn pieces(
        &self,
        group: impl Fn(usize) -> Option<&'a str>,
    ) -> impl Iterator<Item = &'a str> {
        self.0.iter().filter_map(move |piece| match piece {
            Piece::Text(text) => Some(*text),
            Piece::Group(number) => group(*number),
        })
    }
}

/// Reads what follows a `$`, and gives the rest.
fn reference<'a>(text: &'a str, engine: &Engine) -> Option<(Piece<'a>, &'a str)> {
    // The number is as many digits as name a group, or are under ten.
    let greatest = engine.group_count().max(9);
    let mut number = 0;
    let mut length = 0;
    for digit in text.chars().map_while(|next| next.to_digit(10)) {
        if number * 10 + digit as usize > greatest {
            break;
        }
        number = number * 10 + digit as usize;
        length += 1;
    }
    if length > 0 {
        return Some((Piece::Group(number), &text[length..]));
    }
    let is_in_name = |next: char| next.is_ascii_alphanumeric() || next == '_';
    let (name, rest) = match text.strip_prefix('{') {
        Some(braced) => braced.split_once('}')?,
        None => text.split_at(text.find(|next| !is_in_name(next)).unwrap_or(text.len())),
    };
    let numbered = name.parse().ok().filter(|number| *number <= engine.group_count());
    Some((Piece::Group(numbered.or_else(|| engine.group_named(name))?), rest))
}
