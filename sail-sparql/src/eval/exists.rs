//! Keeps the variables of one side of a join out of an `EXISTS` on the other.
//!
//! spareval's optimiser may run one side for each solution of the other. An `EXISTS` there would
//! then see values that are not in its scope.

use crate::syntax::algebra::{
    Variables, certain, children, children_mut, exists_patterns_mut, expressions, in_scope,
    mentioned, subexpressions, subpatterns, wrap,
};
use spargebra::algebra::{Expression, GraphPattern};

pub(super) fn shield(pattern: &mut GraphPattern) {
    exists_patterns_mut(pattern).into_iter().for_each(shield);
    children_mut(pattern).into_iter().for_each(shield);
    if let GraphPattern::Join { left, right } | GraphPattern::LeftJoin { left, right, .. } = pattern
    {
        shield_from(right, left);
        shield_from(left, right);
    }
}

fn shield_from(side: &mut GraphPattern, other: &GraphPattern) {
    let open = open_variables(side);
    if !open.is_empty() && in_scope(other).iter().any(|variable| open.contains(variable)) {
        // The optimiser evaluates a slice by itself.
        wrap(side, |side| GraphPattern::Slice {
            inner: side.into(),
            start: 0,
            length: Some(usize::MAX),
        });
    }
}

/// The variables that an `EXISTS` mentions and that the solutions which it tests may lack.
fn open_variables(pattern: &GraphPattern) -> Variables {
    let mut open = Variables::new();
    for node in subpatterns(pattern) {
        for expression in expressions(node).into_iter().flat_map(subexpressions) {
            if let Expression::Exists(tested) = expression {
                open.extend(
                    &mentioned(tested) - &children(node).into_iter().flat_map(certain).collect(),
                );
            }
        }
    }
    open
}
