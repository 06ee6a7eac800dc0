use crate::dataset::{Dataset, Graphs};
use crate::dialect::Dialect;
use crate::evaluation::{Evaluation, Purpose};
use crate::executor::Memory;
use crate::planner::Plan;
use crate::results::{Construction, Description, Template};
use crate::stop::{Run, Stop};
use crate::syntax::Clauses;
use crate::syntax::algebra::{in_scope, mentioned, parts};
use crate::syntax::depth::{depth, with_stack};
use crate::{Names, QueryResults, Repository, Solutions, Sparql, Triples};
use oxrdf::{NamedNode, Term, Variable};
use sail_api::{Error, ErrorKind, Interceptor, Namespaces, Result, Snapshot, Want};
use sail_engine::Supplemented;
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use spargebra::term::{GraphNamePattern, QuadPattern, TriplePattern};
use std::collections::BTreeMap;
use std::sync::Arc;

/// A parsed query, with values for some of its variables. It is cheap to clone.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_sparql::Repository;
/// use sail_sparql::rdf::Literal;
///
/// let repository = Repository::new(MemoryStore::new());
/// repository.update(r#"INSERT DATA { <urn:ada> <urn:name> "Ada" }"#)?;
///
/// let has_name = repository.prepare("ASK { ?who <urn:name> ?name }")?;
/// assert!(has_name.clone().bind("name", Literal::from("Ada")).run()?.into_boolean()?);
/// assert!(!has_name.bind("name", Literal::from("Ben")).run()?.into_boolean()?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone)]
pub struct PreparedQuery {
    repository: Repository,
    query: Arc<Query>,
    clauses: Arc<Clauses>,
    /// The queries in `FROM`, each with the name that takes its place.
    nested: Arc<[(NamedNode, PreparedQuery)]>,
    bindings: BTreeMap<String, Term>,
    want: Want,
    stop: Stop,
    default_graph: Option<Vec<oxrdf::GraphName>>,
    depth: usize,
}

impl PreparedQuery {
    pub(crate) fn new(repository: &Repository, text: &Sparql, stored: Namespaces) -> Result<Self> {
        let text = repository.reading(text.clone());
        let known = repository.prefixes(&text, stored);
        with_stack(text.measure()?, || Self::parse(repository, &text, &known))
    }

    fn parse(repository: &Repository, text: &Sparql, known: &Namespaces) -> Result<Self> {
        let (text, nested) = text.unnest();
        let nested = nested.into_iter().map(|(name, inner)| {
            match Self::new(repository, &inner, known.clone())? {
                query if query.gives_triples() => Ok((name, query)),
                _ => Err(inner.error(
                    ErrorKind::Syntax,
                    inner.text.len(),
                    "a query in FROM must be a CONSTRUCT".into(),
                )),
            }
        });
        let nested = nested.collect::<Result<_>>()?;
        let (mut query, clauses) = text.parse_extended(known)?;
        for (word, offset) in &clauses.words {
            let unknown =
                |error: Error| text.error(error.kind(), *offset, error.message().to_owned());
            repository.regimes.named(word).map_err(unknown)?;
        }
        Ok(Self {
            repository: repository.clone(),
            depth: depth(parts(&mut query).1),
            query: Arc::new(query),
            clauses: Arc::new(clauses),
            nested,
            bindings: BTreeMap::new(),
            want: Want::True,
            stop: Stop::default(),
            default_graph: None,
        })
    }

    /// Gives a variable a value throughout the query, except in a subquery that does not project
    /// it. The value is never read as SPARQL. Running fails if the query has no such variable.
    #[must_use]
    pub fn bind(mut self, variable: &str, value: impl Into<Term>) -> Self {
        self.bindings.insert(variable.trim_start_matches(['?', '$']).to_owned(), value.into());
        self
    }

    /// Matches other statements than the true ones.
    #[must_use]
    pub fn want(mut self, want: Want) -> Self {
        self.want = want;
        self
    }

    /// Has each run fail once so much time has passed since its start. That includes the time for
    /// which its results wait to be read, on whichever thread.
    #[must_use]
    pub fn timeout(mut self, limit: std::time::Duration) -> Self {
        self.stop.timeout = Some(limit);
        self
    }

    /// Has each run, and the reading of its results, fail once a clone of `cancel` is cancelled.
    #[must_use]
    pub fn cancel_on(mut self, cancel: sail_api::Cancel) -> Self {
        self.stop.cancel = Some(cancel);
        self
    }

    /// Puts a dataset in the place of the query's `FROM` and `FROM NAMED`.
    #[must_use]
    pub fn dataset(
        mut self,
        default: impl IntoIterator<Item = NamedNode>,
        named: impl IntoIterator<Item = NamedNode>,
    ) -> Self {
        let clauses = Arc::make_mut(&mut self.clauses);
        clauses.default = Vec::from_iter(default);
        clauses.named = named.into_iter().map(|name| (name.clone(), vec![name])).collect();
        self
    }

    /// Has the default graph be the merge of some graphs, unless the query has a dataset. `GRAPH` still
    /// ranges over all named graphs.
    #[must_use]
    pub fn default_graph(
        mut self,
        graphs: impl IntoIterator<Item = impl Into<oxrdf::GraphName>>,
    ) -> Self {
        self.default_graph = Some(graphs.into_iter().map(Into::into).collect());
        self
    }

    /// For the server: has a `SELECT` give each of its solutions once.
    #[doc(hidden)]
    pub fn distinct(mut self) -> Result<Self> {
        with_stack(self.depth, || {
            if let Query::Select { pattern, .. } = Arc::make_mut(&mut self.query) {
                *pattern = GraphPattern::Distinct { inner: std::mem::take(pattern).into() };
            }
            Ok(())
        })?;
        Ok(self)
    }

    /// Whether the query is an `ASK`.
    pub fn gives_boolean(&self) -> bool {
        matches!(*self.query, Query::Ask { .. })
    }

    /// The plan on the latest commit. To count the rows, this runs the query.
    pub fn plan(&self) -> Result<Plan> {
        self.stop.start().scope(|| self.plan_in_full())
    }

    fn plan_in_full(&self) -> Result<Plan> {
        let snapshot = self.repository.sail().snapshot()?;
        with_stack(self.depth, || {
            let names = Names::new(&snapshot.namespaces()?);
            let evaluation = self.evaluation(snapshot)?;
            let mut outputs = Vec::new();
            let (form, purpose) = match &*self.query {
                Query::Ask { .. } => ("ask", Purpose::Test),
                Query::Select { .. } => ("project", Purpose::Answer),
                Query::Describe { .. } => ("describe", Purpose::Statements),
                Query::Construct { .. } => ("construct from", Purpose::Statements),
            };
            match &*self.query {
                Query::Construct { template, .. } => _ = construct_template(template, &mut outputs),
                Query::Ask { .. } => {}
                _ => outputs = in_scope(self.pattern()),
            }
            let label =
                outputs.iter().fold(form.to_owned(), |label, name| format!("{label} {name}"));
            let planned =
                evaluation.plan(self.pattern().clone(), &outputs, purpose, Some(names))?;
            planned.explain(&evaluation.execution, Names::printable(&label))
        })
    }

    /// Whether the query gives triples, as `CONSTRUCT` and `DESCRIBE` do.
    pub fn gives_triples(&self) -> bool {
        matches!(*self.query, Query::Construct { .. } | Query::Describe { .. })
    }

    /// Runs the query on the latest commit.
    pub fn run(&self) -> Result<QueryResults> {
        self.run_on(self.repository.sail().snapshot()?)
    }

    /// Runs the query on a snapshot of the repository's stack, as when several must see one state.
    pub fn run_on(&self, snapshot: Arc<dyn Snapshot>) -> Result<QueryResults> {
        let run = self.stop.start();
        run.scope(|| with_stack(self.depth, || self.start(snapshot, run.clone())))
    }

    fn start(&self, snapshot: Arc<dyn Snapshot>, run: Run) -> Result<QueryResults> {
        let evaluation = self.evaluation(snapshot)?;
        let execution = Arc::clone(&evaluation.execution);
        let pattern = self.pattern().clone();
        Ok(match &*self.query {
            Query::Select { .. } => {
                let variables = in_scope(&pattern);
                let planned = evaluation.plan(pattern, &variables, Purpose::Answer, None)?;
                let batches = Box::new(run.over(planned.run(&execution)));
                QueryResults::Solutions(Solutions::new(
                    variables,
                    planned.codings,
                    execution,
                    batches,
                ))
            }
            Query::Ask { .. } => {
                let mut batches =
                    evaluation.plan(pattern, &[], Purpose::Test, None)?.run(&execution);
                QueryResults::Boolean(batches.next().transpose()?.is_some())
            }
            Query::Construct { template, .. } => {
                let mut variables = Vec::new();
                let template = construct_template(template, &mut variables);
                let mut batches = evaluation.ids(pattern, &variables)?;
                let mut construction = Construction::new(template, execution)?;
                QueryResults::Triples(Triples::new(move || {
                    run.scope(|| {
                        batches.next().map(|batch| construction.triples(&batch?)).transpose()
                    })
                }))
            }
            Query::Describe { .. } => {
                let variables = in_scope(&pattern);
                let solutions = evaluation.ids(pattern, &variables)?;
                let mut description = Description::new(evaluation.snapshot, execution, solutions);
                QueryResults::Triples(Triples::new(move || {
                    run.scope(|| description.next_triples())
                }))
            }
        })
    }

    fn pattern(&self) -> &GraphPattern {
        let (Query::Select { pattern, .. }
        | Query::Construct { pattern, .. }
        | Query::Describe { pattern, .. }
        | Query::Ask { pattern, .. }) = &*self.query;
        pattern
    }

    /// The snapshot as this query sees it.
    fn evaluation(&self, mut snapshot: Arc<dyn Snapshot>) -> Result<Evaluation<'_>> {
        let holder = self.repository.holder(&*snapshot);
        let dictionary = holder.dictionary();
        let mut graphs = Graphs::of_query(&self.clauses, &*snapshot, &holder)?;
        if let Some(members) = &self.default_graph {
            graphs = graphs.defaulting_to(members, &holder)?;
        } else if self.repository.merges_all {
            graphs = graphs.merging_all(&*snapshot, &holder)?;
        }
        let graphs = graphs.in_dialect(self.repository.dialect, &holder)?;
        let mut regimes = Arc::clone(&self.repository.regimes);
        if !self.nested.is_empty() {
            /// About what a quad takes, as terms and then in the snapshot.
            const QUAD_BYTES: usize = 400;
            let memory = Memory::new(&self.repository.query_options);
            let mut quads = Vec::new();
            for (name, inner) in &*self.nested {
                for triple in
                    inner.clone().want(self.want).run_on(Arc::clone(&snapshot))?.into_triples()?
                {
                    quads.push(triple?.in_graph(name.clone()));
                    memory.hold(quads.len() * QUAD_BYTES)?;
                }
            }
            snapshot =
                Arc::new(Supplemented::new(snapshot, dictionary.intern_quads(&quads)?, self.want));
            // Closures over these graphs are of no use to another query.
            Arc::make_mut(&mut regimes).in_use = Arc::default();
        }
        if !self.clauses.rulesets.is_empty() {
            snapshot = regimes
                .entailment(&self.clauses.rulesets, &self.repository.functions)?
                .read(snapshot)?;
        }

        let known =
            if self.bindings.is_empty() { Default::default() } else { mentioned(self.pattern()) };
        if let Some(unknown) =
            self.bindings.keys().map(Variable::new_unchecked).find(|name| !known.contains(name))
            && self.repository.dialect != Dialect::Rdf4j
        {
            let message = format!("cannot bind {unknown}: the query has no such variable");
            return Err(Error::new(ErrorKind::Invalid, message));
        }
        let dataset = Dataset { snapshot, graphs, want: self.want, holder };
        Ok(Evaluation::new(
            &self.repository,
            dataset,
            &self.bindings,
            self.query.base_iri().cloned(),
        ))
    }
}

/// `columns` gets its variables.
fn construct_template(triples: &[TriplePattern], columns: &mut Vec<Variable>) -> Template {
    let quads = triples.iter().cloned().map(|TriplePattern { subject, predicate, object }| {
        QuadPattern { subject, predicate, object, graph_name: GraphNamePattern::DefaultGraph }
    });
    Template::new(quads, columns)
}
