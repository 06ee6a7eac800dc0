//! Results whose rules have changed, from which the results of the new rules are made by an update.
//!
//! A change of rules is turned into one of data. The old and the new rules are put into one unit. Each
//! that is only new gets a condition which was false and is true now, and each that is only old the opposite.

use super::cache::Basis;
use crate::planning::{Instance, NodeId, Unit};
use crate::rows::Rows;
use crate::rules::{Atom, Goal, Literal, SetRef};
use crate::tables::{Input, Table};
use hashbrown::{HashMap, HashSet};
use std::sync::Arc;

/// A unit that has left the cache because it, or one that it reads, has gained rules.
pub(super) struct Retired {
    pub(super) unit: Arc<Unit>,
    pub(super) results: Vec<Input>,
    pub(super) basis: Arc<Basis>,
    pub(super) cost: u64,
}

/// The rules of a retired unit and of its successor, with the results of their inputs before and now.
pub(super) struct Transition {
    pub(super) unit: Unit,
    pub(super) before: Vec<Input>,
    pub(super) old_inputs: Vec<Input>,
    pub(super) new_inputs: Vec<Input>,
}

/// What tells a rule from the others of its unit. Tests are left out, since instances of one rule
/// that have the same atoms have the same tests.
#[derive(PartialEq, Eq, Hash)]
struct Identity<'a> {
    atoms: Vec<(&'a Atom<NodeId>, bool)>,
    literals: usize,
    set: &'a Option<SetRef>,
    label: &'a Option<Arc<str>>,
}

impl<'a> Identity<'a> {
    fn of(Instance { rule, set, .. }: &'a Instance) -> Self {
        let body = rule.body.iter().filter_map(|it| Some((it.atom()?, it.positive().is_some())));
        let atoms = [(&rule.head, true)].into_iter().chain(body).collect();
        Self { atoms, literals: rule.body.len(), set, label: &rule.label }
    }
}

/// A relation without columns.
fn flag(holds: bool) -> Input {
    Table::distinct(&Rows::unbound(0, usize::from(holds))).into()
}

impl Retired {
    /// `None` unless the successor has the same members, and can be updated.
    pub(super) fn transition(&self, successor: &Unit, inputs: &[Input]) -> Option<Transition> {
        let old = &*self.unit;
        let mut places: HashMap<&Goal, usize> = successor.goals.iter().zip(0..).collect();
        let is_member = |goal| places.get(goal).is_some_and(|place| *place < successor.members);
        if old.members != successor.members
            || !old.member_goals().iter().all(is_member)
            || old.makers.iter().chain(&successor.makers).any(|makes| *makes)
        {
            return None;
        }
        let mut before = self.results.clone();
        for (goal, result) in old.goals.iter().zip(&self.results) {
            before[places[goal]] = result.clone();
        }
        // An input that only one of them has is the same before and now.
        let mut goals = successor.goals.clone();
        let [mut old_inputs, mut new_inputs] = [inputs.to_vec(), inputs.to_vec()];
        for (goal, result) in old.inputs().iter().zip(&self.basis.inputs) {
            let place = *places.entry(goal).or_insert(goals.len());
            if place == goals.len() {
                goals.push(goal.clone());
                old_inputs.push(result.clone());
                new_inputs.push(result.clone());
            }
            old_inputs[place - old.members] = result.clone();
        }

        let old_rules = Vec::from_iter(
            old.rules.iter().map(|it| it.with_nodes(|node| places[&old.goals[node]])),
        );
        let both = [&old_rules, &successor.rules];
        let [had, has] = both.map(|rules| HashSet::<_>::from_iter(rules.iter().map(Identity::of)));
        let mut rules = Vec::new();
        for (own, other, is_new) in [(both[0], &has, false), (both[1], &had, true)] {
            for instance in own {
                let is_shared = other.contains(&Identity::of(instance));
                let mut instance = instance.with_nodes(|node| node);
                let condition = Literal::Holds(Atom::new(goals.len(), []));
                instance.rule.body.extend((!is_shared).then_some(condition));
                rules.extend((is_new || !is_shared).then_some(instance));
            }
            goals.push(Goal::Seeds(0));
            old_inputs.push(flag(!is_new));
            new_inputs.push(flag(is_new));
        }
        Some(Transition {
            unit: successor.with_rules(goals, rules),
            before,
            old_inputs,
            new_inputs,
        })
    }
}
