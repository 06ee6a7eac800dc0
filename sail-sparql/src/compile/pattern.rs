//! Compiles each form of pattern to branches.

use super::Compiler;
use super::branch::{Binding, Branch};
use super::need::{Need, Wanted};
use super::term_functions::{Compose, TripleComponent};
use crate::syntax::algebra::{Hidden, Variables, certain, in_scope, mentioned_in};
use oxrdf::{Term, Variable};
use sail_api::{Context, Error, ErrorKind, Result};
use sail_engine::{Arg, Atom, Kinds, Literal, Relation};
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};
use std::collections::BTreeMap;
use std::sync::Arc;

/// Where a pattern stands.
#[derive(Clone)]
pub(super) struct Scope {
    /// The active graph.
    pub(super) context: Context,
    /// The relation that takes its place, where it has the result of a query in `FROM`.
    pub(super) local: Option<sail_engine::Local>,
    /// For [`Context::EachNamed`], the hidden variable for which of them it is.
    pub(super) graph: Option<Variable>,
    /// What is bound from outside: that variable, and in `EXISTS` those of the solution under test.
    /// Every branch of the pattern extends this one.
    pub(super) seed: Branch,
    /// Whether this is under an aggregate, which sees only true statements.
    pub(super) settled: bool,
}

impl Scope {
    pub(super) fn new(context: Context) -> Self {
        Self { context, local: None, graph: None, seed: Branch::default(), settled: false }
    }

    /// A triple in the active graph. `graph` is the value of [`Self::graph`].
    pub(super) fn atom(&self, triple: [Arg; 3], graph: Option<Arg>) -> Literal {
        let relation =
            self.local.map_or(Relation::Statements(self.context.clone()), Relation::Local);
        let args = triple.into_iter().chain(graph).collect();
        Literal::Holds(Atom { relation, args, settled: self.settled })
    }

    pub(super) fn graph_arg(&self) -> Option<Arg> {
        self.graph.as_ref().map(|graph| self.seed.arg(graph))
    }
}

impl Compiler<'_> {
    pub(super) fn pattern(
        &mut self,
        pattern: &GraphPattern,
        scope: &Scope,
        need: &Need,
    ) -> Result<Vec<Branch>> {
        use GraphPattern as P;
        match pattern {
            P::Bgp { patterns } => {
                let mut branch = scope.seed.clone();
                for triple in patterns {
                    let triple = self.triple(triple, &mut branch)?;
                    branch.body.push(scope.atom(triple, scope.graph_arg()));
                }
                Ok(vec![branch])
            }
            P::Path { subject, path, object } => self.path(subject, path, object, scope, need),
            P::Join { left, right } => {
                let ours = self.factor(left, scope, &need.observing(&in_scope(right)))?;
                let theirs = self.factor(right, scope, &need.observing(&in_scope(left)))?;
                self.join(&ours, &theirs)
            }
            P::Union { left, right } => {
                let mut branches = self.pattern(left, scope, need)?;
                branches.extend(self.pattern(right, scope, need)?);
                Ok(branches)
            }
            P::LeftJoin { left, right, expression } => {
                self.optional(left, right, expression.as_ref(), scope, need)
            }
            P::Minus { left, right } => self.minus(left, right, scope, need),
            P::Filter { expr, inner } => {
                let branches = self.pattern(inner, scope, &need.evaluating(expr, Wanted::True))?;
                self.filter(branches, expr, scope, need.counted)
            }
            P::Extend { inner, variable, expression } => {
                self.extend(inner, variable, expression, scope, need)
            }
            P::Graph { name, inner } => self.graph(name, inner, scope, need),
            P::Values { variables, bindings } => self.values(variables, bindings, scope),
            P::Project { inner, variables } => {
                let inside = self.projected(scope, variables)?;
                let mut branches = self.pattern(inner, &inside, &need.within(variables))?;
                for branch in &mut branches {
                    branch
                        .bindings
                        .retain(|v, _| variables.contains(v) || inside.graph.as_ref() == Some(v));
                }
                self.join(&branches, std::slice::from_ref(&scope.seed))
            }
            P::Distinct { inner } | P::Reduced { inner } if !need.counted => {
                self.pattern(inner, scope, need)
            }
            P::OrderBy { inner, .. } => self.pattern(inner, scope, need),
            P::Distinct { .. } | P::Reduced { .. } | P::Slice { .. } | P::Group { .. } => {
                self.reduction(pattern, scope)
            }
            P::Lateral { .. } | P::Service { .. } => {
                Err(Error::new(ErrorKind::Refused, "LATERAL and SERVICE are not allowed in it"))
            }
        }
    }

    /// A pattern whose branches are going to be multiplied.
    pub(super) fn factor(
        &mut self,
        pattern: &GraphPattern,
        scope: &Scope,
        need: &Need,
    ) -> Result<Vec<Branch>> {
        let branches = self.pattern(pattern, scope, need)?;
        self.few(branches, need.counted)
    }

    /// The scope inside a subquery, which sees of the outside only what it projects.
    pub(super) fn projected(&mut self, scope: &Scope, visible: &[Variable]) -> Result<Scope> {
        let mut seen = scope.seed.variables();
        seen.retain(|variable| {
            visible.contains(variable) || scope.graph.as_ref() == Some(variable)
        });
        if seen.len() == scope.seed.bindings.len() {
            return Ok(scope.clone());
        }
        Ok(Scope { seed: self.seed(std::slice::from_ref(&scope.seed), &seen)?, ..scope.clone() })
    }

    fn triple(&mut self, triple: &TriplePattern, branch: &mut Branch) -> Result<[Arg; 3]> {
        let subject = self.term(&triple.subject, branch)?;
        let predicate = self.term(&triple.predicate.clone().into(), branch)?;
        Ok([subject, predicate, self.term(&triple.object, branch)?])
    }

    /// The argument for a term that is going to be matched. `branch` is certain of all it binds.
    pub(super) fn term(&mut self, term: &TermPattern, branch: &mut Branch) -> Result<Arg> {
        match term {
            TermPattern::NamedNode(iri) => self.constant(iri),
            TermPattern::Literal(literal) => self.constant(literal),
            TermPattern::BlankNode(_) => Ok(self.var()),
            TermPattern::Variable(variable) => {
                let entry = branch.bindings.entry(variable.clone());
                Ok(entry.or_insert_with(|| Binding { arg: self.var(), certain: true }).arg)
            }
            TermPattern::Triple(triple) => {
                // Either side can be found from the other, whichever the join binds first.
                let parts = self.triple(triple, branch)?;
                let whole = self.call(branch, Arc::new(Compose), parts.into());
                branch.body.push(Literal::Kind(whole, Kinds::TRIPLE));
                for (place, result) in parts.into_iter().enumerate() {
                    let function = Arc::new(TripleComponent(place));
                    branch.body.push(Literal::Call { function, args: vec![whole], result });
                }
                Ok(whole)
            }
        }
    }

    fn optional(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        test: Option<&Expression>,
        scope: &Scope,
        need: &Need,
    ) -> Result<Vec<Branch>> {
        let theirs: Variables = in_scope(right).into_iter().collect();
        let optional = &(&theirs - &certain(left)) - &scope.seed.variables();
        let is_negation = need.counted || !optional.is_disjoint(&need.observed);
        if !is_negation && optional.is_disjoint(&need.used) {
            return self.pattern(left, scope, need);
        }
        let testing = |wanted| test.map_or(need.clone(), |test| need.evaluating(test, wanted));
        let wanted = if is_negation { Wanted::Anything } else { Wanted::True };
        let required = self.factor(left, scope, &testing(wanted).observing(&theirs))?;
        let extra = self.factor(right, scope, &testing(Wanted::True).observing(&in_scope(left)))?;
        let matches = |compiler: &mut Self, left: &[Branch], counted| {
            let joined = compiler.join(left, &extra)?;
            match test {
                Some(test) => compiler.filter(joined, test, scope, counted),
                None => Ok(joined),
            }
        };
        let mut branches = matches(self, &required, need.counted)?;
        if !is_negation {
            branches.extend(required);
            return Ok(branches);
        }
        let linked = &theirs | &test.map(mentioned_in).unwrap_or_default();
        let tested = self.correlate(required, &linked, scope, |compiler, seed| {
            matches(compiler, &[seed], false)
        })?;
        branches.extend(tested.into_iter().map(|(branch, atom)| branch.and(Literal::Fails(atom))));
        Ok(branches)
    }

    fn extend(
        &mut self,
        inner: &GraphPattern,
        variable: &Variable,
        expression: &Expression,
        scope: &Scope,
        need: &Need,
    ) -> Result<Vec<Branch>> {
        if !need.used.contains(variable) && !scope.seed.bindings.contains_key(variable) {
            return self.pattern(inner, scope, need);
        }
        if let Expression::FunctionCall(Function::BNode, _) = expression {
            let mut visible = in_scope(inner);
            visible.retain(|variable| !Hidden::has(variable));
            let mut branches = self.pattern(inner, scope, &need.observing(&visible))?;
            for branch in &mut branches {
                let arg = self.skolem(branch, variable.as_str(), &visible);
                branch.bindings.insert(variable.clone(), Binding { arg, certain: true });
            }
            return Ok(branches);
        }
        let is_observed = need.counted || need.observed.contains(variable);
        let wanted = if is_observed { Wanted::Anything } else { Wanted::Value };
        let branches = self.pattern(inner, scope, &need.evaluating(expression, wanted))?;
        let mut expression = expression.clone();
        let mut extended = Vec::new();
        for mut branch in
            self.bind_exists(branches, &mut expression, wanted, scope, need.counted)?
        {
            let Binding { arg, certain } = self.value(&expression, &mut branch)?;
            extended.extend(self.join(&[branch], &[Branch::binding(variable, arg, certain)])?);
        }
        Ok(extended)
    }

    fn graph(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        scope: &Scope,
        need: &Need,
    ) -> Result<Vec<Branch>> {
        let exists = |name| Literal::Holds(Atom::new(Relation::Graphs, [name]));
        let (variable, wanted) = match name {
            NamedNodePattern::Variable(variable) => (Some(variable), None),
            NamedNodePattern::NamedNode(iri) => (None, Some(self.dictionary.intern(iri.into())?)),
        };
        let fixed = |context| Scope { context, local: None, graph: None, ..scope.clone() };
        if let Some((_, local)) = self.local_graph.as_ref().filter(|it| Some(&it.0) == variable) {
            let inside = Scope { local: Some(*local), ..fixed(Context::DEFAULT) };
            return self.pattern(inner, &inside, need);
        }
        // For each graph to look in: its name, the scope there, and what must hold for it to count.
        let graphs: Vec<(Arg, Scope, Option<Literal>)> = match (&self.graphs.named, wanted) {
            (Some(named), _) => {
                let named = named.iter().filter(|(id, _)| wanted.is_none_or(|w| w == **id));
                named.map(|(id, context)| ((*id).into(), fixed(context.clone()), None)).collect()
            }
            (None, Some(id)) => {
                vec![(id.into(), fixed(Context::named(id)), Some(exists(id.into())))]
            }
            (None, None) => {
                let graph = self.hidden.variable();
                let arg = self.var();
                let mut seed = scope.seed.clone().and(exists(arg));
                seed.bindings.insert(graph.clone(), Binding { arg, certain: true });
                vec![(arg, Scope { graph: Some(graph), seed, ..fixed(Context::EachNamed) }, None)]
            }
        };
        let mut all = Vec::new();
        for (name, inside, condition) in graphs {
            for mut branch in self.pattern(inner, &inside, &need.observing(variable))? {
                let active = inside.graph.as_ref().and_then(|graph| branch.bindings.remove(graph));
                let name = active.map_or(name, |binding| binding.arg);
                let named = variable.map(|variable| Branch::binding(variable, name, true));
                branch.body.extend(condition.clone());
                all.extend(self.join(&[branch], &[named.unwrap_or_default()])?);
            }
        }
        Ok(all)
    }

    fn values(
        &mut self,
        variables: &[Variable],
        rows: &[Vec<Option<GroundTerm>>],
        scope: &Scope,
    ) -> Result<Vec<Branch>> {
        let mut by_shape: BTreeMap<Vec<&Variable>, Vec<Vec<Arg>>> = BTreeMap::new();
        for (number, row) in rows.iter().enumerate() {
            let shape = variables.iter().zip(row).filter(|(_, term)| term.is_some());
            let terms = row.iter().flatten().map(|term| self.constant(&Term::from(term.clone())));
            let args = terms.chain([self.number(number)]).collect::<Result<_>>()?;
            by_shape.entry(shape.map(|(variable, _)| variable).collect()).or_default().push(args);
        }
        let mut branches = Vec::new();
        for (shape, rows) in by_shape {
            let relation = self.rules.relation(shape.len() + 1);
            rows.into_iter()
                .try_for_each(|row| self.rule(Atom::local(relation, row), Vec::new()))?;
            branches.push(self.read(
                relation,
                shape.len() + 1,
                shape.into_iter().map(|v| (v, true)),
            ));
        }
        self.join(&branches, std::slice::from_ref(&scope.seed))
    }
}
