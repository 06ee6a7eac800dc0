//! What changes to a store mean for the graphs that import others.

use super::links::Links;
use hashbrown::{HashMap, HashSet};
use sail_api::{
    Changes, Context, GraphId, History, Pattern, Result, Scan, Snapshot, Statement, TermId,
};
use std::collections::BTreeSet;

type Triple = [TermId; 3];

/// How the graphs differ when each is read with its imports, given the `stored` changes that led to
/// `below` and its links. `None` if that is more than a store would remember.
pub(super) fn with_imports(
    stored: Changes,
    now: &Links,
    below: &dyn Snapshot,
) -> Result<Option<Changes>> {
    let undone = now.depend_on(&stored).then(|| now.before(&stored, below)).transpose()?;
    let before = undone.as_ref().unwrap_or(now);
    if now.is_empty() && before.is_empty() {
        return Ok(Some(stored));
    }
    let writes = Writes::of(&stored, below);
    let mut touched = Vec::from_iter(writes.by_graph.keys().copied());
    touched.extend(undone.iter().flat_map(|before| before.differences(now)));
    let imports = |graph: &GraphId| before.has_imports(*graph) || now.has_imports(*graph);
    let affected = [before, now].map(|links| links.readers(&touched)).concat();

    let mut changes = stored.clone();
    changes.added.retain(|statement| !imports(&statement.graph));
    changes.removed.retain(|statement| !imports(&statement.graph));
    let mut allowed = History::CAPACITY;
    for graph in BTreeSet::from_iter(affected.into_iter().filter(imports)) {
        let closures = [before, now].map(|links| BTreeSet::from_iter(links.closure(&[graph])));
        let Some(suspects) = writes.suspects(&closures, allowed)? else { return Ok(None) };
        allowed -= suspects.len();
        let [had, has] = writes.present(&suspects, &closures)?;
        let in_graph = |triple: &Triple| Statement::new(*triple, graph);
        changes.added.extend(has.difference(&had).map(in_graph));
        changes.removed.extend(had.difference(&has).map(in_graph));
    }
    Ok(Some(changes))
}

/// The stored changes, and the snapshot that they led to.
struct Writes<'a> {
    /// For a graph, each triple that changed, with whether it was added.
    by_graph: HashMap<GraphId, HashMap<Triple, bool>>,
    below: &'a dyn Snapshot,
}

impl<'a> Writes<'a> {
    fn of(stored: &Changes, below: &'a dyn Snapshot) -> Self {
        let mut by_graph = HashMap::<_, HashMap<_, _>>::new();
        for (statements, is_added) in [(&stored.added, true), (&stored.removed, false)] {
            for statement in statements {
                by_graph.entry(statement.graph).or_default().insert(statement.triple(), is_added);
            }
        }
        Self { by_graph, below }
    }

    /// The triples that a graph with this earlier and this later closure may have gained or lost,
    /// unless they are more than `limit`.
    fn suspects(
        &self,
        [before, now]: &[BTreeSet<GraphId>; 2],
        limit: usize,
    ) -> Result<Option<HashSet<Triple>>> {
        let written = before.union(now).filter_map(|graph| self.by_graph.get(graph));
        let mut suspects = HashSet::from_iter(written.flat_map(HashMap::keys).copied());
        for graph in before.symmetric_difference(now) {
            for batch in self.below.scan(&Scan::new(Context::Graph(*graph)))? {
                suspects.extend(batch?.iter().map(Statement::triple));
                if suspects.len() > limit {
                    return Ok(None);
                }
            }
        }
        Ok((suspects.len() <= limit).then_some(suspects))
    }

    /// Those of some triples that the earlier closure had, and those that the later one has.
    fn present(
        &self,
        triples: &HashSet<Triple>,
        [before, now]: &[BTreeSet<GraphId>; 2],
    ) -> Result<[BTreeSet<Triple>; 2]> {
        let patterns = Vec::from_iter(triples.iter().copied().map(Pattern::from));
        let [mut had, mut has] = [BTreeSet::new(), BTreeSet::new()];
        let unwritten = HashMap::new();
        for graph in before.union(now) {
            let found = self.below.scan_each(&Scan::new(Context::Graph(*graph)), &patterns)?;
            let found = Vec::from_iter(found.into_vec()?.iter().map(Statement::triple));
            if before.contains(graph) {
                let written = self.by_graph.get(graph).unwrap_or(&unwritten);
                had.extend(found.iter().filter(|triple| !written.contains_key(*triple)));
                had.extend(written.iter().filter(|(_, is_added)| !**is_added).map(|(it, _)| it));
            }
            if now.contains(graph) {
                has.extend(found);
            }
        }
        Ok([had, has])
    }
}
