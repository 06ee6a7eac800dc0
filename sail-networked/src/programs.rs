//! Programs: rules that are handed to the layer, and derive into whichever graphs they say.

use hashbrown::HashMap;
use sail_api::{Batches, Changes, Context, Overlay, Pattern, Result, Scan, Snapshot, TermId};
use sail_engine::{Generic, Regime, RuleSet, RuleSets};
use std::collections::BTreeSet;
use std::sync::Arc;

/// Those that the layer was given are the same in every version.
#[derive(Default)]
pub(crate) struct Programs {
    pub(crate) sets: Vec<Arc<RuleSet>>,
    /// For each of the sets as they were given, its rules with variable predicates, if it has any.
    pub(crate) generics: Vec<Option<Generic>>,
    by_context: HashMap<Context, RuleSets>,
    /// The graphs that their heads name.
    pub(crate) graphs: BTreeSet<TermId>,
    pub(crate) reads: BTreeSet<Context>,
    pub(crate) may_negate: bool,
    pub(crate) need_supplement: bool,
}

impl Programs {
    pub(crate) fn new(programs: &[Arc<dyn Regime>], below: &dyn Snapshot) -> Result<Self> {
        let sets = programs.iter().map(|program| program.rules(below));
        let sets = sets.collect::<Result<Vec<_>>>()?.concat();
        let generics = sets.iter().map(|set| Generic::of(set)).collect();
        Ok(Self { generics, ..Self::of(sets) })
    }

    pub(crate) fn of(sets: Vec<Arc<RuleSet>>) -> Self {
        let mut all = Self { sets, ..Self::default() };
        let mut by_context: HashMap<Context, Vec<Arc<RuleSet>>> = HashMap::new();
        for set in &all.sets {
            for context in set.writes() {
                all.graphs.extend(if let Context::Graph(graph) = context {
                    graph.name()
                } else {
                    None
                });
                by_context.entry(context).or_default().push(Arc::clone(set));
            }
            all.reads.extend(set.contexts().iter().cloned());
            all.may_negate |= set.may_negate();
            all.need_supplement |= set.needs_supplement();
        }
        all.by_context.extend(
            by_context.into_iter().map(|(context, sets)| (context, sets.into_iter().collect())),
        );
        all
    }

    /// Whether a head has a variable for its graph.
    pub(crate) fn write_anywhere(&self) -> bool {
        self.by_context.contains_key(&Context::EachNamed)
    }

    /// At least those that may derive a match of a pattern in a context.
    pub(crate) fn writing(&self, context: &Context, pattern: Pattern) -> Vec<Arc<RuleSet>> {
        let deriving =
            |context| self.by_context.get(context).into_iter().flat_map(|it| it.deriving(pattern));
        let mut sets = Vec::from_iter(deriving(context));
        if matches!(context, Context::Graph(graph) if graph.name().is_some()) {
            let anywhere = deriving(&Context::EachNamed);
            sets.extend(anywhere.filter(|set| !set.writes().contains(context)));
        }
        sets
    }

    /// A snapshot in which their graphs exist.
    pub(crate) fn with_graphs(self: &Arc<Self>, below: Arc<dyn Snapshot>) -> Arc<dyn Snapshot> {
        if self.graphs.is_empty() { below } else { Arc::new(WithGraphs(below, Arc::clone(self))) }
    }
}

struct WithGraphs(Arc<dyn Snapshot>, Arc<Programs>);

impl Overlay for WithGraphs {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.0
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.0.scan_each(scan, patterns)
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        Ok(Vec::from_iter(&BTreeSet::from_iter(self.0.graphs()?) | &self.1.graphs))
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(self.1.graphs.contains(&name) || self.0.has_graph(name)?)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        earlier.downcast::<Self>().map_or(Ok(None), |earlier| self.0.diff(&*earlier.0, scan))
    }
}
