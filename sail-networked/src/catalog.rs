//! The definitions of one snapshot, as a program.

use crate::clause::{Clause, Compiler};
use hashbrown::HashMap;
use parking_lot::{Mutex, RwLock};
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
    by_graph: RwLock<HashMap<TermId, Arc<[Entry]>>>,
    views: Mutex<Option<Vec<TermId>>>,
}

impl Given {
    pub(crate) fn new(below: Arc<dyn Snapshot>, compiler: Arc<Compiler>) -> Self {
        Self { below, compiler, by_graph: RwLock::default(), views: Mutex::default() }
    }

    /// The clauses in a graph, or with `None` in all, and whether each is true or undefined.
    pub(crate) fn clauses(
        &self,
        graph: Option<TermId>,
        scan: impl Fn(&Scan) -> Result<sail_api::Batches>,
    ) -> Result<Vec<(Clause, Want)>> {
        let (all, mut clauses) =
            (Scan::new(graph.map_or(Context::EachNamed, Context::named)), Vec::new());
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
        Ok(Arc::clone(self.by_graph.write().entry(graph).or_insert(entries)))
    }

    /// The graphs that have clauses. No other graph can derive one.
    pub(crate) fn views(&self) -> Result<Vec<TermId>> {
        let mut views = self.views.lock();
        if views.is_none() {
            let clauses = self.clauses(None, |scan| self.below.scan(scan))?;
            let graphs: BTreeSet<TermId> = clauses.iter().map(|(clause, _)| clause.graph).collect();
            *views = Some(graphs.into_iter().collect());
        }
        Ok(views.clone().unwrap_or_default())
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
        let Context::Graph(GraphId::Named(graph)) = context else { return Ok(Vec::new()) };
        // A graph's definitions can be listed, and so deleted, even if one of them is broken.
        let lists_clauses =
            predicate.is_some_and(|p| self.given.compiler.predicates().contains(&p));
        let rules = self.entries(*graph)?.into_iter().map(|entry| entry.rules);
        let rules = rules.chain(self.failures.get(graph).cloned().map(Err));
        rules.filter(|rules| rules.is_ok() || !(self.lenient || lists_clauses)).collect()
    }

    fn derived_graphs(&self) -> Result<Vec<TermId>> {
        self.given.views()
    }
}
