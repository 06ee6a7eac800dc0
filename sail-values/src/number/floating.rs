//! The forms that XPath's casts read and write for floats and doubles.

use super::Number;
use std::str::FromStr;

/// Reads a lexical form of XML Schema, which has fewer names for infinity and NaN than Rust has.
pub(crate) fn parse_floating<T: FromStr>(text: &str) -> Option<T> {
    let is_name = matches!(text, "INF" | "+INF" | "-INF" | "NaN");
    let is_numeral = text.bytes().any(|byte| byte.is_ascii_digit());
    text.parse().ok().filter(|_| is_name || is_numeral)
}

/// What a cast to `xsd:string` gives: a float or double has an exponent unless it is at least a
/// millionth and under a million.
pub(crate) fn xpath_spelling(number: Number<'_>) -> String {
    let scientific = match number {
        Number::Float(value) if value.is_finite() && value != 0.0 => {
            (!(1e-6..1e6).contains(&value.abs())).then(|| format!("{value:E}"))
        }
        Number::Double(value) if value.is_finite() && value != 0.0 => {
            (!(1e-6..1e6).contains(&value.abs())).then(|| format!("{value:E}"))
        }
        _ => None,
    };
    match scientific {
        Some(text) if text.contains('.') => text,
        Some(text) => text.replace('E', ".0E"),
        None => number.to_string(),
    }
}
