use crate::eval::{Dataset, Graphs, native, plan};
use crate::syntax::Clauses;
use crate::syntax::algebra::{mentioned, parts};
use crate::{QueryResults, Repository, Solutions, Sparql};
use oxrdf::{Term, Variable};
use sail_api::{Context, Error, ErrorKind, Interceptor, Namespaces, Result, Scan, Snapshot, Want};
use sail_engine::Rows;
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
    bindings: BTreeMap<String, Term>,
    want: Want,
}

impl PreparedQuery {
    pub(crate) fn new(repository: &Repository, text: &Sparql, known: &Namespaces) -> Result<Self> {
        let (query, clauses) = text.parse_extended(known)?;
        for (word, offset) in &clauses.words {
            let unknown =
                |error: Error| text.error(error.kind(), *offset, error.message().to_owned());
            repository.regimes.named(word).map_err(unknown)?;
        }
        Ok(Self {
            repository: repository.clone(),
            query: Arc::new(query),
            clauses: Arc::new(clauses),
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

    /// Whether the query gives triples, as `CONSTRUCT` and `DESCRIBE` do.
    pub fn gives_triples(&self) -> bool {
        matches!(*self.query, Query::Construct { .. } | Query::Describe { .. })
    }

    /// Runs the query on the latest commit.
    pub fn run(&self) -> Result<QueryResults> {
        self.run_on(self.repository.sail().snapshot()?)
    }

    /// Runs the query on a snapshot of the repository's stack, as when several must see one state.
    pub fn run_on(&self, mut snapshot: Arc<dyn Snapshot>) -> Result<QueryResults> {
        let (mut query, is_select) =
            (Query::clone(&self.query), matches!(*self.query, Query::Select { .. }));
        let (_, pattern) = parts(&mut query);
        let dictionary = Arc::clone(snapshot.dictionary());
        let graphs = Graphs::of_query(&self.clauses, &*snapshot)?;
        if !self.clauses.rulesets.is_empty() {
            let Repository { regimes, functions, .. } = &self.repository;
            snapshot = regimes.entailment(&self.clauses.rulesets, functions)?.read(snapshot)?;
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
        let dataset = Dataset::new(snapshot, graphs, scan, input);
        plan(pattern, &bound, &dataset)?;
        if is_select && let Some((variables, rows)) = native::select(pattern, &dataset)? {
            return Ok(QueryResults::Solutions(Solutions { variables, rows }));
        }
        let evaluator = dataset.evaluator(pattern, &self.repository);
        let results = evaluator.prepare(&query).execute(dataset.clone());
        Ok(QueryResults::new(dataset.checked(results)?, &dataset))
    }
}
