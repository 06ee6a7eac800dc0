use crate::{CacheSlot, Dictionary, Error, ErrorKind, Result, TermId, TermKind, encoding};
use hashbrown::{DefaultHashBuilder, HashMap, HashTable};
use oxrdf::{Term, TermRef};
use parking_lot::RwLock;
use std::hash::BuildHasher;

/// About what a term takes beside its encoding.
const TERM_BYTES: usize = 64;

/// A [`Dictionary`] in memory.
///
/// ```
/// use sail_api::rdf::{Literal, vocab::xsd};
/// use sail_api::{Dictionary, MemoryDictionary};
///
/// let dictionary = MemoryDictionary::new();
/// let bond = Literal::new_typed_literal("007", xsd::INT);
/// let id = dictionary.intern(bond.as_ref().into())?;
/// assert_eq!(dictionary.resolve(id)?, bond.into());
/// # Ok::<(), sail_api::Error>(())
/// ```
#[derive(Default)]
pub struct MemoryDictionary {
    hasher: DefaultHashBuilder,
    terms: RwLock<Terms>,
    cache: CacheSlot,
}

/// Interned terms take indexes from zero up, and leased ones from [`TermId::MAX_INDEX`] down.
#[derive(Default)]
struct Terms {
    /// The encodings of the interned terms, end to end.
    bytes: Vec<u8>,
    /// Where each interned term's encoding ends.
    ends: Vec<usize>,
    leased: Vec<Lease>,
    /// Slots of `leased` that are not in use.
    free: Vec<usize>,
    ids: HashTable<Entry>,
    /// Terms whose ids were chosen elsewhere, among the reserved indexes.
    adopted: HashMap<TermId, Box<[u8]>>,
    /// How many indexes are not to be used. With none, this is the dictionary of a store in memory.
    reserved: u64,
    /// The memory of the leases that may yet end, and of the other leased and the adopted terms.
    leased_bytes: usize,
    kept_bytes: usize,
}

/// Holding the hash spares a visit to the text when the table grows, and on most misses.
#[derive(Clone, Copy)]
struct Entry {
    id: TermId,
    hash: u32,
}

#[derive(Default)]
struct Lease {
    encoding: Box<[u8]>,
    holders: usize,
    kept: bool,
}

impl MemoryDictionary {
    /// An empty dictionary.
    pub fn new() -> Self {
        Self::default()
    }

    /// One that leaves so many indexes unused.
    pub(crate) fn leaving(reserved: u64) -> Self {
        Self { terms: RwLock::new(Terms { reserved, ..Terms::default() }), ..Self::default() }
    }

    pub(crate) fn len(&self) -> usize {
        self.terms.read().ids.len()
    }

    pub(crate) fn encoding(&self, id: TermId) -> Result<Vec<u8>> {
        self.terms.read().encoding(id).map(Vec::from).ok_or_else(|| foreign(id))
    }

    pub(crate) fn encodings(&self) -> Vec<Vec<u8>> {
        let terms = self.terms.read();
        terms.ids.iter().filter_map(|entry| terms.encoding(entry.id).map(Vec::from)).collect()
    }

    /// Changes the terms, and charges what they take then.
    fn change<T>(&self, change: impl FnOnce(&mut Terms) -> T) -> T {
        let terms = &mut *self.terms.write();
        let outcome = change(terms);
        let kept = terms.kept_bytes + terms.bytes.len() + terms.ends.len() * TERM_BYTES;
        self.cache.count_terms(terms.leased_bytes, if terms.reserved > 0 { kept } else { 0 });
        outcome
    }

    /// Takes note of a term with an id from among the reserved ones, unless it has an id here.
    pub(crate) fn adopt(&self, id: TermId, encoding: &[u8]) {
        let hash = self.hash(encoding);
        self.change(|terms| {
            if terms.find(encoding, hash).is_none() {
                terms.adopted.insert(id, encoding.into());
                terms
                    .ids
                    .insert_unique(spread(hash), Entry { id, hash }, |entry| spread(entry.hash));
                terms.kept_bytes += encoding.len() + TERM_BYTES;
            }
        });
    }

    /// The id of a term that has one, which from now on lasts.
    pub(crate) fn find_and_keep(&self, encoding: &[u8]) -> Option<TermId> {
        let hash = self.hash(encoding);
        let (id, lasts) = {
            let terms = self.terms.read();
            terms.find(encoding, hash).map(|id| (id, terms.is_lasting(id)))?
        };
        if lasts {
            return Some(id);
        }
        self.change(|terms| terms.find(encoding, hash).inspect(|id| terms.keep(*id)))
    }

    /// A lease on each of the terms that have an id.
    pub(crate) fn lease_all_known(&self, encodings: &[&[u8]]) -> Vec<Option<TermId>> {
        let mut terms = self.terms.write();
        encodings.iter().map(|bytes| terms.hold(bytes, self.hash(bytes))).collect()
    }

    fn find_lasting(&self, encoding: &[u8], hash: u32) -> Option<TermId> {
        let terms = self.terms.read();
        terms.find(encoding, hash).filter(|id| terms.is_lasting(*id))
    }

    fn hash(&self, encoding: &[u8]) -> u32 {
        self.hasher.hash_one(encoding) as u32
    }
}

fn foreign(id: TermId) -> Error {
    Error::new(
        ErrorKind::Invalid,
        format!("{id:?} is not an id of this stack, or is from before its store was restored"),
    )
}

/// The table takes its bucket from the low bits and its tag from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash).wrapping_mul(0x9E37_79B9_7F4A_7C15)
}

impl Terms {
    fn slot(&self, id: TermId) -> Option<usize> {
        Some((TermId::MAX_INDEX - id.index()) as usize).filter(|slot| *slot < self.leased.len())
    }

    fn encoding(&self, id: TermId) -> Option<&[u8]> {
        let index = id.index() as usize;
        match self.ends.get(index) {
            Some(end) => Some(&self.bytes[index.checked_sub(1).map_or(0, |i| self.ends[i])..*end]),
            // A lease that has ended leaves an empty encoding.
            None => match self.slot(id) {
                Some(slot) => Some(&*self.leased[slot].encoding).filter(|bytes| !bytes.is_empty()),
                None => self.adopted.get(&id).map(|bytes| &**bytes),
            },
        }
    }

    fn resolve(&self, id: TermId) -> Result<Term> {
        self.encoding(id).and_then(encoding::decode).ok_or_else(|| foreign(id))
    }

    fn find(&self, encoding: &[u8], hash: u32) -> Option<TermId> {
        let same = |entry: &Entry| entry.hash == hash && self.encoding(entry.id) == Some(encoding);
        self.ids.find(spread(hash), same).map(|entry| entry.id)
    }

    /// Brings what finding some terms reads into the processor's cache. In loops this short, it waits
    /// for many at once.
    fn warm(&self, hashes: &[u32]) {
        let entries = hashes.iter().filter_map(|hash| self.ids.find(spread(*hash), |_| true));
        let indexes = Vec::from_iter(entries.map(|entry| entry.id.index() as usize));
        let ends =
            Vec::from_iter(indexes.iter().filter_map(|index| self.ends.get(*index).copied()));
        std::hint::black_box(ends.iter().filter_map(|end| self.bytes[..*end].last()).max());
    }

    fn add(&mut self, kind: TermKind, index: u64, hash: u32) -> Result<TermId> {
        let limit = TermId::MAX_INDEX - self.reserved;
        let room = ((self.ends.len() + self.leased.len()) as u64) < limit;
        let id = TermId::new(kind, index).filter(|_| room).ok_or_else(|| {
            Error::new(ErrorKind::Limit, format!("more than {limit} distinct terms in memory"))
        })?;
        self.ids.insert_unique(spread(hash), Entry { id, hash }, |entry| spread(entry.hash));
        Ok(id)
    }

    fn intern(&mut self, kind: TermKind, encoding: &[u8], hash: u32) -> Result<TermId> {
        if let Some(id) = self.find(encoding, hash) {
            self.keep(id);
            return Ok(id);
        }
        let id = self.add(kind, self.ends.len() as u64, hash)?;
        self.bytes.extend_from_slice(encoding);
        self.ends.push(self.bytes.len());
        Ok(id)
    }

    fn hold(&mut self, encoding: &[u8], hash: u32) -> Option<TermId> {
        let id = self.find(encoding, hash)?;
        if let Some(slot) = self.slot(id) {
            self.leased[slot].holders += 1;
        }
        Some(id)
    }

    fn lease(&mut self, encoding: &[u8], hash: u32) -> Result<TermId> {
        if let Some(id) = self.hold(encoding, hash) {
            return Ok(id);
        }
        let slot = self.free.last().copied().unwrap_or(self.leased.len());
        if slot as u64 >= TermId::LEASED_INDEXES {
            let message = format!("more than {slot} distinct terms that are not stored");
            return Err(Error::new(ErrorKind::Limit, message));
        }
        let id = self.add(encoding::kind(encoding), TermId::MAX_INDEX - slot as u64, hash)?;
        self.leased_bytes += encoding.len() + TERM_BYTES;
        let lease = Lease { encoding: encoding.into(), holders: 1, kept: false };
        match self.free.pop() {
            Some(slot) => self.leased[slot] = lease,
            None => self.leased.push(lease),
        }
        Ok(id)
    }

    fn keep(&mut self, id: TermId) {
        let Some(lease) = self.slot(id).map(|slot| &mut self.leased[slot]) else { return };
        if lease.holders > 0 && !std::mem::replace(&mut lease.kept, true) {
            self.leased_bytes -= lease.encoding.len() + TERM_BYTES;
            self.kept_bytes += lease.encoding.len() + TERM_BYTES;
        }
    }

    fn release(&mut self, id: TermId, hash: impl Fn(&[u8]) -> u32) {
        let Some(slot) = self.slot(id) else { return };
        let lease = &mut self.leased[slot];
        if lease.holders > 1 {
            lease.holders -= 1;
        } else if lease.holders == 1 && !lease.kept {
            let encoding = std::mem::take(lease).encoding;
            if let Ok(entry) = self.ids.find_entry(spread(hash(&encoding)), |entry| entry.id == id)
            {
                entry.remove();
            }
            self.leased_bytes -= encoding.len() + TERM_BYTES;
            self.free.push(slot);
        }
    }

    fn is_lasting(&self, id: TermId) -> bool {
        self.slot(id).is_none_or(|slot| self.leased[slot].kept)
    }
}

impl Dictionary for MemoryDictionary {
    fn intern(&self, term: TermRef<'_>) -> Result<TermId> {
        let encoding = encoding::encode(term);
        let hash = self.hash(&encoding);
        if let Some(id) = self.find_lasting(&encoding, hash) {
            return Ok(id);
        }
        self.change(|terms| terms.intern(TermKind::of(term), &encoding, hash))
    }

    fn resolve(&self, id: TermId) -> Result<Term> {
        self.terms.read().resolve(id)
    }

    fn lease(&self, term: TermRef<'_>) -> Result<TermId> {
        let encoding = encoding::encode(term);
        let hash = self.hash(&encoding);
        if let Some(id) = self.find_lasting(&encoding, hash) {
            return Ok(id);
        }
        self.change(|terms| terms.lease(&encoding, hash))
    }

    fn lease_again(&self, ids: &[TermId]) {
        let terms = &mut *self.terms.write();
        for id in ids {
            if let Some(slot) = terms.slot(*id) {
                debug_assert!(terms.leased[slot].holders > 0, "nobody holds {id:?}");
                terms.leased[slot].holders += 1;
            }
        }
    }

    fn release(&self, ids: &[TermId]) {
        if ids.iter().any(|id| id.may_be_leased()) {
            self.change(|terms| ids.iter().for_each(|id| terms.release(*id, |it| self.hash(it))));
        }
    }

    fn keep(&self, id: TermId) {
        if id.may_be_leased() && !self.terms.read().is_lasting(id) {
            self.change(|terms| terms.keep(id));
        }
    }

    fn intern_all(&self, batch: &[TermRef<'_>]) -> Result<Vec<TermId>> {
        let mut encoding = Vec::new();
        self.change(|terms| {
            let ids = batch.iter().map(|term| {
                encoding.clear();
                encoding::encode_into(*term, &mut encoding);
                terms.intern(TermKind::of(*term), &encoding, self.hash(&encoding))
            });
            ids.collect()
        })
    }

    fn intern_encoded(&self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        self.change(|terms| {
            let mut ids = Vec::with_capacity(encodings.len());
            for some in encodings.chunks(128) {
                let hashes = Vec::from_iter(some.iter().map(|bytes| self.hash(bytes)));
                terms.warm(&hashes);
                for (bytes, hash) in some.iter().zip(hashes) {
                    ids.push(terms.intern(encoding::kind(bytes), bytes, hash)?);
                }
            }
            Ok(ids)
        })
    }

    fn resolve_all(&self, ids: &[TermId]) -> Result<Vec<Term>> {
        let terms = self.terms.read();
        ids.iter().map(|id| terms.resolve(*id)).collect()
    }

    fn read_encoded(&self, ids: &[TermId], visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        let terms = self.terms.read();
        for id in ids {
            visit(terms.encoding(*id).ok_or_else(|| foreign(*id))?);
        }
        Ok(())
    }

    fn lease_encoded(&self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        let hashes = Vec::from_iter(encodings.iter().map(|bytes| self.hash(bytes)));
        let terms = self.terms.read();
        let lasting = encodings
            .iter()
            .zip(&hashes)
            .map_while(|(bytes, hash)| terms.find(bytes, *hash).filter(|id| terms.is_lasting(*id)));
        let mut ids = Vec::from_iter(lasting);
        drop(terms);
        if ids.len() == encodings.len() {
            return Ok(ids);
        }
        let mut rest = encodings.iter().zip(hashes).skip(ids.len());
        let outcome = self.change(|terms| {
            rest.try_for_each(|(bytes, hash)| terms.lease(bytes, hash).map(|id| ids.push(id)))
        });
        outcome.inspect_err(|_| self.release(&ids))?;
        Ok(ids)
    }

    fn lasting(&self, ids: &[TermId]) -> Vec<bool> {
        let terms = self.terms.read();
        ids.iter().map(|id| terms.is_lasting(*id)).collect()
    }

    fn cache(&self) -> Option<&CacheSlot> {
        Some(&self.cache)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use oxrdf::LiteralRef;

    fn text(value: &str) -> TermRef<'_> {
        LiteralRef::new_simple_literal(value).into()
    }

    #[test]
    fn a_leased_term_goes_with_its_last_holder() {
        let dictionary = MemoryDictionary::new();
        let id = dictionary.lease(text("a")).unwrap();
        assert_eq!(dictionary.lease(text("a")).unwrap(), id);
        dictionary.release(&[id]);
        assert_eq!(dictionary.resolve(id).unwrap().as_ref(), text("a"));
        dictionary.release(&[id]);
        assert!(dictionary.resolve(id).is_err());
        assert_eq!(dictionary.lease(text("b")).unwrap(), id, "the slot is used again");
    }

    #[test]
    fn a_term_that_is_interned_or_kept_while_leased_keeps_its_id() {
        let dictionary = MemoryDictionary::new();
        let [a, b] = ["a", "b"].map(|value| dictionary.lease(text(value)).unwrap());
        assert_eq!(dictionary.intern(text("a")).unwrap(), a);
        dictionary.keep(b);
        dictionary.release(&[a, b]);
        assert_eq!(dictionary.intern_all(&[text("b"), text("a")]).unwrap(), [b, a]);
    }
}
