//! Compiles a `CONSTRUCT` query to rules.
//!
//! A pattern becomes a list of [branches](branch::Branch): conjunctions whose union is its
//! solutions. Each triple of the template is compiled by itself, from only as much of the pattern as
//! it [needs](need::Need). Expressions and aggregates are left to spareval.

mod branch;
mod count;
mod expression;
mod need;
mod negation;
mod path;
mod pattern;
mod reduction;
mod term_functions;

use crate::eval::{Dataset, Graphs};
use crate::syntax::algebra::{Hidden, expressions, in_scope, subexpressions, subpatterns};
use crate::syntax::standardise::standardise;
use crate::syntax::token::tokens;
use crate::syntax::undeclared_prefixes;
use crate::{Functions, Sparql};
use branch::Branch;
use hashbrown::HashMap;
use need::Need;
use oxiri::Iri;
use oxrdf::{BlankNode, Term, TermRef, Variable};
use pattern::Scope;
use sail_api::{Context, Dictionary, Error, ErrorKind, GraphId, Namespaces, Result};
use sail_engine::{Arg, Atom, Function, Kinds, Literal, Local, Rows, RuleSet, RuleSetBuilder, Var};
use spargebra::Query;
use spargebra::algebra::{self, Expression, GraphPattern};
use spargebra::term::{TermPattern, TriplePattern};
use std::collections::BTreeMap;
use std::sync::Arc;
use term_functions::{Compose, Skolem};

/// No definition compiles to more rules than this.
const MAX_RULES: usize = 1_000_000;

/// A `CONSTRUCT` query that is fit to define a graph.
pub struct Definition {
    text: String,
    query: Query,
    functions: Functions,
}

impl Definition {
    /// Parses a definition. A prefix that it does not declare is taken from `namespaces`.
    ///
    /// Fails, with a place in `text`, unless this is a `CONSTRUCT` query that gives the same answer
    /// each time and calls only SPARQL's functions and `functions`.
    pub fn parse(
        text: &str,
        namespaces: &Namespaces,
        functions: &Functions,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<Self> {
        let sparql = Sparql::new(text);
        let query = sparql.parse_query(namespaces)?;
        let refuse = |words: &[&str], message: String| {
            let culprit = tokens(&sparql.text).find(|t| words.iter().any(|word| t.is_word(word)));
            Err(sparql.error(ErrorKind::Refused, culprit.map_or(0, |token| token.start), message))
        };
        let Query::Construct { pattern, .. } = &query else {
            return refuse(&["SELECT", "ASK", "DESCRIBE"], "it is not a CONSTRUCT query".into());
        };
        if let Some(word) = subpatterns(pattern).find_map(varying) {
            let message = format!("{word} is not allowed: a view must give the same answer twice");
            return refuse(&[word], message);
        }
        // On no data, all that can fail is a function that does not exist.
        let nothing = Dataset::of_rows(dictionary, Rows::new(0));
        let evaluator = functions.evaluator().clone().without_optimizations();
        if let Err(error) = nothing.checked(evaluator.prepare(&query).execute(nothing.clone())) {
            return refuse(&[], error.message().to_owned());
        }
        Ok(Self { text: text.to_owned(), query, functions: functions.clone() })
    }

    /// The prefixes that a text uses without declaring them, in the order of their first use.
    pub fn undeclared_prefixes(text: &str) -> Vec<&str> {
        undeclared_prefixes(text).iter().filter_map(|token| token.prefix()).collect()
    }

    /// The rules that construct into `graph`. Without a dataset clause, that is also the default
    /// graph of the query. Errors call the rules `name`.
    pub fn compile(
        &self,
        name: &str,
        graph: GraphId,
        dictionary: &Arc<dyn Dictionary>,
    ) -> Result<RuleSet> {
        let Query::Construct { template, dataset, pattern, base_iri } = &self.query else {
            return Ok(RuleSet::builder(name).build());
        };
        let (visible, mut pattern, mut hidden) =
            (in_scope(pattern), pattern.clone(), Hidden::default());
        standardise(&mut pattern, &mut hidden);
        let mut compiler = Compiler {
            rules: RuleSet::builder(name),
            dictionary,
            functions: &self.functions,
            graphs: Graphs::of(dataset.as_ref(), graph, &**dictionary)?,
            base_iri: base_iri.clone(),
            identity: format!("{} {}", dictionary.resolve_graph(graph)?, self.text),
            hidden,
            vars: 0,
            skolems: HashMap::new(),
            reductions: HashMap::new(),
        };
        compiler.template(template, &pattern, &visible, graph)?;
        Ok(compiler.rules.build())
    }
}

/// The keyword of something in a node whose value can differ from one read to the next.
fn varying(pattern: &GraphPattern) -> Option<&'static str> {
    if let GraphPattern::Service { .. } = pattern {
        return Some("SERVICE");
    }
    expressions(pattern).into_iter().flat_map(subexpressions).find_map(|part| match part {
        Expression::FunctionCall(algebra::Function::Rand, _) => Some("RAND"),
        Expression::FunctionCall(algebra::Function::Now, _) => Some("NOW"),
        Expression::FunctionCall(algebra::Function::Uuid, _) => Some("UUID"),
        Expression::FunctionCall(algebra::Function::StrUuid, _) => Some("STRUUID"),
        _ => None,
    })
}

struct Compiler<'a> {
    rules: RuleSetBuilder,
    dictionary: &'a Arc<dyn Dictionary>,
    functions: &'a Functions,
    graphs: Graphs,
    base_iri: Option<Iri<String>>,
    /// What tells this definition's blank nodes from those of any other.
    identity: String,
    hidden: Hidden,
    /// How many rule variables have been made. Each is new, so that branches can be joined.
    vars: u32,
    /// The function for each blank node of the definition.
    skolems: HashMap<String, Arc<dyn Function>>,
    /// Aggregates and slices that are compiled, by node and graph.
    reductions: HashMap<(GraphPattern, Context), Local>,
}

/// What the terms of a template are made from.
struct Template<'a> {
    /// The blank nodes, in the order of their first use. Their labels can be random.
    nodes: Vec<&'a BlankNode>,
    visible: &'a [Variable],
}

/// The terms of a triple pattern, with those of the triple terms in it.
fn leaves(triple: &TriplePattern) -> Vec<std::borrow::Cow<'_, TermPattern>> {
    use std::borrow::Cow;
    let mut all = vec![Cow::Owned(triple.predicate.clone().into())];
    for term in [&triple.subject, &triple.object] {
        match term {
            TermPattern::Triple(inner) => all.extend(leaves(inner)),
            other => all.push(Cow::Borrowed(other)),
        }
    }
    all
}

impl Compiler<'_> {
    fn var(&mut self) -> Arg {
        self.vars += 1;
        Var(self.vars).into()
    }

    fn constant<'t>(&self, term: impl Into<TermRef<'t>>) -> Result<Arg> {
        Ok(self.dictionary.intern(term.into())?.into())
    }

    /// A constant that tells rows apart.
    fn number(&self, number: usize) -> Result<Arg> {
        self.constant(&Term::from(oxrdf::Literal::from(number as u64)))
    }

    fn rule(&mut self, head: Atom, body: Vec<Literal>) -> Result<()> {
        self.within_limit(self.rules.rule_count())?;
        self.rules.rule(head, body)
    }

    fn within_limit(&self, rules: usize) -> Result<()> {
        if rules < MAX_RULES {
            return Ok(());
        }
        Err(Error::new(ErrorKind::Limit, format!("it compiles to more than {MAX_RULES} rules")))
    }

    /// Adds a call to a branch, and returns its result.
    fn call(&mut self, branch: &mut Branch, function: Arc<dyn Function>, args: Vec<Arg>) -> Arg {
        let result = self.var();
        branch.body.push(Literal::Call { function, args, result });
        result
    }

    /// The blank node that `label` stands for, as a function of some variables.
    fn skolem(&mut self, branch: &mut Branch, label: &str, of: &[Variable]) -> Arg {
        let make = || Arc::new(Skolem::new(&self.identity, label)) as _;
        let function = Arc::clone(self.skolems.entry_ref(label).or_insert_with(make));
        self.call(branch, function, of.iter().map(|variable| branch.arg(variable)).collect())
    }

    fn template(
        &mut self,
        triples: &[TriplePattern],
        pattern: &GraphPattern,
        visible: &[Variable],
        graph: GraphId,
    ) -> Result<()> {
        let terms: Vec<_> = triples.iter().map(leaves).collect();
        let mut template = Template { nodes: Vec::new(), visible };
        let mut by_need: BTreeMap<Need, Vec<&TriplePattern>> = BTreeMap::new();
        for (triple, terms) in triples.iter().zip(&terms) {
            let mut need = Need::default();
            for term in terms {
                match &**term {
                    TermPattern::Variable(variable) => need = need.using([variable]),
                    TermPattern::BlankNode(node) => {
                        need = need.observing(visible);
                        template.nodes.push(node);
                    }
                    _ => {}
                }
            }
            by_need.entry(need).or_default().push(triple);
        }
        let scope = Scope::new(self.graphs.default.clone());
        for (need, triples) in by_need {
            for branch in self.pattern(pattern, &scope, &need)? {
                for triple in &triples {
                    let mut branch = branch.clone();
                    let [s, p, o] = self.instantiate(triple, &template, &mut branch)?;
                    let kinds = [(s, Kinds::RESOURCE), (p, Kinds::IRI), (o, Kinds::ANY)];
                    branch.body.extend(kinds.map(|(arg, kinds)| Literal::Kind(arg, kinds)));
                    self.rule(Atom::triple(Context::Graph(graph), [s, p, o]), branch.body)?;
                }
            }
        }
        Ok(())
    }

    fn instantiate(
        &mut self,
        triple: &TriplePattern,
        template: &Template<'_>,
        branch: &mut Branch,
    ) -> Result<[Arg; 3]> {
        let mut term = |term: &TermPattern| match term {
            TermPattern::NamedNode(iri) => self.constant(iri),
            TermPattern::Literal(literal) => self.constant(literal),
            TermPattern::Variable(variable) => Ok(branch.arg(variable)),
            TermPattern::BlankNode(node) => {
                let first_use = template.nodes.iter().take_while(|other| **other != node).count();
                Ok(self.skolem(branch, &first_use.to_string(), template.visible))
            }
            TermPattern::Triple(inner) => {
                let parts = self.instantiate(inner, template, branch)?;
                Ok(self.call(branch, Arc::new(Compose), parts.into()))
            }
        };
        Ok([term(&triple.subject)?, term(&triple.predicate.clone().into())?, term(&triple.object)?])
    }
}
