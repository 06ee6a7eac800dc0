//! Stops spareval in the middle of a sort or a join.
//!
//! It has no way to stop there, and goes on past errors. So when the work is cancelled, a callback
//! unwinds to where spareval was called. Where panics abort, it stops only at its next scan.

use crate::syntax::algebra::{children_mut, exists_patterns_mut, in_scope, private_call, wrap};
use sail_api::{Cancel, Error, Result};
use spargebra::algebra::{Expression, GraphPattern};
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

/// The private function that is a [`point`], and true.
pub(super) const POINT: &str = "interruption-point";

thread_local! {
    /// Within [`catching`], how many points have been passed.
    static PASSED: Cell<Option<u8>> = const { Cell::new(None) };
}

struct Interrupted(Error);

/// Now and then, unwinds if the work is to stop.
pub(super) fn point() {
    let passed = PASSED.get().map(|passed| passed.wrapping_add(1));
    PASSED.set(passed);
    if cfg!(panic = "unwind")
        && passed == Some(0)
        && let Err(error) = Cancel::checkpoint()
    {
        resume_unwind(Box::new(Interrupted(error)));
    }
}

/// Runs spareval. After an error, what it was working on must be dropped.
pub(super) fn catching<T>(call: impl FnOnce() -> T) -> Result<T> {
    let outer = PASSED.replace(Some(0));
    let result = catch_unwind(AssertUnwindSafe(call));
    PASSED.set(outer);
    result.map_err(|payload| {
        payload
            .downcast::<Interrupted>()
            .map_or_else(|other| resume_unwind(other), |interrupted| interrupted.0)
    })
}

/// Puts a point after each join that spareval makes by hashing, and so without a scan.
pub(super) fn add_points(pattern: &mut GraphPattern) {
    exists_patterns_mut(pattern).into_iter().for_each(add_points);
    children_mut(pattern).into_iter().for_each(add_points);
    if let GraphPattern::Join { left, right } | GraphPattern::Lateral { left, right } = pattern
        && (matches!(**right, GraphPattern::Values { .. }) || !super::joins::is_step(right))
    {
        // With a variable of each side, the optimiser leaves the test where it is.
        let sides = [in_scope(left), in_scope(right)];
        let own = [0, 1].map(|side| {
            sides[side].iter().find(|variable| !sides[1 - side].contains(variable)).cloned()
        });
        let expr = match own {
            [Some(a), Some(b)] => Expression::Or(
                Expression::SameTerm(Box::new(a.into()), Box::new(b.into())).into(),
                private_call(POINT, Vec::new()).into(),
            ),
            _ => private_call(POINT, Vec::new()),
        };
        wrap(pattern, |inner| GraphPattern::Filter { expr, inner: inner.into() });
    }
}
