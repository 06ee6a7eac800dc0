//! Sets of things that are the same, each with a representative.

use hashbrown::HashMap;
use sail_api::{Batches, Pattern, Statement, TermId};
use sail_engine::Rows;
use std::sync::Arc;

/// Only IRIs and blank nodes are in sets, and a set has at least two. Its representative is an IRI
/// if it has one, so a triple of representatives is RDF if any that it stands for is.
#[derive(Default, PartialEq)]
pub(super) struct Equalities {
    representatives: HashMap<TermId, TermId>,
    /// Sorted.
    sets: HashMap<TermId, Vec<TermId>>,
}

impl Equalities {
    pub(super) fn is_empty(&self) -> bool {
        self.sets.is_empty()
    }

    pub(super) fn representative(&self, term: TermId) -> TermId {
        self.representatives.get(&term).copied().unwrap_or(term)
    }

    pub(super) fn representatives(&self) -> impl Iterator<Item = TermId> {
        self.sets.keys().copied()
    }

    /// All that a term is the same as, itself included.
    pub(super) fn members<'a>(&'a self, term: &'a TermId) -> &'a [TermId] {
        self.representatives
            .get(term)
            .and_then(|first| self.sets.get(first))
            .map_or(std::slice::from_ref(term), Vec::as_slice)
    }

    pub(super) fn pattern(&self, pattern: Pattern) -> Pattern {
        pattern.terms().map(|term| term.map(|term| self.representative(term))).into()
    }

    /// The matches of a pattern that some statements about representatives stand for.
    pub(super) fn spell_out(self: &Arc<Self>, found: Batches, pattern: Pattern) -> Batches {
        if self.is_empty() {
            return found;
        }
        let this = Arc::clone(self);
        Batches::concat(found.map(move |batch| {
            let this = Arc::clone(&this);
            let all = batch?.into_iter().flat_map(move |found| {
                let terms = found.triple();
                let wanted = pattern.terms();
                let [s, p, o] = [0, 1, 2].map(|place| {
                    wanted[place]
                        .map_or_else(|| this.members(&terms[place]).to_vec(), |term| vec![term])
                });
                let size = s.len() * p.len() * o.len();
                (0..size).map(move |n| {
                    Statement::new(
                        [s[n / o.len() / p.len()], p[n / o.len() % p.len()], o[n % o.len()]],
                        found.graph,
                    )
                })
            });
            Ok(Batches::of(all.filter(Statement::is_rdf)))
        }))
    }

    /// These sets, joined so that in each relation the rows which agree but for the last column
    /// agree there too. `None` if they do already. `preferred` represents its set.
    ///
    /// This is a congruence closure: a join can make more rows agree.
    pub(super) fn joined_by(&self, relations: &[Rows], preferred: TermId) -> Option<Self> {
        let rows = relations.iter().enumerate().flat_map(|(relation, rows)| {
            rows.iter().filter_map(move |row| {
                let (thing, key) = row.split_last()?;
                Some((relation, key, thing.filter(|thing| thing.kind().is_resource())?))
            })
        });
        let rows: Vec<_> = rows.collect();
        let mut uses: HashMap<TermId, Vec<usize>> = HashMap::new();
        for (number, (_, key, thing)) in rows.iter().enumerate() {
            key.iter()
                .flatten()
                .chain([thing])
                .for_each(|term| uses.entry(*term).or_default().push(number));
        }
        let mut parents: HashMap<TermId, TermId> = HashMap::new();
        let root = |parents: &HashMap<TermId, TermId>, term| {
            std::iter::successors(Some(term), |term| parents.get(term).copied())
                .last()
                .unwrap_or(term)
        };
        let mut open = Vec::from_iter(0..rows.len());
        let mut holders = HashMap::new();
        while let Some((relation, key, thing)) = open.pop().map(|number| rows[number]) {
            let key = Vec::from_iter(key.iter().flatten().map(|term| root(&parents, *term)));
            let mut pair = [thing, *holders.entry((relation, key)).or_insert(thing)]
                .map(|term| root(&parents, term));
            if pair[0] != pair[1] {
                pair.sort_by_key(|term| uses.get(term).map_or(0, Vec::len));
                let moved = uses.remove(&pair[0]).unwrap_or_default();
                parents.insert(pair[0], pair[1]);
                open.extend(&moved);
                uses.entry(pair[1]).or_default().extend(moved);
            }
        }
        if parents.is_empty() {
            return None;
        }

        let mut sets: HashMap<TermId, Vec<TermId>> = HashMap::new();
        let terms =
            parents.iter().flat_map(|(a, b)| [*a, *b]).chain(self.representatives.keys().copied());
        terms.for_each(|term| {
            sets.entry(root(&parents, self.representative(term))).or_default().push(term);
        });
        let mut joined = Self::default();
        for mut set in sets.into_values() {
            set.sort_unstable_by_key(|term| (*term != preferred, term.kind(), *term));
            set.dedup();
            joined.representatives.extend(set.iter().map(|term| (*term, set[0])));
            joined.sets.insert(set[0], set);
        }
        Some(joined)
    }
}
