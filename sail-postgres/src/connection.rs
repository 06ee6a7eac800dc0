//! One connection, on which every wait can be cancelled.
//!
//! It leaves nothing in the session: settings are local to a transaction, and queries have no names.
//! So a pooler may give each transaction another server process.

use crate::cancel::Canceller;
use sail_api::{Cancel, Error};
use std::future::Future;
use std::pin::pin;
use std::time::Duration;
use tokio::runtime::Runtime;
use tokio::task::JoinHandle;
use tokio::time::timeout;
use tokio_postgres::binary_copy::BinaryCopyInWriter;
use tokio_postgres::types::{BorrowToSql, ToSql, Type};
use tokio_postgres::{Client, Row, SimpleQueryMessage};

/// Every query is written for one index. Estimates just after a load would lead away from it.
const BEGIN: &str = "BEGIN ISOLATION LEVEL READ COMMITTED; SET LOCAL enable_seqscan = off;
    SET LOCAL enable_bitmapscan = off; SET LOCAL enable_sort = off; SET LOCAL jit = off";
/// How often a wait looks whether it is cancelled.
const CHECK_EVERY: Duration = Duration::from_millis(50);
/// How long it may take to tell the server that a query is cancelled, or that the session is over.
const FAREWELL: Duration = Duration::from_millis(500);

/// A value that knows its type in SQL, so that a query need not be prepared to learn it.
pub(crate) trait Parameter: ToSql + Sync {
    fn sql_type(&self) -> Type;
}

macro_rules! parameters {
    ($($rust:ty => $sql:ident),*) => {
        $(impl Parameter for $rust {
            fn sql_type(&self) -> Type {
                Type::$sql
            }
        })*
    };
}

parameters!(i64 => INT8, f64 => FLOAT8, Vec<i64> => INT8_ARRAY, &[Vec<u8>] => BYTEA_ARRAY,
    Option<Vec<Vec<u8>>> => BYTEA_ARRAY);

pub(crate) type Parameters<'a> = [&'a dyn Parameter];

pub(crate) enum Failure {
    Cancelled(Error),
    /// Trying again, on another connection, can help.
    Transient(String),
    Permanent(String),
}

impl From<tokio_postgres::Error> for Failure {
    fn from(error: tokio_postgres::Error) -> Self {
        let cause = std::error::Error::source(&error);
        let why = cause.map_or_else(|| error.to_string(), |cause| format!("{error}: {cause}"));
        let by_code = error.code().is_some_and(|code| {
            ["08", "57P", "40001", "53300"].iter().any(|class| code.code().starts_with(class))
        });
        let by_io = cause
            .and_then(|cause| cause.downcast_ref::<std::io::Error>())
            .is_some_and(|cause| cause.kind() != std::io::ErrorKind::InvalidData);
        if error.is_closed() || by_code || by_io {
            Self::Transient(why)
        } else {
            Self::Permanent(why)
        }
    }
}

/// Runs the driver on the calling thread, while that waits for it.
pub(crate) struct Driver {
    runtime: Option<Runtime>,
    /// What reads and writes the socket.
    task: Option<JoinHandle<()>>,
}

impl Driver {
    pub(crate) fn new() -> Result<Self, Failure> {
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build();
        let runtime = runtime.map_err(|cause| Failure::Transient(cause.to_string()))?;
        Ok(Self { runtime: Some(runtime), task: None })
    }

    /// `None` if the time is up first.
    fn run_for<T>(&self, limit: Duration, work: impl Future<Output = T>) -> Option<T> {
        self.runtime.as_ref()?.block_on(async { timeout(limit, work).await.ok() })
    }

    /// Waits for some work, unless the thread is cancelled first.
    pub(crate) fn wait<T>(&self, work: impl Future<Output = T>) -> Result<T, Failure> {
        let mut work = pin!(work);
        loop {
            if let Some(result) = self.run_for(CHECK_EVERY, &mut work) {
                return Ok(result);
            }
            Cancel::checkpoint().map_err(Failure::Cancelled)?;
        }
    }
}

impl Drop for Driver {
    fn drop(&mut self) {
        // The client is gone by now, so the task ends the session.
        if let Some(task) = self.task.take() {
            self.run_for(FAREWELL, task);
        }
        // A look-up of a name that hangs is not waited for.
        self.runtime.take().into_iter().for_each(Runtime::shutdown_background);
    }
}

pub(crate) struct Connection {
    client: Client,
    driver: Driver,
    canceller: Canceller,
    is_in_transaction: bool,
}

impl Connection {
    pub(crate) fn new(
        mut driver: Driver,
        client: Client,
        socket: impl Future<Output: Send> + Send + 'static,
        canceller: Canceller,
    ) -> Self {
        driver.task =
            driver.runtime.as_ref().map(|runtime| runtime.spawn(async { _ = socket.await }));
        Self { client, driver, canceller, is_in_transaction: false }
    }

    pub(crate) fn is_closed(&self) -> bool {
        self.client.is_closed()
    }

    /// If the wait is cancelled, so is the server's work, and the connection is closed.
    fn wait<T>(
        &self,
        work: impl Future<Output = Result<T, tokio_postgres::Error>>,
    ) -> Result<T, Failure> {
        let result = self.driver.wait(work).inspect_err(|_| {
            self.driver.run_for(FAREWELL, self.canceller.cancel());
            self.driver.task.iter().for_each(JoinHandle::abort);
        });
        Ok(result??)
    }

    pub(crate) fn begin(&mut self) -> Result<(), Failure> {
        self.is_in_transaction = true;
        self.execute(BEGIN).map(drop)
    }

    /// This alone is not cancelled, since its outcome would not be known.
    pub(crate) fn commit(&mut self) -> Result<(), Failure> {
        self.is_in_transaction = false;
        Cancel::new().scope(|| self.execute("COMMIT")).map(drop)
    }

    pub(crate) fn roll_back(&mut self) -> Result<(), Failure> {
        self.is_in_transaction = false;
        self.execute("ROLLBACK").map(drop)
    }

    /// Runs some statements, and tells how many rows the last one gave or changed.
    pub(crate) fn execute(&self, sql: &str) -> Result<u64, Failure> {
        Ok(match self.wait(self.client.simple_query(sql))?.last() {
            Some(SimpleQueryMessage::CommandComplete(rows)) => *rows,
            _ => 0,
        })
    }

    /// Outside a transaction it has one of its own, in the same round trip.
    pub(crate) fn query(
        &self,
        sql: &str,
        parameters: &Parameters<'_>,
    ) -> Result<Vec<Row>, Failure> {
        let typed = Vec::from_iter(
            parameters.iter().map(|value| (*value as &(dyn ToSql + Sync), value.sql_type())),
        );
        let query = self.client.query_typed(sql, &typed);
        if self.is_in_transaction {
            return self.wait(query);
        }
        self.wait(async {
            // Each request is sent when it is first polled, and `biased` polls them in order.
            let (begun, rows, ended) = tokio::join!(
                biased;
                self.client.batch_execute(BEGIN),
                query,
                self.client.batch_execute("COMMIT")
            );
            begun.and(rows).and_then(|rows| ended.map(|()| rows))
        })
    }

    /// Adds rows to a table. It must be in a transaction, which its prepared statement does not outlast.
    pub(crate) fn copy<const N: usize>(
        &self,
        table: &str,
        types: &[Type; N],
        rows: impl Iterator<Item = [impl BorrowToSql; N]>,
    ) -> Result<(), Failure> {
        self.wait(async {
            let sink = self.client.copy_in(&format!("COPY {table} FROM STDIN BINARY")).await?;
            let mut writer = pin!(BinaryCopyInWriter::new(sink, types));
            for row in rows {
                writer.as_mut().write_raw(row).await?;
            }
            writer.finish().await.map(drop)
        })
    }
}
