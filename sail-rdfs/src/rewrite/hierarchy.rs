//! A relation of the schema. Its closure is walked and not stored, since that of a chain is quadratic.

use super::lists::Lists;
use hashbrown::HashSet;
use sail_api::TermId;

#[derive(Clone, Default)]
pub(super) struct Hierarchy {
    pub(super) up: Edges,
    pub(super) down: Edges,
}

#[derive(Clone, Default)]
pub(super) struct Edges(Lists<TermId, TermId>);

impl Hierarchy {
    pub(super) fn add(&mut self, from: TermId, to: TermId) {
        self.up.0.get_mut(from).push(to);
        self.down.0.get_mut(to).push(from);
    }

    pub(super) fn remove(&mut self, from: TermId, to: TermId) {
        self.up.0.get_mut(from).retain(|other| *other != to);
        self.down.0.get_mut(to).retain(|other| *other != from);
    }
}

impl Edges {
    pub(super) fn starts(&self) -> Vec<TermId> {
        self.0.keys().collect()
    }

    pub(super) fn next(&self, from: TermId) -> &[TermId] {
        self.0.get(from)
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
