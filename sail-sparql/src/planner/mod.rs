//! Turns SPARQL's algebra into a pipeline for the executor.
//!
//! 1. `translate` gives each variable a number, and flattens nested joins into a
//!    [`Conjunction`](logical::Conjunction) of operands with estimates. `filters` turns comparisons
//!    with constants into operands too.
//! 2. `emit` orders each conjunction by the engine's search, and writes its steps. An operand gets
//!    the solutions so far as its input wherever that means the same as joining with them. Otherwise
//!    it is evaluated by itself. `cycles` leaves the order within a cyclic pattern open to each solution.
//!
//! The planner reads estimates and statistics, and no statements.

mod cycles;
mod emit;
mod estimate;
mod explain;
mod extensions;
mod filters;
mod logical;
mod operands;
mod paths;
mod subqueries;
mod translate;
mod variables;

pub use explain::{Operation, Plan};

use crate::executor::{Batch, Execution, Pipeline, Stream};
use crate::syntax::depth::with_stack;
use crate::{Names, Web};
use oxiri::Iri;
use oxrdf::{Term, Variable};
use sail_api::{Dictionary, Result, Snapshot};
use sail_engine::operators::Operand;
use sail_values::{Coding, Environment};
use spargebra::algebra::GraphPattern;
use std::sync::Arc;

/// What a pattern is planned for.
pub(crate) struct Request<'a> {
    /// The dataset. `None` if the pattern reads only the execution's input.
    pub(crate) snapshot: Option<Arc<dyn Snapshot>>,
    pub(crate) dictionary: &'a Arc<dyn Dictionary>,
    /// It holds the ids of the constants.
    pub(crate) execution: &'a Arc<Execution>,
    pub(crate) environment: Environment,
    pub(crate) base_iri: Option<Iri<String>>,
    pub(crate) web: Option<Arc<dyn Web>>,
    /// Variables that have a value throughout, but for in a subquery that does not project them.
    pub(crate) bindings: &'a [(Variable, Term)],
    pub(crate) outputs: &'a [Variable],
    /// Whether the outputs must be ids, also where they are computed.
    pub(crate) needs_ids: bool,
    /// Whether to search for the order of joins and to move filters. If not, all runs as it is written.
    pub(crate) optimises: bool,
    /// What to write labels with, if the plan is to be shown.
    pub(crate) names: Option<Names>,
}

/// A pattern that is ready to run.
pub(crate) struct Planned {
    pipeline: Pipeline,
    /// The solution that it starts from, which has the request's bindings.
    seed: Batch,
    outputs: Vec<Operand>,
    /// How the cells of each output stand for terms.
    pub(crate) codings: Vec<Coding>,
    /// How many levels of stack a run takes.
    depth: usize,
}

/// Plans a [standardised](crate::syntax::standardise) pattern.
pub(crate) fn plan(pattern: &GraphPattern, request: &Request<'_>) -> Result<Planned> {
    emit::emit(translate::translate(pattern, request)?, request)
}

/// The pattern whose solutions are the rows of the execution's input, in their order.
pub(crate) fn input(columns: &[Variable]) -> GraphPattern {
    // No text parses to this: its one row has a cell more than there are variables.
    GraphPattern::Values {
        variables: columns.into(),
        bindings: vec![vec![None; columns.len() + 1]],
    }
}

impl Planned {
    /// The solutions, with one column for each output.
    pub(crate) fn run(&self, execution: &Arc<Execution>) -> Stream {
        let outputs = self.outputs.clone();
        let project = move |batch: Batch| Ok(batch.project(&outputs));
        let mut batches = self.pipeline.map(self.seed.clone(), execution, project);
        let depth = self.depth;
        let mut has_ended = false;
        Box::new(std::iter::from_fn(move || {
            let next =
                if has_ended { Ok(None) } else { with_stack(depth, || batches.next().transpose()) };
            has_ended = !matches!(next, Ok(Some(_)));
            next.transpose()
        }))
    }
}
