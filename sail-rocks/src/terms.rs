use crate::cache::{Content, Key, ReadCache};
use crate::keys::{FINGERPRINT, TERM};
use crate::recent::{Fingerprint, Recent};
use crate::{unreadable, unwritable};
use parking_lot::Mutex;
use rocksdb::{DB, WriteBatch};
use sail_api::{Result, StoredDictionary, TermTable, encoding};
use std::sync::Arc;

pub(crate) type Dictionary = StoredDictionary<Terms>;

/// Terms that were loaded together are mostly read together, so this many are read at a time.
const PAGE_TERMS: u32 = 128;
/// A page ends early once it has this many bytes. The terms that it lacks are read one by one.
const PAGE_BYTES: usize = 1 << 16;

/// The encodings of the first terms from some multiple of [`PAGE_TERMS`] on.
#[derive(Default)]
pub(crate) struct TermPage {
    bytes: Vec<u8>,
    /// The number of each term, and where its encoding ends.
    ends: Vec<(u32, usize)>,
}

impl TermPage {
    pub(crate) fn bytes(&self) -> usize {
        self.bytes.capacity() + size_of_val(&self.ends[..])
    }

    fn get(&self, number: u32) -> Option<&[u8]> {
        let place = (number >> 2).checked_sub(self.ends.first()?.0 >> 2)? as usize;
        let place = match self.ends.get(place) {
            Some((own, _)) if *own == number => place,
            // Compacting leaves gaps.
            _ => self.ends.binary_search_by_key(&number, |(own, _)| *own).ok()?,
        };
        let start = place.checked_sub(1).map_or(0, |before| self.ends[before].1);
        Some(&self.bytes[start..self.ends[place].1])
    }
}

/// While a store is open, terms are only added, so they are read past any snapshot.
pub(crate) struct Terms {
    pub(crate) db: Arc<DB>,
    pub(crate) cache: Arc<ReadCache>,
    /// Only a writer has one.
    recent: Option<Mutex<Recent>>,
}

pub(crate) fn by_fingerprint(fingerprint: &Fingerprint) -> [u8; 17] {
    let mut key = [FINGERPRINT; 17];
    key[1..].copy_from_slice(fingerprint);
    key
}

fn by_number(number: u32) -> [u8; 5] {
    let [a, b, c, d] = number.to_be_bytes();
    [TERM, a, b, c, d]
}

pub(crate) fn number(bytes: &[u8]) -> Option<u32> {
    bytes.try_into().ok().map(u32::from_be_bytes)
}

impl Terms {
    pub(crate) fn new(db: &Arc<DB>, is_writable: bool) -> Result<Self> {
        let mut terms =
            Self { db: Arc::clone(db), cache: Arc::new(ReadCache::new()), recent: None };
        let is_empty = terms.count()? == 0;
        terms.recent = is_writable.then(|| Mutex::new(Recent::new(is_empty)));
        Ok(terms)
    }

    fn note<'a>(&self, terms: impl IntoIterator<Item = (&'a Fingerprint, u32)>) {
        if let Some(mut recent) = self.recent.as_ref().map(Mutex::lock) {
            terms.into_iter().for_each(|(fingerprint, number)| recent.note(fingerprint, number));
        }
    }

    pub(crate) fn count(&self) -> Result<u64> {
        let mut keys = self.db.raw_iterator();
        keys.seek_for_prev(by_number(u32::MAX));
        keys.status().map_err(unreadable)?;
        Ok(keys
            .key()
            .and_then(|key| number(key.strip_prefix(&[TERM])?))
            .map_or(0, |last| u64::from(last >> 2)))
    }

    /// The page that a term belongs to. One that was read before that term was stored is read again.
    fn page(&self, wanted: u32) -> Result<Arc<TermPage>> {
        let first = wanted - wanted % (4 * PAGE_TERMS);
        if let Some(Content::Terms(page)) = self.cache.get(Key::Terms(first))
            && (page.get(wanted).is_some() || page.bytes.len() >= PAGE_BYTES)
        {
            return Ok(page);
        }
        let mut page = TermPage::default();
        let mut keys = self.db.raw_iterator();
        keys.seek(by_number(first));
        while let Some((key, encoding)) = keys.item().filter(|_| page.bytes.len() < PAGE_BYTES)
            && let Some(number) = key.strip_prefix(&[TERM]).and_then(number)
            && number - first < 4 * PAGE_TERMS
        {
            page.bytes.extend_from_slice(encoding);
            page.ends.push((number, page.bytes.len()));
            keys.next();
        }
        keys.status().map_err(unreadable)?;
        page.bytes.shrink_to_fit();
        let page = Arc::new(page);
        self.cache.insert(Key::Terms(first), Content::Terms(Arc::clone(&page)));
        Ok(page)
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
        let mut keys = Vec::from_iter(
            encodings.iter().map(|bytes| encoding::fingerprint(bytes)).zip(&numbers),
        );
        keys.sort_unstable();
        keys.iter().for_each(|(fingerprint, number)| {
            batch.put(by_fingerprint(fingerprint), number.to_be_bytes());
        });
        *count += numbers.len() as u64;
        if !numbers.is_empty() {
            self.db.write(batch).map_err(unwritable)?;
        }
        self.note(keys.iter().map(|(fingerprint, number)| (fingerprint, **number)));
        Ok(numbers)
    }
}

impl TermTable for Terms {
    fn numbers(&self, encodings: &[&[u8]]) -> Result<Vec<Option<u32>>> {
        let found = |bytes: &&[u8]| {
            let fingerprint = encoding::fingerprint(bytes);
            if let Some(known) =
                self.recent.as_ref().and_then(|recent| recent.lock().number(&fingerprint))
            {
                return Ok(known);
            }
            let found = self
                .db
                .get_pinned(by_fingerprint(&fingerprint))
                .map_err(unreadable)?
                .and_then(|bytes| number(&bytes));
            self.note(found.map(|number| (&fingerprint, number)));
            Ok(found)
        };
        encodings.iter().map(found).collect()
    }

    fn encodings(&self, numbers: &[u32]) -> Result<Vec<Option<Vec<u8>>>> {
        let mut encodings = Vec::with_capacity(numbers.len());
        self.read(numbers, &mut |encoding| encodings.push(encoding.map(Vec::from)))?;
        Ok(encodings)
    }

    fn read(&self, numbers: &[u32], visit: &mut dyn FnMut(Option<&[u8]>)) -> Result<()> {
        // The pages of this call, each in the one place that it can have.
        let mut pages: Vec<Option<Arc<TermPage>>> = vec![None; numbers.len().min(1024)];
        for number in numbers {
            let place = (number / (4 * PAGE_TERMS)) as usize % pages.len();
            let page = match &mut pages[place] {
                Some(page) if page.get(*number).is_some() => page,
                other => other.insert(self.page(*number)?),
            };
            match page.get(*number) {
                None => {
                    visit(self.db.get_pinned(by_number(*number)).map_err(unreadable)?.as_deref());
                }
                found => visit(found),
            }
        }
        Ok(())
    }
}
