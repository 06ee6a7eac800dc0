use crate::keys::{FINGERPRINT, TERM};
use crate::{unreadable, unwritable};
use rocksdb::{DB, WriteBatch};
use sail_api::{Result, StoredDictionary, TermTable, encoding};
use std::sync::Arc;

pub(crate) type Dictionary = StoredDictionary<Terms>;

/// Terms are only ever added, so they are read past any snapshot.
pub(crate) struct Terms(pub(crate) Arc<DB>);

fn by_fingerprint(encoding: &[u8]) -> [u8; 17] {
    let mut key = [FINGERPRINT; 17];
    key[1..].copy_from_slice(&encoding::fingerprint(encoding));
    key
}

fn by_number(number: u32) -> [u8; 5] {
    let [a, b, c, d] = number.to_be_bytes();
    [TERM, a, b, c, d]
}

fn number(bytes: &[u8]) -> Option<u32> {
    bytes.try_into().ok().map(u32::from_be_bytes)
}

impl Terms {
    pub(crate) fn count(&self) -> Result<u64> {
        let mut keys = self.0.raw_iterator();
        keys.seek_for_prev(by_number(u32::MAX));
        keys.status().map_err(unreadable)?;
        Ok(keys
            .key()
            .and_then(|key| number(key.strip_prefix(&[TERM])?))
            .map_or(0, |last| u64::from(last >> 2)))
    }

    /// Adds terms after the `count` that there are. The next commit makes them durable.
    pub(crate) fn add(&self, encodings: &[&[u8]], count: &mut u64) -> Result<Vec<u32>> {
        let numbers = encodings
            .iter()
            .zip(*count..)
            .map(|(encoding, count)| Dictionary::number(encoding, count))
            .collect::<Result<Vec<_>>>()?;
        let mut batch = WriteBatch::default();
        encodings
            .iter()
            .zip(&numbers)
            .for_each(|(encoding, number)| batch.put(by_number(*number), encoding));
        encodings.iter().zip(&numbers).for_each(|(encoding, number)| {
            batch.put(by_fingerprint(encoding), number.to_be_bytes());
        });
        *count += numbers.len() as u64;
        if !numbers.is_empty() {
            self.0.write(batch).map_err(unwritable)?;
        }
        Ok(numbers)
    }
}

impl TermTable for Terms {
    fn numbers(&self, encodings: &[&[u8]]) -> Result<Vec<Option<u32>>> {
        let found = |encoding: &&[u8]| {
            Ok(self
                .0
                .get_pinned(by_fingerprint(encoding))
                .map_err(unreadable)?
                .and_then(|bytes| number(&bytes)))
        };
        encodings.iter().map(found).collect()
    }

    fn encodings(&self, numbers: &[u32]) -> Result<Vec<Option<Vec<u8>>>> {
        numbers.iter().map(|number| self.0.get(by_number(*number)).map_err(unreadable)).collect()
    }
}
