//! Literals that an endpoint may keep by value, and so spell in its own way.

use oxsdatatypes::{Boolean, Date, DateTime, Decimal, Double, Duration, Float, GYear, Time};
use sail_api::rdf::Term;
use std::str::FromStr;

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The same for all spellings of a value, and for no other term. `None` if a term has only one.
///
/// Virtuoso finds `1` when it is asked for `true`, and this tells those apart.
pub(crate) fn value(term: &Term) -> Option<(&'static str, String)> {
    fn canonical<T: FromStr + ToString>(text: &str) -> Option<String> {
        text.parse::<T>().ok().map(|value| value.to_string())
    }
    let Term::Literal(literal) = term else { return None };
    let (kind, canonical): (_, fn(&str) -> _) =
        match literal.datatype().as_str().strip_prefix(XSD)? {
            "boolean" => ("boolean", canonical::<Boolean>),
            "decimal" => ("decimal", canonical::<Decimal>),
            "double" => ("double", canonical::<Double>),
            "float" => ("float", canonical::<Float>),
            "dateTime" | "dateTimeStamp" => ("dateTime", canonical::<DateTime>),
            "date" => ("date", canonical::<Date>),
            "time" => ("time", canonical::<Time>),
            "gYear" => ("gYear", canonical::<GYear>),
            "duration" | "dayTimeDuration" | "yearMonthDuration" => {
                ("duration", canonical::<Duration>)
            }
            // Oxigraph makes each of these an `xsd:integer`.
            "integer" | "long" | "int" | "short" | "byte" | "unsignedLong" | "unsignedInt"
            | "unsignedShort" | "unsignedByte" | "positiveInteger" | "negativeInteger"
            | "nonPositiveInteger" | "nonNegativeInteger" => ("integer", canonical::<i128>),
            _ => return None,
        };
    Some((kind, canonical(literal.value())?))
}

/// The ways to write a term in SPARQL. `None` if it is no IRI or literal, or if a part of it is
/// malformed, since terms can be made without a check.
pub(crate) fn texts(term: &Term) -> Option<Vec<String>> {
    let is_iri = |iri: &str| sail_api::rdf::NamedNode::new(iri).is_ok();
    let is_tag = |tag: &str| tag.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
    match term {
        Term::NamedNode(iri) if is_iri(iri.as_str()) => Some(vec![term.to_string()]),
        Term::Literal(l) if is_iri(l.datatype().as_str()) && l.language().is_none_or(is_tag) => {
            // SPARQL 1.1 may read `\u` before it reads strings.
            let text =
                term.to_string().replace("\\\\u", "\\\\\\u0075").replace("\\\\U", "\\\\\\u0055");
            // To Virtuoso, as in RDF 1.0, a string with its datatype is another term.
            let typed = text.ends_with('"').then(|| format!("{text}^^<{XSD}string>"));
            Some([text].into_iter().chain(typed).collect())
        }
        _ => None,
    }
}
