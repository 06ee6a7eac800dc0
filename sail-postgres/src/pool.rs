//! Connections to one server. None holds any state between two reads, so a lost one is just replaced.

use crate::connect::Server;
use crate::connection::{Connection, Failure, Parameters};
use parking_lot::{Condvar, Mutex};
use sail_api::{Cancel, Error, ErrorKind, Result};
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio_postgres::Row;

pub(crate) struct Pool {
    server: Server,
    patience: Duration,
    /// The idle connections, and how many more may be opened.
    state: Mutex<(Vec<Connection>, usize)>,
    returned: Condvar,
}

/// The right to one connection. Unless that is put back, it is closed, which ends its transaction.
pub(crate) struct Lease {
    pool: Arc<Pool>,
    pub(crate) connection: Option<Connection>,
    pub(crate) is_reusable: bool,
}

impl Drop for Lease {
    fn drop(&mut self) {
        let connection =
            self.connection.take().filter(|connection| self.is_reusable && !connection.is_closed());
        let (idle, room) = &mut *self.pool.state.lock();
        *room += usize::from(connection.is_none());
        idle.extend(connection);
        self.pool.returned.notify_one();
    }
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

    pub(crate) fn failed(&self, what: &str, failure: Failure) -> Error {
        match failure {
            Failure::Cancelled(error) => error,
            Failure::Transient(why) | Failure::Permanent(why) => Error::new(
                ErrorKind::Storage,
                format!("{what} PostgreSQL at {}: {why}", self.server.name()),
            ),
        }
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
        mut work: impl FnMut(&mut Connection) -> Result<T, Failure>,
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
                    none => none.insert(self.server.connect()?),
                };
                work(connection)
            };
            match attempt() {
                Ok(result) => return Ok((result, lease)),
                Err(Failure::Transient(_)) if was_idle => continue,
                Err(Failure::Transient(_)) if start.elapsed() < self.patience => {
                    drop(lease);
                }
                Err(failure) => return Err(self.failed("cannot use", failure)),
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
        work: impl FnMut(&mut Connection) -> Result<T, Failure>,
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

pub(crate) fn column_of<'r, T: tokio_postgres::types::FromSql<'r>>(
    row: &'r Row,
    column: usize,
) -> Result<T> {
    row.try_get(column).map_err(|cause| {
        Error::storage("the tables in the schema sail are not as they should be", cause)
    })
}
