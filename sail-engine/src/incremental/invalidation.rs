//! Marks the results that a change reaches as stale. What it does not reach is not looked at.

use super::cache::{Basis, Cache};
use crate::rules::{Goal, Slice};
use hashbrown::{HashMap, HashSet};
use sail_api::{Changes, Context, Pattern, Snapshot, TermId};
use std::sync::Arc;

impl Cache {
    /// Marks what some changes to `earlier` reach. Where the changes are not known, that is all.
    pub(super) fn invalidate(
        &mut self,
        changes: Option<&Changes>,
        earlier: &Arc<dyn Snapshot>,
        rdf_type: TermId,
    ) {
        let open = match changes {
            _ if self.current_leaves.is_empty() => return,
            Some(changes) => Vec::from_iter(self.leaves_reached(changes, rdf_type)),
            None => self.current_leaves.iter().cloned().collect(),
        };
        self.mark_stale(open, earlier);
    }

    /// Marks some leaves, and all that was computed from them, as right only for `earlier`.
    pub(super) fn mark_stale(&mut self, mut open: Vec<Goal>, earlier: &Arc<dyn Snapshot>) {
        while let Some(lead) = open.pop() {
            // What reads a stale result is stale already.
            let Some((entry, None)) = self.get(&lead) else { continue };
            let members = entry.members(&lead).iter().filter_map(|goal| self.entries.get(goal));
            open.extend(members.flat_map(|member| member.readers.iter().cloned()));
            let inputs = entry.inputs().iter().map(|goal| self.entries[goal].result.clone());
            let basis = Basis { below: Arc::clone(earlier), inputs: inputs.collect() };
            self.set_basis(&lead, Some(Arc::new(basis)));
        }
    }

    fn leaves_reached(&self, changes: &Changes, rdf_type: TermId) -> HashSet<Goal> {
        let mut reached = HashSet::new();
        if changes.created_graphs.len() + changes.dropped_graphs.len() > 0 {
            reached.insert(Goal::Graphs);
        }
        let mut contexts = HashMap::new();
        for statement in changes.added.iter().chain(&changes.removed) {
            let contexts = contexts.entry(statement.graph).or_insert_with(|| {
                let all = [Context::Graph(statement.graph), Context::EachNamed];
                let all = all.into_iter().chain(self.merges.keys().cloned());
                Vec::from_iter(all.filter(|context| context.includes(statement.graph)))
            });
            let pattern = Pattern::from(statement.triple());
            let narrowest = contexts.iter().map(|context| Slice::of(context, pattern, rdf_type));
            let goals = narrowest
                .flat_map(|slice| slice.and_wider())
                .flat_map(|slice| [Goal::Stored(slice.clone()), Goal::Statements(slice)]);
            reached.extend(goals.filter(|goal| self.current_leaves.contains(goal)));
        }
        reached
    }
}
