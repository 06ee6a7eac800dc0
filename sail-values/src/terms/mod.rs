//! From cells to values and back: the terms of one evaluation.

mod batch;
mod computed;
mod decoded;
mod distinct;
mod reader;

pub use batch::{Batch, Cell, Coding, Column};
pub use reader::Reader;

use crate::value::Operand;
use computed::ComputedTerms;
use decoded::DecodedTerms;
use distinct::DistinctTerms;
use oxrdf::{Term, TermRef};
use sail_api::{Dictionary, Error, ErrorKind, Gauge, Result, TermId, encoding};
use std::sync::{Arc, OnceLock};

/// The terms of one evaluation, which all of its threads share.
///
/// On the way in, a [`Reader`] turns cells into values. A term with a lasting id is decoded into a
/// cache on the dictionary, where later evaluations find it. One whose id is only leased is decoded
/// into a table here, as the dictionary may give that id to another term later.
///
/// On the way out, values become cells again. Under [`Coding::Computed`] they go into a second table
/// here. Under [`Coding::Id`] the dictionary gives them ids, which joins and stores need.
pub struct Terms {
    dictionary: Arc<dyn Dictionary>,
    decoded: OnceLock<DecodedTerms>,
    computed: ComputedTerms,
    /// What the two above hold.
    gauge: Gauge,
}

impl Terms {
    /// The ids that it makes last as long as those that `dictionary` interns. A query gives it that
    /// of its [`Holder`](sail_api::Holder).
    pub fn new(dictionary: &Arc<dyn Dictionary>) -> Self {
        let gauge = Gauge::default();
        Self {
            dictionary: Arc::clone(dictionary),
            decoded: OnceLock::new(),
            computed: ComputedTerms::new(&gauge),
            gauge,
        }
    }

    /// The cell of a term.
    pub fn cell(&self, term: TermRef<'_>, coding: Coding) -> Result<Cell> {
        let cells = self.cells_of_encodings(&[&encoding::encode(term)], coding)?;
        cells.first().copied().ok_or_else(no_such_term)
    }

    /// The cells of some `xsd:integer`s.
    pub fn integers(&self, values: &[u64], coding: Coding) -> Result<Vec<Cell>> {
        self.cells(values.iter().map(|value| Operand::integer(*value)), coding)
    }

    /// Visits the [encoding] of each cell in order, which is empty for an unbound one. Nothing is
    /// decoded or cached. The dictionary may be locked meanwhile, so `visit` must not wait or call it.
    pub fn read_encoded(
        &self,
        cells: &[Cell],
        coding: Coding,
        visit: &mut dyn FnMut(&[u8]),
    ) -> Result<()> {
        if coding == Coding::Computed {
            let mut bytes = Vec::new();
            for cell in cells {
                bytes.clear();
                if *cell != 0 {
                    self.computed.get(*cell).ok_or_else(no_such_term)?.encode(&mut bytes);
                }
                visit(&bytes);
            }
            return Ok(());
        }
        let ids = ids_of(cells.iter().copied())?;
        let mut rest = cells.iter();
        self.dictionary.read_encoded(&ids, &mut |bytes| {
            while rest.next() == Some(&0) {
                visit(&[]);
            }
            visit(bytes);
        })?;
        rest.for_each(|_| visit(&[]));
        Ok(())
    }

    /// The terms of some cells.
    pub fn resolve(&self, cells: &[Cell], coding: Coding) -> Result<Vec<Option<Term>>> {
        let mut terms = Vec::with_capacity(cells.len());
        self.read_encoded(cells, coding, &mut |bytes| terms.push(encoding::decode(bytes)))?;
        if cells.iter().zip(&terms).any(|(cell, term)| *cell != 0 && term.is_none()) {
            return Err(encoding::damaged());
        }
        Ok(terms)
    }

    /// Something to read values with.
    pub fn reader(&self) -> Reader<'_> {
        Reader::new(self)
    }

    /// The memory that it holds by itself: computed values, and the decoded terms that are
    /// not in the dictionary's cache.
    pub fn bytes(&self) -> usize {
        self.gauge.bytes()
    }

    /// The cell of each operand. Each distinct term is looked up once, and all in one call.
    pub(crate) fn cells<'a>(
        &self,
        operands: impl Iterator<Item = Operand<'a>>,
        coding: Coding,
    ) -> Result<Vec<Cell>> {
        let mut distinct = DistinctTerms::default();
        let mut cells = Vec::with_capacity(operands.size_hint().0);
        // The places in `cells` that hold a place in `distinct` for now.
        let mut pending = Vec::with_capacity(cells.capacity());
        for operand in operands {
            match operand {
                Operand::Unbound => cells.push(0),
                Operand::Term(term) if let (Coding::Id, Some(id)) = (coding, term.id()) => {
                    cells.push(id.to_bits());
                }
                _ => {
                    pending.push(cells.len());
                    cells.push(distinct.insert(&operand)?);
                }
            }
        }
        if !pending.is_empty() {
            let made = self.cells_of_encodings(&distinct.encodings(), coding)?;
            for place in pending {
                cells[place] = made[cells[place] as usize];
            }
        }
        Ok(cells)
    }

    fn cells_of_encodings(&self, encodings: &[&[u8]], coding: Coding) -> Result<Vec<Cell>> {
        if coding == Coding::Computed {
            return self.computed.cells(encodings);
        }
        let ids = self.dictionary.intern_encoded(encodings)?;
        Ok(ids.into_iter().map(TermId::to_bits).collect())
    }
}

/// The ids of those cells that are bound.
fn ids_of(cells: impl Iterator<Item = Cell>) -> Result<Vec<TermId>> {
    let mut ids = Vec::with_capacity(cells.size_hint().0);
    for cell in cells.filter(|cell| *cell != 0) {
        ids.push(TermId::from_bits(cell).ok_or_else(no_such_term)?);
    }
    Ok(ids)
}

#[cold]
fn no_such_term() -> Error {
    Error::new(ErrorKind::Invalid, "a cell stands for no term of this evaluation")
}
