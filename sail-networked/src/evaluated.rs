//! A catalog with its model.
//!
//! A definition can itself be derived, so before a graph is read the definitions of all that it
//! reads are *settled*: read from the model, added to the program, and read again until no more
//! appear. Each derived one is guarded by its own statement, so finding too many does no harm.

use crate::catalog::{Catalog, Entry};
use crate::reach::Reach;
use sail_api::{Context, Error, ErrorKind, GraphId, Result, Scan, Snapshot, TermId, Want};
use sail_engine::{Memo, Model};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Evaluated {
    pub(crate) catalog: Arc<Catalog>,
    pub(crate) model: Arc<Model>,
    /// If programs are [fitted](crate::fitting), the model in which every negation holds.
    pub(crate) hopeful: Option<Arc<Model>>,
    /// Whether that has been seen to for this catalog.
    pub(crate) is_fitted: bool,
}

impl Evaluated {
    pub(crate) fn new(catalog: Catalog, ignore_negation: bool) -> Result<Self> {
        let options =
            catalog.given.compiler.layer.options.clone().ignoring_negation(ignore_negation);
        let below = Arc::clone(&catalog.given.below);
        let catalog = Arc::new(catalog);
        let model = Arc::new(Model::new(below, catalog.clone(), options)?);
        Ok(Self { model, catalog, hopeful: None, is_fitted: false })
    }

    /// The model of another catalog, whose given clauses differ at most in the `redefined` graphs.
    pub(crate) fn then(&self, catalog: Catalog, mut redefined: Vec<TermId>) -> Result<Self> {
        let old = &*self.catalog;
        let new = &catalog;
        let derived = |catalog: &Catalog, graph: &TermId| catalog.derived.get(graph).map(Vec::len);
        redefined.extend(
            old.derived
                .keys()
                .chain(new.derived.keys())
                .filter(|graph| derived(old, graph) != derived(new, graph)),
        );
        redefined.extend(old.failures.keys().chain(new.failures.keys()));
        let redefined = Vec::from_iter(redefined.into_iter().map(GraphId::from));
        let catalog = Arc::new(catalog);
        let after = |model: &Arc<Model>| {
            model.after(Arc::clone(&catalog.given.below), catalog.clone(), &redefined).map(Arc::new)
        };
        let hopeful = self.hopeful.as_ref().map(after).transpose()?;
        Ok(Self { model: after(&self.model)?, hopeful, catalog, is_fitted: false })
    }

    /// The same without the derived clauses that hold no more, or of which that cannot be told.
    pub(crate) fn pruned(mut self) -> Result<Self> {
        let mut catalog = Catalog::clone(&self.catalog);
        for (graph, entries) in &mut catalog.derived {
            if self.open_graph(*graph).is_err() {
                entries.clear();
            }
            let holds = |entry: &Entry, want| {
                let scan =
                    Scan::new(Context::named(*graph)).matching(entry.clause.statement().triple());
                self.model
                    .scan(&scan.wanting(want))
                    .and_then(sail_api::Batches::has_any)
                    .unwrap_or(false)
            };
            entries.retain(|entry| holds(entry, Want::True) || holds(entry, Want::Undefined));
        }
        if catalog.derived.is_empty() { Ok(self) } else { self.then(catalog, Vec::new()) }
    }

    /// Settles the schemas that a context needs under a regime, with the definitions that are known.
    /// Tells what it reaches.
    pub(crate) fn open(&mut self, context: &Context, settled: &Memo<TermId, ()>) -> Result<Reach> {
        let reach = Reach::of(context, &self.catalog, settled)?;
        if self.catalog.given.staged().is_some() {
            let read = Vec::from_iter(reach.contexts.iter().cloned());
            self.model = self.model.settled(context, &read, reach.may_negate)?;
        }
        Ok(reach)
    }

    /// The same for one graph, where that is needed to read it.
    pub(crate) fn open_graph(&mut self, graph: TermId) -> Result<()> {
        let context = Context::named(graph);
        if self.catalog.given.staged().is_some() && !self.model.is_settled(&context) {
            self.open(&context, &Memo::default())?;
        }
        Ok(())
    }

    /// The graphs in some settled contexts for which the regime may infer a clause.
    fn with_inferred_clauses<'c>(
        &self,
        contexts: impl Iterator<Item = &'c Context>,
    ) -> Result<BTreeSet<TermId>> {
        let mut graphs = BTreeSet::new();
        for context in contexts.filter(|context| self.model.is_settled(context)) {
            let predicates = self.catalog.given.compiler.predicates().into_iter();
            for predicate in predicates.filter(|it| self.model.infers(context, *it)) {
                for graph in self.catalog.members(context)? {
                    graphs.extend((!self.catalog.entries(graph)?.is_empty()).then_some(graph));
                }
                for want in [Want::True, Want::Undefined] {
                    let scan = Scan::new(context.clone()).matching([None, Some(predicate), None]);
                    let found =
                        match self.model.scan(&scan.wanting(want)).and_then(|it| it.into_vec()) {
                            // The graph whose rules are at fault is among those above.
                            Err(error) if is_fault_of_rules(&error) => Vec::new(),
                            found => found?,
                        };
                    let subjects = found.iter().map(|statement| statement.subject);
                    graphs.extend(subjects.filter(|name| context.includes((*name).into())));
                }
            }
        }
        Ok(graphs)
    }

    /// Adds all definitions that a context needs. Tells what it reaches then, and whether data had a
    /// say in that. Under a regime, a new definition leaves no other context `settled`.
    pub(crate) fn settle(
        &mut self,
        context: &Context,
        settled: &mut Memo<TermId, ()>,
    ) -> Result<(Reach, bool)> {
        let is_staged = self.catalog.given.staged().is_some();
        let mut depends_on_data = is_staged;
        let mut generation = 0;
        loop {
            depends_on_data |= self.fit()?;
            let mut reach = self.open(context, settled)?;
            for graph in self.with_inferred_clauses(reach.contexts.iter().chain([context]))? {
                if !settled.contains(&graph) && !reach.open.contains(&graph) {
                    self.open_graph(graph)?;
                    reach.open.push(graph);
                }
            }
            depends_on_data |= !reach.open.is_empty();
            match self.discover(&reach, generation)? {
                Some(catalog) => *self = self.then(catalog, Vec::new())?,
                None => return Ok((reach, depends_on_data)),
            }
            if is_staged {
                *settled = Memo::default();
            }
            generation += 1;
        }
    }

    /// The clauses of a graph that the model has and the program lacks.
    fn new_entries(&self, graph: TermId) -> Result<Vec<Entry>> {
        let given = &self.catalog.given;
        let known =
            BTreeSet::from_iter(self.catalog.entries(graph)?.iter().map(|entry| entry.clause));
        let clauses = given.clauses(Some(graph), |scan| self.model.scan(scan))?.into_iter();
        let new = clauses.filter(|(clause, _)| !known.contains(clause));
        new.map(|(clause, _)| given.entry(clause, false)).collect()
    }

    /// The catalog with what more there is to know of the open graphs, if there is any.
    fn discover(&self, reach: &Reach, generation: u64) -> Result<Option<Catalog>> {
        let mut found = Vec::new();
        let mut failures = Vec::<(TermId, Error)>::new();
        for graph in reach.open.iter().filter(|g| !self.catalog.failures.contains_key(*g)) {
            match self.new_entries(*graph) {
                Ok(entries) => found.extend(entries),
                Err(error) if is_fault_of_rules(&error) => failures.push((*graph, error)),
                Err(error) => return Err(error),
            }
        }
        let broken = found.extract_if(.., |entry| entry.rules.is_err());
        failures.extend(broken.filter_map(|entry| Some((entry.clause.graph, entry.rules.err()?))));
        let doubtful = if found.is_empty() { reach.on_negative_cycles() } else { Vec::new() };
        if !doubtful.is_empty() {
            let mut hopeful =
                Self::new(Catalog { lenient: true, ..(*self.catalog).clone() }, true)?;
            for graph in doubtful.iter().filter(|g| !self.catalog.failures.contains_key(*g)) {
                match hopeful.open_graph(*graph).and_then(|()| hopeful.new_entries(*graph)) {
                    Ok(entries) => found.extend(entries.into_iter().filter(|e| e.rules.is_ok())),
                    Err(error) if is_fault_of_rules(&error) => failures.push((*graph, error)),
                    Err(error) => return Err(error),
                }
            }
        }
        if found.is_empty() && failures.is_empty() {
            return Ok(None);
        }
        // A fault counts only once no more definitions appear, since those may remove its cause.
        let mut catalog = Catalog::clone(&self.catalog);
        let limit = catalog.given.compiler.layer.options.max_depth.unwrap_or(0).max(GENERATIONS);
        if found.is_empty() {
            catalog.failures.extend(failures);
        }
        for entry in found {
            let graph = entry.clause.graph;
            if generation < limit {
                catalog.derived.entry(graph).or_default().push(entry);
            } else {
                let name = catalog.given.compiler.dictionary.resolve(graph)?;
                let message = format!(
                    "{name} derives definitions from derived definitions, in a chain longer than \
                     {limit}; set a greater maximum depth (option max-depth) to go on"
                );
                catalog.failures.insert(graph, Error::new(ErrorKind::Limit, message));
            }
        }
        Ok(Some(catalog))
    }
}

/// A definition can write a longer one, and so on, which no check of the rules at hand can foresee.
/// So such a chain may be this long, or as long as the maximum depth if that is greater.
const GENERATIONS: u64 = 100;

pub(crate) fn is_fault_of_rules(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Refused | ErrorKind::Limit)
}
