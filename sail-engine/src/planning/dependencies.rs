//! Finds the goals that a read depends on, with the rules specialised to each.

use crate::rows::Value;
use crate::rules::{
    Arg, Atom, GRAPH, Goal, Kinds, Literal, LocalKind, OBJECT, PREDICATE, Program, Reducer,
    Relation, Rule, RuleSet, SetRef, Slice, Var, drop_where_safe, normalise,
};
use hashbrown::{HashMap, HashSet};
use petgraph::graph::DiGraph;
use sail_api::{Context, GraphId, Result, TermId};
use std::sync::Arc;

/// An index into [`Dependencies::nodes`].
pub(crate) type NodeId = usize;

/// A rule specialised to a goal. Its atoms are over tables, and have only their columns.
pub(crate) struct Instance {
    pub(crate) rule: Rule<NodeId>,
    /// `None` for a rule that only copies a narrower goal into a wider one.
    pub(crate) set: Option<SetRef>,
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
    pub(crate) set: Option<&'a SetRef>,
}

impl Instance {
    /// What errors call it.
    pub(crate) fn name(&self) -> &str {
        self.set.as_ref().map_or("a rule", |set| set.0.name())
    }

    pub(crate) fn edges(&self) -> impl Iterator<Item = Edge<'_>> {
        self.rule.body.iter().filter_map(|literal| {
            let atom = literal.atom()?;
            let negative = literal.positive().is_none();
            Some(Edge { to: atom.relation, negative, strict: atom.settled, set: self.set.as_ref() })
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
            set,
        });
        self.instances.iter().flat_map(Instance::edges).chain(input)
    }
}

/// What derives the statements of a slice.
#[derive(Default)]
pub(crate) struct Sources {
    /// Rules, specialised to the slice.
    pub(crate) rules: Vec<(Rule, Arc<RuleSet>)>,
    /// Narrower slices, or the same slice in member graphs. A rule that derives only into one of
    /// these runs there, once, whichever wider slices are read.
    pub(crate) parts: Vec<Slice>,
}

impl Sources {
    pub(crate) fn of(slice: &Slice, program: &dyn Program, rdf_type: TermId) -> Result<Self> {
        let mut sources = Self::default();
        let members: Vec<GraphId> = match &slice.context {
            Context::Graph(_) => Vec::new(),
            Context::EachNamed => program.derived_graphs()?.into_iter().map(Into::into).collect(),
            Context::Merge(graphs) => graphs.to_vec(),
        };
        for part in members.into_iter().map(|graph| slice.in_graph(graph)) {
            if !Self::of(&part, program, rdf_type)?.is_empty() {
                sources.parts.push(part);
            }
        }
        let relation = Relation::Statements(slice.context.clone());
        let mut seen = HashSet::new();
        let mut constants = Goal::Statements(slice.clone()).constants();
        constants.extend(slice.value(GRAPH).map(|name| Some(Some(name))));
        let anywhere = slice.value(GRAPH).map(|_| Relation::Statements(Context::EachNamed));
        for set in program.rules(&slice.context, slice.predicate)? {
            for rule in
                anywhere.iter().chain([&relation]).flat_map(|head| set.rules_for(head, &constants))
            {
                let Some(rule) = specialise(rule, &constants) else { continue };
                if slice.context == Context::EachNamed {
                    sources.rules.push((rule, Arc::clone(&set)));
                    continue;
                }
                let term = |column: usize| rule.head.args[column].constant().flatten();
                let mut part = slice.clone();
                if slice.predicate.is_none() {
                    part.predicate = term(PREDICATE);
                } else if slice.predicate == Some(rdf_type) {
                    part.class = term(OBJECT);
                }
                if part == *slice {
                    sources.rules.push((rule, Arc::clone(&set)));
                } else if seen.insert(part.clone()) {
                    sources.parts.push(part);
                }
            }
        }
        Ok(sources)
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.rules.is_empty() && self.parts.is_empty()
    }
}

fn specialise(rule: &Rule, constants: &[Option<Value>]) -> Option<Rule> {
    let mut rule = rule.clone();
    for (arg, constant) in rule.head.args.iter().zip(constants) {
        rule.body.extend(constant.map(|value| Literal::Equal(*arg, Arg::Const(value))));
    }
    normalise(rule)
}

fn is_transitivity(Instance { rule, .. }: &Instance, goal: &Goal) -> bool {
    let [x @ Arg::Var(_), z @ Arg::Var(_)] = rule.head.args[..] else { return false };
    // Every statement passes the tests that a template makes.
    let is_idle = |literal: &&Literal<NodeId>| {
        matches!(literal, Literal::Kind(arg, kinds) if *kinds == Kinds::ANY || *arg == x && *kinds == Kinds::RESOURCE)
            && goal.slice().is_some()
    };
    let body: Vec<_> = rule.body.iter().filter(|literal| !is_idle(literal)).collect();
    let [Literal::Holds(a), Literal::Holds(b)] = body[..] else { return false };
    let chains = |a: &Atom<NodeId>, b: &Atom<NodeId>| matches!((&a.args[..], &b.args[..]), ([from, y @ Arg::Var(_)], [via, to]) if (*from, via, *to) == (x, y, z) && ![x, z].contains(y));
    x != z
        && [a, b].iter().all(|atom| atom.relation == rule.head.relation && !atom.settled)
        && (chains(a, b) || chains(b, a))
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
}

impl Dependencies {
    pub(crate) fn explore(
        roots: impl IntoIterator<Item = Goal>,
        program: &dyn Program,
        rdf_type: TermId,
        mut is_computed: impl FnMut(&Goal) -> Result<bool>,
    ) -> Result<Self> {
        let mut found = Self::default();
        for root in roots {
            found.id(root);
        }
        let mut next = 0;
        while let Some(node) = found.nodes.get(next) {
            if !is_computed(&node.goal)? {
                sail_api::Cancel::checkpoint()?;
                found.expand(next, program, rdf_type)?;
            }
            next += 1;
        }
        found.order();
        if found.untangle_domains() {
            found.order();
        }
        Ok(found)
    }

    pub(crate) fn id(&mut self, goal: Goal) -> NodeId {
        *self.ids.entry(goal).or_insert_with_key(|goal| {
            let goal = goal.clone();
            let instances = Vec::new();
            self.nodes.push(Node { goal, instances, reduction: None, is_domain: false });
            self.nodes.len() - 1
        })
    }

    fn expand(&mut self, id: NodeId, program: &dyn Program, rdf_type: TermId) -> Result<()> {
        let goal = self.nodes[id].goal.clone();
        let rules = match &goal {
            Goal::Statements(slice) => {
                let sources = Sources::of(slice, program, rdf_type)?;
                if !sources.is_empty() {
                    let args =
                        Vec::from_iter((0..goal.width() as u32).map(|var| Arg::from(Var(var))));
                    let stored = Atom::new(self.id(Goal::Stored(slice.clone())), args.clone());
                    let rule = Rule {
                        head: Atom::new(id, args),
                        body: vec![Literal::Holds(stored)],
                        label: None,
                    };
                    self.nodes[id].instances.push(Instance { rule, set: None });
                }
                sources.parts.into_iter().for_each(|part| self.include(id, part));
                sources.rules
            }
            Goal::Local { set: SetRef(set), relation, constants } => {
                match &set.local(*relation).kind {
                    LocalKind::Derived | LocalKind::Alternative | LocalKind::Choice => {}
                    LocalKind::Domain => self.nodes[id].is_domain = true,
                    LocalKind::Reduced { input, reducer } => {
                        let input = self.id(Goal::whole(set, *input));
                        self.nodes[id].reduction = Some((input, Arc::clone(reducer)));
                    }
                }
                let rules = set.rules_for(&Relation::Local(*relation), constants);
                rules.filter_map(|r| Some((specialise(r, constants)?, Arc::clone(set)))).collect()
            }
            _ => return Ok(()),
        };
        for (Rule { head, body, label }, set) in rules {
            let body = body.into_iter().map(|literal| {
                literal.map_atom(|atom| {
                    let goal = Goal::of(&atom, &set, rdf_type);
                    let args = goal.open_args(&atom.args);
                    Atom { relation: self.id(goal), args, settled: atom.settled }
                })
            });
            let rule = Rule {
                head: Atom::new(id, goal.open_args(&head.args)),
                body: body.collect(),
                label,
            };
            self.nodes[id].instances.push(Instance { rule, set: Some(SetRef(set)) });
        }
        self.linearise(id);
        Ok(())
    }

    /// Turns `p(x, z) :- p(x, y), p(y, z)` into `p(x, z) :- p(x, y), steps(y, z)`, where the steps
    /// are what the other rules derive. A path is then found once, and not at each of its nodes.
    fn linearise(&mut self, id: NodeId) {
        let node = &self.nodes[id];
        let Some(place) =
            node.instances.iter().position(|instance| is_transitivity(instance, &node.goal))
        else {
            return;
        };
        let steps = self.id(Goal::Steps(Arc::new(node.goal.clone())));
        let mut others = std::mem::take(&mut self.nodes[id].instances);
        let Instance { rule: Rule { label, .. }, set } = others.remove(place);
        others.iter_mut().for_each(|instance| instance.rule.head.relation = steps);
        self.nodes[steps].instances = others;
        let atom = |node, vars: [u32; 2]| Atom::new(node, vars.map(|var| Var(var).into()));
        let bodies = [vec![atom(steps, [0, 1])], vec![atom(id, [0, 2]), atom(steps, [2, 1])]];
        self.nodes[id].instances.extend(bodies.map(|body| Instance {
            rule: Rule {
                head: atom(id, [0, 1]),
                body: body.into_iter().map(Literal::Holds).collect(),
                label: label.clone(),
            },
            set: set.clone(),
        }));
    }

    /// whole(s, p, o, g) :- part(s, p, o).
    fn include(&mut self, whole: NodeId, part: Slice) {
        let term = |term: Option<TermId>, var| term.map_or(Arg::Var(Var(var)), Arg::from);
        let graph = part.value(GRAPH);
        let args = [term(None, 0), term(part.predicate, 1), term(part.class, 2), Arg::Const(graph)];
        let head = Atom::new(whole, self.nodes[whole].goal.open_args(&args));
        let part = Goal::Statements(part);
        let args = part.open_args(&args);
        let body = vec![Literal::Holds(Atom::new(self.id(part), args))];
        self.nodes[whole]
            .instances
            .push(Instance { rule: Rule { head, body, label: None }, set: None });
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
