//! A relation of the schema. Its closure is walked and not stored, since that of a chain is quadratic.

use hashbrown::{HashMap, HashSet};
use sail_api::TermId;

#[derive(Default)]
pub(super) struct Hierarchy {
    pub(super) up: Edges,
    pub(super) down: Edges,
}

#[derive(Default)]
pub(super) struct Edges(HashMap<TermId, Vec<TermId>>);

impl Hierarchy {
    pub(super) fn add(&mut self, from: TermId, to: TermId) {
        self.up.0.entry(from).or_default().push(to);
        self.down.0.entry(to).or_default().push(from);
    }
}

impl Edges {
    pub(super) fn starts(&self) -> Vec<TermId> {
        self.0.keys().copied().collect()
    }

    pub(super) fn next(&self, from: TermId) -> &[TermId] {
        self.0.get(&from).map_or(&[], Vec::as_slice)
    }

    /// Some terms and all that they lead to, each once.
    pub(super) fn from(&self, starts: impl IntoIterator<Item = TermId>) -> Vec<TermId> {
        let mut seen = HashSet::new();
        let mut reached: Vec<TermId> =
            starts.into_iter().filter(|start| seen.insert(*start)).collect();
        let mut done = 0;
        while let Some(term) = reached.get(done).copied() {
            reached.extend(self.next(term).iter().filter(|next| seen.insert(**next)));
            done += 1;
        }
        reached
    }

    /// What one or more steps lead to.
    pub(super) fn beyond(&self, start: TermId) -> Vec<TermId> {
        self.from(self.next(start).iter().copied())
    }

    /// Whether a term leads to no other.
    pub(super) fn ends_at(&self, term: TermId) -> bool {
        self.next(term).iter().all(|next| *next == term)
    }
}
