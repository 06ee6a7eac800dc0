//! The answers to queries, from the executor's ids.

mod describe;
mod json;
mod solutions;
mod template;

pub(crate) use describe::Description;
pub use solutions::Solutions;
pub(crate) use template::{Construction, Template};

use oxrdf::{GraphNameRef, Triple};
use sail_api::{Error, ErrorKind, Namespaces, Result};
use sail_io::internal::{RdfWriter, write_failed};
use sail_io::{DocumentFormat, RdfFormat};
use sparesults::{QueryResultsFormat, QueryResultsSerializer};
use std::io::Write;

/// The answer to a query. Solutions and triples are computed as they are read, and later
/// commits do not affect them.
///
/// ```
/// use sail_sparql::{QueryResultsFormat, Repository};
///
/// let results = Repository::new(sail_memory::MemoryStore::new()).query("SELECT (1 + 1 AS ?n) {}")?;
/// assert_eq!(results.write(QueryResultsFormat::Tsv, Vec::new())?, b"?n\n2\n");
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Debug)]
pub enum QueryResults {
    /// Of `SELECT`.
    Solutions(Solutions),
    /// Of `ASK`.
    Boolean(bool),
    /// Of `CONSTRUCT` and `DESCRIBE`.
    Triples(Triples),
}

impl QueryResults {
    /// At most `limit` solutions or triples, after the first `offset`.
    #[must_use]
    pub fn slice(self, offset: usize, limit: usize) -> Self {
        match self {
            Self::Solutions(solutions) => Self::Solutions(solutions.slice(offset, limit)),
            Self::Triples(Triples(triples)) => {
                let kept = triples
                    .enumerate()
                    .filter(move |(place, item)| *place >= offset || item.is_err());
                Self::Triples(Triples(Box::new(kept.map(|(_, item)| item).take(limit))))
            }
            answer => answer,
        }
    }

    /// The solutions. Fails unless the query is a `SELECT`.
    pub fn into_solutions(self) -> Result<Solutions> {
        let Self::Solutions(solutions) = self else { return Err(not_a("SELECT")) };
        Ok(solutions)
    }

    /// The answer. Fails unless the query is an `ASK`.
    pub fn into_boolean(self) -> Result<bool> {
        let Self::Boolean(answer) = self else { return Err(not_a("ASK")) };
        Ok(answer)
    }

    /// The triples. Fails unless the query is a `CONSTRUCT` or a `DESCRIBE`.
    pub fn into_triples(self) -> Result<Triples> {
        let Self::Triples(triples) = self else { return Err(not_a("CONSTRUCT or DESCRIBE")) };
        Ok(triples)
    }

    /// Writes the answer to a `SELECT` or an `ASK`, and returns the writer.
    pub fn write<W: Write>(self, format: QueryResultsFormat, writer: W) -> Result<W> {
        let serializer = QueryResultsSerializer::from_format(format);
        match self {
            Self::Boolean(answer) => {
                serializer.serialize_boolean_to_writer(writer, answer).map_err(write_failed)
            }
            Self::Solutions(solutions) => solutions.write(format, writer),
            Self::Triples(_) => Err(not_a("SELECT or ASK")),
        }
    }
}

fn not_a(form: &str) -> Error {
    Error::new(ErrorKind::Invalid, format!("the query's form is not {form}"))
}

/// The triples of a `CONSTRUCT` or a `DESCRIBE`. An error is the last item.
pub struct Triples(Box<dyn Iterator<Item = Result<Triple>> + Send>);

impl Triples {
    /// From a function that gives some more each time, and `None` at the end.
    pub(crate) fn new(next: impl FnMut() -> Result<Option<Vec<Triple>>> + Send + 'static) -> Self {
        let mut next = Some(next);
        let batches = std::iter::from_fn(move || {
            let batch = next.as_mut()?().transpose();
            next.take_if(|_| !matches!(batch, Some(Ok(_))));
            batch
        });
        Self(Box::new(batches.flat_map(|batch| {
            let error = batch.as_ref().err().cloned();
            batch.into_iter().flatten().map(Ok).chain(error.map(Err))
        })))
    }

    /// Writes the triples, shortened by `namespaces` where the format allows, and returns the writer.
    pub fn write<W: Write>(
        self,
        format: RdfFormat,
        namespaces: &Namespaces,
        writer: W,
    ) -> Result<W> {
        self.write_in(format.into(), namespaces, writer)
    }

    /// The same, in a format that may be binary.
    pub fn write_in<W: Write>(
        self,
        format: DocumentFormat,
        namespaces: &Namespaces,
        writer: W,
    ) -> Result<W> {
        let mut writer = RdfWriter::new(format, namespaces, writer);
        for triple in self {
            writer.write(triple?.as_ref().in_graph(GraphNameRef::DefaultGraph))?;
        }
        writer.finish()
    }
}

impl Iterator for Triples {
    type Item = Result<Triple>;

    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }

    /// The lower bound counts those that can be read without computing.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.0.size_hint().0, None)
    }
}
