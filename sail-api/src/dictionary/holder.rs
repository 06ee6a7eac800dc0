//! How long the id of a term that is not stored lasts.
//!
//! A query names terms that the store lacks, and queries and views compute more. Their ids are
//! *leased*: each user of one has a [`Holder`], and the term goes with the last of those. A table has
//! a holder for the ids in its rows, and a query one for all that it meets.
//!
//! Code that knows nothing of this sees no difference:
//!
//! - A layer that hands out a leased id gives it to the [current](Holder::current) holder. A caller
//!   who has set none gets an id that lasts for good.
//! - Leased ids are handed only to snapshots that [accept them](Snapshot::accepts_leases).

use crate::{Batches, CacheSlot, Dictionary, Result, Snapshot, Statement, TermId, encoding};
use hashbrown::HashMap;
use oxrdf::{Term, TermRef};
use parking_lot::Mutex;
use std::cell::RefCell;
use std::sync::Arc;

thread_local! {
    static CURRENT: RefCell<Option<Holder>> = const { RefCell::new(None) };
}

/// Keeps ids valid, either until it and its clones are dropped, or for good.
#[doc(hidden)]
#[derive(Clone)]
pub struct Holder {
    dictionary: Arc<dyn Dictionary>,
    /// The same as `dictionary`, unless it holds for good.
    leases: Option<Arc<Leases>>,
}

impl Holder {
    /// One whose ids last until it is dropped.
    pub fn leasing(dictionary: &Arc<dyn Dictionary>) -> Self {
        let leases = Arc::new(Leases { of: Arc::clone(dictionary), held: Mutex::default() });
        Self { dictionary: leases.clone(), leases: Some(leases) }
    }

    fn keeping(dictionary: &Arc<dyn Dictionary>) -> Self {
        Self { dictionary: Arc::clone(dictionary), leases: None }
    }

    /// One whose ids may be handed to a snapshot.
    pub fn for_reading(snapshot: &dyn Snapshot) -> Self {
        match snapshot.accepts_leases() {
            true => Self::leasing(snapshot.dictionary()),
            false => Self::keeping(snapshot.dictionary()),
        }
    }

    /// One that holds some ids, or `None` if they need none.
    pub fn of(snapshot: &dyn Snapshot, ids: impl IntoIterator<Item = TermId>) -> Option<Self> {
        let mut leased = ids.into_iter().filter(|id| id.may_be_leased()).peekable();
        leased.peek()?;
        Some(Self::for_reading(snapshot)).inspect(|holder| holder.hold(leased))
    }

    /// The one in whose [scope](Self::scope) this thread is, or else one that holds for good.
    pub fn current(dictionary: &Arc<dyn Dictionary>) -> Self {
        let is_of_it = |holder: &&Self| {
            holder.leases.as_ref().is_some_and(|leases| Arc::ptr_eq(&leases.of, dictionary))
        };
        let current = CURRENT.with_borrow(|current| current.as_ref().filter(is_of_it).cloned());
        current.unwrap_or_else(|| Self::keeping(dictionary))
    }

    /// Whether its ids last only as long as it does.
    pub fn is_leasing(&self) -> bool {
        self.leases.is_some()
    }

    /// The stack's dictionary, but for that this holds the ids which it interns.
    pub fn dictionary(&self) -> &Arc<dyn Dictionary> {
        &self.dictionary
    }

    /// Holds some ids, which someone else must hold during the call.
    pub fn hold(&self, ids: impl IntoIterator<Item = TermId>) {
        let mut leased = Vec::from_iter(ids.into_iter().filter(|id| id.may_be_leased()));
        match &self.leases {
            _ if leased.is_empty() => {}
            None => leased.into_iter().for_each(|id| self.dictionary.keep(id)),
            Some(leases) => {
                let mut held = leases.held.lock();
                leased.retain(|id| held.insert(*id));
                leases.of.lease_again(&leased);
            }
        }
    }

    /// The same for the terms of some statements.
    pub fn hold_statements(&self, statements: &[Statement]) {
        self.hold(
            statements.iter().flat_map(|one| one.triple().into_iter().chain(one.graph.name())),
        );
    }

    /// Runs `work`, and holds the ids that snapshots hand out to it.
    pub fn scope<T>(&self, work: impl FnOnce() -> T) -> T {
        struct Restore(Option<Holder>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.with_borrow_mut(|current| std::mem::swap(current, &mut self.0));
            }
        }
        let _outer = Restore(CURRENT.replace(Some(self.clone())));
        work()
    }

    /// The same for a scan, of which some may run only when its batches are read.
    pub fn scan(&self, start: impl FnOnce() -> Result<Batches>) -> Result<Batches> {
        let mut batches = self.scope(start)?;
        let holder = self.clone();
        Ok(Batches::new(std::iter::from_fn(move || holder.scope(|| batches.next()))))
    }
}

/// One lease on each of some ids.
struct Leases {
    of: Arc<dyn Dictionary>,
    held: Mutex<IdSet>,
}

/// Leased ids lie close together, so it has a word of bits for each 64 neighbours.
#[derive(Default)]
struct IdSet(HashMap<u32, u64>);

impl IdSet {
    /// Tells whether the id is new.
    fn insert(&mut self, id: TermId) -> bool {
        let word = self.0.entry(id.to_bits() / 64).or_default();
        let bit = 1 << (id.to_bits() % 64);
        std::mem::replace(word, *word | bit) & bit == 0
    }

    fn ids(&self) -> impl Iterator<Item = TermId> {
        self.0.iter().flat_map(|(place, word)| {
            let bits = (0..64).filter(move |bit| word >> bit & 1 == 1);
            bits.filter_map(move |bit| TermId::from_bits(64 * place + bit))
        })
    }
}

impl Drop for Leases {
    fn drop(&mut self) {
        let ids = Vec::from_iter(self.held.get_mut().ids());
        if !ids.is_empty() {
            self.of.release(&ids);
        }
    }
}

impl Dictionary for Leases {
    fn intern(&self, term: TermRef<'_>) -> Result<TermId> {
        Ok(self.intern_all(&[term])?[0])
    }

    fn intern_all(&self, terms: &[TermRef<'_>]) -> Result<Vec<TermId>> {
        let encodings = Vec::from_iter(terms.iter().map(|term| encoding::encode(*term)));
        self.intern_encoded(&Vec::from_iter(encodings.iter().map(Vec::as_slice)))
    }

    fn intern_encoded(&self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        let ids = self.of.lease_encoded(encodings)?;
        let lasting = self.of.lasting(&ids);
        // Leases that are not needed end at once, so that memory grows only with distinct terms.
        let mut held = self.held.lock();
        let needless = ids.iter().zip(lasting).filter(|(id, lasts)| *lasts || !held.insert(**id));
        let needless = Vec::from_iter(needless.map(|(id, _)| *id));
        drop(held);
        self.of.release(&needless);
        Ok(ids)
    }

    fn resolve(&self, id: TermId) -> Result<Term> {
        self.of.resolve(id)
    }

    fn resolve_all(&self, ids: &[TermId]) -> Result<Vec<Term>> {
        self.of.resolve_all(ids)
    }

    fn keep(&self, id: TermId) {
        self.of.keep(id);
    }

    fn read_encoded(&self, ids: &[TermId], visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        self.of.read_encoded(ids, visit)
    }

    fn lasting(&self, ids: &[TermId]) -> Vec<bool> {
        self.of.lasting(ids)
    }

    fn cache(&self) -> Option<&CacheSlot> {
        self.of.cache()
    }
}
