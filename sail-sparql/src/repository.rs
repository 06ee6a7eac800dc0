use crate::Explanation;
use crate::Transaction;
use crate::dialect::Dialect;
use crate::regimes::Regimes;
use crate::{Dump, Functions, PreparedQuery, QueryResults, Solutions, Source, Sparql, Web};
use sail_api::{Result, Sail, Version};
use sail_engine::{Options, Regime};
use sail_io::Loader;
use std::io::Write;
use std::path::PathBuf;
use std::sync::Arc;

/// SPARQL and RDF documents on a stack. Clones share the stack.
///
/// Each method reads one snapshot or makes one commit. A prefix that a query or an update does not
/// declare is taken from the store's namespaces, to which loading adds a document's prefixes.
/// Where those lack them, `rdf`, `rdfs`, `owl`, `xsd`, `fn` and `ng` have their usual meanings.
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
    pub(crate) loader: Loader,
    pub(crate) merges_all: bool,
    pub(crate) dialect: Dialect,
    pub(crate) optimises: bool,
    /// The options, with memory counted as that of queries.
    pub(crate) query_options: Arc<Options>,
    /// Whether the options were given, so that their budget goes before that of a layer.
    has_options: bool,
}

impl Repository {
    /// A repository on a store or a stack.
    pub fn new(sail: impl Sail + 'static) -> Self {
        let regimes = Regimes::default();
        Self {
            query_options: Arc::new(regimes.options.for_queries()),
            has_options: false,
            sail: Arc::new(sail),
            functions: Functions::new(),
            regimes: Arc::new(regimes),
            web: None,
            loader: Loader::new(),
            merges_all: false,
            dialect: Dialect::Standard,
            optimises: true,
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

    /// Sets the limits on input and on the memory of queries, and the budget of what is cached for
    /// them: decoded terms, ranges of a store on disk, and the closures under rulesets. Give the
    /// layers clones of the same options, and the whole stack has one account of memory.
    #[must_use]
    pub fn with_options(mut self, options: Options) -> Self {
        self.loader = self.loader.limits(options.input);
        self.query_options = Arc::new(options.for_queries());
        self.has_options = true;
        self.with_regimes(|regimes| regimes.options = Arc::new(options))
    }

    /// Lets `SERVICE` and `LOAD` fetch what `web` allows.
    #[must_use]
    pub fn with_web(mut self, web: impl Web + 'static) -> Self {
        let web = Arc::new(web);
        self.web = Some(web.clone());
        self.loader = self.loader.fetching(move |url| Ok(web.document(url)?.1));
        self
    }

    /// Takes back [`with_web`](Self::with_web) for `SERVICE` and `LOAD`.
    #[doc(hidden)]
    #[must_use]
    pub fn without_web(mut self) -> Self {
        self.web = None;
        self
    }

    /// Has the JSON-LD context at a URL read from a file.
    #[must_use]
    pub fn with_context(mut self, url: impl Into<String>, file: impl Into<PathBuf>) -> Self {
        self.loader = self.loader.context(url, file);
        self
    }

    /// Has the default graph of a query or an update be the merge of all graphs, as in RDF4J. What
    /// is deleted from it is deleted from all.
    #[must_use]
    pub fn with_union_default_graph(mut self) -> Self {
        self.merges_all = true;
        self
    }

    /// For the server: has queries and updates mean what they do in RDF4J.
    #[doc(hidden)]
    #[must_use]
    pub fn like_rdf4j(mut self) -> Self {
        self.dialect = Dialect::Rdf4j;
        self.with_union_default_graph()
    }

    /// For the ids of one request. From now on the dictionary counts its memory with the options'.
    pub(crate) fn holder(&self, snapshot: &dyn sail_api::Snapshot) -> sail_api::Holder {
        match snapshot.dictionary().cache() {
            Some(slot) if self.has_options => slot.set_budget(&self.regimes.options.budget()),
            Some(slot) => slot.offer_budget(&self.regimes.options.budget()),
            None => {}
        }
        sail_api::Holder::for_reading(snapshot)
    }

    /// For tests: has each pattern evaluated by itself and in the order in which it is written.
    #[doc(hidden)]
    #[must_use]
    pub fn without_optimisation(mut self) -> Self {
        self.optimises = false;
        self
    }

    /// A repository with the same settings on another stack.
    pub fn on(&self, sail: impl Sail + 'static) -> Self {
        Self { sail: Arc::new(sail), ..self.clone() }.with_regimes(|_| {})
    }

    /// A text, to be read as its settings say.
    pub(crate) fn reading(&self, text: Sparql) -> Sparql {
        self.functions.reading(text).limits(self.regimes.options.input)
    }

    /// The prefixes that a text need not declare, where a store has `stored`.
    pub(crate) fn prefixes(
        &self,
        text: &Sparql,
        mut stored: sail_api::Namespaces,
    ) -> sail_api::Namespaces {
        stored.extend(text.prefixes.clone());
        self.dialect.prefixes(stored)
    }

    /// Why a statement holds in a graph, or why it is undefined. `None` if it is false.
    pub fn explain<'a>(
        &self,
        triple: impl Into<oxrdf::TripleRef<'a>>,
        graph: impl Into<oxrdf::GraphNameRef<'a>>,
    ) -> Result<Option<Explanation>> {
        Explanation::of(&*self.sail.snapshot()?, triple.into(), graph.into())
    }

    /// Why a statement is false in a graph. `None` if it is true or undefined.
    pub fn why_not<'a>(
        &self,
        triple: impl Into<oxrdf::TripleRef<'a>>,
        graph: impl Into<oxrdf::GraphNameRef<'a>>,
    ) -> Result<Option<crate::WhyNot>> {
        crate::WhyNot::of(&*self.sail.snapshot()?, triple.into(), graph.into())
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
        PreparedQuery::new(self, &query.into(), self.sail.snapshot()?.namespaces()?)
    }

    /// Parses an update, to run it later, more than once, or with values for its variables.
    pub fn prepare_update(&self, update: impl Into<Sparql>) -> Result<crate::PreparedUpdate> {
        crate::PreparedUpdate::new(self, update.into(), self.sail.snapshot()?.namespaces()?)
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

    /// The statements that match a pattern, derived ones included.
    pub fn quads(&self, pattern: crate::QuadPattern<'_>) -> Result<crate::QuadIter> {
        pattern.run_on(&*self.sail.snapshot()?)
    }

    /// Whether a quad is true, or a pattern has a match.
    pub fn contains<'a>(&self, pattern: impl Into<crate::QuadPattern<'a>>) -> Result<bool> {
        Ok(self.quads(pattern.into())?.next().transpose()?.is_some())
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
        Transaction::begin(self)
    }
}
