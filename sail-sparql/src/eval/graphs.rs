//! Makes each leaf of a pattern name its own graph.
//!
//! spareval would do that too, by treating the graph as one more variable of each triple pattern.
//! But the standard evaluates the inside of `GRAPH` once for each graph, which differs for
//! subqueries, `MINUS`, `VALUES` and whatever mentions the graph's variable.

use crate::syntax::algebra::{
    Hidden, children, children_mut, exists_patterns_mut, extend, in_scope, is_nullable, join,
    lateral, mentioned, union, wrap,
};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern};

pub(super) fn push_down(pattern: &mut GraphPattern, hidden: &mut Hidden) {
    rewrite(pattern, None, hidden);
}

fn in_graph(inner: GraphPattern, graph: Option<&NamedNodePattern>) -> GraphPattern {
    match graph {
        Some(name) => GraphPattern::Graph { name: name.clone(), inner: inner.into() },
        None => inner,
    }
}

/// Whether every solution matches a triple, and nothing but matching is done.
fn only_matches(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Bgp { .. } | GraphPattern::Path { .. } => true,
        GraphPattern::Join { .. } | GraphPattern::Union { .. } => {
            children(pattern).into_iter().all(only_matches)
        }
        _ => false,
    }
}

/// Whether the graph can be one more variable, given that the pattern does not mention it. The
/// leftmost leaf binds it, and then it is as if it had been bound from the start.
fn starts_by_matching(pattern: &GraphPattern) -> bool {
    match pattern {
        GraphPattern::Filter { inner, .. } | GraphPattern::Extend { inner, .. } => {
            starts_by_matching(inner)
        }
        GraphPattern::LeftJoin { left, right, .. } | GraphPattern::Join { left, right } => {
            starts_by_matching(left) && starts_by_matching(right)
        }
        _ => only_matches(pattern),
    }
}

fn rewrite(pattern: &mut GraphPattern, graph: Option<&NamedNodePattern>, hidden: &mut Hidden) {
    match pattern {
        GraphPattern::Bgp { patterns } if patterns.len() > 1 => {
            let singles = patterns.drain(..).map(|one| GraphPattern::Bgp { patterns: vec![one] });
            *pattern = singles.map(|one| in_graph(one, graph)).reduce(join).unwrap_or_default();
        }
        GraphPattern::Bgp { .. } => wrap(pattern, |leaf| in_graph(leaf, graph)),
        GraphPattern::Path { .. } => wrap(pattern, |path| with_empty_path(path, graph)),
        GraphPattern::Graph { name, inner } => {
            *pattern = enter(name.clone(), std::mem::take(inner), hidden);
        }
        _ => {
            // Outer bindings reach the right side of `MINUS`, and must not count as shared there.
            if let GraphPattern::Minus { right, .. } = pattern {
                let (variables, aggregates) = (in_scope(right), Vec::new());
                if variables.is_empty() {
                    *pattern = std::mem::take(children_mut(pattern).remove(0));
                    return rewrite(pattern, graph, hidden);
                }
                wrap(right, |r| GraphPattern::Group { inner: r.into(), variables, aggregates });
            } else if let (
                GraphPattern::Project { variables, .. },
                Some(NamedNodePattern::Variable(name)),
            ) = (&mut *pattern, graph)
            {
                variables.push(name.clone());
            }
            exists_patterns_mut(pattern).into_iter().for_each(|part| rewrite(part, graph, hidden));
            children_mut(pattern).into_iter().for_each(|part| rewrite(part, graph, hidden));
        }
    }
}

fn enter(name: NamedNodePattern, mut inner: GraphPattern, hidden: &mut Hidden) -> GraphPattern {
    let exists = |name: &NamedNodePattern| in_graph(GraphPattern::default(), Some(name));
    if let NamedNodePattern::Variable(variable) = &name
        && !only_matches(&inner)
        && mentioned(&inner).contains(variable)
    {
        let active = hidden.variable();
        let named = extend(exists(&active.clone().into()), variable.clone(), active.clone().into());
        return join(enter(active.into(), inner, hidden), named);
    }
    let is_simple = starts_by_matching(&inner);
    rewrite(&mut inner, Some(&name), hidden);
    if is_simple { inner } else { lateral(exists(&name), inner) }
}

/// A path of length zero joins a constant to itself, whether or not the graph has that term.
fn with_empty_path(path: GraphPattern, graph: Option<&NamedNodePattern>) -> GraphPattern {
    let ground = |term: &TermPattern| match term {
        TermPattern::NamedNode(iri) => Some((GroundTerm::from(iri.clone()), iri.clone().into())),
        TermPattern::Literal(text) => Some((text.clone().into(), Expression::from(text.clone()))),
        _ => None,
    };
    let GraphPattern::Path { subject, path: steps, object } = &path else { return path };
    let stays = in_graph(GraphPattern::default(), graph);
    let (variable, (term, constant)) = match (subject, object, ground(subject).or(ground(object))) {
        _ if !is_nullable(steps) => return in_graph(path, graph),
        (_, _, Some(_)) if subject == object => return stays,
        (TermPattern::Variable(variable), _, Some(end))
        | (_, TermPattern::Variable(variable), Some(end)) => (variable.clone(), end),
        _ => return in_graph(path, graph),
    };
    let same = Expression::SameTerm(Box::new(variable.clone().into()), Box::new(constant));
    let expr = Expression::Not(same.into());
    let itself =
        GraphPattern::Values { variables: vec![variable], bindings: vec![vec![Some(term)]] };
    union(join(itself, stays), GraphPattern::Filter { expr, inner: in_graph(path, graph).into() })
}
