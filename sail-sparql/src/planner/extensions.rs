//! The steps for filters and for a conjunction's tail.

use super::emit::{Emitter, Known, Steps};
use super::logical::{Calculation, Conjunction, Extension, Filter};
use super::variables::{Var, Vars};
use crate::executor::{self, Exists, JoinKind, Optional, Verdict};
use oxrdf::{Literal, TermRef};
use sail_api::{Result, TermId};
use sail_engine::operators::{Operand as Slot, TEST_SELECTIVITY};
use sail_values::{Coding, Expression};
use std::collections::BTreeSet;
use std::sync::Arc;

impl Emitter<'_> {
    /// `possible` has the variables that may be bound.
    pub(super) fn compile(&self, calculation: &Calculation, possible: &Vars) -> Result<Expression> {
        let column = |name: &_| {
            let var = calculation.variables.get(name).filter(|var| possible.contains(var))?;
            self.layout.find(*var)
        };
        let id = |term: TermRef<'_>| {
            let cell = self.request.execution.terms.cell(term, Coding::Id)?;
            Ok(TermId::from_valid_bits(cell))
        };
        Expression::compile(&calculation.expression, &column, &id, &self.request.environment)
    }

    /// Adds the steps that answer an expression's `EXISTS`, and compiles the rest.
    fn calculation(&mut self, calculation: &Calculation, steps: &mut Steps) -> Result<Expression> {
        for (var, pattern) in &calculation.exists {
            let column = self.layout.column(*var);
            let cell = |answer: bool| {
                self.request
                    .execution
                    .terms
                    .cell(Literal::from(answer).as_ref().into(), column.coding)
            };
            self.test_for_match(
                pattern,
                true,
                Verdict::Write(column.index, [cell(false)?, cell(true)?]),
                steps,
            )?;
            steps.state.possible.insert(*var);
        }
        self.compile(calculation, &steps.state.possible)
    }

    pub(super) fn filter(&mut self, filter: &Filter, steps: &mut Steps) -> Result<()> {
        match filter {
            Filter::Exists(pattern, must_match) => {
                self.test_for_match(pattern, true, Verdict::Keep(*must_match), steps)
            }
            Filter::Test(calculation) => {
                let operator = executor::filter(self.calculation(calculation, steps)?);
                steps.state.rows *=
                    if filter.as_equation().is_some() { 1.0 } else { TEST_SELECTIVITY };
                steps.push(
                    operator,
                    self.label(|| format!("filter {}", self.text(calculation))),
                    Vec::new(),
                );
                Ok(())
            }
        }
    }

    /// Makes what is bound so far count as substituted into a pattern.
    fn substitute_into(&mut self, pattern: &Conjunction, steps: &mut Steps) {
        let seen = &(&pattern.usage.mentioned & &steps.state.possible) - &self.initial.certain;
        steps.state.joined.clear();
        for var in seen {
            let Some(slot) = self.layout.find(var).map(|column| column.index) else { continue };
            let mut saved = slot;
            if !steps.state.certain.contains(&var) {
                saved = self.spare_slot(&mut steps.state);
                let label = self.label(|| format!("remember{}", self.list([&var])));
                steps.push(executor::copy(slot, saved), label, Vec::new());
            }
            steps.state.outer.insert(var, saved);
        }
    }

    /// A branch whose solutions carry a tag, and the slot of that.
    fn tagged_branch(&mut self, steps: &Steps) -> (Steps, usize) {
        let mut inner = steps.branch();
        let tag = self.spare_slot(&mut inner.state);
        inner.state.is_seed = false;
        (inner, tag)
    }

    /// Tests each solution for a match. If it is not `substituted`, the pattern must be indifferent to it.
    fn test_for_match(
        &mut self,
        pattern: &Conjunction,
        is_substituted: bool,
        verdict: Verdict,
        steps: &mut Steps,
    ) -> Result<()> {
        let (mut inner, tag) = self.tagged_branch(steps);
        if is_substituted {
            self.substitute_into(pattern, &mut inner);
        }
        inner.state.is_existential = true;
        self.conjunction(pattern, &[], &mut inner)?;
        let seen = pattern.usage.mentioned.intersection(&steps.state.possible);
        let slots = seen.flat_map(|var| {
            [self.layout.find(*var).map(|it| it.index), steps.state.outer.get(var).copied()]
        });
        let key = BTreeSet::from_iter(slots.flatten()).into_iter().map(Slot::Slot).collect();
        let (label, share) = match verdict {
            Verdict::Keep(true) => ("semi-join", TEST_SELECTIVITY),
            Verdict::Keep(false) => ("anti-join", TEST_SELECTIVITY),
            Verdict::Write(..) => ("exists", 1.0),
        };
        let inner = self.pipeline(inner);
        steps.state.rows *= share;
        steps.push(
            Arc::new(Exists { inner: inner.clone(), tag, key, verdict }),
            label.to_owned(),
            vec![inner],
        );
        Ok(())
    }

    /// Joins the solutions so far with those of a conjunction, and keeps those that pass `more`.
    pub(super) fn join(
        &mut self,
        pattern: &Conjunction,
        more: &[(Filter, Vars)],
        steps: &mut Steps,
    ) -> Result<()> {
        let state = &steps.state;
        if state.is_seed || self.request.optimises && pattern.is_indifferent_to(&state.joined) {
            return self.conjunction(pattern, more, steps);
        }
        let plan = |this: &mut Self, inner: &mut Steps| this.conjunction(pattern, &[], inner);
        self.by_itself(&pattern.usage, None, JoinKind::Inner, plan, steps)?;
        more.iter().try_for_each(|(filter, _)| self.filter(filter, steps))
    }

    pub(super) fn extension(&mut self, extension: &Extension, steps: &mut Steps) -> Result<()> {
        match extension {
            Extension::Filter(filter) => self.filter(filter, steps)?,
            Extension::Bind(var, calculation) => {
                let operator =
                    executor::bind(self.calculation(calculation, steps)?, self.layout.column(*var));
                steps.state.bind_possibly([*var]);
                steps.push(
                    operator,
                    self.label(|| format!("bind{}", self.list([var]))),
                    Vec::new(),
                );
            }
            Extension::Optional(right, filters) => {
                let (mut inner, tag) = self.tagged_branch(steps);
                self.join(right, filters, &mut inner)?;
                steps.state.rows = steps.state.rows.max(inner.state.rows);
                steps.state.bind_possibly(right.usage.possible.iter().copied());
                let inner = self.pipeline(inner);
                steps.push(
                    Arc::new(Optional { inner: inner.clone(), tag }),
                    "optional".to_owned(),
                    vec![inner],
                );
            }
            Extension::Minus(right, graph) => self.minus(right, *graph, steps)?,
            Extension::Lateral(right) => {
                let Known { outer, joined, spare, .. } = steps.state.clone();
                self.substitute_into(right, steps);
                self.conjunction(right, &[], steps)?;
                steps.state = Known { outer, joined, spare, ..std::mem::take(&mut steps.state) };
                steps.state.bind_possibly(right.usage.possible.iter().copied());
            }
        }
        Ok(())
    }

    fn minus(&mut self, right: &Conjunction, graph: Option<Var>, steps: &mut Steps) -> Result<()> {
        let mut shared = &right.usage.possible & &steps.state.possible;
        shared.retain(|var| Some(*var) != graph);
        if shared.is_empty() {
            return Ok(());
        }
        let always_shares = shared
            .iter()
            .any(|var| right.usage.certain.contains(var) && steps.state.certain.contains(var));
        if !(always_shares
            && self.request.optimises
            && right.is_indifferent_to(&steps.state.joined))
        {
            let plan = |this: &mut Self, inner: &mut Steps| this.conjunction(right, &[], inner);
            return self.by_itself(
                &right.usage,
                None,
                JoinKind::Minus(Vec::from_iter(shared)),
                plan,
                steps,
            );
        }
        self.test_for_match(right, false, Verdict::Keep(false), steps)
    }
}
