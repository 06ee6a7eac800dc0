//! Aggregates, `LIMIT` and a `DISTINCT` that matters need all of their input at once.
//!
//! Rules gather that input with its duplicates, and the executor runs the operators on it.

use super::Compiler;
use super::branch::Branch;
use super::need::Need;
use super::pattern::Scope;
use super::reducer::Operators;
use crate::executor::{Batch, Execution};
use crate::planner::{self, Request};
use crate::syntax::algebra::{children, children_mut, expressions, in_scope, mentioned_in, wrap};
use crate::syntax::standardise::needs_context;
use oxrdf::Variable;
use sail_api::{Holder, Result};
use sail_engine::{Arg, Atom, Local};
use sail_values::Terms;
use spargebra::algebra::{AggregateExpression, AggregateFunction, GraphPattern, OrderExpression};
use std::sync::Arc;

/// The operand of a node that only transforms the solutions of one operand.
fn operand(pattern: &GraphPattern) -> Option<&GraphPattern> {
    let is_plain = !matches!(pattern, GraphPattern::Graph { .. })
        && !expressions(pattern).into_iter().any(needs_context);
    match children(pattern)[..] {
        [only] if is_plain => Some(only),
        _ => None,
    }
}

/// Whether a node treats solutions that differ in a variable apart, and passes the variable on.
fn keeps_apart(pattern: &GraphPattern, variable: &Variable) -> bool {
    match pattern {
        GraphPattern::Group { variables, .. } | GraphPattern::Project { variables, .. } => {
            variables.contains(variable)
        }
        other => !matches!(other, GraphPattern::Slice { .. }),
    }
}

/// Whether a node's result can depend on the order of its input.
fn is_order_sensitive(pattern: &GraphPattern) -> bool {
    use AggregateFunction::{Count, Max, Min};
    match pattern {
        GraphPattern::Group { aggregates, .. } => aggregates.iter().any(|(_, aggregate)| {
            matches!(aggregate, AggregateExpression::FunctionCall { name, .. }
                if !matches!(name, Count | Min | Max))
        }),
        other => matches!(other, GraphPattern::Slice { .. }),
    }
}

/// The columns by which the input of some operators must be sorted, so that their result does not
/// depend on its order.
fn sorted_by(operators: &[&GraphPattern], inputs: &[Variable]) -> Vec<usize> {
    use AggregateFunction::{Custom, GroupConcat, Sample};
    let is_row_by_row = |node: &&GraphPattern| {
        matches!(
            node,
            GraphPattern::Filter { .. }
                | GraphPattern::Extend { .. }
                | GraphPattern::Project { .. }
        )
    };
    let Some(place) = operators.iter().rposition(|node| !is_row_by_row(node)) else {
        return Vec::new();
    };
    let picks_rows = |(_, aggregate): &(_, AggregateExpression)| {
        matches!(
            aggregate,
            AggregateExpression::FunctionCall { name: Custom(_) | GroupConcat { .. } | Sample, .. }
        )
    };
    match operators[place] {
        // What is above sees the groups in an order of their own. A sum depends on the order of its
        // addends only, as floating-point numbers are rounded at each step.
        GraphPattern::Group { aggregates, .. } if !aggregates.iter().any(picks_rows) => {
            let arguments = operators[place..].iter().flat_map(|node| expressions(node));
            let arguments = arguments.filter(|_| is_order_sensitive(operators[place]));
            let added = Vec::from_iter(arguments.flat_map(mentioned_in));
            (0..inputs.len()).filter(|column| added.contains(&inputs[*column])).collect()
        }
        _ if operators.iter().any(|node| is_order_sensitive(node)) => (0..inputs.len()).collect(),
        _ => Vec::new(),
    }
}

impl Compiler<'_> {
    /// Takes the whole run of such operators that starts at `top`, so that an order set by one
    /// reaches the next.
    pub(super) fn reduction(&mut self, top: &GraphPattern, scope: &Scope) -> Result<Vec<Branch>> {
        let run: Vec<&GraphPattern> =
            std::iter::successors(Some(top), |node| operand(node)).collect();
        let mut inside = Scope { settled: true, ..scope.clone() };
        for node in &run {
            if let GraphPattern::Project { variables, .. } = node {
                inside = self.projected(&inside, variables)?;
            }
        }
        // The operators run once for each value of what is bound from outside.
        let partition = Vec::from_iter(inside.seed.variables());
        let mut outputs = in_scope(top);
        outputs.retain(|variable| !partition.contains(variable));
        let key = (top.clone(), scope.context.clone(), scope.local);
        let relation = match self.reductions.get(&key).filter(|_| partition.is_empty()) {
            Some(relation) => *relation,
            None => self.reduce(&run, &inside, &partition, &outputs)?,
        };
        self.reductions.extend(partition.is_empty().then_some((key, relation)));
        let columns = partition.iter().map(|v| (v, true)).chain(outputs.iter().map(|v| (v, false)));
        let result = self.read(relation, partition.len() + outputs.len() + 1, columns);
        self.join(&[result], std::slice::from_ref(&scope.seed))
    }

    /// The relation of the partition, the outputs, and a number that tells equal rows apart.
    fn reduce(
        &mut self,
        run: &[&GraphPattern],
        scope: &Scope,
        partition: &[Variable],
        outputs: &[Variable],
    ) -> Result<Local> {
        let top = run[0];
        let source = run[run.len() - 1];
        let mut inputs = partition.to_vec();
        inputs
            .extend(in_scope(source).into_iter().filter(|variable| !partition.contains(variable)));
        let need = Need { counted: true, ..Need::default() }.observing(&inputs);
        let branches = self.pattern(source, scope, &need)?;
        let (input, arity) = self.gather(branches, &inputs, true)?;
        // A row that is no solution stands for each partition, since an empty one has a count too.
        let mut marker = scope.seed.args(partition);
        marker.resize(arity, Arg::UNBOUND);
        self.rule(Atom::local(input, marker), scope.seed.body.clone())?;

        let operators = &run[..run.len() - 1];
        let kept = |variable: &Variable| operators.iter().all(|node| keeps_apart(node, variable));
        let grouping = outputs.iter().enumerate().filter(|(_, variable)| kept(variable));
        let grouping = grouping.filter_map(|(to, v)| {
            Some((inputs.iter().position(|i| i == v)?, partition.len() + to))
        });
        let execution = Execution::new(
            Terms::new(self.dictionary),
            Holder::current(self.dictionary),
            Arc::default(),
            Batch::new(0),
        );
        let request = Request {
            snapshot: None,
            dictionary: self.dictionary,
            execution: &execution,
            environment: self.functions.environment(self.base_iri.clone()),
            base_iri: None,
            web: None,
            bindings: &[],
            outputs,
            needs_ids: true,
            // That would only put operators out of their order, as there is nothing to join.
            optimises: false,
            names: None,
        };
        let reducer = Operators {
            planned: planner::plan(
                &graft(top.clone(), operators.len(), planner::input(&inputs)),
                &request,
            )?,
            options: Arc::clone(&execution.options),
            partition: partition.len(),
            inputs: inputs.len(),
            outputs: outputs.len(),
            sorted_by: sorted_by(operators, &inputs),
            groups: (0..partition.len()).map(|column| (column, column)).chain(grouping).collect(),
        };
        Ok(self.rules.reduction(input, partition.len() + outputs.len() + 1, Arc::new(reducer)))
    }
}

/// Puts `source` in the place of what is `depth` operators below `top`.
fn graft(mut top: GraphPattern, depth: usize, source: GraphPattern) -> GraphPattern {
    let mut node = &mut top;
    let mut order_matters = false;
    for _ in 0..depth {
        let is_sensitive = is_order_sensitive(node);
        // Groups come in the order of their ids, which differs from one process to the next.
        if let GraphPattern::Group { variables, .. } = &*node
            && order_matters
            && !variables.is_empty()
        {
            let expression =
                variables.iter().map(|v| OrderExpression::Asc(v.clone().into())).collect();
            wrap(node, |group| GraphPattern::OrderBy { inner: group.into(), expression });
            node = children_mut(node).remove(0);
        }
        order_matters |= is_sensitive;
        node = children_mut(node).remove(0);
    }
    *node = source;
    top
}
