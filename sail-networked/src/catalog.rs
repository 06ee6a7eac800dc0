//! The definitions of one snapshot, as a program.

use crate::NetworkedLayer;
use crate::alongside::Alongside;
use crate::clause::{Clause, Compiler};
use crate::programs::Programs;
use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};
use rpds::HashTrieMapSync;
use sail_api::{Context, Error, GraphId, Result, Scan, Snapshot, TermId, Want};
use sail_engine::{Program, RuleSet};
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
    by_graph: RwLock<HashTrieMapSync<TermId, Arc<[Entry]>>>,
    views: Mutex<Option<Arc<[TermId]>>>,
}

impl Given {
    pub(crate) fn new(below: Arc<dyn Snapshot>, compiler: Arc<Compiler>) -> Result<Self> {
        let NetworkedLayer { regime, schema, .. } = &compiler.layer;
        let alongside = regime
            .as_ref()
            .map(|regime| Alongside::new(&**regime, schema, &*below).map(Arc::new))
            .transpose()?;
        let programs = Arc::clone(compiler.programs(&*below)?);
        Ok(Self {
            below: programs.with_graphs(below),
            programs,
            compiler,
            alongside,
            by_graph: RwLock::default(),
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
            redefined
                .extend(&BTreeSet::from_iter(old.graphs()?) ^ &BTreeSet::from_iter(new.graphs()?));
            self.alongside.clone_from(&earlier.alongside);
        }
        let mut by_graph = earlier.by_graph.read().clone();
        redefined.iter().for_each(|graph| _ = by_graph.remove_mut(graph));
        self.by_graph = RwLock::new(by_graph);
        self.views = Mutex::new(earlier.views.lock().clone().filter(|_| redefined.is_empty()));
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
                    clauses.extend(self.compiler.clause(&found)?.map(|clause| (clause, want)));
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
        }
        let clauses = self.clauses(Some(graph), |scan| self.below.scan(scan))?.into_iter();
        let entries = clauses.map(|(clause, want)| self.entry(clause, want == Want::True));
        let entries = entries.collect::<Result<_>>()?;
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
        let mut views = self.views.lock();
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
        Ok(match context {
            Context::Graph(graph) => graph.name().into_iter().collect(),
            Context::Merge(graphs) => graphs.iter().filter_map(|graph| graph.name()).collect(),
            Context::EachNamed => self.given.views()?,
        })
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
