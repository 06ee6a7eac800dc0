//! Grouping, sorting, `DISTINCT` and slices: their translation, and their operators.

use super::emit::{Emitter, Steps};
use super::logical::{
    Aggregate, AggregateKind, Conjunction, Estimate, Modifier, Operand, OperandKind, Term, Usage,
};
use super::translate::Translator;
use super::variables::{Var, Vars};
use crate::executor::{Aggregation, Distinct, Grouping, Operator, Slice, Sort, SortKey};
use crate::syntax::algebra::{children, in_scope};
use sail_api::{Error, ErrorKind, Result};
use sail_engine::operators::Operand as Slot;
use sail_values::Fold;
use spargebra::algebra::{
    AggregateExpression, AggregateFunction, Expression, GraphPattern, OrderExpression,
};
use std::sync::Arc;

impl Translator<'_> {
    /// A pattern that is one of the modifiers. Within `GRAPH ?g` it runs once for each graph.
    pub(super) fn subquery(&mut self, pattern: &GraphPattern) -> Result<Conjunction> {
        let was_bound = std::mem::replace(&mut self.is_graph_bound, true);
        let mut inner = self.pattern(children(pattern)[0])?;
        let modifier = self.modifier(pattern, &mut inner)?;
        self.is_graph_bound = was_bound;
        let needs = self.graph.and_then(Term::var).filter(|_| !was_bound);
        let conjunction = match modifier {
            // Fewer rows are left to sort, and a limit reaches the sort.
            Modifier::Distinct(vars)
                if let Some((Modifier::Sort(keys, _), unsorted)) = inner.as_subquery()
                    && keys.iter().all(|(var, _)| vars.contains(var)) =>
            {
                let sort = Modifier::Sort(keys.clone(), 0..usize::MAX);
                let mut unsorted = std::mem::take(unsorted);
                unsorted.usage.possible = inner.usage.possible;
                modified(sort, modified(Modifier::Distinct(vars), unsorted, None), needs)
            }
            modifier => modified(modifier, inner, needs),
        };
        self.binding_graph(conjunction)
    }

    /// What the modifier needs computed is added to `inner`.
    fn modifier(&mut self, pattern: &GraphPattern, inner: &mut Conjunction) -> Result<Modifier> {
        Ok(match pattern {
            GraphPattern::Group { inner: source, variables, aggregates } => {
                let keys = variables.iter().map(|name| self.variables.used(name)).collect();
                let aggregates = aggregates.iter().map(|(name, aggregate)| {
                    let result = self.variables.used(name);
                    self.aggregate(result, aggregate, source, inner)
                });
                Modifier::Group(keys, aggregates.collect::<Result<_>>()?)
            }
            GraphPattern::OrderBy { expression, .. } => {
                let keys = expression.iter().map(|order| {
                    let (OrderExpression::Asc(key) | OrderExpression::Desc(key)) = order;
                    Ok((self.as_variable(key, inner)?, matches!(order, OrderExpression::Desc(_))))
                });
                Modifier::Sort(keys.collect::<Result<_>>()?, 0..usize::MAX)
            }
            GraphPattern::Slice { start, length, .. } => {
                let limit = length.unwrap_or(usize::MAX);
                if let Some((Modifier::Sort(_, wanted), _)) = inner.as_subquery() {
                    *wanted = *start..start.saturating_add(limit);
                }
                Modifier::Slice { offset: *start, limit }
            }
            other => Modifier::Distinct(self.visible(other)),
        })
    }

    fn visible(&mut self, pattern: &GraphPattern) -> Vec<Var> {
        in_scope(pattern).iter().map(|name| self.variables.used(name)).collect()
    }

    /// A variable that has the value of an expression in the solutions of `inner`.
    fn as_variable(&mut self, expression: &Expression, inner: &mut Conjunction) -> Result<Var> {
        if let Expression::Variable(name) = expression {
            let var = self.variables.used(name);
            inner.usage.mentioned.insert(var);
            return Ok(var);
        }
        let (var, _) = self.variables.hidden();
        *inner = self.extend(std::mem::take(inner), var, expression)?;
        Ok(var)
    }

    fn aggregate(
        &mut self,
        result: Var,
        aggregate: &AggregateExpression,
        source: &GraphPattern,
        inner: &mut Conjunction,
    ) -> Result<Aggregate> {
        use AggregateFunction as F;
        let (name, argument, is_distinct) = match aggregate {
            AggregateExpression::CountSolutions { distinct } => {
                let distinct = distinct.then(|| self.visible(source));
                return Ok(Aggregate { result, kind: AggregateKind::Count(None), distinct });
            }
            AggregateExpression::FunctionCall { name, expr, distinct } => (name, expr, *distinct),
        };
        let fold = match name {
            F::Count | F::Sample => None,
            F::Sum => Some(Fold::Sum),
            F::Avg => Some(Fold::Avg),
            F::Min => Some(Fold::Min),
            F::Max => Some(Fold::Max),
            F::GroupConcat { separator } => Some(Fold::GroupConcat {
                separator: separator.clone().unwrap_or_else(|| " ".to_owned()),
            }),
            F::Custom(name) => Some(self.request.environment.aggregate(name).ok_or_else(|| {
                Error::new(ErrorKind::Unsupported, format!("there is no aggregate {name}"))
            })?),
        };
        // A fold takes its argument's values as they are computed, so those need no cells.
        if !is_distinct && let Some(fold) = fold {
            let calculation = self.calculation(argument)?;
            inner.depend_on(&calculation.mentioned, calculation.depth);
            return Ok(Aggregate {
                result,
                kind: AggregateKind::Fold(fold, calculation),
                distinct: None,
            });
        }
        let var = self.as_variable(argument, inner)?;
        let kind = match fold {
            Some(fold) => AggregateKind::Fold(fold, self.copy_of(var)),
            None if *name == F::Count => AggregateKind::Count(Some(var)),
            None => {
                // A sample is a copy of a cell, so both variables must have one coding.
                self.variables.require_ids(var);
                self.variables.require_ids(result);
                AggregateKind::Sample(var)
            }
        };
        Ok(Aggregate { result, kind, distinct: is_distinct.then(|| vec![var]) })
    }
}

fn modified(modifier: Modifier, inner: Conjunction, needs: Option<Var>) -> Conjunction {
    let mut usage = Usage { depth: inner.usage.depth + 1, ..inner.usage.clone() };
    if let Modifier::Group(keys, aggregates) = &modifier {
        usage.mentioned.extend(keys);
        usage.possible =
            keys.iter().copied().chain(aggregates.iter().map(|one| one.result)).collect();
    }
    usage.possible.retain(|var| Some(*var) != needs);
    usage.certain = &usage.certain & &usage.possible;
    let estimate =
        Estimate::of_subquery(&modifier, &inner, &Vec::from_iter(usage.possible.clone()));
    Operand { kind: OperandKind::Subquery(modifier, Box::new(inner)), usage, estimate, needs }
        .into()
}

impl Emitter<'_> {
    /// Adds a modifier to steps that have only their seed so far.
    pub(super) fn modifier(
        &mut self,
        modifier: &Modifier,
        inner: &Conjunction,
        operand: &Operand,
        steps: &mut Steps,
    ) -> Result<()> {
        let mut input = steps.branch();
        input.state.is_existential = false;
        input.state.wants_few = match modifier {
            Modifier::Slice { limit, .. } => *limit < usize::MAX || steps.state.wants_few,
            Modifier::Distinct(_) => steps.state.wants_few,
            Modifier::Group(..) | Modifier::Sort(..) => false,
        };
        self.conjunction(inner, &[], &mut input)?;
        let possible = std::mem::take(&mut input.state.possible);
        let pipeline = self.pipeline(input);
        let parts = vec![pipeline.clone()];
        let (operator, label): (Arc<dyn Operator>, _) = match modifier {
            Modifier::Group(keys, aggregates) => {
                let aggregations = aggregates.iter().map(|one| self.aggregation(one, &possible));
                let grouping = Grouping {
                    inner: pipeline,
                    keys: keys.iter().map(|var| self.layout.slot(*var)).collect(),
                    aggregations: aggregations.collect::<Result<_>>()?,
                };
                (Arc::new(grouping), self.label(|| format!("group{}", self.list(keys))))
            }
            Modifier::Sort(keys, wanted) => {
                let key = |(var, is_descending): &(Var, bool)| SortKey {
                    column: self.layout.column(*var),
                    is_descending: *is_descending,
                };
                let sort = Sort {
                    inner: pipeline,
                    keys: keys.iter().map(key).collect(),
                    wanted: wanted.clone(),
                };
                let label = match wanted.end {
                    usize::MAX => "sort".to_owned(),
                    end => format!("sort, keeping the first {end}"),
                };
                (Arc::new(sort), label)
            }
            Modifier::Distinct(vars) => (
                Arc::new(Distinct { inner: pipeline, key: self.slots(vars) }),
                "distinct".to_owned(),
            ),
            Modifier::Slice { offset, limit } => (
                Arc::new(Slice { inner: pipeline, offset: *offset, limit: *limit }),
                "slice".to_owned(),
            ),
        };
        steps.state.rows = operand.estimate.rows;
        steps.state.bind(&operand.usage);
        steps.push(operator, label, parts);
        Ok(())
    }

    /// `possible` has the variables that its input may bind.
    fn aggregation(&self, aggregate: &Aggregate, possible: &Vars) -> Result<Aggregation> {
        let (fold, required) = match &aggregate.kind {
            AggregateKind::Count(var) => (None, *var),
            AggregateKind::Sample(var) => (None, Some(*var)),
            AggregateKind::Fold(fold, argument) => (
                Some(sail_values::Aggregate::new(fold.clone(), self.compile(argument, possible)?)),
                None,
            ),
        };
        Ok(Aggregation {
            fold,
            required: required.map(|var| Slot::Slot(self.layout.slot(var))),
            distinct: aggregate.distinct.as_ref().map(|vars| self.slots(vars)),
            is_sample: matches!(aggregate.kind, AggregateKind::Sample(_)),
            result: self.layout.column(aggregate.result),
        })
    }
}
