use crate::{
    BATCH_SIZE, Batches, CacheSlot, Changes, Context, Dictionary, Error, ErrorKind, History,
    MemoryDictionary, Namespaces, Notifier, Result, Sail, Scan, Snapshot, Subscription, TermId,
    Transaction, Version, Want, WriterLock, stage,
};
use oxrdf::{GraphName, NamedNode, NamedOrBlankNode, Quad, Term, TermRef};
use parking_lot::Mutex;
use std::sync::Arc;

/// Quads, without duplicates.
pub type Quads = Box<dyn Iterator<Item = Result<Quad>> + Send>;

/// A store that has terms and no ids. A [`TermSail`] makes a [`Sail`] of it, and takes care of ids,
/// merges, transactions and notification.
pub trait TermStore: Send + Sync + 'static {
    /// The latest state. It must not change afterwards.
    fn snapshot(&self) -> Result<Arc<dyn TermSnapshot>>;

    /// Whether every write goes through its [`TermSail`]. If not, each snapshot is taken anew and
    /// has no version, so layers keep nothing from one to the next.
    fn is_exclusive(&self) -> bool {
        true
    }

    /// The term as the store gives it back, for a store that does not keep spelling.
    fn respell(term: Term) -> Term {
        term
    }

    /// Stores a commit, whole or not at all. By default the store is read-only.
    fn write(&self, _changes: TermChanges) -> Result<()> {
        Err(Error::new(ErrorKind::Unsupported, "this store is read-only"))
    }
}

/// One state of a [`TermStore`].
pub trait TermSnapshot: Send + Sync {
    /// The quads that match. `None` matches any term, and for `graph` any graph at all.
    fn quads(
        &self,
        subject: Option<NamedOrBlankNode>,
        predicate: Option<NamedNode>,
        object: Option<Term>,
        graph: Option<GraphName>,
    ) -> Result<Quads>;

    /// The names of the named graphs, empty ones included.
    fn graphs(&self) -> Result<Vec<NamedOrBlankNode>>;

    /// The stored namespaces.
    fn namespaces(&self) -> Result<Namespaces> {
        Ok(Namespaces::new())
    }
}

/// The net changes of a commit, as terms.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct TermChanges {
    /// Quads to add. None of them is stored yet.
    pub added: Vec<Quad>,
    /// Quads to remove. All of them are stored.
    pub removed: Vec<Quad>,
    /// Graphs to create, among them the new graphs of `added`.
    pub created_graphs: Vec<NamedOrBlankNode>,
    /// Graphs to drop. Their quads are in `removed`.
    pub dropped_graphs: Vec<NamedOrBlankNode>,
    /// All namespaces, if any of them changed.
    pub namespaces: Option<Namespaces>,
}

/// A [`TermStore`] as a [`Sail`].
pub struct TermSail<S>(Arc<Shared<S>>);

struct Shared<S> {
    store: S,
    dictionary: Arc<dyn Dictionary>,
    /// The history, and for an exclusive store its latest snapshot.
    latest: Mutex<(History, Option<Arc<Adapted>>)>,
    writer: WriterLock,
    notifier: Notifier,
}

struct Adapted {
    terms: Arc<dyn TermSnapshot>,
    dictionary: Arc<dyn Dictionary>,
    history: Option<History>,
}

/// Gives all spellings of a term the id of the one that the store keeps.
struct Respelling(MemoryDictionary, fn(Term) -> Term);

impl Dictionary for Respelling {
    fn intern(&self, term: TermRef<'_>) -> Result<TermId> {
        self.0.intern(self.1(term.into()).as_ref())
    }

    fn resolve(&self, id: TermId) -> Result<Term> {
        self.0.resolve(id)
    }

    fn lease(&self, term: TermRef<'_>) -> Result<TermId> {
        self.0.lease(self.1(term.into()).as_ref())
    }

    fn release(&self, ids: &[TermId]) {
        self.0.release(ids);
    }

    fn keep(&self, id: TermId) {
        self.0.keep(id);
    }

    // `lease_encoded` keeps its default, which respells by way of `lease`.

    fn read_encoded(&self, ids: &[TermId], visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.0.read_encoded(ids, visit)
    }

    fn lasting(&self, ids: &[TermId]) -> Vec<bool> {
        self.0.lasting(ids)
    }

    fn cache(&self) -> Option<&CacheSlot> {
        self.0.cache()
    }
}

impl<S: TermStore> TermSail<S> {
    /// Opens a store.
    pub fn new(store: S) -> Self {
        let dictionary = Arc::new(Respelling(MemoryDictionary::new(), S::respell));
        Self(Arc::new(Shared {
            store,
            dictionary,
            latest: Default::default(),
            writer: Default::default(),
            notifier: Default::default(),
        }))
    }
}

impl<S: TermStore> Shared<S> {
    fn snapshot(
        &self,
        (history, kept): &mut (History, Option<Arc<Adapted>>),
    ) -> Result<Arc<Adapted>> {
        if let Some(kept) = kept {
            return Ok(Arc::clone(kept));
        }
        let history = self.store.is_exclusive().then(|| history.clone());
        let snapshot = Arc::new(Adapted {
            terms: self.store.snapshot()?,
            dictionary: Arc::clone(&self.dictionary),
            history,
        });
        *kept = self.store.is_exclusive().then(|| Arc::clone(&snapshot));
        Ok(snapshot)
    }

    fn write(&self, changes: Changes, namespaces: Namespaces) -> Result<Version> {
        if changes.is_empty() {
            return Ok(self.latest.lock().0.version());
        }
        let names = |ids: &[TermId]| -> Result<Vec<NamedOrBlankNode>> {
            let terms = self.dictionary.resolve_all(ids)?;
            Ok(terms.into_iter().filter_map(|term| term.try_into().ok()).collect())
        };
        self.store.write(TermChanges {
            added: self.dictionary.resolve_quads(&changes.added)?,
            removed: self.dictionary.resolve_quads(&changes.removed)?,
            created_graphs: names(&changes.created_graphs)?,
            dropped_graphs: names(&changes.dropped_graphs)?,
            namespaces: changes.namespaces.then_some(namespaces),
        })?;
        let mut latest = self.latest.lock();
        *latest = (latest.0.after(Some(changes.clone())), None);
        let version = latest.0.version();
        let snapshot = self.snapshot(&mut latest)?;
        self.notifier.notify(version, snapshot, || changes);
        Ok(version)
    }
}

impl<S: TermStore> Sail for TermSail<S> {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        Ok(self.0.snapshot(&mut self.0.latest.lock())?)
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        let turn = self.0.writer.acquire()?;
        let shared = Arc::clone(&self.0);
        stage(self.snapshot()?, move |changes, namespaces| {
            let _turn = turn;
            shared.write(changes, namespaces)
        })
    }

    fn subscribe(&self) -> Result<Subscription> {
        Ok(self.0.notifier.subscribe())
    }
}

impl Adapted {
    /// The quads of a scan in one graph or in all, or `None` if RDF has no such quads.
    fn quads(&self, scan: &Scan) -> Result<Option<Quads>> {
        let term = |id: Option<TermId>| id.map(|id| self.dictionary.resolve(id)).transpose();
        let subject = term(scan.pattern.subject)?.map(TryInto::try_into).transpose();
        let predicate = term(scan.pattern.predicate)?.map(TryInto::try_into).transpose();
        let (Ok(subject), Ok(predicate)) = (subject, predicate) else { return Ok(None) };
        let graph = match scan.context {
            Context::Graph(graph) if graph.name().is_some_and(|n| !n.kind().is_resource()) => {
                return Ok(None);
            }
            Context::Graph(graph) => Some(self.dictionary.resolve_graph(graph)?),
            Context::EachNamed | Context::Merge(_) => None,
        };
        self.terms.quads(subject, predicate, term(scan.pattern.object)?, graph).map(Some)
    }
}

impl Snapshot for Adapted {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        &self.dictionary
    }

    fn version(&self) -> Option<Version> {
        self.history.as_ref().map(History::version)
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        if scan.want == Want::Undefined {
            return Ok(Batches::empty());
        }
        if let Context::Merge(graphs) = &scan.context {
            return scan.merge_of(graphs, |member| self.scan(member));
        }
        let Some(quads) = self.quads(scan)? else { return Ok(Batches::empty()) };
        let mut quads = quads.fuse();
        let dictionary = Arc::clone(&self.dictionary);
        let batches = Batches::new(std::iter::from_fn(move || {
            match quads.by_ref().take(BATCH_SIZE).collect::<Result<Vec<Quad>>>() {
                Ok(batch) if batch.is_empty() => None,
                batch => Some(batch.and_then(|batch| dictionary.intern_quads(&batch))),
            }
        }));
        let scan = scan.clone();
        Ok(batches.retain(move |s| scan.context.includes(s.graph) && scan.pattern.matches(s)))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        Ok(scan.pattern.guess_size())
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let names = self.terms.graphs()?;
        names.iter().map(|name| self.dictionary.intern(name.as_ref().into())).collect()
    }

    fn namespaces(&self) -> Result<Namespaces> {
        self.terms.namespaces()
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        Ok(self.history.as_ref().and_then(|history| history.since(earlier)))
    }
}
