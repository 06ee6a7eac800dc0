//! Splits SPARQL into tokens, to find things in the text without mistaking a string or a comment
//! for them. Parsing is left to spargebra.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Comment,
    Iri,
    String,
    Variable,
    PrefixedName,
    /// A keyword or the name of a built-in function.
    Word,
    /// A number, a blank node label, a language tag, or one character of punctuation.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub(crate) kind: Kind,
    pub(crate) text: &'a str,
    /// The byte offset of `text`.
    pub(crate) start: usize,
}

impl<'a> Token<'a> {
    pub(crate) fn is_word(&self, word: &str) -> bool {
        self.kind == Kind::Word && self.text.eq_ignore_ascii_case(word)
    }

    /// The byte offset after it.
    pub(crate) fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// The part before the colon, if this is a prefixed name.
    pub(crate) fn prefix(&self) -> Option<&'a str> {
        Some(self.text.split_once(':').filter(|_| self.kind == Kind::PrefixedName)?.0)
    }
}

/// The tokens of a text, without its comments. Any text has tokens, valid or not.
pub(crate) fn tokens(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut at = 0;
    std::iter::from_fn(move || {
        let rest = text[at..].trim_start_matches([' ', '\t', '\r', '\n']);
        let (kind, length) = next(rest)?;
        let start = text.len() - rest.len();
        at = start + length;
        Some(Token { kind, text: &rest[..length], start })
    })
    .filter(|token| token.kind != Kind::Comment)
}

/// The token that closes the brace or the parenthesis at `open`.
pub(crate) fn closing(tokens: &[Token<'_>], open: usize) -> Option<usize> {
    let pair = [["{", "}"], ["(", ")"]]
        .into_iter()
        .find(|pair| tokens.get(open).is_some_and(|token| token.text == pair[0]))?;
    let mut depth = 0;
    (open..tokens.len()).find(|at| {
        depth += i64::from(tokens[*at].text == pair[0]) - i64::from(tokens[*at].text == pair[1]);
        depth == 0
    })
}

fn is_name(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || !c.is_ascii()
}

/// The length of the start of `text` whose characters pass a test.
fn span(text: &str, test: impl Fn(char) -> bool) -> usize {
    text.find(|c| !test(c)).unwrap_or(text.len())
}

/// The kind and length of the first token.
fn next(text: &str) -> Option<(Kind, usize)> {
    let first = text.chars().next()?;
    let rest = &text[first.len_utf8()..];
    Some(match first {
        '#' => (Kind::Comment, span(text, |c| c != '\n' && c != '\r')),
        '"' | '\'' => (Kind::String, string(text)),
        '<' => match span(rest, |c| c > ' ' && !"<>\"{}|^`".contains(c)) {
            length if rest[length..].starts_with('>') => (Kind::Iri, length + 2),
            _ => (Kind::Other, 1),
        },
        '?' | '$' if rest.starts_with(is_name) => (Kind::Variable, 1 + span(rest, is_name)),
        '@' => (Kind::Other, 1 + span(rest, |c| c.is_ascii_alphanumeric() || c == '-')),
        '_' if rest.starts_with(':') => (Kind::Other, 2 + local_name(&rest[1..])),
        '0'..='9' => (Kind::Other, span(text, |c| c.is_ascii_digit())),
        _ if first == ':' || is_name(first) => {
            let prefix = span(text, |c| is_name(c) || c == '-' || c == '.');
            match text[prefix..].strip_prefix(':') {
                Some(local) if !text[..prefix].ends_with('.') => {
                    (Kind::PrefixedName, prefix + 1 + local_name(local))
                }
                _ => (Kind::Word, span(text, is_name)),
            }
        }
        _ => (Kind::Other, 1),
    })
}

fn local_name(text: &str) -> usize {
    let mut chars = text.char_indices();
    let mut end = 0;
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => end = chars.next().map_or(end, |(at, c)| at + c.len_utf8()),
            '.' if at > 0 => {}
            _ if is_name(c) || ":%-".contains(c) => end = at + c.len_utf8(),
            _ => break,
        }
    }
    end
}

/// The length of the string that starts `text`. One that is not closed runs to the end.
fn string(text: &str) -> usize {
    let bytes = text.as_bytes();
    let quote = if bytes.starts_with(&[bytes[0]; 3]) { &bytes[..3] } else { &bytes[..1] };
    let mut at = quote.len();
    while at < bytes.len() {
        if bytes[at..].starts_with(quote) {
            return at + quote.len();
        }
        at += if bytes[at] == b'\\' { 2 } else { 1 };
    }
    bytes.len()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn names_in_strings_comments_and_iris_are_no_tokens() {
        let text = r#"a:b. "c:d\" e:f" '''g:'h''' # i:j
            <k:l> ?m<?n _:o.p "q"@r-s t.u:v\#w é:1 :"#;
        let names = tokens(text).filter(|token| token.kind == Kind::PrefixedName);
        let names: Vec<&str> = names.map(|token| token.text).collect();
        assert_eq!(names, ["a:b", r"t.u:v\#w", "é:1", ":"]);
    }
}
