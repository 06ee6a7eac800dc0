//! Finds the goals that a read depends on, with the rules specialised to each.

use super::sources::Specialiser;
use super::transitivity::Chain;
use crate::rules::{
    Arg, Atom, GRAPH, Goal, Literal, LocalKind, Reducer, Rule, RuleSet, SetRef, Slice, Var,
    drop_where_safe,
};
use hashbrown::{HashMap, HashSet};
use petgraph::graph::DiGraph;
use sail_api::{Context, Result, TermId};
use std::sync::Arc;

/// An index into [`Dependencies::nodes`].
pub(crate) type NodeId = usize;

/// A rule specialised to a goal. Its atoms are over tables, and have only their columns.
pub(crate) struct Instance {
    pub(crate) rule: Rule<NodeId>,
    /// `None` for a rule that only copies a narrower goal into a wider one.
    pub(crate) set: Option<SetRef>,
    pub(crate) closes: Option<Chain>,
}

pub(crate) struct Node {
    pub(crate) goal: Goal,
    pub(crate) instances: Vec<Instance>,
    pub(crate) reduction: Option<(NodeId, Arc<dyn Reducer>)>,
    /// See [`crate::RuleSetBuilder::domain`].
    pub(crate) is_domain: bool,
}

/// One way in which a node depends on another.
#[derive(Clone, Copy)]
pub(crate) struct Edge<'a> {
    pub(crate) to: NodeId,
    pub(crate) negative: bool,
    /// Whether `to` must be complete first.
    pub(crate) strict: bool,
    /// Whether it is a negation that only saves work. See [`RegimeRules`](crate::RegimeRules).
    pub(crate) is_shortcut: bool,
    pub(crate) set: Option<&'a SetRef>,
}

impl Instance {
    pub(super) fn copying(head: Atom<NodeId>, body: Vec<Literal<NodeId>>) -> Self {
        Self { rule: Rule { head, body, label: None }, set: None, closes: None }
    }

    /// The same over other nodes.
    pub(crate) fn with_nodes(&self, mut node: impl FnMut(NodeId) -> NodeId) -> Self {
        let rule =
            self.rule.clone().map_atoms(|atom| Atom { relation: node(atom.relation), ..atom });
        Self { rule, set: self.set.clone(), closes: self.closes }
    }

    /// What errors call it.
    pub(crate) fn name(&self) -> &str {
        self.set.as_ref().map_or("a rule", |set| set.0.name())
    }

    /// Whether its negations are shortcuts.
    pub(crate) fn has_shortcuts(&self) -> bool {
        self.set.as_ref().is_some_and(|set| set.0.base.is_some())
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = Edge<'_>> {
        self.rule.body.iter().filter_map(|literal| {
            let atom = literal.atom()?;
            let negative = literal.positive().is_none();
            let is_shortcut = negative && self.has_shortcuts();
            let strict = atom.settled && !is_shortcut;
            Some(Edge { to: atom.relation, negative, strict, is_shortcut, set: self.set.as_ref() })
        })
    }
}

impl Node {
    pub(crate) fn is_leaf(&self) -> bool {
        self.instances.is_empty() && self.reduction.is_none()
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = Edge<'_>> {
        let set = match &self.goal {
            Goal::Local { set, .. } => Some(set),
            _ => None,
        };
        let input = self.reduction.iter().map(move |(to, _)| Edge {
            to: *to,
            negative: false,
            strict: true,
            is_shortcut: false,
            set,
        });
        self.instances.iter().flat_map(Instance::edges).chain(input)
    }
}

/// The goals that some reads depend on.
#[derive(Default)]
pub(crate) struct Dependencies {
    /// The roots come first. A goal that is already computed has no rules here.
    pub(crate) nodes: Vec<Node>,
    ids: HashMap<Goal, NodeId>,
    /// The strongly connected components, each after those that it depends on.
    pub(crate) components: Vec<Vec<NodeId>>,
    /// For each node, its component and its place there.
    pub(crate) places: Vec<(usize, usize)>,
    /// Whether the rules of a regime are specialised to single classes.
    pub(crate) is_by_class: bool,
}

impl Dependencies {
    /// If the specialiser gets [spent](Specialiser::is_spent), this stops, and its result is of no use.
    pub(crate) fn explore(
        roots: &[Goal],
        rules: &Specialiser<'_>,
        mut is_computed: impl FnMut(&Goal) -> Result<bool>,
    ) -> Result<Self> {
        let mut found = Self { is_by_class: rules.is_by_class(), ..Self::default() };
        for root in roots {
            found.resolved(root.clone(), rules)?;
        }
        let mut next = 0;
        while let Some(node) = found.nodes.get(next) {
            if rules.is_spent() {
                return Ok(found);
            } else if !is_computed(&node.goal)? {
                sail_api::Cancel::checkpoint()?;
                found.expand(next, rules)?;
            }
            next += 1;
        }
        found.order();
        if found.untangle_shortcuts() {
            found.order();
        }
        if found.untangle_domains() {
            found.order();
        }
        Ok(found)
    }

    /// The node that stands for a goal, perhaps by an earlier stage.
    fn resolved(&mut self, goal: Goal, rules: &Specialiser<'_>) -> Result<NodeId> {
        if let Some(id) = self.ids.get(&goal) {
            return Ok(*id);
        }
        let resolved = rules.resolve(goal.clone())?;
        let id = self.id(resolved);
        if self.nodes[id].goal != goal {
            self.ids.insert(goal, id);
        }
        Ok(id)
    }

    pub(crate) fn id(&mut self, goal: Goal) -> NodeId {
        *self.ids.entry(goal).or_insert_with_key(|goal| {
            let goal = goal.clone();
            let instances = Vec::new();
            self.nodes.push(Node { goal, instances, reduction: None, is_domain: false });
            self.nodes.len() - 1
        })
    }

    fn expand(&mut self, id: NodeId, rules: &Specialiser<'_>) -> Result<()> {
        let goal = self.nodes[id].goal.clone();
        if let Goal::Local { set: SetRef(set), relation, .. } = &goal {
            match &set.local(*relation).kind {
                LocalKind::Domain => self.nodes[id].is_domain = true,
                LocalKind::Reduced { input, reducer } => {
                    let input = self.id(Goal::whole(set, *input));
                    self.nodes[id].reduction = Some((input, Arc::clone(reducer)));
                }
                _ => {}
            }
        }
        let sources = rules.sources(&goal)?;
        if let Some(lower) = sources.lower {
            let lower = self.resolved(lower, rules)?;
            self.include_whole(id, lower);
        } else if sources.rules.is_empty() {
            return Ok(());
        }
        for part in sources.parts {
            let node = self.resolved(goal.with_slice(part.clone()), rules)?;
            self.include(id, node, &part);
        }
        for (Rule { head, body, label }, set) in sources.rules {
            let body = body
                .into_iter()
                .map(|it| it.try_map_atom(|atom| self.over_node(atom, &set, rules)));
            let body = body.collect::<Result<_>>()?;
            let rule = Rule { head: Atom::new(id, goal.open_args(&head.args)), body, label };
            self.nodes[id].instances.push(Instance { rule, set: Some(SetRef(set)), closes: None });
        }
        self.linearise(id);
        Ok(())
    }

    /// An atom of a rule in `set`, as one over the table of its goal.
    fn over_node(
        &mut self,
        atom: Atom,
        set: &Arc<RuleSet>,
        rules: &Specialiser<'_>,
    ) -> Result<Atom<NodeId>> {
        let atom = rules.as_read(atom, set)?;
        let relation = self.resolved(Goal::of(&atom, set, rules.rdf_type), rules)?;
        Ok(Atom {
            relation,
            args: self.nodes[relation].goal.open_args(&atom.args),
            settled: atom.settled,
        })
    }

    /// whole(s, p, o, g) :- part(s, p, o).
    fn include(&mut self, whole: NodeId, node: NodeId, part: &Slice) {
        let term = |term: Option<TermId>, var| term.map_or(Arg::Var(Var(var)), Arg::from);
        let graph = match part.context {
            Context::EachNamed => term(None, 3),
            _ => Arg::Const(part.value(GRAPH)),
        };
        let args = [term(None, 0), term(part.predicate, 1), term(part.class, 2), graph];
        let [head, atom] =
            [whole, node].map(|it| Atom::new(it, self.nodes[it].goal.open_args(&args)));
        self.nodes[whole].instances.push(Instance::copying(head, vec![Literal::Holds(atom)]));
    }

    /// Takes out the shortcuts that are part of a cycle, and tells whether there were any.
    fn untangle_shortcuts(&mut self) -> bool {
        let mut changed = false;
        for (node, (component, _)) in self.nodes.iter_mut().zip(&self.places) {
            let is_tangled = |literal: &mut Literal<NodeId>| matches!(literal, Literal::Fails(atom) if self.places[atom.relation].0 == *component);
            for instance in node.instances.iter_mut().filter(|instance| instance.has_shortcuts()) {
                changed |= instance.rule.body.extract_if(.., is_tangled).count() > 0;
            }
        }
        changed
    }

    /// A domain only saves work, so where a rule can do without it, it must not close a cycle
    /// through negation or an aggregate. Tells whether any was taken out.
    fn untangle_domains(&mut self) -> bool {
        let mut changed = false;
        for index in 0..self.components.len() {
            let component = self.component(index);
            if !component.inner_edges().any(|(_, edge)| edge.negative || edge.strict) {
                continue;
            }
            let members = component.members.iter().copied();
            let domains: HashSet<NodeId> = members.filter(|m| self.nodes[*m].is_domain).collect();
            for member in &self.components[index] {
                for instance in &mut self.nodes[*member].instances {
                    let is_domain = |atom: &Atom<NodeId>, _: &_| domains.contains(&atom.relation);
                    changed |= drop_where_safe(&mut instance.rule, is_domain);
                }
            }
        }
        changed
    }

    pub(crate) fn order(&mut self) {
        self.components.clear();
        let mut graph = DiGraph::<(), (), usize>::default();
        self.nodes.iter().for_each(|_| _ = graph.add_node(()));
        for (from, node) in self.nodes.iter().enumerate() {
            graph.extend_with_edges(node.edges().map(|edge| (from, edge.to)));
        }
        self.places = vec![(0, 0); self.nodes.len()];
        // Kosaraju's algorithm, because it does not recurse: chains of views can be long.
        for members in petgraph::algo::kosaraju_scc(&graph) {
            for (place, member) in members.iter().enumerate() {
                self.places[member.index()] = (self.components.len(), place);
            }
            self.components.push(members.iter().map(|member| member.index()).collect());
        }
    }

    /// Gives each goal that `other` has too the rules that it has there.
    pub(crate) fn continue_as(&mut self, other: &Self) {
        self.is_by_class = other.is_by_class;
        let mut next = 0;
        while let Some(node) = self.nodes.get(next) {
            if let Some(theirs) = other.ids.get(&node.goal).map(|id| &other.nodes[*id]) {
                let mut own = |node: NodeId| self.id(other.nodes[node].goal.clone());
                let instances =
                    Vec::from_iter(theirs.instances.iter().map(|it| it.with_nodes(&mut own)));
                let reduction =
                    theirs.reduction.clone().map(|(input, reducer)| (own(input), reducer));
                let goal = theirs.goal.clone();
                self.nodes[next] = Node { goal, instances, reduction, is_domain: theirs.is_domain };
            }
            next += 1;
        }
        self.order();
    }

    /// For each node, whether it or one that it depends on passes a test.
    pub(crate) fn depending_on(&self, test: impl Fn(&Node) -> bool) -> Vec<bool> {
        let mut found = vec![false; self.nodes.len()];
        for component in self.components() {
            let passes = |node: &Node| test(node) || node.edges().any(|edge| found[edge.to]);
            let any = component.nodes().any(passes);
            component.members.iter().for_each(|member| found[*member] = any);
        }
        found
    }

    pub(crate) fn rule_count(&self) -> usize {
        self.nodes.iter().map(|node| node.instances.len()).sum()
    }

    pub(crate) fn components(&self) -> impl Iterator<Item = Component<'_>> {
        (0..self.components.len()).map(|index| self.component(index))
    }

    pub(crate) fn component(&self, index: usize) -> Component<'_> {
        Component { all: self, index, members: &self.components[index] }
    }
}

/// Goals that depend on each other, and so are computed together.
#[derive(Clone, Copy)]
pub(crate) struct Component<'a> {
    pub(crate) all: &'a Dependencies,
    index: usize,
    pub(crate) members: &'a [NodeId],
}

impl<'a> Component<'a> {
    /// The place of a node among the members, if it is one.
    #[inline]
    pub(crate) fn place(&self, node: NodeId) -> Option<usize> {
        let (component, place) = self.all.places[node];
        (component == self.index).then_some(place)
    }

    pub(crate) fn nodes(self) -> impl Iterator<Item = &'a Node> {
        self.members.iter().map(move |member| &self.all.nodes[*member])
    }

    pub(crate) fn instances(self) -> impl Iterator<Item = &'a Instance> {
        self.nodes().flat_map(|node| &node.instances)
    }

    /// The edges that stay within the component, each with the node that it leaves.
    pub(crate) fn inner_edges(self) -> impl Iterator<Item = (NodeId, Edge<'a>)> {
        let edges = self.members.iter().zip(self.nodes());
        let edges = edges.flat_map(|(from, node)| node.edges().map(|edge| (*from, edge)));
        edges.filter(move |(_, edge)| self.place(edge.to).is_some())
    }
}
