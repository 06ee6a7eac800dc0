//! Holds Turtle and JSON against the limits, a little ahead of their parsers.

use super::{Bytes, Position, fill, pieces, too_deep, too_long};
use oxrdfio::RdfFormat;
use sail_api::{Limits, Result};

/// Holds a whole text against the limits. Errors call it `name`.
pub fn check(text: &[u8], name: &str, format: RdfFormat, limits: Limits) -> Result<()> {
    let copied = std::io::copy(&mut guard(Box::new(text), format, limits), &mut std::io::sink());
    copied.map(drop).map_err(|cause| super::unreadable(name, cause))
}

/// The same text, which fails where it passes a limit.
pub(crate) fn guard(mut bytes: Bytes<'_>, format: RdfFormat, limits: Limits) -> Bytes<'_> {
    let is_json = matches!(format, RdfFormat::JsonLd { .. });
    let mut lexer =
        Lexer { limits, is_json, state: LexerState::Between, recent: [0; 3], depth: 0, length: 0 };
    let mut position = Position::new();
    pieces(move |piece| {
        let goes_on = fill(&mut bytes, piece);
        let passed = piece
            .iter()
            .enumerate()
            .find_map(|(place, byte)| Some((place, lexer.see(*byte).err()?)));
        piece.truncate(passed.as_ref().map_or(piece.len(), |(place, _)| *place));
        position.pass(piece);
        passed
            .map_or(goes_on, |(_, error)| Err(std::io::Error::other(error.at(position.at.clone()))))
    })
}

#[derive(Clone, Copy, PartialEq)]
enum LexerState {
    Between,
    Comment,
    Iri,
    /// After so many quotes that open a string: one, two or three.
    Opening(u8, u8),
    /// The quote, how many of it close the string, and how many have just been seen.
    String(u8, u8, u8),
}

struct Lexer {
    limits: Limits,
    is_json: bool,
    state: LexerState,
    /// The last bytes. One that has had its effect is zero.
    recent: [u8; 3],
    depth: usize,
    length: usize,
}

impl Lexer {
    fn between(&mut self, byte: u8) -> LexerState {
        match (self.is_json, self.recent) {
            (_, [_, _, b'"']) if self.is_json => return LexerState::String(byte, 1, 0),
            (true, [_, _, b'[' | b'{']) | (false, [b'<', b'<', b'(']) => self.depth += 1,
            (true, [_, _, b']' | b'}']) | (false, [b')', b'>', b'>']) => {
                self.depth = self.depth.saturating_sub(1);
            }
            (false, [_, _, b'"' | b'\'']) => return LexerState::Opening(byte, 1),
            (false, [_, _, b'#']) => return LexerState::Comment,
            (false, [_, _, b'<']) => return LexerState::Iri,
            _ => {}
        }
        if byte.is_ascii_whitespace() || b",;[]{}()".contains(&byte) {
            self.length = 0;
        }
        LexerState::Between
    }

    #[inline]
    fn see(&mut self, mut byte: u8) -> Result<()> {
        let is_escaped = self.recent[2] == b'\\' && self.state != LexerState::Comment;
        byte = if is_escaped { 0 } else { byte };
        self.recent = [self.recent[1], self.recent[2], byte];
        self.length += 1;
        self.state = match self.state {
            LexerState::Between => self.between(byte),
            LexerState::Comment if byte == b'\n' || byte == b'\r' => self.between(byte),
            LexerState::Iri if byte == b'>' || self.recent[1..] == *b"<<" => LexerState::Between,
            LexerState::Opening(quote, 1) if byte == quote => LexerState::Opening(quote, 2),
            LexerState::Opening(quote, 1) => LexerState::String(quote, 1, 0),
            LexerState::Opening(quote, _) if byte == quote => LexerState::String(quote, 3, 0),
            LexerState::Opening(..) => self.between(byte),
            LexerState::String(quote, needed, seen) if byte == quote => {
                if seen + 1 == needed {
                    LexerState::Between
                } else {
                    LexerState::String(quote, needed, seen + 1)
                }
            }
            LexerState::String(quote, needed, _) => LexerState::String(quote, needed, 0),
            other => other,
        };
        if self.depth > self.limits.max_nesting {
            return Err(too_deep(&self.limits));
        }
        if self.length >= self.limits.max_token { Err(too_long(&self.limits)) } else { Ok(()) }
    }
}
