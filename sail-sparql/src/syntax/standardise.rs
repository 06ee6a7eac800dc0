//! Leaves fewer forms of algebra, for queries and for definitions alike.
//!
//! Afterwards:
//! - A pattern has no blank nodes. They are hidden variables.
//! - A path is a repetition or a negated property set. The others are joins and unions, which also
//!   gives them SPARQL's duplicates.
//! - `BNODE()` occurs only as the whole of a `BIND`, and stands for the solution.
//! - `EXISTS` and `BNODE()` do not occur in aggregates and sort keys.

use super::algebra::{
    Hidden, children_mut, exists_patterns_mut, expressions_mut, extend, in_scope, join,
    operands_mut, private_call, project, subexpressions, triple, union, wrap,
};
use hashbrown::HashMap;
use oxrdf::{BlankNode, Literal, Variable};
use spargebra::algebra::{
    AggregateExpression, Expression, Function, GraphPattern, PropertyPathExpression,
};
use spargebra::term::TermPattern;

/// The private function that makes a blank node from that of a solution and a label.
pub(crate) const LABELLED_NODE: &str = "labelled-node";

pub(crate) fn standardise(pattern: &mut GraphPattern, hidden: &mut Hidden) {
    Standardiser { hidden, blank_nodes: HashMap::new(), call_sites: 0 }.pattern(pattern);
}

/// Whether an expression needs more than the values of its variables.
pub(crate) fn needs_context(expression: &Expression) -> bool {
    subexpressions(expression)
        .any(|e| matches!(e, Expression::Exists(_) | Expression::FunctionCall(Function::BNode, _)))
}

struct Standardiser<'a> {
    hidden: &'a mut Hidden,
    blank_nodes: HashMap<BlankNode, Variable>,
    call_sites: i64,
}

impl Standardiser<'_> {
    fn pattern(&mut self, pattern: &mut GraphPattern) {
        match pattern {
            GraphPattern::Bgp { patterns } => {
                let terms = patterns.iter_mut().flat_map(|t| [&mut t.subject, &mut t.object]);
                terms.for_each(|term| self.term(term));
            }
            GraphPattern::Path { subject, path, object } => {
                self.term(subject);
                self.term(object);
                *pattern = self.path(subject.clone(), path, object.clone());
            }
            GraphPattern::OrderBy { .. } | GraphPattern::Group { .. } => {
                self.hoist(pattern);
                children_mut(pattern).into_iter().for_each(|child| self.pattern(child));
            }
            _ => self.evaluating(pattern),
        }
    }

    fn term(&mut self, term: &mut TermPattern) {
        match term {
            TermPattern::BlankNode(node) => {
                let entry = self.blank_nodes.entry(node.clone());
                *term = entry.or_insert_with(|| self.hidden.variable()).clone().into();
            }
            TermPattern::Triple(triple) => {
                self.term(&mut triple.subject);
                self.term(&mut triple.object);
            }
            _ => {}
        }
    }

    fn path(
        &mut self,
        subject: TermPattern,
        path: &PropertyPathExpression,
        object: TermPattern,
    ) -> GraphPattern {
        match path {
            PropertyPathExpression::NamedNode(name) => triple(subject, name.clone(), object),
            PropertyPathExpression::Reverse(inner) => self.path(object, inner, subject),
            PropertyPathExpression::Sequence(a, b) => {
                let middle = TermPattern::from(self.hidden.variable());
                join(self.path(subject, a, middle.clone()), self.path(middle, b, object))
            }
            PropertyPathExpression::Alternative(a, b) => {
                union(self.path(subject.clone(), a, object.clone()), self.path(subject, b, object))
            }
            _ => GraphPattern::Path { subject, path: path.clone(), object },
        }
    }

    /// Moves what [`needs_context`] out of aggregates and sort keys, into a `BIND` below.
    fn hoist(&mut self, pattern: &mut GraphPattern) {
        // `COUNT(DISTINCT *)` must not see hidden variables.
        if let GraphPattern::Group { inner, aggregates, .. } = pattern
            && aggregates
                .iter()
                .any(|(_, a)| *a == AggregateExpression::CountSolutions { distinct: true })
        {
            let visible = in_scope(inner);
            wrap(inner, |inner| project(inner, visible));
        }
        let mut hoisted = Vec::new();
        for expression in expressions_mut(pattern).into_iter().filter(|e| needs_context(e)) {
            let variable = self.hidden.variable();
            hoisted.push((variable.clone(), std::mem::replace(expression, variable.into())));
        }
        for inner in children_mut(pattern) {
            for (variable, expression) in hoisted.drain(..) {
                wrap(inner, |inner| extend(inner, variable, expression));
            }
        }
    }

    /// Any other node. A run of `BIND`s is taken as one, since it extends one solution.
    fn evaluating(&mut self, pattern: &mut GraphPattern) {
        let mut node = pattern;
        let mut solution = None;
        loop {
            exists_patterns_mut(node).into_iter().for_each(|exists| self.pattern(exists));
            expressions_mut(node).into_iter().for_each(|e| self.blank_node_calls(e, &mut solution));
            let runs_on = matches!(node, GraphPattern::Extend { inner, .. }
                if matches!(**inner, GraphPattern::Extend { .. }));
            if !runs_on {
                break;
            }
            node = children_mut(node).remove(0);
        }
        for child in children_mut(node) {
            self.pattern(child);
            if let Some(variable) = solution.take() {
                let fresh = Expression::FunctionCall(Function::BNode, Vec::new());
                wrap(child, |child| extend(child, variable, fresh));
            }
        }
    }

    fn blank_node_calls(&mut self, expression: &mut Expression, solution: &mut Option<Variable>) {
        operands_mut(expression).into_iter().for_each(|e| self.blank_node_calls(e, solution));
        if let Expression::FunctionCall(Function::BNode, args) = expression {
            let solution = solution.get_or_insert_with(|| self.hidden.variable()).clone();
            self.call_sites += 1;
            let site = if args.is_empty() { self.call_sites } else { 0 };
            let label = args.pop().unwrap_or_else(|| Literal::from("").into());
            let args = vec![solution.into(), Literal::from(site).into(), label];
            *expression = private_call(LABELLED_NODE, args);
        }
    }
}
