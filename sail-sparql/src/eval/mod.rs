//! Evaluates SPARQL algebra with spareval, on ids.
//!
//! The algebra is rewritten first: `graphs`, `exists` and `triple_terms` where spareval departs from
//! the standard, `spelling` so that terms stay as they were written, and `joins` for their order.

mod dataset;
mod dataset_clause;
mod exists;
mod functions;
mod graphs;
mod input;
mod interrupt;
mod joins;
mod matcher;
pub(crate) mod native;
mod optimiser;
mod order;
pub(crate) mod profile;
mod spelling;
mod triple_terms;

pub(crate) use dataset::Dataset;
pub(crate) use dataset_clause::Graphs;
pub use functions::Functions;
pub(crate) use input::Calculation;
pub(crate) use order::sort_key;

use crate::syntax::algebra::{Hidden, in_scope, lateral, project, wrap};
use crate::syntax::standardise::standardise;
use oxrdf::Variable;
use sail_api::Result;
use spargebra::algebra::GraphPattern;

/// Makes a pattern ready to run on `dataset`, whose one input row has the values of `bound`.
pub(crate) fn plan(
    pattern: &mut GraphPattern,
    bound: &[Variable],
    dataset: &Dataset,
) -> Result<()> {
    let visible = in_scope(pattern);
    arrange(pattern, bound, dataset)?;
    finish(pattern, bound, visible);
    Ok(())
}

/// The first half of [`plan`], which decides what is joined when.
pub(crate) fn arrange(
    pattern: &mut GraphPattern,
    bound: &[Variable],
    dataset: &Dataset,
) -> Result<()> {
    let mut hidden = Hidden::default();
    standardise(pattern, &mut hidden);
    graphs::push_down(pattern, &mut hidden);
    joins::order(pattern, &bound.iter().cloned().collect(), dataset)
}

fn finish(pattern: &mut GraphPattern, bound: &[Variable], visible: Vec<Variable>) {
    exists::shield(pattern);
    triple_terms::guard(pattern);
    spelling::preserve(pattern);
    if !bound.is_empty() {
        let_in(pattern, bound);
        wrap(pattern, |inner| project(lateral(input::rows(bound, false), inner), visible));
    }
}

/// Widens the outermost projection, which would hide the bound variables from the pattern.
fn let_in(pattern: &mut GraphPattern, bound: &[Variable]) {
    match pattern {
        GraphPattern::Slice { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner } => let_in(inner, bound),
        GraphPattern::Project { variables, .. } => {
            let missing = bound.iter().filter(|variable| !variables.contains(variable));
            variables.extend(missing.cloned().collect::<Vec<_>>());
        }
        _ => {}
    }
}
