//! Does without spareval's optimiser where that would take long, since it cannot be stopped.
//!
//! Its time is cubic in the length of a chain, and doubles with each `OPTIONAL` within another.

use super::joins::is_step;
use crate::syntax::algebra::{
    children, children_mut, exists_patterns_mut, expressions, lateral, subexpressions,
};
use crate::syntax::depth::depth;
use spargebra::algebra::{Expression, GraphPattern};

const MAX_DEPTH: usize = 100;
const MAX_NESTED_OPTIONALS: usize = 8;

pub(super) fn is_too_dear(pattern: &GraphPattern) -> bool {
    depth(pattern) > MAX_DEPTH || nested_optionals(pattern) > MAX_NESTED_OPTIONALS
}

fn nested_optionals(pattern: &GraphPattern) -> usize {
    let tested = expressions(pattern).into_iter().flat_map(subexpressions).filter_map(|part| {
        if let Expression::Exists(tested) = part { Some(&**tested) } else { None }
    });
    let is_optional = |place: usize| place == 1 && matches!(pattern, GraphPattern::LeftJoin { .. });
    let parts = children(pattern).into_iter().chain(tested).enumerate();
    parts
        .map(|(place, part)| nested_optionals(part) + usize::from(is_optional(place)))
        .max()
        .unwrap_or(0)
}

/// What matters most of its work: an `OPTIONAL` that only matches becomes a look-up.
pub(super) fn look_up_optionals(pattern: &mut GraphPattern) {
    exists_patterns_mut(pattern).into_iter().for_each(look_up_optionals);
    children_mut(pattern).into_iter().for_each(look_up_optionals);
    fn only_matches(pattern: &GraphPattern) -> bool {
        if let GraphPattern::Lateral { left, right } = pattern {
            only_matches(left) && only_matches(right)
        } else {
            is_step(pattern)
        }
    }
    if let GraphPattern::LeftJoin { left, right, .. } = pattern
        && only_matches(right)
    {
        let required = std::mem::take(&mut **left);
        *pattern = lateral(required, std::mem::take(pattern));
    }
}
