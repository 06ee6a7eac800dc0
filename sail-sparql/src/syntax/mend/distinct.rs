//! `DISTINCT` in a custom aggregate. spargebra takes the aggregate's name for a constant there, so it is
//! given a call of a function in the keyword's place.

use super::{Edit, MARK, insertion};
use crate::syntax::Sparql;
use crate::syntax::algebra::{children_mut, exists_patterns_mut, expressions, subexpressions};
use crate::syntax::token::{Kind, Token, closing};
use sail_api::{ErrorKind, Result};
use spargebra::algebra::{AggregateExpression, Expression, Function, GraphPattern};

fn function() -> String {
    format!("urn:{MARK}distinct")
}

/// Puts the marks, and gives the place of the first.
pub(super) fn mark(written: &Sparql, tokens: &[Token<'_>], edits: &mut Vec<Edit>) -> Option<usize> {
    let mut first = None;
    let calls = tokens.array_windows().enumerate().take_while(|_| !written.aggregates.is_empty());
    for (place, [name, bracket, keyword]) in calls {
        if matches!(name.kind, Kind::Iri | Kind::PrefixedName)
            && bracket.text == "("
            && keyword.is_word("DISTINCT")
            && let Some(end) = closing(tokens, place + 1)
        {
            edits.push((keyword.start..keyword.end(), format!("<{}>(", function())));
            edits.push(insertion(tokens[end].start, ")"));
            first.get_or_insert(keyword.start);
        }
    }
    first
}

fn marked(expression: &Expression) -> Option<&[Expression]> {
    let Expression::FunctionCall(Function::Custom(name), args) = expression else { return None };
    (name.as_str() == function()).then_some(args)
}

/// Takes the marks out. One that is in no aggregate of this endpoint's is an error at `first`.
pub(super) fn restore(pattern: &mut GraphPattern, written: &Sparql, first: usize) -> Result<()> {
    if let GraphPattern::Group { aggregates, .. } = pattern {
        for (_, aggregate) in aggregates {
            if let AggregateExpression::FunctionCall { expr, distinct, .. } = aggregate
                && let Some([argument]) = marked(expr)
            {
                (*expr, *distinct) = (argument.clone(), true);
            }
        }
    }
    if expressions(pattern).into_iter().flat_map(subexpressions).any(|it| marked(it).is_some())
        || matches!(pattern, GraphPattern::Service { .. })
            && pattern.to_string().contains(&function())
    {
        let message =
            "DISTINCT can stand only in an aggregate of one argument, and outside SERVICE";
        return Err(written.error(ErrorKind::Syntax, first, message.to_owned()));
    }
    exists_patterns_mut(pattern)
        .into_iter()
        .try_for_each(|inner| restore(inner, written, first))?;
    children_mut(pattern).into_iter().try_for_each(|inner| restore(inner, written, first))
}
