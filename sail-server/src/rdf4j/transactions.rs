//! Transactions that span requests. Each holds its repository's turn to write until it ends.

use super::{find, statements};
use crate::app::random_name;
use crate::call::Call;
use crate::protocol::{answer, apply};
use crate::reply::{Outcome, Reply, bad, missing};
use axum::http::{Method, StatusCode, header};
use parking_lot::Mutex;
use sail_sparql::{Repository, Transaction};
use std::collections::HashMap;
use std::sync::Arc;
use std::time::{Duration, Instant};
use tokio::sync::OwnedSemaphorePermit;

struct Open {
    transaction: Transaction,
    repository: Repository,
    used: Instant,
    _turn: OwnedSemaphorePermit,
}

/// It is empty once the transaction has ended.
type Slot = Arc<Mutex<Option<Open>>>;

/// By repository and name.
#[derive(Default)]
pub(crate) struct Transactions(Mutex<HashMap<(String, String), Slot>>);

impl Transactions {
    /// Rolls back those that have been idle for so long.
    pub(crate) fn expire(&self, idle: Duration) {
        self.0.lock().retain(|_, slot| {
            slot.try_lock().is_none_or(|mut open| {
                open.take_if(|open| open.used.elapsed() >= idle);
                open.is_some()
            })
        });
    }

    pub(crate) fn count(&self) -> usize {
        self.0
            .lock()
            .values()
            .filter(|slot| slot.try_lock().is_none_or(|open| open.is_some()))
            .count()
    }
}

/// Every isolation level gets serializable.
pub(crate) fn begin(call: &Call, reply: &mut Reply) -> Outcome {
    let (served, repository) = find(call)?;
    let name = random_name();
    let _turn = call.writing(&served)?;
    let transaction = repository.begin()?;
    reply.header(header::LOCATION, &format!("{}/{name}", call.url()));
    let open = Open { transaction, repository, used: Instant::now(), _turn };
    call.app
        .transactions
        .0
        .lock()
        .insert((call.segment("id").to_owned(), name), Arc::new(Mutex::new(Some(open))));
    reply.status(StatusCode::CREATED)
}

pub(crate) fn act(call: &Call, reply: &mut Reply) -> Outcome {
    call.may_write()?;
    let gone =
        || missing("there is no such transaction: it has ended, or was idle for too long".into());
    let slot = call
        .app
        .transactions
        .0
        .lock()
        .get(&(call.segment("id").to_owned(), call.segment("transaction").to_owned()))
        .cloned()
        .ok_or_else(gone)?;
    let action = if call.method() == Method::DELETE {
        "ROLLBACK".to_owned()
    } else {
        call.required("action")?.to_uppercase()
    };
    let mut slot = slot.lock();
    if action == "COMMIT" || action == "ROLLBACK" {
        let open = slot.take().ok_or_else(gone)?;
        return if action == "COMMIT" {
            Ok(open.transaction.commit().map(drop)?)
        } else {
            reply.done()
        };
    }
    let Open { transaction, repository, used, .. } = slot.as_mut().ok_or_else(gone)?;
    let outcome = (|| match action.as_str() {
        "ADD" => statements::add(call, repository, transaction),
        "DELETE" => statements::remove_listed(call, repository, transaction),
        "UPDATE" => apply(call, transaction),
        "QUERY" => answer(call, reply, repository, transaction.snapshot()?),
        "GET" => statements::export(call, reply, &*transaction.snapshot()?),
        "SIZE" => statements::size(call, reply, &*transaction.snapshot()?),
        "PING" => {
            reply.text("text/plain", &call.app.settings.transaction_timeout.as_millis().to_string())
        }
        "PREPARE" => Ok(transaction.snapshot().map(drop)?),
        _ => bad(format!(
            "there is no action {action}; the choices are: ADD, DELETE, UPDATE, QUERY, GET, SIZE, PING, PREPARE, COMMIT, ROLLBACK"
        )),
    })();
    *used = Instant::now();
    outcome
}
