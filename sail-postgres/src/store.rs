use crate::commit::Commit;
use crate::follower::{Follower, Latest};
use crate::pool::{Lease, Pool, column_of, integers};
use crate::timeline::{Mark, State};
use sail_api::{
    Cancel, Changes, Error, ErrorKind, Namespaces, Result, Sail, Snapshot, Subscription,
    Transaction, Version, WriterLock, stage,
};
use std::sync::{Arc, Weak};
use std::time::{Duration, Instant};

const FORMAT: i64 = 1;
/// How often a store that has subscribers looks for the commits of others.
const POLL: Duration = Duration::from_millis(100);

/// Waits for the writer's turn, which lasts to the end of the transaction. PgBouncer may drop a
/// request to cancel, so a server that can is told to notice by itself that the client has gone.
const LOCK: &str = "SELECT set_config('client_connection_check_interval', '200', true)
        WHERE current_setting('server_version_num')::int >= 140000 AND version() ILIKE '%linux%';
    SELECT FROM sail.state FOR UPDATE";

/// How to use a database.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PostgresOptions {
    /// The URL of a standby from which to read. A process still sees its own commits.
    pub replica: Option<String>,
    /// The most connections for reading. Writing takes up to two more. By default 8.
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
/// let store = PostgresStore::connect("postgres://sail@db.example.org/rdf?sslmode=verify-full")?;
/// # Ok::<(), sail_api::Error>(())
/// ```
#[derive(Clone)]
pub struct PostgresStore(Arc<Shared>);

struct Shared {
    primary: Arc<Pool>,
    options: PostgresOptions,
    follower: Follower,
    writer: WriterLock,
}

impl PostgresStore {
    /// Connects with the default options.
    pub fn connect(url: &str) -> Result<Self> {
        Self::connect_with(url, PostgresOptions::default())
    }

    /// Connects to a `postgres://` URL, of a server or of a pooler in transaction mode.
    ///
    /// The URL is read as libpq reads it, with its variables, its password file, its service file
    /// and its modes of TLS. A setting that is not supported is an error.
    pub fn connect_with(url: &str, options: PostgresOptions) -> Result<Self> {
        prepare(&Pool::new(url, 1, Duration::ZERO)?, options.create)?;
        let primary = Pool::new(url, 2, options.patience)?;
        let reader = Pool::new(
            options.replica.as_deref().unwrap_or(url),
            options.connections.max(1),
            options.patience,
        )?;
        let apart = options.replica.as_ref().map(|_| Arc::clone(&primary));
        let follower = Follower::new(reader, apart, options.patience);
        follower.catch_up()?;
        let shared = Arc::new(Shared { primary, options, follower, writer: Default::default() });
        let store = Arc::downgrade(&shared);
        std::thread::Builder::new()
            .name("sail-postgres".into())
            .spawn(move || poll(&store))
            .map_err(|cause| Error::storage("cannot start a thread", cause))?;
        Ok(Self(shared))
    }

    /// Reclaims the removed statements, and the terms that no statement and no graph's name uses.
    /// It tells how many terms those were.
    ///
    /// It is one transaction, for which writers wait. Afterwards every process goes on as after a
    /// restore: its earlier snapshots fail, its subscriptions end, and its caches are dropped.
    pub fn compact(&self) -> Result<u64> {
        const UNUSED: &str = "DELETE FROM sail.terms
            WHERE NOT EXISTS (SELECT FROM sail.quads WHERE s = number)
                AND NOT EXISTS (SELECT FROM sail.quads WHERE p = number)
                AND NOT EXISTS (SELECT FROM sail.quads WHERE o = number)
                AND NOT EXISTS (SELECT FROM sail.graphs WHERE g = number)";
        let _turn = self.0.writer.acquire()?;
        let (reclaimed, lease) = self.0.primary.hold(|connection| {
            connection.begin()?;
            connection.execute(LOCK)?;
            connection.execute(include_str!("compact.sql"))?;
            connection.execute(UNUSED)
        })?;
        Locked(lease).commit(&self.0.primary).map(|()| reclaimed)
    }
}

/// Looks for the commits of others while a store has subscribers. Otherwise it looks now and then, so
/// that the last commit which the store knows is never pruned.
fn poll(store: &Weak<Shared>) {
    let mut looked = Instant::now();
    while let Some(shared) = store.upgrade() {
        let is_due = looked.elapsed() > (shared.options.retention / 4).max(Duration::from_secs(60));
        if is_due || shared.follower.notifier.is_heard() {
            // What cannot be read now is read, and told, the next time.
            let _ = shared.follower.catch_up();
            looked = Instant::now();
        }
        drop(shared);
        std::thread::sleep(POLL);
    }
}

/// Checks the format, and creates the tables if need be.
fn prepare(pool: &Arc<Pool>, create: bool) -> Result<()> {
    const STATE_TABLE: &str =
        "SELECT FROM pg_tables WHERE schemaname = 'sail' AND tablename = 'state'";
    let refuse = |why: String| Err(Error::new(ErrorKind::Storage, why));
    let count = "SELECT count(*) FILTER (WHERE tablename = 'state'), count(*) FROM pg_tables WHERE schemaname = 'sail'";
    match pool.query(count, &[])?.first().map_or(Ok([0; 2]), integers)? {
        [0, 0] if !create => return refuse("the database holds no store".to_owned()),
        [0, 0] => {
            pool.run(|connection| {
                connection.begin()?;
                connection.execute("SELECT pg_advisory_xact_lock(1935763820)")?;
                if connection.execute(STATE_TABLE)? == 0 {
                    connection.execute(include_str!("schema.sql"))?;
                }
                connection.commit()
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
    fn commit(
        &self,
        mut lock: Locked,
        Latest { snapshot: base, term_count }: &Latest,
        changes: &Changes,
        namespaces: &Namespaces,
    ) -> Result<Version> {
        let timeline = &base.timeline;
        let Some(connection) = lock.0.connection.as_mut().filter(|_| !changes.is_empty()) else {
            return Ok(timeline.public(base.version));
        };
        let version = base.version + 1;
        let commit = Commit::new(changes, namespaces, &base.terms, version, *term_count);
        let time = timeline
            .checked(commit)??
            .write(connection, self.options.retention)
            .map_err(|cause| self.primary.failed("nothing was committed to", cause))?;
        lock.commit(&self.primary)?;
        timeline.reached(Mark { version, time });
        if self.follower.notifier.is_heard() {
            // If this fails, the poller tells the subscribers later.
            let _ = self.follower.catch_up();
        }
        Ok(timeline.public(version))
    }
}

/// A connection in a transaction that has locked the state.
struct Locked(Lease);

impl Locked {
    fn commit(mut self, pool: &Pool) -> Result<()> {
        Cancel::checkpoint()?;
        if let Some(connection) = &mut self.0.connection {
            connection.commit().map_err(|cause| {
                pool.failed("it is not known whether the commit reached", cause)
            })?;
        }
        self.0.is_reusable = true;
        Ok(())
    }
}

impl Drop for Locked {
    fn drop(&mut self) {
        let Lease { connection, is_reusable, .. } = &mut self.0;
        *is_reusable =
            *is_reusable || connection.as_mut().is_some_and(|open| open.roll_back().is_ok());
    }
}

impl Sail for PostgresStore {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        Ok(self.0.follower.catch_up()?.snapshot)
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        let turn = self.0.writer.acquire()?;
        let shared = Arc::clone(&self.0);
        let ((timeline, rows), lease) = shared.primary.hold(|connection| {
            connection.begin()?;
            connection.execute(LOCK)?;
            let timeline = shared.follower.timeline();
            State::ask(connection, timeline.newest()).map(|rows| (timeline, rows))
        })?;
        let lock = Locked(lease);
        let state = State::of(&rows)?;
        if state.has_mark {
            timeline.reached(state.latest);
        } else {
            timeline.end();
        }
        let base = shared.follower.catch_up()?;
        if base.snapshot.timeline.newest() != state.latest
            || base.snapshot.version != state.latest.version
        {
            let message =
                "the server that is read and the one that is written have different histories";
            return Err(Error::new(ErrorKind::Storage, message));
        }
        stage(base.snapshot.clone(), move |changes, namespaces| {
            let _turn = turn;
            shared.commit(lock, &base, &changes, &namespaces)
        })
    }

    /// It hears the commits of every process, and ends if the database is restored or compacted.
    fn subscribe(&self) -> Result<Subscription> {
        self.0.follower.catch_up()?;
        Ok(self.0.follower.notifier.subscribe())
    }

    fn backup(&self, _: &std::path::Path) -> Result<()> {
        Err(Error::new(
            ErrorKind::Unsupported,
            "a PostgreSQL store is backed up with pg_dump --schema sail",
        ))
    }

    fn metadata(&self) -> Result<Option<String>> {
        const TABLE: &str =
            "SELECT FROM pg_tables WHERE schemaname = 'sail' AND tablename = 'metadata'";
        if self.0.primary.query(TABLE, &[])?.is_empty() {
            return Ok(None);
        }
        let rows = self.0.primary.query("SELECT text FROM sail.metadata", &[])?;
        let bytes = rows.first().map(|row| column_of::<Vec<u8>>(row, 0)).transpose()?;
        let text = bytes.map(String::from_utf8).transpose();
        text.map_err(|cause| Error::storage("the store's metadata is damaged", cause))
    }

    fn set_metadata(&self, text: Option<&str>) -> Result<()> {
        let texts = Vec::from_iter(text.map(|text| text.as_bytes().to_vec()));
        let _turn = self.0.writer.acquire()?;
        self.0.primary.run(|connection| {
            connection.begin()?;
            connection.execute(LOCK)?;
            connection.execute("CREATE TABLE IF NOT EXISTS sail.metadata (text bytea NOT NULL)")?;
            connection.execute("DELETE FROM sail.metadata")?;
            connection.query("INSERT INTO sail.metadata SELECT unnest($1)", &[&&texts[..]])?;
            connection.commit()
        })
    }
}
