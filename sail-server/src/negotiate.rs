//! Content negotiation.

use crate::call::Call;
use crate::reply::{Failure, Outcome};
use axum::http::StatusCode;
use mediatype::{MediaType, MediaTypeList, ReadParams, names};
use sail_sparql::DocumentFormat::Text;
use sail_sparql::{DocumentFormat, JsonLdProfileSet, QueryResultsFormat, RdfFormat};

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };

/// Each format by its usual name, and then by older ones.
pub(crate) const GRAPHS: [(&str, DocumentFormat); 11] = [
    ("text/turtle", Text(RdfFormat::Turtle)),
    ("application/n-triples", Text(RdfFormat::NTriples)),
    ("application/rdf+xml", Text(RdfFormat::RdfXml)),
    ("application/trig", Text(RdfFormat::TriG)),
    ("application/n-quads", Text(RdfFormat::NQuads)),
    ("application/ld+json", Text(JSON_LD)),
    // A client does not say which versions it reads.
    ("application/x-binary-rdf", DocumentFormat::BinaryV1),
    ("text/plain", Text(RdfFormat::NTriples)),
    ("text/x-nquads", Text(RdfFormat::NQuads)),
    ("application/x-trig", Text(RdfFormat::TriG)),
    ("application/x-turtle", Text(RdfFormat::Turtle)),
];

pub(crate) const RESULTS: [(&str, QueryResultsFormat); 6] = [
    ("application/sparql-results+json", QueryResultsFormat::Json),
    ("application/sparql-results+xml", QueryResultsFormat::Xml),
    ("text/csv", QueryResultsFormat::Csv),
    ("text/tab-separated-values", QueryResultsFormat::Tsv),
    ("application/json", QueryResultsFormat::Json),
    ("application/xml", QueryResultsFormat::Xml),
];

/// How many of an offer's two names a range spells out, if it covers the offer.
fn exactness(range: &MediaType<'_>, offer: &MediaType<'_>) -> Option<u8> {
    match (range.ty == names::_STAR, range.subty == names::_STAR) {
        (true, true) => Some(0),
        (_, true) => (range.ty == offer.ty).then_some(1),
        _ => (range.essence() == offer.essence()).then_some(2),
    }
}

/// In thousandths.
fn quality(range: &MediaType<'_>) -> u32 {
    let given = range.get_param(names::Q).and_then(|q| q.unquoted_str().parse().ok());
    (given.unwrap_or(1.0_f32) * 1000.0) as u32
}

/// The offer that the client likes best, and of those the first. The most specific range decides on each.
pub(crate) fn choose<T: Copy>(
    call: &Call,
    offers: &[(&'static str, T)],
) -> Outcome<(&'static str, T)> {
    let accept = call.header("accept").filter(|accept| !accept.trim().is_empty()).unwrap_or("*/*");
    // Some clients list ranges that are malformed, such as a lone `*`.
    let ranges: Vec<MediaType<'_>> = MediaTypeList::new(accept).flatten().collect();
    let liking = |offer: &str| {
        let offer = MediaType::parse(offer).ok()?;
        let fitting =
            ranges.iter().filter_map(|range| Some((exactness(range, &offer)?, quality(range))));
        let (exactness, quality) = fitting.max()?;
        (quality > 0).then_some((quality, exactness))
    };
    let best = offers
        .iter()
        .rev()
        .filter_map(|offer| Some((liking(offer.0)?, *offer)))
        .max_by_key(|(liking, _)| *liking);
    best.map(|(_, offer)| offer).ok_or_else(|| {
        Failure(
            StatusCode::NOT_ACCEPTABLE,
            format!(
                "this can be had as: {}",
                Vec::from_iter(offers.iter().map(|offer| offer.0)).join(", ")
            ),
        )
    })
}

/// The same for a dataset, for which the formats that can hold it come first.
pub(crate) fn choose_for_dataset(call: &Call) -> Outcome<(&'static str, DocumentFormat)> {
    let whole = Vec::from_iter(GRAPHS.into_iter().filter(|(_, format)| format.supports_datasets()));
    choose(call, &whole).or_else(|_| choose(call, &GRAPHS))
}
