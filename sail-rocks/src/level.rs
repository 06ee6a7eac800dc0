//! Sorted keys, each present or removed. A transaction stacks its own on those of the store.

use crate::keys::{Key, Order, Span};
use crate::unreadable;
use rocksdb::{DB, DBRawIterator, ReadOptions};
use rpds::RedBlackTreeMapSync;
use sail_api::Result;
use std::sync::Arc;

/// A key, and whether it is present.
pub(crate) type Entry = (Key, bool);

/// `None` for a database that does not change.
type Pinned<'a> = Option<rocksdb::Snapshot<'a>>;

self_cell::self_cell!(
    /// A snapshot of a database.
    pub(crate) struct Frozen {
        owner: Arc<DB>,
        #[covariant]
        dependent: Pinned,
    }
);

impl Frozen {
    pub(crate) fn of(database: &Arc<DB>) -> Arc<Self> {
        Arc::new(Self::new(Arc::clone(database), |database| Some(database.snapshot())))
    }

    /// A secondary instance has no snapshots, and stays as it was opened.
    pub(crate) fn of_secondary(database: &Arc<DB>) -> Arc<Self> {
        Arc::new(Self::new(Arc::clone(database), |_| None))
    }

    fn read_options(&self) -> ReadOptions {
        let mut options = ReadOptions::default();
        self.borrow_dependent().iter().for_each(|snapshot| options.set_snapshot(snapshot));
        options
    }

    pub(crate) fn get(&self, key: &[u8]) -> Result<Option<Vec<u8>>> {
        self.borrow_owner().get_opt(key, &self.read_options()).map_err(unreadable)
    }

    /// An iterator that ends after a key.
    fn keys_up_to(&self, last: &[u8]) -> DBRawIterator<'_> {
        let mut options = self.read_options();
        options.set_iterate_upper_bound([last, &[0]].concat());
        self.borrow_owner().raw_iterator_opt(options)
    }

    /// The keys of each of some sorted spans, or `None` for one that has more than `limit`. One
    /// iterator serves all, since making one costs more than a seek.
    pub(crate) fn short_spans(
        &self,
        spans: &[Span],
        limit: usize,
    ) -> Result<Vec<Option<Vec<Key>>>> {
        let end = spans.iter().map(|span| span.order.bytes(span.last)).max().unwrap_or_default();
        let mut keys = self.keys_up_to(&end);
        // The iterator is at the first key past this.
        let mut passed = None;
        let mut found = Vec::with_capacity(spans.len());
        for span in spans {
            let [first, last] = [span.first, span.last].map(|key| span.order.bytes(key));
            // Without this test, each seek into a run of deleted keys would pass all of them.
            let is_there = passed.is_some_and(|passed| passed < first)
                && keys.key().is_none_or(|key| key >= &first[..]);
            if !is_there {
                keys.seek(first);
            }
            let mut own = Vec::new();
            while let Some(key) = keys.key().filter(|key| *key <= &last[..] && own.len() <= limit) {
                own.extend(key.last_chunk().map(|key| Key::from_be_bytes(*key)));
                keys.next();
            }
            keys.status().map_err(unreadable)?;
            passed = Some(last).filter(|_| own.len() <= limit);
            found.push(passed.map(|_| own));
        }
        Ok(found)
    }
}

#[derive(Clone)]
pub(crate) enum Level {
    Disk(Arc<Frozen>),
    Scratch(Arc<crate::runs::ScratchRun>),
    Memory(RedBlackTreeMapSync<(Order, Key), bool>),
}

impl Level {
    fn page(&self, span: Span, limit: usize) -> Result<Vec<Entry>> {
        let Span { order, first, last } = span;
        let frozen = match self {
            Self::Scratch(run) => return run.entries(span).take(limit).collect(),
            Self::Memory(keys) => {
                return Ok(keys
                    .range((order, first)..=(order, last))
                    .take(limit)
                    .map(|((_, key), present)| (*key, *present))
                    .collect());
            }
            Self::Disk(frozen) if first == last => {
                return Ok(Vec::from_iter(frozen.get(&order.bytes(first))?.map(|_| (first, true))));
            }
            Self::Disk(frozen) => frozen,
        };
        let mut keys = frozen.keys_up_to(&order.bytes(last));
        let mut page = Vec::new();
        keys.seek(order.bytes(first));
        while let Some(key) = keys.key().filter(|_| page.len() < limit) {
            page.extend(key.last_chunk().map(|key| (Key::from_be_bytes(*key), true)));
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
        let end = span.last;
        let mut page = Vec::new();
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
