//! A component by itself, as it is evaluated and kept up to date.

use crate::dependencies::{Component, Instance, NodeId};
use crate::env::Env;
use crate::goal::Goal;
use crate::join::{project, run};
use crate::plan::{Access, Plan};
use crate::stored::Input;
use crate::table::{Cell, NO_ROW, State, Table};
use crate::{Arg, Atom, Reducer, Rule};
use hashbrown::HashMap;
use sail_api::Result;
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
        let mut moved = |atom: Atom<NodeId>| Atom { relation: place(atom.relation), ..atom };
        let rules = component.instances().map(|instance| {
            let Rule { head, body, label } = instance.rule.clone();
            let (head, body) =
                (moved(head), body.into_iter().map(|literal| literal.map_atom(&mut moved)));
            Instance { rule: Rule { head, body: body.collect(), label }, set: instance.set.clone() }
        });
        let (rules, members): (Vec<Instance>, _) = (rules.collect(), component.members.len());
        let (mut readers, mut writers) = (vec![Vec::new(); nodes.len()], vec![Vec::new(); members]);
        for (number, Instance { rule, .. }) in rules.iter().enumerate() {
            writers[rule.head.relation].push(number);
            for (at, atom) in
                rule.body.iter().enumerate().filter_map(|(at, l)| Some((at, l.atom()?)))
            {
                readers[atom.relation].push((number, at));
            }
        }
        let goals = nodes.iter().map(|node| component.all.nodes[*node].goal.clone()).collect();
        let domains = component.nodes().map(|node| node.is_domain).collect();
        (Self { goals, members, rules, makers, domains, readers, writers, reducer }, nodes)
    }

    pub(crate) fn inputs(&self) -> &[Goal] {
        &self.goals[self.members..]
    }

    /// Whether a cycle passes through negation.
    pub(crate) fn negates_itself(&self) -> bool {
        let mut edges = self.rules.iter().flat_map(Instance::edges);
        edges.any(|edge| edge.negative && edge.to < self.members)
    }

    /// The atoms that read a goal, each with its rule and whether it is positive.
    pub(crate) fn uses(&self, goal: usize) -> impl Iterator<Item = (&Instance, &[Arg], bool)> {
        self.readers[goal].iter().filter_map(|(rule, at)| {
            let (instance, literal) = (&self.rules[*rule], &self.rules[*rule].rule.body[*at]);
            Some((instance, &literal.atom()?.args[..], literal.positive().is_some()))
        })
    }
}

/// A unit with the results of its inputs, in one version.
#[derive(Clone, Copy)]
pub(crate) struct World<'a> {
    pub(crate) unit: &'a Unit,
    pub(crate) inputs: &'a [Input],
    pub(crate) env: &'a Env<'a>,
}

/// A row that a derivation rests on, or on whose absence it does.
#[derive(Clone, Copy)]
pub(crate) struct Premise {
    /// A place in [`Unit::goals`].
    pub(crate) goal: usize,
    pub(crate) number: u32,
    pub(crate) negative: bool,
}

impl<'a> World<'a> {
    /// Whether a row that might hold need not be true.
    pub(crate) fn is_in_doubt(&self) -> bool {
        !self.env.options.ignore_negation
            && (self.inputs.iter().any(Input::has_undefined) || self.unit.negates_itself())
    }

    /// How to read an atom of an input. Its undefined rows match, and refute nothing.
    pub(crate) fn access_input(&self, atom: &Atom<NodeId>, positive: bool) -> Option<Access<'a>> {
        let least = if positive && !atom.settled { State::Undefined } else { State::True };
        let input = &self.inputs[atom.relation - self.unit.members];
        (positive || !self.env.options.ignore_negation).then(|| Access::input(input, least))
    }

    /// Gives the head of each binding of a rule that might hold, with its premises among the members
    /// and the undefined rows of the inputs. Negation within the unit refutes nothing.
    /// Each head comes with its number among `known`.
    pub(crate) fn derive(
        &self,
        instance: &Instance,
        tables: &[Table],
        seed: Option<(&[Arg], &Table)>,
        known: Option<&Table>,
        mut sink: impl FnMut(&[Cell], Option<u32>, &[Premise]) -> Result<()>,
    ) -> Result<()> {
        let members = self.unit.members;
        let plan =
            Plan::new(&instance.rule, seed, |_, atom, positive| match tables.get(atom.relation) {
                Some(table) => {
                    let rows = if positive { table.numbers() } else { 0..0 };
                    Some(Access { tracked: true, ..Access::table(table, rows, State::False) })
                }
                None => {
                    let tracked =
                        !atom.settled && self.inputs[atom.relation - members].has_undefined();
                    Some(Access { tracked, ..self.access_input(atom, positive)? })
                }
            });
        let Some(plan) = plan else { return Ok(()) };
        let mut premises = Vec::new();
        let counts = |premise: &Premise| match premise.goal.checked_sub(members) {
            _ if premise.number == NO_ROW => false,
            Some(input) => self.inputs[input]
                .table()
                .is_some_and(|t| t.state(premise.number) == State::Undefined),
            None => true,
        };
        run(&plan, None, self.env, &mut |bindings| {
            let heads = project(&plan.head, bindings);
            let mut numbers = known.map(|known| known.find_all(&heads)).into_iter().flatten();
            bindings.iter().zip(heads.iter()).try_for_each(|(binding, head)| {
                let all = plan.tracked.iter().map(|t| Premise {
                    goal: t.node,
                    number: binding[t.slot],
                    negative: t.negative,
                });
                premises.clear();
                premises.extend(all.filter(counts));
                sink(head, numbers.next().flatten(), &premises)
            })
        })
    }
}
