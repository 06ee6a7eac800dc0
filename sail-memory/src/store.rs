use crate::quad_set::QuadSet;
use crate::run::Key;
use crate::snapshot::{
    AppliedWrite, MemorySnapshot, Uncommitted, graph_key, graph_name, key, span,
};
use parking_lot::Mutex;
use sail_api::{
    Changes, Counts, Dictionary, MemoryDictionary, MemoryKind, Namespaces, Notifier, Pattern,
    Result, Sail, Snapshot, Statement, Subscription, TermId, Transaction, Version, WriterLock,
    WriterTurn,
};
use std::sync::Arc;

/// An RDF store in memory. Clones share one store.
///
/// It keeps sorted runs of integers and a small delta, which snapshots share. An index is built
/// when a scan first needs it. The text of a term stays in the dictionary after its last statement
/// is removed.
///
/// ```
/// use sail_api::rdf::{GraphNameRef, NamedNodeRef, QuadRef};
/// use sail_api::{Context, Sail, Scan};
/// use sail_memory::MemoryStore;
///
/// let store = MemoryStore::new();
/// let before = store.snapshot()?;
///
/// let x = NamedNodeRef::new_unchecked("http://example.org/x");
/// let mut transaction = store.begin()?;
/// let quad = QuadRef::new(x, x, x, GraphNameRef::DefaultGraph);
/// let statements = transaction.dictionary().intern_quads([quad])?;
/// transaction.insert(&statements)?;
/// transaction.commit()?;
///
/// let all = Scan::new(Context::DEFAULT);
/// assert_eq!(store.snapshot()?.scan(&all)?.into_vec()?, statements);
/// assert_eq!(before.scan(&all)?.into_vec()?, []);
/// # Ok::<(), sail_api::Error>(())
/// ```
#[derive(Clone)]
pub struct MemoryStore(Arc<Shared>);

struct Shared {
    latest: Mutex<Arc<MemorySnapshot>>,
    writer: WriterLock,
    notifier: Notifier,
}

impl MemoryStore {
    /// An empty store.
    pub fn new() -> Self {
        let empty = MemorySnapshot {
            dictionary: Arc::new(MemoryDictionary::new()),
            quads: QuadSet::default(),
            graphs: QuadSet::default(),
            namespaces: Arc::default(),
            history: Arc::default(),
            uncommitted: None,
        };
        Self(Arc::new(Shared {
            latest: Mutex::new(Arc::new(empty)),
            writer: WriterLock::default(),
            notifier: Notifier::default(),
        }))
    }
}

impl Default for MemoryStore {
    fn default() -> Self {
        Self::new()
    }
}

impl Sail for MemoryStore {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        Ok(self.0.latest.lock().clone())
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        let turn = self.0.writer.acquire()?;
        let start = Arc::clone(&self.0.latest.lock());
        Ok(Box::new(MemoryTransaction {
            store: Arc::clone(&self.0),
            state: MemorySnapshot::clone(&start),
            start,
            queue: Vec::new(),
            queue_adds: true,

            _turn: turn,
        }))
    }

    fn subscribe(&self) -> Result<Subscription> {
        Ok(self.0.notifier.subscribe())
    }
}

struct MemoryTransaction {
    store: Arc<Shared>,
    start: Arc<MemorySnapshot>,
    state: MemorySnapshot,
    /// Writes of one kind that `state` does not have yet, so that they are sorted once.
    queue: Vec<Key>,
    queue_adds: bool,

    _turn: WriterTurn,
}

impl MemoryTransaction {
    fn enqueue(&mut self, statements: &[Statement], adds: bool) {
        if adds != self.queue_adds {
            self.flush();
            self.queue_adds = adds;
        }
        self.queue.extend(statements.iter().map(key));
    }

    fn flush(&mut self) {
        let quads = std::mem::take(&mut self.queue);
        let mut graphs = Vec::new();
        if self.queue_adds {
            let names = quads.chunk_by(|a, b| a[0] == b[0]).filter_map(|run| graph_name(run[0]));
            graphs.extend(names.map(graph_key));
        }
        self.apply(quads, graphs, self.queue_adds);
    }

    fn apply(&mut self, quads: Vec<Key>, graphs: Vec<Key>, adds: bool) {
        let quads = self.state.quads.set(quads, adds);
        let graphs = self.state.graphs.set(graphs, adds);
        if quads.len() + graphs.len() > 0 {
            self.state.uncommitted.get_or_insert_default().writes.push_back_mut(AppliedWrite {
                adds,
                quads,
                graphs,
            });
        }
    }
}

impl Transaction for MemoryTransaction {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        &self.state.dictionary
    }

    fn snapshot(&mut self) -> Result<Arc<dyn Snapshot>> {
        self.flush();
        Ok(Arc::new(self.state.clone()))
    }

    fn insert(&mut self, statements: &[Statement]) -> Result<()> {
        Statement::require_rdf(statements)?;
        self.enqueue(statements, true);
        Ok(())
    }

    fn remove(&mut self, statements: &[Statement]) -> Result<()> {
        self.enqueue(statements, false);
        Ok(())
    }

    fn create_graph(&mut self, name: TermId) -> Result<()> {
        name.require_graph_name()?;
        self.apply(Vec::new(), vec![graph_key(name)], true);
        Ok(())
    }

    fn drop_graph(&mut self, name: TermId) -> Result<()> {
        self.flush();
        let quads = self.state.quads.iter(&span(Some(name.into()), Pattern::ANY)).collect();
        self.apply(quads, vec![graph_key(name)], false);
        Ok(())
    }

    fn namespaces(&mut self) -> Result<Namespaces> {
        Snapshot::namespaces(&self.state)
    }

    fn set_namespace(&mut self, prefix: &str, iri: Option<&str>) -> Result<()> {
        let namespaces = Arc::make_mut(&mut self.state.namespaces);
        match iri {
            Some(iri) => namespaces.insert(prefix.to_owned(), iri.to_owned()),
            None => namespaces.remove(prefix),
        };
        let changed = self.state.namespaces != self.start.namespaces;
        self.state.uncommitted.get_or_insert_default().namespaces = changed;
        Ok(())
    }

    fn commit_and_count(mut self: Box<Self>) -> Result<(Version, Option<Counts>)> {
        self.flush();
        let counts = self.state.uncommitted.as_ref().map(Uncommitted::counts).unwrap_or_default();
        Ok((self.commit()?, Some(counts)))
    }

    fn commit(mut self: Box<Self>) -> Result<Version> {
        self.flush();
        let writes = self.state.uncommitted.take().unwrap_or_default();
        let changes = (!writes.is_bulk()).then(|| writes.changes());
        if changes.as_ref().is_some_and(Changes::is_empty) {
            return Ok(self.state.history.version());
        }
        self.state.history = Arc::new(self.state.history.after(changes));
        let version = self.state.history.version();
        let snapshot = Arc::new(self.state.clone());
        *self.store.latest.lock() = Arc::clone(&snapshot);
        if let Some(slot) = self.state.dictionary.cache() {
            let gauge = slot.budget().gauge.of(MemoryKind::Snapshots);
            self.start.quads.retire_for(&self.state.quads, &gauge);
            self.start.graphs.retire_for(&self.state.graphs, &gauge);
        }
        self.store.notifier.notify(version, snapshot, || writes.changes());
        Ok(version)
    }
}
