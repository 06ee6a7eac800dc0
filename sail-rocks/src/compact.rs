//! Reclaims the terms that nothing uses.
//!
//! No statement is touched, and the two keys of a term go in one batch. So the store is whole
//! whenever this stops, and running it again does the rest.

use crate::keys::{Order, TERM};
use crate::terms::{by_fingerprint, number};
use crate::{unreadable, unwritable};
use rocksdb::{BottommostLevelCompaction, CompactOptions, DB, WriteBatch};
use sail_api::{Cancel, Result, encoding};

/// So many keys are deleted, or read, between two looks at whether the work is cancelled.
const BATCH_KEYS: usize = 1 << 14;

/// Visits the rest of each key that starts with a byte, and its value.
fn for_each(db: &DB, first: u8, mut visit: impl FnMut(&[u8], &[u8]) -> Result<()>) -> Result<()> {
    let mut keys = db.raw_iterator();
    keys.seek([first]);
    let mut count = 0_usize;
    while let Some((key, value)) = keys.item()
        && let Some(rest) = key.strip_prefix(&[first])
    {
        count += 1;
        if count.is_multiple_of(BATCH_KEYS) {
            Cancel::checkpoint()?;
        }
        visit(rest, value)?;
        keys.next();
    }
    keys.status().map_err(unreadable)
}

/// The word and the bit of a term's number in a set.
fn place(number: u32) -> (usize, u64) {
    ((number >> 8) as usize, 1 << (number >> 2 & 63))
}

pub(crate) fn compact(db: &DB) -> Result<u64> {
    let mut used = Vec::<u64>::new();
    for order in [Order::Spog, Order::Graphs] {
        for_each(db, order as u8, |numbers, _| {
            for (word, bit) in numbers.chunks(4).filter_map(number).map(place) {
                used.resize(used.len().max(word + 1), 0);
                used[word] |= bit;
            }
            Ok(())
        })?;
    }

    let mut reclaimed = 0;
    let mut batch = WriteBatch::default();
    for_each(db, TERM, |key, bytes| {
        let (word, bit) = number(key).map(place).ok_or_else(encoding::damaged)?;
        if used.get(word).is_none_or(|word| word & bit == 0) {
            batch.delete([&[TERM], key].concat());
            batch.delete(by_fingerprint(&encoding::fingerprint(bytes)));
            reclaimed += 1;
        }
        if batch.len() >= BATCH_KEYS {
            db.write(std::mem::take(&mut batch)).map_err(unwritable)?;
        }
        Ok(())
    })?;
    db.write(batch).map_err(unwritable)?;

    // Only rewriting the files gives the space back. Its errors show in the flush that follows.
    let mut options = CompactOptions::default();
    options.set_bottommost_level_compaction(BottommostLevelCompaction::ForceOptimized);
    db.flush().map_err(unwritable)?;
    db.compact_range_opt(None::<&[u8]>, None::<&[u8]>, &options);
    db.flush().map_err(unwritable)?;
    Ok(reclaimed)
}
