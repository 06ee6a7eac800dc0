//! `GROUP_CONCAT`.

use super::{in_batches, state_of};
use crate::fault::unless_type_error;
use crate::limits::{Limit, RESULT_BYTES, admit_string};
use crate::value::{Operand, Scratch};
use crate::{Batch, Cell, Coding, Expression, Terms};
use sail_api::Result;
use std::ops::Range;

/// The text of each row.
pub(super) struct Texts {
    joined: String,
    /// `None` for a row that has neither an IRI nor a literal.
    ranges: Vec<Option<Range<usize>>>,
}

impl Texts {
    pub(super) fn of(argument: &Expression, rows: Batch<'_>, terms: &Terms) -> Result<Self> {
        let mut joined = String::new();
        let mut ranges = Vec::with_capacity(rows.len);
        argument.visit_values(rows, terms, &mut |values| {
            let scratch = Scratch::default();
            for value in values.iter() {
                let text = unless_type_error(value.text(&scratch))?;
                ranges.push(text.map(|text| joined.len()..joined.len() + text.len()));
                joined.push_str(text.unwrap_or(""));
                if joined.len() > RESULT_BYTES {
                    return Err(Limit::ResultMemory.error());
                }
            }
            Ok(())
        })?;
        Ok(Self { joined, ranges })
    }
}

pub(super) struct Concatenations {
    groups: Vec<Concatenation>,
    separator: String,
    heap_bytes: usize,
}

#[derive(Default)]
enum Concatenation {
    #[default]
    NoRows,
    Text(String),
    Error,
}

impl Concatenation {
    fn heap_bytes(&self) -> usize {
        match self {
            Self::Text(text) => text.capacity(),
            Self::NoRows | Self::Error => 0,
        }
    }
}

impl Concatenations {
    pub(super) fn new(separator: &str) -> Self {
        Self { groups: Vec::new(), separator: separator.into(), heap_bytes: 0 }
    }

    pub(super) fn add(&mut self, groups: &[u32], texts: &Texts) -> Result<()> {
        for (group, range) in groups.iter().zip(&texts.ranges) {
            let Some(state) = state_of(&mut self.groups, *group) else { continue };
            let bytes_before = state.heap_bytes();
            match (&mut *state, range.clone().map(|range| &texts.joined[range])) {
                (Concatenation::Error, _) | (_, None) => *state = Concatenation::Error,
                (Concatenation::NoRows, Some(text)) => *state = Concatenation::Text(text.into()),
                (Concatenation::Text(joined), Some(text)) => {
                    admit_string(joined.len() + self.separator.len() + text.len())?;
                    joined.push_str(&self.separator);
                    joined.push_str(text);
                }
            }
            self.heap_bytes = self.heap_bytes + state.heap_bytes() - bytes_before;
        }
        Ok(())
    }

    pub(super) fn bytes(&self) -> usize {
        self.groups.capacity() * size_of::<Concatenation>() + self.heap_bytes
    }

    pub(super) fn finish(self, groups: usize, terms: &Terms, coding: Coding) -> Result<Vec<Cell>> {
        in_batches(self.groups, groups, |states| {
            let results = states.iter().map(|state| match state {
                Concatenation::NoRows => Operand::simple(""),
                Concatenation::Text(text) => Operand::simple(text),
                Concatenation::Error => Operand::Unbound,
            });
            terms.cells(results, coding)
        })
    }
}
