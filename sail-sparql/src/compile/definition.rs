//! A `CONSTRUCT` query on its way to rules.

use super::term_functions::Skolem;
use super::{Compiler, Head};
use crate::syntax::algebra::{expressions, in_scope, mentioned, subexpressions, subpatterns};
use crate::syntax::depth::{depth, with_stack};
use crate::syntax::token::tokens;
use crate::syntax::undeclared_prefixes;
use crate::{Functions, Sparql};
use oxrdf::{NamedNode, Variable};
use sail_api::{Context, Dictionary, Error, ErrorKind, GraphId, Namespaces, Result};
use sail_engine::{Function, RuleSet};
use spargebra::Query;
use spargebra::algebra::{self, Expression, GraphPattern, QueryDataset};
use spargebra::term::TriplePattern;
use std::sync::Arc;

/// A `CONSTRUCT` query that is fit to define a graph.
pub struct Definition {
    text: String,
    pub(super) template: Vec<TriplePattern>,
    pub(super) dataset: Option<QueryDataset>,
    pub(super) pattern: GraphPattern,
    base_iri: Option<oxiri::Iri<String>>,
    /// The queries in `FROM`, each with the name that takes its place.
    pub(super) nested: Vec<(NamedNode, Definition)>,
    functions: Functions,
    pub(super) depth: usize,
}

/// How a [`Definition`] is compiled as a rule of a program. It may then derive generalised triples.
#[derive(Default)]
#[non_exhaustive]
pub struct Quantified {
    /// The graph that it derives into. By default that is the default graph.
    pub graph: Option<Target>,
    /// The graphs that `GRAPH` ranges over. By default those are all.
    pub named: Option<Vec<NamedNode>>,
    /// The template's variables that stand for new nodes, each a function of some other variables.
    pub existentials: Vec<(Variable, Arc<dyn Function>, Vec<Variable>)>,
}

/// A named graph in the head of a rule.
#[derive(Clone)]
pub enum Target {
    /// This one.
    Named(NamedNode),
    /// The value of a variable.
    Variable(Variable),
}

impl Definition {
    /// Parses a definition. A prefix that it does not declare is taken from `namespaces`.
    ///
    /// Fails, with a place in `text`, unless this is a `CONSTRUCT` query that gives the same answer
    /// each time and calls only SPARQL's functions and `functions`.
    pub fn parse(
        text: impl Into<Sparql>,
        namespaces: &Namespaces,
        functions: &Functions,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<Self> {
        let whole = functions.reading(text.into());
        let size = whole.measure()?;
        with_stack(size, || Self::parse_measured(whole, size, namespaces, functions, dictionary))
    }

    fn parse_measured(
        whole: Sparql,
        size: usize,
        namespaces: &Namespaces,
        functions: &Functions,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<Self> {
        let (sparql, nested) = whole.unnest();
        let nested = nested.into_iter().map(|(name, inner)| {
            Ok((name, Self::parse(inner, namespaces, functions, dictionary)?))
        });
        let nested = nested.collect::<Result<_>>()?;
        let query = sparql.parse_query(namespaces)?;
        let refuse = |words: &[&str], message: String| {
            let culprit = tokens(&sparql.text).find(|t| words.iter().any(|word| t.is_word(word)));
            Err(sparql.error(ErrorKind::Refused, culprit.map_or(0, |token| token.start), message))
        };
        let Query::Construct { template, dataset, pattern, base_iri } = query else {
            return refuse(&["SELECT", "ASK", "DESCRIBE"], "it is not a CONSTRUCT query".into());
        };
        if let Some(word) = subpatterns(&pattern).flat_map(varying).next() {
            let message = format!("{word} is not allowed: a view must give the same answer twice");
            return refuse(&[word], message);
        }
        if let Some(error) = unknown_function(&pattern, functions, &**dictionary) {
            return refuse(&[], error.message().to_owned());
        }
        let depth = depth(&pattern) + size;
        Ok(Self {
            depth,
            text: whole.text,
            template,
            dataset,
            pattern,
            base_iri,
            nested,
            functions: functions.clone(),
        })
    }

    /// The prefixes that a text uses without declaring them, in the order of their first use.
    pub fn undeclared_prefixes(text: &str) -> Vec<&str> {
        undeclared_prefixes(text).iter().filter_map(|token| token.prefix()).collect()
    }

    /// The variables of the template, those that the pattern may bind, and all that it mentions.
    pub fn variables(&self) -> [Vec<Variable>; 3] {
        let template = GraphPattern::Bgp { patterns: self.template.clone() };
        [
            in_scope(&template),
            in_scope(&self.pattern),
            mentioned(&self.pattern).into_iter().collect(),
        ]
    }

    /// The rules that construct into `graph`. Without a dataset clause, that is also the default
    /// graph of the query. Errors call the rules `name`.
    pub fn compile(
        &self,
        name: &str,
        graph: GraphId,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<RuleSet> {
        let mut compiler = self.compiler(name, graph, dictionary)?;
        with_stack(self.depth, || {
            compiler.definition(self, graph, &Head::Graph(Context::Graph(graph)))
        })?;
        Ok(compiler.rules.build())
    }

    /// The rules of a program's rule, which reads the default graph.
    pub fn compile_quantified(
        &self,
        name: &str,
        how: Quantified,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<RuleSet> {
        let mut compiler = self.compiler(name, GraphId::Default, dictionary)?;
        let head = match how.graph.clone() {
            None => Head::Graph(Context::DEFAULT),
            Some(Target::Named(name)) => {
                Head::Graph(Context::named(dictionary.intern(name.as_ref().into())?))
            }
            Some(Target::Variable(variable)) => Head::Variable(variable),
        };
        compiler.quantified = Some(how);
        with_stack(self.depth, || compiler.definition(self, GraphId::Default, &head))?;
        compiler.rules.stand_ins(Arc::new(Skolem::new("", "literal")))?;
        Ok(compiler.rules.build())
    }

    pub(super) fn compiler<'a>(
        &'a self,
        name: &str,
        graph: GraphId,
        dictionary: &'a Arc<dyn Dictionary>,
    ) -> Result<Compiler<'a>> {
        let mut compiler = Compiler::new(name, graph, dictionary, self.functions.clone())?;
        compiler.rules.label(&self.text);
        compiler.base_iri.clone_from(&self.base_iri);
        compiler.identity = format!("{} {}", dictionary.resolve_graph(graph)?, self.text);
        Ok(compiler)
    }
}

/// The error for a call of a function that does not exist, if a pattern has one.
pub(super) fn unknown_function(
    pattern: &GraphPattern,
    functions: &Functions,
    dictionary: &dyn Dictionary,
) -> Option<Error> {
    let environment = functions.environment(None);
    subpatterns(pattern).flat_map(expressions).flat_map(subexpressions).find_map(|part| {
        let Expression::FunctionCall(name @ algebra::Function::Custom(_), args) = part else {
            return None;
        };
        let unbound = Expression::Variable(Variable::new_unchecked("unbound"));
        let call = Expression::FunctionCall(name.clone(), vec![unbound; args.len()]);
        sail_values::Expression::compile(
            &call,
            &|_| None,
            &|term| dictionary.intern(term),
            &environment,
        )
        .err()
    })
}

/// The keywords of all in a node whose value can differ from one read to the next.
pub(super) fn varying(pattern: &GraphPattern) -> Vec<&'static str> {
    if let GraphPattern::Service { .. } = pattern {
        return vec!["SERVICE"];
    }
    let parts = expressions(pattern).into_iter().flat_map(subexpressions);
    Vec::from_iter(parts.filter_map(|part| match part {
        Expression::FunctionCall(algebra::Function::Rand, _) => Some("RAND"),
        Expression::FunctionCall(algebra::Function::Now, _) => Some("NOW"),
        Expression::FunctionCall(algebra::Function::Uuid, _) => Some("UUID"),
        Expression::FunctionCall(algebra::Function::StrUuid, _) => Some("STRUUID"),
        _ => None,
    }))
}

/// A SPARQL expression as a function of `inputs`, which gives unbound for an error.
pub fn expression(
    text: &str,
    inputs: &[Variable],
    functions: &Functions,
    dictionary: &Arc<dyn Dictionary>,
) -> Result<Arc<dyn Function>> {
    let query = format!(
        "PREFIX xsd: <http://www.w3.org/2001/XMLSchema#> CONSTRUCT {{}} WHERE {{ FILTER({text}) }}"
    );
    let definition = Definition::parse(query, &Namespaces::new(), functions, dictionary)?;
    let expression = subpatterns(&definition.pattern)
        .flat_map(expressions)
        .next()
        .cloned()
        .unwrap_or(oxrdf::Literal::from(true).into());
    Ok(Arc::new(definition.compiler("", GraphId::Default, dictionary)?.function(
        &expression,
        inputs,
        false,
    )?))
}
