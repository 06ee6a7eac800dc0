//! `owl:imports`, among the graphs that a store has.
//!
//! `links` works out which graph imports which, `snapshot` reads a graph as the merge of all that it
//! reaches, and `changes` tells what a commit means for the graphs that import what it wrote.

mod changes;
mod links;
mod snapshot;

use links::{Links, Resolution};
use sail_api::rdf::{GraphName, Term};
use sail_api::{Interceptor, Layer, Result, Sail, Snapshot, Version, intercept};
use sail_engine::Versions;
use snapshot::WithImports;
use std::sync::Arc;

/// The layer under which a graph reads with the ontologies that it imports, and with those that they
/// import. They are looked for among the graphs below, and never fetched.
///
/// It goes directly on the store, so that views and inference see what is imported.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_rdfs::{ImportsLayer, InferenceLayer, Profile};
/// use sail_sparql::{RdfFormat, Repository, SailExt, Source};
///
/// let stack = MemoryStore::new().with(ImportsLayer::new()).with(InferenceLayer::new(Profile::RhoDf));
/// let repository = Repository::new(stack);
/// let data = "PREFIX : <http://example.org/> PREFIX owl: <http://www.w3.org/2002/07/owl#>
///     :terms { :Cat <http://www.w3.org/2000/01/rdf-schema#subClassOf> :Pet }
///     :home { :home owl:imports :terms . :tom a :Cat }";
/// repository.load(Source::text(data, RdfFormat::TriG))?;
/// assert!(repository.ask("ASK { GRAPH :home { :tom a :Pet } }")?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct ImportsLayer {}

/// An `owl:imports` of an ontology that is not in the importing graph itself.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Import {
    /// The graph that has the statement.
    pub graph: GraphName,
    /// What it imports.
    pub ontology: Term,
    /// Whether another graph has that.
    pub is_loaded: bool,
}

impl ImportsLayer {
    /// The layer.
    pub fn new() -> Self {
        Self {}
    }

    /// The imports of a snapshot that is below this layer, or has none.
    pub fn imports(below: &dyn Snapshot) -> Result<Vec<Import>> {
        let dictionary = below.dictionary();
        let links = Links::read(below)?;
        let elsewhere = links.resolutions().filter(|(_, found)| *found != Resolution::Within);
        elsewhere
            .map(|((graph, ontology), found)| {
                Ok(Import {
                    graph: dictionary.resolve_graph(graph)?,
                    ontology: dictionary.resolve(ontology)?,
                    is_loaded: found == Resolution::Elsewhere,
                })
            })
            .collect()
    }
}

impl Layer for ImportsLayer {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        intercept(below, Importing(Versions::default()))
    }
}

/// The links of each version. Most commits change none, and those versions share them.
struct Importing(Versions<(Option<Version>, Arc<Links>)>);

impl Interceptor for Importing {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        let known = self.0.get(below.version(), |earlier| {
            if let Some((Some(version), links)) = earlier
                && let Some(changes) = below.changes_since(*version)?
                && !links.depend_on(&changes)
            {
                return Ok(Arc::new((below.version(), Arc::clone(links))));
            }
            Ok(Arc::new((below.version(), Arc::new(Links::read(&*below)?))))
        })?;
        Ok(Arc::new(WithImports::new(below, Arc::clone(&known.1))))
    }
}
