use crate::{Batches, Context, GraphId, Pattern, Result, Scan, Snapshot, Statement, TermId, Want};
use hashbrown::{HashMap, HashSet};
use std::hash::Hash;

/// A committed state of a store. Every commit that changes something makes a greater one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Version(pub u64);

/// The net difference between two states: what was added and then removed is in neither list.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Changes {
    /// Statements that only the later state has.
    pub added: Vec<Statement>,
    /// Statements that only the earlier state has.
    pub removed: Vec<Statement>,
    /// Named graphs that only the later state has.
    pub created_graphs: Vec<TermId>,
    /// Named graphs that only the earlier state has.
    pub dropped_graphs: Vec<TermId>,
    /// Whether the namespaces may differ.
    pub namespaces: bool,
}

impl Changes {
    /// Whether nothing changed.
    pub fn is_empty(&self) -> bool {
        self.size() == 0 && !self.namespaces
    }

    /// How many statements and graphs changed.
    pub fn size(&self) -> usize {
        self.added.len()
            + self.removed.len()
            + self.created_graphs.len()
            + self.dropped_graphs.len()
    }

    /// Changes to statements only.
    pub fn of(added: Vec<Statement>, removed: Vec<Statement>) -> Self {
        Self { added, removed, ..Self::default() }
    }

    /// How the answer to a scan differs between two snapshots, by reading both: all of it, or
    /// only what matches one of `among`.
    pub fn between(
        earlier: &dyn Snapshot,
        later: &dyn Snapshot,
        scan: &Scan,
        among: Option<&[Pattern]>,
    ) -> Result<Self> {
        let read = |snapshot: &dyn Snapshot| {
            among
                .map_or_else(|| snapshot.scan(scan), |among| snapshot.scan_each(scan, among))?
                .into_vec()
        };
        let mut removed = HashSet::<_>::from_iter(read(earlier)?);
        let mut added = read(later)?;
        added.retain(|statement| !removed.remove(statement));
        Ok(Self::of(added, removed.into_iter().collect()))
    }

    /// What these changes, which led to the snapshot `later`, mean for the answer to a scan.
    pub fn within(&self, scan: &Scan, later: &dyn Snapshot) -> Result<Self> {
        self.narrowed(scan, |scan, patterns| later.scan_each(scan, patterns))
    }

    pub(crate) fn narrowed(
        &self,
        scan: &Scan,
        later: impl Fn(&Scan, &[Pattern]) -> Result<Batches>,
    ) -> Result<Self> {
        let [added, removed] = [&self.added, &self.removed].map(|statements| {
            let concerns =
                |s: &&Statement| scan.context.includes(s.graph) && scan.pattern.matches(s);
            Vec::from_iter(statements.iter().filter(concerns).copied())
        });
        let Context::Merge(graphs) = &scan.context else { return Ok(Self::of(added, removed)) };

        // A triple that some member has kept has been in the merge all along.
        let triples = |statements: &[Statement]| {
            HashSet::<_>::from_iter(statements.iter().map(Statement::triple))
        };
        let mut changed = &triples(&added) ^ &triples(&removed);
        let patterns = Vec::from_iter(changed.iter().copied().map(Pattern::from));
        let new = HashSet::<_>::from_iter(&added);
        for graph in graphs.iter().filter(|_| !patterns.is_empty()) {
            for found in later(&scan.within(Context::Graph(*graph)), &patterns)?.into_vec()? {
                if !new.contains(&found) {
                    changed.remove(&found.triple());
                }
            }
        }
        let merged = |statements| {
            Vec::from_iter(
                (&triples(statements) & &changed)
                    .into_iter()
                    .map(|t| Statement::new(t, GraphId::Default)),
            )
        };
        Ok(Self::of(merged(&added), merged(&removed)))
    }

    /// Those of a store's changes that show between two snapshots of a stack over it.
    pub(crate) fn shown_by(&self, earlier: &dyn Snapshot, later: &dyn Snapshot) -> Result<Self> {
        let graphs_of = |snapshot: &dyn Snapshot, names: &[TermId]| {
            let shown = |name: &TermId| Ok(snapshot.has_graph(*name)?.then_some(*name));
            names.iter().map(shown).filter_map(Result::transpose).collect::<Result<_>>()
        };
        Ok(Self {
            added: stored_in(later, &self.added)?,
            removed: stored_in(earlier, &self.removed)?,
            created_graphs: graphs_of(later, &self.created_graphs)?,
            dropped_graphs: graphs_of(earlier, &self.dropped_graphs)?,
            namespaces: self.namespaces && earlier.namespaces()? != later.namespaces()?,
        })
    }

    /// The net effect of consecutive changes, with each list sorted.
    pub fn compose<'a>(steps: impl IntoIterator<Item = &'a Self>) -> Self {
        let mut statements = Net::default();
        let mut graphs = Net::default();
        let mut namespaces = false;
        for step in steps {
            statements.apply(&step.added, &step.removed);
            graphs.apply(&step.created_graphs, &step.dropped_graphs);
            namespaces |= step.namespaces;
        }
        let (added, removed) = statements.into_lists();
        let (created_graphs, dropped_graphs) = graphs.into_lists();
        Self { added, removed, created_graphs, dropped_graphs, namespaces }
    }
}

/// Those of some statements that a snapshot shows as stored, in their order.
fn stored_in(snapshot: &dyn Snapshot, statements: &[Statement]) -> Result<Vec<Statement>> {
    let mut by_graph = HashMap::<GraphId, Vec<Pattern>>::new();
    for statement in statements {
        by_graph.entry(statement.graph).or_default().push(statement.triple().into());
    }
    let mut found = HashSet::new();
    for (graph, patterns) in by_graph {
        let scan = Scan::new(Context::Graph(graph)).wanting(Want::Explicit);
        found.extend(snapshot.scan_each(&scan, &patterns)?.into_vec()?);
    }
    Ok(statements.iter().filter(|statement| found.contains(*statement)).copied().collect())
}

struct Net<T> {
    added: HashSet<T>,
    removed: HashSet<T>,
}

impl<T> Default for Net<T> {
    fn default() -> Self {
        Self { added: HashSet::new(), removed: HashSet::new() }
    }
}

impl<T: Copy + Ord + Hash> Net<T> {
    fn apply(&mut self, added: &[T], removed: &[T]) {
        self.removed.extend(removed.iter().filter(|item| !self.added.remove(*item)));
        self.added.extend(added.iter().filter(|item| !self.removed.remove(*item)));
    }

    fn into_lists(self) -> (Vec<T>, Vec<T>) {
        let sorted = |set| {
            let mut list = Vec::from_iter(set);
            list.sort_unstable();
            list
        };
        (sorted(self.added), sorted(self.removed))
    }
}

/// How many statements a commit has added to the store and removed from it, net.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Counts {
    /// Those that only the later state has.
    pub added: u64,
    /// Those that only the earlier state has.
    pub removed: u64,
}

impl From<&Changes> for Counts {
    fn from(changes: &Changes) -> Self {
        Self { added: changes.added.len() as u64, removed: changes.removed.len() as u64 }
    }
}

/// A commit that changed something.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Commit {
    /// The version that it made.
    pub version: Version,
    /// Its net changes.
    pub changes: Changes,
}
