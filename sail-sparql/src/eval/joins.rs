//! Orders joins by the snapshot's estimates.
//!
//! spareval has no statistics, but it keeps the order of a chain of `Lateral` steps, and runs each
//! as an index look-up for every solution so far.

use super::Dataset;
use crate::syntax::algebra::{
    Variables, certain, children, children_mut, exists_patterns_mut, in_scope, join, lateral,
    mentioned_in,
};
use crate::syntax::standardise::needs_context;
use oxrdf::{TermRef, Variable};
use sail_api::{GraphId, Result};
use spargebra::algebra::GraphPattern;
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};

/// `bound` is the variables that have values when the pattern is run.
pub(super) fn order(pattern: &mut GraphPattern, bound: &Variables, data: &Dataset) -> Result<()> {
    match pattern {
        GraphPattern::Join { .. } => {
            *pattern = chain(std::mem::take(pattern), bound.clone(), data)?;
            return Ok(());
        }
        GraphPattern::LeftJoin { left, right, .. } | GraphPattern::Lateral { left, right } => {
            order(right, &(bound | &certain(left)), data)?;
            order(left, bound, data)?;
        }
        GraphPattern::Project { inner, variables } => {
            order(inner, &(bound & &variables.iter().cloned().collect()), data)?;
        }
        _ => children_mut(pattern).into_iter().try_for_each(|child| order(child, bound, data))?,
    }
    if !exists_patterns_mut(pattern).is_empty() {
        let below = children(pattern).into_iter().flat_map(certain);
        let bound = below.chain(bound.iter().cloned()).collect();
        exists_patterns_mut(pattern).into_iter().try_for_each(|part| order(part, &bound, data))?;
    }
    Ok(())
}

fn operands(pattern: GraphPattern) -> Vec<GraphPattern> {
    let (mut open, mut operands) = (vec![pattern], Vec::new());
    while let Some(next) = open.pop() {
        match next {
            GraphPattern::Join { left, right } => open.extend([*right, *left]),
            other => operands.push(other),
        }
    }
    operands
}

/// What cannot be a step is evaluated by itself. The steps follow, the most selective first.
fn chain(pattern: GraphPattern, mut bound: Variables, data: &Dataset) -> Result<GraphPattern> {
    let (steps, mut others): (Vec<_>, Vec<_>) = operands(pattern).into_iter().partition(is_step);
    // A service that a variable names can only be called once the rest has bound that.
    let is_late = |other: &mut GraphPattern| {
        matches!(other, GraphPattern::Service { name: NamedNodePattern::Variable(_), .. })
    };
    let late: Vec<GraphPattern> = others.extract_if(.., is_late).collect();
    others.iter_mut().try_for_each(|other| order(other, &bound, data))?;
    let mut chain = others.into_iter().reduce(join);
    bound.extend(chain.iter().flat_map(certain));
    let sized = steps.into_iter().map(|step| Ok((Size::of(&step, None, data)?, step)));
    let mut steps = sized.collect::<Result<Vec<_>>>()?;
    loop {
        let costs = steps.iter().map(|(size, _)| size.given(&bound)).enumerate();
        let Some((best, _)) = costs.min_by(|a, b| a.1.total_cmp(&b.1)) else {
            return Ok(late.into_iter().fold(chain.unwrap_or_default(), lateral));
        };
        let (_, mut step) = steps.remove(best);
        order(&mut step, &bound, data)?;
        bound.extend(certain(&step));
        chain = Some(match chain {
            // A look-up in a long list is a pass over it, so that is hashed instead.
            Some(chain) if is_long_list(&step) => join(chain, step),
            Some(chain) => lateral(chain, step),
            None => step,
        });
    }
}

/// About how many solutions a step has, when some variables are bound.
pub(super) fn rows(step: &GraphPattern, bound: &Variables, data: &Dataset) -> Result<f64> {
    Ok(Size::of(step, None, data)?.given(bound).min(1e18))
}

fn is_long_list(pattern: &GraphPattern) -> bool {
    matches!(pattern, GraphPattern::Values { bindings, .. } if bindings.len() > 16)
}

/// Whether running a pattern with some variables bound is the same as joining it to their values.
pub(super) fn is_step(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Bgp { .. } | GraphPattern::Path { .. } | GraphPattern::Values { .. } => true,
        GraphPattern::Graph { .. } | GraphPattern::Join { .. } | GraphPattern::Union { .. } => {
            children(pattern).into_iter().all(is_step)
        }
        GraphPattern::Filter { expr, inner } => {
            !needs_context(expr) && mentioned_in(expr).is_subset(&certain(inner)) && is_step(inner)
        }
        _ => false,
    }
}

/// About how many solutions a step has, as a function of what is bound.
enum Size {
    /// The rows that match its constants, and the variables at its subject and object.
    Matches {
        rows: f64,
        subject: Option<Variable>,
        object: Option<Variable>,
    },
    List {
        rows: f64,
        variables: Vec<Variable>,
    },
    Union(Vec<Size>),
    Join(Vec<Size>),
}

impl Size {
    fn of(step: &GraphPattern, graph: Option<&NamedNodePattern>, data: &Dataset) -> Result<Self> {
        let parts = |graph| -> Result<Vec<Self>> {
            children(step).into_iter().map(|part| Self::of(part, graph, data)).collect()
        };
        let matches = |rows, subject: &TermPattern, object: &TermPattern| Self::Matches {
            rows,
            subject: variable(subject).cloned(),
            object: variable(object).cloned(),
        };
        Ok(match step {
            GraphPattern::Bgp { patterns } => match patterns.first() {
                Some(one) => matches(estimate(one, graph, data)?, &one.subject, &one.object),
                None => Self::List { rows: 10.0, variables: Vec::new() },
            },
            GraphPattern::Path { subject, object, .. } => {
                let is_open = variable(subject).and(variable(object)).is_some();
                let by_ends = matches(if is_open { 1e9 } else { 1e3 }, subject, object);
                Self::Union(vec![by_ends, Self::List { rows: 10.0, variables: Vec::new() }])
            }
            GraphPattern::Values { bindings, .. } => {
                Self::List { rows: bindings.len() as f64, variables: in_scope(step) }
            }
            GraphPattern::Graph { name, .. } => Self::Join(parts(Some(name))?),
            GraphPattern::Union { .. } => Self::Union(parts(graph)?),
            _ => Self::Join(parts(graph)?),
        })
    }

    fn given(&self, bound: &Variables) -> f64 {
        let is_known = |end: &Option<Variable>| end.as_ref().is_none_or(|v| bound.contains(v));
        match self {
            Self::Matches { rows, subject, object } => {
                match (is_known(subject), is_known(object)) {
                    (true, true) => rows.min(0.5),
                    (true, false) if subject.is_some() => rows.min(2.0),
                    (false, true) if object.is_some() => rows.min(rows.powf(0.3) + 2.0),
                    _ => *rows,
                }
            }
            Self::List { rows, variables } if variables.is_empty() => *rows,
            Self::List { rows, variables } if variables.iter().all(|v| bound.contains(v)) => {
                rows.min(0.5)
            }
            Self::List { rows, .. } => *rows,
            Self::Union(parts) => parts.iter().map(|part| part.given(bound)).sum(),
            Self::Join(parts) => {
                parts.iter().map(|part| part.given(bound)).fold(f64::MAX, f64::min)
            }
        }
    }
}

/// The variable that a term pattern is, or in a triple term the first that it has.
fn variable(term: &TermPattern) -> Option<&Variable> {
    match term {
        TermPattern::Variable(variable) => Some(variable),
        TermPattern::Triple(triple) => variable(&triple.subject).or(variable(&triple.object)),
        _ => None,
    }
}

fn estimate(
    triple: &TriplePattern,
    graph: Option<&NamedNodePattern>,
    data: &Dataset,
) -> Result<f64> {
    let id = |term: Option<TermRef<'_>>| term.map(|term| data.lease(term)).transpose();
    let iri = |pattern: &NamedNodePattern| match pattern {
        NamedNodePattern::NamedNode(iri) => id(Some(iri.into())),
        NamedNodePattern::Variable(_) => Ok(None),
    };
    let term = |pattern: &TermPattern| match pattern {
        TermPattern::NamedNode(iri) => id(Some(iri.into())),
        TermPattern::Literal(literal) => id(Some(literal.into())),
        _ => Ok(None),
    };
    let graph = graph.map_or(Ok(Some(GraphId::Default)), |name| Ok(iri(name)?.map(Into::into)))?;
    let pattern = [term(&triple.subject)?, iri(&triple.predicate)?, term(&triple.object)?];
    Ok(data.estimate(graph, pattern.into())? as f64)
}
