//! A `SELECT` or `ASK` query as rules, with some variables bound beforehand, as SHACL has them.
//!
//! The query is compiled once for all bindings: every part of its pattern starts from them, as the
//! pattern of an `EXISTS` starts from the solution under test.

use super::Compiler;
use super::branch::{Binding, Branch};
use super::definition::{unknown_function, varying};
use super::need::Need;
use super::pattern::Scope;
use crate::dataset::Graphs;
use crate::syntax::algebra::{
    children, children_mut, exists_patterns_mut, expressions_mut, in_scope, mentioned,
    operands_mut, subpatterns,
};
use crate::syntax::depth::{depth, with_stack};
use crate::syntax::standardise::standardise;
use crate::syntax::token::{Kind, tokens};
use crate::{Functions, Sparql};
use oxrdf::{Literal, Term, Variable};
use sail_api::{Context, Dictionary, Error, ErrorKind, GraphId, Namespaces, Result};
use sail_engine::{Local, RuleSetBuilder};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern, QueryDataset};
use std::sync::Arc;

/// A `SELECT` or `ASK` query whose variables can be pre-bound.
pub struct Prebound {
    text: String,
    is_ask: bool,
    dataset: Option<QueryDataset>,
    pattern: GraphPattern,
    base_iri: Option<oxiri::Iri<String>>,
    depth: usize,
}

/// What a [`Prebound`] query is compiled for.
pub struct Bindings<'a> {
    /// Its default graph, unless it has a dataset clause.
    pub context: Context,
    /// A relation, and the variable for each of its columns. The query runs for each row.
    pub rows: Option<(Local, &'a [Variable])>,
    /// The variables that have one value in all rows.
    pub constants: &'a [(Variable, Term)],
    /// A variable, and the relation of the triples that `GRAPH` finds under it.
    pub graph: Option<(Variable, Local)>,
}

fn refuse<T>(message: String) -> Result<T> {
    Err(Error::new(ErrorKind::Refused, message))
}

impl Prebound {
    /// Parses a query, with `path` in the place of the variable `PATH`. A prefix that it does not
    /// declare is taken from `namespaces`.
    pub fn parse(text: &str, namespaces: &Namespaces, path: Option<&str>) -> Result<Self> {
        let mut text = text.to_owned();
        let variables =
            tokens(&text).filter(|it| it.kind == Kind::Variable && &it.text[1..] == "PATH");
        let places = Vec::from_iter(variables.map(|token| token.start..token.end()));
        if let Some(path) = path {
            places.into_iter().rev().for_each(|place| text.replace_range(place, path));
        }
        let sparql = Sparql::new(text);
        let size = sparql.measure()?;
        with_stack(size, || {
            let (is_ask, dataset, pattern, base_iri) = match sparql.parse_query(namespaces)? {
                Query::Select { dataset, pattern, base_iri } => (false, dataset, pattern, base_iri),
                Query::Ask { dataset, pattern, base_iri } => (true, dataset, pattern, base_iri),
                _ => return refuse("it is neither a SELECT nor an ASK query".into()),
            };
            let depth = depth(&pattern) + size;
            Ok(Self { text: sparql.text.clone(), is_ask, dataset, pattern, base_iri, depth })
        })
    }

    /// Whether it is an `ASK` query.
    pub fn is_ask(&self) -> bool {
        self.is_ask
    }

    /// The variables of its solutions.
    pub fn variables(&self) -> Vec<Variable> {
        if self.is_ask { Vec::new() } else { in_scope(&self.pattern) }
    }

    /// Whether a variable occurs in it.
    pub fn mentions(&self, variable: &Variable) -> bool {
        mentioned(&self.pattern).contains(variable)
    }

    /// The keywords of what can give another value each time, such as `NOW`.
    pub fn varying(&self) -> Vec<&'static str> {
        subpatterns(&self.pattern).flat_map(varying).collect()
    }

    /// Fails unless SHACL allows these variables to be pre-bound. Each subquery must return the
    /// `returned` ones. It sees the others anyway.
    pub fn check(&self, bound: &[Variable], returned: &[Variable]) -> Result<()> {
        let forbid =
            |what| refuse(format!("SHACL allows no {what} in a query with pre-bound variables"));
        let is_projection = |node: &&GraphPattern| matches!(node, GraphPattern::Project { .. });
        let mut spine =
            std::iter::successors(Some(&self.pattern), |node| match children(node)[..] {
                [only] => Some(only),
                _ => None,
            });
        let own = spine.find(is_projection);
        for node in subpatterns(&self.pattern) {
            match node {
                GraphPattern::Minus { .. } => return forbid("MINUS"),
                GraphPattern::Values { .. } => return forbid("VALUES"),
                GraphPattern::Extend { variable, .. } if bound.contains(variable) => {
                    return refuse(format!("it assigns to {variable}, which is pre-bound"));
                }
                GraphPattern::Project { variables, .. }
                    if !own.is_some_and(|own| std::ptr::eq(own, node)) =>
                {
                    if let Some(lost) = returned.iter().find(|it| !variables.contains(it)) {
                        return refuse(format!(
                            "a subquery does not return {lost}, which is pre-bound"
                        ));
                    }
                }
                _ => {}
            }
        }
        Ok(())
    }

    /// Adds its rules to a set, and returns the relation of its solutions, with `outputs` as the
    /// columns. Those may be pre-bound variables too. After an error the set is of no use.
    pub fn compile(
        &self,
        rules: &mut RuleSetBuilder,
        bindings: Bindings<'_>,
        outputs: &[Variable],
        functions: &Functions,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<Local> {
        if let Some(error) = unknown_function(&self.pattern, functions, &**dictionary) {
            return refuse(error.message().to_owned());
        }
        let mut compiler = Compiler::new("", GraphId::Default, dictionary, functions.clone())?;
        compiler.base_iri.clone_from(&self.base_iri);
        compiler.identity.clone_from(&self.text);
        compiler.graphs = Graphs::of(self.dataset.as_ref(), GraphId::Default, &**dictionary)?;
        if self.dataset.is_none() {
            compiler.graphs.default = bindings.context.clone();
        }
        std::mem::swap(&mut compiler.rules, rules);
        let relation =
            with_stack(self.depth, || compiler.prebound(&self.pattern, bindings, outputs));
        std::mem::swap(&mut compiler.rules, rules);
        relation
    }
}

impl Compiler<'_> {
    /// The branch that binds what is pre-bound.
    pub(super) fn seed_of(&mut self, bindings: &Bindings<'_>) -> Result<Branch> {
        let mut seed = bindings.rows.map_or_else(Branch::default, |(relation, variables)| {
            self.read(relation, variables.len(), variables.iter().map(|variable| (variable, true)))
        });
        for (variable, term) in bindings.constants {
            let binding = Binding { arg: self.constant(term)?, certain: true };
            seed.bindings.insert(variable.clone(), binding);
        }
        self.is_prebound = true;
        Ok(seed)
    }

    fn prebound(
        &mut self,
        pattern: &GraphPattern,
        bindings: Bindings<'_>,
        outputs: &[Variable],
    ) -> Result<Local> {
        let seed = self.seed_of(&bindings)?;
        self.local_graph = bindings.graph;
        let mut pattern = pattern.clone();
        spread(&mut pattern, &Vec::from_iter(seed.variables()), bindings.constants);
        standardise(&mut pattern, &mut self.hidden);
        let scope = Scope { seed, ..Scope::new(self.graphs.default.clone()) };
        let branches = self.pattern(&pattern, &scope, &Need::default().observing(outputs))?;
        Ok(self.gather(branches, outputs, false)?.0)
    }
}

/// Has the `bound` variables pass every projection, and puts the `constants` into the expressions,
/// which above a `GROUP BY` would not see them.
pub(super) fn spread(
    pattern: &mut GraphPattern,
    bound: &[Variable],
    constants: &[(Variable, Term)],
) {
    if let GraphPattern::Project { variables, .. } = pattern {
        let lacking = Vec::from_iter(bound.iter().filter(|it| !variables.contains(it)).cloned());
        variables.extend(lacking);
    }
    let mut open = expressions_mut(pattern);
    while let Some(expression) = open.pop() {
        let value = |variable: &Variable| constants.iter().find(|(it, _)| it == variable);
        match expression {
            Expression::Bound(variable) if bound.contains(variable) => {
                *expression = Literal::from(true).into();
            }
            Expression::Variable(variable) => match value(variable) {
                Some((_, Term::NamedNode(iri))) => *expression = iri.clone().into(),
                Some((_, Term::Literal(literal))) => *expression = literal.clone().into(),
                _ => {}
            },
            other => open.extend(operands_mut(other)),
        }
    }
    exists_patterns_mut(pattern).into_iter().for_each(|inner| spread(inner, bound, constants));
    children_mut(pattern).into_iter().for_each(|inner| spread(inner, bound, constants));
}
