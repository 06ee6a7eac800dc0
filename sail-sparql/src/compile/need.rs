//! What the rest of a definition needs of a pattern.
//!
//! This decides whether an `OPTIONAL` is negation. Read monotonically, it yields its left side's
//! solutions both with and without the optional part. The surplus solution binds less than a real
//! one, so it constructs nothing more, unless something can *observe* that a variable is unbound.

use crate::syntax::algebra::{Variables, mentioned_in, operands};
use oxrdf::Variable;
use spargebra::algebra::Expression;

#[derive(Clone, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Need {
    /// The variables whose values matter.
    pub(super) used: Variables,
    /// Those of them for which being unbound can make something true.
    pub(super) observed: Variables,
    /// Whether the number of solutions matters.
    pub(super) counted: bool,
}

impl Need {
    pub(super) fn using<'a>(&self, variables: impl IntoIterator<Item = &'a Variable>) -> Self {
        let mut need = self.clone();
        need.used.extend(variables.into_iter().cloned());
        need
    }

    pub(super) fn observing<'a>(&self, variables: impl IntoIterator<Item = &'a Variable>) -> Self {
        let mut need = self.clone();
        need.observed.extend(variables.into_iter().cloned());
        need.used.extend(need.observed.iter().cloned());
        need
    }

    /// What this needs through a projection.
    pub(super) fn within(&self, visible: &[Variable]) -> Self {
        let visible: Variables = visible.iter().cloned().collect();
        Self { used: &self.used & &visible, observed: &self.observed & &visible, ..*self }
    }

    /// This and what an expression needs.
    pub(super) fn evaluating(&self, expression: &Expression, wanted: Wanted) -> Self {
        let mut observed = Variables::new();
        observe(expression, wanted, &mut observed);
        self.using(&mentioned_in(expression)).observing(&observed)
    }
}

/// Which value of an expression leads to a solution.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    True,
    False,
    /// Any value but an error.
    Value,
    /// An error too.
    Anything,
}

impl Wanted {
    /// What is wanted of the operands of an expression of which this is wanted.
    pub(super) fn of_operands(self, expression: &Expression) -> Self {
        match (expression, self) {
            (Expression::And(..) | Expression::Or(..), _) | (_, Self::Anything) => self,
            (Expression::Not(_), Self::True) => Self::False,
            (Expression::Not(_), Self::False) => Self::True,
            _ => Self::Value,
        }
    }
}

fn observe(expression: &Expression, wanted: Wanted, observed: &mut Variables) {
    match expression {
        Expression::Variable(_) if wanted != Wanted::Anything => {}
        Expression::Bound(_) if wanted == Wanted::True => {}
        Expression::Variable(_) | Expression::Bound(_) | Expression::Exists(_) => {
            observed.extend(mentioned_in(expression));
        }
        Expression::Coalesce(choices) => {
            for (place, choice) in choices.iter().enumerate() {
                let is_last = place + 1 == choices.len();
                observe(choice, if is_last { wanted } else { Wanted::Anything }, observed);
            }
        }
        _ => {
            for operand in operands(expression) {
                observe(operand, wanted.of_operands(expression), observed);
            }
        }
    }
}
