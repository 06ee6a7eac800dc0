//! Tokens that spargebra refuses or misreads, in spellings that it reads right.

use super::Edit;
use crate::syntax::context::Context;
use crate::syntax::token::{Kind, Token};
use oxrdf::LiteralRef;
use oxrdf::vocab::xsd;

pub(super) fn edits(tokens: &[Token<'_>]) -> Vec<Edit> {
    let booleans = tokens.iter().filter_map(boolean);
    let names = tokens.iter().filter_map(dotted_name);
    let gaps = tokens.windows(2).filter_map(gap);
    let numbers = tokens.windows(4).filter_map(signed_number);
    booleans.chain(names).chain(gaps).chain(numbers).collect()
}

/// Keywords may be in any case, and spargebra wants these two in lower case.
fn boolean(token: &Token<'_>) -> Option<Edit> {
    let word = ["true", "false"].into_iter().find(|word| token.is_word(word))?;
    (token.text != word).then(|| (token.start..token.end(), word.to_owned()))
}

/// spargebra ends a local name at its second dot, as in `dbr:U.S.A`, unless the dots are escaped.
fn dotted_name(token: &Token<'_>) -> Option<Edit> {
    let prefix = token.prefix()?;
    let local = &token.text[prefix.len() + 1..];
    local.matches('.').nth(1)?;
    // A backslash cannot itself be escaped here, so one before a dot escapes that dot.
    let escaped = local.replace(r"\.", ".").replace('.', r"\.");
    Some((token.start..token.end(), format!("{prefix}:{escaped}")))
}

/// spargebra allows no white space after three of the functions, and no comment in `()` and `[]`.
fn gap(tokens: &[Token<'_>]) -> Option<Edit> {
    let [first, second] = tokens else { return None };
    let must_touch = match second.text {
        "(" => first.is_any_word(&["CONCAT", "COALESCE", "BNODE"]),
        ")" => first.text == "(",
        "]" => first.text == "[",
        _ => false,
    };
    (must_touch && first.end() < second.start).then(|| (first.end()..second.start, String::new()))
}

/// A sign that touches a number is a part of it, but spargebra first tries it as an operator.
fn signed_number(tokens: &[Token<'_>]) -> Option<Edit> {
    let [before, sign, number, after] = tokens else { return None };
    if number.kind != Kind::Number || !["+", "-"].contains(&sign.text) || sign.end() < number.start
    {
        return None;
    }
    let is_misread = if sign.context == Context::Expression {
        // `BIND(-1.50 AS ?x)` would compute -1.5, which is another term. As an operand, only the
        // value matters.
        let stands_alone = ["(", ","].contains(&before.text)
            && ([")", ","].contains(&after.text) || after.is_word("AS"));
        stands_alone && (sign.text == "+" || !is_canonical(number.text))
    } else {
        // `?s :p +1` would be the path `:p+`.
        sign.text == "+" && (before.is_iri() || before.text == "a" || before.text == ")")
    };
    is_misread.then(|| {
        let datatype = match number.text {
            text if text.contains(['e', 'E']) => xsd::DOUBLE,
            text if text.contains('.') => xsd::DECIMAL,
            _ => xsd::INTEGER,
        };
        let value = [sign.text, number.text].concat();
        let literal = LiteralRef::new_typed_literal(&value, datatype);
        (sign.start..number.end(), literal.to_string())
    })
}

/// Whether negating a number gives the same digits after a minus.
fn is_canonical(number: &str) -> bool {
    let has_plain_start = number.starts_with("0.") || !number.starts_with(['0', '.']);
    let has_plain_end = !(number.contains('.') && number.ends_with('0'));
    has_plain_start && has_plain_end && !number.contains(['e', 'E'])
}
