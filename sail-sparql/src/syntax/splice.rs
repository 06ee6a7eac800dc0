//! Texts that are put together from parts of others. Errors are placed in the text as it was written.

use super::Sparql;
use std::ops::Range;
use std::sync::Arc;

/// A part of a [spliced](Sparql::splice) text.
pub enum Piece {
    /// Bytes of the text.
    Keep(Range<usize>),
    /// Something new.
    Put(String),
}

#[derive(Debug)]
pub(crate) struct Spliced {
    pub(super) from: Arc<Sparql>,
    /// Where each kept piece starts now, and where it was.
    kept: Vec<(usize, Range<usize>)>,
}

impl Spliced {
    /// What is new counts as the end of the piece before it.
    pub(super) fn offset(&self, offset: usize) -> usize {
        let place = self.kept.partition_point(|(start, _)| *start <= offset).saturating_sub(1);
        self.kept
            .get(place)
            .map_or(0, |(start, was)| was.end.min(was.start + offset.saturating_sub(*start)))
    }
}

impl Sparql {
    /// For front ends: a text of some pieces, whose errors point into this one.
    #[doc(hidden)]
    pub fn splice(self: &Arc<Self>, pieces: impl IntoIterator<Item = Piece>) -> Self {
        let mut text = String::new();
        let mut kept = Vec::new();
        for piece in pieces {
            match piece {
                Piece::Put(new) => text.push_str(&new),
                Piece::Keep(range) => {
                    kept.push((text.len(), range.clone()));
                    text.push_str(self.text.get(range).unwrap_or_default());
                }
            }
        }
        let spliced = Some(Arc::new(Spliced { from: Arc::clone(self), kept }));
        Self {
            text,
            base: self.base.clone(),
            name: self.name.clone(),
            limits: self.limits,
            prefixes: self.prefixes.clone(),
            aggregates: self.aggregates.clone(),
            spliced,
        }
    }

    /// `within` this text, with some ranges replaced. They are in order.
    pub(super) fn replacing(
        within: Range<usize>,
        edits: impl IntoIterator<Item = (Range<usize>, String)>,
    ) -> Vec<Piece> {
        let mut pieces = Vec::new();
        let mut at = within.start;
        for (range, new) in edits {
            pieces.extend([Piece::Keep(at..range.start), Piece::Put(new)]);
            at = range.end;
        }
        pieces.push(Piece::Keep(at..within.end));
        pieces
    }
}
