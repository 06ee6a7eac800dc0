//! A `CONSTRUCT` query that runs for each of some focus nodes, as a rule of SHACL does.
//!
//! Such a rule often negates what it derives: "give it a status unless it has one". Run once, that
//! sets a default. In a fixpoint it would defeat itself, so that negation reads another relation,
//! which has the statements that there are without the rule.

use super::branch::Binding;
use super::pattern::Scope;
use super::prebound::spread;
use super::{Bindings, Definition, Head};
use crate::dataset::Graphs;
use crate::syntax::algebra::{in_scope, mentioned, wrap};
use crate::syntax::depth::with_stack;
use crate::syntax::standardise::standardise;
use oxrdf::{Literal, NamedNode, Variable};
use sail_api::{Dictionary, Error, ErrorKind, GraphId, Result};
use sail_engine::{Local, RuleSetBuilder};
use spargebra::algebra::{Expression, GraphPattern};
use spargebra::term::{NamedNodePattern, TermPattern, TriplePattern};
use std::sync::Arc;

/// The patterns that a solution of the whole must not match, each with the variables that are bound beside it.
fn negations(whole: &mut GraphPattern) -> Vec<(&mut GraphPattern, Vec<Variable>)> {
    let mut found = Vec::new();
    let mut open =
        vec![if let GraphPattern::Project { inner, .. } = whole { inner } else { whole }];
    while let Some(pattern) = open.pop() {
        match pattern {
            GraphPattern::Filter { expr, inner } => {
                let mut tests = vec![expr];
                while let Some(test) = tests.pop() {
                    match test {
                        Expression::And(a, b) => tests.extend([&mut **a, &mut **b]),
                        Expression::Not(negated) => {
                            if let Expression::Exists(negated) = &mut **negated {
                                found.push((&mut **negated, in_scope(inner)));
                            }
                        }
                        _ => {}
                    }
                }
                open.push(inner);
            }
            GraphPattern::Minus { left, right } => {
                found.push((right, in_scope(left)));
                open.push(left);
            }
            GraphPattern::Join { left, right } | GraphPattern::Union { left, right } => {
                open.extend([&mut **left, &mut **right]);
            }
            GraphPattern::Extend { inner, .. } | GraphPattern::LeftJoin { left: inner, .. } => {
                open.push(inner);
            }
            _ => {}
        }
    }
    found
}

impl Definition {
    /// The one triple of a negated pattern, if whatever the template derives would match it.
    fn defeated_by<'p>(
        &self,
        negated: &'p GraphPattern,
        bound: &[Variable],
    ) -> Option<&'p TriplePattern> {
        let GraphPattern::Bgp { patterns } = negated else { return None };
        let [triple] = &patterns[..] else { return None };
        let has_any_object = match &triple.object {
            TermPattern::Variable(name) => !bound.contains(name) && name.as_str() != "this",
            other => matches!(other, TermPattern::BlankNode(_)),
        };
        let matches = |derived: &TriplePattern| {
            (&derived.subject, &derived.predicate) == (&triple.subject, &triple.predicate)
                && (has_any_object || derived.object == triple.object)
        };
        self.template.iter().any(matches).then_some(triple)
    }

    /// Whether a negated triple is all that it derives, so that the negation only saves work.
    fn derives_only(&self, triple: &TriplePattern) -> bool {
        self.template == std::slice::from_ref(triple)
    }

    /// The predicates for which it sets a default. `None` is for a variable.
    pub fn defaults(&self) -> Vec<Option<NamedNode>> {
        let mut pattern = self.pattern.clone();
        let defeating = negations(&mut pattern).into_iter().filter_map(|(negated, bound)| {
            self.defeated_by(negated, &bound)
                .filter(|it| !self.derives_only(it))
                .map(|it| predicate(it).cloned())
        });
        defeating.collect()
    }

    /// The predicates of its template. `None` is for a variable.
    pub fn predicates(&self) -> Vec<Option<&NamedNode>> {
        self.template.iter().map(predicate).collect()
    }

    /// Whether a variable occurs in its pattern.
    pub fn mentions(&self, variable: &Variable) -> bool {
        mentioned(&self.pattern).contains(variable)
    }

    /// Adds its rules to a set. They derive `into` a relation of triples, or else into the graph that
    /// they read. Where it sets [defaults](Self::defaults), the triples `before` count as there, and
    /// the bindings may have no graph. After an error the set is of no use.
    pub fn compile_focused(
        &self,
        rules: &mut RuleSetBuilder,
        bindings: Bindings<'_>,
        before: Option<Local>,
        into: Option<Local>,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<()> {
        if !self.nested.is_empty() || before.is_some() && bindings.graph.is_some() {
            let message =
                "a query in FROM, or $shapesGraph in a rule that sets a default, is not supported";
            return Err(Error::new(ErrorKind::Unsupported, message));
        }
        let mut compiler = self.compiler("", GraphId::Default, dictionary)?;
        compiler.graphs = Graphs::of(self.dataset.as_ref(), GraphId::Default, &**dictionary)?;
        if self.dataset.is_none() {
            compiler.graphs.default = bindings.context.clone();
        }
        let head = into.map_or(Head::Graph(bindings.context.clone()), Head::Local);
        std::mem::swap(&mut compiler.rules, rules);
        let outcome = with_stack(self.depth, || {
            let mut seed = compiler.seed_of(&bindings)?;
            let mut visible = in_scope(&self.pattern);
            visible.extend(bindings.rows.iter().flat_map(|(_, names)| names.iter().cloned()));
            let graph = Variable::new_unchecked("#before");
            let mut pattern = self.pattern.clone();
            for (negated, bound) in negations(&mut pattern) {
                match self.defeated_by(negated, &bound).map(|it| self.derives_only(it)) {
                    Some(true) => wrap(negated, |_| nothing()),
                    Some(false) => wrap(negated, |inner| GraphPattern::Graph {
                        name: graph.clone().into(),
                        inner: inner.into(),
                    }),
                    None => {}
                }
            }
            spread(&mut pattern, &Vec::from_iter(seed.variables()), bindings.constants);
            compiler.local_graph = bindings.graph;
            if let Some(before) = before {
                seed.bindings
                    .insert(graph.clone(), Binding { arg: compiler.boolean(true)?, certain: true });
                compiler.local_graph = Some((graph, before));
            }
            standardise(&mut pattern, &mut compiler.hidden);
            let scope = Scope { seed, ..Scope::new(compiler.graphs.default.clone()) };
            compiler.template(&self.template, &pattern, &visible, &scope, &head)
        });
        std::mem::swap(&mut compiler.rules, rules);
        outcome
    }
}

fn predicate(triple: &TriplePattern) -> Option<&NamedNode> {
    if let NamedNodePattern::NamedNode(iri) = &triple.predicate { Some(iri) } else { None }
}

/// A pattern without a solution.
fn nothing() -> GraphPattern {
    GraphPattern::Filter { expr: Literal::from(false).into(), inner: Box::default() }
}
