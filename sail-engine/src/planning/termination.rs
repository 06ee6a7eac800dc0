//! Super-weak acyclicity (Marnette, 2009), extended to computed values.
//!
//! A *maker* is a function that can give values that were not there before. Its values flow from
//! the heads that hold them into the body atoms that these unify with. A variable can take such a
//! value only if it arrives at all of the variable's places. Value creation ends if no maker is fed,
//! through any number of others, by itself.

use super::dependencies::{Component, Instance, NodeId};
use crate::rows::Value;
use crate::rules::{Arg, Atom, Function, Literal, Range, Rule, Var};
use hashbrown::{HashMap, HashSet};
use std::sync::Arc;

/// A function, by address. One function can occur in many rules.
type Maker = *const ();

/// For each positive atom of a rule and each of its columns, whether a value that is followed arrives there.
type Arrivals = Vec<Vec<bool>>;

/// For each instance of a component, whether it makes values that are not proven to be finite.
pub(crate) fn unproven_makers(component: Component<'_>) -> Vec<bool> {
    let rules: Vec<&Rule<NodeId>> = component.instances().map(|i: &Instance| &i.rule).collect();
    let calls: Vec<Vec<Making<'_>>> = rules.iter().map(|rule| makings(rule)).collect();
    let mut suspects: HashMap<Maker, bool> =
        calls.iter().flatten().map(|call| (call.maker, call.is_skolem)).collect();
    if suspects.is_empty() || component.inner_edges().next().is_none() {
        return vec![false; rules.len()];
    }
    let flow = Flow::new(&rules, &calls);
    loop {
        // Two computed values can be equal, so they are followed together. Two Skolem nodes cannot.
        let computed = suspects.iter().filter(|(_, skolem)| !**skolem).map(|(maker, _)| *maker);
        let skolems = suspects.iter().filter(|(_, skolem)| **skolem).map(|(m, _)| [*m].into());
        let groups = skolems.chain([computed.collect()]);
        let fed: HashSet<Maker> = groups.flat_map(|group| flow.fed_by(&group)).collect();
        let before = suspects.len();
        suspects.retain(|maker, _| fed.contains(maker));
        if suspects.len() == before {
            let is_suspect = |call: &Making<'_>| suspects.contains_key(&call.maker);
            return calls.iter().map(|calls| calls.iter().any(is_suspect)).collect();
        }
    }
}

/// A call that can make a new value.
struct Making<'a> {
    maker: Maker,
    is_skolem: bool,
    args: &'a [Arg],
    result: Var,
}

fn address(function: &Arc<dyn Function>) -> Maker {
    Arc::as_ptr(function).cast()
}

fn atoms(rule: &Rule<NodeId>) -> impl Iterator<Item = &Atom<NodeId>> {
    rule.body.iter().filter_map(Literal::positive)
}

fn is_read(rule: &Rule<NodeId>, var: Var) -> bool {
    atoms(rule).any(|atom| atom.args.contains(&Arg::Var(var)))
}

fn makings(rule: &Rule<NodeId>) -> Vec<Making<'_>> {
    let calls = rule.body.iter().filter_map(|literal| {
        let Literal::Call { function, args, result: Arg::Var(result) } = literal else {
            return None;
        };
        let range = function.range();
        let makes = !matches!(range, Range::Among(_)) && !is_read(rule, *result);
        let is_skolem = range == Range::Skolem;
        makes.then(|| Making { maker: address(function), is_skolem, args, result: *result })
    });
    calls.collect()
}

struct Flow<'a> {
    rules: &'a [&'a Rule<NodeId>],
    calls: &'a [Vec<Making<'a>>],
    /// For each rule, the positive atoms that its head unifies with: the rule of each, and its place there.
    readers: Vec<Vec<(usize, usize)>>,
}

impl<'a> Flow<'a> {
    fn new(rules: &'a [&'a Rule<NodeId>], calls: &'a [Vec<Making<'a>>]) -> Self {
        let mut by_head: HashMap<NodeId, Vec<usize>> = HashMap::new();
        for (index, rule) in rules.iter().enumerate() {
            by_head.entry(rule.head.relation).or_default().push(index);
        }
        let mut readers = vec![Vec::new(); rules.len()];
        for (reader, rule) in rules.iter().enumerate() {
            for (place, atom) in atoms(rule).enumerate() {
                let heads = by_head.get(&atom.relation).into_iter().flatten().copied();
                for feeder in heads.filter(|head| unifies(&rules[*head].head, &calls[*head], atom))
                {
                    readers[feeder].push((reader, place));
                }
            }
        }
        Self { rules, calls, readers }
    }

    /// The makers that can be given a value which one of `makers` made. A rule is looked at again only
    /// when such a value arrives at one more of its places, however many rules feed it.
    fn fed_by(&self, makers: &HashSet<Maker>) -> HashSet<Maker> {
        let nowhere = |rule: usize| {
            Arrivals::from_iter(atoms(self.rules[rule]).map(|atom| vec![false; atom.args.len()]))
        };
        let mut arrivals = HashMap::<usize, Arrivals>::new();
        let mut reached = HashSet::new();
        let mut fed = HashSet::new();
        let makes = |rule: &usize| self.calls[*rule].iter().any(|c| makers.contains(&c.maker));
        let mut open: Vec<usize> = (0..self.rules.len()).filter(makes).collect();
        while let Some(rule) = open.pop() {
            let tainted =
                self.tainted(rule, makers, arrivals.entry(rule).or_insert_with(|| nowhere(rule)));
            let is_tainted = |arg: &Arg| arg.var().is_some_and(|var| tainted.contains(&var));
            let calls = self.calls[rule].iter().filter(|call| call.args.iter().any(is_tainted));
            fed.extend(calls.map(|call| call.maker));
            for (column, arg) in self.rules[rule].head.args.iter().enumerate() {
                if !(is_tainted(arg) && reached.insert((rule, column))) {
                    continue;
                }
                for &(reader, atom) in &self.readers[rule] {
                    let places = arrivals.entry(reader).or_insert_with(|| nowhere(reader));
                    if places[atom].get_mut(column).is_some_and(|it| !std::mem::replace(it, true)) {
                        open.push(reader);
                    }
                }
            }
        }
        fed
    }

    /// The variables of a rule that can hold a value which one of `makers` made.
    fn tainted(&self, index: usize, makers: &HashSet<Maker>, at: &Arrivals) -> HashSet<Var> {
        let rule = self.rules[index];
        let mut arrives: HashMap<Var, bool> = HashMap::new();
        for (arg, here) in atoms(rule).zip(at).flat_map(|(atom, at)| atom.args.iter().zip(at)) {
            arg.var().into_iter().for_each(|var| *arrives.entry(var).or_insert(true) &= here);
        }
        let mut tainted: HashSet<Var> =
            arrives.iter().filter(|(_, everywhere)| **everywhere).map(|(var, _)| *var).collect();
        let made = self.calls[index].iter().filter(|call| makers.contains(&call.maker));
        tainted.extend(made.map(|call| call.result));
        let mut grew = true;
        while std::mem::take(&mut grew) {
            for literal in &rule.body {
                if let Literal::Call { function, args, result: Arg::Var(result) } = literal
                    && let Range::Among(passed) = function.range()
                    && !arrives.contains_key(result)
                    && passed.iter().filter_map(|i| args[*i].var()).any(|v| tainted.contains(&v))
                {
                    grew |= tainted.insert(*result);
                }
            }
        }
        tainted
    }
}

/// A term of the skolemised head, or of a body atom.
#[derive(Clone, PartialEq)]
enum Term {
    /// A variable of the head (`true`) or of the body.
    Var(bool, Var),
    Const(Value),
    Skolem(Maker, Vec<Term>),
}

fn unifies(head: &Atom<NodeId>, calls: &[Making<'_>], atom: &Atom<NodeId>) -> bool {
    let plain = |in_head, arg: &Arg| match *arg {
        Arg::Var(var) => Term::Var(in_head, var),
        Arg::Const(value) => Term::Const(value),
    };
    let skolemised =
        |arg: &Arg| match calls.iter().find(|call| call.is_skolem && Arg::Var(call.result) == *arg)
        {
            Some(c) => Term::Skolem(c.maker, c.args.iter().map(|arg| plain(true, arg)).collect()),
            None => plain(true, arg),
        };
    let mut unifier = Unifier::default();
    head.args.iter().zip(&atom.args).all(|(a, b)| unifier.unify(&skolemised(a), &plain(false, b)))
}

#[derive(Default)]
struct Unifier(HashMap<(bool, Var), Term>);

impl Unifier {
    fn resolve(&self, term: &Term) -> Term {
        match term {
            Term::Var(side, var) => {
                self.0.get(&(*side, *var)).map_or(term.clone(), |term| self.resolve(term))
            }
            _ => term.clone(),
        }
    }

    fn occurs(&self, var: &Term, term: &Term) -> bool {
        match self.resolve(term) {
            Term::Skolem(_, args) => args.iter().any(|arg| self.occurs(var, arg)),
            other => other == *var,
        }
    }

    fn unify(&mut self, a: &Term, b: &Term) -> bool {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => true,
            (Term::Var(side, var), other) | (other, Term::Var(side, var)) => {
                let finite = !self.occurs(&Term::Var(side, var), &other);
                finite && self.0.insert((side, var), other).is_none()
            }
            (Term::Skolem(f, a), Term::Skolem(g, b)) => {
                f == g && a.iter().zip(&b).all(|(a, b)| self.unify(a, b))
            }
            _ => false,
        }
    }
}
