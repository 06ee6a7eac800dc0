use crate::{
    Batches, Changes, Context, Dictionary, GraphId, Namespaces, Pattern, Result, Scan, Snapshot,
    Statement, TermId, Transaction, Version, Want,
};
use hashbrown::HashSet;
use std::collections::BTreeSet;
use std::sync::Arc;

/// For stores: a transaction that holds its writes in memory, over the latest snapshot `base`.
///
/// At the commit, `write` gets the net changes and the namespaces, and must store them as a whole.
/// It is dropped when the transaction ends either way, so it can own the writer's turn.
pub fn stage(
    base: Arc<dyn Snapshot>,
    write: impl FnOnce(Changes, Namespaces) -> Result<Version> + Send + 'static,
) -> Result<Box<dyn Transaction>> {
    let state = StagedSnapshot {
        namespaces: base.namespaces()?,
        base,
        added: Added::default(),
        removed: Arc::default(),
        created: BTreeSet::new(),
        dropped: BTreeSet::new(),
    };
    Ok(Box::new(Staged { state: Arc::new(state), write }))
}

struct Staged<W> {
    state: Arc<StagedSnapshot>,
    write: W,
}

/// `base` has nothing of `added` and `created`, and all of `removed` and `dropped`.
#[derive(Clone)]
struct StagedSnapshot {
    base: Arc<dyn Snapshot>,
    added: Added,
    removed: Arc<HashSet<Statement>>,
    created: BTreeSet<TermId>,
    dropped: BTreeSet<TermId>,
    namespaces: Namespaces,
}

/// Statements, in each of the three rotations of subject, predicate and object.
#[derive(Clone, Default)]
struct Added([BTreeSet<([Option<TermId>; 3], GraphId)>; 3]);

fn rotated(mut terms: [Option<TermId>; 3], by: usize) -> [Option<TermId>; 3] {
    terms.rotate_left(by);
    terms
}

impl Added {
    /// Adds or removes a statement, and tells whether that changed anything.
    fn set(&mut self, statement: &Statement, present: bool) -> bool {
        self.0.iter_mut().enumerate().all(|(by, set)| {
            let key = (rotated(statement.triple().map(Some), by), statement.graph);
            if present { set.insert(key) } else { set.remove(&key) }
        })
    }

    fn matching(&self, pattern: Pattern) -> impl Iterator<Item = Statement> {
        let bound = |by| rotated(pattern.terms(), by).iter().take_while(|t| t.is_some()).count();
        let by = (0..3).max_by_key(|by| bound(*by)).unwrap_or(0);
        let first = rotated(pattern.terms(), by);
        let length = bound(by);
        let range = self.0[by].range((first, GraphId::Default)..);
        range.take_while(move |(terms, _)| terms[..length] == first[..length]).filter_map(
            move |(terms, graph)| {
                let [s, p, o] = rotated(*terms, (3 - by) % 3);
                Some(Statement::new([s?, p?, o?], *graph))
            },
        )
    }
}

impl StagedSnapshot {
    /// Those of `statements` that `base` has.
    fn in_base(&self, statements: &[Statement]) -> Result<HashSet<Statement>> {
        let mut sorted = statements.to_vec();
        sorted.sort_unstable();
        sorted.dedup();
        let mut found = HashSet::new();
        for group in sorted.chunk_by(|a, b| a.graph == b.graph) {
            let patterns: Vec<Pattern> = group.iter().map(|s| s.triple().into()).collect();
            let scan = Scan::new(Context::Graph(group[0].graph));
            found.extend(self.base.scan_each(&scan, &patterns)?.into_vec()?);
        }
        Ok(found)
    }

    fn changes(&self) -> Result<Changes> {
        let mut changes = Changes {
            added: self.added.matching(Pattern::ANY).collect(),
            removed: self.removed.iter().copied().collect(),
            created_graphs: self.created.iter().copied().collect(),
            dropped_graphs: self.dropped.iter().copied().collect(),
            namespaces: self.namespaces != self.base.namespaces()?,
        };
        changes.added.sort_unstable();
        changes.removed.sort_unstable();
        Ok(changes)
    }

    fn set(&mut self, statements: &[Statement], present: bool) -> Result<()> {
        let stored = self.in_base(statements)?;
        for statement in statements {
            if !stored.contains(statement) {
                self.added.set(statement, present);
            } else if present {
                Arc::make_mut(&mut self.removed).remove(statement);
            } else {
                Arc::make_mut(&mut self.removed).insert(*statement);
            }
        }
        Ok(())
    }
}

impl Snapshot for StagedSnapshot {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        self.base.dictionary()
    }

    fn version(&self) -> Option<Version> {
        None
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        if scan.want == Want::Undefined {
            return Ok(Batches::empty());
        }
        if let Context::Merge(graphs) = &scan.context {
            return scan.merge_of(graphs, |member| self.scan(member));
        }
        let removed = Arc::clone(&self.removed);
        let kept = self.base.scan(scan)?.retain(move |statement| !removed.contains(statement));
        let added = self.added.matching(scan.pattern);
        let added: Vec<_> = added.filter(|added| scan.context.includes(added.graph)).collect();
        Ok(Batches::new(kept.chain(Batches::from(added))))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        Ok(self.base.estimate(scan)? + self.added.matching(scan.pattern).take(1000).count() as u64)
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let mut graphs = self.base.graphs()?;
        graphs.retain(|name| !self.dropped.contains(name));
        graphs.extend(&self.created);
        Ok(graphs)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(self.created.contains(&name)
            || !self.dropped.contains(&name) && self.base.has_graph(name)?)
    }

    fn accepts_leases(&self) -> bool {
        self.base.accepts_leases()
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(self.namespaces.clone())
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        let Some(committed) = self.base.changes_since(earlier)? else { return Ok(None) };
        Ok(Some(Changes::compose([&committed, &self.changes()?])))
    }
}

impl<W: FnOnce(Changes, Namespaces) -> Result<Version> + Send> Transaction for Staged<W> {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        self.state.dictionary()
    }

    fn snapshot(&mut self) -> Result<Arc<dyn Snapshot>> {
        Ok(self.state.clone())
    }

    fn insert(&mut self, statements: &[Statement]) -> Result<()> {
        Statement::require_rdf(statements)?;
        let graphs: HashSet<TermId> = statements.iter().filter_map(|s| s.graph.name()).collect();
        graphs.into_iter().try_for_each(|name| self.create_graph(name))?;
        Arc::make_mut(&mut self.state).set(statements, true)
    }

    fn remove(&mut self, statements: &[Statement]) -> Result<()> {
        Arc::make_mut(&mut self.state).set(statements, false)
    }

    fn create_graph(&mut self, name: TermId) -> Result<()> {
        name.require_graph_name()?;
        if !self.state.has_graph(name)? {
            let state = Arc::make_mut(&mut self.state);
            if !state.dropped.remove(&name) {
                state.created.insert(name);
            }
        }
        Ok(())
    }

    fn drop_graph(&mut self, name: TermId) -> Result<()> {
        if self.state.has_graph(name)? {
            self.remove_matching(name.into(), Pattern::ANY)?;
            let state = Arc::make_mut(&mut self.state);
            if !state.created.remove(&name) {
                state.dropped.insert(name);
            }
        }
        Ok(())
    }

    fn set_namespace(&mut self, prefix: &str, iri: Option<&str>) -> Result<()> {
        let namespaces = &mut Arc::make_mut(&mut self.state).namespaces;
        match iri {
            Some(iri) => namespaces.insert(prefix.to_owned(), iri.to_owned()),
            None => namespaces.remove(prefix),
        };
        Ok(())
    }

    fn commit(self: Box<Self>) -> Result<Version> {
        Ok(self.commit_and_count()?.0)
    }

    fn commit_and_count(self: Box<Self>) -> Result<(Version, Option<crate::Counts>)> {
        let changes = self.state.changes()?;
        let counts = crate::Counts::from(&changes);
        Ok(((self.write)(changes, self.state.namespaces.clone())?, Some(counts)))
    }
}
