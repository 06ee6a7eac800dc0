//! Connections to one server. None holds any state between two reads, so a lost one is just replaced.

use crate::tls::Server;
use hashbrown::HashMap;
use parking_lot::{Condvar, Mutex};
use postgres::types::ToSql;
use postgres::{Client, Row};
use sail_api::{Cancel, Error, ErrorKind, Result};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// Every query is written for one index. Estimates just after a load would lead away from it.
const SETTINGS: &str =
    "SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off; SET jit = off";

pub(crate) type Parameters<'a> = [&'a (dyn ToSql + Sync)];

pub(crate) struct Pool {
    server: Server,
    patience: Duration,
    /// The idle connections, and how many more may be opened.
    state: Mutex<(Vec<Connection>, usize)>,
    returned: Condvar,
}

pub(crate) struct Connection {
    pub(crate) client: Client,
    prepared: HashMap<String, postgres::Statement>,
}

impl Connection {
    pub(crate) fn query(
        &mut self,
        sql: &str,
        parameters: &Parameters<'_>,
    ) -> Result<Vec<Row>, postgres::Error> {
        if !self.prepared.contains_key(sql) {
            self.prepared.insert(sql.to_owned(), self.client.prepare(sql)?);
        }
        self.client.query(&self.prepared[sql], parameters)
    }
}

/// The right to one connection. Unless that is put back, it is closed, which ends its transaction.
pub(crate) struct Lease {
    pool: Arc<Pool>,
    pub(crate) connection: Option<Connection>,
    pub(crate) is_reusable: bool,
}

impl Drop for Lease {
    fn drop(&mut self) {
        let connection = self
            .connection
            .take()
            .filter(|connection| self.is_reusable && !connection.client.is_closed());
        let (idle, room) = &mut *self.pool.state.lock();
        *room += usize::from(connection.is_none());
        idle.extend(connection);
        self.pool.returned.notify_one();
    }
}

/// Whether trying again, on another connection, can help.
fn is_transient(error: &postgres::Error) -> bool {
    let is_io =
        std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<std::io::Error>());
    let by_code = error.code().is_some_and(|code| {
        ["08", "57P", "40001", "53300"].iter().any(|class| code.code().starts_with(class))
    });
    error.is_closed()
        || by_code
        || is_io.is_some_and(|cause| cause.kind() != std::io::ErrorKind::InvalidData)
}

impl Pool {
    pub(crate) fn new(url: &str, size: usize, patience: Duration) -> Result<Arc<Self>> {
        Ok(Arc::new(Self {
            server: Server::parse(url)?,
            patience,
            state: Mutex::new((Vec::new(), size)),
            returned: Condvar::new(),
        }))
    }

    pub(crate) fn failed(&self, what: &str, error: &postgres::Error) -> Error {
        let cause =
            std::error::Error::source(error).map_or(String::new(), |cause| format!(": {cause}"));
        Error::new(
            ErrorKind::Storage,
            format!("{what} PostgreSQL at {}: {error}{cause}", self.server.name),
        )
    }

    fn lease(self: &Arc<Self>) -> Result<Lease> {
        let mut state = self.state.lock();
        loop {
            let connection = state.0.pop();
            if connection.is_some() || state.1 > 0 {
                state.1 -= usize::from(connection.is_none());
                return Ok(Lease { pool: Arc::clone(self), connection, is_reusable: false });
            }
            self.returned.wait_for(&mut state, Duration::from_millis(50));
            Cancel::checkpoint()?;
        }
    }

    /// Does something that is safe to do twice, and returns the connection with the result.
    pub(crate) fn hold<T>(
        self: &Arc<Self>,
        mut work: impl FnMut(&mut Connection) -> Result<T, postgres::Error>,
    ) -> Result<(T, Lease)> {
        let start = Instant::now();
        let mut pause = Duration::ZERO;
        loop {
            Cancel::checkpoint()?;
            let mut lease = self.lease()?;
            let was_idle = lease.connection.is_some();
            let mut attempt = || {
                let connection = match &mut lease.connection {
                    Some(connection) => connection,
                    none => {
                        let mut client = self.server.connect()?;
                        client.batch_execute(SETTINGS)?;
                        none.insert(Connection { client, prepared: HashMap::new() })
                    }
                };
                work(connection)
            };
            match attempt() {
                Ok(result) => return Ok((result, lease)),
                Err(error) if is_transient(&error) && was_idle => continue,
                Err(error) if is_transient(&error) && start.elapsed() < self.patience => {
                    drop(lease);
                }
                Err(error) => return Err(self.failed("cannot use", &error)),
            }
            std::thread::sleep(pause);
            pause = (2 * pause).clamp(Duration::from_millis(20), Duration::from_millis(500));
        }
    }

    pub(crate) fn query(
        self: &Arc<Self>,
        sql: &str,
        parameters: &Parameters<'_>,
    ) -> Result<Vec<Row>> {
        self.run(|connection| connection.query(sql, parameters))
    }

    /// Does something that is safe to do twice, and leaves no transaction open.
    pub(crate) fn run<T>(
        self: &Arc<Self>,
        work: impl FnMut(&mut Connection) -> Result<T, postgres::Error>,
    ) -> Result<T> {
        let (result, mut lease) = self.hold(work)?;
        lease.is_reusable = true;
        Ok(result)
    }
}

/// The first columns of a row, which are integers.
pub(crate) fn integers<const N: usize>(row: &Row) -> Result<[i64; N]> {
    let mut integers = [0; N];
    for (column, integer) in integers.iter_mut().enumerate() {
        *integer = column_of(row, column)?;
    }
    Ok(integers)
}

pub(crate) fn column_of<'r, T: postgres::types::FromSql<'r>>(
    row: &'r Row,
    column: usize,
) -> Result<T> {
    row.try_get(column).map_err(|cause| {
        Error::storage("the tables in the schema sail are not as they should be", cause)
    })
}
