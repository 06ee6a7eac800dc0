use crate::regimes::Regimes;
use crate::syntax::depth::with_stack;
use crate::{
    Dump, Functions, PreparedQuery, QueryResults, Solutions, Source, Sparql, Web, io, update,
};
use crate::{Explanation, Parameters};
use oxrdf::QuadRef;
use sail_api::{Error, ErrorKind, Result, Sail, Version};
use sail_engine::{Options, Regime};
use std::collections::BTreeMap;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

/// SPARQL and RDF documents on a stack. Clones share the stack.
///
/// Each method reads one snapshot or makes one commit. A prefix that a query or an update does not
/// declare is taken from the store's namespaces, to which loading adds a document's prefixes.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_sparql::{RdfFormat, Repository, Source};
///
/// let repository = Repository::new(MemoryStore::new());
/// let data = "PREFIX : <http://example.org/> :ada :knows :ben .";
/// repository.load(Source::text(data, RdfFormat::Turtle))?;
/// repository.update("INSERT { ?b :knows ?a } WHERE { ?a :knows ?b }")?;
///
/// for solution in repository.select("SELECT ?who { :ben :knows ?who }")? {
///     assert_eq!(solution?["who"].to_string(), "<http://example.org/ada>");
/// }
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone)]
pub struct Repository {
    sail: Arc<dyn Sail>,
    pub(crate) functions: Functions,
    pub(crate) regimes: Arc<Regimes>,
    pub(crate) web: Option<Arc<dyn Web>>,
    /// The files of JSON-LD contexts, by URL.
    pub(crate) contexts: Arc<BTreeMap<String, PathBuf>>,
    pub(crate) merges_all: bool,
}

impl Repository {
    /// A repository on a store or a stack.
    pub fn new(sail: impl Sail + 'static) -> Self {
        Self {
            sail: Arc::new(sail),
            functions: Functions::new(),
            regimes: Arc::default(),
            web: None,
            contexts: Arc::default(),
            merges_all: false,
        }
    }

    /// Sets the custom functions of queries and updates.
    #[must_use]
    pub fn with_functions(mut self, functions: Functions) -> Self {
        self.functions = functions;
        self.with_regimes(|_| {})
    }

    /// Lets queries choose a regime with `USING RULESET name`. A name is letters, digits and hyphens.
    #[must_use]
    pub fn with_regime(self, name: &str, regime: impl Regime + 'static) -> Self {
        self.with_regimes(|regimes| {
            _ = regimes.by_name.insert(name.to_lowercase(), Arc::new(regime));
        })
    }

    /// Sets the limits on input, and the limits and the memory budget of the rulesets that queries choose.
    #[must_use]
    pub fn with_options(self, options: Options) -> Self {
        self.with_regimes(|regimes| regimes.options = options)
    }

    /// Lets `SERVICE` and `LOAD` fetch what `web` allows.
    #[must_use]
    pub fn with_web(mut self, web: impl Web + 'static) -> Self {
        self.web = Some(Arc::new(web));
        self
    }

    /// Has the JSON-LD context at a URL read from a file.
    #[must_use]
    pub fn with_context(mut self, url: impl Into<String>, file: impl Into<PathBuf>) -> Self {
        Arc::make_mut(&mut self.contexts).insert(url.into(), file.into());
        self
    }

    /// Has the default graph of a query or an update be the merge of all graphs, as in RDF4J. What
    /// is deleted from it is deleted from all.
    #[must_use]
    pub fn with_union_default_graph(mut self) -> Self {
        self.merges_all = true;
        self
    }

    /// A repository with the same settings on another stack.
    pub fn on(&self, sail: impl Sail + 'static) -> Self {
        Self { sail: Arc::new(sail), ..self.clone() }.with_regimes(|_| {})
    }

    pub(crate) fn limits(&self) -> sail_api::Limits {
        self.regimes.options.input
    }

    /// Why a statement holds in a graph, or why it is undefined. `None` if it is false.
    pub fn explain<'a>(
        &self,
        triple: impl Into<oxrdf::TripleRef<'a>>,
        graph: impl Into<oxrdf::GraphNameRef<'a>>,
    ) -> Result<Option<Explanation>> {
        Explanation::of(&*self.sail.snapshot()?, triple.into(), graph.into())
    }

    fn with_regimes(mut self, change: impl FnOnce(&mut Regimes)) -> Self {
        let regimes = Arc::make_mut(&mut self.regimes);
        regimes.in_use = Arc::default();
        change(regimes);
        self
    }

    /// The stack, for snapshots and subscriptions.
    pub fn sail(&self) -> &Arc<dyn Sail> {
        &self.sail
    }

    /// Parses a query, to run it later, more than once, or with settings.
    pub fn prepare(&self, query: impl Into<Sparql>) -> Result<PreparedQuery> {
        PreparedQuery::new(self, &query.into(), &self.sail.snapshot()?.namespaces()?)
    }

    /// Runs a query of any form.
    pub fn query(&self, query: impl Into<Sparql>) -> Result<QueryResults> {
        self.prepare(query)?.run()
    }

    /// Runs a `SELECT` query.
    pub fn select(&self, query: impl Into<Sparql>) -> Result<Solutions> {
        self.query(query)?.into_solutions()
    }

    /// Runs an `ASK` query.
    pub fn ask(&self, query: impl Into<Sparql>) -> Result<bool> {
        self.query(query)?.into_boolean()
    }

    /// Runs an update, all of it or none.
    pub fn update(&self, update: impl Into<Sparql>) -> Result<Version> {
        let mut transaction = self.begin()?;
        transaction.update(update)?;
        transaction.commit()
    }

    /// Loads a document, all of it or none. Its blank nodes are new ones.
    pub fn load(&self, source: Source<'_>) -> Result<Version> {
        let mut transaction = self.begin()?;
        transaction.load(source)?;
        transaction.commit()
    }

    /// Writes out the dataset or one graph, and returns the writer.
    pub fn dump<W: Write>(&self, dump: &Dump, writer: W) -> Result<W> {
        dump.write(&*self.sail.snapshot()?, writer)
    }

    /// Starts a transaction. Writers take turns, so this waits for an open one to end.
    pub fn begin(&self) -> Result<Transaction> {
        Ok(Transaction { inner: self.sail.begin()?, repository: self.clone(), failure: None })
    }
}

/// Writes that take effect together. It reads its own writes, and dropping it rolls it back.
///
/// A write that fails may have been done in part, so after that the transaction can only be dropped.
pub struct Transaction {
    inner: Box<dyn sail_api::Transaction>,
    repository: Repository,
    failure: Option<Error>,
}

impl Transaction {
    fn open(&mut self) -> Result<&mut dyn sail_api::Transaction> {
        match self.failure.clone() {
            None => Ok(&mut *self.inner),
            Some(cause) => {
                let message = "the transaction cannot go on, since a write in it failed";
                Err(Error::new(ErrorKind::Invalid, message).with_source(cause))
            }
        }
    }

    /// Writes in terms of ids, for what the other methods do not cover.
    pub fn write<T>(
        &mut self,
        write: impl FnOnce(&mut dyn sail_api::Transaction) -> Result<T>,
    ) -> Result<T> {
        let result = write(self.open()?);
        result.inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Loads a document. Its blank nodes are new ones.
    pub fn load(&mut self, source: Source<'_>) -> Result<()> {
        let repository = self.repository.clone();
        self.write(|inner| io::load(inner, source, &repository))
    }

    /// Runs an update.
    pub fn update(&mut self, update: impl Into<Sparql>) -> Result<()> {
        self.update_with(update, &Parameters::default())
    }

    /// Runs an update with a dataset, or with values for some of its variables.
    pub fn update_with(
        &mut self,
        update: impl Into<Sparql>,
        parameters: &Parameters,
    ) -> Result<()> {
        let (text, repository) =
            (update.into().limits(self.repository.limits()), self.repository.clone());
        with_stack(text.measure()?, || {
            let parsed = text.parse_update(&self.open()?.namespaces()?)?;
            self.write(|inner| update::run(inner, parsed, &text, &repository, parameters))
        })
    }

    /// Stores quads as they are, blank nodes included.
    pub fn insert<'q>(
        &mut self,
        quads: impl IntoIterator<Item = impl Into<QuadRef<'q>>>,
    ) -> Result<()> {
        self.write(|inner| inner.insert(&inner.dictionary().intern_quads(quads)?))
    }

    /// Removes quads.
    pub fn remove<'q>(
        &mut self,
        quads: impl IntoIterator<Item = impl Into<QuadRef<'q>>>,
    ) -> Result<()> {
        self.write(|inner| inner.remove(&inner.dictionary().intern_quads(quads)?))
    }

    /// The state with the writes so far, for [`PreparedQuery::run_on`] and [`Dump::write`].
    pub fn snapshot(&mut self) -> Result<Arc<dyn sail_api::Snapshot>> {
        self.open()?.snapshot()
    }

    /// Runs a query on the state with the writes so far.
    pub fn query(&mut self, query: impl Into<Sparql>) -> Result<QueryResults> {
        let snapshot = self.snapshot()?;
        PreparedQuery::new(&self.repository, &query.into(), &snapshot.namespaces()?)?
            .run_on(snapshot)
    }

    /// Makes the writes visible, and returns the version that has them.
    pub fn commit(mut self) -> Result<Version> {
        self.open()?;
        self.inner.commit()
    }
}
