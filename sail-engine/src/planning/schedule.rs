//! Units in the order of their evaluation.

use super::dependencies::{Dependencies, NodeId};
use super::unit::Unit;
use crate::rules::Goal;
use std::sync::Arc;

/// How to compute the first node of some [`Dependencies`].
pub(crate) struct Schedule {
    pub(crate) nodes: usize,
    /// The goals that have no rules here.
    pub(crate) leaves: Vec<(NodeId, Goal)>,
    /// Each with the nodes of its goals.
    pub(crate) units: Vec<(Arc<Unit>, Vec<NodeId>)>,
}

impl Schedule {
    /// `makers` is by component, or empty if there are none.
    pub(crate) fn of(all: &Dependencies, makers: &[Vec<bool>]) -> Self {
        let mut schedule = Self { nodes: all.nodes.len(), leaves: Vec::new(), units: Vec::new() };
        for (index, component) in all.components().enumerate() {
            let first = component.members[0];
            if all.nodes[first].is_leaf() {
                schedule.leaves.push((first, all.nodes[first].goal.clone()));
            } else {
                let makers = makers
                    .get(index)
                    .cloned()
                    .unwrap_or_else(|| vec![false; component.instances().count()]);
                let (unit, nodes) = Unit::of(component, makers);
                schedule.units.push((Arc::new(unit), nodes));
            }
        }
        schedule
    }
}
