//! Parsed quads on their way into a transaction.

use crate::blank_node::BlankNodeScope;
use hashbrown::{DefaultHashBuilder, HashTable};
use oxrdf::{GraphName, Quad, TermRef};
use sail_api::{GraphId, Origin, Result, Statement, Transaction, encoding};
use std::hash::BuildHasher;
use std::sync::Arc;

/// The place of the default graph among a block's terms.
pub(super) const DEFAULT_GRAPH: u32 = u32::MAX;

/// Distinct encoded terms, and quads of their places.
#[derive(Default)]
pub(super) struct Block {
    bytes: Vec<u8>,
    ends: Vec<usize>,
    places: HashTable<u32>,
    hasher: DefaultHashBuilder,
    /// Subject, predicate, object and graph.
    pub(super) quads: Vec<[u32; 4]>,
}

fn nth<'a>(bytes: &'a [u8], ends: &[usize], place: u32) -> &'a [u8] {
    &bytes[place.checked_sub(1).map_or(0, |before| ends[before as usize])..ends[place as usize]]
}

impl Block {
    pub(super) fn size(&self) -> usize {
        self.bytes.len() + 16 * self.quads.len()
    }

    /// The place of the term whose encoding `write` appends.
    #[inline]
    pub(super) fn encoded(&mut self, write: impl FnOnce(&mut Vec<u8>)) -> u32 {
        let Self { bytes, ends, places, hasher, .. } = self;
        let start = bytes.len();
        write(bytes);
        let new = &bytes[start..];
        let next = ends.len() as u32;
        let entry = places.entry(
            hasher.hash_one(new),
            |other| nth(bytes, ends, *other) == new,
            |other| hasher.hash_one(nth(bytes, ends, *other)),
        );
        let place = *entry.or_insert(next).get();
        if place == next {
            ends.push(bytes.len());
        } else {
            bytes.truncate(start);
        }
        place
    }

    pub(super) fn term(&mut self, term: TermRef<'_>) -> u32 {
        self.encoded(|bytes| encoding::encode_into(term, bytes))
    }

    pub(super) fn push(&mut self, mut quad: Quad, scope: &BlankNodeScope) {
        scope.relabel(&mut quad);
        let graph = match &quad.graph_name {
            GraphName::NamedNode(name) => self.term(name.into()),
            GraphName::BlankNode(name) => self.term(name.into()),
            GraphName::DefaultGraph => DEFAULT_GRAPH,
        };
        let places = [
            self.term(quad.subject.as_ref().into()),
            self.term(quad.predicate.as_ref().into()),
            self.term(quad.object.as_ref()),
            graph,
        ];
        self.quads.push(places);
    }

    /// What is in the default graph goes into `default`.
    pub(super) fn insert(
        self,
        transaction: &mut dyn Transaction,
        default: GraphId,
        origin: &Arc<dyn Origin>,
    ) -> Result<()> {
        sail_api::Cancel::checkpoint()?;
        let encodings = Vec::from_iter(
            (0..self.ends.len() as u32).map(|place| nth(&self.bytes, &self.ends, place)),
        );
        let ids = transaction.intern_for_insert(&encodings)?;
        let statement = |[s, p, o, g]: &[u32; 4]| {
            Statement::new(
                [s, p, o].map(|place| ids[*place as usize]),
                ids.get(*g as usize).map_or(default, |name| (*name).into()),
            )
        };
        transaction.insert_from(&Vec::from_iter(self.quads.iter().map(statement)), origin)
    }
}
