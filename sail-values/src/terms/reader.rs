//! Reading the values of cells.

use super::{Cell, Coding, DecodedTerms, Terms, ids_of, no_such_term};
use crate::Value;
use sail_api::{MemoryKind, Result, encoding};
use std::sync::Arc;

/// Decoded terms may take one part in so many of the budget for caches.
const SHARE_OF_BUDGET: usize = 4;

/// Lends the values of cells, decoding those that have not been decoded yet.
///
/// The dictionary's cache is never trimmed, only replaced by an empty *generation* when it has grown
/// too large. A reader holds on to the generation that it started with, so its values stay valid.
/// Drop it when the values are no longer needed, so that an old generation can be freed.
pub struct Reader<'a> {
    terms: &'a Terms,
    /// `None` if the dictionary offers no cache.
    generation: Option<Arc<DecodedTerms>>,
}

impl<'a> Reader<'a> {
    pub(super) fn new(terms: &'a Terms) -> Self {
        let generation = terms.dictionary.cache().and_then(|slot| {
            let cache = slot.get_or_insert_with(|budget| {
                Arc::new(DecodedTerms::new(&budget.gauge.of(MemoryKind::Store)))
            });
            cache.downcast().ok()
        });
        Self { terms, generation }
    }

    /// The value of each cell, or `None` where it is unbound.
    pub fn values(&self, cells: &[Cell], coding: Coding) -> Result<Vec<Option<&Value>>> {
        self.map(cells.iter().copied(), coding, |value| value)
    }

    /// The value of one cell.
    #[inline]
    pub(crate) fn value(&self, cell: Cell, coding: Coding) -> Result<Option<&Value>> {
        match self.find(cell, coding) {
            None => Ok(self.values(&[cell], coding)?.pop().flatten()),
            found => Ok(found),
        }
    }

    /// What `convert` makes of the value of each cell.
    #[inline]
    pub(crate) fn map<'r, T>(
        &'r self,
        cells: impl Iterator<Item = Cell> + Clone,
        coding: Coding,
        convert: impl Fn(Option<&'r Value>) -> T,
    ) -> Result<Vec<T>> {
        let mut has_fetched = false;
        loop {
            let mut is_incomplete = false;
            let results = Vec::from_iter(cells.clone().map(|cell| {
                let value = self.find(cell, coding);
                is_incomplete |= value.is_none() && cell != 0;
                convert(value)
            }));
            if !is_incomplete {
                return Ok(results);
            }
            if has_fetched || coding == Coding::Computed {
                return Err(no_such_term());
            }
            self.fetch(cells.clone().filter(|cell| self.find(*cell, coding).is_none()).collect())?;
            has_fetched = true;
        }
    }

    #[inline(always)]
    fn find(&self, cell: Cell, coding: Coding) -> Option<&Value> {
        match coding {
            Coding::Computed => self.terms.computed.get(cell),
            Coding::Id => match self.generation.as_ref().and_then(|shared| shared.get(cell)) {
                None => self.terms.decoded.get()?.get(cell),
                found => found,
            },
        }
    }

    /// Reads and decodes some ids, in one call of the dictionary.
    fn fetch(&self, mut cells: Vec<Cell>) -> Result<()> {
        cells.sort_unstable();
        cells.dedup();
        let ids = ids_of(cells.into_iter())?;
        let dictionary = &self.terms.dictionary;
        let lasting = match self.generation {
            Some(_) => dictionary.lasting(&ids),
            None => vec![false; ids.len()],
        };
        let mut shared = Vec::with_capacity(ids.len());
        let mut own = Vec::new();
        let mut asked = ids.iter().zip(lasting);
        dictionary.read_encoded(&ids, &mut |bytes| {
            if let Some((id, lasts)) = asked.next() {
                let values = if lasts { &mut shared } else { &mut own };
                values.extend(Value::decode(bytes, Some(*id)));
            }
        })?;
        if shared.len() + own.len() < ids.len() {
            return Err(encoding::damaged());
        }
        if let Some(generation) = &self.generation {
            generation.extend(shared.into_iter())?;
        }
        if !own.is_empty() {
            let table = self.terms.decoded.get_or_init(|| DecodedTerms::new(&self.terms.gauge));
            table.extend(own.into_iter())?;
        }
        Ok(())
    }
}

impl Drop for Reader<'_> {
    fn drop(&mut self) {
        if let Some(generation) = &self.generation
            && let Some(slot) = self.terms.dictionary.cache()
            && generation.bytes() > slot.budget().cache_memory / SHARE_OF_BUDGET
        {
            slot.remove(generation);
        }
    }
}
