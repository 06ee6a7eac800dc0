use crate::eval::Dataset;
use crate::syntax::depth::{no_thread, thread};
use oxrdf::{GraphNameRef, Triple, Variable};
use sail_api::{Cancel, Error, ErrorKind, Namespaces, Result};
use sail_io::RdfFormat;
use sail_io::internal::{Output, RdfWriter, write_failed};
use sparesults::{QueryResultsFormat, QueryResultsSerializer, QuerySolution};
use std::io::Write;
use std::sync::mpsc::{Receiver, RecvTimeoutError, sync_channel};

/// The answer to a query. Solutions and triples are computed as they are read, on the thread that
/// ran the query, and later commits do not affect them.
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
    pub(crate) fn new(results: spareval::QueryResults<'static>, dataset: &Dataset) -> Self {
        match results {
            spareval::QueryResults::Solutions(solutions) => Self::Solutions(Solutions {
                variables: solutions.variables().to_vec(),
                rows: Box::new(dataset.stream(solutions)),
            }),
            spareval::QueryResults::Boolean(answer) => Self::Boolean(answer),
            spareval::QueryResults::Graph(triples) => {
                Self::Triples(Triples(Box::new(dataset.stream(triples))))
            }
        }
    }

    /// The results of a query that runs on a thread of its own, for the sake of a deep stack.
    pub(crate) fn from_thread(
        depth: usize,
        run: impl FnOnce() -> Result<Self> + Send + 'static,
    ) -> Result<Self> {
        enum Start {
            Solutions(Vec<Variable>, Receiver<Option<Result<QuerySolution>>>),
            Boolean(bool),
            Triples(Receiver<Option<Result<Triple>>>),
        }
        fn wait<T>(receiver: &Receiver<T>, cancel: &Cancel) -> Result<T> {
            loop {
                match receiver.recv_timeout(std::time::Duration::from_millis(50)) {
                    Err(RecvTimeoutError::Timeout) => cancel.check()?,
                    result => {
                        return result.map_err(|_| {
                            Error::new(ErrorKind::Invalid, "the query's thread has failed")
                        });
                    }
                }
            }
        }
        fn forward<T>(items: impl Iterator<Item = T>, start: impl FnOnce(Receiver<Option<T>>)) {
            let (sender, receiver) = sync_channel(256);
            start(receiver);
            let _ = items.map(Some).chain([None]).try_for_each(|item| sender.send(item));
        }
        fn items<T: 'static>(
            receiver: Receiver<Option<Result<T>>>,
        ) -> Box<dyn Iterator<Item = Result<T>>> {
            let mut receiver = Some(receiver);
            let cancel = Cancel::current();
            Box::new(std::iter::from_fn(move || {
                let next =
                    wait(receiver.as_ref()?, &cancel).unwrap_or_else(|error| Some(Err(error)));
                receiver = receiver.take().filter(|_| matches!(next, Some(Ok(_))));
                next
            }))
        }
        let (sender, started) = sync_channel(1);
        let cancel = Cancel::current();
        let work = move || match run() {
            Ok(Self::Solutions(Solutions { variables, rows })) => {
                forward(rows, |rows| _ = sender.send(Ok(Start::Solutions(variables, rows))));
            }
            Ok(Self::Triples(triples)) => {
                forward(triples, |triples| _ = sender.send(Ok(Start::Triples(triples))));
            }
            Ok(Self::Boolean(answer)) => _ = sender.send(Ok(Start::Boolean(answer))),
            Err(error) => _ = sender.send(Err(error)),
        };
        thread(depth).spawn(move || cancel.scope(work)).map_err(no_thread)?;
        Ok(match wait(&started, &Cancel::current())?? {
            Start::Solutions(variables, rows) => {
                Self::Solutions(Solutions { variables, rows: items(rows) })
            }
            Start::Boolean(answer) => Self::Boolean(answer),
            Start::Triples(triples) => Self::Triples(Triples(items(triples))),
        })
    }

    /// At most `limit` solutions or triples, after the first `offset`.
    #[must_use]
    pub fn slice(self, offset: usize, limit: usize) -> Self {
        fn slice<T: 'static>(
            items: Box<dyn Iterator<Item = Result<T>>>,
            offset: usize,
            limit: usize,
        ) -> Box<dyn Iterator<Item = Result<T>>> {
            Box::new(
                items
                    .enumerate()
                    .filter(move |(place, item)| *place >= offset || item.is_err())
                    .map(|(_, item)| item)
                    .take(limit),
            )
        }
        match self {
            Self::Solutions(Solutions { variables, rows }) => {
                Self::Solutions(Solutions { variables, rows: slice(rows, offset, limit) })
            }
            Self::Triples(Triples(triples)) => {
                Self::Triples(Triples(slice(triples, offset, limit)))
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
            Self::Solutions(Solutions { variables, mut rows }) => {
                // Most failures come before the first row, and then nothing is written.
                let first = rows.next().transpose()?;
                let mut writer = serializer
                    .serialize_solutions_to_writer(
                        Output { writer, is_xml: format == QueryResultsFormat::Xml },
                        variables,
                    )
                    .map_err(write_failed)?;
                for solution in first.map(Ok).into_iter().chain(rows) {
                    writer.serialize(&solution?).map_err(write_failed)?;
                }
                Ok(writer.finish().map_err(write_failed)?.writer)
            }
            Self::Triples(_) => Err(not_a("SELECT or ASK")),
        }
    }
}

fn not_a(form: &str) -> Error {
    Error::new(ErrorKind::Invalid, format!("the query's form is not {form}"))
}

/// The rows of a `SELECT`. An error is the last item.
pub struct Solutions {
    pub(crate) variables: Vec<Variable>,
    pub(crate) rows: Box<dyn Iterator<Item = Result<QuerySolution>>>,
}

impl Solutions {
    /// The columns.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }
}

impl Iterator for Solutions {
    type Item = Result<QuerySolution>;

    fn next(&mut self) -> Option<Self::Item> {
        self.rows.next()
    }
}

/// The triples of a `CONSTRUCT` or a `DESCRIBE`. An error is the last item.
pub struct Triples(Box<dyn Iterator<Item = Result<Triple>>>);

impl Triples {
    /// Writes the triples, shortened by `namespaces` where the format allows, and returns the writer.
    pub fn write<W: Write>(
        self,
        format: RdfFormat,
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
}
