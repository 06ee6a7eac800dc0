//! A transaction that can make way for a change of namespaces.
//!
//! A store has one writer at a time. So the open transaction is rolled back, the change is committed,
//! and the writes so far are done again from a journal. The journal has statements and not requests,
//! so that new blank nodes and the like stay the same.

use super::namespaces::Change;
use parking_lot::Mutex;
use sail_api::{
    Context, Dictionary, Error, ErrorKind, Namespaces, Origin, Result, Sail, Scan, Snapshot,
    Statement, Subscription, TermId, Transaction, Version, Want, encoding,
};
use std::collections::{BTreeSet, HashMap};
use std::sync::Arc;

/// One call on a transaction.
enum Entry {
    Insert(Vec<Statement>, Option<Arc<dyn Origin>>),
    Remove(Vec<Statement>),
    CreateGraph(TermId),
    DropGraph(TermId),
    Namespaces(Change),
    /// A layer may write when it is read.
    Read,
}

impl Entry {
    fn apply(&self, transaction: &mut dyn Transaction) -> Result<()> {
        match self {
            Self::Insert(statements, Some(origin)) => transaction.insert_from(statements, origin),
            Self::Insert(statements, None) => transaction.insert(statements),
            Self::Remove(statements) => transaction.remove(statements),
            Self::CreateGraph(name) => transaction.create_graph(*name),
            Self::DropGraph(name) => transaction.drop_graph(*name),
            Self::Namespaces(change) => change.apply(transaction),
            Self::Read => transaction.snapshot().map(drop),
        }
    }

    fn map_ids(&mut self, mut map: impl FnMut(TermId) -> TermId) {
        match self {
            Self::Insert(statements, _) | Self::Remove(statements) => {
                for it in statements {
                    *it = Statement::new(it.triple().map(&mut map), it.graph.name().map(&mut map));
                }
            }
            Self::CreateGraph(name) | Self::DropGraph(name) => *name = map(*name),
            Self::Namespaces(_) | Self::Read => {}
        }
    }
}

/// Whether two snapshots are known to store the same statements and graphs.
pub(super) fn stores_the_same(earlier: &dyn Snapshot, later: &dyn Snapshot) -> Result<bool> {
    if earlier.version().is_some() && earlier.version() == later.version() {
        return Ok(true);
    }
    for context in [Context::DEFAULT, Context::EachNamed] {
        let changes = later.diff(earlier, &Scan::new(context).wanting(Want::Explicit))?;
        if !changes.is_some_and(|it| it.added.is_empty() && it.removed.is_empty()) {
            return Ok(false);
        }
    }
    Ok(BTreeSet::from_iter(earlier.graphs()?) == BTreeSet::from_iter(later.graphs()?))
}

enum State {
    Open(Box<dyn Transaction>),
    /// Rolled back for now. A store may forget the ids of a transaction, so their terms are kept.
    Suspended {
        ids: Vec<TermId>,
        encodings: Vec<Vec<u8>>,
    },
    Ended(Error),
}

struct Shared {
    state: State,
    entries: Vec<Entry>,
}

/// As a sail, it gives its one transaction to whoever begins one.
#[derive(Clone)]
pub(super) struct Journal {
    sail: Arc<dyn Sail>,
    dictionary: Arc<dyn Dictionary>,
    /// What the transaction started from.
    pub(super) base: Arc<dyn Snapshot>,
    shared: Arc<Mutex<Shared>>,
}

impl Journal {
    /// The caller holds the turn to write until the last clone is dropped.
    pub(super) fn new(sail: &Arc<dyn Sail>) -> Result<Self> {
        let transaction = sail.begin()?;
        Ok(Self {
            sail: Arc::clone(sail),
            dictionary: Arc::clone(transaction.dictionary()),
            base: sail.snapshot()?,
            shared: Arc::new(Mutex::new(Shared {
                state: State::Open(transaction),
                entries: Vec::new(),
            })),
        })
    }

    /// Commits a change by itself. The transaction goes on as if it had made the change too.
    pub(super) fn interject(&self, change: &Change) -> Result<()> {
        let mut shared = self.shared.lock();
        if let State::Open(_) = shared.state {
            let mut ids = BTreeSet::new();
            for entry in &mut shared.entries {
                entry.map_ids(|id| {
                    ids.insert(id);
                    id
                });
            }
            let ids = Vec::from_iter(ids);
            let terms = self.dictionary.resolve_all(&ids)?;
            let encodings = terms.iter().map(|term| encoding::encode(term.as_ref())).collect();
            shared.state = State::Suspended { ids, encodings };
        }
        change.commit(&self.sail)?;
        shared.entries.push(Entry::Namespaces(change.clone()));
        Ok(())
    }

    fn replay(
        &self,
        ids: &[TermId],
        encodings: &[Vec<u8>],
        entries: &mut [Entry],
    ) -> Result<Box<dyn Transaction>> {
        let mut transaction = self.sail.begin()?;
        // The turn keeps out the server's writers, and not those of another process.
        if self.base.version().is_some() && !stores_the_same(&*self.base, &*self.sail.snapshot()?)?
        {
            let message = "the store has changed while this transaction made way for a namespace";
            return Err(Error::new(ErrorKind::Invalid, message));
        }
        let new =
            transaction.intern_for_insert(&Vec::from_iter(encodings.iter().map(Vec::as_slice)))?;
        let new = HashMap::<_, _>::from_iter(ids.iter().zip(new));
        for entry in entries {
            entry.map_ids(|id| new[&id]);
            sail_api::Cancel::checkpoint().and_then(|()| entry.apply(&mut *transaction))?;
        }
        Ok(transaction)
    }

    /// Works on the transaction and its entries, after doing those again if need be.
    fn open<T>(
        &self,
        work: impl FnOnce(&mut dyn Transaction, &mut Vec<Entry>) -> Result<T>,
    ) -> Result<T> {
        let Shared { state, entries } = &mut *self.shared.lock();
        loop {
            *state = match state {
                State::Open(transaction) => return work(&mut **transaction, entries),
                State::Ended(error) => return Err(error.clone()),
                State::Suspended { ids, encodings } => {
                    self.replay(ids, encodings, entries).map_or_else(State::Ended, State::Open)
                }
            };
        }
    }

    fn write(&self, entry: Entry) -> Result<()> {
        self.open(|transaction, entries| entry.apply(transaction).map(|()| entries.push(entry)))
    }
}

impl Sail for Journal {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        self.sail.snapshot()
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        Ok(Box::new(self.clone()))
    }

    fn subscribe(&self) -> Result<Subscription> {
        self.sail.subscribe()
    }
}

// An id that is only leased is in no stored statement, and would not last in the journal.
impl Transaction for Journal {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        &self.dictionary
    }

    fn snapshot(&mut self) -> Result<Arc<dyn Snapshot>> {
        self.open(|transaction, entries| {
            if !matches!(entries.last(), None | Some(Entry::Read)) {
                entries.push(Entry::Read);
            }
            transaction.snapshot()
        })
    }

    fn intern_for_insert(&mut self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        self.open(|transaction, _| transaction.intern_for_insert(encodings))
    }

    fn insert(&mut self, statements: &[Statement]) -> Result<()> {
        self.write(Entry::Insert(statements.to_vec(), None))
    }

    fn insert_from(&mut self, statements: &[Statement], origin: &Arc<dyn Origin>) -> Result<()> {
        self.write(Entry::Insert(statements.to_vec(), Some(Arc::clone(origin))))
    }

    fn remove(&mut self, statements: &[Statement]) -> Result<()> {
        let lasts = |it: &Statement| {
            self.dictionary.all_last(it.triple().into_iter().chain(it.graph.name()))
        };
        self.write(Entry::Remove(statements.iter().copied().filter(lasts).collect()))
    }

    fn create_graph(&mut self, name: TermId) -> Result<()> {
        self.write(Entry::CreateGraph(name))
    }

    fn drop_graph(&mut self, name: TermId) -> Result<()> {
        if self.dictionary.all_last([name]) { self.write(Entry::DropGraph(name)) } else { Ok(()) }
    }

    fn namespaces(&mut self) -> Result<Namespaces> {
        self.open(|transaction, _| transaction.namespaces())
    }

    fn set_namespace(&mut self, prefix: &str, iri: Option<&str>) -> Result<()> {
        self.write(Entry::Namespaces(Change::Set(prefix.to_owned(), iri.map(str::to_owned))))
    }

    fn prepare(&mut self) -> Result<()> {
        self.snapshot()?;
        self.open(|transaction, _| transaction.prepare())
    }

    fn commit(self: Box<Self>) -> Result<Version> {
        self.open(|_, _| Ok(()))?;
        let ended = Error::new(ErrorKind::Invalid, "the transaction has ended");
        match std::mem::replace(&mut self.shared.lock().state, State::Ended(ended.clone())) {
            State::Open(transaction) => transaction.commit(),
            _ => Err(ended),
        }
    }
}
