//! Rules that have a variable for a predicate, and their instances for the data that binds it.
//!
//! `?s ?q ?o :- ?p subPropertyOf ?q, ?s ?p ?o` makes every predicate depend on every other. Where
//! other atoms of the rule bind its predicates, it can be written once for each of their solutions
//! instead. An instance keeps those atoms, so one too many derives nothing wrong.

use super::builder::RuleSetBuilder;
use super::form::{Arg, Atom, Literal, Local, Relation, Rule};
use super::goal::PREDICATE;
use super::normal_form::{normalise, specialise};
use super::rule_set::RuleSet;
use crate::rows::Value;
use std::collections::BTreeSet;
use std::sync::Arc;

/// The values of one rule's predicates for which it has instances.
pub type Solutions = BTreeSet<Vec<Value>>;

/// A rule set of which some rules have variable predicates that their other atoms bind.
pub struct Generic {
    /// The other rules, and those of the relations below.
    rest: RuleSet,
    /// Each such rule, those variables, and the relation of at least the values that they can take.
    rules: Vec<(Rule, Vec<Arg>, Local)>,
}

/// The variable that an atom about statements has for its predicate.
fn open_predicate(atom: &Atom) -> Option<Arg> {
    let predicate = matches!(atom.relation, Relation::Statements(_)).then(|| atom.args[PREDICATE]);
    predicate.filter(|predicate| predicate.var().is_some())
}

/// The atoms of a rule that say which predicates it is about, and those of its predicates that they bind.
fn binders(rule: &Rule) -> (Vec<Atom>, Vec<Arg>) {
    let atoms = || rule.body.iter().filter_map(Literal::atom).chain([&rule.head]);
    let predicates = BTreeSet::from_iter(atoms().filter_map(open_predicate));
    // To follow these would join with all the statements that the rule is applied to.
    let open = atoms().filter(|atom| open_predicate(atom).is_some());
    let data = BTreeSet::from_iter(open.flat_map(|atom| [atom.args[0], atom.args[2]]));
    let positive = rule.body.iter().filter_map(Literal::positive);
    let mut others = Vec::from_iter(positive.filter(|atom| open_predicate(atom).is_none()));
    let mut linked = predicates.clone();
    let mut binders = Vec::new();
    while let Some(place) =
        others.iter().position(|it| it.args.iter().any(|arg| linked.contains(arg)))
    {
        let atom = others.remove(place);
        linked.extend(atom.args.iter().filter(|arg| arg.var().is_some() && !data.contains(*arg)));
        binders.push(atom.clone());
    }
    let is_bound = |predicate: &Arg| binders.iter().any(|atom| atom.args.contains(predicate));
    let bound = predicates.into_iter().filter(is_bound).collect();
    (binders, bound)
}

impl Generic {
    /// `None` if a set has no such rule, or has relations that are read from outside its rules.
    pub fn of(set: &RuleSet) -> Option<Self> {
        if set.is_staged() || !set.constraints.is_empty() || !set.disjunctions.is_empty() {
            return None;
        }
        let mut builder = RuleSetBuilder(set.clone(), None);
        let mut kept = Vec::new();
        let mut rules = Vec::new();
        for rule in set.rules.iter() {
            let (binders, predicates) = binders(rule);
            if predicates.is_empty() {
                kept.push(rule.clone());
                continue;
            }
            let relation = builder.domain(predicates.len());
            let head = Atom::local(relation, predicates.iter().copied());
            let body = binders.into_iter().map(Literal::Holds).collect();
            kept.extend(normalise(Rule { head, body, label: None }));
            rules.push((rule.clone(), predicates, relation));
        }
        (!rules.is_empty()).then(|| Self { rest: builder.0.with_rules(kept.into_iter()), rules })
    }

    /// For each such rule, the relation that has its solutions in a set that [`with`](Self::with) gives.
    pub fn relations(&self) -> impl Iterator<Item = Local> {
        self.rules.iter().map(|(_, _, relation)| *relation)
    }

    /// The set in which each such rule has an instance for each of its solutions. It means what the
    /// set that this was made of does, if those include all rows that its relation can have.
    pub fn with(&self, solutions: &[Solutions]) -> Arc<RuleSet> {
        let instances =
            self.rules.iter().zip(solutions).flat_map(|((rule, predicates, _), rows)| {
                let instance = |row: &Vec<Value>| {
                    specialise(rule, predicates.iter().copied().zip(row.iter().copied()))
                };
                rows.iter().filter_map(instance)
            });
        Arc::new(self.rest.with_rules(self.rest.rules.iter().cloned().chain(instances)))
    }
}
