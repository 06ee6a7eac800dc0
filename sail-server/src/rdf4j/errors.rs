//! The starts of messages by which RDF4J's client chooses the exception that it throws.

use crate::call::Call;
use crate::reply::Failure;
use sail_api::{Error, ErrorKind};

#[derive(Clone, Copy)]
pub(crate) enum Label {
    MalformedQuery,
    MalformedData,
    QueryLanguage,
    FileFormat,
}

impl Label {
    /// Only RDF4J's routes get it.
    pub(crate) fn on(self, call: &Call, Failure(status, message): Failure) -> Failure {
        let label = match self {
            Self::MalformedQuery => "MALFORMED QUERY",
            Self::MalformedData => "MALFORMED DATA",
            Self::QueryLanguage => "UNSUPPORTED QUERY LANGUAGE",
            Self::FileFormat => "UNSUPPORTED FILE FORMAT",
        };
        Failure(status, if call.is_rdf4j() { format!("{label}: {message}") } else { message })
    }
}

/// The failure for an error in a query or an update.
pub(crate) fn of_sparql(call: &Call, error: Error) -> Failure {
    match error.kind() {
        ErrorKind::Syntax => Label::MalformedQuery.on(call, error.into()),
        _ => error.into(),
    }
}

/// The failure for an error in a document.
pub(crate) fn of_document(call: &Call, error: Error) -> Failure {
    match error.kind() {
        ErrorKind::Syntax | ErrorKind::Invalid => Label::MalformedData.on(call, error.into()),
        _ => error.into(),
    }
}
