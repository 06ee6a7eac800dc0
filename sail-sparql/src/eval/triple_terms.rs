//! Guards patterns that have a triple term.
//!
//! Where all of its variables are bound, spareval builds the triple term, and fails the query if,
//! say, the subject is a literal. There should simply be no match.

use crate::syntax::algebra::{children_mut, exists_patterns_mut, lateral, wrap};
use oxrdf::{Literal, Variable};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};

pub(super) fn guard(pattern: &mut GraphPattern) {
    exists_patterns_mut(pattern).into_iter().for_each(guard);
    children_mut(pattern).into_iter().for_each(guard);
    let mut tests = Vec::new();
    match &*pattern {
        GraphPattern::Bgp { patterns } => {
            let terms = patterns.iter().flat_map(|triple| [&triple.subject, &triple.object]);
            terms.for_each(|term| collect(term, &mut tests));
        }
        GraphPattern::Path { subject, object, .. } => {
            [subject, object].into_iter().for_each(|term| collect(term, &mut tests));
        }
        _ => {}
    }
    for test in tests {
        let once = GraphPattern::Values { variables: Vec::new(), bindings: vec![Vec::new()] };
        let expr = Expression::Coalesce(vec![test, Literal::from(true).into()]);
        wrap(pattern, |leaf| lateral(GraphPattern::Filter { expr, inner: once.into() }, leaf));
    }
}

/// What must hold of the variables of a term for it to be RDF, each an error if it is unbound.
fn collect(mut term: &TermPattern, tests: &mut Vec<Expression>) {
    let is = |kind, name: &Variable| Expression::FunctionCall(kind, vec![name.clone().into()]);
    while let TermPattern::Triple(triple) = term {
        match &triple.subject {
            TermPattern::Variable(name) => {
                let [iri, blank] = [Function::IsIri, Function::IsBlank].map(|kind| is(kind, name));
                tests.push(Expression::Or(iri.into(), blank.into()));
            }
            TermPattern::Literal(_) | TermPattern::Triple(_) => {
                tests.push(Literal::from(false).into());
            }
            _ => {}
        }
        if let NamedNodePattern::Variable(name) = &triple.predicate {
            tests.push(is(Function::IsIri, name));
        }
        term = &triple.object;
    }
}
