//! Sorted keys, each present or removed. A transaction stacks its own on those of the store.

use crate::keys::{Key, Order, Span};
use crate::unreadable;
use rocksdb::{DB, ReadOptions};
use rpds::RedBlackTreeMapSync;
use sail_api::Result;
use std::sync::Arc;

/// A key, and whether it is present.
pub(crate) type Entry = (Key, bool);

/// The value of a removed key, in a transaction's scratch database.
pub(crate) const REMOVED: &[u8] = b"-";

/// A database, and the scratch folder that goes when it has.
pub(crate) struct Database(
    pub(crate) Arc<DB>,
    #[expect(dead_code, reason = "held to be dropped")] pub(crate) Option<tempfile::TempDir>,
);

type Pinned<'a> = rocksdb::Snapshot<'a>;

self_cell::self_cell!(
    /// A snapshot of a database.
    pub(crate) struct Frozen {
        owner: Arc<Database>,
        #[covariant]
        dependent: Pinned,
    }
);

impl Frozen {
    pub(crate) fn of(database: &Arc<Database>) -> Arc<Self> {
        Arc::new(Self::new(Arc::clone(database), |database| database.0.snapshot()))
    }

    pub(crate) fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.borrow_dependent().get(key).map_err(unreadable)
    }
}

#[derive(Clone)]
pub(crate) enum Level {
    Disk(Arc<Frozen>),
    Memory(RedBlackTreeMapSync<(Order, Key), bool>),
}

impl Level {
    fn page(&self, Span { order, first, last }: Span, limit: usize) -> Result<Vec<Entry>> {
        let frozen = match self {
            Self::Memory(keys) => {
                return Ok(keys
                    .range((order, first)..=(order, last))
                    .take(limit)
                    .map(|((_, key), present)| (*key, *present))
                    .collect());
            }
            Self::Disk(frozen) if first == last => {
                return Ok(Vec::from_iter(
                    frozen.get(&order.bytes(first))?.map(|value| (first, value.is_empty())),
                ));
            }
            Self::Disk(frozen) => frozen,
        };
        let mut options = ReadOptions::default();
        options.set_iterate_upper_bound([&order.bytes(last)[..], &[0]].concat());
        let (mut keys, mut page) =
            (frozen.borrow_dependent().raw_iterator_opt(options), Vec::new());
        keys.seek(order.bytes(first));
        while let Some((key, value)) = keys.item().filter(|_| page.len() < limit) {
            page.extend(key.last_chunk().map(|key| (Key::from_be_bytes(*key), value.is_empty())));
            keys.next();
        }
        keys.status().map_err(unreadable)?;
        Ok(page)
    }
}

/// Reads a span of some levels, of which the later ones win, a page at a time.
pub(crate) struct Pages {
    levels: Arc<[Level]>,
    rest: Option<Span>,
    size: usize,
}

impl Pages {
    pub(crate) fn new(levels: &Arc<[Level]>, span: Span, first_size: usize) -> Self {
        Self { levels: Arc::clone(levels), rest: Some(span), size: first_size }
    }

    pub(crate) fn is_done(&self) -> bool {
        self.rest.is_none()
    }

    fn read(&mut self, mut span: Span) -> Result<Vec<Entry>> {
        sail_api::Cancel::checkpoint()?;
        let (end, mut page) = (span.last, Vec::new());
        for level in self.levels.iter().rev() {
            let own = level.page(span, self.size)?;
            span.last =
                own.last().filter(|_| own.len() == self.size).map_or(span.last, |(key, _)| *key);
            page.extend(own);
        }
        if self.levels.len() > 1 {
            page.retain(|(key, _)| *key <= span.last);
            page.sort_by_key(|(key, _)| *key);
            page.dedup_by_key(|(key, _)| *key);
        }
        self.rest = (span.last < end).then(|| Span { first: span.last + 1, last: end, ..span });
        self.size = (self.size * 4).min(sail_api::BATCH_SIZE);
        Ok(page)
    }
}

impl Iterator for Pages {
    type Item = Result<Vec<Entry>>;

    fn next(&mut self) -> Option<Self::Item> {
        self.rest.take().map(|span| self.read(span))
    }
}
