//! Tells the history that a process knows from any other.
//!
//! After a restore from a backup, or a failover to a standby that lagged, the database counts on from
//! an earlier version. The same numbers then stand for other commits and other terms. So a commit is
//! known by its number together with its time, and every read checks that the latest known commit is
//! still there. Once it is not, the process starts a new [`Timeline`] and drops all that it has cached.

use crate::connection::{Connection, Failure, Parameters};
use crate::pool::{Pool, integers};
use parking_lot::Mutex;
use sail_api::{Error, ErrorKind, Result, Version};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicI64, Ordering};
use tokio_postgres::Row;

/// The time of a row of `sail.commits`, in microseconds.
pub(crate) const TIME: &str = "(extract(epoch FROM at) * 1000000)::bigint";
/// Stands in a query for the condition that the database has the history of its timeline.
const IS_KNOWN: &str = "{is_known}";

/// A commit. The default stands for the empty store, with which every history starts.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Mark {
    pub(crate) version: i64,
    pub(crate) time: i64,
}

/// The condition that the database has the mark whose version and time are two parameters.
fn has_mark(first: usize) -> String {
    let second = first + 1;
    format!(
        "(${first}::bigint = 0 OR EXISTS (SELECT FROM sail.commits WHERE version = ${first} AND {TIME} = ${second}))"
    )
}

/// The condition that a version can be read. If not, it raises an error, so that no rows are never
/// taken for an answer. It goes into a query for [`Timeline::query`].
pub(crate) fn readable(version: &str) -> String {
    format!("sail.has(CASE WHEN {IS_KNOWN} THEN {version}::bigint ELSE -1 END)")
}

/// What a server has now.
#[derive(Clone, Copy, Default)]
pub(crate) struct State {
    pub(crate) latest: Mark,
    pub(crate) terms: i64,
    /// Whether it has the mark that it was asked for.
    pub(crate) has_mark: bool,
}

impl State {
    pub(crate) fn ask(connection: &mut Connection, mark: Mark) -> Result<Vec<Row>, Failure> {
        let sql = format!(
            "SELECT version, coalesce((SELECT {TIME} FROM sail.commits c WHERE c.version = state.version), 0),
                terms, {}::int::bigint FROM sail.state",
            has_mark(1)
        );
        connection.query(&sql, &[&mark.version, &mark.time])
    }

    pub(crate) fn of(rows: &[Row]) -> Result<Self> {
        let empty = || Error::new(ErrorKind::Storage, "the table sail.state is empty");
        let [version, time, terms, has_mark] = integers(rows.first().ok_or_else(empty)?)?;
        Ok(Self { latest: Mark { version, time }, terms, has_mark: has_mark == 1 })
    }

    pub(crate) fn read(pool: &Arc<Pool>, mark: Mark) -> Result<Self> {
        Self::of(&pool.run(|connection| Self::ask(connection, mark))?)
    }
}

/// One history of the database, as far as this process knows it.
pub(crate) struct Timeline {
    reader: Arc<Pool>,
    /// The latest commit that the server which is read has shown, and the latest that the primary has.
    marks: Mutex<[Mark; 2]>,
    /// How many terms there were at the former.
    terms: AtomicI64,
    /// The version that it starts with, and what is added to a version so that none comes twice.
    first: i64,
    offset: i64,
    has_ended: AtomicBool,
}

impl Timeline {
    /// The first that a process has.
    pub(crate) fn new(reader: &Arc<Pool>) -> Self {
        Self {
            reader: Arc::clone(reader),
            marks: Mutex::default(),
            terms: AtomicI64::new(0),
            first: 0,
            offset: 0,
            has_ended: AtomicBool::new(false),
        }
    }

    /// The one that takes its place, and starts with a state.
    pub(crate) fn successor(&self, state: State) -> Self {
        let first = state.latest.version;
        let offset = (self.newest().version + self.offset + 1 - first).max(0);
        let next = Self { first, offset, ..Self::new(&self.reader) };
        next.saw(state);
        next
    }

    pub(crate) fn newest(&self) -> Mark {
        self.marks.lock()[1]
    }

    pub(crate) fn terms(&self) -> i64 {
        self.terms.load(Ordering::SeqCst)
    }

    /// Takes note of a later state of the server that is read.
    pub(crate) fn saw(&self, state: State) {
        self.marks.lock().iter_mut().for_each(|mark| *mark = state.latest.max(*mark));
        self.terms.fetch_max(state.terms, Ordering::SeqCst);
    }

    /// Takes note of a later commit of the primary.
    pub(crate) fn reached(&self, mark: Mark) {
        let newest = &mut self.marks.lock()[1];
        *newest = mark.max(*newest);
    }

    pub(crate) fn end(&self) {
        self.has_ended.store(true, Ordering::SeqCst);
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.has_ended.load(Ordering::SeqCst)
    }

    /// Passes on what was made of its numbers, unless those may have meant other terms by then.
    pub(crate) fn checked<T>(&self, value: T) -> Result<T> {
        let message = "the database has been restored or compacted since this began: try again";
        if self.has_ended() { Err(Error::new(ErrorKind::Storage, message)) } else { Ok(value) }
    }

    /// The version that users see for one of the database.
    pub(crate) fn public(&self, version: i64) -> Version {
        Version((version + self.offset) as u64)
    }

    /// The inverse, unless the version is of an earlier timeline.
    pub(crate) fn own(&self, version: Version) -> Option<i64> {
        Some(version.0 as i64 - self.offset).filter(|own| *own >= self.first)
    }

    /// Runs a query that has the condition [`readable`].
    pub(crate) fn query(&self, sql: &str, parameters: &Parameters<'_>) -> Result<Vec<Row>> {
        let next = parameters.len() + 1;
        let sql = sql.replace(IS_KNOWN, &format!("{} OR {}", has_mark(next), has_mark(next + 2)));
        let [seen, newest] = *self.marks.lock();
        let marks: &Parameters<'_> = &[&seen.version, &seen.time, &newest.version, &newest.time];
        self.checked(self.reader.query(&sql, &[parameters, marks].concat()))?
    }
}
