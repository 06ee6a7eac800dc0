use sail_api::rdf::Term;
use sail_api::{Batches, Context, Error, Result, Scan, Snapshot, TermId};
use spareval::{InternalQuad, QueryableDataset};
use std::sync::{Arc, OnceLock};

/// Any snapshot as a dataset for spareval, and so for Oxigraph's `SparqlEvaluator`.
///
/// spareval drops errors inside expressions and `EXISTS`. So after reading the results, call
/// [`check`](Self::check) on a clone. `sail_sparql::Repository` does that, and orders joins too.
///
/// ```
/// use oxigraph::sparql::{QueryResults, SparqlEvaluator};
/// use sail_oxigraph::{OxigraphStore, SnapshotDataset};
/// use sail_rdfs::{InferenceLayer, Profile};
/// use sail_sparql::SailExt;
///
/// let stack = OxigraphStore::new(oxigraph::store::Store::new()?).with(InferenceLayer::new(Profile::Rdfs));
/// let dataset = SnapshotDataset::new(stack.snapshot()?);
/// let query = SparqlEvaluator::new().parse_query("ASK { ?list a <http://www.w3.org/1999/02/22-rdf-syntax-ns#List> }")?;
/// assert!(matches!(query.on_queryable_dataset(dataset.clone()).execute()?, QueryResults::Boolean(true)));
/// dataset.check()?;
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct SnapshotDataset {
    snapshot: Arc<dyn Snapshot>,
    failure: Arc<OnceLock<Error>>,
}

impl SnapshotDataset {
    /// The true statements of a snapshot.
    pub fn new(snapshot: Arc<dyn Snapshot>) -> Self {
        Self { snapshot, failure: Arc::default() }
    }

    /// Fails if any read through this dataset or a clone has.
    pub fn check(&self) -> Result<()> {
        self.failure.get().cloned().map_or(Ok(()), Err)
    }

    fn noted<T>(&self, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| _ = self.failure.set(error.clone()))
    }

    fn each<T>(&self, batch: Result<Vec<T>>) -> Vec<Result<T>> {
        self.noted(batch)
            .map_or_else(|error| vec![Err(error)], |items| items.into_iter().map(Ok).collect())
    }
}

impl QueryableDataset<'static> for SnapshotDataset {
    type InternalTerm = TermId;
    type Error = Error;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&TermId>,
        predicate: Option<&TermId>,
        object: Option<&TermId>,
        graph_name: Option<Option<&TermId>>,
    ) -> impl Iterator<Item = Result<InternalQuad<TermId>>> + use<> {
        let context =
            graph_name.map_or(Context::EachNamed, |name| Context::Graph(name.copied().into()));
        let found = self.snapshot.scan(
            &Scan::new(context).matching([subject, predicate, object].map(Option::<&_>::copied)),
        );
        let this = self.clone();
        Batches::concat(std::iter::once(found)).flat_map(move |batch| this.each(batch)).map(
            |found| {
                found.map(|s| InternalQuad {
                    subject: s.subject,
                    predicate: s.predicate,
                    object: s.object,
                    graph_name: s.graph.name(),
                })
            },
        )
    }

    fn internal_named_graphs(&self) -> impl Iterator<Item = Result<TermId>> + use<> {
        self.each(self.snapshot.graphs()).into_iter()
    }

    fn contains_internal_graph_name(&self, name: &TermId) -> Result<bool> {
        self.noted(self.snapshot.has_graph(*name))
    }

    fn internalize_term(&self, term: Term) -> Result<TermId> {
        self.noted(self.snapshot.dictionary().intern(term.as_ref()))
    }

    fn externalize_term(&self, id: TermId) -> Result<Term> {
        self.noted(self.snapshot.dictionary().resolve(id))
    }
}
