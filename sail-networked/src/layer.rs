use crate::Report;
use crate::clause::Compiler;
use crate::commit::CheckDefinitions;
use crate::snapshot::NetworkedSnapshot;
use crate::state::VersionState;
use parking_lot::Mutex;
use sail_api::rdf::NamedNode;
use sail_api::{Error, Interceptor, Layer, Result, Sail, Snapshot, WriteHook, intercept};
use sail_engine::{Local, Options, Regime, Rows, RuleSet, Search, Semantics, Versions, solve};
use sail_sparql::Functions;
use std::collections::BTreeSet;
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
    pub(crate) regime: Option<Arc<dyn Regime>>,
    pub(crate) schema: Vec<NamedNode>,
    pub(crate) programs: Vec<Arc<dyn Regime>>,
    pub(crate) skipped: Option<Arc<Skipped>>,
}

/// Is given the name of a rule that is left out, and the reason.
type Skipped = dyn Fn(&str, Error) + Send + Sync;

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

    /// Sets the limits and the memory budget. Where the options have no maximum depth, or the default
    /// semantics, what the layer has stays.
    #[must_use]
    pub fn options(mut self, mut options: Options) -> Self {
        options.max_depth = options.max_depth.or(self.options.max_depth);
        if options.semantics == Semantics::default() {
            options.semantics = self.options.semantics;
        }
        self.options = options;
        self
    }

    /// Runs a regime in one fixpoint with the views, so that each sees what the other derives.
    /// The `schema` graphs apply to every graph.
    ///
    /// A commit fails whole if its schema statements put a definition into a cycle that is not allowed.
    #[must_use]
    pub fn alongside(
        mut self,
        regime: impl Regime + 'static,
        schema: impl IntoIterator<Item = NamedNode>,
    ) -> Self {
        self.regime = Some(Arc::new(regime));
        self.schema = schema.into_iter().collect();
        self
    }

    /// Runs a program, such as one of `sail-rules`, in one fixpoint with the views. Its rules derive
    /// into the graphs that they name.
    #[must_use]
    pub fn rules(mut self, program: impl Regime + 'static) -> Self {
        self.programs.push(Arc::new(program));
        self
    }

    /// Leaves out each rule of a program for whose aggregate or new values a cycle is refused, so
    /// that the others run. `skipped` is given the error, once for each such rule, when a read first
    /// meets it. Definitions are never left out.
    #[must_use]
    pub fn lenient(mut self, skipped: impl Fn(Error) + Send + Sync + 'static) -> Self {
        let told = Mutex::new(BTreeSet::new());
        self.skipped = Some(Arc::new(move |name, error| {
            let is_new = told.lock().insert(name.to_owned());
            if is_new {
                skipped(error);
            }
        }));
        self
    }

    /// Sets what counts as true where negation or a disjunction leaves a choice.
    #[must_use]
    pub fn semantics(mut self, semantics: Semantics) -> Self {
        self.options.semantics = semantics;
        self
    }

    /// For front ends: the rows of some relations of this layer's programs over `below`. With a
    /// number of `models` (0 for all) that is one list for each stable model, and else one for what is true.
    #[doc(hidden)]
    pub fn relations(
        &self,
        below: Arc<dyn Snapshot>,
        relations: &[(Arc<RuleSet>, Local)],
        models: Option<usize>,
    ) -> Result<Vec<Vec<Rows>>> {
        let compiler = Arc::new(Compiler::new(self.clone(), below.dictionary())?);
        let programs = Arc::clone(compiler.programs(&*below)?);
        let search = models.map_or(Search::Consequences(self.options.semantics), Search::Models);
        let model = VersionState::new(below, compiler, None)?.whole_model(None)?;
        let solutions = solve(&model, &programs.sets, &[], relations, search)?;
        Ok(solutions.into_iter().map(|solution| solution.relations).collect())
    }

    /// Fails if a constraint of this layer's programs is violated in `below`, or its semantics
    /// needs a stable model and there is none. Every read of what is derived then fails too.
    pub fn check_constraints(&self, below: Arc<dyn Snapshot>) -> Result<()> {
        self.relations(below, &[], None).map(drop)
    }

    /// Describes every definition that this layer finds in `below`, a snapshot of the stack that
    /// it is put on.
    pub fn check(&self, below: Arc<dyn Snapshot>) -> Result<Report> {
        let compiler = Arc::new(Compiler::new(self.clone(), below.dictionary())?);
        Report::of(&VersionState::new(below, compiler, None)?)
    }
}

impl Layer for NetworkedLayer {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        let compiler = Arc::new(LazyCompiler { layer: self.clone(), compiler: OnceLock::new() });
        intercept(Arc::clone(&below), Networked { below, compiler, versions: Arc::default() })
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

#[derive(Clone)]
pub(crate) struct Networked {
    pub(crate) below: Arc<dyn Sail>,
    pub(crate) compiler: Arc<LazyCompiler>,
    pub(crate) versions: Arc<Versions<VersionState>>,
}

impl Interceptor for Networked {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        let compiler = Arc::clone(self.compiler.get(below.dictionary())?);
        Ok(Arc::new(NetworkedSnapshot::new(below, compiler, Arc::clone(&self.versions))))
    }

    fn write(&self) -> Box<dyn WriteHook> {
        Box::new(CheckDefinitions::new(self.clone()))
    }
}
