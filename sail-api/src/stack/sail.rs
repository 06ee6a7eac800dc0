use crate::{
    Attempt, Batches, Changes, Context, Counts, Dictionary, Error, ErrorKind, GraphId, Origin,
    Pattern, Result, Scan, Statement, Statistics, Subscription, TermId, Version, Want,
};
use std::any::Any;
use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

/// Prefixes and the IRIs that they stand for.
pub type Namespaces = BTreeMap<String, String>;

/// A store, or a stack of layers over one.
///
/// ```
/// use sail_api::rdf::{GraphNameRef, NamedNodeRef, QuadRef};
/// use sail_api::{Context, Sail, Scan};
///
/// let sail = sail_memory::MemoryStore::new();
/// let x = NamedNodeRef::new("urn:x")?;
/// let mut transaction = sail.begin()?;
/// let statements = transaction.dictionary().intern_quads([QuadRef::new(x, x, x, GraphNameRef::DefaultGraph)])?;
/// transaction.insert(&statements)?;
/// transaction.commit()?;
///
/// let about_x = Scan::new(Context::DEFAULT).matching([Some(statements[0].subject), None, None]);
/// assert_eq!(sail.snapshot()?.scan(&about_x)?.into_vec()?, statements);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub trait Sail: Send + Sync {
    /// The latest committed state.
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>>;

    /// Starts to write. Writers take turns, so this waits for an open transaction to end, and a
    /// thread that holds one must not begin another.
    fn begin(&self) -> Result<Box<dyn Transaction>>;

    /// Follows the net changes that each later commit makes to what is stored. To follow what is
    /// derived, use a [`Watch`](crate::Watch).
    fn subscribe(&self) -> Result<Subscription>;

    /// Writes a consistent copy of what is stored to a new folder, if the store is on disk.
    fn backup(&self, _to: &Path) -> Result<()> {
        Err(Error::new(
            ErrorKind::Unsupported,
            "this store makes no backups; dump its explicit statements instead",
        ))
    }

    /// The text that the store keeps beside its statements, if it has one. `sail-stack` saves a
    /// stack's layers there.
    fn metadata(&self) -> Result<Option<String>> {
        Ok(None)
    }

    /// Replaces that text, or with `None` removes it. This takes effect at once, and makes no version.
    fn set_metadata(&self, _text: Option<&str>) -> Result<()> {
        Err(Error::new(ErrorKind::Unsupported, "this store keeps nothing but statements"))
    }
}

impl<S: Sail + ?Sized> Sail for Arc<S> {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        S::snapshot(self)
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        S::begin(self)
    }

    fn subscribe(&self) -> Result<Subscription> {
        S::subscribe(self)
    }

    fn backup(&self, to: &Path) -> Result<()> {
        S::backup(self, to)
    }

    fn metadata(&self) -> Result<Option<String>> {
        S::metadata(self)
    }

    fn set_metadata(&self, text: Option<&str>) -> Result<()> {
        S::set_metadata(self, text)
    }
}

/// One state of a stack. It never changes, and it never blocks a writer.
pub trait Snapshot: Any + Send + Sync {
    /// The stack's dictionary.
    fn dictionary(&self) -> &Arc<dyn Dictionary>;

    /// The committed state that this shows, or `None` if it shows uncommitted writes.
    ///
    /// Two snapshots of one sail that have the same version give the same answers. Caches rely
    /// on that.
    fn version(&self) -> Option<Version>;

    /// The statements that match.
    fn scan(&self, scan: &Scan) -> Result<Batches>;

    /// A shortest proof of a statement in a graph or a merge, or why it is undefined. `None` if it is false.
    fn explain(
        &self,
        context: &crate::Context,
        triple: [TermId; 3],
    ) -> Result<Option<crate::Proof>> {
        crate::Proof::given(self, context, triple)
    }

    /// For a statement that is false in a graph or a merge: how far each rule comes that could give
    /// it. A store knows of none.
    fn why_not(&self, _context: &Context, _triple: [TermId; 3]) -> Result<Vec<Attempt>> {
        Ok(Vec::new())
    }

    /// The statements that match any of `patterns`, which take the place of the scan's own.
    ///
    /// No statement may match two of them. A store for which each request is dear answers them
    /// together.
    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        scan_one_by_one(scan, patterns, |scan| self.scan(scan))
    }

    /// About how many statements match. It orders joins, so it must be cheap and may be wrong.
    fn estimate(&self, scan: &Scan) -> Result<u64>;

    /// How the statements of a predicate in a context spread, or `None` if that is not known. Like
    /// an estimate, it must be cheap and may be wrong.
    fn statistics(&self, _context: &Context, _predicate: TermId) -> Result<Option<Statistics>> {
        Ok(None)
    }

    /// The names of the named graphs, empty ones included.
    fn graphs(&self) -> Result<Vec<TermId>>;

    /// Whether there is a named graph of this name.
    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(self.graphs()?.contains(&name))
    }

    /// Whether it and all below it keep no id beyond a call without a [`Holder`](crate::Holder).
    #[doc(hidden)]
    fn accepts_leases(&self) -> bool {
        false
    }

    /// The stored namespaces.
    fn namespaces(&self) -> Result<Namespaces>;

    /// All that differs from an earlier version, or `None` if that cannot be told. A layer that
    /// derives statements cannot tell, and answers [`diff`](Self::diff) instead.
    fn changes_since(&self, _earlier: Version) -> Result<Option<Changes>> {
        Ok(None)
    }

    /// How the answer to a scan differs from that in an earlier snapshot of the same sail, or
    /// `None` if that cannot be told cheaply, in which case a cache must be rebuilt.
    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        diff_by_version(
            earlier,
            scan,
            |version| self.changes_since(version),
            |scan, patterns| self.scan_each(scan, patterns),
        )
    }
}

impl dyn Snapshot {
    /// The snapshot as its own type, as [`diff`](Snapshot::diff) may need the earlier one.
    pub fn downcast<T: Snapshot>(&self) -> Option<&T> {
        (self as &dyn Any).downcast_ref()
    }
}

pub(crate) fn diff_by_version(
    earlier: &dyn Snapshot,
    scan: &Scan,
    changes_since: impl FnOnce(Version) -> Result<Option<Changes>>,
    later: impl Fn(&Scan, &[Pattern]) -> Result<Batches>,
) -> Result<Option<Changes>> {
    match earlier.version().map(changes_since).transpose()?.flatten() {
        Some(_) if scan.want == Want::Undefined => Ok(Some(Changes::default())),
        changes => changes.map(|changes| changes.narrowed(scan, later)).transpose(),
    }
}

pub(crate) fn scan_one_by_one(
    scan: &Scan,
    patterns: &[Pattern],
    run: impl Fn(&Scan) -> Result<Batches>,
) -> Result<Batches> {
    let parts = patterns.iter().map(|pattern| run(&scan.matching(*pattern)));
    Ok(Batches::concat(parts.collect::<Vec<_>>().into_iter()))
}

/// Writes that take effect together or not at all. Dropping a transaction rolls it back.
///
/// Only stored statements are written. Inserting one that is there, or removing one that is not
/// there or is only derived, changes nothing.
pub trait Transaction: Send {
    /// The stack's dictionary.
    fn dictionary(&self) -> &Arc<dyn Dictionary>;

    /// The state with the writes so far, and with what the layers derive from them. Later writes
    /// do not change it.
    fn snapshot(&mut self) -> Result<Arc<dyn Snapshot>>;

    /// The ids of distinct [encoded](crate::encoding) terms that are about to be inserted. A store
    /// on disk writes them at once, so that a large load need not hold them.
    fn intern_for_insert(&mut self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        self.dictionary().intern_encoded(encodings)
    }

    /// Stores statements, and creates their graphs. Fails if one [is not RDF](Statement::is_rdf).
    fn insert(&mut self, statements: &[Statement]) -> Result<()>;

    /// Stores statements that were read from a text.
    fn insert_from(&mut self, statements: &[Statement], _origin: &Arc<dyn Origin>) -> Result<()> {
        self.insert(statements)
    }

    /// Removes statements. Their graphs remain, even if empty.
    fn remove(&mut self, statements: &[Statement]) -> Result<()>;

    /// Removes the stored statements of a graph that match a pattern.
    fn remove_matching(&mut self, graph: GraphId, pattern: Pattern) -> Result<()> {
        let scan = Scan::new(Context::Graph(graph)).matching(pattern).wanting(Want::Explicit);
        self.snapshot()?.scan(&scan)?.try_for_each(|batch| self.remove(&batch?))
    }

    /// Makes an empty named graph, unless one of that name exists.
    fn create_graph(&mut self, name: TermId) -> Result<()>;

    /// Removes a named graph and its statements, if it exists.
    fn drop_graph(&mut self, name: TermId) -> Result<()>;

    /// The namespaces, with the writes so far.
    fn namespaces(&mut self) -> Result<Namespaces> {
        self.snapshot()?.namespaces()
    }

    /// Binds a prefix to an IRI, or with `None` removes it.
    fn set_namespace(&mut self, prefix: &str, iri: Option<&str>) -> Result<()>;

    /// Has the layers do now what they do before a commit. If nothing more is written, a
    /// [snapshot](Self::snapshot) then shows just what the commit will store.
    fn prepare(&mut self) -> Result<()> {
        Ok(())
    }

    /// Makes the writes visible, and returns the version that has them.
    fn commit(self: Box<Self>) -> Result<Version>;

    /// Commits, and counts the changes if the store can. That may cost a look-up for each write.
    fn commit_and_count(self: Box<Self>) -> Result<(Version, Option<Counts>)> {
        Ok((self.commit()?, None))
    }

    /// Rolls back, and fails if a layer would have refused the commit.
    fn dry_run(self: Box<Self>) -> Result<()> {
        Ok(())
    }
}
