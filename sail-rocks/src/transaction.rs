//! A transaction of any size, in memory that does not grow with it.
//!
//! Writes queue up. A read moves them into a tree, and too many go to a scratch file. A small
//! commit is one synced batch, and a large one is one ingestion of files.

use crate::keys::{self, NAMESPACES, Order, Row, VERSION};
use crate::level::{Entry, Frozen, Level};
use crate::runs::{Scratch, ScratchRun, merged};
use crate::snapshot::RocksSnapshot;
use crate::store::Shared;
use crate::uncommitted::Uncommitted;
use crate::unwritable;
use crate::write::{Files, sorted};
use parking_lot::Mutex;
use rocksdb::{WriteBatch, WriteOptions};
use rpds::RedBlackTreeMapSync;
use sail_api::{
    Cancel, Changes, Context, Counts, Dictionary, Error, History, Namespaces, Pattern, Result,
    Scan, Snapshot, Statement, TermId, Transaction, Version, WriterTurn,
};
use std::sync::Arc;

/// Up to this many writes are kept in a tree, and committed as a batch whose changes are remembered.
const FEW: usize = History::CAPACITY;

pub(crate) struct RocksTransaction {
    store: Arc<Shared>,
    base: Arc<RocksSnapshot>,
    /// How many terms were stored at the start.
    old_terms: u64,
    namespaces: Arc<Namespaces>,
    scratch: Option<Scratch>,
    /// Oldest first: the runs, the tree, the queue.
    runs: Vec<Arc<ScratchRun>>,
    tree: RedBlackTreeMapSync<(Order, keys::Key), bool>,
    queue: Vec<(Row, bool)>,
    _turn: WriterTurn,
}

impl RocksTransaction {
    pub(crate) fn new(store: &Arc<Shared>) -> Result<Self> {
        let turn = store.writer.acquire()?;
        let base = Arc::clone(&store.latest.lock());
        let namespaces = Arc::clone(&base.namespaces);
        Ok(Self {
            store: Arc::clone(store),
            base,
            old_terms: *store.term_count.lock(),
            namespaces,
            scratch: Default::default(),
            runs: Default::default(),
            tree: Default::default(),
            queue: Default::default(),
            _turn: turn,
        })
    }

    fn store_terms(&mut self, ids: impl IntoIterator<Item = TermId>) -> Result<()> {
        let unstored = self.base.terms.unstored(ids)?;
        self.intern_for_insert(&Vec::from_iter(unstored.iter().map(|(_, encoding)| &encoding[..])))
            .map(drop)
    }

    fn write(&mut self, rows: impl IntoIterator<Item = Row>, present: bool) -> Result<()> {
        self.queue.extend(rows.into_iter().map(|row| (row, present)));
        if self.queue.len() >= self.store.buffer { self.spill() } else { Ok(()) }
    }

    /// Empties the tree and the queue into the last write of each row.
    fn take_writes(&mut self) -> Vec<(Row, bool)> {
        let tree = std::mem::take(&mut self.tree);
        let older = tree.iter().map(|((order, key), present)| (*order, order.row(*key), *present));
        let mut writes = std::mem::take(&mut self.queue);
        writes.reverse();
        writes.extend(
            older
                .filter(|(order, row, _)| *order == Order::of(*row))
                .map(|(_, row, present)| (row, present)),
        );
        writes.sort_by_key(|(row, _)| Order::Spog.key(*row));
        writes.dedup_by_key(|(row, _)| *row);
        writes
    }

    fn spill(&mut self) -> Result<()> {
        let writes = self.take_writes();
        let scratch = match &mut self.scratch {
            Some(scratch) => scratch,
            none => none.insert(Scratch::new(&self.store.path)?),
        };
        self.runs.push(Arc::new(scratch.write(|order| sorted(&writes, order))?));
        Ok(())
    }

    fn commit_few(&mut self, version: Version) -> Result<Changes> {
        let mut batch = WriteBatch::default();
        let writes = self.take_writes();
        let writes = self.base.effective(writes)?;
        let mut changes = self.base.changes_by(&writes)?;
        for (row, present) in writes {
            for key in Order::ALL
                .into_iter()
                .filter(|order| order.has(row))
                .map(|order| order.bytes(order.key(row)))
            {
                if present { batch.put(key, []) } else { batch.delete(key) }
            }
        }
        changes.namespaces = self.namespaces != self.base.namespaces;
        if changes.namespaces {
            batch.put(NAMESPACES, keys::encode_namespaces(&self.namespaces));
        }
        if !changes.is_empty() {
            let mut options = WriteOptions::default();
            options.set_sync(true);
            batch.put(VERSION, version.0.to_be_bytes());
            self.store.database.write_opt(batch, &options).map_err(unwritable)?;
        }
        Ok(changes)
    }

    /// Passes on the pages of an order. Those of the one that has each statement once are counted.
    fn counting<'a>(
        &'a self,
        order: Order,
        pages: impl Iterator<Item = Result<Vec<Entry>>> + 'a,
        counts: Option<&'a Mutex<Counts>>,
    ) -> impl Iterator<Item = Result<Vec<Entry>>> + 'a {
        pages.map(move |page| {
            let page = page?;
            let Some(mut counts) = counts.filter(|_| order == Order::Spog).map(Mutex::lock) else {
                return Ok(page);
            };
            for (key, present) in &page {
                let row = order.row(*key);
                let has_new_term = row.iter().any(|number| u64::from(number / 4) > self.old_terms);
                match (!has_new_term && self.base.has(row)?, present) {
                    (false, true) => counts.added += 1,
                    (true, false) => counts.removed += 1,
                    _ => {}
                }
            }
            Ok(page)
        })
    }

    fn commit_many(&mut self, version: Version, counts: Option<&Mutex<Counts>>) -> Result<()> {
        let path = self.store.path.clone();
        let mut files = if self.runs.is_empty() {
            let writes = self.take_writes();
            Files::write(&path, |order| self.counting(order, sorted(&writes, order), counts))?
        } else {
            self.spill()?;
            Files::write(&path, |order| self.counting(order, merged(&self.runs, order), counts))?
        };
        files.put(NAMESPACES, &keys::encode_namespaces(&self.namespaces))?;
        files.put(VERSION, &version.0.to_be_bytes())?;
        // The terms must be on disk before the statements are.
        self.store.database.flush().map_err(unwritable)?;
        Cancel::checkpoint()?;
        files.ingest(&self.store.database)
    }

    /// Commits, and perhaps counts the changes.
    fn finish(&mut self, counts: Option<&Mutex<Counts>>) -> Result<Version> {
        let history = Arc::clone(&self.base.history);
        let version = Version(history.version().0 + 1);
        let mut changes = None;
        if self.scratch.is_none() && self.queue.len() + self.tree.size() / 4 <= FEW {
            let few = changes.insert(self.commit_few(version)?);
            counts.inspect(|counts| *counts.lock() = Counts::from(&*few));
            if few.is_empty() {
                return Ok(history.version());
            }
        } else {
            self.commit_many(version, counts)?;
        }
        let snapshot = Arc::new(RocksSnapshot {
            levels: [Level::Disk(Frozen::of(&self.store.database))].into(),
            namespaces: Arc::clone(&self.namespaces),
            history: Arc::new(history.after(changes.clone())),
            ..RocksSnapshot::clone(&self.base)
        });
        *self.store.latest.lock() = Arc::clone(&snapshot);
        // The changes of a large commit are worked out only for subscribers.
        let late = || compare(&self.base, &snapshot);
        if let Some(changes) = changes.map(Ok).or_else(|| self.store.notifier.is_heard().then(late))
        {
            let changes = changes.map_err(|cause| {
                Error::storage("the commit is stored, and its subscribers cannot be told", cause)
            })?;
            self.store.notifier.notify(version, snapshot, || changes);
        }
        Ok(version)
    }
}

/// All that differs between two snapshots, by reading both.
fn compare(before: &RocksSnapshot, after: &RocksSnapshot) -> Result<Changes> {
    let parts = [Context::DEFAULT, Context::EachNamed]
        .map(|context| Changes::between(before, after, &Scan::new(context), None));
    let mut steps = parts.into_iter().collect::<Result<Vec<_>>>()?;
    steps[0].dropped_graphs = before.graphs()?;
    steps[1].created_graphs = after.graphs()?;
    steps[0].namespaces = before.namespaces != after.namespaces;
    Ok(Changes::compose(&steps))
}

impl Transaction for RocksTransaction {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        &self.base.dictionary
    }

    fn intern_for_insert(&mut self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        let terms = &self.base.terms;
        terms.store(encodings, |new| terms.table().add(new, &mut self.store.term_count.lock()))
    }

    fn snapshot(&mut self) -> Result<Arc<dyn Snapshot>> {
        if self.queue.len() + self.tree.size() / 4 > FEW {
            self.spill()?;
        }
        for (row, present) in self.queue.drain(..) {
            Order::ALL
                .into_iter()
                .filter(|order| order.has(row))
                .for_each(|order| self.tree.insert_mut((order, order.key(row)), present));
        }
        if self.scratch.is_none() && self.tree.is_empty() && self.namespaces == self.base.namespaces
        {
            return Ok(self.base.clone());
        }
        let own =
            self.runs.iter().cloned().map(Level::Scratch).chain([Level::Memory(self.tree.clone())]);
        let levels = self.base.levels.iter().cloned().chain(own).collect();
        let namespaces = Arc::clone(&self.namespaces);
        Ok(Arc::new(RocksSnapshot {
            levels,
            namespaces,
            uncommitted: Some(Arc::new(Uncommitted::since(&self.base))),
            ..RocksSnapshot::clone(&self.base)
        }))
    }

    fn insert(&mut self, statements: &[Statement]) -> Result<()> {
        Statement::require_rdf(statements)?;
        self.store_terms(
            statements.iter().flat_map(|s| s.triple().into_iter().chain(s.graph.name())),
        )?;
        let rows: Vec<Row> =
            statements.iter().filter_map(|statement| self.base.terms.row(statement)).collect();
        let graphs = Vec::from_iter(
            rows.chunk_by(|a, b| a[0] == b[0])
                .map(|run| [run[0][0], 0, 0, 0])
                .filter(|row| row[0] != 0),
        );
        self.write(rows.into_iter().chain(graphs), true)
    }

    fn remove(&mut self, statements: &[Statement]) -> Result<()> {
        let terms = Arc::clone(&self.base.terms);
        self.write(statements.iter().filter_map(|statement| terms.row(statement)), false)
    }

    fn create_graph(&mut self, name: TermId) -> Result<()> {
        name.require_graph_name()?;
        self.store_terms([name])?;
        self.write(self.base.terms.number_of(name).map(|number| [number, 0, 0, 0]), true)
    }

    fn drop_graph(&mut self, name: TermId) -> Result<()> {
        self.remove_matching(name.into(), Pattern::ANY)?;
        self.write(self.base.terms.number_of(name).map(|number| [number, 0, 0, 0]), false)
    }

    fn namespaces(&mut self) -> Result<Namespaces> {
        Ok(Namespaces::clone(&self.namespaces))
    }

    fn set_namespace(&mut self, prefix: &str, iri: Option<&str>) -> Result<()> {
        let namespaces = Arc::make_mut(&mut self.namespaces);
        match iri {
            Some(iri) => namespaces.insert(prefix.to_owned(), iri.to_owned()),
            None => namespaces.remove(prefix),
        };
        Ok(())
    }

    fn commit(mut self: Box<Self>) -> Result<Version> {
        self.finish(None)
    }

    fn commit_and_count(mut self: Box<Self>) -> Result<(Version, Option<Counts>)> {
        let counts = Mutex::default();
        Ok((self.finish(Some(&counts))?, Some(counts.into_inner())))
    }
}
