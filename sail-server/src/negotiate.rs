//! Content negotiation.

use crate::call::Call;
use crate::reply::{Failure, Outcome};
use axum::http::StatusCode;
use sail_sparql::internal::parameter;
use sail_sparql::{JsonLdProfileSet, QueryResultsFormat, RdfFormat};

const JSON_LD: RdfFormat = RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() };

pub(crate) const GRAPHS: [(&str, RdfFormat); 10] = [
    ("text/turtle", RdfFormat::Turtle),
    ("application/n-triples", RdfFormat::NTriples),
    ("application/rdf+xml", RdfFormat::RdfXml),
    ("application/trig", RdfFormat::TriG),
    ("application/n-quads", RdfFormat::NQuads),
    ("application/ld+json", JSON_LD),
    ("text/plain", RdfFormat::NTriples),
    ("text/x-nquads", RdfFormat::NQuads),
    ("application/x-trig", RdfFormat::TriG),
    ("application/x-turtle", RdfFormat::Turtle),
];

pub(crate) const RESULTS: [(&str, QueryResultsFormat); 6] = [
    ("application/sparql-results+json", QueryResultsFormat::Json),
    ("application/sparql-results+xml", QueryResultsFormat::Xml),
    ("text/csv", QueryResultsFormat::Csv),
    ("text/tab-separated-values", QueryResultsFormat::Tsv),
    ("application/json", QueryResultsFormat::Json),
    ("application/xml", QueryResultsFormat::Xml),
];

/// The offer that the client likes best, and of those the first. The most specific range decides on each.
pub(crate) fn choose<T: Copy>(
    call: &Call,
    offers: &[(&'static str, T)],
) -> Outcome<(&'static str, T)> {
    let accept = call
        .header("accept")
        .filter(|accept| !accept.trim().is_empty())
        .unwrap_or("*/*")
        .to_lowercase();
    let liking = |offer: &str| {
        let ranges = accept.split(',').filter_map(|range| {
            let name = range.split(';').next()?.trim();
            let exactness = [
                name == "*/*",
                name.strip_suffix('*').is_some_and(|start| offer.starts_with(start)),
                name == offer,
            ]
            .iter()
            .rposition(|fits| *fits)?;
            Some((
                exactness,
                (parameter(range, "q").and_then(|q| q.parse().ok()).unwrap_or(1.0_f32) * 1000.0)
                    as u32,
            ))
        });
        ranges
            .max()
            .map(|(exactness, quality)| (quality, exactness))
            .filter(|(quality, _)| *quality > 0)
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
pub(crate) fn choose_for_dataset(call: &Call) -> Outcome<(&'static str, RdfFormat)> {
    let whole = Vec::from_iter(GRAPHS.into_iter().filter(|(_, format)| format.supports_datasets()));
    choose(call, &whole).or_else(|_| choose(call, &GRAPHS))
}
