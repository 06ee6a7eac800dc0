use crate::config::invalid;
use crate::{Config, Part, Stack, stores};
use sail_api::{Layer, Result, Sail};
use sail_rdfs::{Profile, Regime};
use sail_sparql::Functions;
use serde::de::DeserializeOwned;
use std::collections::BTreeMap;
use std::sync::Arc;

/// What is going to be done with a store.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Access {
    /// It is only read, so it must exist, and may be open for writing elsewhere.
    Read,
    /// It is written too, and created if need be.
    Write,
}

pub(crate) type OpenStore = dyn Fn(&Part, &Config, Access) -> Result<Arc<dyn Sail>> + Send + Sync;
type MakeLayer = dyn Fn(&Part) -> Result<Box<dyn Layer>> + Send + Sync;

/// The stores, layers and regimes that a [`Config`] can name.
///
/// The settings of one's own are a type that derives `Deserialize`. With
/// `#[serde(deny_unknown_fields)]` on it, an unknown key is an error that lists the known ones.
/// `examples/custom_layer.rs` and `examples/custom_store.rs` show how.
///
/// ```
/// use sail_sparql::Ruleset;
/// use sail_stack::{Access, Registry};
///
/// let near = Ruleset::new(["CONSTRUCT { ?b <urn:near> ?a } WHERE { ?a <urn:near> ?b }"]);
/// let stack = Registry::new().with_regime("near", near).open(&"layers = ['near']".parse()?, Access::Write)?;
/// stack.repository().update("INSERT DATA { <urn:x> <urn:near> <urn:y> }")?;
/// assert!(stack.repository().ask("ASK { <urn:y> <urn:near> <urn:x> }")?);
/// # Ok::<(), sail_api::Error>(())
/// ```
#[derive(Clone)]
pub struct Registry {
    pub(crate) stores: BTreeMap<String, Arc<OpenStore>>,
    pub(crate) layers: BTreeMap<String, Arc<MakeLayer>>,
    pub(crate) regimes: BTreeMap<String, Arc<dyn Regime>>,
    pub(crate) functions: Functions,
    pub(crate) skipped: crate::programs::Skipped,
}

impl Registry {
    /// Those that come with sail.
    pub fn new() -> Self {
        let empty = Self {
            stores: stores::built_in().collect(),
            layers: BTreeMap::new(),
            regimes: BTreeMap::new(),
            functions: Functions::new(),
            skipped: Arc::new(drop),
        };
        Profile::ALL
            .iter()
            .fold(empty, |registry, profile| registry.with_regime(profile.name(), *profile))
    }

    /// Adds a store.
    #[must_use]
    pub fn with_store<T: DeserializeOwned, S: Sail + 'static>(
        mut self,
        name: &str,
        open: impl Fn(T, Access) -> Result<S> + Send + Sync + 'static,
    ) -> Self {
        self.stores.insert(
            name.to_owned(),
            Arc::new(move |part, _, access| Ok(Arc::new(open(part.settings()?, access)?))),
        );
        self
    }

    /// Adds a layer.
    #[must_use]
    pub fn with_layer<T: DeserializeOwned, L: Layer + 'static>(
        mut self,
        name: &str,
        make: impl Fn(T) -> Result<L> + Send + Sync + 'static,
    ) -> Self {
        self.layers
            .insert(name.to_owned(), Arc::new(move |part| Ok(Box::new(make(part.settings()?)?))));
        self
    }

    /// Adds a regime: as a layer, after `networked+`, and for `USING RULESET`.
    #[must_use]
    pub fn with_regime(mut self, name: &str, regime: impl Regime + 'static) -> Self {
        self.regimes.insert(name.to_owned(), Arc::new(regime));
        self
    }

    /// Sets the custom functions and aggregates of all that a stack runs: queries, updates, views,
    /// programs, rulesets in graphs, and shapes.
    #[must_use]
    pub fn with_functions(self, functions: Functions) -> Self {
        Self { functions, ..self }
    }

    /// Has a function given the error of each rule that [`Config::lenient`] leaves out. For a rule that
    /// only the data puts into a forbidden cycle, that is when a read first meets it.
    #[must_use]
    pub fn on_skipped_rule(
        self,
        skipped: impl Fn(sail_api::Error) + Send + Sync + 'static,
    ) -> Self {
        Self { skipped: Arc::new(skipped), ..self }
    }

    /// Fails unless a layer can be called so, with a message that lists the names.
    pub fn check_layer(&self, name: &str) -> Result<()> {
        let is_regime = |name: &str| self.regimes.contains_key(name) || name.contains(':');
        if ["none", "networked"].contains(&name)
            || crate::shacl::NAMES.contains(&name)
            || self.layers.contains_key(name)
            || is_regime(name.strip_prefix("networked+").unwrap_or(name))
        {
            return Ok(());
        }
        let known = String::from_iter(
            self.layers.keys().chain(self.regimes.keys()).map(|name| format!("{name}, ")),
        );
        Err(invalid(format!(
            "there is no layer {name:?}; the choices are: none, networked, {known}<IRI> of a ruleset, networked+REGIME, shacl, shacl-report"
        )))
    }

    /// Opens the store, stacks the layers, and reads the files.
    pub fn open(&self, config: &Config, access: Access) -> Result<Stack> {
        config.layers.iter().flatten().try_for_each(|layer| self.check_layer(&layer.name))?;
        Stack::open(self, config, self.open_store(config, access)?)
    }

    /// The same on a store that is open already. The configuration must name no store and no files.
    pub fn open_on(&self, store: impl Sail + 'static, config: &Config) -> Result<Stack> {
        if config.store.is_some() || !config.data.is_empty() {
            return Err(invalid(
                "the store is given, so the configuration must have no store and no data",
            ));
        }
        Stack::open(self, config, Arc::new(store))
    }

    /// Opens the store alone.
    pub(crate) fn open_store(&self, config: &Config, access: Access) -> Result<Arc<dyn Sail>> {
        let memory = Part::new("memory");
        let store = config.store.as_ref().unwrap_or(&memory);
        let Some(open) = self.stores.get(&store.name) else {
            let known = Vec::from_iter(self.stores.keys().cloned()).join(", ");
            let name = &store.name;
            return Err(invalid(format!("there is no store {name:?}; the choices are: {known}")));
        };
        if store.name != memory.name && !config.data.is_empty() {
            return Err(invalid(
                "data files are read into memory, so they do not go with a store: load them into it",
            ));
        }
        open(store, config, access)
    }

    /// Removes the stack that a store has [saved](Stack::save), even one that cannot be opened.
    pub fn forget(&self, config: &Config) -> Result<()> {
        if self.open_store(config, Access::Read)?.metadata()?.is_some() {
            self.open_store(config, Access::Write)?.set_metadata(None)?;
        }
        Ok(())
    }

    /// Reclaims the terms that no statement uses in a store of the type `rocks` or `postgres`, and
    /// tells how many they were.
    pub fn compact(&self, config: &Config) -> Result<u64> {
        crate::stores::compact(config.store.as_ref().unwrap_or(&Part::new("memory")))
    }
}

impl Default for Registry {
    fn default() -> Self {
        Self::new()
    }
}
