//! `COUNT` needs no text, so it is done on ids.

use hashbrown::{HashMap, HashSet};
use oxrdf::{Literal, Term, Variable};
use sail_api::{Dictionary, Result};
use sail_engine::{Rows, Value};
use spargebra::algebra::{AggregateExpression, AggregateFunction, Expression, GraphPattern};

/// A grouping whose aggregates all count solutions or the values of a variable.
pub(super) struct Counts {
    /// How many operators are above it.
    pub(super) depth: usize,
    /// The columns of its result: the keys, then the counts.
    pub(super) variables: Vec<Variable>,
    keys: Vec<usize>,
    /// For each count, the column if it has one, and whether it counts distinct values.
    counts: Vec<(Option<usize>, bool)>,
}

impl Counts {
    /// The lowest of a run of operators, if it is such a grouping.
    pub(super) fn of(
        operators: &[&GraphPattern],
        inputs: &[Variable],
        partition: usize,
    ) -> Option<Self> {
        let (GraphPattern::Group { variables, aggregates, .. }, 0) = (operators.last()?, partition)
        else {
            return None;
        };
        let column = |variable: &Variable| inputs.iter().position(|input| input == variable);
        let counts = aggregates.iter().map(|(_, aggregate)| match aggregate {
            AggregateExpression::CountSolutions { distinct: false } => Some((None, false)),
            AggregateExpression::FunctionCall {
                name: AggregateFunction::Count,
                expr: Expression::Variable(counted),
                distinct,
            } => Some((Some(column(counted)?), *distinct)),
            _ => None,
        });
        Some(Self {
            depth: operators.len() - 1,
            variables: variables
                .iter()
                .chain(aggregates.iter().map(|(name, _)| name))
                .cloned()
                .collect(),
            keys: variables.iter().map(column).collect::<Option<_>>()?,
            counts: counts.collect::<Option<_>>()?,
        })
    }

    pub(super) fn count(
        &self,
        solutions: &[&[Value]],
        dictionary: &dyn Dictionary,
    ) -> Result<Rows> {
        let zeros = || vec![0_u64; self.counts.len()];
        let mut groups: HashMap<Vec<Value>, (usize, Vec<u64>)> = HashMap::new();
        groups.extend(self.keys.is_empty().then(|| (Vec::new(), (0, zeros()))));
        let mut seen = HashSet::new();
        for run in
            solutions.chunk_by(|a, b| self.keys.iter().all(|column| a[*column] == b[*column]))
        {
            let key = self.keys.iter().map(|column| run[0][*column]).collect();
            let next = groups.len();
            let (group, totals) = groups.entry(key).or_insert_with(|| (next, zeros()));
            for (place, (column, distinct)) in self.counts.iter().enumerate() {
                let mut counts = |value: Value| {
                    value.is_some() && (!distinct || seen.insert((*group, place, value)))
                };
                totals[place] += column.map_or(run.len(), |column| {
                    run.iter().filter(|row| counts(row[column])).count()
                }) as u64;
            }
        }
        let mut rows = Rows::new(self.variables.len());
        for (key, (_, totals)) in groups {
            let totals = totals.into_iter().map(|total| {
                dictionary.intern(Term::from(Literal::from(total)).as_ref()).map(Some)
            });
            rows.push(key.into_iter().chain(totals.collect::<Result<Vec<_>>>()?));
        }
        Ok(rows)
    }
}
