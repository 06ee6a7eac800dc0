//! Follows the database from version to version, and from one timeline to the next.

use crate::pool::Pool;
use crate::snapshot::PostgresSnapshot;
use crate::terms::{Dictionary, Terms};
use crate::timeline::{Mark, State, Timeline};
use parking_lot::Mutex;
use sail_api::{Cancel, Error, ErrorKind, Notifier, Result};
use std::sync::Arc;
use std::time::{Duration, Instant};

/// The latest version that has been seen.
#[derive(Clone)]
pub(crate) struct Latest {
    pub(crate) snapshot: Arc<PostgresSnapshot>,
    /// How many terms have been given numbers. The dictionary knows of them all.
    pub(crate) term_count: i64,
}

pub(crate) struct Follower {
    reader: Arc<Pool>,
    /// `None` if that is the server which is read.
    primary: Option<Arc<Pool>>,
    patience: Duration,
    latest: Mutex<Latest>,
    pub(crate) notifier: Notifier,
}

impl Follower {
    pub(crate) fn new(reader: Arc<Pool>, primary: Option<Arc<Pool>>, patience: Duration) -> Self {
        let timeline = Arc::new(Timeline::new(&reader));
        let terms = Arc::new(Dictionary::new(Terms::new(&timeline)));
        let snapshot = Arc::new(PostgresSnapshot::before(&timeline, &terms));
        let latest = Mutex::new(Latest { snapshot, term_count: 0 });
        Self { reader, primary, patience, latest, notifier: Notifier::default() }
    }

    pub(crate) fn timeline(&self) -> Arc<Timeline> {
        Arc::clone(&self.latest.lock().snapshot.timeline)
    }

    fn read_state(&self, mark: Mark) -> Result<State> {
        match State::read(&self.reader, mark) {
            // A replica may not have the tables yet.
            Err(error) if self.primary.is_some() && error.message().contains("\"sail.") => {
                Ok(State::default())
            }
            state => state,
        }
    }

    /// The latest version of the server that is read, once that has all which this process knows of.
    pub(crate) fn catch_up(&self) -> Result<Latest> {
        let start = Instant::now();
        loop {
            let timeline = self.timeline();
            let newest = timeline.newest();
            let state = self.read_state(newest)?;
            if state.has_mark
                && let Some(latest) = self.move_to(&timeline, state)?
            {
                return Ok(latest);
            }
            // Either a replica is behind, or the primary itself has lost what is known here.
            let lost = match &self.primary {
                None => Some(state),
                Some(primary) => match State::read(primary, newest)? {
                    own if own.has_mark && !timeline.has_ended() => None,
                    own => Some(self.read_state(own.latest)?).filter(|state| state.has_mark),
                },
            };
            if let Some(state) = lost {
                self.start_over(&timeline, newest, state)?;
                continue;
            } else if start.elapsed() > self.patience {
                let message = format!(
                    "the server that is read has version {}, and {} has been committed",
                    state.latest.version, newest.version
                );
                return Err(Error::new(ErrorKind::Storage, message));
            }
            Cancel::checkpoint()?;
            std::thread::sleep(Duration::from_millis(2).max(start.elapsed() / 10));
        }
    }

    /// Learns the terms up to a state, and tells subscribers of each commit on the way. `None` if the
    /// timeline has ended.
    fn move_to(&self, timeline: &Timeline, state: State) -> Result<Option<Latest>> {
        let mut latest = self.latest.lock();
        if timeline.has_ended() {
            return Ok(None);
        }
        timeline.saw(state);
        let terms = Arc::clone(&latest.snapshot.terms);
        latest.snapshot.dictionary.cache().inspect(|slot| terms.table().follow(&slot.budget()));
        let known = latest.term_count;
        if state.terms > known {
            terms
                .learn((state.terms - known) as u64, || terms.table().added(known, state.terms))?;
            latest.term_count = state.terms;
        }
        while latest.snapshot.version < state.latest.version {
            let before = Arc::clone(&latest.snapshot);
            let is_heard = self.notifier.is_heard();
            let next = if is_heard { before.version + 1 } else { state.latest.version };
            let snapshot = Arc::new(before.at(next)?);
            let changes = is_heard.then(|| snapshot.read_changes(before.version)).transpose()?;
            latest.snapshot = Arc::clone(&snapshot);
            if let Some(mut changes) = changes {
                changes.namespaces = snapshot.namespaces != before.namespaces;
                self.notifier.notify(timeline.public(next), snapshot, || changes);
            }
        }
        Ok(Some(latest.clone()))
    }

    /// Begins a new timeline at a state, unless the old one has been replaced or has gone on from the
    /// mark that was `missed`.
    fn start_over(&self, old: &Arc<Timeline>, missed: Mark, state: State) -> Result<()> {
        let mut latest = self.latest.lock();
        if !Arc::ptr_eq(&latest.snapshot.timeline, old) || old.newest() != missed {
            return Ok(());
        }
        old.end();
        self.notifier.end_all();
        let new = Arc::new(old.successor(state));
        let terms = Arc::clone(&latest.snapshot.terms);
        let before = terms.table().timeline().terms();
        let snapshot = terms
            .start_over(before as u64, state.terms as u64, || terms.table().switch_to(&new))
            .and_then(|()| PostgresSnapshot::before(&new, &terms).at(state.latest.version))
            .inspect_err(|_| new.end())?;
        *latest = Latest { snapshot: Arc::new(snapshot), term_count: state.terms };
        Ok(())
    }
}
