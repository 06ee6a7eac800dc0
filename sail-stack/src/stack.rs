use crate::config::{invalid, iri};
use crate::prefixes::expand;
use crate::programs::Programs;
use crate::saved::{Meaning, ProgramText, is_networked};
use crate::stores::NoSettings;
use crate::{Config, Part, Registry, remote, shacl};
use sail_api::rdf::{GraphName, NamedNode, Quad};
use sail_api::{Namespaces, Result, Sail, SailExt};
use sail_networked::{NetworkedLayer, Options, PublishLayer, View};
use sail_rdfs::{Import, ImportsLayer, Inconsistency, InferenceLayer, Profile, Regime};
use sail_rules::Program;
use sail_sparql::internal::with_predeclared;
use sail_sparql::{Functions, Repository, Ruleset, Source};
use std::sync::Arc;

/// An open stack. Clones share it. The [crate](crate) has an example.
#[derive(Clone)]
pub struct Stack {
    repository: Repository,
    /// The store with its mounts, under no other layer.
    stored: Arc<dyn Sail>,
    /// The stack up to its topmost networked layer.
    pub(crate) seen_by_views: Arc<dyn Sail>,
    /// Each networked layer, and the stack below it.
    networked: Vec<(NetworkedLayer, Arc<dyn Sail>)>,
    /// Each profile, and the stack whose graphs it closes.
    profiles: Vec<(Profile, Arc<dyn Sail>)>,
    schema: Vec<NamedNode>,
    options: Options,
    functions: Functions,
    pub(crate) programs: Programs,
    /// With the settings in effect.
    config: Config,
    meaning: Meaning,
    has_saved: bool,
}

/// What [`Stack::check`] found.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Findings {
    /// The definitions, by layer and graph.
    pub views: Vec<View>,
    /// Statements that look like definitions and are plain data.
    pub ignored: Vec<Quad>,
    /// The imports of ontologies that the importing graph lacks. Those that are loaded count under
    /// [`Config::imports`], and all others are ignored.
    pub imports: Vec<Import>,
    /// What the regimes find inconsistent.
    pub inconsistencies: Vec<Inconsistency>,
    /// Why the programs and the views have no model, if they have none.
    pub violation: Option<sail_api::Error>,
}

fn prefixes(sail: &dyn Sail, config: &Config) -> Result<Namespaces> {
    let own = sail.snapshot()?.namespaces()?;
    Ok(with_predeclared(config.prefixes.clone().into_iter().chain(own).collect()))
}

/// Writes out the names of the schema graphs and of rulesets, so that no later prefix changes them.
fn expand_names(
    meaning: &mut Meaning,
    store: &dyn Sail,
    config: &Config,
    registry: &Registry,
) -> Result<()> {
    let expand = |name: &str| expand(name, &prefixes(store, config)?);
    for name in meaning.schema.iter_mut().filter(|_| !config.schema.is_empty()) {
        *name = expand(name)?.into_string();
    }
    for Part { name, .. } in &mut meaning.layers {
        let graph = name.strip_prefix("networked+").unwrap_or(name);
        let is_registered =
            registry.layers.contains_key(name) || registry.regimes.contains_key(graph);
        if graph.contains(':') && !is_registered {
            *name = name.replace(graph, &expand(graph)?.to_string());
        }
    }
    Ok(())
}

impl Stack {
    pub(crate) fn open(registry: &Registry, config: &Config, store: Arc<dyn Sail>) -> Result<Self> {
        let saved = Meaning::saved_in(&*store)?;
        let has_saved = saved.is_some();
        let mut meaning = saved.unwrap_or_default().overridden_by(config)?;
        expand_names(&mut meaning, &*store, config, registry)?;
        let config = &meaning.applied_to(config)?;
        let layers = &meaning.layers.clone();
        layers.iter().try_for_each(|layer| registry.check_layer(&layer.name))?;
        let schema = config.schema.iter().map(|name| iri(name)).collect::<Result<Vec<_>>>()?;
        let stored = remote::mounted(store, config)?;
        let mut sail = Arc::clone(&stored);
        if config.imports {
            sail = sail.with(ImportsLayer::new());
        }
        let repository = Repository::new(Arc::clone(&sail));
        let options = config.options()?;
        let read = |path| ProgramText::read(path, config.encoding.as_deref());
        let last = config.program.as_deref().map(read).transpose()?;
        let skipped = config.lenient.then(|| Arc::clone(&registry.skipped));
        let programs = Programs::parse(
            meaning.rules.iter().chain(&last),
            options.input,
            &registry.functions,
            skipped,
        )?;
        let host = layers.iter().rposition(is_networked);
        if host.is_none() && !programs.all().is_empty() {
            return Err(invalid(
                "programs run with the views, so the layers must include networked",
            ));
        }
        let mut stack = Self {
            repository,
            seen_by_views: Arc::clone(&stored),
            stored,
            networked: Vec::new(),
            profiles: Vec::new(),
            schema,
            options,
            functions: registry.functions.clone(),
            programs,
            config: config.clone(),
            meaning,
            has_saved,
        };
        for (place, layer) in layers.iter().enumerate() {
            sail = stack.put(layer, sail, registry, host == Some(place))?;
            if host == Some(place) {
                stack.seen_by_views = Arc::clone(&sail);
            }
        }
        let sail = crate::prefixes::with_prefixes(sail, stack.programs.namespaces());
        let repository = Repository::new(sail).with_options(stack.options.clone());
        let repository =
            remote::with_web(repository.with_functions(stack.functions.clone()), config)?;
        let repository = config
            .contexts
            .iter()
            .fold(repository, |repository, (url, file)| repository.with_context(url, file));
        stack.repository =
            registry.regimes.iter().fold(repository, |repository, (name, regime)| {
                repository.with_regime(name, Arc::clone(regime))
            });
        if !config.data.is_empty() {
            let mut transaction = stack.repository.begin()?;
            config.data.iter().try_for_each(|data| {
                transaction.load(data.graph.iter().cloned().fold(
                    config.encoding.iter().fold(Source::file(&data.file), Source::encoding),
                    Source::into_graph,
                ))
            })?;
            transaction.commit()?;
        }
        Ok(stack)
    }

    /// Puts a layer on `below`, perhaps with the programs.
    fn put(
        &mut self,
        layer: &Part,
        below: Arc<dyn Sail>,
        registry: &Registry,
        has_programs: bool,
    ) -> Result<Arc<dyn Sail>> {
        if let Some(make) = registry.layers.get(&layer.name) {
            return Ok(below.with(make(layer)?));
        }
        if shacl::NAMES.contains(&layer.name()) && !registry.regimes.contains_key(&layer.name) {
            let shapes = shacl::layer(layer)?.functions(self.functions.clone());
            return Ok(below.with(shapes.options(self.options.clone())));
        }
        let NoSettings {} = layer.settings()?;
        let name = layer.name.strip_prefix("networked+").unwrap_or(&layer.name);
        let regime: Option<Arc<dyn Regime>> =
            match name.strip_prefix('<').and_then(|name| name.strip_suffix('>')) {
                Some(graph) => {
                    Some(Arc::new(Ruleset::graph(iri(graph)?).functions(self.functions.clone())))
                }
                None => registry.regimes.get(name).cloned(),
            };
        let schema = self.schema.clone();
        let views =
            NetworkedLayer::new().options(self.options.clone()).functions(self.functions.clone());
        let (sail, closed) = match regime {
            None if name == "none" => return Ok(below),
            Some(regime) if name == layer.name => (
                Arc::clone(&below)
                    .with(InferenceLayer::new(regime).schema(schema).options(self.options.clone())),
                Some(below),
            ),
            regime => {
                let views = regime
                    .into_iter()
                    .fold(views, |views, regime| views.alongside(regime, schema.clone()));
                let views = if has_programs { self.programs.run_by(views) } else { views };
                self.networked.push((views.clone(), Arc::clone(&below)));
                (below.with(views), None)
            }
        };
        let profile = Profile::ALL.iter().find(|profile| profile.name() == name);
        self.profiles
            .extend(profile.map(|profile| (*profile, closed.unwrap_or_else(|| Arc::clone(&sail)))));
        Ok(sail)
    }

    /// SPARQL and documents on the stack.
    pub fn repository(&self) -> &Repository {
        &self.repository
    }

    /// This stack under a [`PublishLayer`] for some graphs. It tells of no view or program, and
    /// contacts no host for `SERVICE`, since that would be done with the owner's credentials.
    #[must_use]
    pub fn published(&self, graphs: impl IntoIterator<Item = impl Into<GraphName>>) -> Self {
        let sail = Arc::clone(self.repository.sail()).with(PublishLayer::new(graphs));
        Self {
            repository: self.repository.on(Arc::clone(&sail)).without_web(),
            seen_by_views: Arc::clone(&sail),
            stored: sail,
            networked: Vec::new(),
            profiles: Vec::new(),
            schema: Vec::new(),
            options: self.options.clone(),
            functions: self.functions.clone(),
            programs: Programs::default(),
            config: Config { limits: self.config.limits.clone(), ..Config::default() },
            meaning: Meaning::default(),
            has_saved: false,
        }
    }

    /// The limits that it was opened with.
    pub fn limits(&self) -> &crate::Limits {
        &self.config.limits
    }

    /// What it was opened with, and the store's saved settings where that had none.
    pub fn config(&self) -> &Config {
        &self.config
    }

    /// Its layers, schema graphs, imports, programs, semantics and depth, as the lines of a TOML file.
    pub fn to_toml(&self) -> String {
        self.meaning.to_toml()
    }

    /// Keeps [those](Self::to_toml) with the store, with the texts of the programs. From then on, each
    /// applies wherever the store is opened with a [`Config`] that does not set it.
    pub fn save(&self) -> Result<()> {
        self.meaning.save_in(&*self.stored)
    }

    /// Whether the store had a saved stack when it was opened.
    pub fn has_saved(&self) -> bool {
        self.has_saved
    }

    /// The IRI that a text stands for: a prefixed name, or an absolute IRI with or without angle
    /// brackets. The store's prefixes go before those of [`Config::prefixes`].
    pub fn iri(&self, text: &str) -> Result<NamedNode> {
        expand(text, &prefixes(&**self.repository.sail(), &self.config)?)
    }

    /// The options that its layers and its queries share, and so its account of memory.
    pub fn options(&self) -> &Options {
        &self.options
    }

    /// The custom functions that its layers and its queries share.
    pub fn functions(&self) -> &Functions {
        &self.functions
    }

    /// The programs, in the order of [`Config::rules`], but for SHACL's rules.
    pub fn programs(&self) -> &[Program] {
        &self.programs.texts
    }

    /// The layer that runs the programs, and the stack below it.
    pub fn networked(&self) -> Option<(&NetworkedLayer, &Arc<dyn Sail>)> {
        self.networked.last().map(|(layer, below)| (layer, below))
    }

    /// Describes the definitions. This reads little more than those.
    pub fn views(&self) -> Result<Findings> {
        let mut findings = Findings::default();
        for (layer, below) in &self.networked {
            let report = layer.check(below.snapshot()?)?;
            findings.views.extend(report.views);
            findings.ignored.extend(report.ignored);
        }
        Ok(findings)
    }

    /// Describes the definitions and the imports, and looks for inconsistencies.
    pub fn check(&self) -> Result<Findings> {
        let mut findings = self.views()?;
        findings.imports = ImportsLayer::imports(&*self.stored.snapshot()?)?;
        // A graph that cannot be read is reported by its definition.
        if findings.views.iter().any(|view| view.refusal.is_some()) {
            return Ok(findings);
        }
        for (layer, below) in &self.networked {
            match layer.check_constraints(below.snapshot()?) {
                Err(error) if error.kind() == sail_api::ErrorKind::Invalid => {
                    return Ok(Findings { violation: Some(error), ..findings });
                }
                result => result?,
            }
        }
        // This computes nothing, and fails if a layer has no rules to go by.
        self.repository
            .sail()
            .snapshot()?
            .estimate(&sail_api::Scan::new(sail_api::Context::DEFAULT))?;
        for (profile, sail) in &self.profiles {
            findings.inconsistencies.extend(profile.inconsistencies(
                &sail.snapshot()?,
                &self.schema,
                &self.options,
            )?);
        }
        Ok(findings)
    }
}
