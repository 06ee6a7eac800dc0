use crate::pool::{Pool, column_of, integers};
use hashbrown::HashMap;
use parking_lot::Mutex;
use sail_api::{Result, StoredDictionary, TermTable, encoding};
use std::sync::Arc;

/// The cache starts afresh past this many bytes.
const CACHE_SIZE: usize = 128 << 20;
/// A lone term comes with those up to this many numbers on. Terms that were loaded together are
/// mostly read together.
const READ_AHEAD: i64 = 4 * 128;

pub(crate) type Dictionary = StoredDictionary<Terms>;

pub(crate) struct Terms {
    pool: Arc<Pool>,
    cache: Mutex<Cache>,
}

/// A stored term never changes.
#[derive(Default)]
struct Cache {
    encodings: HashMap<u32, Arc<[u8]>>,
    numbers: HashMap<Arc<[u8]>, u32>,
    size: usize,
}

impl Cache {
    fn add(&mut self, number: u32, encoding: &[u8]) {
        if self.size > CACHE_SIZE {
            *self = Self::default();
        }
        let encoding = Arc::<[u8]>::from(encoding);
        self.size += encoding.len() + 80;
        self.numbers.insert(Arc::clone(&encoding), number);
        self.encodings.insert(number, encoding);
    }
}

impl Terms {
    pub(crate) fn new(pool: &Arc<Pool>) -> Self {
        Self { pool: Arc::clone(pool), cache: Mutex::default() }
    }

    fn read(
        &self,
        condition: &str,
        parameters: &crate::pool::Parameters<'_>,
    ) -> Result<Vec<(u32, Vec<u8>)>> {
        let rows = self.pool.query(
            &format!("SELECT number, encoding FROM sail.terms WHERE {condition}"),
            parameters,
        )?;
        let terms = rows
            .iter()
            .map(|row| Ok((integers::<1>(row)?[0] as u32, column_of(row, 1)?)))
            .collect::<Result<Vec<(_, Vec<u8>)>>>()?;
        let mut cache = self.cache.lock();
        terms.iter().for_each(|(number, encoding)| cache.add(*number, encoding));
        Ok(terms)
    }

    /// The terms that were added when their count went from `before` to `after`.
    pub(crate) fn added(&self, before: i64, after: i64) -> Result<Vec<(u32, Vec<u8>)>> {
        self.read("number >= $1 AND number < $2", &[&(4 * (before + 1)), &(4 * (after + 1))])
    }
}

impl TermTable for Terms {
    fn numbers(&self, encodings: &[&[u8]]) -> Result<Vec<Option<u32>>> {
        let cache = self.cache.lock();
        let cached: Vec<Option<u32>> =
            encodings.iter().map(|encoding| cache.numbers.get(*encoding).copied()).collect();
        drop(cache);
        let missing = encodings.iter().zip(&cached).filter(|(_, number)| number.is_none());
        let missing =
            Vec::from_iter(missing.map(|(bytes, _)| encoding::fingerprint(bytes).to_vec()));
        let mut found = HashMap::new();
        for fingerprints in missing.chunks(10_000) {
            found.extend(
                self.read("fingerprint = ANY($1)", &[&fingerprints])?
                    .into_iter()
                    .map(|(number, encoding)| (encoding, number)),
            );
        }
        Ok(encodings
            .iter()
            .zip(cached)
            .map(|(encoding, cached)| cached.or_else(|| found.get(*encoding).copied()))
            .collect())
    }

    fn encodings(&self, numbers: &[u32]) -> Result<Vec<Option<Vec<u8>>>> {
        let cache = self.cache.lock();
        let cached: Vec<_> = numbers
            .iter()
            .map(|number| cache.encodings.get(number).map(|bytes| bytes.to_vec()))
            .collect();
        drop(cache);
        let missing = Vec::from_iter(
            numbers
                .iter()
                .zip(&cached)
                .filter(|(_, bytes)| bytes.is_none())
                .map(|(number, _)| i64::from(*number)),
        );
        let found = HashMap::<_, _>::from_iter(match missing[..] {
            [] => Vec::new(),
            [one] => self.read(
                "number >= $1 AND number < $2 AND (number = $1 OR length(encoding) < 1000)",
                &[&one, &(one + READ_AHEAD)],
            )?,
            _ => self.read("number = ANY($1)", &[&missing])?,
        });
        Ok(numbers
            .iter()
            .zip(cached)
            .map(|(number, cached)| cached.or_else(|| found.get(number).cloned()))
            .collect())
    }
}
