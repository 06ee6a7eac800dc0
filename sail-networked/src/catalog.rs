//! The definitions of one snapshot, as a program.

use crate::NetworkedLayer;
use crate::alongside::Alongside;
use crate::clause::{Clause, Compiler};
use crate::programs::Programs;
use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};
use rpds::HashTrieMapSync;
use sail_api::{Context, Error, GraphId, Result, Scan, Snapshot, TermId, Want};
use sail_engine::{Memo, Program, RuleSet, wait_for};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A clause with its rules, or with the reason why it has none.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) clause: Clause,
    pub(crate) rules: Result<Arc<RuleSet>>,
}

/// The clauses that the snapshot below has. Each graph is looked up when it is first asked for.
pub(crate) struct Given {
    pub(crate) below: Arc<dyn Snapshot>,
    pub(crate) compiler: Arc<Compiler>,
    pub(crate) alongside: Option<Arc<Alongside>>,
    pub(crate) programs: Arc<Programs>,
    /// For the graphs that have clauses.
    by_graph: RwLock<HashTrieMapSync<TermId, Arc<[Entry]>>>,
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
            let [had, has] =
                [BTreeSet::from_iter(old.graphs()?), BTreeSet::from_iter(new.graphs()?)];
            had.difference(&has).for_each(|gone| before.forget(*gone));
            redefined.extend(&had ^ &has);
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

    pub(crate) fn of(&self, graph: TermId) -> Result<Arc<[Entry]>> {
        if let Some(entries) = self.by_graph.read().get(&graph) {
            return Ok(Arc::clone(entries));
        } else if self.plain.read().contains(&graph) {
            return Ok(Arc::default());
        }
        let clauses = self.clauses(Some(graph), |scan| self.below.scan(scan))?.into_iter();
        let entries = clauses.map(|(clause, want)| self.entry(clause, want == Want::True));
        let entries: Arc<[Entry]> = entries.collect::<Result<_>>()?;
        if entries.is_empty() {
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

    /// The named graphs that may have rules.
    pub(crate) fn views(&self) -> Result<Vec<TermId>> {
        if self.alongside.is_some() {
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

/// The given clauses, and those that have been found to be derived.
#[derive(Clone)]
pub(crate) struct Catalog {
    pub(crate) given: Arc<Given>,
    pub(crate) derived: HashMap<TermId, Vec<Entry>>,
    /// Graphs of which it cannot be told what they derive.
    pub(crate) failures: HashMap<TermId, Error>,
    /// Whether faults are passed over, to judge the other definitions.
    pub(crate) lenient: bool,
}

impl Catalog {
    pub(crate) fn new(given: Arc<Given>) -> Self {
        Self { given, derived: HashMap::new(), failures: HashMap::new(), lenient: false }
    }

    pub(crate) fn entries(&self, graph: TermId) -> Result<Vec<Entry>> {
        let derived = self.derived.get(&graph).into_iter().flatten();
        Ok(self.given.of(graph)?.iter().chain(derived).cloned().collect())
    }

    /// The rules of a context that come from no clause.
    pub(crate) fn fixed(&self, context: &Context) -> Result<Vec<Arc<RuleSet>>> {
        Ok([self.closing(context)?, self.given.programs.writing(context)].concat())
    }

    /// The rules of the regime for a graph or a merge. A graph that does not exist has none.
    fn closing(&self, context: &Context) -> Result<Vec<Arc<RuleSet>>> {
        match (&self.given.alongside, context) {
            (None, _) | (_, Context::EachNamed) => Ok(Vec::new()),
            (_, Context::Graph(GraphId::Named(name))) if !self.given.below.has_graph(*name)? => {
                Ok(Vec::new())
            }
            (Some(alongside), _) => alongside.rules(context),
        }
    }

    /// The named graphs of a context that may have clauses.
    pub(crate) fn members(&self, context: &Context) -> Result<Vec<TermId>> {
        match context {
            Context::EachNamed => self.given.views(),
            _ => Ok(context.members().iter().filter_map(|graph| graph.name()).collect()),
        }
    }
}

impl Program for Catalog {
    fn rules(&self, context: &Context, predicate: Option<TermId>) -> Result<Vec<Arc<RuleSet>>> {
        let mut sets = self.fixed(context)?;
        let Context::Graph(GraphId::Named(graph)) = context else { return Ok(sets) };
        // A graph's definitions can be listed, and so deleted, even if one of them is broken.
        let lists_clauses =
            predicate.is_some_and(|p| self.given.compiler.predicates().contains(&p));
        let rules = self.entries(*graph)?.into_iter().map(|entry| entry.rules);
        let rules = rules.chain(self.failures.get(graph).cloned().map(Err));
        for rules in rules.filter(|rules| rules.is_ok() || !(self.lenient || lists_clauses)) {
            sets.push(rules?);
        }
        Ok(sets)
    }

    fn derived_graphs(&self) -> Result<Vec<TermId>> {
        self.given.views()
    }
}
