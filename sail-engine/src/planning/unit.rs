//! A component by itself, as it is evaluated and kept up to date.

use super::dependencies::{Component, Instance, NodeId};
use crate::rules::{Arg, Goal, Literal, Reducer};
use hashbrown::HashMap;
use std::sync::Arc;

/// Its rules refer to goals by their place in `goals`: first the members, then the inputs.
pub(crate) struct Unit {
    pub(crate) goals: Vec<Goal>,
    pub(crate) members: usize,
    pub(crate) rules: Vec<Instance>,
    /// By rule: whether it counts as a step towards the maximum depth.
    pub(crate) makers: Vec<bool>,
    /// By member: see [`crate::RuleSetBuilder::domain`].
    pub(crate) domains: Vec<bool>,
    /// By goal: the rules that read it, and where in their body.
    pub(crate) readers: Vec<Vec<(usize, usize)>>,
    /// By member: the rules that derive it.
    pub(crate) writers: Vec<Vec<usize>>,
    /// What makes the one member of the one input.
    pub(crate) reducer: Option<Arc<dyn Reducer>>,
    /// Whether the rules of a regime are specialised to single classes.
    pub(crate) is_by_class: bool,
}

impl Unit {
    /// The unit, and the node of each of its goals.
    pub(crate) fn of(component: Component<'_>, makers: Vec<bool>) -> (Self, Vec<NodeId>) {
        let mut nodes = component.members.to_vec();
        let mut inputs = HashMap::new();
        let mut place = |node: NodeId| {
            component.place(node).unwrap_or_else(|| {
                *inputs.entry(node).or_insert_with(|| {
                    nodes.push(node);
                    nodes.len() - 1
                })
            })
        };
        let reduction = component.nodes().find_map(|node| node.reduction.clone());
        let reducer = reduction.inspect(|(input, _)| _ = place(*input)).map(|(_, reducer)| reducer);
        let rules = Vec::from_iter(component.instances().map(|it| it.with_nodes(&mut place)));
        let goals = nodes.iter().map(|node| component.all.nodes[*node].goal.clone()).collect();
        let unit = Self {
            goals,
            members: component.members.len(),
            rules,
            makers,
            domains: component.nodes().map(|node| node.is_domain).collect(),
            readers: Vec::new(),
            writers: Vec::new(),
            reducer,
            is_by_class: component.all.is_by_class,
        };
        (unit.indexed(), nodes)
    }

    /// The same members with other inputs and other rules, none of which counts towards the maximum depth.
    pub(crate) fn with_rules(&self, goals: Vec<Goal>, rules: Vec<Instance>) -> Self {
        let unit = Self {
            goals,
            makers: vec![false; rules.len()],
            rules,
            domains: self.domains.clone(),
            readers: Vec::new(),
            writers: Vec::new(),
            reducer: self.reducer.clone(),
            ..*self
        };
        unit.indexed()
    }

    fn indexed(mut self) -> Self {
        self.readers = vec![Vec::new(); self.goals.len()];
        self.writers = vec![Vec::new(); self.members];
        for (number, Instance { rule, .. }) in self.rules.iter().enumerate() {
            self.writers[rule.head.relation].push(number);
            for (at, atom) in
                rule.body.iter().enumerate().filter_map(|(at, l)| Some((at, l.atom()?)))
            {
                self.readers[atom.relation].push((number, at));
            }
        }
        self
    }

    pub(crate) fn inputs(&self) -> &[Goal] {
        &self.goals[self.members..]
    }

    pub(crate) fn member_goals(&self) -> &[Goal] {
        &self.goals[..self.members]
    }

    /// What errors and traces call it.
    pub(crate) fn name(&self) -> &str {
        match (self.rules.iter().find(|rule| rule.set.is_some()), &self.goals[0]) {
            (Some(rule), _) => rule.name(),
            (None, Goal::Local { set, .. }) => set.0.name(),
            _ => "a union of results",
        }
    }

    /// Whether it has only what some keys reach, which is not for keeping.
    pub(crate) fn is_partial(&self) -> bool {
        matches!(self.goals[0], Goal::Adorned(_) | Goal::Magic(_))
    }

    /// Whether each row of a member has just one derivation: it has one rule, whose head has all
    /// that the atoms bind.
    pub(crate) fn derives_once(&self, member: usize) -> bool {
        let [only] = self.writers[member][..] else { return false };
        let rule = &self.rules[only].rule;
        let mut bound = rule.body.iter().filter_map(Literal::positive).flat_map(|atom| &atom.args);
        bound.all(|arg| arg.var().is_none() || rule.head.args.contains(arg))
    }

    /// Whether a cycle passes through negation.
    pub(crate) fn negates_itself(&self) -> bool {
        let mut edges = self.rules.iter().flat_map(Instance::edges);
        edges.any(|edge| edge.negative && edge.to < self.members)
    }

    /// The atoms that read a goal, each with its rule and whether it is positive.
    pub(crate) fn uses(&self, goal: usize) -> impl Iterator<Item = (&Instance, &[Arg], bool)> {
        self.readers[goal].iter().filter_map(|(rule, at)| {
            let instance = &self.rules[*rule];
            let literal = &self.rules[*rule].rule.body[*at];
            Some((instance, &literal.atom()?.args[..], literal.positive().is_some()))
        })
    }
}
