//! Walking and building SPARQL algebra.

use oxrdf::{NamedNode, Variable};
use spargebra::Query;
use spargebra::algebra::{
    AggregateExpression, Expression, Function, GraphPattern, OrderExpression,
    PropertyPathExpression, QueryDataset,
};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::collections::BTreeSet;

pub(crate) type Variables = BTreeSet<Variable>;

/// Defines a function that lists the parts of a node, by shared and by unique reference.
macro_rules! parts {
    ($shared:ident, $unique:ident, |$node:ident: $from:ty| -> $to:ty, $body:expr) => {
        pub(crate) fn $shared($node: &$from) -> Vec<&$to> {
            $body
        }

        pub(crate) fn $unique($node: &mut $from) -> Vec<&mut $to> {
            $body
        }
    };
}

// What a `SERVICE` holds is for the other endpoint, so it counts as a leaf.
parts!(children, children_mut, |pattern: GraphPattern| -> GraphPattern, {
    use GraphPattern as P;
    match pattern {
        P::Bgp { .. } | P::Path { .. } | P::Values { .. } | P::Service { .. } => vec![],
        P::Join { left, right }
        | P::LeftJoin { left, right, .. }
        | P::Lateral { left, right }
        | P::Union { left, right }
        | P::Minus { left, right } => vec![left, right],
        P::Filter { inner, .. }
        | P::Graph { inner, .. }
        | P::Extend { inner, .. }
        | P::OrderBy { inner, .. }
        | P::Project { inner, .. }
        | P::Distinct { inner }
        | P::Reduced { inner }
        | P::Slice { inner, .. }
        | P::Group { inner, .. } => vec![inner],
    }
});

parts!(expressions, expressions_mut, |pattern: GraphPattern| -> Expression, {
    let mut found = Vec::new();
    match pattern {
        GraphPattern::LeftJoin { expression: Some(expression), .. }
        | GraphPattern::Filter { expr: expression, .. }
        | GraphPattern::Extend { expression, .. } => found.push(expression),
        GraphPattern::OrderBy { expression: keys, .. } => {
            for OrderExpression::Asc(key) | OrderExpression::Desc(key) in keys {
                found.push(key);
            }
        }
        GraphPattern::Group { aggregates, .. } => {
            for (_, aggregate) in aggregates {
                if let AggregateExpression::FunctionCall { expr, .. } = aggregate {
                    found.push(expr);
                }
            }
        }
        _ => {}
    }
    found
});

parts!(operands, operands_mut, |expression: Expression| -> Expression, {
    use Expression as E;
    match expression {
        E::NamedNode(_) | E::Literal(_) | E::Variable(_) | E::Bound(_) | E::Exists(_) => vec![],
        E::UnaryPlus(a) | E::UnaryMinus(a) | E::Not(a) => vec![a],
        E::Or(a, b)
        | E::And(a, b)
        | E::Equal(a, b)
        | E::SameTerm(a, b)
        | E::Greater(a, b)
        | E::GreaterOrEqual(a, b)
        | E::Less(a, b)
        | E::LessOrEqual(a, b)
        | E::Add(a, b)
        | E::Subtract(a, b)
        | E::Multiply(a, b)
        | E::Divide(a, b) => vec![a, b],
        E::If(a, b, c) => vec![a, b, c],
        E::Coalesce(list) | E::FunctionCall(_, list) => Vec::from_iter(list),
        E::In(a, list) => {
            let mut all: Vec<_> = Vec::from_iter(list);
            all.insert(0, a);
            all
        }
    }
});

/// An expression and all that it is made of, but not the patterns of `EXISTS`.
pub(crate) fn subexpressions(expression: &Expression) -> impl Iterator<Item = &Expression> {
    let mut open = vec![expression];
    std::iter::from_fn(move || open.pop().inspect(|next| open.extend(operands(next))))
}

/// A pattern and all that it is made of, the patterns of `EXISTS` included.
pub(crate) fn subpatterns(pattern: &GraphPattern) -> impl Iterator<Item = &GraphPattern> {
    let mut open = vec![pattern];
    std::iter::from_fn(move || {
        let next = open.pop()?;
        open.extend(children(next));
        for expression in expressions(next).into_iter().flat_map(subexpressions) {
            if let Expression::Exists(pattern) = expression {
                open.push(pattern);
            }
        }
        Some(next)
    })
}

/// The patterns of the `EXISTS` in a node's own expressions.
pub(crate) fn exists_patterns_mut(pattern: &mut GraphPattern) -> Vec<&mut GraphPattern> {
    let mut open = expressions_mut(pattern);
    let mut found = Vec::new();
    while let Some(expression) = open.pop() {
        match expression {
            Expression::Exists(pattern) => found.push(&mut **pattern),
            other => open.extend(operands_mut(other)),
        }
    }
    found
}

/// The variables that a pattern may bind, in the order in which they first occur.
pub(crate) fn in_scope(pattern: &GraphPattern) -> Vec<Variable> {
    let mut seen = BTreeSet::new();
    let mut ordered = Vec::new();
    pattern.on_in_scope_variable(|variable| {
        ordered.extend(seen.insert(variable).then(|| variable.clone()));
    });
    ordered
}

/// Variables that every solution of a pattern binds.
pub(crate) fn certain(pattern: &GraphPattern) -> Variables {
    use GraphPattern as P;
    match pattern {
        P::Bgp { .. } | P::Path { .. } => in_scope(pattern).into_iter().collect(),
        P::Join { left, right } | P::Lateral { left, right } => &certain(left) | &certain(right),
        P::Union { left, right } => &certain(left) & &certain(right),
        P::LeftJoin { left, .. } | P::Minus { left, .. } => certain(left),
        P::Graph { name: NamedNodePattern::Variable(name), inner } => {
            certain(inner).into_iter().chain([name.clone()]).collect()
        }
        P::Values { variables, bindings } => {
            let full = |(column, _): &(usize, _)| bindings.iter().all(|row| row[*column].is_some());
            variables.iter().cloned().enumerate().filter(full).map(|(_, name)| name).collect()
        }
        P::Project { inner, variables } | P::Group { inner, variables, .. } => {
            certain(inner).into_iter().filter(|name| variables.contains(name)).collect()
        }
        _ => children(pattern).into_iter().flat_map(certain).collect(),
    }
}

/// Every variable that occurs anywhere in a pattern.
pub(crate) fn mentioned(pattern: &GraphPattern) -> Variables {
    let mut found = Variables::new();
    for part in subpatterns(pattern) {
        match part {
            GraphPattern::Graph { name: NamedNodePattern::Variable(variable), .. }
            | GraphPattern::Extend { variable, .. } => _ = found.insert(variable.clone()),
            GraphPattern::Project { variables, .. } | GraphPattern::Group { variables, .. } => {
                found.extend(variables.iter().cloned());
            }
            leaf if children(leaf).is_empty() => found.extend(in_scope(leaf)),
            _ => {}
        }
        let own = expressions(part).into_iter().flat_map(subexpressions);
        found.extend(own.filter_map(variable_of).cloned());
    }
    found
}

/// Every variable that occurs anywhere in an expression.
pub(crate) fn mentioned_in(expression: &Expression) -> Variables {
    let mut found = Variables::new();
    for part in subexpressions(expression) {
        match part {
            Expression::Exists(pattern) => found.extend(mentioned(pattern)),
            other => found.extend(variable_of(other).cloned()),
        }
    }
    found
}

fn variable_of(expression: &Expression) -> Option<&Variable> {
    match expression {
        Expression::Variable(variable) | Expression::Bound(variable) => Some(variable),
        _ => None,
    }
}

/// Whether a path matches without a step.
pub(crate) fn is_nullable(path: &PropertyPathExpression) -> bool {
    use PropertyPathExpression as P;
    match path {
        P::ZeroOrMore(_) | P::ZeroOrOne(_) => true,
        P::NamedNode(_) | P::NegatedPropertySet(_) => false,
        P::Reverse(inner) | P::OneOrMore(inner) => is_nullable(inner),
        P::Sequence(a, b) => is_nullable(a) && is_nullable(b),
        P::Alternative(a, b) => is_nullable(a) || is_nullable(b),
    }
}

/// Names variables that no query can name.
#[derive(Default)]
pub(crate) struct Hidden(usize);

impl Hidden {
    pub(crate) fn variable(&mut self) -> Variable {
        self.0 += 1;
        Variable::new_unchecked(format!("#{}", self.0))
    }

    pub(crate) fn has(variable: &Variable) -> bool {
        variable.as_str().starts_with('#')
    }
}

/// Whether a variable has been made up: by this crate, or by spargebra, which names those for
/// aggregates and paths with random hexadecimal digits.
pub(crate) fn is_made_up(variable: &Variable) -> bool {
    let name = variable.as_str();
    Hidden::has(variable) || name.len() > 24 && name.bytes().all(|byte| byte.is_ascii_hexdigit())
}

/// An IRI that no query or file can hold, since it starts with a space.
pub(crate) fn private_iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!(" {name}"))
}

/// A call of one of this crate's own functions.
pub(crate) fn private_call(name: &str, args: Vec<Expression>) -> Expression {
    Expression::FunctionCall(Function::Custom(private_iri(name)), args)
}

/// Replaces a pattern with what `wrap` makes of it.
pub(crate) fn wrap(place: &mut GraphPattern, wrap: impl FnOnce(GraphPattern) -> GraphPattern) {
    *place = wrap(std::mem::take(place));
}

pub(crate) fn triple(
    subject: impl Into<TermPattern>,
    predicate: impl Into<NamedNodePattern>,
    object: impl Into<TermPattern>,
) -> GraphPattern {
    let subject = subject.into();
    let predicate = predicate.into();
    let object = object.into();
    GraphPattern::Bgp { patterns: vec![TriplePattern { subject, predicate, object }] }
}

pub(crate) fn join(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Join { left: left.into(), right: right.into() }
}

pub(crate) fn union(left: GraphPattern, right: GraphPattern) -> GraphPattern {
    GraphPattern::Union { left: left.into(), right: right.into() }
}

pub(crate) fn project(inner: GraphPattern, variables: Vec<Variable>) -> GraphPattern {
    GraphPattern::Project { inner: inner.into(), variables }
}

pub(crate) fn extend(inner: GraphPattern, variable: Variable, value: Expression) -> GraphPattern {
    GraphPattern::Extend { inner: inner.into(), variable, expression: value }
}

/// The dataset clause and the pattern of a query.
pub(crate) fn parts(query: &mut Query) -> (&mut Option<QueryDataset>, &mut GraphPattern) {
    let (Query::Select { dataset, pattern, .. }
    | Query::Construct { dataset, pattern, .. }
    | Query::Describe { dataset, pattern, .. }
    | Query::Ask { dataset, pattern, .. }) = query;
    (dataset, pattern)
}
