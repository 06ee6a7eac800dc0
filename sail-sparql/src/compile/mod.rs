//! Compiles a `CONSTRUCT` query to rules.
//!
//! A pattern becomes a list of [branches](branch::Branch): conjunctions whose union is its
//! solutions. Each triple of the template is compiled by itself, from only as much of the pattern as
//! it [needs](need::Need). Expressions and aggregates run as they do in a query.

mod branch;
mod definition;
mod expression;
mod focused;
mod need;
mod negation;
mod outline;
mod path;
mod pattern;
mod per_dictionary;
mod prebound;
mod reducer;
mod reduction;
mod term_functions;

pub use definition::{Definition, Quantified, Target, expression};
pub use outline::{Name, Outline, Places, Read, Role};
pub(crate) use path::PathRules;
pub use per_dictionary::PerDictionary;
pub use prebound::{Bindings, Prebound};
pub use term_functions::{Compose, Skolem, TripleComponent};

use crate::Functions;
use crate::dataset::Graphs;
use crate::syntax::algebra::{Hidden, in_scope};
use crate::syntax::standardise::standardise;
use branch::Branch;
use hashbrown::HashMap;
use need::Need;
use oxiri::Iri;
use oxrdf::{BlankNode, Term, TermRef, Variable};
use pattern::Scope;
use sail_api::{Context, Dictionary, Error, ErrorKind, GraphId, Result};
use sail_engine::{Arg, Atom, Function, Kinds, Literal, Local, RuleSet, RuleSetBuilder, Var};
use spargebra::algebra::GraphPattern;
use spargebra::term::{TermPattern, TriplePattern};
use std::collections::BTreeMap;
use std::sync::Arc;

/// No definition compiles to more rules than this.
const MAX_RULES: usize = 1_000_000;

/// What a template derives into.
enum Head {
    Graph(Context),
    Variable(Variable),
    /// The default graph of the query that this one is in.
    Local(Local),
}

struct Compiler<'a> {
    rules: RuleSetBuilder,
    dictionary: &'a Arc<dyn Dictionary>,
    functions: Functions,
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
    reductions: HashMap<(GraphPattern, Context, Option<Local>), Local>,
    quantified: Option<Quantified>,
    /// Whether it compiles a [`Prebound`] query.
    is_prebound: bool,
    /// See [`Bindings::graph`].
    local_graph: Option<(Variable, Local)>,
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

impl<'a> Compiler<'a> {
    /// One whose rules are called `name`, and whose default graph is `graph`.
    fn new(
        name: &str,
        graph: GraphId,
        dictionary: &'a Arc<dyn Dictionary>,
        functions: Functions,
    ) -> Result<Self> {
        Ok(Self {
            rules: RuleSet::builder(name),
            dictionary,
            functions,
            graphs: Graphs::of(None, graph, &**dictionary)?,
            base_iri: None,
            identity: String::new(),
            hidden: Hidden::default(),
            vars: 0,
            skolems: HashMap::new(),
            reductions: HashMap::new(),
            quantified: None,
            is_prebound: false,
            local_graph: None,
        })
    }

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

    /// Adds the rules of a query whose default graph is `graph` unless it has a dataset clause.
    fn definition(&mut self, definition: &Definition, graph: GraphId, head: &Head) -> Result<()> {
        let mut dataset = definition.dataset.clone();
        let mut local = None;
        for (name, inner) in &definition.nested {
            let relation = *local.get_or_insert_with(|| self.rules.relation(3));
            dataset.iter_mut().for_each(|dataset| dataset.default.retain(|graph| graph != name));
            let identity = self.identity.clone();
            self.identity.push_str(name.as_str());
            self.definition(inner, graph, &Head::Local(relation))?;
            self.identity = identity;
            self.skolems = HashMap::new();
            self.reductions = HashMap::new();
        }
        self.graphs = Graphs::of(dataset.as_ref(), graph, &**self.dictionary)?;
        if let Some(names) = self.quantified.as_ref().and_then(|how| how.named.clone()) {
            let dataset =
                spargebra::algebra::QueryDataset { default: Vec::new(), named: Some(names) };
            self.graphs.named = Graphs::of(Some(&dataset), graph, &**self.dictionary)?.named;
        }
        if let Some(relation) = local {
            let all = [self.var(), self.var(), self.var()];
            self.rule(
                Atom::local(relation, all),
                vec![Literal::Holds(Atom::triple(self.graphs.default.clone(), all))],
            )?;
        }
        let visible = in_scope(&definition.pattern);
        let mut pattern = definition.pattern.clone();
        standardise(&mut pattern, &mut self.hidden);
        let scope = Scope { local, ..Scope::new(self.graphs.default.clone()) };
        self.template(&definition.template, &pattern, &visible, &scope, head)
    }

    /// The function for a variable that stands for a new node, and its arguments.
    fn existential(&self, variable: &Variable) -> Option<(Arc<dyn Function>, Vec<Variable>)> {
        let (_, function, of) =
            self.quantified.as_ref()?.existentials.iter().find(|(name, ..)| name == variable)?;
        Some((Arc::clone(function), of.clone()))
    }

    fn template(
        &mut self,
        triples: &[TriplePattern],
        pattern: &GraphPattern,
        visible: &[Variable],
        scope: &Scope,
        head: &Head,
    ) -> Result<()> {
        let terms: Vec<_> = triples.iter().map(leaves).collect();
        let mut template = Template { nodes: Vec::new(), visible };
        let mut by_need: BTreeMap<Need, Vec<&TriplePattern>> = BTreeMap::new();
        for (triple, terms) in triples.iter().zip(&terms) {
            let mut need = Need::default();
            for term in terms {
                match &**term {
                    TermPattern::Variable(variable) => {
                        need = self
                            .existential(variable)
                            .map_or(need.using([variable]), |(_, of)| need.observing(&of));
                    }
                    TermPattern::BlankNode(node) => {
                        need = need.observing(visible);
                        template.nodes.push(node);
                    }
                    _ => {}
                }
            }
            by_need.entry(need).or_default().push(triple);
        }
        for (need, triples) in by_need {
            let need = if let Head::Variable(graph) = head { need.using([graph]) } else { need };
            for branch in self.pattern(pattern, scope, &need)? {
                for triple in &triples {
                    let mut branch = branch.clone();
                    let [s, p, o] = self.instantiate(triple, &template, &mut branch)?;
                    let kinds = if self.quantified.is_some() {
                        [Kinds::ANY; 3]
                    } else {
                        [Kinds::RESOURCE, Kinds::IRI, Kinds::ANY]
                    };
                    branch.body.extend(
                        [s, p, o]
                            .into_iter()
                            .zip(kinds)
                            .map(|(arg, kinds)| Literal::Kind(arg, kinds)),
                    );
                    let head = match head {
                        Head::Graph(context) => Atom::triple(context.clone(), [s, p, o]),
                        Head::Local(relation) => Atom::local(*relation, [s, p, o]),
                        Head::Variable(graph) => {
                            branch.body.push(Literal::Kind(branch.arg(graph), Kinds::IRI));
                            Atom::new(
                                sail_engine::Relation::Statements(Context::EachNamed),
                                [s, p, o, branch.arg(graph)],
                            )
                        }
                    };
                    self.rule(head, branch.body)?;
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
            TermPattern::Variable(variable) => Ok(match self.existential(variable) {
                Some((function, of)) => self.call(branch, function, branch.args(&of)),
                None => branch.arg(variable),
            }),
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
