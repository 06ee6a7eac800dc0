//! Finds the rules that make a relation transitive, and rewrites them.
//!
//! `p(x, z) :- p(x, y), p(y, z)` finds a path once at each of its nodes, which takes cubic time. It
//! becomes `p(x, z) :- p(x, y), steps(y, z)`, where the steps are what the other rules derive. If it
//! has no conditions on the nodes but `x != z`, it is also marked as a [`Chain`], so that evaluation
//! can search the graph of the steps instead of joining. So is the rule of a path such as `:p+`.

use super::dependencies::{Dependencies, Instance, NodeId};
use crate::rules::{Arg, Atom, Goal, Kinds, Literal, Rule, SetRef, Stage, Var};
use std::sync::Arc;

/// Marks the rule `p(x, z) :- p(x, y), edges(y, z)`, whose other columns are the same in all three
/// atoms. Other rules see to it that each edge is in `p`.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Chain {
    /// The columns of `x` and `z`.
    pub(crate) from: usize,
    pub(crate) to: usize,
    /// Whether it asks for `x != z`.
    pub(crate) skips_loops: bool,
}

/// A rule that joins a relation with itself, end to start.
struct Transitivity {
    chain: Chain,
    /// The relation, and the places of its two atoms in the body.
    source: NodeId,
    premises: [usize; 2],
    /// The conditions that have nothing to do with `x`, `y` and `z`.
    guards: Vec<Literal<NodeId>>,
    /// Whether others are about `x`, about `y` and about `z`.
    tested: [bool; 3],
}

/// The places of two atoms that a rule chains and whose relations `fit`, and the columns in which it does.
fn premises(
    rule: &Rule<NodeId>,
    fit: impl Fn(NodeId, NodeId) -> bool,
) -> Option<([usize; 2], [usize; 2])> {
    let head = &rule.head.args;
    let atoms = rule.body.iter().enumerate().filter_map(|(place, literal)| {
        let atom =
            literal.positive().filter(|atom| !atom.settled && atom.args.len() == head.len())?;
        let mut differing = (0..head.len()).filter(|column| atom.args[*column] != head[*column]);
        let (Some(column), None) = (differing.next(), differing.next()) else { return None };
        Some((place, atom, column))
    });
    let atoms = Vec::from_iter(atoms);
    let mut pairs = atoms.iter().flat_map(|left| atoms.iter().map(move |right| (left, right)));
    pairs.find_map(|((first, left, to), (second, right, from))| {
        let [x, y, z] = [head[*from], left.args[*to], head[*to]];
        let count = |arg: Arg| head.iter().filter(|other| **other == arg).count();
        let fits = from < to
            && fit(left.relation, right.relation)
            && right.args[*from] == y
            && [x, y, z].iter().all(|arg| arg.var().is_some())
            && [x, y, z].map(count) == [1, 0, 1];
        fits.then_some(([*first, *second], [*from, *to]))
    })
}

impl Transitivity {
    fn of(
        rule: &Rule<NodeId>,
        has_statements: bool,
        is_source: impl Fn(NodeId) -> bool,
    ) -> Option<Self> {
        let (premises, [from, to]) =
            premises(rule, |left, right| left == right && is_source(left))?;
        let left = rule.body[premises[0]].positive()?;
        let nodes @ [x, y, z] = [left.args[from], left.args[to], rule.head.args[to]];
        let is_subject = |literal: &Literal<NodeId>| matches!(literal, Literal::Kind(arg, Kinds::RESOURCE) if *arg == x);
        let differ = |literal: &Literal<NodeId>, a: Arg, b: Arg| match literal {
            Literal::Differ(first, second) => [[a, b], [b, a]].contains(&[*first, *second]),
            Literal::Call { function, args, result: Arg::Const(Some(_)) } => {
                function.is_inequality()
                    && rule.body.iter().any(is_subject)
                    && (args[..] == [a, b] || args[..] == [b, a])
            }
            _ => false,
        };
        // Every statement passes the tests that a template makes, and a loop leads nowhere new.
        let is_idle = |literal: &Literal<NodeId>| {
            let is_term = matches!(literal, Literal::Kind(arg, Kinds::ANY) if nodes.contains(arg));
            has_statements && (is_term || is_subject(literal))
                || differ(literal, x, y)
                || differ(literal, y, z)
        };
        let others = rule.body.iter().enumerate().filter(|(place, _)| !premises.contains(place));
        let mut guards = Vec::from_iter(others.map(|(_, it)| it.clone()).filter(|it| !is_idle(it)));
        let skips_loops = guards.extract_if(.., |literal| differ(literal, x, z)).count() > 0;

        let mut tested = [false; 3];
        for (node, tested) in nodes.into_iter().zip(&mut tested) {
            // The variables that conditions link to this node, and to no other column of the head.
            let mut linked = vec![node];
            while let Some(place) =
                guards.iter().position(|it| it.args().any(|arg| linked.contains(&arg)))
            {
                for arg in guards.swap_remove(place).args().filter(|arg| arg.var().is_some()) {
                    if nodes.contains(&arg) && arg != node {
                        return None;
                    }
                    linked.extend((!rule.head.args.contains(&arg)).then_some(arg));
                }
                *tested = true;
            }
        }
        Some(Self {
            chain: Chain { from, to, skips_loops },
            source: left.relation,
            premises,
            guards,
            tested,
        })
    }

    fn is_plain(&self) -> bool {
        self.tested == [false; 3]
    }
}

/// An atom with a variable of its own in each column.
fn any_row(node: NodeId, width: usize) -> Atom<NodeId> {
    Atom::new(node, (0..width as u32).map(|var| Var(var).into()))
}

impl Dependencies {
    /// Rewrites the rules that make a node transitive, if it has any.
    pub(super) fn linearise(&mut self, id: NodeId) {
        if let Some((chain, edges)) = self.as_path(id) {
            let replaced = self.nodes[id].instances.remove(1);
            return self.add_chain(id, chain, edges, replaced.rule.label, replaced.set);
        }
        let goal = self.nodes[id].goal.clone();
        // Beside a regime, a rule reads what it derives by way of what is visible.
        let is_source = |node: NodeId| match (&self.nodes[node].goal, &goal) {
            (Goal::Inferred(Stage::Visible, read), Goal::Statements(own)) => read == own,
            _ => node == id,
        };
        let instances = self.nodes[id].instances.iter();
        let found =
            instances.map(|it| Transitivity::of(&it.rule, goal.slice().is_some(), is_source));
        let found = Vec::from_iter(found);
        if let Some(first) = found.iter().flatten().find(|it| it.is_plain()) {
            let like = (first.chain, first.source);
            let is_alike = |it: &Transitivity| it.is_plain() && (it.chain, it.source) == like;
            return self.chain(id, like, found.into_iter().map(|it| it.filter(is_alike)));
        }
        // A path can grow from the end that is tested, if only one is.
        let linear = found.iter().enumerate().find_map(|(place, it)| {
            let Transitivity { premises: [left, right], tested, source, .. } = *it.as_ref()?;
            let step = if tested[2] { left } else { right };
            (source == id && !(tested[0] && tested[2])).then_some((place, step))
        });
        if let Some((place, step)) = linear {
            let mut instance = self.nodes[id].instances.remove(place);
            let steps = self.move_to_steps(id);
            if let Literal::Holds(atom) = &mut instance.rule.body[step] {
                atom.relation = steps;
            }
            self.nodes[id].instances.push(instance);
        }
    }

    /// The chain and the edges, if a node has just `p(x, y) :- edges(x, y)` and `p(x, z) :- p(x, y), edges(y, z)`.
    fn as_path(&self, id: NodeId) -> Option<(Chain, NodeId)> {
        let [first, second] = &self.nodes[id].instances[..] else { return None };
        let [Literal::Holds(edge)] = &first.rule.body[..] else { return None };
        let any = any_row(id, edge.args.len());
        let (_, [from, to]) =
            premises(&second.rule, |left, right| (left, right) == (id, edge.relation))?;
        let is_path =
            [&first.rule.head, &second.rule.head, edge].iter().all(|atom| atom.args == any.args)
                && second.rule.body.len() == 2
                && !edge.settled
                && edge.relation != id;
        is_path.then_some((Chain { from, to, skips_loops: false }, edge.relation))
    }

    /// Gives the rules of a node to a new one, which it then includes.
    fn move_to_steps(&mut self, id: NodeId) -> NodeId {
        let steps = self.id(Goal::Steps(Arc::new(self.nodes[id].goal.clone())));
        let mut instances = std::mem::take(&mut self.nodes[id].instances);
        instances.iter_mut().for_each(|instance| instance.rule.head.relation = steps);
        self.nodes[steps].instances = instances;
        self.include_whole(id, steps);
        steps
    }

    /// Replaces rules by one [`Chain`]. `found` tells for each instance whether it is among them.
    fn chain(
        &mut self,
        id: NodeId,
        (chain, source): (Chain, NodeId),
        mut found: impl Iterator<Item = Option<Transitivity>>,
    ) {
        let mut replaced = Vec::new();
        for instance in std::mem::take(&mut self.nodes[id].instances) {
            match found.next().flatten() {
                Some(transitivity) => replaced.push((instance, transitivity.guards)),
                None => self.nodes[id].instances.push(instance),
            }
        }
        let width = self.nodes[id].goal.width();
        let (label, set) = (replaced[0].0.rule.label.clone(), replaced[0].0.set.clone());
        let is_whole = |(instance, guards): &(Instance, Vec<_>)| {
            guards.is_empty() && instance.rule.head.args == any_row(id, width).args
        };
        let mut edges = if source == id { self.move_to_steps(id) } else { source };
        if source != id || !replaced.iter().any(is_whole) {
            let all = edges;
            edges = self.id(Goal::Edges(Arc::new(self.nodes[id].goal.clone())));
            let guarded = replaced.into_iter().map(|(mut instance, mut guards)| {
                guards.push(Literal::Holds(Atom::new(all, instance.rule.head.args.clone())));
                instance.rule.head.relation = edges;
                instance.rule.body = guards;
                instance
            });
            self.nodes[edges].instances = guarded.collect();
        }
        if source != id {
            self.include_whole(id, edges);
        }
        self.add_chain(id, chain, edges, label, set);
    }

    fn add_chain(
        &mut self,
        id: NodeId,
        chain: Chain,
        edges: NodeId,
        label: Option<Arc<str>>,
        set: Option<SetRef>,
    ) {
        let width = self.nodes[id].goal.width();
        let [head, mut path, mut edge] = [id, id, edges].map(|node| any_row(node, width));
        path.args[chain.to] = Var(width as u32).into();
        edge.args[chain.from] = path.args[chain.to];
        let differ = Literal::Differ(head.args[chain.from], head.args[chain.to]);
        let body =
            [path, edge].map(Literal::Holds).into_iter().chain(chain.skips_loops.then_some(differ));
        let rule = Rule { head, body: body.collect(), label };
        self.nodes[id].instances.push(Instance { rule, set, closes: Some(chain) });
    }

    /// whole(x, …) :- part(x, …).
    pub(super) fn include_whole(&mut self, whole: NodeId, part: NodeId) {
        let width = self.nodes[whole].goal.width();
        let body = vec![Literal::Holds(any_row(part, width))];
        self.nodes[whole].instances.push(Instance::copying(any_row(whole, width), body));
    }
}
