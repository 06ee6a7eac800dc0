//! Answers a `SELECT` that only joins triple patterns, or counts their solutions, without spareval:
//! on ids and in batches, with text looked up only for the answer.

use super::Dataset;
use super::matcher::{Matcher, Slot};
use hashbrown::HashSet;
use oxrdf::{Literal, Term, TermRef, Variable};
use sail_api::{Dictionary, GraphId, Result, TermId};
use sail_engine::Rows;
use sparesults::QuerySolution;
use spargebra::algebra::{AggregateExpression, Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern};
use std::sync::Arc;

pub(crate) type Solutions = Box<dyn Iterator<Item = Result<QuerySolution>>>;

/// The columns and the solutions of a planned pattern, if it has such a form.
pub(crate) fn select(
    pattern: &GraphPattern,
    dataset: &Dataset,
) -> Result<Option<(Vec<Variable>, Solutions)>> {
    let (is_distinct, pattern) = match pattern {
        GraphPattern::Distinct { inner } => (true, &**inner),
        other => (false, other),
    };
    let GraphPattern::Project { inner, variables } = pattern else { return Ok(None) };
    let (counted, mut known) = (counted(inner, variables), Vec::new());
    let Some(matcher) = matcher(counted.unwrap_or(inner), dataset, &mut known)? else {
        return Ok(None);
    };
    let names: Arc<[Variable]> = variables.clone().into();
    if counted.is_some() {
        let solution = move || {
            Ok(QuerySolution::from((names, vec![Some(Literal::from(matcher.count_all()?).into())])))
        };
        return Ok(Some((variables.clone(), Box::new(std::iter::once_with(solution)))));
    }
    let Some(columns) = variables
        .iter()
        .map(|name| known.iter().position(|known| known == name))
        .collect::<Option<Vec<_>>>()
    else {
        return Ok(None);
    };
    let (dataset, mut seen) = (dataset.clone(), HashSet::new());
    let batches = matcher.map(move |rows| {
        let (rows, mut shown) = (rows?, Rows::new(columns.len()));
        for row in rows.iter().map(|row| columns.iter().filter_map(|column| row[*column])) {
            if !is_distinct || seen.insert(Box::<[TermId]>::from_iter(row.clone())) {
                shown.push(row);
            }
        }
        solutions(&shown, &names, dataset.dictionary())
    });
    let each = |batch: Result<Vec<_>>| {
        let (solutions, error) = batch
            .map_or_else(|error| (Vec::new(), Some(Err(error))), |solutions| (solutions, None));
        solutions.into_iter().map(Ok).chain(error)
    };
    let mut has_failed = false;
    Ok(Some((
        variables.clone(),
        Box::new(
            batches
                .take_while(move |batch| !std::mem::replace(&mut has_failed, batch.is_err()))
                .flat_map(each),
        ),
    )))
}

fn solutions(
    rows: &Rows<TermId>,
    names: &Arc<[Variable]>,
    dictionary: &dyn Dictionary,
) -> Result<Vec<QuerySolution>> {
    let mut terms = dictionary
        .resolve_all(&Vec::from_iter(rows.iter().flatten().copied()))?
        .into_iter()
        .map(Some);
    Ok(rows
        .iter()
        .map(|row| {
            (Arc::clone(names), Vec::<Option<Term>>::from_iter(terms.by_ref().take(row.len())))
                .into()
        })
        .collect())
}

/// The pattern whose solutions are counted, if that count is all that is selected.
fn counted<'p>(pattern: &'p GraphPattern, selected: &[Variable]) -> Option<&'p GraphPattern> {
    let GraphPattern::Extend { inner, variable, expression: Expression::Variable(copied) } =
        pattern
    else {
        return None;
    };
    let GraphPattern::Group { inner, variables, aggregates } = &**inner else { return None };
    let is_count = aggregates[..]
        == [(copied.clone(), AggregateExpression::CountSolutions { distinct: false })];
    (is_count && variables.is_empty() && selected == std::slice::from_ref(variable))
        .then_some(inner)
}

/// For a chain of triple patterns, each in one graph. `known` gets the variable of each column.
fn matcher(
    mut pattern: &GraphPattern,
    dataset: &Dataset,
    known: &mut Vec<Variable>,
) -> Result<Option<Matcher>> {
    let mut leaves = Vec::new();
    while let GraphPattern::Lateral { left, right } = pattern {
        leaves.push(&**right);
        pattern = left;
    }
    let mut steps = Vec::new();
    for leaf in leaves.into_iter().chain([pattern]).rev() {
        let (graph, leaf) = match leaf {
            GraphPattern::Graph { name: NamedNodePattern::NamedNode(name), inner } => {
                (dataset.lease(name.into())?.into(), &**inner)
            }
            other => (GraphId::Default, other),
        };
        let GraphPattern::Bgp { patterns } = leaf else { return Ok(None) };
        let [triple] = &patterns[..] else { return Ok(None) };
        let (predicate, before) = (triple.predicate.clone().into(), known.len());
        let (mut constants, mut slots) = ([None; 3], [Slot::Constant; 3]);
        for (place, term) in [&triple.subject, &predicate, &triple.object].into_iter().enumerate() {
            match term {
                TermPattern::NamedNode(iri) => constants[place] = Some(dataset.lease(iri.into())?),
                TermPattern::Literal(literal) => {
                    constants[place] = Some(dataset.lease(TermRef::from(literal))?);
                }
                TermPattern::Variable(name) => {
                    slots[place] = match known.iter().position(|known| known == name) {
                        Some(column) if column < before => Slot::Bound(column),
                        Some(column) => Slot::Repeated(column),
                        None => Slot::New(known.len()),
                    };
                    known.extend(matches!(slots[place], Slot::New(_)).then(|| name.clone()));
                }
                _ => return Ok(None),
            }
        }
        let Ok([(scan, _)]) = <[_; 1]>::try_from(dataset.scans(Some(graph), constants.into()))
        else {
            return Ok(None);
        };
        steps.push((scan, slots));
    }
    Ok(dataset.snapshot().map(|snapshot| Matcher::new(Arc::clone(snapshot), steps, known.len())))
}
