//! From XPath's syntax of regular expressions to that of the `regex` and `fancy-regex` crates.

use super::{Flags, blocks};
use crate::fault::{Fault, Outcome};
use crate::limits::{Limit, PATTERN_DEPTH};

const WHITESPACE: [char; 4] = [' ', '\t', '\n', '\r'];
/// The characters that can start an XML name.
const NAME_START: &str = concat!(
    r":A-Z_a-z\xC0-\xD6\xD8-\xF6\xF8-\x{2FF}\x{370}-\x{37D}\x{37F}-\x{1FFF}\x{200C}\x{200D}",
    r"\x{2070}-\x{218F}\x{2C00}-\x{2FEF}\x{3001}-\x{D7FF}\x{F900}-\x{FDCF}\x{FDF0}-\x{FFFD}",
    r"\x{10000}-\x{EFFFF}",
);
/// The further characters that can follow in one.
const NAME_REST: &str = r"\-.0-9\xB7\x{300}-\x{36F}\x{203F}\x{2040}";

/// The texts that a translation must be right for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Alphabet {
    Ascii,
    Unicode,
}

pub(super) struct Translation {
    pub(super) text: String,
    /// If not, the pattern has syntax that XPath lacks, which was copied as it was.
    pub(super) is_xpath: bool,
    pub(super) has_back_references: bool,
    /// Whether a translation for [`Alphabet::Ascii`] would compile to much less.
    pub(super) has_unicode_classes: bool,
}

/// Translates a pattern. The flags `s`, `m` and `i` are left to the engine, as are most errors.
pub(super) fn translate(source: &str, flags: Flags, alphabet: Alphabet) -> Outcome<Translation> {
    let result = Translation {
        text: String::new(),
        is_xpath: true,
        has_back_references: false,
        has_unicode_classes: false,
    };
    if flags.is_literal {
        return Ok(Translation { text: regex::escape(source), ..result });
    }
    let mut translator = Translator {
        rest: source,
        skips_whitespace: flags.ignores_whitespace,
        alphabet,
        groups: 0,
        open_groups: Vec::new(),
        result,
    };
    while let Some(next) = translator.next() {
        let piece = translator.piece(next)?;
        translator.result.text.push_str(&piece);
    }
    Ok(translator.result)
}

struct Translator<'a> {
    rest: &'a str,
    /// So it does under the flag `x`, except within a class.
    skips_whitespace: bool,
    alphabet: Alphabet,
    /// How many capturing groups have been opened.
    groups: usize,
    /// The groups that are open, with the numbers of those that capture.
    open_groups: Vec<Option<usize>>,
    result: Translation,
}

/// A character, or an escape.
enum Atom {
    Character(char),
    /// A class, in brackets.
    Class(String),
    /// An escape that XPath lacks, as it was written.
    Foreign(String),
}

impl Atom {
    fn into_text(self) -> String {
        match self {
            Self::Character(character) => regex::escape(character.encode_utf8(&mut [0; 4])),
            Self::Class(text) | Self::Foreign(text) => text,
        }
    }
}

impl Translator<'_> {
    fn peek(&mut self) -> Option<char> {
        if self.skips_whitespace {
            self.rest = self.rest.trim_start_matches(WHITESPACE);
        }
        self.rest.chars().next()
    }

    fn next(&mut self) -> Option<char> {
        self.peek().inspect(|next| self.rest = &self.rest[next.len_utf8()..])
    }

    fn skip(&mut self, expected: char) -> bool {
        self.peek() == Some(expected) && self.next().is_some()
    }

    /// The text up to a closing brace, which is skipped.
    fn until_brace(&mut self) -> Outcome<String> {
        let mut text = String::new();
        while !self.skip('}') {
            text.push(self.next().ok_or(Fault::Type)?);
        }
        Ok(text)
    }

    /// Translates what starts with a character, outside of a class.
    fn piece(&mut self, first: char) -> Outcome<String> {
        Ok(match first {
            // In CRLF mode, a dot matches neither a line feed nor a carriage return.
            '.' => "(?R:.)".into(),
            '(' => self.open_group()?.into(),
            ')' => self.open_groups.pop().map(|_| ")".into()).ok_or(Fault::Type)?,
            '^' | '$' | '|' | '?' | '*' | '+' => first.into(),
            '{' => self.quantity()?,
            '[' => {
                let skips_whitespace = std::mem::take(&mut self.skips_whitespace);
                let class = self.class(self.open_groups.len())?;
                self.skips_whitespace = skips_whitespace;
                self.within_alphabet(class)
            }
            '\\' if matches!(self.peek(), Some('1'..='9')) => self.back_reference()?,
            '\\' => match self.escape()? {
                // The flag `i` has no effect on these.
                Atom::Class(class) => format!("(?-i:{})", self.within_alphabet(class)),
                other => other.into_text(),
            },
            _ => Atom::Character(first).into_text(),
        })
    }

    fn within_alphabet(&self, class: String) -> String {
        match self.alphabet {
            Alphabet::Ascii => format!(r"[{class}&&[\x00-\x7F]]"),
            Alphabet::Unicode => class,
        }
    }

    fn open_group(&mut self) -> Outcome<&'static str> {
        if self.open_groups.len() >= PATTERN_DEPTH {
            return Err(Limit::PatternDepth.error().into());
        }
        if !self.skip('?') {
            self.groups += 1;
            self.open_groups.push(Some(self.groups));
            return Ok("(");
        }
        self.open_groups.push(None);
        self.result.is_xpath &= self.peek() == Some(':');
        Ok("(?")
    }

    /// Translates `n}`, `n,}` or `n,m}`.
    fn quantity(&mut self) -> Outcome<String> {
        let text = self.until_brace()?;
        let counts = text.strip_suffix(',').unwrap_or(&text).splitn(2, ',');
        for count in counts {
            if count.is_empty() || !count.bytes().all(|byte| byte.is_ascii_digit()) {
                return Err(Fault::Type);
            }
            count.parse::<u32>().map_err(|_| Limit::PatternSize.error())?;
        }
        Ok(format!("{{{text}}}"))
    }

    /// A further digit belongs to the number only if so many groups have been opened.
    fn back_reference(&mut self) -> Outcome<String> {
        let mut number = 0;
        while let Some(digit) = self.peek().and_then(|next| next.to_digit(10))
            && number * 10 + digit as usize <= self.groups
        {
            number = number * 10 + digit as usize;
            self.next();
        }
        if number == 0 || self.open_groups.contains(&Some(number)) {
            return Err(Fault::Type);
        }
        self.result.has_back_references = true;
        // If the group has matched nothing, the reference matches the empty string.
        Ok(format!(r"(?:(?({number})\{number}|))"))
    }

    /// Translates what follows a backslash.
    fn escape(&mut self) -> Outcome<Atom> {
        let letter = self.next().ok_or(Fault::Type)?;
        let members = match letter {
            'n' => return Ok(Atom::Character('\n')),
            'r' => return Ok(Atom::Character('\r')),
            't' => return Ok(Atom::Character('\t')),
            _ if r"\|.?*+(){}-[]^$".contains(letter) => return Ok(Atom::Character(letter)),
            's' | 'S' => r"\x20\t\n\r".into(),
            'd' | 'D' => r"\p{Nd}".into(),
            // All but punctuation, separators and "other". So it lacks `_`, and has `+` and `$`.
            'w' | 'W' => r"\p{L}\p{M}\p{N}\p{S}".into(),
            'i' | 'I' => NAME_START.into(),
            'c' | 'C' => [NAME_START, NAME_REST].concat(),
            'p' | 'P' if self.skip('{') => self.property()?,
            _ => {
                self.result.is_xpath = false;
                return Ok(Atom::Foreign(format!(r"\{letter}")));
            }
        };
        self.result.has_unicode_classes |= !matches!(letter, 's' | 'S');
        let negation = if letter.is_ascii_uppercase() { "^" } else { "" };
        Ok(Atom::Class(format!("[{negation}{members}]")))
    }

    /// The members of a block or a general category.
    fn property(&mut self) -> Outcome<String> {
        let name = self.until_brace()?;
        if let Some((first, last)) = name.strip_prefix("Is").and_then(blocks::range) {
            return Ok(format!(r"\x{{{first:X}}}-\x{{{last:X}}}"));
        }
        self.result.is_xpath &= name.len() <= 2;
        Ok(format!(r"\p{{{name}}}"))
    }

    /// Translates a class, from after its opening bracket.
    fn class(&mut self, depth: usize) -> Outcome<String> {
        if depth >= PATTERN_DEPTH {
            return Err(Limit::PatternDepth.error().into());
        }
        let negation = if self.skip('^') { "^" } else { "" };
        let mut members = String::new();
        loop {
            if !members.is_empty() && self.skip(']') {
                return Ok(format!("[{negation}{members}]"));
            }
            if let Some(rest) = self.rest.strip_prefix("-[").filter(|_| !members.is_empty()) {
                self.rest = rest;
                let subtracted = self.class(depth + 1)?;
                let class = format!("[[{negation}{members}]--{subtracted}]");
                return if self.skip(']') { Ok(class) } else { Err(Fault::Type) };
            }
            let atom = self.class_atom()?;
            let starts_range = matches!(atom, Atom::Character(_))
                && !["-]", "-[", "--["].iter().any(|end| self.rest.starts_with(end))
                && self.skip('-');
            members.push_str(&atom.into_text());
            if starts_range {
                members.push('-');
                members.push_str(&self.class_atom()?.into_text());
            }
        }
    }

    fn class_atom(&mut self) -> Outcome<Atom> {
        match self.next() {
            Some('\\') => self.escape(),
            None | Some('[' | ']') => Err(Fault::Type),
            Some(character) => Ok(Atom::Character(character)),
        }
    }
}
