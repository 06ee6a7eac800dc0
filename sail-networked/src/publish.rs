//! The layer that shows some graphs, and nothing of how they come about.

use crate::vocab;
use sail_api::rdf::GraphName;
use sail_api::{
    Batches, Changes, Context, Error, ErrorKind, GraphId, Layer, Namespaces, Overlay, Pattern,
    Result, Sail, Scan, Snapshot, Statement, Subscription, TermId, Transaction, intercept,
};
use std::sync::Arc;

/// Shows only some graphs, without their definitions, and takes no writes.
///
/// A view that filters protects nothing while its source can be read. Above this layer all other
/// graphs are absent, and proofs, estimates, subscriptions and errors tell nothing of them. Of the
/// prefixes, it shows those that abbreviate the name of a published graph.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_networked::{NetworkedLayer, PublishLayer};
/// use sail_sparql::rdf::NamedNode;
/// use sail_sparql::{RdfFormat, Repository, SailExt, Source};
///
/// let own = Repository::new(MemoryStore::new().with(NetworkedLayer::new()));
/// let data = r#"
///     PREFIX : <http://example.org/>
///     PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#>
///     :staff { :ada :name "Ada" ; :salary 90 }
///     :names { :names ng:definedBy "CONSTRUCT FROM :staff WHERE { ?who :name ?name }" }"#;
/// own.load(Source::text(data, RdfFormat::TriG))?;
///
/// let names = NamedNode::new("http://example.org/names")?;
/// let public = Repository::new(own.sail().clone().with(PublishLayer::new([names])));
/// assert_eq!(public.select("SELECT * { GRAPH ?g { ?s ?p ?o } }")?.count(), 1);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct PublishLayer {
    graphs: Arc<[GraphName]>,
}

impl PublishLayer {
    /// The layer that shows these graphs.
    pub fn new(graphs: impl IntoIterator<Item = impl Into<GraphName>>) -> Self {
        Self { graphs: graphs.into_iter().map(Into::into).collect() }
    }
}

impl Layer for PublishLayer {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        let names = Arc::clone(&self.graphs);
        Arc::new(ReadOnly(intercept(below, move |snapshot| {
            Ok(Arc::new(Published::new(snapshot, Arc::clone(&names))?) as _)
        })))
    }
}

/// It makes no backups either, since those have all that is stored.
struct ReadOnly(Arc<dyn Sail>);

impl Sail for ReadOnly {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        self.0.snapshot().map_err(without_cause)
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        Err(Error::new(ErrorKind::Unsupported, "published graphs can only be read"))
    }

    fn subscribe(&self) -> Result<Subscription> {
        self.0.subscribe().map_err(without_cause)
    }
}

/// An error from below may quote a definition, a graph's name or a value.
fn without_cause(error: Error) -> Error {
    match error.kind() {
        ErrorKind::Cancelled => error,
        kind => Error::new(
            kind,
            "a published graph cannot be read; its owner sees why by making the same request",
        ),
    }
}

struct Published {
    below: Arc<dyn Snapshot>,
    names: Arc<[GraphName]>,
    /// The ids of the names, sorted and distinct.
    graphs: Vec<GraphId>,
    /// The predicates of definitions.
    hidden: [TermId; 2],
}

impl Published {
    fn new(below: Arc<dyn Snapshot>, names: Arc<[GraphName]>) -> Result<Self> {
        let dictionary = below.dictionary();
        let ids = names.iter().map(|name| dictionary.intern_graph(name.as_ref()));
        let mut graphs = ids.collect::<Result<Vec<_>>>()?;
        graphs.sort_unstable();
        graphs.dedup();
        let hidden = [
            dictionary.intern(vocab::DEFINED_BY.into())?,
            dictionary.intern(vocab::CONTAINS.into())?,
        ];
        Ok(Self { below, names, graphs, hidden })
    }

    /// The scans of the snapshot below that together answer one of this. Named graphs are read one
    /// by one, so that no other view is computed, or can make the read fail.
    fn parts(&self, scan: &Scan) -> Vec<Scan> {
        let shown = self.graphs.iter().copied().filter(|graph| scan.context.includes(*graph));
        match (&scan.context, Vec::from_iter(shown)) {
            (Context::Merge(_), shown) if shown.len() > 1 => {
                vec![scan.within(Context::merge(shown))]
            }
            (_, shown) => shown.into_iter().map(|it| scan.within(Context::Graph(it))).collect(),
        }
    }

    /// What is shown of the statements that one of the parts of a scan has found.
    fn filter(&self, scan: &Scan) -> impl Fn(&mut Vec<Statement>) + Send + use<> {
        let (hidden, is_merge) = (self.hidden, matches!(scan.context, Context::Merge(_)));
        move |statements| {
            statements.retain(|statement| !hidden.contains(&statement.predicate));
            if is_merge {
                statements.iter_mut().for_each(|statement| statement.graph = GraphId::Default);
            }
        }
    }

    fn read(&self, scan: &Scan, read: impl Fn(&Scan) -> Result<Batches>) -> Batches {
        let parts = Vec::from_iter(self.parts(scan).iter().map(read));
        let filter = self.filter(scan);
        Batches::new(Batches::concat(parts.into_iter()).map(move |batch| {
            let mut batch = batch.map_err(without_cause)?;
            filter(&mut batch);
            Ok(batch)
        }))
    }
}

impl Overlay for Published {
    const HIDES: bool = true;
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        Ok(self.read(scan, |part| self.below.scan(part)))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        Ok(self.read(scan, |part| self.below.scan_each(part, patterns)))
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let names = self.graphs.iter().filter_map(|graph| graph.name());
        let present = names.map(|name| Ok(Overlay::has_graph(self, name)?.then_some(name)));
        present.filter_map(Result::transpose).collect()
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(self.graphs.contains(&name.into())
            && self.below.has_graph(name).map_err(without_cause)?)
    }

    fn namespaces(&self) -> Result<Namespaces> {
        let mut namespaces = self.below.namespaces().map_err(without_cause)?;
        namespaces.retain(|_, iri| {
            self.names.iter().any(
                |name| matches!(name, GraphName::NamedNode(name) if name.as_str().starts_with(&**iri)),
            )
        });
        Ok(namespaces)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        let mut all = Changes::default();
        for part in self.parts(scan) {
            let changes = self.below.diff(&*earlier.below, &part).map_err(without_cause)?;
            let Some(changes) = changes else { return Ok(None) };
            all.added.extend(changes.added);
            all.removed.extend(changes.removed);
        }
        let filter = self.filter(scan);
        filter(&mut all.added);
        filter(&mut all.removed);
        Ok(Some(all))
    }
}
