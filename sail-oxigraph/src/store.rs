use crate::reader::Reader;
use oxigraph::store::Store;
use parking_lot::Mutex;
use sail_api::rdf::Term;
use sail_api::{
    Error, Namespaces, Result, Sail, Snapshot, Subscription, TermChanges, TermSail, TermSnapshot,
    TermStore, Transaction,
};
use spareval::ExpressionTerm;
use std::sync::Arc;

/// An Oxigraph store as a sail. Its statements stay where they are.
///
/// Oxigraph keeps numbers and dates by value, so this store does not keep spelling: `"007"^^xsd:int`
/// is `7` here. It has no place for namespaces either, which last as long as this value.
///
/// ```
/// use oxigraph::model::{GraphName, NamedNode, Quad};
/// use oxigraph::store::Store;
/// use sail_oxigraph::OxigraphStore;
/// use sail_sparql::Repository;
///
/// let store = Store::new()?;
/// let repository = Repository::new(OxigraphStore::new(store.clone()));
/// let x = NamedNode::new("urn:x")?;
/// store.insert(&Quad::new(x.clone(), x.clone(), x, GraphName::DefaultGraph))?;
/// assert!(repository.ask("ASK { <urn:x> ?p ?o }")?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct OxigraphStore(TermSail<Adapter>);

struct Adapter {
    store: Store,
    is_exclusive: bool,
    namespaces: Mutex<Namespaces>,
}

impl OxigraphStore {
    /// For a store that the application also writes directly.
    ///
    /// Oxigraph does not tell when it has changed. So each snapshot reads the store anew and has no
    /// version, and no layer keeps anything from one snapshot to the next. Subscribers hear only
    /// of commits through this sail, and only those take turns.
    pub fn new(store: Store) -> Self {
        Self(TermSail::new(Adapter { store, is_exclusive: false, namespaces: Mutex::default() }))
    }

    /// For a store that from now on is written only through this sail, so that layers can keep
    /// their results and update them. A direct write would go unseen.
    pub fn exclusive(store: Store) -> Self {
        Self(TermSail::new(Adapter { store, is_exclusive: true, namespaces: Mutex::default() }))
    }
}

impl Sail for OxigraphStore {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        self.0.snapshot()
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        self.0.begin()
    }

    fn subscribe(&self) -> Result<Subscription> {
        self.0.subscribe()
    }
}

impl TermStore for Adapter {
    fn snapshot(&self) -> Result<Arc<dyn TermSnapshot>> {
        let namespaces = self.namespaces.lock();
        Ok(Arc::new(Reader::start(&self.store, namespaces.clone())?))
    }

    fn is_exclusive(&self) -> bool {
        self.is_exclusive
    }

    fn respell(term: Term) -> Term {
        ExpressionTerm::from(term).into()
    }

    fn write(&self, changes: TermChanges) -> Result<()> {
        let failed = |cause| Error::storage("cannot write to the Oxigraph store", cause);
        let mut transaction = self.store.start_transaction().map_err(failed)?;
        changes.removed.iter().for_each(|quad| transaction.remove(quad));
        changes
            .dropped_graphs
            .iter()
            .try_for_each(|name| transaction.remove_named_graph(name))
            .map_err(failed)?;
        changes.created_graphs.iter().for_each(|name| transaction.insert_named_graph(name));
        transaction.extend(&changes.added);
        let mut namespaces = self.namespaces.lock();
        transaction.commit().map_err(failed)?;
        changes.namespaces.into_iter().for_each(|new| *namespaces = new);
        Ok(())
    }
}
