//! What a transaction has changed so far, which the layers update their results by.

use crate::keys::{Order, Row, Span};
use crate::level::Pages;
use crate::snapshot::RocksSnapshot;
use sail_api::{Changes, History, Result};
use std::sync::{Arc, OnceLock};

/// Beside the snapshot of a transaction that has written.
pub(crate) struct Uncommitted {
    /// What it started from.
    base: Arc<RocksSnapshot>,
    /// Worked out when a layer first asks. `None` if they are too many to tell.
    changes: OnceLock<Option<Changes>>,
}

impl Uncommitted {
    pub(crate) fn since(base: &Arc<RocksSnapshot>) -> Self {
        Self { base: Arc::clone(base), changes: OnceLock::new() }
    }

    /// `own` is the snapshot that has this.
    pub(crate) fn changes(&self, own: &RocksSnapshot) -> Result<Option<&Changes>> {
        if let Some(known) = self.changes.get() {
            return Ok(known.as_ref());
        }
        let written = own.levels[self.base.levels.len()..].into();
        let mut writes = Vec::new();
        for order in [Order::Spog, Order::Graphs] {
            for page in Pages::new(&written, Span::all(order), 256) {
                writes.extend(page?.into_iter().map(|(key, present)| (order.row(key), present)));
                if writes.len() > History::CAPACITY {
                    return Ok(self.changes.get_or_init(|| None).as_ref());
                }
            }
        }
        let mut changes = self.base.changes_by(&self.base.effective(writes)?)?;
        changes.namespaces = own.namespaces != self.base.namespaces;
        Ok(self.changes.get_or_init(|| Some(changes)).as_ref())
    }
}

impl RocksSnapshot {
    /// Those of some writes that change what it has.
    pub(crate) fn effective(&self, writes: Vec<(Row, bool)>) -> Result<Vec<(Row, bool)>> {
        let effective = writes
            .into_iter()
            .map(|(row, present)| Ok((self.has(row)? != present).then_some((row, present))));
        effective.filter_map(Result::transpose).collect()
    }

    /// Some [effective](Self::effective) writes in terms of ids.
    pub(crate) fn changes_by(&self, writes: &[(Row, bool)]) -> Result<Changes> {
        let mut changes = Changes::default();
        for (row, present) in writes.iter().copied() {
            match (Order::of(row), present) {
                (Order::Graphs, true) => changes.created_graphs.extend(self.terms.ids([row[0]])?),
                (Order::Graphs, false) => changes.dropped_graphs.extend(self.terms.ids([row[0]])?),
                (_, true) => changes.added.extend(self.terms.statements([row])?),
                (_, false) => changes.removed.extend(self.terms.statements([row])?),
            }
        }
        Ok(changes)
    }
}
