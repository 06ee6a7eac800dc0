//! The values of literals, for the datatypes that are recognised.

use crate::vocabulary::PREFIXES;
use oxsdatatypes::{Date, DateTime, Duration, GYear, Time};
use quick_xml::events::Event;
use sail_api::rdf::vocab::{rdf, rdfs};
use sail_api::rdf::{Literal, NamedNode, NamedNodeRef};

/// The types of integers, each with its least and greatest value.
const INTEGERS: [(&str, i128, i128); 13] = [
    ("integer", i128::MIN, i128::MAX),
    ("nonNegativeInteger", 0, i128::MAX),
    ("positiveInteger", 1, i128::MAX),
    ("nonPositiveInteger", i128::MIN, 0),
    ("negativeInteger", i128::MIN, -1),
    ("long", i64::MIN as i128, i64::MAX as i128),
    ("int", i32::MIN as i128, i32::MAX as i128),
    ("short", i16::MIN as i128, i16::MAX as i128),
    ("byte", i8::MIN as i128, i8::MAX as i128),
    ("unsignedLong", 0, u64::MAX as i128),
    ("unsignedInt", 0, u32::MAX as i128),
    ("unsignedShort", 0, u16::MAX as i128),
    ("unsignedByte", 0, u8::MAX as i128),
];

/// The other types of XML Schema. No two of them share a value.
const PRIMITIVES: [&str; 12] = [
    "decimal",
    "float",
    "double",
    "string",
    "boolean",
    "dateTime",
    "date",
    "time",
    "gYear",
    "duration",
    "hexBinary",
    "anyURI",
];

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Value {
    /// In its shortest spelling.
    Decimal(String),
    DateTime(DateTime),
    /// The primitive type, and one spelling for each value.
    Other(&'static str, String),
}

/// The recognised datatypes, but for `rdfs:Literal`.
pub(crate) fn known() -> impl Iterator<Item = NamedNode> {
    let names = INTEGERS.iter().map(|(name, ..)| name).chain(&PRIMITIVES);
    names
        .map(|name| NamedNode::new_unchecked([PREFIXES[3].1, name].concat()))
        .chain([rdf::LANG_STRING.into(), rdf::XML_LITERAL.into()])
}

fn bounds(datatype: NamedNodeRef<'_>) -> Option<(i128, i128)> {
    let name = datatype.as_str().strip_prefix(PREFIXES[3].1)?;
    INTEGERS
        .iter()
        .find(|(known, ..)| *known == name)
        .map(|(_, least, greatest)| (*least, *greatest))
}

fn primitive(datatype: NamedNodeRef<'_>) -> Option<&'static str> {
    match datatype {
        rdf::LANG_STRING => Some("langString"),
        rdf::XML_LITERAL => Some("XMLLiteral"),
        _ if bounds(datatype).is_some() => Some("decimal"),
        _ => PRIMITIVES
            .into_iter()
            .find(|name| datatype.as_str().strip_prefix(PREFIXES[3].1) == Some(name)),
    }
}

pub(crate) fn is_known(datatype: NamedNodeRef<'_>) -> bool {
    datatype == rdfs::LITERAL || primitive(datatype).is_some()
}

pub(crate) fn are_disjoint(a: NamedNodeRef<'_>, b: NamedNodeRef<'_>) -> bool {
    primitive(a).zip(primitive(b)).is_some_and(|(a, b)| a != b)
        || bounds(a).zip(bounds(b)).is_some_and(|(a, b)| a.1 < b.0 || b.1 < a.0)
}

pub(crate) fn is_ill_typed(literal: &Literal) -> bool {
    primitive(literal.datatype()).is_some() && value(literal).is_none()
}

/// Whether a literal's value is one of a datatype, if both are known.
pub(crate) fn contains(datatype: NamedNodeRef<'_>, literal: &Literal) -> Option<bool> {
    if datatype == rdfs::LITERAL {
        return Some(true);
    }
    let value = value(literal)?;
    Some(primitive(datatype)? == primitive(literal.datatype())? && fits(&value, datatype))
}

fn fits(value: &Value, datatype: NamedNodeRef<'_>) -> bool {
    let (Value::Decimal(digits), Some((least, greatest))) = (value, bounds(datatype)) else {
        return true;
    };
    let huge = if digits.starts_with('-') { i128::MIN } else { i128::MAX };
    !digits.contains('.') && (least..=greatest).contains(&digits.parse().unwrap_or(huge))
}

/// `None` if the literal is ill-typed, or its datatype is not recognised.
pub(crate) fn value(literal: &Literal) -> Option<Value> {
    let text = literal.value();
    let kind = primitive(literal.datatype())?;
    let spelling = match kind {
        "decimal" if bounds(literal.datatype()).is_some() && text.contains('.') => return None,
        "decimal" => {
            return decimal(text)
                .map(Value::Decimal)
                .filter(|value| fits(value, literal.datatype()));
        }
        "dateTime" => return text.parse().ok().map(Value::DateTime),
        "float" | "double" => floating(text, kind == "float")?,
        "boolean" => ["true", "1", "false", "0"]
            .iter()
            .position(|known| *known == text)
            .map(|place| place < 2)?
            .to_string(),
        "date" => text.parse::<Date>().ok()?.to_string(),
        "time" => text.parse::<Time>().ok()?.to_string(),
        "gYear" => text.parse::<GYear>().ok()?.to_string(),
        "duration" => text.parse::<Duration>().ok()?.to_string(),
        "hexBinary" => (text.len().is_multiple_of(2)
            && text.bytes().all(|b| b.is_ascii_hexdigit()))
        .then(|| text.to_uppercase())?,
        "langString" => format!("{text}@{}", literal.language()?.to_lowercase()),
        "XMLLiteral" => is_xml(text).then(|| text.to_owned())?,
        _ => (!text.contains(['\0', '\u{FFFE}', '\u{FFFF}'])).then(|| text.to_owned())?,
    };
    Some(Value::Other(kind, spelling))
}

/// By hand, since `oxsdatatypes` takes only so many digits.
fn decimal(text: &str) -> Option<String> {
    let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    if whole.len() + fraction.len() == 0
        || !whole.bytes().chain(fraction.bytes()).all(|b| b.is_ascii_digit())
    {
        return None;
    }
    let whole = whole.trim_start_matches('0');
    let fraction = fraction.trim_end_matches('0');
    let sign = if text.starts_with('-') && whole.len() + fraction.len() > 0 { "-" } else { "" };
    Some(format!("{sign}{whole:0>1}{}{fraction}", if fraction.is_empty() { "" } else { "." }))
}

fn floating(text: &str, is_single: bool) -> Option<String> {
    let mantissa = text.split(['e', 'E']).next()?;
    if decimal(mantissa).is_none() && !["INF", "+INF", "-INF", "NaN"].contains(&text) {
        return None;
    }
    Some(format!(
        "{:e}",
        if is_single { f64::from(text.parse::<f32>().ok()?) } else { text.parse().ok()? }
    ))
}

fn is_xml(text: &str) -> bool {
    let wrapped = format!("<x>{text}</x>");
    let mut reader = quick_xml::Reader::from_str(&wrapped);
    let mut depth = 0_usize;
    loop {
        match reader.read_event() {
            Ok(Event::Start(_)) => depth += 1,
            Ok(Event::End(_)) if depth == 1 => {
                return matches!(reader.read_event(), Ok(Event::Eof));
            }
            Ok(Event::End(_)) => depth = depth.saturating_sub(1),
            Ok(Event::Text(text)) if text.unescape().is_err() => return false,
            Ok(Event::Eof) | Err(_) => return false,
            Ok(_) => {}
        }
    }
}
