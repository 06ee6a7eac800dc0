//! The solutions of a `SELECT`, which stay ids until they are read or written.

use super::json::JsonWriter;
use crate::executor::{Batch, Execution, Stream, sliced};
use oxrdf::{LiteralRef, NamedNodeRef, Term, TermRef, Variable};
use sail_api::Result;
use sail_api::encoding::{self, Annotation, Parts, damaged};
use sail_io::internal::{Output, write_failed};
use sail_values::Coding;
use sparesults::{QueryResultsFormat, QueryResultsSerializer, QuerySolution};
use std::io::Write;
use std::sync::Arc;

/// The rows of a `SELECT`. An error is the last item.
pub struct Solutions {
    variables: Arc<[Variable]>,
    codings: Vec<Coding>,
    execution: Arc<Execution>,
    batches: Stream,
    /// The batch that is being read, and the solutions that are left of it.
    current: Batch,
    left: std::vec::IntoIter<QuerySolution>,
}

/// Bytes for each cell of a batch, end to end and a column at a time.
#[derive(Default)]
pub(super) struct CellBytes {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    rows: usize,
}

impl CellBytes {
    pub(super) fn get(&self, row: usize, column: usize) -> &[u8] {
        let place = column * self.rows + row;
        &self.bytes[self.ends[place]..self.ends[place + 1]]
    }
}

impl Solutions {
    pub(crate) fn new(
        variables: Vec<Variable>,
        codings: Vec<Coding>,
        execution: Arc<Execution>,
        batches: Stream,
    ) -> Self {
        let current = Batch::new(variables.len());
        Self {
            variables: variables.into(),
            codings,
            execution,
            batches,
            current,
            left: Default::default(),
        }
    }

    /// The columns.
    pub fn variables(&self) -> &[Variable] {
        &self.variables
    }

    /// The rows that have not been read.
    fn take_batches(&mut self) -> Stream {
        let read = self.current.len() - std::mem::take(&mut self.left).len();
        let rest = self.current.select(read as u32..self.current.len() as u32);
        let later = std::mem::replace(&mut self.batches, Box::new(std::iter::empty()));
        Box::new(std::iter::once(Ok(rest)).chain(later))
    }

    pub(super) fn slice(mut self, offset: usize, limit: usize) -> Self {
        self.batches = sliced(self.take_batches(), offset, limit);
        self
    }

    fn resolve(&self, batch: &Batch) -> Result<Vec<QuerySolution>> {
        let columns = self.codings.iter().enumerate().map(|(column, coding)| {
            let cells = Vec::from_iter(batch.column(column, 0..batch.len()));
            Ok(self.execution.terms.resolve(&cells, *coding)?.into_iter())
        });
        let mut columns = columns.collect::<Result<Vec<_>>>()?;
        let mut row = || {
            Vec::<Option<Term>>::from_iter(columns.iter_mut().map(|terms| terms.next().flatten()))
        };
        Ok((0..batch.len()).map(|_| (Arc::clone(&self.variables), row()).into()).collect())
    }

    /// Fills `to` with what `write` makes of each cell's encoding, and with nothing where it is unbound.
    fn read(
        &self,
        batch: &Batch,
        to: &mut CellBytes,
        write: impl Fn(&[u8], &mut Vec<u8>) -> Option<()>,
    ) -> Result<()> {
        to.bytes.clear();
        to.ends.clear();
        to.ends.push(0);
        to.rows = batch.len();
        let mut is_whole = true;
        for (column, coding) in self.codings.iter().enumerate() {
            let cells = Vec::from_iter(batch.column(column, 0..batch.len()));
            self.execution.terms.read_encoded(&cells, *coding, &mut |encoding| {
                is_whole &= encoding.is_empty() || write(encoding, &mut to.bytes).is_some();
                to.ends.push(to.bytes.len());
            })?;
        }
        if is_whole { Ok(()) } else { Err(damaged()) }
    }

    pub(super) fn write<W: Write>(mut self, format: QueryResultsFormat, writer: W) -> Result<W> {
        let mut batches =
            self.take_batches().filter(|batch| !batch.as_ref().is_ok_and(Batch::is_empty));
        // Most failures come before the first row, and then nothing is written.
        let first = batches.next().transpose()?;
        let batches = first.map(Ok).into_iter().chain(batches);
        let mut cells = CellBytes::default();
        if format == QueryResultsFormat::Json {
            let mut json = JsonWriter::new(writer, &self.variables);
            for batch in batches {
                let batch = batch?;
                self.read(&batch, &mut cells, super::json::write_term)?;
                json.write(&cells, batch.len()).map_err(write_failed)?;
            }
            return json.finish().map_err(write_failed);
        }
        let output = Output { writer, is_xml: format == QueryResultsFormat::Xml };
        let mut serializer = QueryResultsSerializer::from_format(format)
            .serialize_solutions_to_writer(output, self.variables.to_vec())
            .map_err(write_failed)?;
        let mut spaces = vec![TermSpace::default(); self.variables.len()];
        for batch in batches {
            let batch = batch?;
            self.read(&batch, &mut cells, |encoding, to| to.write_all(encoding).ok())?;
            for row in 0..batch.len() {
                let mut is_whole = true;
                let columns = self.variables.iter().zip(&mut spaces).enumerate();
                let terms = columns.filter_map(|(column, (variable, space))| {
                    let encoding =
                        Some(cells.get(row, column)).filter(|bytes| !bytes.is_empty())?;
                    let term = space.term(encoding);
                    is_whole &= term.is_some();
                    Some((variable.as_ref(), term?))
                });
                serializer.serialize(terms).map_err(write_failed)?;
                if !is_whole {
                    return Err(damaged());
                }
            }
        }
        Ok(serializer.finish().map_err(write_failed)?.writer)
    }
}

/// Room for the parts of a term that its encoding does not have as they are.
#[derive(Clone, Default)]
struct TermSpace {
    datatype: String,
    triple: Option<Term>,
}

impl TermSpace {
    fn term<'a>(&'a mut self, bytes: &'a [u8]) -> Option<TermRef<'a>> {
        Some(match encoding::parts(bytes)? {
            Parts::Iri(iri) => NamedNodeRef::new_unchecked(iri).into(),
            Parts::Blank(label) => oxrdf::BlankNodeRef::new_unchecked(label).into(),
            Parts::Triple(_) => self.triple.insert(encoding::decode(bytes)?).as_ref(),
            Parts::Literal(value, Annotation::None) => LiteralRef::new_simple_literal(value).into(),
            Parts::Literal(value, Annotation::Language(tag, None)) => {
                LiteralRef::new_language_tagged_literal_unchecked(value, tag).into()
            }
            Parts::Literal(value, Annotation::Language(tag, Some(direction))) => {
                LiteralRef::new_directional_language_tagged_literal_unchecked(value, tag, direction)
                    .into()
            }
            Parts::Literal(value, Annotation::Datatype(pieces)) => {
                self.datatype.clear();
                self.datatype.extend(pieces);
                LiteralRef::new_typed_literal(value, NamedNodeRef::new_unchecked(&self.datatype))
                    .into()
            }
        })
    }
}

impl Iterator for Solutions {
    type Item = Result<QuerySolution>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.left.len() == 0 {
            match self.batches.next()?.and_then(|batch| Ok((self.resolve(&batch)?, batch))) {
                Ok((solutions, batch)) => {
                    self.left = solutions.into_iter();
                    self.current = batch;
                }
                Err(error) => {
                    self.batches = Box::new(std::iter::empty());
                    return Some(Err(error));
                }
            }
        }
        self.left.next().map(Ok)
    }

    /// The lower bound counts those that can be read without computing.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left.len(), None)
    }
}
