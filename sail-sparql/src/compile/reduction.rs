//! Aggregates, `LIMIT` and a `DISTINCT` that matters need all of their input at once.
//!
//! Rules gather that input with its duplicates, and spareval runs the operators on it.

use super::Compiler;
use super::branch::Branch;
use super::count::Counts;
use super::need::Need;
use super::pattern::Scope;
use crate::eval::{Calculation, sort_key};
use crate::syntax::algebra::{children, children_mut, expressions, in_scope, project, wrap};
use crate::syntax::standardise::needs_context;
use hashbrown::HashMap;
use oxrdf::{Literal, Term, Variable};
use sail_api::{Dictionary, Result, TermId};
use sail_engine::{Arg, Atom, Local, Reducer, Rows, Value};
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
        let counts = Counts::of(operators, &inputs, partition.len());
        let (depth, columns) =
            counts.as_ref().map_or((operators.len(), &inputs), |c| (c.depth, &c.variables));
        let build = |rows| graft(top.clone(), depth, project(rows, columns.clone()));
        let kept = |variable: &Variable| operators.iter().all(|node| keeps_apart(node, variable));
        let grouping = outputs.iter().enumerate().filter(|(_, variable)| kept(variable));
        let grouping = grouping.filter_map(|(to, v)| {
            Some((inputs.iter().position(|i| i == v)?, partition.len() + to))
        });
        let base_iri = self.base_iri.clone();
        let reducer = Operators {
            calculation: Calculation::new(columns, build, outputs.into(), base_iri, self.functions),
            partition: partition.len(),
            inputs: inputs.len(),
            outputs: outputs.len(),
            sorts: operators.iter().any(|node| is_order_sensitive(node)),
            groups: (0..partition.len()).map(|column| (column, column)).chain(grouping).collect(),
            counts,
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
        if let (GraphPattern::Group { variables, .. }, true) = (&*node, order_matters) {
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

struct Operators {
    calculation: Calculation,
    /// How many of the first columns are the partition.
    partition: usize,
    /// How many of the first columns are variables. The next is unbound only in a marker.
    inputs: usize,
    outputs: usize,
    /// Whether the input must be put into an order that depends only on its text.
    sorts: bool,
    groups: Vec<(usize, usize)>,
    counts: Option<Counts>,
}

impl Reducer for Operators {
    fn reduce(&self, dictionary: &Arc<dyn Dictionary>, rows: &Rows) -> Result<Rows> {
        let mut partitions: HashMap<&[Value], Vec<&[Value]>> = HashMap::new();
        let mut rows = rows.iter().peekable();
        while let Some(key) = rows.peek().map(|row| &row[..self.partition]) {
            let run =
                std::iter::from_fn(|| rows.next_if(|row| row.iter().zip(key).all(|(a, b)| a == b)));
            let solutions =
                run.filter(|row| row[self.inputs].is_some()).map(|row| &row[..self.inputs]);
            partitions.entry(key).or_default().extend(solutions);
        }
        let mut reduced = Rows::new(self.partition + self.outputs + 1);
        for (key, mut solutions) in partitions {
            let counted = self
                .counts
                .as_ref()
                .map(|counts| counts.count(&solutions, &**dictionary))
                .transpose()?;
            if let Some(counted) = &counted {
                solutions = counted.iter().collect();
            }
            if self.sorts {
                sort_by_text(&mut solutions, &**dictionary)?;
            }
            let mut input = Rows::new(counted.as_ref().map_or(self.inputs, Rows::width));
            solutions.iter().for_each(|row| _ = input.push(row.iter().copied()));
            let output = self.calculation.run(dictionary, input)?;
            let mut seen = HashMap::new();
            for row in output.iter() {
                let number = match *seen.entry(row).and_modify(|n| *n += 1).or_insert(0_u64) {
                    0 => None,
                    n => Some(dictionary.intern(Term::from(Literal::from(n)).as_ref())?),
                };
                reduced.push(key.iter().chain(row).copied().chain([number]));
            }
        }
        Ok(reduced)
    }

    fn group_columns(&self) -> Vec<(usize, usize)> {
        self.groups.clone()
    }
}

fn sort_by_text(rows: &mut [&[Value]], dictionary: &dyn Dictionary) -> Result<()> {
    let mut ids: Vec<TermId> = rows.iter().copied().flatten().flatten().copied().collect();
    ids.sort_unstable();
    ids.dedup();
    let keys = dictionary.resolve_all(&ids)?.into_iter().map(|t| (sort_key(&t), t.to_string()));
    let mut sorted: Vec<_> = keys.zip(ids).collect();
    sorted.sort_unstable();
    let ranks: HashMap<TermId, usize> = sorted.iter().map(|(_, id)| *id).zip(0..).collect();
    let rank = |value: &Value| value.map(|id| ranks[&id]);
    rows.sort_unstable_by(|a, b| a.iter().map(rank).cmp(b.iter().map(rank)));
    Ok(())
}
