//! Splits SPARQL into tokens, to find things in the text without mistaking a string or a comment
//! for them. Parsing is left to spargebra.
//!
//! The text is edited by these tokens, so they must agree with spargebra on where each string, IRI
//! and comment starts and ends. For `<`, that depends on the [context](super::context).

use super::context::{Context, Contexts};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Kind {
    Comment,
    Iri,
    String,
    Variable,
    PrefixedName,
    /// A keyword or the name of a built-in function.
    Word,
    /// Without its sign.
    Number,
    /// A blank node label, a language tag, `<<`, `>>`, or one character of punctuation.
    Other,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Token<'a> {
    pub(crate) kind: Kind,
    pub(crate) text: &'a str,
    /// The byte offset of `text`.
    pub(crate) start: usize,
    /// What it stands in. For a bracket, that is what lies before it.
    pub(super) context: Context,
}

impl<'a> Token<'a> {
    pub(crate) fn is_word(&self, word: &str) -> bool {
        self.kind == Kind::Word && self.text.eq_ignore_ascii_case(word)
    }

    pub(super) fn is_any_word(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is_word(word))
    }

    /// Whether it is this keyword, perhaps joined to the next: spargebra takes `ORDERBY` too.
    pub(super) fn starts_with_word(&self, word: &str) -> bool {
        let (start, rest) = self.text.split_at_checked(word.len()).unwrap_or_default();
        self.kind == Kind::Word && start.eq_ignore_ascii_case(word) && !rest.starts_with('_')
    }

    /// Whether it is an IRI, in full or with a prefix.
    pub(super) fn is_iri(&self) -> bool {
        matches!(self.kind, Kind::Iri | Kind::PrefixedName)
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
    let mut contexts = Contexts::default();
    std::iter::from_fn(move || {
        loop {
            let rest = text[at..].trim_start_matches([' ', '\t', '\r', '\n']);
            let (kind, length) = if rest.starts_with('<') && contexts.expects_operator() {
                (Kind::Other, 1)
            } else {
                next(rest)?
            };
            let start = text.len() - rest.len();
            at = start + length;
            if kind != Kind::Comment {
                let token =
                    Token { kind, text: &rest[..length], start, context: contexts.current() };
                contexts.pass(token);
                return Some(token);
            }
        }
    })
}

/// The keyword of a query's form.
pub(super) fn form(tokens: &[Token<'_>]) -> Option<usize> {
    tokens.iter().position(|token| token.is_any_word(&["SELECT", "CONSTRUCT", "DESCRIBE", "ASK"]))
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
        '<' | '>' if rest.starts_with(first) => (Kind::Other, 2),
        '<' => match span(rest, |c| c > ' ' && !"<>\"{}|^`".contains(c)) {
            length if rest[length..].starts_with('>') => (Kind::Iri, length + 2),
            _ => (Kind::Other, 1),
        },
        '?' | '$' if rest.starts_with(is_name) => (Kind::Variable, 1 + span(rest, is_name)),
        '@' => (Kind::Other, 1 + span(rest, |c| c.is_ascii_alphanumeric() || c == '-')),
        '_' if rest.starts_with(':') => (Kind::Other, 2 + label(&rest[1..])),
        '0'..='9' => (Kind::Number, number(text)),
        '.' if digits(rest) > 0 => (Kind::Number, number(text)),
        // An escaped quote opens no string, even where no escape may stand.
        '\\' => (Kind::Other, 1 + rest.chars().next().map_or(0, char::len_utf8)),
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

fn digits(text: &str) -> usize {
    span(text, |c| c.is_ascii_digit())
}

fn number(text: &str) -> usize {
    let whole = digits(text);
    let fraction = text[whole..].strip_prefix('.').map_or(0, |rest| 1 + digits(rest));
    match exponent(&text[whole + fraction..]) {
        Some(exponent) => whole + fraction + exponent,
        // This dot ends a triple.
        None if fraction == 1 => whole,
        None => whole + fraction,
    }
}

fn exponent(text: &str) -> Option<usize> {
    let signed = text.strip_prefix(['e', 'E'])?;
    let unsigned = signed.strip_prefix(['+', '-']).unwrap_or(signed);
    let length = digits(unsigned);
    (length > 0).then_some(text.len() - unsigned.len() + length)
}

fn label(text: &str) -> usize {
    text[..span(text, |c| is_name(c) || c == '-' || c == '.')].trim_end_matches('.').len()
}

fn local_name(text: &str) -> usize {
    let mut chars = text.char_indices();
    let mut end = 0;
    while let Some((at, c)) = chars.next() {
        match c {
            '\\' => end = chars.next().map_or(end, |(at, c)| at + c.len_utf8()),
            '.' | '-' if at == 0 => break,
            '.' => {}
            _ if is_name(c) || ":%-".contains(c) => end = at + c.len_utf8(),
            _ => break,
        }
    }
    end
}

/// The length of the string that starts `text`. One that is not closed runs to the end.
fn string(text: &str) -> usize {
    let bytes = text.as_bytes();
    let quote = &bytes[..1];
    if !bytes.starts_with(&[bytes[0]; 3]) {
        return quoted(bytes, quote).0;
    }
    match quoted(bytes, &bytes[..3]) {
        // Where three quotes start no long string, they can be an empty string and another.
        (_, false) if quoted(&bytes[2..], quote).1 => 2,
        (length, _) => length,
    }
}

/// The length of a string between two of `quote`, and whether it is well-formed.
fn quoted(bytes: &[u8], quote: &[u8]) -> (usize, bool) {
    let mut is_right = true;
    let mut at = quote.len();
    while let Some(rest @ [first, after @ ..]) = bytes.get(at..) {
        if rest.starts_with(quote) {
            return (at + quote.len(), is_right);
        }
        is_right &= match first {
            b'\\' => is_escape(after),
            b'\n' | b'\r' => quote.len() == 3,
            _ => true,
        };
        at += if *first == b'\\' { 2 } else { 1 };
    }
    (bytes.len(), false)
}

/// Whether this may follow a backslash in a string.
fn is_escape(bytes: &[u8]) -> bool {
    let is_character = |length: usize| {
        let digits = bytes.get(1..=length).filter(|hex| hex.iter().all(u8::is_ascii_hexdigit))?;
        char::from_u32(u32::from_str_radix(str::from_utf8(digits).ok()?, 16).ok()?)
    };
    match bytes.first() {
        Some(b'u') => is_character(4).is_some(),
        Some(b'U') => is_character(8).is_some(),
        other => other.is_some_and(|letter| br#"tbnrf"'\"#.contains(letter)),
    }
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

    #[test]
    fn an_iri_starts_only_where_no_operator_can() {
        for (text, iris) in [
            ("{ FILTER(?a<1&&?b>2&&?c<<x>) }", "<x>"),
            ("{ FILTER <f>(?a<1&&?b>2) (?a<x>) <p> (1 <y> (true<z>)) }", "<f><x><p><y><z>"),
            ("SELECT (COUNT(DISTINCT<f>(1<2,3>4)) AS ?n) FROM (<x> <y>) {}", "<f><x><y>"),
            ("{} ORDERBY <f>(1<2,3>4) (EXISTS{?s<p>(1<x>)}<2&&3>4)", "<f><p><x>"),
            ("{} ORDER BY ?a VALUES (?a ?b) { (<x><y>) }", "<x><y>"),
            ("{ BIND(<<(?s<p><o>)>><1&&2>3 AS ?t) <<?s?p?o>> a (<x><y>) }", "<p><o><x><y>"),
            ("{ FILTER(COUNT(?x : ?x <p> (1 <x>))<1&&2>3) }", "<p><x>"),
            ("CONSTRUCT {} {} ORDER BY ?a <s> <p> (<x> <y>) .", "<s><p><x><y>"),
        ] {
            let found = tokens(text).filter(|token| token.kind == Kind::Iri);
            assert_eq!(String::from_iter(found.map(|token| token.text)), iris, "{text}");
        }
    }
}
