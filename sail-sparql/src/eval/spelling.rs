//! Keeps terms as they were written, through expressions.
//!
//! spareval turns every literal that enters an expression into its value, so `"007"^^xsd:int` would
//! come out of `STR`, `MIN` or a triple term as `7`. A literal that would not survive that enters
//! *escaped*: under a private datatype, which spareval leaves alone. Operators that want the value
//! get their operand through a private function that takes the escape off.

use crate::syntax::algebra::{
    children_mut, exists_patterns_mut, extend, operands_mut, private_call, private_iri, wrap,
    wrap_expression,
};
use oxrdf::vocab::xsd;
use oxrdf::{Literal, NamedNode, Term, Triple, Variable};
use spareval::ExpressionTerm;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, Function, GraphPattern, OrderExpression,
};
use spargebra::term::GroundTerm;

pub(super) const VALUE: &str = "value";
pub(super) const DATATYPE: &str = "datatype";
pub(super) const STRDT: &str = "strdt";
pub(super) const SORT_KEY: &str = "sort-key";
pub(super) const MIN: &str = "min";
pub(super) const MAX: &str = "max";

const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

pub(super) fn escape(term: Term) -> Term {
    map_literal(term, escape_literal)
}

fn escape_literal(literal: Literal) -> Literal {
    let datatype = literal.datatype();
    if datatype == xsd::STRING || !datatype.as_str().starts_with(XSD) {
        return literal;
    }
    match Term::from(ExpressionTerm::from(Term::from(literal.clone()))) {
        Term::Literal(normal) if normal == literal => literal,
        _ => Literal::new_typed_literal(literal.value(), private_iri(datatype.as_str())),
    }
}

pub(super) fn unescape(term: Term) -> Term {
    map_literal(term, |literal| match literal.datatype().as_str().strip_prefix(' ') {
        Some(iri) => Literal::new_typed_literal(literal.value(), NamedNode::new_unchecked(iri)),
        None => literal,
    })
}

fn map_literal(term: Term, map: fn(Literal) -> Literal) -> Term {
    match term {
        Term::Literal(literal) => map(literal).into(),
        Term::Triple(triple) => {
            Triple { object: map_literal(triple.object, map), ..*triple }.into()
        }
        other => other,
    }
}

/// Rewrites every expression of a pattern.
pub(super) fn preserve(pattern: &mut GraphPattern) {
    exists_patterns_mut(pattern).into_iter().for_each(preserve);
    children_mut(pattern).into_iter().for_each(preserve);
    match pattern {
        GraphPattern::Filter { expr: test, .. }
        | GraphPattern::LeftJoin { expression: Some(test), .. } => rewrite(test, Use::Value),
        GraphPattern::Extend { expression, .. } => rewrite(expression, Use::Term),
        GraphPattern::OrderBy { expression: keys, .. } => {
            for OrderExpression::Asc(key) | OrderExpression::Desc(key) in keys {
                rewrite(key, Use::Term);
                wrap_expression(key, |key| private_call(SORT_KEY, vec![key]));
            }
        }
        GraphPattern::Group { aggregates, .. } => {
            let joined: Vec<_> = aggregates.iter_mut().filter_map(rewrite_aggregate).collect();
            for (variable, text) in joined {
                wrap(pattern, |group| extend(group, variable, text));
            }
        }
        GraphPattern::Values { bindings, .. } => {
            for mut term in bindings.iter_mut().flatten().flatten() {
                while let GroundTerm::Triple(triple) = term {
                    term = &mut triple.object;
                }
                if let GroundTerm::Literal(literal) = term {
                    *literal = escape_literal(literal.clone());
                }
            }
        }
        _ => {}
    }
}

/// Returns what must still be bound after the grouping, if anything.
fn rewrite_aggregate(
    (variable, aggregate): &mut (Variable, AggregateExpression),
) -> Option<(Variable, Expression)> {
    let AggregateExpression::FunctionCall { name, expr, .. } = aggregate else { return None };
    let sums = matches!(name, AggregateFunction::Sum | AggregateFunction::Avg);
    rewrite(expr, if sums { Use::Value } else { Use::Term });
    match name {
        AggregateFunction::Min => *name = AggregateFunction::Custom(private_iri(MIN)),
        AggregateFunction::Max => *name = AggregateFunction::Custom(private_iri(MAX)),
        // It takes the text of any IRI or literal, and its result never has a language.
        AggregateFunction::GroupConcat { .. } => {
            let call = |function, arg| Expression::FunctionCall(function, vec![arg]);
            let text =
                [Function::Concat, Function::Str].map(|function| call(function, expr.clone()));
            *expr = Expression::Coalesce(text.into());
            let tagged = Variable::new_unchecked(format!("#{}", variable.as_str()));
            let text = call(Function::Str, tagged.clone().into());
            return Some((std::mem::replace(variable, tagged), text));
        }
        _ => {}
    }
    None
}

/// What the place of an expression wants of it.
#[derive(Clone, Copy, PartialEq)]
enum Use {
    Value,
    Term,
}

fn rewrite(expression: &mut Expression, wanted: Use) {
    use Expression as E;
    let is_iri = |operand: &E| matches!(operand, E::NamedNode(_));
    // What the operands are used for, and whether the result can be an escaped literal.
    let (operands, passes_terms) = match expression {
        E::Literal(literal) => {
            if wanted == Use::Term {
                *literal = escape_literal(literal.clone());
            }
            return;
        }
        E::Variable(_) | E::Coalesce(_) | E::If(..) => (Use::Term, true),
        E::SameTerm(..) => (Use::Term, false),
        E::Equal(a, b) if is_iri(a) || is_iri(b) => (Use::Term, false),
        E::In(_, list) if list.iter().all(is_iri) => (Use::Term, false),
        E::FunctionCall(function, _) => rewrite_function(function),
        _ => (Use::Value, false),
    };
    let has_condition = matches!(expression, E::If(..));
    for (place, operand) in operands_mut(expression).into_iter().enumerate() {
        rewrite(operand, if has_condition && place == 0 { Use::Value } else { operands });
    }
    if passes_terms && wanted == Use::Value {
        wrap_expression(expression, |term| private_call(VALUE, vec![term]));
    }
}

fn rewrite_function(function: &mut Function) -> (Use, bool) {
    use Function as F;
    match function {
        F::Datatype | F::StrDt => {
            let name = if *function == F::Datatype { DATATYPE } else { STRDT };
            *function = F::Custom(private_iri(name));
            (Use::Term, name == STRDT)
        }
        F::Custom(name) if name.as_str().starts_with(XSD) => (Use::Value, false),
        F::Custom(_) | F::Triple | F::Object => (Use::Term, true),
        F::Abs | F::Ceil | F::Floor | F::Round | F::SubStr | F::IsNumeric => (Use::Value, false),
        F::Year | F::Month | F::Day | F::Hours | F::Minutes | F::Seconds => (Use::Value, false),
        F::Timezone | F::Tz | F::Adjust => (Use::Value, false),
        _ => (Use::Term, false),
    }
}
