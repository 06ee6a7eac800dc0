use crate::pool::{Pool, column_of, integers};
use hashbrown::HashMap;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use sail_api::{Result, StoredDictionary, TermTable, encoding};
use std::sync::Arc;

/// How many bytes of terms are cached.
const CACHE_SIZE: u64 = 128 << 20;
/// A lone term comes with those up to this many numbers on. Terms that were loaded together are
/// mostly read together.
const READ_AHEAD: i64 = 4 * 128;

pub(crate) type Dictionary = StoredDictionary<Terms>;

/// A stored term never changes, so both directions are cached.
pub(crate) struct Terms {
    pool: Arc<Pool>,
    encodings: Cache<u32, Arc<[u8]>, ByBytes>,
    numbers: Cache<Arc<[u8]>, u32, ByBytes>,
}

#[derive(Clone)]
struct ByBytes;

impl Weighter<u32, Arc<[u8]>> for ByBytes {
    fn weight(&self, _: &u32, encoding: &Arc<[u8]>) -> u64 {
        encoding.len() as u64 + 80
    }
}

impl Weighter<Arc<[u8]>, u32> for ByBytes {
    fn weight(&self, encoding: &Arc<[u8]>, number: &u32) -> u64 {
        self.weight(number, encoding)
    }
}

impl Terms {
    pub(crate) fn new(pool: &Arc<Pool>) -> Self {
        let expected_terms = CACHE_SIZE as usize / 128;
        Self {
            pool: Arc::clone(pool),
            encodings: Cache::with_weighter(expected_terms, CACHE_SIZE, ByBytes),
            numbers: Cache::with_weighter(expected_terms, CACHE_SIZE, ByBytes),
        }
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
        for (number, encoding) in &terms {
            let encoding = Arc::<[u8]>::from(&encoding[..]);
            self.numbers.insert(Arc::clone(&encoding), *number);
            self.encodings.insert(*number, encoding);
        }
        Ok(terms)
    }

    /// The terms that were added when their count went from `before` to `after`.
    pub(crate) fn added(&self, before: i64, after: i64) -> Result<Vec<(u32, Vec<u8>)>> {
        self.read("number >= $1 AND number < $2", &[&(4 * (before + 1)), &(4 * (after + 1))])
    }
}

impl TermTable for Terms {
    fn numbers(&self, encodings: &[&[u8]]) -> Result<Vec<Option<u32>>> {
        let cached: Vec<Option<u32>> =
            encodings.iter().map(|encoding| self.numbers.get(*encoding)).collect();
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
        let cached: Vec<_> = numbers
            .iter()
            .map(|number| self.encodings.get(number).map(|bytes| bytes.to_vec()))
            .collect();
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
