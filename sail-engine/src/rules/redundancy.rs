//! Takes out of a rule what the other rules of its set make needless, so that a front end can
//! translate plainly and still get few tables and exact dependencies.

use super::form::{Arg, Atom, Literal, Relation, Rule, Var};
use super::normal_form::{is_safe, normalise};
use super::rule_set::{LocalKind, RuleSet};
use hashbrown::HashMap;
use sail_api::{Context, GraphId};

pub(crate) fn remove_redundancy(mut rule: Rule, set: &RuleSet) -> Option<Rule> {
    drop_implied(&mut rule, set);
    for literal in &mut rule.body {
        if let Literal::Holds(atom) | Literal::Fails(atom) = literal
            && let Some(direct) = unalias(atom, set)
        {
            *atom = direct;
        }
    }
    normalise(rule)
}

fn drop_implied(rule: &mut Rule, set: &RuleSet) {
    drop_where_safe(rule, |atom, rest| {
        rest.body.iter().filter_map(Literal::positive).any(|other| implies(other, atom, set))
    });
}

/// Drops each positive atom that is `needless` in the rest of the rule, if the rest is safe.
/// Tells whether any was dropped.
pub(crate) fn drop_where_safe<R>(
    rule: &mut Rule<R>,
    needless: impl Fn(&Atom<R>, &Rule<R>) -> bool,
) -> bool {
    let before = rule.body.len();
    for index in (0..before).rev() {
        let literal = rule.body.remove(index);
        if !literal.positive().is_some_and(|atom| needless(atom, rule) && is_safe(rule)) {
            rule.body.insert(index, literal);
        }
    }
    rule.body.len() < before
}

/// Whether `atom` adds nothing to a body that has `other`.
fn implies(other: &Atom, atom: &Atom, set: &RuleSet) -> bool {
    match (&atom.relation, &other.relation) {
        (Relation::Graphs, Relation::Statements(Context::EachNamed)) => {
            atom.args[0] == other.args[3]
        }
        (Relation::Graphs, Relation::Statements(Context::Graph(GraphId::Named(name)))) => {
            atom.args[0] == Arg::from(*name)
        }
        (Relation::Local(local), _) if set.local(*local).is_demand => false,
        // A domain that one atom covers cannot keep the rule smaller than that atom.
        (domain, _) if set.is_domain(domain) => {
            !set.is_domain(&other.relation) && atom.args.iter().all(|arg| other.args.contains(arg))
        }
        (Relation::Local(_), Relation::Statements(_)) => {
            let constants = Vec::from_iter(atom.args.iter().map(|arg| arg.constant()));
            set.rules_for(&atom.relation, &constants).any(|rule| match &rule.body[..] {
                [Literal::Holds(only)] if only.relation == other.relation => {
                    let general = rule.head.args.iter().chain(&only.args);
                    only.settled == other.settled
                        && matching(general.zip(atom.args.iter().chain(&other.args))).is_some()
                }
                _ => false,
            })
        }
        _ => false,
    }
}

/// The atom for which `atom` is just another name, if there is one.
fn unalias(atom: &Atom, set: &RuleSet) -> Option<Atom> {
    let Relation::Local(local) = atom.relation else { return None };
    if !matches!(set.local(local).kind, LocalKind::Derived) || atom.settled {
        return None;
    }
    let mut rules = set.rules_for(&atom.relation, &[]);
    let (Some(rule), None) = (rules.next(), rules.next()) else { return None };
    let mut rule = rule.clone();
    drop_implied(&mut rule, set);
    let [Literal::Holds(only)] = &rule.body[..] else { return None };
    let values = matching(rule.head.args.iter().zip(&atom.args))?;
    let args =
        only.args.iter().map(|arg| arg.var().map_or(Some(*arg), |v| values.get(&v).copied()));
    Some(Atom { args: args.collect::<Option<_>>()?, ..only.clone() })
        .filter(|direct| !set.is_domain(&direct.relation))
}

/// The values of variables that turn the first of each pair into the second, if there are such.
fn matching<'a>(pairs: impl Iterator<Item = (&'a Arg, &'a Arg)>) -> Option<HashMap<Var, Arg>> {
    let mut values = HashMap::new();
    for (general, special) in pairs {
        let value = general.var().map_or(*general, |var| *values.entry(var).or_insert(*special));
        if value != *special {
            return None;
        }
    }
    Some(values)
}
