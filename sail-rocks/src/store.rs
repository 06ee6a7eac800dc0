use crate::folder;
use crate::keys::{self, METADATA, NAMESPACES, VERSION};
use crate::level::{Frozen, Level};
use crate::snapshot::RocksSnapshot;
use crate::terms::{Dictionary, Terms};
use crate::transaction::RocksTransaction;
use parking_lot::Mutex;
use rocksdb::DB;
use sail_api::{
    Error, ErrorKind, History, Notifier, Result, Sail, Snapshot, Subscription, Transaction,
    Version, WriterLock,
};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// An RDF store in a folder, on RocksDB. Clones share one store.
///
/// A commit is whole or absent, and is on disk when it returns. A transaction may be of any size:
/// what does not fit its buffer goes to scratch files in the folder.
///
/// ```
/// use sail_api::Sail;
/// use sail_rocks::RocksStore;
///
/// let folder = tempfile::tempdir()?;
/// let store = RocksStore::open(folder.path().join("db"))?;
/// let mut transaction = store.begin()?;
/// transaction.set_namespace("ex", Some("http://example.org/"))?;
/// transaction.commit()?;
///
/// let beside = RocksStore::open_read_only(folder.path().join("db"))?;
/// assert_eq!(beside.snapshot()?.namespaces()?["ex"], "http://example.org/");
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct RocksStore(Arc<Shared>);

pub(crate) struct Shared {
    pub(crate) path: PathBuf,
    pub(crate) database: Arc<DB>,
    pub(crate) latest: Mutex<Arc<RocksSnapshot>>,
    pub(crate) term_count: Mutex<u64>,
    /// How many writes a transaction holds in memory. Zero if the store is read-only.
    pub(crate) buffer: usize,
    pub(crate) writer: WriterLock,
    pub(crate) notifier: Notifier,
}

impl RocksStore {
    /// Opens a store, or creates one if the folder is missing or empty. One process can do so at a time.
    pub fn open(path: impl AsRef<Path>) -> Result<Self> {
        Self::open_with_buffer(path, 1 << 21)
    }

    /// The same, with room in memory for so many statements of a transaction. Each takes up to 20
    /// bytes for each core and 30 more. The default is about two million.
    pub fn open_with_buffer(path: impl AsRef<Path>, statements: usize) -> Result<Self> {
        Self::new(folder::open(path.as_ref())?, path.as_ref(), statements.max(1))
    }

    /// Opens a store to read it as it is now, whether or not a writer has it open.
    pub fn open_read_only(path: impl AsRef<Path>) -> Result<Self> {
        Self::new(folder::open_read_only(path.as_ref())?, path.as_ref(), 0)
    }

    /// Reclaims the terms that no statement and no graph's name uses, and tells how many they were.
    ///
    /// The store must not be open for writing elsewhere. Stopping this at any moment does no harm.
    pub fn compact(path: impl AsRef<Path>) -> Result<u64> {
        crate::compact::compact(&folder::open_existing(path.as_ref())?)
    }

    fn require_writable(&self) -> Result<()> {
        if self.0.buffer > 0 {
            return Ok(());
        }
        let message = format!("the store {} is open read-only", self.0.path.display());
        Err(Error::new(ErrorKind::Unsupported, message))
    }

    fn new(db: DB, path: &Path, buffer: usize) -> Result<Self> {
        let database = Arc::new(db);
        let frozen =
            if buffer > 0 { Frozen::of(&database) } else { Frozen::of_secondary(&database) };
        let terms = Arc::new(Dictionary::new(Terms::new(&database, buffer > 0)?));
        let damaged =
            || Error::new(ErrorKind::Storage, format!("the store {} is damaged", path.display()));
        let version =
            frozen.get(VERSION)?.map_or(Ok([0; 8]), TryInto::try_into).map_err(|_| damaged())?;
        let snapshot = RocksSnapshot {
            namespaces: Arc::new(
                keys::decode_namespaces(&frozen.get(NAMESPACES)?.unwrap_or_default())
                    .ok_or_else(damaged)?,
            ),
            history: Arc::new(History::starting_at(Version(u64::from_be_bytes(version)))),
            uncommitted: None,
            levels: [Level::Disk(frozen)].into(),
            dictionary: terms.clone(),
            terms,
        };
        let term_count = Mutex::new(snapshot.terms.table().count()?);
        let path = std::path::absolute(path).unwrap_or_else(|_| path.into());
        Ok(Self(Arc::new(Shared {
            path,
            database,
            latest: Mutex::new(Arc::new(snapshot)),
            term_count,
            buffer,
            writer: Default::default(),
            notifier: Default::default(),
        })))
    }
}

impl Sail for RocksStore {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        Ok(self.0.latest.lock().clone())
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        self.require_writable()?;
        Ok(Box::new(RocksTransaction::new(&self.0)?))
    }

    fn subscribe(&self) -> Result<Subscription> {
        Ok(self.0.notifier.subscribe())
    }

    /// Opened read-only, it copies key by key, since the writer may delete the files at any time.
    fn backup(&self, to: &Path) -> Result<()> {
        folder::back_up(&self.0.database, to, self.0.buffer == 0)
    }

    fn metadata(&self) -> Result<Option<String>> {
        let bytes = self.0.database.get(METADATA).map_err(crate::unreadable)?;
        let text = bytes.map(String::from_utf8).transpose();
        text.map_err(|cause| Error::storage("the store's metadata is damaged", cause))
    }

    fn set_metadata(&self, text: Option<&str>) -> Result<()> {
        self.require_writable()?;
        let mut options = rocksdb::WriteOptions::default();
        options.set_sync(true);
        match text {
            Some(text) => self.0.database.put_opt(METADATA, text, &options),
            None => self.0.database.delete_opt(METADATA, &options),
        }
        .map_err(crate::unwritable)
    }
}
