use crate::commit::Commit;
use crate::pool::{Lease, Pool, column_of, integers};
use crate::snapshot::PostgresSnapshot;
use crate::terms::{Dictionary, Terms};
use parking_lot::Mutex;
use sail_api::{
    Cancel, Changes, Error, ErrorKind, Namespaces, Notifier, Result, Sail, Snapshot, Subscription,
    Transaction, Version, WriterLock, stage,
};
use std::sync::atomic::{AtomicI64, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::{Duration, Instant};

const FORMAT: i64 = 1;
/// How often a store that has subscribers looks for the commits of others.
const POLL: Duration = Duration::from_millis(100);

/// How to use a database.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PostgresOptions {
    /// The URL of a standby from which to read. A process still sees its own commits.
    pub replica: Option<String>,
    /// The most connections for reading. Writing takes one more. By default 8.
    pub connections: usize,
    /// How long to try to reach a server again, and to wait for the replica. By default 10 seconds.
    pub patience: Duration,
    /// How long a snapshot can still be read after the next commit. By default a day.
    pub retention: Duration,
    /// Whether to create the tables if they are missing. By default true.
    pub create: bool,
}

impl Default for PostgresOptions {
    fn default() -> Self {
        Self {
            replica: None,
            connections: 8,
            patience: Duration::from_secs(10),
            retention: Duration::from_secs(86_400),
            create: true,
        }
    }
}

/// An RDF store in the schema `sail` of a PostgreSQL database. Clones share their connections.
///
/// Any number of processes can open one database. Writers take turns across them, and each
/// process updates its caches from the changes that the tables keep. A snapshot holds no connection.
///
/// ```no_run
/// use sail_postgres::PostgresStore;
///
/// let store = PostgresStore::connect("postgres://sail@db.example.org/rdf?sslmode=require")?;
/// # Ok::<(), sail_api::Error>(())
/// ```
#[derive(Clone)]
pub struct PostgresStore(Arc<Shared>);

struct Shared {
    primary: Arc<Pool>,
    options: PostgresOptions,
    /// The latest version that has been seen, and the number of terms then.
    latest: Mutex<(Arc<PostgresSnapshot>, i64)>,
    reader: Arc<Pool>,
    /// A version that the primary is known to have.
    floor: AtomicI64,
    writer: WriterLock,
    notifier: Notifier,
    poller: OnceLock<()>,
}

impl PostgresStore {
    /// Connects with the default options.
    pub fn connect(url: &str) -> Result<Self> {
        Self::connect_with(url, PostgresOptions::default())
    }

    /// Connects to a `postgres://` URL. `PGPASSWORD` gives the password if the URL has none.
    ///
    /// With `sslmode=require` or `verify-full`, the server must show a certificate for its name,
    /// from an authority of the system or of the file `sslrootcert`.
    pub fn connect_with(url: &str, options: PostgresOptions) -> Result<Self> {
        prepare(&Pool::new(url, 1, Duration::ZERO)?, options.create)?;
        let primary = Pool::new(url, 1, options.patience)?;
        let reader = Pool::new(
            options.replica.as_deref().unwrap_or(url),
            options.connections.max(1),
            options.patience,
        )?;
        let terms = Arc::new(Dictionary::new(Terms::new(&reader)));
        let before = PostgresSnapshot {
            pool: Arc::clone(&reader),
            dictionary: terms.clone(),
            terms,
            version: -1,
            namespaces: Default::default(),
            memo: Default::default(),
        };
        let shared = Shared {
            primary,
            options,
            latest: Mutex::new((Arc::new(before), 0)),
            reader,
            floor: Default::default(),
            writer: Default::default(),
            notifier: Default::default(),
            poller: Default::default(),
        };
        shared.catch_up()?;
        Ok(Self(Arc::new(shared)))
    }
}

/// Checks the format, and creates the tables if need be.
fn prepare(pool: &Arc<Pool>, create: bool) -> Result<()> {
    let refuse = |why: String| Err(Error::new(ErrorKind::Storage, why));
    let count = "SELECT count(*) FILTER (WHERE tablename = 'state'), count(*) FROM pg_tables WHERE schemaname = 'sail'";
    match pool.query(count, &[])?.first().map_or(Ok([0; 2]), integers)? {
        [0, 0] if !create => return refuse("the database holds no store".to_owned()),
        [0, 0] => {
            pool.hold(|connection| {
                connection
                    .client
                    .batch_execute("BEGIN; SELECT pg_advisory_xact_lock(1935763820)")?;
                if connection.client.query_one(count, &[])?.try_get::<_, i64>(0)? == 0 {
                    connection.client.batch_execute(include_str!("schema.sql"))?;
                }
                connection.client.batch_execute("COMMIT")
            })?;
        }
        [0, _] => {
            return refuse(
                "the schema sail of the database is not a store, and was left as it is".to_owned(),
            );
        }
        _ => {}
    }
    match pool
        .query("SELECT format::bigint FROM sail.state", &[])?
        .first()
        .map_or(Ok([0]), integers)?
    {
        [FORMAT] => Ok(()),
        [other] => {
            refuse(format!("the store has format {other}, and this release reads format {FORMAT}"))
        }
    }
}

impl Shared {
    /// The latest version of the server that is read, once that has all which this process knows of.
    fn catch_up(&self) -> Result<(Arc<PostgresSnapshot>, i64)> {
        let start = Instant::now();
        let floor = self.floor.load(Ordering::SeqCst);
        loop {
            let rows = match self.reader.query("SELECT version, terms FROM sail.state", &[]) {
                // A replica may not have the tables yet.
                Err(error)
                    if self.options.replica.is_some() && error.message().contains("sail.state") =>
                {
                    Vec::new()
                }
                rows => rows?,
            };
            let [version, terms] = rows.first().map_or(Ok([-1; 2]), integers)?;
            if version >= floor {
                return self.move_to(version, terms);
            } else if start.elapsed() > self.options.patience {
                return Err(Error::new(
                    ErrorKind::Storage,
                    format!(
                        "the server that is read has version {version}, and {floor} has been committed"
                    ),
                ));
            }
            Cancel::checkpoint()?;
            std::thread::sleep(Duration::from_millis(2).max(start.elapsed() / 10));
        }
    }

    /// Learns the terms up to a version, and tells subscribers of each commit on the way.
    fn move_to(&self, version: i64, term_count: i64) -> Result<(Arc<PostgresSnapshot>, i64)> {
        let mut latest = self.latest.lock();
        let terms = Arc::clone(&latest.0.terms);
        let known = latest.1;
        if term_count > known {
            terms.learn((term_count - known) as u64, || terms.table().added(known, term_count))?;
            latest.1 = term_count;
        }
        while latest.0.version < version {
            let before = Arc::clone(&latest.0);
            let is_heard = self.notifier.is_heard();
            let next = if is_heard { before.version + 1 } else { version };
            let mut snapshot = PostgresSnapshot {
                version: next,
                memo: Arc::default(),
                ..PostgresSnapshot::clone(&before)
            };
            let sql = "SELECT namespaces FROM sail.commits WHERE namespaces IS NOT NULL AND version > $1 AND version <= $2 ORDER BY version DESC LIMIT 1";
            if let Some(row) = self.reader.query(sql, &[&before.version, &next])?.first() {
                let texts: Vec<Vec<u8>> = column_of(row, 0)?;
                let pairs = texts.as_chunks().0.iter().map(|pair: &[_; 2]| {
                    pair.each_ref().map(|text| String::from_utf8_lossy(text).into_owned()).into()
                });
                snapshot.namespaces = Arc::new(pairs.collect());
            }
            let changes = is_heard.then(|| snapshot.read_changes(before.version)).transpose()?;
            latest.0 = Arc::new(snapshot);
            if let Some(mut changes) = changes {
                changes.namespaces = latest.0.namespaces != before.namespaces;
                self.notifier.notify(Version(next as u64), latest.0.clone(), || changes);
            }
        }
        self.floor.fetch_max(version, Ordering::SeqCst);
        Ok(latest.clone())
    }

    fn commit(
        &self,
        mut lock: Locked,
        (base, term_count): &(Arc<PostgresSnapshot>, i64),
        changes: &Changes,
        namespaces: &Namespaces,
    ) -> Result<Version> {
        let (version, false, Some(connection)) =
            (base.version + 1, changes.is_empty(), &mut lock.0.connection)
        else {
            return Ok(Version(base.version as u64));
        };
        let commit = Commit::new(changes, namespaces, &base.terms, version, *term_count)?;
        commit
            .write(connection, self.options.retention)
            .map_err(|cause| self.primary.failed("nothing was committed to", &cause))?;
        Cancel::checkpoint()?;
        connection.client.batch_execute("COMMIT").map_err(|cause| {
            self.primary.failed("it is not known whether the commit reached", &cause)
        })?;
        lock.0.is_reusable = true;
        self.floor.fetch_max(version, Ordering::SeqCst);
        if self.notifier.is_heard() {
            // If this fails, the poller tells the subscribers later.
            let _ = self.catch_up();
        }
        Ok(Version(version as u64))
    }
}

/// A connection in a transaction that has locked the state.
struct Locked(Lease);

impl Drop for Locked {
    fn drop(&mut self) {
        let Lease { connection, is_reusable, .. } = &mut self.0;
        *is_reusable = *is_reusable
            || connection
                .as_mut()
                .is_some_and(|open| open.client.batch_execute("ROLLBACK").is_ok());
    }
}

impl Sail for PostgresStore {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        Ok(self.0.catch_up()?.0)
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        let turn = self.0.writer.acquire()?;
        let shared = Arc::clone(&self.0);
        let (rows, lease) = shared.primary.hold(|connection| {
            connection.client.batch_execute("BEGIN ISOLATION LEVEL READ COMMITTED")?;
            connection.query("SELECT version FROM sail.state FOR UPDATE", &[])
        })?;
        let lock = Locked(lease);
        let [version] = rows.first().map_or(Ok([-1]), integers)?;
        shared.floor.fetch_max(version, Ordering::SeqCst);
        let base = shared.catch_up()?;
        if base.0.version != version {
            return Err(Error::new(
                ErrorKind::Storage,
                "the database has gone back to an earlier version: open it anew",
            ));
        }
        stage(base.0.clone(), move |changes, namespaces| {
            let _turn = turn;
            shared.commit(lock, &base, &changes, &namespaces)
        })
    }

    /// It hears the commits of every process.
    fn subscribe(&self) -> Result<Subscription> {
        self.0.catch_up()?;
        let subscription = self.0.notifier.subscribe();
        let store = Arc::downgrade(&self.0);
        let poll = move || {
            while let Some(shared) = store.upgrade() {
                // What cannot be read now is read, and told, the next time.
                let _ = shared.notifier.is_heard().then(|| shared.catch_up());
                drop(shared);
                std::thread::sleep(POLL);
            }
        };
        if self.0.poller.set(()).is_ok() {
            std::thread::Builder::new()
                .name("sail-postgres".into())
                .spawn(poll)
                .map_err(|cause| Error::storage("cannot start a thread", cause))?;
        }
        Ok(subscription)
    }

    fn backup(&self, _: &std::path::Path) -> Result<()> {
        Err(Error::new(
            ErrorKind::Unsupported,
            "a PostgreSQL store is backed up with pg_dump --schema sail",
        ))
    }
}
