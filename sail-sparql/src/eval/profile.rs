//! A query's plan, with estimated and actual rows.

use super::{Dataset, finish, joins};
use crate::syntax::algebra::{certain, children, lateral};
use crate::{Names, Repository};
use oxrdf::Variable;
use sail_api::Result;
use serde_json::{Value, json};
use spareval::QueryResults;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::TermPattern;
use std::fmt;

/// How a query is run. As text it is a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Plan {
    /// The operations, each followed by those that it reads.
    pub operations: Vec<Operation>,
}

/// One line of a [`Plan`].
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Operation {
    /// How many operations it is part of.
    pub depth: usize,
    /// What it does.
    pub label: String,
    /// How many solutions were expected. For a step of a join, that is with the steps before it.
    pub estimated: u64,
    /// How many there are.
    pub actual: u64,
}

impl Plan {
    /// The operations as a JSON list.
    pub fn to_json(&self) -> String {
        let each = self.operations.iter().map(|o| json!({ "depth": o.depth, "label": o.label, "estimated": o.estimated, "actual": o.actual }));
        json!({ "operations": Value::from_iter(each) }).to_string()
    }
}

impl fmt::Display for Plan {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "{:>10} {:>10}  operation", "estimated", "actual")?;
        self.operations.iter().try_for_each(|o| {
            writeln!(f, "{:>10} {:>10}  {}{}", o.estimated, o.actual, "  ".repeat(o.depth), o.label)
        })
    }
}

/// Counts the solutions of each part of a pattern whose joins are ordered, by running that part.
pub(crate) struct Profiler<'a> {
    pub(crate) dataset: &'a Dataset,
    pub(crate) repository: &'a Repository,
    pub(crate) bound: &'a [Variable],
    pub(crate) names: Names,
    pub(crate) plan: Plan,
}

impl Profiler<'_> {
    fn count(&self, mut pattern: GraphPattern) -> Result<u64> {
        finish(&mut pattern, self.bound, Vec::new());
        let evaluator = self.dataset.evaluator(&mut pattern, self.repository);
        let query = Query::Select { dataset: None, pattern, base_iri: None };
        let QueryResults::Solutions(solutions) =
            self.dataset.run(|| evaluator.prepare(&query).execute(self.dataset.clone()))?
        else {
            return Ok(0);
        };
        self.dataset.stream(solutions).try_fold(0, |count, solution| solution.map(|_| count + 1))
    }

    fn label(&self, pattern: &GraphPattern) -> String {
        use GraphPattern as P;
        let term = |term: &TermPattern| match term {
            TermPattern::NamedNode(iri) => self.names.term(iri.into()),
            TermPattern::Literal(literal) => self.names.term(literal.into()),
            other => other.to_string(),
        };
        let list = |variables: &[Variable]| {
            String::from_iter(variables.iter().map(|variable| format!(" {variable}")))
        };
        match pattern {
            P::Bgp { patterns } => patterns.first().map_or("one empty solution".into(), |t| {
                format!(
                    "match {} {} {}",
                    term(&t.subject),
                    term(&t.predicate.clone().into()),
                    term(&t.object)
                )
            }),
            P::Path { subject, path, object } => {
                format!("path {} {path} {}", term(subject), term(object))
            }
            P::Graph { name, inner } => {
                format!("{} in {}", self.label(inner), term(&name.clone().into()))
            }
            P::Join { .. } => "hash join".into(),
            P::Lateral { .. } => "join by look-ups".into(),
            P::LeftJoin { .. } => "optional".into(),
            P::Union { .. } => "union".into(),
            P::Minus { .. } => "minus".into(),
            P::Filter { expr, .. } => format!("filter {expr}"),
            P::Extend { variable, .. } => format!("bind {variable}"),
            P::Values { variables, .. } => format!("values{}", list(variables)),
            P::OrderBy { .. } => "sort".into(),
            P::Project { variables, .. } => format!("project{}", list(variables)),
            P::Distinct { .. } | P::Reduced { .. } => "distinct".into(),
            P::Slice { .. } => "slice".into(),
            P::Group { variables, .. } => format!("group{}", list(variables)),
            P::Service { name, .. } => format!("service {name}"),
        }
    }

    /// Adds the lines of a pattern that runs once for each solution of `before`, of which there are
    /// thought to be so many. Gives its own estimate.
    pub(crate) fn add(
        &mut self,
        pattern: &GraphPattern,
        before: Option<(&GraphPattern, f64)>,
        depth: usize,
    ) -> Result<f64> {
        use GraphPattern as P;
        let after = |pattern: &GraphPattern| {
            before.map_or(pattern.clone(), |(before, _)| lateral(before.clone(), pattern.clone()))
        };
        let (place, times) = (self.plan.operations.len(), before.map_or(1.0, |(_, rows)| rows));
        let (label, actual) = (Names::printable(&self.label(pattern)), self.count(after(pattern))?);
        self.plan.operations.push(Operation { depth, label, estimated: 0, actual });
        let rows = match pattern {
            P::Bgp { .. }
            | P::Path { .. }
            | P::Graph { .. }
            | P::Values { .. }
            | P::Service { .. } => {
                let known = before
                    .iter()
                    .flat_map(|(before, _)| certain(before))
                    .chain(self.bound.iter().cloned())
                    .collect();
                times * joins::rows(pattern, &known, self.dataset)?
            }
            P::Lateral { .. } => {
                let (mut steps, mut first) = (Vec::new(), pattern);
                while let P::Lateral { left, right } = first {
                    steps.push(right);
                    first = left;
                }
                let (mut rows, mut done) = (self.add(first, before, depth + 1)?, after(first));
                for step in steps.into_iter().rev() {
                    rows = self.add(step, Some((&done, rows)), depth + 1)?;
                    done = lateral(done, GraphPattern::clone(step));
                }
                rows
            }
            P::LeftJoin { left, right, .. } => {
                let rows = self.add(left, before, depth + 1)?;
                rows.max(self.add(right, Some((&after(left), rows)), depth + 1)?)
            }
            _ => {
                let parts = children(pattern)
                    .into_iter()
                    .map(|part| self.add(part, before, depth + 1))
                    .collect::<Result<Vec<_>>>()?;
                match pattern {
                    P::Minus { .. } => parts[0],
                    P::Join { .. } => parts[0].max(parts[1]),
                    P::Group { variables, .. } if variables.is_empty() => times,
                    P::Slice { length: Some(length), .. } => parts[0].min(*length as f64),
                    _ => parts.iter().sum(),
                }
            }
        };
        self.plan.operations[place].estimated = rows.round() as u64;
        Ok(rows)
    }
}
