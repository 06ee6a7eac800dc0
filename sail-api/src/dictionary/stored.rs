use crate::{
    CacheSlot, Dictionary, Error, ErrorKind, GraphId, MemoryDictionary, Result, Statement, TermId,
    encoding,
};
use hashbrown::HashMap;
use oxrdf::{Term, TermRef};
use parking_lot::RwLock;

/// The id of a stored term is its number plus this, until the table is replaced. Ids below it, and
/// those near the greatest, are for terms that are not stored.
const OFFSET: u32 = 1 << 30;
const MAX_INDEX: u64 = 5 << 27;

/// For stores: terms on disk, each as its [encoding] under a [number](StoredDictionary::number).
/// A term keeps its number for as long as the dictionary is open.
pub trait TermTable: Send + Sync {
    /// The number of each encoding that is stored.
    fn numbers(&self, encodings: &[&[u8]]) -> Result<Vec<Option<u32>>>;

    /// The encoding of each number that is stored.
    fn encodings(&self, numbers: &[u32]) -> Result<Vec<Option<Vec<u8>>>>;

    /// Whether the table can be [replaced](StoredDictionary::start_over) while it is open.
    #[doc(hidden)]
    fn may_be_replaced(&self) -> bool {
        false
    }

    /// Visits what [`encodings`](Self::encodings) gives, in order. A table may spare the copies.
    #[doc(hidden)]
    fn read(&self, numbers: &[u32], visit: &mut dyn FnMut(Option<&[u8]>)) -> Result<()> {
        self.encodings(numbers)?.iter().for_each(|bytes| visit(bytes.as_deref()));
        Ok(())
    }
}

/// For stores: a [`Dictionary`] of a [`TermTable`], and of further terms in memory.
///
/// A term that had an id before it was stored keeps that id, so ids and numbers must be translated.
/// Tell it of every term that gets stored, by [`store`](Self::store) or [`learn`](Self::learn).
pub struct StoredDictionary<T> {
    table: T,
    others: MemoryDictionary,
    aliases: RwLock<Aliases>,
}

/// Between ids and numbers.
#[derive(Default)]
struct Aliases {
    /// For the stored terms that are in memory too.
    ids: HashMap<u32, TermId>,
    numbers: HashMap<TermId, u32>,
    /// How many ids the tables before this one have used up, times four.
    spent: u32,
}

impl Aliases {
    #[inline]
    fn id(&self, number: u32) -> Option<TermId> {
        self.ids.get(&number).copied().or_else(|| {
            let bits = number.checked_add(OFFSET + self.spent)?;
            TermId::from_bits(bits).filter(|id| self.own_number(*id).is_some())
        })
    }

    fn number(&self, id: TermId) -> Option<u32> {
        self.own_number(id).or_else(|| self.numbers.get(&id).copied())
    }

    /// The number that an id was made from.
    #[inline]
    fn own_number(&self, id: TermId) -> Option<u32> {
        let number = id.to_bits().checked_sub(OFFSET + self.spent);
        number.filter(|number| *number > 3 && !id.may_be_leased())
    }
}

fn damaged(what: &str) -> Error {
    Error::new(ErrorKind::Storage, format!("the store is damaged: {what}"))
}

impl<T: TermTable> StoredDictionary<T> {
    /// The dictionary of a table.
    pub fn new(table: T) -> Self {
        Self {
            table,
            others: MemoryDictionary::leaving(TermId::MAX_INDEX - u64::from(OFFSET >> 3) + 2),
            aliases: RwLock::default(),
        }
    }

    /// The table.
    pub fn table(&self) -> &T {
        &self.table
    }

    /// The number for a new term, when `count` are stored. It is `4 * (count + 1)` plus 0 for an
    /// IRI, 1 for a blank node, 2 for a literal and 3 for a triple term, so it is never zero.
    pub fn number(encoding: &[u8], count: u64) -> Result<u32> {
        let id = TermId::new(encoding::kind(encoding), count).filter(|_| count < MAX_INDEX);
        id.map(TermId::to_bits).ok_or_else(|| {
            Error::new(
                ErrorKind::Limit,
                format!("a store holds at most {MAX_INDEX} distinct terms"),
            )
        })
    }

    /// The number of a term, if it is stored.
    pub fn number_of(&self, id: TermId) -> Option<u32> {
        self.aliases.read().number(id)
    }

    /// The numbers of a statement's graph, subject, predicate and object, if all are stored. The
    /// default graph is zero.
    pub fn row(&self, statement: &Statement) -> Option<[u32; 4]> {
        let aliases = self.aliases.read();
        let [s, p, o] = statement.triple().map(|id| aliases.number(id));
        Some([statement.graph.name().map_or(Some(0), |name| aliases.number(name))?, s?, p?, o?])
    }

    /// The inverse of [`row`](Self::row).
    pub fn statements(&self, rows: impl IntoIterator<Item = [u32; 4]>) -> Result<Vec<Statement>> {
        let aliases = self.aliases.read();
        let statement = |[g, s, p, o]: [u32; 4]| {
            let graph = if g == 0 { GraphId::Default } else { aliases.id(g)?.into() };
            Some(Statement::new([aliases.id(s)?, aliases.id(p)?, aliases.id(o)?], graph))
        };
        rows.into_iter()
            .map(statement)
            .collect::<Option<_>>()
            .ok_or_else(|| damaged("a statement has no term"))
    }

    /// The ids of some numbers.
    pub fn ids(&self, numbers: impl IntoIterator<Item = u32>) -> Result<Vec<TermId>> {
        let aliases = self.aliases.read();
        numbers
            .into_iter()
            .map(|number| aliases.id(number))
            .collect::<Option<_>>()
            .ok_or_else(|| damaged("a number is no term's"))
    }

    /// The encodings of those terms that are not stored, each once.
    pub fn unstored(
        &self,
        ids: impl IntoIterator<Item = TermId>,
    ) -> Result<Vec<(TermId, Vec<u8>)>> {
        let aliases = self.aliases.read();
        let mut ids: Vec<TermId> =
            ids.into_iter().filter(|id| aliases.number(*id).is_none()).collect();
        ids.sort_unstable();
        ids.dedup();
        ids.into_iter().map(|id| Ok((id, self.others.encoding(id)?))).collect()
    }

    fn alias(&self, aliases: &mut Aliases, number: u32, encoding: &[u8]) {
        if let Some(id) = self.others.find_and_keep(encoding) {
            aliases.ids.insert(number, id);
            aliases.numbers.insert(id, number);
        }
    }

    /// The ids of some distinct encodings. `write` stores those that the table lacks, and gives their numbers.
    pub fn store(
        &self,
        encodings: &[&[u8]],
        write: impl FnOnce(&[&[u8]]) -> Result<Vec<u32>>,
    ) -> Result<Vec<TermId>> {
        let known = self.table.numbers(encodings)?;
        let new: Vec<&[u8]> = encodings
            .iter()
            .zip(&known)
            .filter(|(_, number)| number.is_none())
            .map(|(bytes, _)| *bytes)
            .collect();
        let mut aliases = self.aliases.write();
        let written = write(&new)?;
        written
            .iter()
            .zip(new)
            .for_each(|(number, encoding)| self.alias(&mut aliases, *number, encoding));
        drop(aliases);
        let mut written = written.into_iter();
        self.ids(known.into_iter().filter_map(|number| number.or_else(|| written.next())))
    }

    /// Takes note that the table has been replaced by one with `count` terms, whose numbers may mean
    /// other terms. The one before had up to `before`. `switch` makes the table read the new one.
    ///
    /// Ids that were interned or are leased keep their terms. The others of the old table stand for
    /// nothing from now on, and are not used again.
    #[doc(hidden)]
    pub fn start_over(&self, before: u64, count: u64, switch: impl FnOnce()) -> Result<()> {
        let mut aliases = self.aliases.write();
        let spent = u64::from(aliases.spent / 4) + before;
        if spent + count > MAX_INDEX {
            let message = "the store has been replaced too often to go on: open it anew";
            return Err(Error::new(ErrorKind::Limit, message));
        }
        switch();
        *aliases = Aliases { spent: 4 * spent as u32, ..Aliases::default() };
        self.find_own(&mut aliases)
    }

    /// Looks for each term in memory in the table.
    fn find_own(&self, aliases: &mut Aliases) -> Result<()> {
        let own = self.others.encodings();
        let numbers = self.table.numbers(&Vec::from_iter(own.iter().map(Vec::as_slice)))?;
        for (number, encoding) in numbers.into_iter().zip(own) {
            number.into_iter().for_each(|number| self.alias(aliases, number, &encoding));
        }
        Ok(())
    }

    /// Takes note that `count` terms have been stored past this dictionary, before any statement
    /// with one of them is read. `read` gives them, and is called unless asking the table is cheaper.
    pub fn learn(
        &self,
        count: u64,
        read: impl FnOnce() -> Result<Vec<(u32, Vec<u8>)>>,
    ) -> Result<()> {
        let mut aliases = self.aliases.write();
        if count > self.others.len() as u64 {
            return self.find_own(&mut aliases);
        }
        read()?.iter().for_each(|(number, encoding)| self.alias(&mut aliases, *number, encoding));
        Ok(())
    }
}

impl<T: TermTable> Dictionary for StoredDictionary<T> {
    fn intern(&self, term: TermRef<'_>) -> Result<TermId> {
        Ok(self.intern_all(&[term])?[0])
    }

    fn intern_all(&self, terms: &[TermRef<'_>]) -> Result<Vec<TermId>> {
        let encodings: Vec<Vec<u8>> = terms.iter().map(|term| encoding::encode(*term)).collect();
        self.intern_encoded(&Vec::from_iter(encodings.iter().map(Vec::as_slice)))
    }

    fn intern_encoded(&self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        // Held throughout, so that no term is learnt between not finding it and giving it an id.
        let aliases = self.aliases.read();
        let mut ids: Vec<Option<TermId>> =
            encodings.iter().map(|encoding| self.others.find_and_keep(encoding)).collect();
        let missing = |ids: &[Option<TermId>]| {
            Vec::from_iter(
                encodings.iter().zip(ids).filter(|(_, id)| id.is_none()).map(|(bytes, _)| *bytes),
            )
        };
        if ids.contains(&None) {
            let numbers = self.table.numbers(&missing(&ids))?;
            let open = ids.iter_mut().zip(encodings).filter(|(id, _)| id.is_none());
            for ((id, encoding), number) in open.zip(numbers) {
                *id = number.and_then(|number| aliases.id(number));
                // The id must outlast the table.
                if let Some(id) = id.filter(|_| self.table.may_be_replaced()) {
                    self.others.adopt(id, encoding);
                }
            }
        }
        let mut new = self.others.intern_encoded(&missing(&ids))?.into_iter();
        Ok(ids.into_iter().filter_map(|id| id.or_else(|| new.next())).collect())
    }

    fn resolve(&self, id: TermId) -> Result<Term> {
        self.resolve_all(&[id])?.pop().ok_or_else(|| damaged("a term is missing"))
    }

    fn resolve_all(&self, ids: &[TermId]) -> Result<Vec<Term>> {
        let mut terms = Vec::with_capacity(ids.len());
        self.read_encoded(ids, &mut |bytes| terms.extend(encoding::decode(bytes)))?;
        if terms.len() == ids.len() { Ok(terms) } else { Err(encoding::damaged()) }
    }

    fn lease(&self, term: TermRef<'_>) -> Result<TermId> {
        Ok(self.lease_encoded(&[&encoding::encode(term)])?[0])
    }

    fn lease_again(&self, ids: &[TermId]) {
        self.others.lease_again(ids);
    }

    fn release(&self, ids: &[TermId]) {
        self.others.release(ids);
    }

    fn keep(&self, id: TermId) {
        self.others.keep(id);
    }

    fn read_encoded(&self, ids: &[TermId], visit: &mut dyn FnMut(&[u8])) -> Result<()> {
        // Held throughout, so that the numbers are those of the table that is read.
        let aliases = self.aliases.read();
        let own_number = |id: TermId| aliases.own_number(id);
        let numbers: Vec<u32> = ids.iter().copied().filter_map(own_number).collect();
        let mut rest = ids;
        // Visits the terms in memory that come before the next stored one, and then that one.
        let mut advance = |bytes: Option<&[u8]>| {
            let place = rest.iter().position(|id| own_number(*id).is_some());
            let place = place.ok_or_else(|| damaged("a term was not asked for"))?;
            if place > 0 {
                self.others.read_encoded(&rest[..place], visit)?;
            }
            let kind = rest[place].kind();
            let bytes = bytes.filter(|b| encoding::kind(b) == kind);
            visit(bytes.ok_or_else(|| damaged("a term is missing"))?);
            rest = &rest[place + 1..];
            Ok(())
        };
        let mut outcome: Result<()> = Ok(());
        if !numbers.is_empty() {
            self.table.read(&numbers, &mut |bytes| {
                if outcome.is_ok() {
                    outcome = advance(bytes);
                }
            })?;
        }
        outcome?;
        if rest.iter().any(|id| own_number(*id).is_some()) {
            return Err(damaged("a term is missing"));
        }
        self.others.read_encoded(rest, visit)
    }

    fn lease_encoded(&self, encodings: &[&[u8]]) -> Result<Vec<TermId>> {
        // Held throughout, so that no term is learnt between not finding it and giving it an id.
        let aliases = self.aliases.read();
        let mut ids = self.others.lease_all_known(encodings);
        let held: Vec<TermId> = ids.iter().flatten().copied().collect();
        if held.len() == ids.len() {
            return Ok(held);
        }
        let missing = |ids: &[Option<TermId>]| {
            let pairs = encodings.iter().zip(ids);
            Vec::from_iter(pairs.filter(|(_, id)| id.is_none()).map(|(bytes, _)| *bytes))
        };
        let give_back = |_: &Error| self.others.release(&held);
        let numbers = self.table.numbers(&missing(&ids)).inspect_err(give_back)?;
        for (id, number) in ids.iter_mut().filter(|id| id.is_none()).zip(numbers) {
            *id = number.and_then(|number| aliases.id(number));
        }
        let mut new = self.others.lease_encoded(&missing(&ids)).inspect_err(give_back)?.into_iter();
        Ok(ids.into_iter().filter_map(|id| id.or_else(|| new.next())).collect())
    }

    fn lasting(&self, ids: &[TermId]) -> Vec<bool> {
        // The ids of stored terms lie outside the range that is leased.
        self.others.lasting(ids)
    }

    fn cache(&self) -> Option<&CacheSlot> {
        self.others.cache()
    }
}
