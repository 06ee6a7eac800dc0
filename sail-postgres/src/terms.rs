use crate::connection::Parameters;
use crate::pool::{column_of, integers};
use crate::timeline::{Timeline, readable};
use hashbrown::HashMap;
use parking_lot::Mutex;
use quick_cache::Weighter;
use quick_cache::sync::Cache;
use sail_api::{Budget, Charge, MemoryKind, Result, StoredDictionary, TermTable, encoding};
use std::sync::Arc;

/// Each of the two caches may take one part in so many of the budget.
const SHARE_OF_BUDGET: usize = 16;
/// A lone term comes with those up to this many numbers on. Terms that were loaded together are
/// mostly read together.
const READ_AHEAD: i64 = 4 * 128;

pub(crate) type Dictionary = StoredDictionary<Terms>;

/// Within a timeline a stored term never changes, so both directions are cached.
pub(crate) struct Terms {
    timeline: Mutex<Arc<Timeline>>,
    charge: Mutex<Charge>,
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
    pub(crate) fn new(timeline: &Arc<Timeline>) -> Self {
        let budget = Budget::default();
        let capacity = budget.cache_memory / SHARE_OF_BUDGET;
        Self {
            timeline: Mutex::new(Arc::clone(timeline)),
            charge: Mutex::new(Charge::new(&budget.gauge)),
            encodings: Cache::with_weighter(capacity / 128, capacity as u64, ByBytes),
            numbers: Cache::with_weighter(capacity / 128, capacity as u64, ByBytes),
        }
    }

    /// Goes by a budget, and charges it with what is cached now.
    pub(crate) fn follow(&self, budget: &Budget) {
        let capacity = (budget.cache_memory / SHARE_OF_BUDGET) as u64;
        if capacity.abs_diff(self.encodings.capacity()) > capacity / 8 {
            self.encodings.set_capacity(capacity);
            self.numbers.set_capacity(capacity);
        }
        let bytes = (self.encodings.weight() + self.numbers.weight()) as usize;
        *self.charge.lock() = Charge::of(&budget.gauge.of(MemoryKind::Store), bytes);
    }

    pub(crate) fn timeline(&self) -> Arc<Timeline> {
        Arc::clone(&self.timeline.lock())
    }

    /// Reads another timeline from now on.
    pub(crate) fn switch_to(&self, timeline: &Arc<Timeline>) {
        *self.timeline.lock() = Arc::clone(timeline);
        self.encodings.clear();
        self.numbers.clear();
    }

    /// It leaves out the terms of later commits than the timeline knows, since those could be lost
    /// without its noticing.
    fn read(&self, condition: &str, parameters: &Parameters<'_>) -> Result<Vec<(u32, Vec<u8>)>> {
        let timeline = self.timeline();
        let end = 4 * (timeline.terms() + 1);
        let sql = format!(
            "SELECT number, encoding FROM sail.terms WHERE {} AND {condition} AND number + 0 < ${}",
            readable("(SELECT version FROM sail.state)"),
            parameters.len() + 1
        );
        let rows = timeline.query(&sql, &[parameters, &[&end]].concat())?;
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
    fn may_be_replaced(&self) -> bool {
        true
    }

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
