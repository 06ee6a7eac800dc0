//! Transactions that span requests. Each holds its repository's turn from its first write to its end.

use super::journal::Journal;
use super::namespaces::Change;
use super::reads::{Read, Reads};
use super::{find, statements};
use crate::app::{Served, random_name};
use crate::call::{Call, Permit};
use crate::protocol::{answer, apply};
use crate::reply::{Failure, Outcome, Reply, bad, missing};
use axum::http::{Method, StatusCode, header};
use parking_lot::Mutex;
use sail_sparql::{Repository, Transaction};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};

/// How many may be open at once.
const MAX_OPEN: usize = 1024;

struct Writer {
    transaction: Transaction,
    journal: Journal,
    _turn: Permit,
}

enum Phase {
    Reading(Reads),
    Writing(Box<Writer>),
    /// Its first write has failed to start, so it can only be rolled back.
    Failed(Failure),
}

struct Open {
    served: Arc<Served>,
    repository: Repository,
    phase: Phase,
    used: Instant,
}

impl Open {
    fn read(&mut self, call: &Call, reply: &mut Reply, read: Read) -> Outcome {
        let _place = call.reading()?;
        match &mut self.phase {
            Phase::Reading(reads) => reads.run(read, call, reply, &self.repository),
            Phase::Writing(writer) => {
                read(call, reply, &self.repository, writer.transaction.snapshot()?)
            }
            Phase::Failed(failure) => Err(failure.clone()),
        }
    }

    fn write(
        &mut self,
        call: &Call,
        write: fn(&Call, &Repository, &mut Transaction) -> Outcome,
    ) -> Outcome {
        loop {
            self.phase = match &mut self.phase {
                Phase::Writing(writer) => {
                    return write(call, &self.repository, &mut writer.transaction);
                }
                Phase::Failed(failure) => return Err(failure.clone()),
                Phase::Reading(reads) => Writer::after(reads, call, &self.served, &self.repository)
                    .map_or_else(Phase::Failed, |writer| Phase::Writing(writer.into())),
            };
        }
    }

    /// Fails if it cannot be committed.
    fn prepare(&mut self) -> Outcome {
        match &mut self.phase {
            Phase::Reading(_) => Ok(()),
            Phase::Writing(writer) => Ok(writer.transaction.write(|it| it.prepare())?),
            Phase::Failed(failure) => Err(failure.clone()),
        }
    }

    fn commit(self) -> Outcome {
        match self.phase {
            Phase::Reading(_) => Ok(()),
            Phase::Writing(writer) => Ok(writer.transaction.commit().map(drop)?),
            Phase::Failed(failure) => Err(failure),
        }
    }
}

impl Writer {
    /// Waits for the turn, and fails unless the reads so far still hold.
    fn after(
        reads: &Reads,
        call: &Call,
        served: &Arc<Served>,
        repository: &Repository,
    ) -> Outcome<Self> {
        let _turn = call.writing(served)?;
        if !Arc::ptr_eq(served, &find(call)?.0) {
            return Err(gone());
        }
        let journal = Journal::new(repository.sail())?;
        if !reads.hold_in(&journal.base, repository)? {
            let message = "another commit has changed what this transaction has read: \
                           roll it back, and run it again";
            return Err(Failure(StatusCode::CONFLICT, message.into()));
        }
        Ok(Self { transaction: repository.on(journal.clone()).begin()?, journal, _turn })
    }
}

fn gone() -> Failure {
    missing("there is no such transaction: it has ended, or was idle for too long".into())
}

/// It is empty once the transaction has ended.
type Slot = Arc<Mutex<Option<Open>>>;

/// By repository and name.
#[derive(Default)]
pub(crate) struct Transactions(Mutex<HashMap<(String, String), Slot>>);

impl Transactions {
    /// Rolls back some of those that no request is working on.
    fn end(&self, is_chosen: impl Fn(&Open) -> bool) {
        self.0.lock().retain(|_, slot| {
            slot.try_lock().is_none_or(|mut open| {
                open.take_if(|open| is_chosen(open));
                open.is_some()
            })
        });
    }

    /// Rolls back those that have been idle for so long.
    pub(crate) fn expire(&self, idle: Duration) {
        self.end(|open| open.used.elapsed() >= idle);
    }

    pub(super) fn end_all_on(&self, served: &Arc<Served>) {
        self.end(|open| Arc::ptr_eq(&open.served, served));
    }

    pub(crate) fn count(&self) -> usize {
        self.0
            .lock()
            .values()
            .filter(|slot| slot.try_lock().is_none_or(|open| open.is_some()))
            .count()
    }

    /// Commits a change on the turn of a transaction that is between requests, if one has the turn.
    pub(super) fn interject(&self, served: &Arc<Served>, change: &Change) -> Outcome<bool> {
        let slots = Vec::from_iter(self.0.lock().values().cloned());
        for slot in slots {
            if let Some(Some(open)) = slot.try_lock().as_deref()
                && let Phase::Writing(writer) = &open.phase
                && Arc::ptr_eq(&open.served, served)
            {
                writer.journal.interject(change)?;
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// Every isolation level gets serializable.
pub(crate) fn begin(call: &Call, reply: &mut Reply) -> Outcome {
    let (served, repository) = find(call)?;
    call.may_write()?;
    if call.app.transactions.count() >= MAX_OPEN {
        let message = format!("{MAX_OPEN} transactions are open, which is the limit");
        return Err(Failure(StatusCode::TOO_MANY_REQUESTS, message));
    }
    let name = random_name();
    reply.header(header::LOCATION, &format!("{}/{name}", call.url()));
    let open =
        Open { served, repository, phase: Phase::Reading(Reads::default()), used: Instant::now() };
    let key = (call.segment("id").to_owned(), name);
    call.app.transactions.0.lock().insert(key, Arc::new(Mutex::new(Some(open))));
    reply.status(StatusCode::CREATED)
}

pub(crate) fn act(call: &Call, reply: &mut Reply) -> Outcome {
    call.may_write()?;
    let key = (call.segment("id").to_owned(), call.segment("transaction").to_owned());
    let slot = call.app.transactions.0.lock().get(&key).cloned().ok_or_else(gone)?;
    let action = if call.method() == Method::DELETE {
        "ROLLBACK".to_owned()
    } else {
        call.required("action")?.to_uppercase()
    };
    let mut slot = slot.lock();
    if action == "COMMIT" {
        let open = slot.take().ok_or_else(gone)?;
        let (served, repository) = (Arc::clone(&open.served), open.repository.clone());
        // A client rolls back after a commit that has failed.
        return open.commit().inspect_err(|failure| {
            let phase = Phase::Failed(failure.clone());
            *slot = Some(Open { served, repository, phase, used: Instant::now() });
        });
    } else if action == "ROLLBACK" {
        return slot.take().ok_or_else(gone).and_then(|_| reply.done());
    }
    let open = slot.as_mut().ok_or_else(gone)?;
    let outcome = match action.as_str() {
        "ADD" => open.write(call, statements::add),
        "DELETE" => open.write(call, statements::remove_listed),
        "UPDATE" => open.write(call, |call, _, transaction| apply(call, transaction)),
        "QUERY" => open.read(call, reply, answer),
        "GET" => open.read(call, reply, |call, reply, _, it| statements::export(call, reply, &*it)),
        "SIZE" => open.read(call, reply, |call, reply, _, it| statements::size(call, reply, &*it)),
        "PING" => {
            reply.text("text/plain", &call.app.settings.transaction_timeout.as_millis().to_string())
        }
        "PREPARE" => open.prepare(),
        _ => bad(format!(
            "there is no action {action}; the choices are: ADD, DELETE, UPDATE, QUERY, GET, SIZE, PING, PREPARE, COMMIT, ROLLBACK"
        )),
    };
    open.used = Instant::now();
    outcome
}
