use sail_api::rdf::NamedNode;
use sail_api::{Layer, Sail, intercept};
use sail_engine::{Entailment, Options, Regime};
use std::sync::Arc;

/// The layer that reads each graph as its closure under a regime.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_rdfs::{InferenceLayer, Profile};
/// use sail_sparql::{RdfFormat, Repository, SailExt, Source};
///
/// let repository = Repository::new(MemoryStore::new().with(InferenceLayer::new(Profile::Rdfs)));
/// let data = "PREFIX : <http://example.org/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
///     :Cat rdfs:subClassOf :Pet . :tom a :Cat .";
/// repository.load(Source::text(data, RdfFormat::Turtle))?;
/// assert!(repository.ask("ASK { :tom a :Pet }")?);
///
/// repository.update("DELETE DATA { :Cat rdfs:subClassOf :Pet }")?;
/// assert!(!repository.ask("ASK { :tom a :Pet }")?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone)]
pub struct InferenceLayer {
    regime: Arc<dyn Regime>,
    schema: Vec<NamedNode>,
    options: Options,
}

impl InferenceLayer {
    /// The layer for a [`Profile`](crate::Profile), or for rules of one's own.
    pub fn new(regime: impl Regime + 'static) -> Self {
        Self { regime: Arc::new(regime), schema: Vec::new(), options: Options::default() }
    }

    /// Adds graphs whose statements apply to every graph, without showing there.
    #[must_use]
    pub fn schema(mut self, graphs: impl IntoIterator<Item = NamedNode>) -> Self {
        self.schema.extend(graphs);
        self
    }

    /// Sets the limits and the memory budget.
    #[must_use]
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }
}

impl Layer for InferenceLayer {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        intercept(
            below,
            Entailment::new(Arc::clone(&self.regime), self.schema.clone(), self.options.clone()),
        )
    }
}
