//! The lists that chains of `rdf:first` and `rdf:rest` stand for.

use super::List;
use oxrdf::Term;
use oxrdf::vocab::rdf;
use sail_api::{Cancel, Dictionary, Result, TermId};
use sail_engine::{Reducer, Rows};
use std::collections::{BTreeMap, BTreeSet, HashMap};
use std::sync::Arc;

/// From rows of a node, its `rdf:first` and its `rdf:rest`, to rows of a node and its list.
///
/// A node has a list if it has one row, its rest has a list, and it is not within itself.
pub(in crate::n3) struct Stored;

struct Chains<'a> {
    dictionary: &'a dyn Dictionary,
    nil: TermId,
    /// The first and the rest of each node that has one of each.
    cells: BTreeMap<TermId, [TermId; 2]>,
    lists: HashMap<TermId, Term>,
}

impl Chains<'_> {
    /// The nodes that have a list, each after its members and its rest.
    fn bottom_up(&self) -> Vec<TermId> {
        let mut by_rest = HashMap::<TermId, Vec<TermId>>::new();
        self.cells
            .iter()
            .for_each(|(node, [_, rest])| by_rest.entry(*rest).or_default().push(*node));
        // For each chain that ends, how many of its first and its rest are lists that are not done.
        let mut waiting = BTreeMap::new();
        let mut open = vec![self.nil];
        while let Some(rest) = open.pop() {
            for node in by_rest.remove(&rest).into_iter().flatten() {
                waiting.insert(node, 0);
                open.push(node);
            }
        }
        let mut users = HashMap::<TermId, Vec<TermId>>::new();
        for node in Vec::from_iter(waiting.keys().copied()) {
            let parts = self.cells[&node].into_iter().filter(|part| waiting.contains_key(part));
            let count = parts.map(|part| users.entry(part).or_default().push(node)).count();
            waiting.insert(node, count);
            open.extend((count == 0).then_some(node));
        }
        let mut order = Vec::new();
        while let Some(done) = open.pop() {
            order.push(done);
            for user in users.remove(&done).into_iter().flatten() {
                let count = waiting.entry(user).and_modify(|count| *count -= 1).or_default();
                open.extend((*count == 0).then_some(user));
            }
        }
        order
    }

    /// Finds the list of a node, and those of the cells behind it that have none yet.
    fn follow(&mut self, head: TermId) -> Result<()> {
        let next = |node: &TermId| Some(self.cells[node][1]).filter(|rest| *rest != self.nil);
        let chain = Vec::from_iter(std::iter::successors(Some(head), next));
        let mut list = List::default();
        for node in &chain {
            Cancel::checkpoint()?;
            match self.lists.get(&self.cells[node][0]) {
                Some(inner) => list.push(inner)?,
                None => list.push(&self.dictionary.resolve(self.cells[node][0])?)?,
            }
        }
        for (index, node) in chain.into_iter().enumerate() {
            if !self.lists.contains_key(&node) {
                self.lists.extend(list.cell(index).map(|cell| (node, cell)));
            }
        }
        Ok(())
    }
}

impl Reducer for Stored {
    fn reduce(&self, dictionary: &Arc<dyn Dictionary>, rows: &Rows) -> Result<Rows> {
        let nil = dictionary.intern(rdf::NIL.into())?;
        let mut cells = BTreeMap::new();
        let mut unfit = vec![nil];
        for row in rows.iter() {
            if let [Some(node), Some(first), Some(rest)] = *row {
                unfit.extend(cells.insert(node, [first, rest]).map(|_| node));
            }
        }
        unfit.iter().for_each(|node| _ = cells.remove(node));
        let [members, rests] =
            [0, 1].map(|part| BTreeSet::from_iter(cells.values().map(|cell| cell[part])));
        let mut chains = Chains { dictionary: &**dictionary, nil, cells, lists: HashMap::new() };
        let order = chains.bottom_up();
        for head in order.iter().filter(|node| members.contains(node) || !rests.contains(node)) {
            chains.follow(*head)?;
        }
        let mut found = Rows::new(2);
        for (node, list) in &chains.lists {
            found.push([Some(*node), Some(dictionary.intern(list.as_ref())?)]);
        }
        Ok(found)
    }
}
