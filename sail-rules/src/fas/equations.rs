//! Equations with function terms are solved by unification. A body matches only the terms that
//! heads have made, and `Y = f(X)` must also hold for one that none has.

use crate::logic::{Clause, Formula, Substitution, Term};
use crate::text::Text;
use sail_api::Result;

/// No solution gives a variable a term with more parts than this.
const MAX_PARTS: usize = 500;

fn size(term: &Term) -> usize {
    1 + term.parts().iter().map(size).sum::<usize>()
}

fn conjuncts(formula: Formula, all: &mut Vec<Formula>) {
    match formula {
        Formula::And(parts) => parts.into_iter().for_each(|part| conjuncts(part, all)),
        other => all.push(other),
    }
}

/// The same clause, with the solution of its equations in their place.
pub(super) fn solve(clause: Clause, text: &Text) -> Result<Clause> {
    let Clause { offset, heads, body: Formula::And(parts) } = clause else { return Ok(clause) };
    let mut all = Vec::new();
    conjuncts(Formula::And(parts), &mut all);
    let is_compound = |term: &Term| matches!(term, Term::Apply(..));
    if !all
        .iter()
        .any(|part| matches!(part, Formula::Same(a, b) if is_compound(a) || is_compound(b)))
    {
        return Ok(Clause { offset, heads, body: Formula::And(all) });
    }
    let mut open = Vec::new();
    let mut others = Vec::new();
    for part in all {
        match part {
            Formula::Same(left, right) => open.push((left, right)),
            other => others.push(other),
        }
    }
    let mut values = Substitution::new();
    while let Some((left, right)) = open.pop() {
        let (left, right) = (left.under(&values), right.under(&values));
        if size(&left).max(size(&right)).max(values.values().map(size).max().unwrap_or(0))
            > MAX_PARTS
        {
            let message =
                format!("the equations of this rule make a term of over {MAX_PARTS} parts");
            return Err(text.refuse(offset, message));
        }
        match (left, right) {
            (left, right) if left == right => {}
            (Term::Var(name), term) | (term, Term::Var(name))
                if !term.variables().contains(&name) =>
            {
                let one = Substitution::from([(name, term)]);
                values.values_mut().for_each(|value| *value = value.under(&one));
                values.extend(one);
            }
            (Term::Apply(f, ours), Term::Apply(g, theirs))
                if f == g && ours.len() == theirs.len() =>
            {
                open.extend(ours.into_iter().zip(theirs));
            }
            _ => return Ok(Clause { offset, heads, body: Formula::FALSE }),
        }
    }
    let heads = heads.iter().map(|facts| facts.iter().map(|fact| fact.under(&values)).collect());
    Ok(Clause { offset, heads: heads.collect(), body: Formula::And(others).under(&values) })
}
