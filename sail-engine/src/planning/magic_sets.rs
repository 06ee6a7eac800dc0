//! Rewrites rules so that they derive only what some keys reach: magic sets.
//!
//! Each goal that is read with some columns bound gets a *part*, and a domain of the *keys* that
//! are asked of it. Keys pass through positive atoms only, and ignore negation, so they cover all
//! that the answer depends on and its well-founded truth is unchanged. They do not pass through
//! functions, which could make keys without end, nor into aggregates.

use super::dependencies::{Dependencies, Instance, NodeId};
use crate::rules::{Arg, Atom, Goal, Literal, Rule, Var, drop_where_safe};
use hashbrown::HashSet;
use std::sync::Arc;

/// Rules that grow more than this ask for the same goals in many ways, and would do more work than
/// the whole takes. Rules with a variable for a predicate do.
const GROWTH: usize = 8;

/// The rules for the part of the first node of `all` that has the rows of [`Goal::Seeds`] in
/// `columns`. That part is the first node of the result. Only `is_open` nodes are taken apart.
///
/// `None` if the part needs the whole, or would cost more.
pub(crate) fn rewrite(
    all: &Dependencies,
    columns: &[usize],
    is_open: impl Fn(NodeId) -> bool,
) -> Option<Dependencies> {
    let mut rewriter = Rewriter {
        all,
        is_open: &is_open,
        result: Dependencies::default(),
        queue: Vec::new(),
        wholes: Vec::new(),
        rules: 0,
    };
    let (_, keys) = rewriter.part(0, columns)?;
    let args = Vec::from_iter((0..columns.len() as u32).map(|var| Arg::from(Var(var))));
    let seeds = Atom::new(rewriter.result.id(Goal::Seeds(columns.len())), args.clone());
    rewriter.add(Atom::new(keys, args), vec![Literal::Holds(seeds)], None);
    let limit = GROWTH * all.rule_count() + 200;
    while let Some((node, columns)) = rewriter.queue.pop() {
        all.nodes[node].instances.iter().for_each(|instance| rewriter.instance(instance, &columns));
        if rewriter.rules > limit {
            return None;
        }
    }
    if rewriter.wholes.iter().any(|node| all.places[*node].0 == all.places[0].0) {
        return None;
    }
    rewriter.result.order();
    Some(rewriter.result)
}

struct Rewriter<'a> {
    all: &'a Dependencies,
    is_open: &'a dyn Fn(NodeId) -> bool,
    result: Dependencies,
    /// Parts whose rules are still to be written.
    queue: Vec<(NodeId, Vec<usize>)>,
    /// The nodes that are needed whole.
    wholes: Vec<NodeId>,
    rules: usize,
}

impl Rewriter<'_> {
    /// The new nodes for a part and for its keys, unless the whole is needed.
    fn part(&mut self, node: NodeId, columns: &[usize]) -> Option<(NodeId, NodeId)> {
        if columns.is_empty() || !(self.is_open)(node) {
            return None;
        }
        let whole = &self.all.nodes[node];
        let known = self.result.nodes.len();
        let asked = Arc::new((whole.goal.clone(), columns.to_vec()));
        let part = self.result.id(Goal::Adorned(Arc::clone(&asked)));
        let keys = self.result.id(Goal::Magic(asked));
        if part >= known {
            self.result.nodes[part].is_domain = whole.is_domain;
            self.result.nodes[keys].is_domain = true;
            self.queue.push((node, columns.to_vec()));
        }
        Some((part, keys))
    }

    fn add(&mut self, head: Atom<NodeId>, body: Vec<Literal<NodeId>>, like: Option<&Instance>) {
        if !body.iter().any(|literal| literal.positive() == Some(&head)) {
            let node = head.relation;
            let set = like.and_then(|instance| instance.set.clone());
            let label = like.and_then(|instance| instance.rule.label.clone());
            self.rules += 1;
            self.result.nodes[node].instances.push(Instance {
                rule: Rule { head, body, label },
                set,
                closes: None,
            });
        }
    }

    fn instance(&mut self, instance: &Instance, columns: &[usize]) {
        let mut rule = instance.rule.clone();
        let Some((part, keys)) = self.part(rule.head.relation, columns) else { return };
        let asked = Vec::from_iter(columns.iter().map(|column| rule.head.args[*column]));
        let mut bound: HashSet<Var> = asked.iter().filter_map(|arg| arg.var()).collect();

        // A transitive closure grows from whichever end is bound.
        if let (Some(chain), [Literal::Holds(paths), Literal::Holds(steps), ..]) =
            (instance.closes, &mut rule.body[..])
            && columns.contains(&chain.to)
            && !columns.contains(&chain.from)
        {
            std::mem::swap(&mut paths.relation, &mut steps.relation);
        }
        // The keys do the work of a domain that they cover.
        rule.body.push(Literal::Holds(Atom::new(NodeId::MAX, asked.clone())));
        drop_where_safe(&mut rule, |atom, _| {
            self.all.nodes.get(atom.relation).is_some_and(|node| node.is_domain)
                && atom.args.iter().all(|arg| asked.contains(arg))
        });
        rule.body.pop();

        let mut passed = vec![Literal::Holds(Atom::new(keys, asked))];
        let (mut atoms, mut others): (Vec<_>, Vec<_>) =
            rule.body.into_iter().partition(|l| l.positive().is_some());
        loop {
            let is_bound = |arg: Arg| arg.var().is_none_or(|var| bound.contains(&var));
            let is_ready = |l: &mut Literal<NodeId>| {
                matches!(l, Literal::Differ(..) | Literal::Kind(..)) && l.args().all(is_bound)
            };
            passed.extend(others.extract_if(.., is_ready));
            // Next is an atom that has something bound, is at hand, and leaves the least open.
            let rank = |literal: &Literal<NodeId>| {
                let open = literal.args().filter(|arg| !is_bound(*arg)).count();
                (
                    !literal.args().any(is_bound),
                    literal.atom().is_some_and(|atom| (self.is_open)(atom.relation)),
                    open,
                )
            };
            let Some(next) = (0..atoms.len()).min_by_key(|place| rank(&atoms[*place])) else {
                break;
            };
            let literal =
                atoms.remove(next).map_atom(|atom| self.ask(atom, &bound, &passed, instance));
            bound.extend(literal.args().filter_map(Arg::var));
            passed.push(literal);
        }
        let others = others
            .into_iter()
            .map(|literal| literal.map_atom(|atom| self.ask(atom, &bound, &passed, instance)));
        let others: Vec<_> = others.collect();
        self.add(Atom::new(part, rule.head.args), [passed, others].concat(), Some(instance));
    }

    /// The atom that reads as much of a goal as the literals `passed` can ask for.
    fn ask(
        &mut self,
        atom: Atom<NodeId>,
        bound: &HashSet<Var>,
        passed: &[Literal<NodeId>],
        like: &Instance,
    ) -> Atom<NodeId> {
        let is_key = |column: &usize| {
            !atom.settled && atom.args[*column].var().is_none_or(|var| bound.contains(&var))
        };
        let columns: Vec<usize> = (0..atom.args.len()).filter(is_key).collect();
        let Some((part, keys)) = self.part(atom.relation, &columns) else {
            self.wholes.push(atom.relation);
            return Atom {
                relation: self.result.id(self.all.nodes[atom.relation].goal.clone()),
                ..atom
            };
        };
        self.add(
            Atom::new(keys, columns.iter().map(|column| atom.args[*column])),
            passed.to_vec(),
            Some(like),
        );
        Atom { relation: part, ..atom }
    }
}
