use crate::Report;
use crate::clause::Compiler;
use crate::commit::CheckDefinitions;
use crate::snapshot::NetworkedSnapshot;
use parking_lot::Mutex;
use sail_api::{Interceptor, Layer, Result, Sail, Snapshot, WriteHook, intercept};
use sail_engine::Options;
use sail_sparql::Functions;
use std::sync::{Arc, OnceLock};

/// The layer that evaluates definitions.
///
/// Nothing is computed until it is read, and nothing that is derived is stored. A commit that would
/// store a definition which is not allowed fails whole.
///
/// ```
/// use sail_memory::MemoryStore;
/// use sail_networked::NetworkedLayer;
/// use sail_sparql::{RdfFormat, Repository, SailExt, Source};
///
/// let repository = Repository::new(MemoryStore::new().with(NetworkedLayer::new()));
/// let data = r#"
///     PREFIX : <http://example.org/>
///     PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#>
///     :parts {
///         :spoke :in :wheel . :wheel :in :bike .
///         :parts ng:definedBy "CONSTRUCT { ?a :in ?c } WHERE { ?a :in ?b . ?b :in ?c }" .
///     }"#;
/// repository.load(Source::text(data, RdfFormat::TriG))?;
/// assert!(repository.ask("ASK { GRAPH :parts { :spoke :in :bike } }")?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone, Default)]
pub struct NetworkedLayer {
    pub(crate) options: Options,
    pub(crate) functions: Functions,
}

impl NetworkedLayer {
    /// The layer with its defaults.
    pub fn new() -> Self {
        Self::default()
    }

    /// Allows value creation that is not proven to end, up to this many steps in a chain. A read
    /// that goes deeper fails.
    #[must_use]
    pub fn max_depth(mut self, steps: impl Into<Option<u64>>) -> Self {
        self.options.max_depth = steps.into();
        self
    }

    /// Sets the custom functions that definitions may call.
    #[must_use]
    pub fn functions(mut self, functions: Functions) -> Self {
        self.functions = functions;
        self
    }

    /// Describes every definition that this layer finds in `below`, a snapshot of the stack that
    /// it is put on.
    pub fn check(&self, below: Arc<dyn Snapshot>) -> Result<Report> {
        let compiler = Arc::new(Compiler::new(self.clone(), below.dictionary())?);
        Report::of(&NetworkedSnapshot::new(below, compiler)?)
    }
}

impl Layer for NetworkedLayer {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        let compiler = Arc::new(LazyCompiler { layer: self.clone(), compiler: OnceLock::new() });
        intercept(below, Networked { compiler, latest: Mutex::new(None) })
    }
}

/// A compiler needs the stack's dictionary, which comes with the first snapshot or transaction.
pub(crate) struct LazyCompiler {
    layer: NetworkedLayer,
    compiler: OnceLock<Arc<Compiler>>,
}

impl LazyCompiler {
    pub(crate) fn get(&self, dictionary: &Arc<dyn sail_api::Dictionary>) -> Result<&Arc<Compiler>> {
        if let Some(compiler) = self.compiler.get() {
            return Ok(compiler);
        }
        let compiler = Arc::new(Compiler::new(self.layer.clone(), dictionary)?);
        Ok(self.compiler.get_or_init(|| compiler))
    }
}

struct Networked {
    compiler: Arc<LazyCompiler>,
    /// Readers of the latest version share what has been computed for it.
    latest: Mutex<Option<Arc<NetworkedSnapshot>>>,
}

impl Interceptor for Networked {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        let (version, mut latest) = (below.version(), self.latest.lock());
        if let Some(latest) = latest.as_ref().filter(|latest| latest.version() == version) {
            return Ok(latest.clone());
        }
        let compiler = Arc::clone(self.compiler.get(below.dictionary())?);
        let snapshot = Arc::new(NetworkedSnapshot::new(below, compiler)?);
        if version > latest.as_ref().and_then(|latest| latest.version()) {
            *latest = Some(Arc::clone(&snapshot));
        }
        Ok(snapshot)
    }

    fn write(&self) -> Box<dyn WriteHook> {
        Box::new(CheckDefinitions::new(Arc::clone(&self.compiler)))
    }
}
