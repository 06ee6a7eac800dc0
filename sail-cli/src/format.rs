//! The names of formats.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use sail_sparql::{DocumentFormat, JsonLdProfileSet, QueryResultsFormat, RdfFormat};

/// A format of RDF.
#[derive(Clone, Copy, PartialEq, ValueEnum)]
#[value(rename_all = "lower")]
pub(crate) enum Syntax {
    #[value(alias = "ttl")]
    Turtle,
    TriG,
    #[value(aliases = ["nt", "n-triples"])]
    NTriples,
    #[value(aliases = ["nq", "n-quads"])]
    NQuads,
    #[value(aliases = ["rdf", "rdf-xml", "rdf/xml", "xml"])]
    RdfXml,
    #[value(aliases = ["json-ld", "json"])]
    JsonLd,
    #[value(alias = "brf")]
    Binary,
    Binary2,
}

impl Syntax {
    /// Whether a document in it ends without a line break.
    pub(crate) fn ends_open(self) -> bool {
        matches!(self, Self::RdfXml | Self::JsonLd)
    }
}

impl From<Syntax> for DocumentFormat {
    fn from(syntax: Syntax) -> Self {
        Self::Text(match syntax {
            Syntax::Turtle => RdfFormat::Turtle,
            Syntax::TriG => RdfFormat::TriG,
            Syntax::NTriples => RdfFormat::NTriples,
            Syntax::NQuads => RdfFormat::NQuads,
            Syntax::RdfXml => RdfFormat::RdfXml,
            Syntax::JsonLd => RdfFormat::JsonLd { profile: JsonLdProfileSet::empty() },
            Syntax::Binary => return Self::BinaryV1,
            Syntax::Binary2 => return Self::BinaryV2,
        })
    }
}

/// A format of a query's answer.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Format {
    Table,
    Results(QueryResultsFormat),
    Rdf(Syntax),
}

impl ValueEnum for Format {
    fn value_variants<'a>() -> &'a [Self] {
        &[
            Self::Table,
            Self::Results(QueryResultsFormat::Tsv),
            Self::Results(QueryResultsFormat::Csv),
            Self::Results(QueryResultsFormat::Json),
            Self::Results(QueryResultsFormat::Xml),
            Self::Rdf(Syntax::Turtle),
            Self::Rdf(Syntax::TriG),
            Self::Rdf(Syntax::NTriples),
            Self::Rdf(Syntax::NQuads),
            Self::Rdf(Syntax::RdfXml),
            Self::Rdf(Syntax::JsonLd),
            Self::Rdf(Syntax::Binary),
            Self::Rdf(Syntax::Binary2),
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(match self {
            Self::Table => "table",
            Self::Results(QueryResultsFormat::Tsv) => "tsv",
            Self::Results(QueryResultsFormat::Csv) => "csv",
            Self::Results(QueryResultsFormat::Json) => "json",
            Self::Results(_) => "xml",
            Self::Rdf(syntax) => return syntax.to_possible_value(),
        }))
    }
}
