//! Plans and starts a pattern for a query or an update.

use crate::dataset::Dataset;
use crate::executor::{Batch, Execution, Stream};
use crate::planner::{Planned, Request, plan};
use crate::syntax::algebra::Hidden;
use crate::syntax::standardise::standardise;
use crate::{Names, Repository};
use oxiri::Iri;
use oxrdf::{Term, Variable};
use sail_api::{Holder, Result, Snapshot};
use sail_values::Terms;
use spargebra::algebra::GraphPattern;
use std::collections::BTreeMap;
use std::sync::Arc;

/// What a pattern's solutions are for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Purpose {
    /// They are the answer.
    Answer,
    /// Only whether there is one matters.
    Test,
    /// They are compared across columns or looked up, so they must be ids.
    Statements,
}

/// One request's view of a stack.
pub(crate) struct Evaluation<'a> {
    repository: &'a Repository,
    pub(crate) snapshot: Arc<dyn Snapshot>,
    pub(crate) execution: Arc<Execution>,
    bindings: Vec<(Variable, Term)>,
    base_iri: Option<Iri<String>>,
}

impl<'a> Evaluation<'a> {
    pub(crate) fn new(
        repository: &'a Repository,
        dataset: Dataset,
        bindings: &BTreeMap<String, Term>,
        base_iri: Option<Iri<String>>,
    ) -> Self {
        let holder = dataset.holder.clone();
        // Where the stack takes no leased ids, only the values that are looked up must last.
        let values = match holder.is_leasing() {
            true => holder.clone(),
            false => Holder::leasing(holder.dictionary()),
        };
        let options = Arc::clone(&repository.query_options);
        let terms = Terms::new(values.dictionary());
        let execution = Execution::new(terms, holder, options, Batch::new(0));
        let bindings =
            bindings.iter().map(|(name, value)| (Variable::new_unchecked(name), value.clone()));
        Self {
            repository,
            snapshot: Arc::new(dataset),
            execution,
            bindings: bindings.collect(),
            base_iri,
        }
    }

    /// With `names`, the plan can be shown.
    pub(crate) fn plan(
        &self,
        mut pattern: GraphPattern,
        outputs: &[Variable],
        purpose: Purpose,
        names: Option<Names>,
    ) -> Result<Planned> {
        standardise(&mut pattern, &mut Hidden::default());
        self.let_in(&mut pattern);
        if purpose == Purpose::Test {
            pattern = GraphPattern::Slice { inner: pattern.into(), start: 0, length: Some(1) };
        }
        let request = Request {
            snapshot: Some(Arc::clone(&self.snapshot)),
            dictionary: self.execution.holder.dictionary(),
            execution: &self.execution,
            environment: self.repository.functions.environment(self.base_iri.clone()),
            base_iri: self.base_iri.clone(),
            web: self.repository.web.clone(),
            bindings: &self.bindings,
            outputs,
            needs_ids: purpose == Purpose::Statements,
            optimises: self.repository.optimises,
            names,
        };
        plan(&pattern, &request)
    }

    /// The solutions of a pattern as ids, with one column for each output.
    pub(crate) fn ids(&self, pattern: GraphPattern, outputs: &[Variable]) -> Result<Stream> {
        Ok(self.plan(pattern, outputs, Purpose::Statements, None)?.run(&self.execution))
    }

    /// Widens the outermost projection, which would hide the bound variables from the pattern.
    fn let_in(&self, pattern: &mut GraphPattern) {
        match pattern {
            GraphPattern::Slice { inner, .. }
            | GraphPattern::Distinct { inner }
            | GraphPattern::Reduced { inner } => {
                self.let_in(inner);
            }
            GraphPattern::Project { variables, .. } => {
                for (variable, _) in &self.bindings {
                    if !variables.contains(variable) {
                        variables.push(variable.clone());
                    }
                }
            }
            _ => {}
        }
    }
}
