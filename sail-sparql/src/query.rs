use crate::eval::profile::{Plan, Profiler};
use crate::eval::{Dataset, Graphs, arrange, native, plan};
use crate::syntax::Clauses;
use crate::syntax::algebra::{mentioned, parts};
use crate::syntax::depth::{SHALLOW, depth, with_stack};
use crate::{Names, QueryResults, Repository, Solutions, Sparql};
use oxrdf::{NamedNode, Term, Variable};
use sail_api::{Context, Error, ErrorKind, Interceptor, Namespaces, Result, Scan, Snapshot, Want};
use sail_engine::{Rows, Supplemented};
use spargebra::Query;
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
    depth: usize,
}

impl PreparedQuery {
    pub(crate) fn new(repository: &Repository, text: &Sparql, known: &Namespaces) -> Result<Self> {
        let text = text.clone().limits(repository.limits());
        with_stack(text.measure()?, || Self::parse(repository, &text, known))
    }

    fn parse(repository: &Repository, text: &Sparql, known: &Namespaces) -> Result<Self> {
        let (text, nested) = text.unnest();
        let nested =
            nested.into_iter().map(|(name, inner)| match Self::new(repository, &inner, known)? {
                query if query.gives_triples() => Ok((name, query)),
                _ => Err(inner.error(
                    ErrorKind::Syntax,
                    inner.text.len(),
                    "a query in FROM must be a CONSTRUCT".into(),
                )),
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

    /// Whether the query is an `ASK`.
    pub fn gives_boolean(&self) -> bool {
        matches!(*self.query, Query::Ask { .. })
    }

    /// The plan on the latest commit. To count the rows, this runs each part of the query.
    pub fn plan(&self) -> Result<Plan> {
        let snapshot = self.repository.sail().snapshot()?;
        with_stack(self.depth, || {
            let mut query = Query::clone(&self.query);
            let names = Names::new(&snapshot.namespaces()?);
            let pattern = parts(&mut query).1;
            let (dataset, bound) = self.view(snapshot, pattern)?;
            arrange(pattern, &bound, &dataset)?;
            let mut profiler = Profiler {
                dataset: &dataset,
                repository: &self.repository,
                bound: &bound,
                names,
                plan: Plan { operations: Vec::new() },
            };
            profiler.add(pattern, None, 0).map(|_| profiler.plan)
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
        if self.depth <= SHALLOW {
            return self.run_here(snapshot);
        }
        let query = self.clone();
        QueryResults::from_thread(self.depth, move || query.run_here(snapshot))
    }

    fn run_here(&self, snapshot: Arc<dyn Snapshot>) -> Result<QueryResults> {
        let mut query = Query::clone(&self.query);
        let is_select = matches!(*self.query, Query::Select { .. });
        let (_, pattern) = parts(&mut query);
        let (dataset, bound) = self.view(snapshot, pattern)?;
        plan(pattern, &bound, &dataset)?;
        if is_select && let Some((variables, rows)) = native::select(pattern, &dataset)? {
            return Ok(QueryResults::Solutions(Solutions { variables, rows }));
        }

        let evaluator = dataset.evaluator(pattern, &self.repository);
        Ok(QueryResults::new(
            dataset.run(|| evaluator.prepare(&query).execute(dataset.clone()))?,
            &dataset,
        ))
    }

    /// The snapshot as this query sees it, and the variables that are bound.
    fn view(
        &self,
        mut snapshot: Arc<dyn Snapshot>,
        pattern: &spargebra::algebra::GraphPattern,
    ) -> Result<(Dataset, Vec<Variable>)> {
        let dictionary = Arc::clone(snapshot.dictionary());
        let mut graphs = Graphs::of_query(&self.clauses, &*snapshot)?;
        if self.repository.merges_all {
            graphs = graphs.merging_all(&*snapshot)?;
        }
        let mut regimes = Arc::clone(&self.repository.regimes);
        if !self.nested.is_empty() {
            let mut quads = Vec::new();
            for (name, inner) in &*self.nested {
                for triple in
                    inner.clone().want(self.want).run_on(Arc::clone(&snapshot))?.into_triples()?
                {
                    quads.push(triple?.in_graph(name.clone()));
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

        let bound: Vec<Variable> = self.bindings.keys().map(Variable::new_unchecked).collect();
        let known = if bound.is_empty() { Default::default() } else { mentioned(pattern) };
        if let Some(unknown) = bound.iter().find(|variable| !known.contains(variable)) {
            let message = format!("cannot bind {unknown}: the query has no such variable");
            return Err(Error::new(ErrorKind::Invalid, message));
        }
        let values: Vec<_> = self.bindings.values().map(Term::as_ref).collect();
        let mut input = Rows::new(bound.len());
        input.push(dictionary.intern_all(&values)?.into_iter().map(Some));

        let scan = Scan::new(Context::DEFAULT).wanting(self.want);
        Ok((Dataset::new(snapshot, graphs, scan, input), bound))
    }
}
