//! Makes spargebra follow the grammar where it departs from it.
//!
//! spargebra is given a text with edits, which it reads as the standard reads the written one. Some
//! edits are only another spelling. Others leave a mark in the algebra, by which they are taken out
//! again. So a query that spargebra reads right keeps its algebra, edited or not. The edited text
//! is a [splice](super::splice), so errors point into the written one.

pub(super) mod aggregates;
mod aliases;
mod distinct;
mod forms;
mod prologues;
mod spelling;
pub(super) mod transfers;

use super::token::{Token, tokens};
use super::{Piece, Sparql};
use sail_api::Result;
use spargebra::algebra::GraphPattern;
use std::ops::Range;
use std::sync::Arc;

/// Starts each name that is put into a text. SPARQL allows this letter, but Unicode has not
/// assigned it, and [`Sparql::measure`] refuses a name that starts with it.
pub(super) const MARK: char = '\u{D7FF}';

/// Some bytes of the written text, and what takes their place.
type Edit = (Range<usize>, String);

fn insertion(at: usize, new: impl Into<String>) -> Edit {
    (at..at, new.into())
}

/// A text as it was written, and as spargebra gets it.
pub(super) struct Mended<'a> {
    pub(super) written: &'a Sparql,
    tokens: Vec<Token<'a>>,
    /// `None` if there is nothing to mend.
    edited: Option<Sparql>,
    aliases: aliases::Marks,
    is_subquery: bool,
    first_distinct: Option<usize>,
}

impl<'a> Mended<'a> {
    pub(super) fn new(written: &'a Sparql) -> Self {
        let tokens = Vec::from_iter(tokens(&written.text));
        let length = written.text.len();
        let mut edits = spelling::edits(&tokens);
        let aliases = aliases::Marks::put(&tokens, &mut edits);
        let first_distinct = distinct::mark(written, &tokens, &mut edits);
        transfers::mark(&tokens, &mut edits);
        let subquery = forms::as_subquery(&tokens, length);
        let is_subquery = subquery.is_some();
        let layout = subquery.or_else(|| prologues::hoist(&tokens, length, &mut edits));
        let edited = (layout.is_some() || !edits.is_empty()).then(|| {
            let layout = layout.unwrap_or_else(|| vec![Piece::Keep(0..length)]);
            Arc::new(written.clone()).splice(apply(layout, edits))
        });
        Self { written, tokens, edited, aliases, is_subquery, first_distinct }
    }

    /// The text for spargebra.
    pub(super) fn text(&self) -> &str {
        &self.edited.as_ref().unwrap_or(self.written).text
    }

    /// Where a byte of [`Self::text`] is in the written text.
    pub(super) fn written_offset(&self, offset: usize) -> usize {
        let spliced = self.edited.as_ref().and_then(|edited| edited.spliced.as_ref());
        spliced.map_or(offset, |spliced| spliced.offset(offset))
    }

    /// Refuses a text that spargebra has taken and the standard forbids.
    pub(super) fn check(&self) -> Result<()> {
        aggregates::check(self.written, &self.tokens)
    }

    /// Takes the marks out of a pattern that was parsed from [`Self::text`].
    pub(super) fn restore(&self, pattern: &mut GraphPattern) -> Result<()> {
        if self.is_subquery {
            forms::restore(pattern, self.written, &self.tokens)?;
        }
        if let Some(first) = self.first_distinct {
            distinct::restore(pattern, self.written, first)?;
        }
        self.aliases.take_out(pattern, self.written)
    }
}

/// The pieces of a layout, each with the edits that start within it.
fn apply(layout: Vec<Piece>, mut edits: Vec<Edit>) -> Vec<Piece> {
    edits.sort_by_key(|(range, _)| (range.start, range.end));
    let first_from = |offset: usize| edits.partition_point(|(range, _)| range.start < offset);
    let pieces = layout.into_iter().flat_map(|piece| match piece {
        Piece::Keep(range) => {
            let within = edits.get(first_from(range.start)..first_from(range.end));
            Sparql::replacing(range, within.unwrap_or_default().iter().cloned())
        }
        new => vec![new],
    });
    pieces.collect()
}
