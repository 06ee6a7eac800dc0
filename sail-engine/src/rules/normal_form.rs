//! Puts a rule into the form that the evaluator expects.

use super::form::{Arg, Atom, Literal, Relation, Rule, Var};
use crate::rows::Value;
use hashbrown::{HashMap, HashSet};
use sail_api::Context;

/// The same rule without equalities, decided tests and repeated atoms, and with its variables
/// numbered from zero. `None` if it can never fire.
pub(crate) fn normalise(mut rule: Rule) -> Option<Rule> {
    let mut same = Substitution::default();
    for literal in &rule.body {
        if let Literal::Equal(a, b) = literal {
            same.unify(*a, *b)?;
        }
    }
    let mut numbers = HashMap::new();
    rule.body.retain(|literal| !matches!(literal, Literal::Equal(..)));
    rule.for_each_arg(|arg| {
        *arg = same.resolve(*arg);
        if let Arg::Var(var) = arg {
            let next = Var(numbers.len() as u32);
            *var = *numbers.entry(*var).or_insert(next);
        }
    });

    let mut body = Vec::with_capacity(rule.body.len());
    let mut atoms = HashSet::new();
    for literal in rule.body {
        let literal = literal.map_atom(in_one_graph);
        let needed = match &literal {
            Literal::Holds(atom) if lacks_a_term(atom) => return None,
            Literal::Fails(atom) if lacks_a_term(atom) => false,
            Literal::Holds(atom) => atoms.insert((true, atom.clone())),
            Literal::Fails(atom) => atoms.insert((false, atom.clone())),
            Literal::Differ(a, b) if a == b => return None,
            Literal::Differ(Arg::Const(_), Arg::Const(_)) => false,
            Literal::Kind(Arg::Const(value), kinds) => kinds.admit(*value).then_some(false)?,
            _ => true,
        };
        if needed {
            body.push(literal);
        }
    }
    (!lacks_a_term(&rule.head)).then_some(Rule { head: rule.head, body, label: rule.label })
}

/// The same for a rule in which some arguments have certain values.
pub(crate) fn specialise(rule: &Rule, values: impl Iterator<Item = (Arg, Value)>) -> Option<Rule> {
    let mut rule = rule.clone();
    rule.body.extend(values.map(|(arg, value)| Literal::Equal(arg, Arg::Const(value))));
    normalise(rule)
}

/// Only a local relation can hold unbound.
fn lacks_a_term(atom: &Atom) -> bool {
    !matches!(atom.relation, Relation::Local(_) | Relation::Shared(_))
        && atom.args.contains(&Arg::UNBOUND)
}

/// An atom about each named graph whose graph is known is about that graph.
fn in_one_graph(mut atom: Atom) -> Atom {
    if let (Relation::Statements(Context::EachNamed), [_, _, _, Arg::Const(Some(graph))]) =
        (&atom.relation, &atom.args[..])
    {
        atom.relation = Relation::Statements(Context::named(*graph));
        atom.args.pop();
    }
    atom
}

#[derive(Default)]
struct Substitution(HashMap<Var, Arg>);

impl Substitution {
    fn resolve(&self, mut arg: Arg) -> Arg {
        while let Some(next) = arg.var().and_then(|var| self.0.get(&var)) {
            arg = *next;
        }
        arg
    }

    fn unify(&mut self, a: Arg, b: Arg) -> Option<()> {
        match (self.resolve(a), self.resolve(b)) {
            (a, b) if a == b => {}
            (other, Arg::Var(var)) | (Arg::Var(var), other) => _ = self.0.insert(var, other),
            (Arg::Const(_), Arg::Const(_)) => return None,
        }
        Some(())
    }
}

/// Whether the positive atoms and the functions of a simplified rule bind all of its variables.
pub(crate) fn is_safe<R>(rule: &Rule<R>) -> bool {
    let mut bound = vec![false; rule.width()];
    let atoms = rule.body.iter().filter_map(Literal::positive);
    atoms.flat_map(|atom| &atom.args).filter_map(|arg| arg.var()).for_each(|var| {
        bound[var.index()] = true;
    });
    let mut grew = true;
    while std::mem::take(&mut grew) {
        for literal in &rule.body {
            if let Literal::Call { args, result: Arg::Var(result), .. } = literal
                && !bound[result.index()]
                && args.iter().filter_map(|arg| arg.var()).all(|var| bound[var.index()])
            {
                bound[result.index()] = true;
                grew = true;
            }
        }
    }
    rule.vars().all(|var| bound[var.index()])
}
