//! The names of formats.

use clap::ValueEnum;
use clap::builder::PossibleValue;
use sail_sparql::{JsonLdProfileSet, QueryResultsFormat, RdfFormat};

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
}

impl Syntax {
    /// Whether a document in it ends without a line break.
    pub(crate) fn ends_open(self) -> bool {
        matches!(self, Self::RdfXml | Self::JsonLd)
    }
}

impl From<Syntax> for RdfFormat {
    fn from(syntax: Syntax) -> Self {
        match syntax {
            Syntax::Turtle => Self::Turtle,
            Syntax::TriG => Self::TriG,
            Syntax::NTriples => Self::NTriples,
            Syntax::NQuads => Self::NQuads,
            Syntax::RdfXml => Self::RdfXml,
            Syntax::JsonLd => Self::JsonLd { profile: JsonLdProfileSet::empty() },
        }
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
