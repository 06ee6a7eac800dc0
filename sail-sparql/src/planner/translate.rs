//! From SPARQL's algebra to a [`Conjunction`].

use super::Request;
use super::logical::{
    Conjunction, Estimate, Extension, Graph, Operand, OperandKind, Path, Service, Term, Usage,
    context,
};
use super::variables::{Layout, Var, Variables};
use crate::syntax::algebra::{certain, in_scope, is_nullable, mentioned, subpatterns};
use hashbrown::HashMap;
use oxrdf::{TermRef, Variable};
use sail_api::{Context, Error, ErrorKind, Pattern, Result, Scan, Snapshot, TermId};
use sail_engine::Rows;
use sail_engine::operators::{Cell, Stored};
use sail_values::Coding;
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression};
use spargebra::term::{GroundTerm, NamedNodePattern, TermPattern, TriplePattern};
use std::sync::Arc;

/// How many solutions a `SERVICE`, or the input of a view's aggregate, is taken to have.
const UNKNOWN_ROWS: f64 = 1000.0;

pub(super) struct Translated {
    pub(super) pattern: Conjunction,
    pub(super) layout: Layout,
    pub(super) bindings: HashMap<Var, TermId>,
    pub(super) outputs: Vec<Var>,
}

pub(super) struct Translator<'a> {
    pub(super) request: &'a Request<'a>,
    pub(super) variables: Variables,
    /// The values that the request gives.
    bindings: HashMap<Var, TermId>,
    pub(super) graph: Graph,
    /// Whether the variable of the graph is bound from outside, as it is within a subquery.
    pub(super) is_graph_bound: bool,
    /// Patterns with the same constants share what is read.
    scans: HashMap<(Context, Pattern), Arc<Stored>>,
}

pub(super) fn translate(pattern: &GraphPattern, request: &Request<'_>) -> Result<Translated> {
    let mut translator = Translator {
        request,
        variables: Variables::default(),
        bindings: HashMap::new(),
        graph: None,
        is_graph_bound: false,
        scans: HashMap::new(),
    };
    for (name, value) in request.bindings {
        let var = translator.used_id(name);
        translator.bindings.insert(var, request.dictionary.intern(value.as_ref())?);
    }
    let outputs = request.outputs.iter().map(|name| match request.needs_ids {
        true => translator.used_id(name),
        false => translator.variables.used(name),
    });
    let outputs = outputs.collect();
    let pattern = translator.pattern(pattern)?;
    Ok(Translated {
        pattern,
        layout: translator.variables.layout(),
        bindings: translator.bindings,
        outputs,
    })
}

pub(super) fn values(vars: Vec<Var>, rows: Rows<Cell>) -> Operand {
    let mut usage = Usage::binding(vars.iter().copied());
    for (column, var) in vars.iter().enumerate() {
        if rows.column(column, 0..rows.len()).any(|cell| cell == 0) {
            usage.certain.remove(var);
        }
    }
    let estimate = Estimate::of_values(&vars, &rows);
    Operand { kind: OperandKind::Values(vars, rows), usage, estimate, needs: None }
}

impl Translator<'_> {
    pub(super) fn pattern(&mut self, pattern: &GraphPattern) -> Result<Conjunction> {
        use GraphPattern as P;
        sail_api::Cancel::checkpoint()?;
        match pattern {
            P::Bgp { patterns } => patterns
                .iter()
                .try_fold(Conjunction::default(), |all, triple| Ok(all.join(self.triple(triple)?))),
            P::Path { subject, path, object } => self.path([subject, object], path),
            P::Join { left, right } => {
                let sides = [self.pattern(left)?, self.pattern(right)?];
                let [left, right] = sides.map(|side| {
                    let needs_the_other =
                        side.operands.iter().any(|operand| operand.needs.is_some());
                    if self.request.optimises || needs_the_other { side } else { side.nested() }
                });
                Ok(left.join(right))
            }
            P::Union { .. } => self.union(pattern),
            P::LeftJoin { left, right, expression } => {
                self.optional(left, right, expression.as_ref())
            }
            P::Minus { left, right } => {
                let mut left = self.in_graph(left)?;
                let right = self.pattern(right)?;
                left.depend_on(&right.usage.mentioned, right.usage.depth + 1);
                left.tail.push(Extension::Minus(right, self.graph.and_then(Term::var)));
                Ok(left)
            }
            P::Lateral { left, right } => {
                let mut left = self.in_graph(left)?;
                let right = self.pattern(right)?;
                left.depend_on(&right.usage.mentioned, right.usage.depth + 1);
                left.usage.possible.extend(&right.usage.possible);
                left.tail.push(Extension::Lateral(right));
                Ok(left)
            }
            P::Filter { expr, inner } => {
                let inner = self.in_graph(inner)?;
                self.filter(inner, expr)
            }
            P::Extend { inner, variable, expression } => {
                let inner = self.in_graph(inner)?;
                let var = self.variables.used(variable);
                self.extend(inner, var, expression)
            }
            P::Graph { name, inner } => self.graph(name, inner),
            P::Values { variables, bindings } => self.values(variables, bindings),
            P::Project { inner, variables } => self.project(inner, variables),
            P::Service { name, inner, silent } => self.service(name, inner, *silent),
            P::Group { .. }
            | P::OrderBy { .. }
            | P::Distinct { .. }
            | P::Reduced { .. }
            | P::Slice { .. } => self.subquery(pattern),
        }
    }

    fn snapshot(&self) -> Result<&Arc<dyn Snapshot>> {
        self.request.snapshot()
    }

    fn used_id(&mut self, name: &Variable) -> Var {
        let var = self.variables.used(name);
        self.variables.require_ids(var);
        var
    }

    fn constant<'t>(&self, term: impl Into<TermRef<'t>>) -> Result<Term> {
        Ok(Term::Const(self.request.dictionary.intern(term.into())?))
    }

    /// A term to match. `to` learns of its variables, and of how a triple term is made up.
    fn term(&mut self, term: &TermPattern, to: &mut Conjunction, is_read: bool) -> Result<Term> {
        let var = match term {
            TermPattern::NamedNode(iri) => return self.constant(iri),
            TermPattern::Literal(literal) => return self.constant(literal),
            TermPattern::BlankNode(_) => self.variables.hidden_id(),
            TermPattern::Variable(name) if is_read => self.used_id(name),
            TermPattern::Variable(name) => self.variables.matched(name),
            TermPattern::Triple(triple) => {
                let parts = self.terms(triple, to, true)?;
                let whole = self.variables.hidden_id();
                to.triple_terms.push((whole, parts));
                whole
            }
        };
        to.usage.join(&Usage::binding([var]));
        Ok(self.bindings.get(&var).copied().map_or(Term::Var(var), Term::Const))
    }

    fn terms(
        &mut self,
        triple: &TriplePattern,
        to: &mut Conjunction,
        is_read: bool,
    ) -> Result<[Term; 3]> {
        let subject = self.term(&triple.subject, to, is_read)?;
        let predicate = self.term(&triple.predicate.clone().into(), to, is_read)?;
        Ok([subject, predicate, self.term(&triple.object, to, is_read)?])
    }

    fn stored(&mut self, pattern: Pattern) -> Result<Arc<Stored>> {
        let key = (context(self.graph), pattern);
        if let Some(known) = self.scans.get(&key) {
            return Ok(Arc::clone(known));
        }
        let scan = Scan::new(key.0.clone()).matching(pattern);
        let stored = Arc::new(Stored::new(scan, &**self.snapshot()?)?);
        self.scans.insert(key, Arc::clone(&stored));
        Ok(stored)
    }

    fn triple(&mut self, triple: &TriplePattern) -> Result<Conjunction> {
        let mut conjunction = Conjunction::default();
        let terms = self.terms(triple, &mut conjunction, false)?;
        let stored = self.stored(terms.map(Term::constant).into())?;
        let vars = || terms.into_iter().chain(self.graph).filter_map(Term::var);
        let estimate = Estimate::of_match(&stored, vars());
        let kind = OperandKind::Match(terms, self.graph, stored);
        Ok(conjunction
            .join(Operand { kind, usage: Usage::binding(vars()), estimate, needs: None }.into()))
    }

    /// How many statements a path can take as a step.
    fn edges(&mut self, path: &PropertyPathExpression) -> Result<f64> {
        use PropertyPathExpression as P;
        Ok(match path {
            P::NamedNode(iri) => {
                self.stored([None, self.constant(iri)?.constant(), None].into())?.estimate()
            }
            P::NegatedPropertySet(_) => self.stored(Pattern::ANY)?.estimate(),
            P::Reverse(a) | P::ZeroOrMore(a) | P::OneOrMore(a) | P::ZeroOrOne(a) => {
                self.edges(a)?
            }
            P::Sequence(a, b) | P::Alternative(a, b) => self.edges(a)? + self.edges(b)?,
        })
    }

    fn path(
        &mut self,
        ends: [&TermPattern; 2],
        steps: &PropertyPathExpression,
    ) -> Result<Conjunction> {
        let mut conjunction = Conjunction::default();
        let ends = [
            self.term(ends[0], &mut conjunction, true)?,
            self.term(ends[1], &mut conjunction, true)?,
        ];
        let graph = self.graph.and_then(Term::var);
        let lists_nodes = is_nullable(steps) && ends.iter().all(|end| end.var().is_some());
        let graph_size = if lists_nodes { self.stored(Pattern::ANY)?.estimate() } else { 0.0 };
        let estimate = Estimate::of_path(ends, graph, self.edges(steps)?, graph_size);
        let mut usage = Usage::binding(ends.into_iter().filter_map(Term::var).chain(graph));
        // A constant is joined to itself in every graph, without a look at any.
        if is_nullable(steps) && !lists_nodes {
            usage.certain.retain(|var| Some(*var) != graph);
        }
        let kind = OperandKind::Path(Path { ends, steps: steps.clone(), graph: self.graph });
        Ok(conjunction.join(Operand { kind, usage, estimate, needs: None }.into()))
    }

    fn union(&mut self, union: &GraphPattern) -> Result<Conjunction> {
        let mut open = vec![union];
        let mut branches = Vec::new();
        while let Some(next) = open.pop() {
            match next {
                GraphPattern::Union { left, right } => open.extend([&**right, left]),
                branch => branches.push(self.pattern(branch)?),
            }
        }
        let mut usage = Usage::default();
        branches.iter().for_each(|branch| usage.join(&branch.usage));
        usage
            .certain
            .retain(|var| branches.iter().all(|branch| branch.usage.certain.contains(var)));
        usage.depth += 1;
        let estimate = Estimate::of_union(&branches);
        Ok(Operand { kind: OperandKind::Union(branches), usage, estimate, needs: None }.into())
    }

    fn optional(
        &mut self,
        left: &GraphPattern,
        right: &GraphPattern,
        condition: Option<&Expression>,
    ) -> Result<Conjunction> {
        let mut left = self.in_graph(left)?;
        let mut right = self.pattern(right)?;
        let mut filters = Vec::new();
        for filter in
            condition.map(|condition| self.filters(condition)).transpose()?.into_iter().flatten()
        {
            if filter.mentioned().is_subset(&right.usage.certain) && !filter.is_volatile() {
                self.add_filter(&mut right, filter)?;
            } else {
                left.depend_on(filter.mentioned(), filter.depth() + 1);
                let needs = filter.mentioned() & &right.usage.possible;
                filters.push((filter, needs));
            }
        }
        left.depend_on(&right.usage.mentioned, right.usage.depth + 1);
        left.usage.possible.extend(&right.usage.possible);
        left.tail.push(Extension::Optional(right, filters));
        Ok(left)
    }

    /// Has a conjunction certainly bind the variable of the active graph, if there is one.
    pub(super) fn binding_graph(&mut self, conjunction: Conjunction) -> Result<Conjunction> {
        match self.graph {
            Some(Term::Var(var))
                if !self.is_graph_bound && !conjunction.usage.certain.contains(&var) =>
            {
                let names =
                    Vec::from_iter(self.snapshot()?.graphs()?.into_iter().map(TermId::to_bits));
                let count = names.len();
                Ok(Conjunction::from(values(vec![var], Rows::from_cells(names, 1, count)))
                    .join(conjunction))
            }
            _ => Ok(conjunction),
        }
    }

    /// A pattern that is going to get a tail. That is evaluated in each graph by itself.
    pub(super) fn in_graph(&mut self, pattern: &GraphPattern) -> Result<Conjunction> {
        let conjunction = self.pattern(pattern)?;
        self.binding_graph(conjunction)
    }

    fn graph(&mut self, name: &NamedNodePattern, inner: &GraphPattern) -> Result<Conjunction> {
        let mut named = Conjunction::default();
        let name_term = self.term(&name.clone().into(), &mut named, true)?;
        // Within the pattern, the variable is not yet bound to the graph's name.
        let is_mentioned =
            matches!(name, NamedNodePattern::Variable(name) if mentioned(inner).contains(name));
        let active = match name_term {
            Term::Var(_) if is_mentioned => Term::Var(self.variables.hidden_id()),
            term => term,
        };
        let outer = (self.graph.replace(active), std::mem::take(&mut self.is_graph_bound));
        let mut conjunction = self.in_graph(inner)?;
        (self.graph, self.is_graph_bound) = outer;
        match (active, name_term) {
            (Term::Const(graph), _) => {
                let matches_there = |operand: &Operand| matches!(operand.kind, OperandKind::Match(_, own, _) if own == Some(active));
                if !conjunction.operands.iter().any(matches_there)
                    && !self.snapshot()?.has_graph(graph)?
                {
                    conjunction = conjunction.join(values(Vec::new(), Rows::new(0)).into());
                }
                conjunction.usage.join(&named.usage);
            }
            (Term::Var(active), Term::Var(var)) if active != var => {
                let calculation = self.copy_of(active);
                self.bind(&mut conjunction, var, calculation);
            }
            _ => {}
        }
        Ok(conjunction)
    }

    fn values(
        &mut self,
        names: &[Variable],
        rows: &[Vec<Option<GroundTerm>>],
    ) -> Result<Conjunction> {
        let vars = Vec::from_iter(names.iter().map(|name| self.variables.matched(name)));
        if rows.first().is_some_and(|row| row.len() > vars.len()) {
            let usage =
                Usage { certain: Default::default(), ..Usage::binding(vars.iter().copied()) };
            let estimate = Estimate::guessed(UNKNOWN_ROWS, &vars);
            return Ok(
                Operand { kind: OperandKind::Input(vars), usage, estimate, needs: None }.into()
            );
        }
        let cell = |term: &GroundTerm| {
            self.request.execution.terms.cell(oxrdf::Term::from(term.clone()).as_ref(), Coding::Id)
        };
        let cells = rows.iter().flatten().map(|term| term.as_ref().map_or(Ok(0), cell));
        let rows = Rows::from_cells(cells.collect::<Result<_>>()?, vars.len(), rows.len());
        Ok(values(vars, rows).into())
    }

    fn project(&mut self, inner: &GraphPattern, names: &[Variable]) -> Result<Conjunction> {
        let visible = Vec::from_iter(names.iter().map(|name| self.variables.find(name)));
        let scope = names.iter().cloned().zip(visible.iter().copied()).collect();
        let outer = std::mem::replace(&mut self.variables.scope, scope);
        let mut conjunction = self.pattern(inner)?;
        self.variables.scope = outer;
        let visible = visible.into_iter().chain(self.graph.and_then(Term::var)).collect();
        conjunction.usage.possible = &conjunction.usage.possible & &visible;
        Ok(conjunction)
    }

    fn service(
        &mut self,
        name: &NamedNodePattern,
        inner: &GraphPattern,
        is_silent: bool,
    ) -> Result<Conjunction> {
        let endpoint = self.term(&name.clone().into(), &mut Conjunction::default(), true)?;
        let variables =
            in_scope(inner).into_iter().map(|name| (name.clone(), self.variables.matched(&name)));
        let variables: Vec<(Variable, Var)> = variables.collect();
        let vars = Vec::from_iter(variables.iter().map(|(_, var)| *var));
        // With the endpoint's variable among these, what binds that is kept before the call.
        let possible = Usage::binding(vars.iter().copied().chain(endpoint.var()));
        // Which solutions a LIMIT leaves could differ from request to request.
        let is_sliced = subpatterns(inner).any(|part| matches!(part, GraphPattern::Slice { .. }));
        let certain = certain(inner);
        let joinable = variables.iter().filter(|(name, _)| !is_sliced && certain.contains(name));
        let service = Service {
            endpoint,
            prologue: self.request.base_iri.iter().map(|base| format!("BASE <{base}>\n")).collect(),
            select: Query::Select { dataset: None, pattern: inner.clone(), base_iri: None }
                .to_string(),
            is_silent,
            joinable: joinable.map(|(_, var)| *var).collect(),
            variables,
        };
        let operand = Operand {
            kind: OperandKind::Service(service),
            usage: Usage { certain: Default::default(), ..possible },
            estimate: Estimate::guessed(UNKNOWN_ROWS, &vars),
            needs: endpoint.var(),
        };
        Ok(operand.into())
    }
}

impl Request<'_> {
    pub(super) fn snapshot(&self) -> Result<&Arc<dyn Snapshot>> {
        self.snapshot
            .as_ref()
            .ok_or_else(|| Error::new(ErrorKind::Invalid, "there is no dataset to match"))
    }
}
