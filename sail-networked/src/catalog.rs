//! The definitions of one snapshot, as a program.

use crate::NetworkedLayer;
use crate::alongside::Alongside;
use crate::clause::{Clause, Compiler};
use crate::fitting::Fitted;
use crate::programs::Programs;
use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};
use rpds::HashTrieMapSync;
use sail_api::{Context, Error, GraphId, Pattern, Result, Scan, Snapshot, TermId, Want};
use sail_engine::{Memo, Program, RegimeRules, RuleSet, RuleSets, wait_for};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A clause with its rules, or with the reason why it has none.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) clause: Clause,
    pub(crate) rules: Result<Arc<RuleSet>>,
}

/// The entries of one graph.
#[derive(Default)]
pub(crate) struct Definitions {
    pub(crate) entries: Vec<Entry>,
    sets: RuleSets,
    /// That of the first entry that has no rules.
    fault: Option<Error>,
}

impl FromIterator<Entry> for Definitions {
    fn from_iter<I: IntoIterator<Item = Entry>>(entries: I) -> Self {
        let entries = Vec::from_iter(entries);
        let sets = entries.iter().filter_map(|entry| entry.rules.clone().ok()).collect();
        let fault = entries.iter().find_map(|entry| entry.rules.clone().err());
        Self { entries, sets, fault }
    }
}

/// The clauses that the snapshot below has. Each graph is looked up when it is first asked for.
pub(crate) struct Given {
    pub(crate) below: Arc<dyn Snapshot>,
    pub(crate) compiler: Arc<Compiler>,
    pub(crate) alongside: Option<Arc<Alongside>>,
    pub(crate) programs: Arc<Programs>,
    /// For the graphs that have clauses.
    by_graph: RwLock<HashTrieMapSync<TermId, Arc<Definitions>>>,
    /// Some that have none.
    plain: RwLock<Memo<TermId, ()>>,
    views: Mutex<Option<Arc<[TermId]>>>,
}

impl Given {
    pub(crate) fn new(below: Arc<dyn Snapshot>, compiler: Arc<Compiler>) -> Result<Self> {
        let NetworkedLayer { regime, schema, options, .. } = &compiler.layer;
        let alongside = regime
            .as_ref()
            .map(|regime| {
                Alongside::new(&**regime, schema, &*below, options.budget().gauge).map(Arc::new)
            })
            .transpose()?;
        let programs = Arc::clone(compiler.programs(&*below)?);
        Ok(Self {
            below: programs.with_graphs(below),
            programs,
            compiler,
            alongside,
            by_graph: RwLock::default(),
            plain: RwLock::default(),
            views: Mutex::default(),
        })
    }

    /// Takes over what an earlier version has looked up, and tells the graphs whose rules differ.
    /// `None` if that cannot be told.
    pub(crate) fn inherit(&mut self, earlier: &Self) -> Result<Option<Vec<TermId>>> {
        let old = &*earlier.below;
        let new = &*self.below;
        if self.compiler.has_borrowed_prefixes() && old.namespaces()? != new.namespaces()? {
            return Ok(None);
        }
        let mut redefined = BTreeSet::new();
        for predicate in self.compiler.predicates() {
            for want in [Want::True, Want::Undefined] {
                let scan = Scan::new(Context::EachNamed)
                    .matching([None, Some(predicate), None])
                    .wanting(want);
                let Some(changes) = new.diff(old, &scan)? else { return Ok(None) };
                changes.removed.iter().for_each(|gone| self.compiler.forget(gone));
                redefined.extend(
                    changes
                        .added
                        .iter()
                        .chain(&changes.removed)
                        .filter_map(|found| found.graph.name()),
                );
            }
        }
        if let (Some(before), Some(now)) = (&earlier.alongside, &self.alongside) {
            if !before.is_same(now) {
                return Ok(None);
            }
            let [created, dropped] = created_and_dropped(old, new)?;
            dropped.iter().for_each(|gone| before.forget(*gone));
            redefined.extend(created.into_iter().chain(dropped));
            self.alongside.clone_from(&earlier.alongside);
        }
        let mut by_graph = earlier.by_graph.read().clone();
        let mut plain = earlier.plain.read().clone();
        for graph in &redefined {
            by_graph.remove_mut(graph);
            plain.remove(graph);
        }
        self.by_graph = RwLock::new(by_graph);
        self.plain = RwLock::new(plain);
        self.views = Mutex::new(
            earlier
                .views
                .try_lock()
                .and_then(|views| views.clone())
                .filter(|_| redefined.is_empty()),
        );
        Ok(Some(redefined.into_iter().collect()))
    }

    /// The clauses in a graph, or with `None` in all, and whether each is true or undefined.
    pub(crate) fn clauses(
        &self,
        graph: Option<TermId>,
        scan: impl Fn(&Scan) -> Result<sail_api::Batches>,
    ) -> Result<Vec<(Clause, Want)>> {
        let all = Scan::new(graph.map_or(Context::EachNamed, Context::named));
        let mut clauses = Vec::new();
        for predicate in self.compiler.predicates() {
            for want in [Want::True, Want::Undefined] {
                for found in
                    scan(&all.matching([graph, Some(predicate), None]).wanting(want))?.into_vec()?
                {
                    let Some(clause) = self.compiler.clause(&found)? else { continue };
                    // A derived clause has leased ids, and is a key of maps that outlive this read.
                    found.triple().into_iter().for_each(|id| self.compiler.dictionary.keep(id));
                    clauses.push((clause, want));
                }
            }
        }
        Ok(clauses)
    }

    /// The entry for a clause. One that is not certain derives only so far as it holds.
    pub(crate) fn entry(&self, clause: Clause, certain: bool) -> Result<Entry> {
        let rules = match self.compiler.compile(clause, &*self.below)? {
            Ok(rules) if certain => Ok(rules),
            Ok(rules) => Ok(Arc::new(RuleSet::clone(&rules).guarded(&clause.atom()))),
            Err(fault) => Err(self.compiler.refusal(clause, &fault, fault.location())?),
        };
        Ok(Entry { clause, rules })
    }

    pub(crate) fn of(&self, graph: TermId) -> Result<Arc<Definitions>> {
        if let Some(entries) = self.by_graph.read().get(&graph) {
            return Ok(Arc::clone(entries));
        } else if self.plain.read().contains(&graph) {
            return Ok(Arc::default());
        }
        let clauses = self.clauses(Some(graph), |scan| self.below.scan(scan))?.into_iter();
        let entries = clauses.map(|(clause, want)| self.entry(clause, want == Want::True));
        let entries = Arc::new(entries.collect::<Result<Definitions>>()?);
        if entries.entries.is_empty() {
            if self.compiler.dictionary.all_last([graph]) {
                self.plain.write().insert(graph, ());
            }
            return Ok(entries);
        }
        let mut by_graph = self.by_graph.write();
        if !by_graph.contains_key(&graph) {
            by_graph.insert_mut(graph, entries);
        }
        Ok(Arc::clone(&by_graph[&graph]))
    }

    /// The staged rules of the regime, if there are any.
    pub(crate) fn staged(&self) -> Option<&RegimeRules> {
        self.alongside.as_ref()?.staged.as_ref()
    }

    /// Whether the regime applies to a context. It does not to a graph that does not exist.
    fn is_closed(&self, context: &Context) -> Result<bool> {
        match context {
            Context::Graph(GraphId::Named(name)) => self.below.has_graph(*name),
            _ => Ok(true),
        }
    }

    /// The named graphs that may have rules.
    fn views(&self) -> Result<Vec<TermId>> {
        if self.alongside.as_ref().is_some_and(|it| it.defines_all_graphs()) {
            return self.below.graphs();
        }
        let mut views = wait_for(&self.views)?;
        if views.is_none() {
            let clauses = self.clauses(None, |scan| self.below.scan(scan))?;
            let graphs: BTreeSet<TermId> = clauses.iter().map(|(clause, _)| clause.graph).collect();
            *views = Some(graphs.union(&self.programs.graphs).copied().collect());
        }
        Ok(views.as_deref().unwrap_or_default().to_vec())
    }
}

/// The named graphs that only the `new` snapshot has, and those that only the `old` one has.
fn created_and_dropped(old: &dyn Snapshot, new: &dyn Snapshot) -> Result<[Vec<TermId>; 2]> {
    if let Some(changes) = old.version().map(|it| new.changes_since(it)).transpose()?.flatten() {
        return Ok([changes.created_graphs, changes.dropped_graphs]);
    }
    let [had, has] = [BTreeSet::from_iter(old.graphs()?), BTreeSet::from_iter(new.graphs()?)];
    Ok([&has - &had, &had - &has].map(Vec::from_iter))
}

/// The given clauses, and those that have been found to be derived.
#[derive(Clone)]
pub(crate) struct Catalog {
    pub(crate) given: Arc<Given>,
    pub(crate) derived: HashMap<TermId, Vec<Entry>>,
    /// Graphs of which it cannot be told what they derive.
    pub(crate) failures: HashMap<TermId, Error>,
    /// What runs in the place of the given programs, if anything does.
    pub(crate) fitted: Option<Arc<Fitted>>,
    /// Whether faults are passed over, to judge the other definitions.
    pub(crate) lenient: bool,
}

impl Catalog {
    pub(crate) fn new(given: Arc<Given>) -> Self {
        Self {
            given,
            derived: HashMap::new(),
            failures: HashMap::new(),
            fitted: None,
            lenient: false,
        }
    }

    /// The programs as they run.
    pub(crate) fn programs(&self) -> &Programs {
        self.fitted.as_ref().map_or(&self.given.programs, |fitted| &fitted.programs)
    }

    pub(crate) fn entries(&self, graph: TermId) -> Result<Vec<Entry>> {
        let derived = self.derived.get(&graph).into_iter().flatten();
        Ok(self.given.of(graph)?.entries.iter().chain(derived).cloned().collect())
    }

    /// The rules of a context that come from no clause, and may derive a match of a pattern.
    pub(crate) fn fixed(&self, context: &Context, pattern: Pattern) -> Result<Vec<Arc<RuleSet>>> {
        let mut sets = Vec::new();
        if let Some(alongside) = self.given.alongside.as_ref().filter(|it| it.defines_all_graphs())
            && *context != Context::EachNamed
            && self.given.is_closed(context)?
        {
            sets.extend(alongside.rules(context)?.deriving(pattern));
        }
        sets.extend(self.programs().writing(context, pattern));
        Ok(sets)
    }

    /// The named graphs of a context that may have clauses.
    pub(crate) fn members(&self, context: &Context) -> Result<Vec<TermId>> {
        match context {
            Context::EachNamed => self.derived_graphs(),
            _ => Ok(context.members().iter().filter_map(|graph| graph.name()).collect()),
        }
    }
}

impl Program for Catalog {
    fn rules(&self, context: &Context, pattern: Pattern) -> Result<Vec<Arc<RuleSet>>> {
        if let Some(failure) = self.fitted.as_ref().and_then(|fitted| fitted.failure.as_ref())
            && !self.lenient
            && !self.given.programs.writing(context, pattern).is_empty()
        {
            return Err(failure.clone());
        }
        let mut sets = self.fixed(context, pattern)?;
        let Context::Graph(GraphId::Named(graph)) = context else { return Ok(sets) };
        // A graph's definitions can be listed, and so deleted, even if one of them is broken.
        let lists_clauses =
            pattern.predicate.is_some_and(|p| self.given.compiler.predicates().contains(&p));
        let given = self.given.of(*graph)?;
        let fault = given.fault.as_ref().or(self.failures.get(graph));
        if let Some(fault) = fault.filter(|_| !self.lenient && !lists_clauses) {
            return Err(fault.clone());
        }
        sets.extend(given.sets.deriving(pattern));
        // Only a clause that has rules is taken for derived.
        sets.extend(
            self.derived.get(graph).into_iter().flatten().filter_map(|it| it.rules.clone().ok()),
        );
        Ok(sets)
    }

    fn derived_graphs(&self) -> Result<Vec<TermId>> {
        let mut graphs = self.given.views()?;
        if !self.derived.is_empty() || !self.failures.is_empty() {
            graphs.extend(self.derived.keys().chain(self.failures.keys()));
            graphs.sort_unstable();
            graphs.dedup();
        }
        Ok(graphs)
    }

    fn regime(&self, context: &Context) -> Result<Option<&RegimeRules>> {
        let Some(staged) = self.given.staged() else { return Ok(None) };
        Ok(self.given.is_closed(context)?.then_some(staged))
    }
}
