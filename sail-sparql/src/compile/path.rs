//! Property paths become recursive rules.

use super::Compiler;
use super::branch::Branch;
use super::need::Need;
use super::pattern::Scope;
use crate::Functions;
use crate::syntax::algebra::is_nullable;
use sail_api::{Context, Dictionary, GraphId, Result};
use sail_engine::{Arg, Atom, Literal, Local, Relation, RuleSet};
use spargebra::algebra::PropertyPathExpression as Path;
use spargebra::term::TermPattern;
use std::sync::Arc;

/// Where a path starts and ends, and the graph that it stays in if that is a variable.
#[derive(Clone, Copy)]
struct Ends {
    from: Arg,
    to: Arg,
    graph: Option<Arg>,
}

impl Ends {
    fn atom(self, relation: Local) -> Atom {
        Atom::local(relation, [self.from, self.to].into_iter().chain(self.graph))
    }

    fn reversed(self) -> Self {
        Self { from: self.to, to: self.from, ..self }
    }
}

/// The rules of one path in a query. In each named graph, all relations have the graph as a last column.
pub(crate) struct PathRules {
    pub(crate) set: Arc<RuleSet>,
    /// The pairs of ends that it links by moving.
    pub(crate) pairs: Local,
    /// The nodes from which it can take a first step.
    pub(crate) starts: Local,
    /// The subjects and objects of the graph.
    pub(crate) nodes: Local,
}

impl PathRules {
    pub(crate) fn new(
        path: &Path,
        context: &Context,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<Self> {
        let mut compiler = Compiler::new("a path", GraphId::Default, dictionary, Functions::new())?;
        let scope = Scope::new(context.clone());
        let graph = (*context == Context::EachNamed).then(|| compiler.var());
        let ends = Ends { from: compiler.var(), to: compiler.var(), graph };
        let with_graph = |args: &[Arg]| Vec::from_iter(args.iter().copied().chain(graph));

        let moving = compiler.moving(path, ends, &scope)?;
        let pairs = compiler.relation_of(with_graph(&[ends.from, ends.to]), moving)?;
        let step = match path {
            Path::ZeroOrMore(step) | Path::OneOrMore(step) | Path::ZeroOrOne(step) => step,
            other => other,
        };
        let step = compiler.walk(step, ends, &scope)?;
        let starts = compiler.relation_of(with_graph(&[ends.from]), step)?;
        let node = compiler.node(ends.from, graph, &scope)?;
        let nodes = compiler.relation_of(with_graph(&[ends.from]), vec![node])?;
        Ok(Self { set: Arc::new(compiler.rules.build()), pairs, starts, nodes })
    }
}

impl Compiler<'_> {
    /// A standardised path: a repetition or a negated property set.
    pub(super) fn path(
        &mut self,
        subject: &TermPattern,
        path: &Path,
        object: &TermPattern,
        scope: &Scope,
        need: &Need,
    ) -> Result<Vec<Branch>> {
        let mut start = scope.seed.clone();
        let from = self.term(subject, &mut start)?;
        let to = self.term(object, &mut start)?;
        let ends = Ends { from, to, graph: scope.graph_arg() };
        let mut moving = start.clone();
        moving.body.extend(match self.confined(path, ends, scope)? {
            Some(confined) => confined,
            None => self.moving(path, ends, scope)?,
        });
        if !is_nullable(path) {
            return Ok(vec![moving]);
        }
        // Staying put is a branch of its own, so that the list of all nodes, which depends on the
        // whole graph, drops out wherever another triple pattern binds an end.
        moving.body.extend(need.counted.then_some(Literal::Differ(from, to)));
        let mut staying = start.and(Literal::Equal(from, to));
        if from.var().and(to.var()).is_some() {
            staying.body.push(self.node(from, ends.graph, scope)?);
        }
        Ok(vec![moving, staying])
    }

    /// The same as [`moving`](Self::moving) for a repetition with a pre-bound end. It is followed only
    /// from the values of that end, which are often few among many nodes.
    fn confined(&mut self, path: &Path, ends: Ends, scope: &Scope) -> Result<Option<Vec<Literal>>> {
        let (Path::ZeroOrMore(step) | Path::OneOrMore(step)) = path else { return Ok(None) };
        let is_bound = |end| scope.seed.bindings.values().any(|binding| binding.arg == end);
        let (step, ends) = match ends {
            _ if !self.is_prebound || ends.from.var().and(ends.to.var()).is_none() => {
                return Ok(None);
            }
            _ if is_bound(ends.from) => (Path::clone(step), ends),
            _ if is_bound(ends.to) => (Path::Reverse(step.clone()), ends.reversed()),
            _ => return Ok(None),
        };
        let starts = self.rules.demand(1);
        self.rule(Atom::local(starts, [ends.from]), scope.seed.body.clone())?;
        self.repeat_from(Some(starts), &step, ends, scope, true).map(Some)
    }

    /// The condition that a path leads from one end to the other, but for its outermost way to stay put.
    fn moving(&mut self, path: &Path, ends: Ends, scope: &Scope) -> Result<Vec<Literal>> {
        match path {
            Path::ZeroOrMore(step) => self.repeat(step, ends, scope, true),
            Path::ZeroOrOne(step) => self.repeat(step, ends, scope, false),
            _ => self.walk(path, ends, scope),
        }
    }

    /// The relation whose rows are the `args` for which a body holds.
    fn relation_of(&mut self, args: Vec<Arg>, body: Vec<Literal>) -> Result<Local> {
        if let [Literal::Holds(Atom { relation: Relation::Local(local), args: own, .. })] =
            &body[..]
            && *own == args
        {
            return Ok(*local);
        }
        let relation = self.rules.relation(args.len());
        self.rule(Atom::local(relation, args), body).map(|()| relation)
    }

    /// A new relation between two ends, and variables for them.
    fn pairs(&mut self, like: Ends) -> (Local, Ends) {
        let ends = Ends { from: self.var(), to: self.var(), graph: like.graph.map(|_| self.var()) };
        (self.rules.relation(2 + usize::from(like.graph.is_some())), ends)
    }

    /// The condition that a path leads from one end to the other.
    fn walk(&mut self, path: &Path, ends: Ends, scope: &Scope) -> Result<Vec<Literal>> {
        match path {
            Path::NamedNode(predicate) => {
                Ok(vec![scope.atom([ends.from, self.constant(predicate)?, ends.to], ends.graph)])
            }
            // Each pair matches once, however many predicates link it.
            Path::NegatedPropertySet(excluded) => {
                let (linked, own) = self.pairs(ends);
                let predicate = self.var();
                let tests =
                    excluded.iter().map(|p| Ok(Literal::Differ(predicate, self.constant(p)?)));
                let step = scope.atom([own.from, predicate, own.to], own.graph);
                let body = tests.chain([Ok(step)]).collect::<Result<_>>()?;
                self.rule(own.atom(linked), body)?;
                Ok(vec![Literal::Holds(ends.atom(linked))])
            }
            Path::Reverse(inner) => self.walk(inner, ends.reversed(), scope),
            Path::Sequence(first, second) => {
                let middle = self.var();
                let mut body = self.walk(first, Ends { to: middle, ..ends }, scope)?;
                body.extend(self.walk(second, Ends { from: middle, ..ends }, scope)?);
                Ok(body)
            }
            Path::OneOrMore(inner) => self.repeat(inner, ends, scope, true),
            Path::Alternative(a, b) => {
                let (either, own) = self.pairs(ends);
                for choice in [a, b] {
                    let body = self.walk(choice, own, scope)?;
                    self.rule(own.atom(either), body)?;
                }
                Ok(vec![Literal::Holds(ends.atom(either))])
            }
            Path::ZeroOrMore(inner) | Path::ZeroOrOne(inner) => {
                let (either, own) = self.pairs(ends);
                let moving = self.repeat(inner, own, scope, matches!(path, Path::ZeroOrMore(_)))?;
                self.rule(own.atom(either), moving)?;
                let node = self.node(own.from, own.graph, scope)?;
                self.rule(Ends { to: own.from, ..own }.atom(either), vec![node])?;
                Ok(vec![Literal::Holds(ends.atom(either))])
            }
        }
    }

    /// The condition that one step, or with `often` several, lead from one end to the other. Each
    /// pair of ends matches once.
    fn repeat(
        &mut self,
        step: &Path,
        ends: Ends,
        scope: &Scope,
        often: bool,
    ) -> Result<Vec<Literal>> {
        // The recursion keeps its start, so a constant there confines it to what that reaches.
        if ends.from.var().is_some() && ends.to.var().is_none() {
            return self.repeat(&Path::Reverse(step.clone().into()), ends.reversed(), scope, often);
        }
        self.repeat_from(None, step, ends, scope, often)
    }

    /// The same, perhaps only from the nodes of a relation.
    fn repeat_from(
        &mut self,
        starts: Option<Local>,
        step: &Path,
        ends: Ends,
        scope: &Scope,
        often: bool,
    ) -> Result<Vec<Literal>> {
        // reach(x, y) :- starts(x), step(x, y).
        let (reach, own) = self.pairs(ends);
        let body = self.walk(step, own, scope)?;
        let is_start = starts.map(|starts| Literal::Holds(Atom::local(starts, [own.from])));
        self.rule(own.atom(reach), body.iter().cloned().chain(is_start).collect())?;
        if often {
            // reach(w, y) :- reach(w, x), step(x, y).
            let origin = self.var();
            let so_far = Literal::Holds(Ends { from: origin, to: own.from, ..own }.atom(reach));
            let body = body.into_iter().chain([so_far]).collect();
            self.rule(Ends { from: origin, ..own }.atom(reach), body)?;
        }
        Ok(vec![Literal::Holds(ends.atom(reach))])
    }

    /// The condition that a term is a subject or an object in the active graph.
    fn node(&mut self, term: Arg, graph: Option<Arg>, scope: &Scope) -> Result<Literal> {
        let triple = [self.var(), self.var(), self.var()];
        let own_graph = graph.map(|_| self.var());
        let nodes = self.rules.relation(1 + usize::from(graph.is_some()));
        for end in [triple[0], triple[2]] {
            let head = Atom::local(nodes, [end].into_iter().chain(own_graph));
            self.rule(head, vec![scope.atom(triple, own_graph)])?;
        }
        Ok(Literal::Holds(Atom::local(nodes, [term].into_iter().chain(graph))))
    }
}
