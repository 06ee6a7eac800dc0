//! `string:format`.

use oxrdf::{Literal, Term};
use regex::Regex;
use sail_api::{Dictionary, Error, ErrorKind, Result};
use sail_engine::{Function, Rows, Value};
use std::sync::{Arc, LazyLock};

/// Of strings: a format as C's `printf` has them, and the values for it.
pub(in crate::n3) struct Format;

#[expect(clippy::unwrap_used, reason = "the pattern is fixed")]
static TAG: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(
        r"%(?:%|(?<flag>[-0])?(?<width>[0-9]{1,3})?(?:\.(?<precision>[0-9]{1,3}))?(?<kind>[sdf]))?",
    )
    .unwrap()
});

/// `None` if a value is missing, or is not the number that its tag asks for.
fn formatted(format: &str, values: &[&str]) -> Result<Option<String>> {
    let mut values = values.iter();
    let mut text = String::new();
    let mut done = 0;
    for tag in TAG.captures_iter(format) {
        let place = tag.get_match().range();
        text += &format[done..place.start];
        done = place.end;
        if &tag[0] == "%%" {
            text.push('%');
            continue;
        }
        let Some(kind) = tag.name("kind") else {
            let message = format!("string:format knows only %s, %d, %f and %%, and got {format:?}");
            return Err(Error::new(ErrorKind::Unsupported, message));
        };
        let number = |name| tag.name(name).and_then(|digits| digits.as_str().parse::<usize>().ok());
        let value =
            values.next().and_then(|value| converted(value, kind.as_str(), number("precision")));
        let Some(value) = value else { return Ok(None) };
        let width = number("width").unwrap_or(0);
        text += &match (tag.name("flag").map(|flag| flag.as_str()), value.strip_prefix('-')) {
            (Some("-"), _) => format!("{value:<width$}"),
            (Some(_), Some(digits)) => format!("-{digits:0>0$}", width.saturating_sub(1)),
            (Some(_), None) => format!("{value:0>width$}"),
            (None, _) => format!("{value:>width$}"),
        };
    }
    Ok(Some(text + &format[done..]))
}

fn converted(value: &str, kind: &str, precision: Option<usize>) -> Option<String> {
    match kind {
        "s" => Some(value.chars().take(precision.unwrap_or(usize::MAX)).collect()),
        "d" => {
            let (sign, digits) = value.split_at(usize::from(value.starts_with('-')));
            let is_integer = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
            is_integer.then(|| format!("{sign}{digits:0>0$}", precision.unwrap_or(0)))
        }
        _ => Some(format!("{:.*}", precision.unwrap_or(6), value.parse::<f64>().ok()?)),
    }
}

impl Function for Format {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        let values = args.iter().map(|row| {
            let terms = dictionary.resolve_all(&Vec::from_iter(row.iter().flatten().copied()))?;
            let texts = Vec::from_iter(terms.iter().filter_map(|term| {
                if let Term::Literal(literal) = term { Some(literal.value()) } else { None }
            }));
            let Some((format, values)) = texts.split_first().filter(|_| texts.len() == row.len())
            else {
                return Ok(None);
            };
            let text = formatted(format, values)?.map(Literal::from);
            text.map(|text| dictionary.intern(text.as_ref().into())).transpose()
        });
        values.collect()
    }
}
