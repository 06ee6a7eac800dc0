//! Joins scans, a batch of solutions at a time.

use hashbrown::HashMap;
use sail_api::{BATCH_SIZE, Batches, Cancel, Pattern, Result, Scan, Snapshot, Statement, TermId};
use sail_engine::{Rows, Value};
use std::sync::Arc;

/// A look-up costs about as much as scanning and indexing this many statements.
const LOOKUP_COST: u64 = 4;

/// What a position of a triple pattern has.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Slot {
    Constant,
    /// The variable of a column that an earlier pattern has bound.
    Bound(usize),
    New(usize),
    /// One that is new in an earlier position of this pattern.
    Repeated(usize),
}

/// Gives the solutions of some patterns, which it joins in their order.
pub(super) struct Matcher {
    snapshot: Arc<dyn Snapshot>,
    first: (Scan, [Slot; 3]),
    batches: Option<Batches>,
    steps: Vec<Step>,
    width: usize,
}

/// It looks up the keys of each batch, until that has cost as much as reading all matches once.
struct Step {
    scan: Scan,
    slots: [Slot; 3],
    /// What may still be spent on look-ups, once that has been estimated.
    credit: Option<u64>,
    has_all: bool,
    matches: Matches,
    input: Rows,
    /// The row of the input that is being extended, and its next match.
    row: usize,
    next: Option<u32>,
}

/// Triples, chained by key.
#[derive(Default)]
struct Matches {
    first: HashMap<u128, u32>,
    triples: Vec<([TermId; 3], Option<u32>)>,
}

#[inline]
fn key(slots: &[Slot; 3], term: impl Fn(usize, usize) -> Value) -> u128 {
    let bits = |place: usize| {
        if let Slot::Bound(column) = slots[place] {
            term(place, column).map_or(0, TermId::to_bits)
        } else {
            0
        }
    };
    u128::from(bits(0)) << 64 | u128::from(bits(1)) << 32 | u128::from(bits(2))
}

#[inline]
fn extend(output: &mut Rows, row: &[Value], slots: &[Slot; 3], triple: [TermId; 3]) {
    let first_of = |column| {
        slots.iter().position(|slot| *slot == Slot::New(column)).map(|place| triple[place])
    };
    if slots.iter().zip(triple).all(|(slot, term)| {
        if let Slot::Repeated(column) = slot { first_of(*column) == Some(term) } else { true }
    }) {
        let row = output.push(row.iter().copied());
        for (slot, term) in slots.iter().zip(triple) {
            if let Slot::New(column) = slot {
                row[*column] = Some(term);
            }
        }
    }
}

impl Step {
    fn take(&mut self, input: Rows, snapshot: &dyn Snapshot) -> Result<()> {
        (self.input, self.row, self.next) = (input, 0, None);
        if self.has_all || self.input.is_empty() {
            return Ok(());
        }
        let constants = self.scan.pattern.terms();
        let term = |row: &[Value], place: usize| {
            if let Slot::Bound(column) = self.slots[place] { row[column] } else { constants[place] }
        };
        let mut patterns = Vec::from_iter(
            self.input.iter().map(|row| Pattern::from([0, 1, 2].map(|place| term(row, place)))),
        );
        patterns.sort_unstable();
        patterns.dedup();
        let credit =
            self.credit.map_or_else(|| snapshot.estimate(&self.scan).map(|size| size + 64), Ok)?;
        self.credit = credit
            .checked_sub(patterns.len() as u64 * LOOKUP_COST)
            .filter(|_| patterns[0] != self.scan.pattern);
        self.has_all = self.credit.is_none();
        let Matches { first, triples } = &mut self.matches;
        first.clear();
        triples.clear();
        for batch in if self.has_all {
            snapshot.scan(&self.scan)?
        } else {
            snapshot.scan_each(&self.scan, &patterns)?
        } {
            Cancel::checkpoint()?;
            for triple in batch?.iter().map(Statement::triple) {
                let before = first
                    .insert(key(&self.slots, |place, _| Some(triple[place])), triples.len() as u32);
                triples.push((triple, before));
            }
        }
        self.credit = self.credit.map(|credit| credit.saturating_sub(triples.len() as u64));
        Ok(())
    }

    /// Up to a batch of the input's extensions, or `None` once there are no more.
    fn give(&mut self) -> Option<Rows> {
        let mut output = Rows::new(self.input.width());
        while self.row < self.input.len() && output.len() < BATCH_SIZE {
            let row = self.input.row(self.row);
            let found = self.next.or_else(|| {
                self.matches.first.get(&key(&self.slots, |_, column| row[column])).copied()
            });
            self.next = found.and_then(|found| {
                let (triple, next) = self.matches.triples[found as usize];
                extend(&mut output, row, &self.slots, triple);
                next
            });
            self.row += usize::from(self.next.is_none());
        }
        (!output.is_empty()).then_some(output)
    }
}

impl Matcher {
    /// There must be a pattern. `width` is the number of variables.
    pub(super) fn new(
        snapshot: Arc<dyn Snapshot>,
        mut patterns: Vec<(Scan, [Slot; 3])>,
        width: usize,
    ) -> Self {
        let first = patterns.remove(0);
        let step = |(scan, slots)| Step {
            scan,
            slots,
            credit: None,
            has_all: false,
            matches: Matches::default(),
            input: Rows::new(width),
            row: 0,
            next: None,
        };
        Self {
            snapshot,
            first,
            batches: None,
            steps: patterns.into_iter().map(step).collect(),
            width,
        }
    }

    pub(super) fn count_all(self) -> Result<u64> {
        if self.steps.is_empty()
            && !self.first.1.iter().any(|slot| matches!(slot, Slot::Repeated(_)))
        {
            return self
                .snapshot
                .scan(&self.first.0)?
                .map(|batch| Cancel::checkpoint().and(batch).map(|batch| batch.len() as u64))
                .sum();
        }
        self.map(|rows| Ok(rows?.len() as u64)).sum()
    }

    fn advance(&mut self) -> Result<Option<Rows>> {
        // The deepest step that has more feeds the next, so that little is held at a time.
        let mut level = self.steps.len();
        loop {
            Cancel::checkpoint()?;
            let rows = match level.checked_sub(1) {
                Some(step) => self.steps[step].give(),
                None => self.start()?,
            };
            match (rows, self.steps.get_mut(level)) {
                (Some(rows), Some(step)) => {
                    step.take(rows, &*self.snapshot)?;
                    level += 1;
                }
                (None, _) if level > 0 => level -= 1,
                (rows, _) => return Ok(rows),
            }
        }
    }

    fn start(&mut self) -> Result<Option<Rows>> {
        let batches = match &mut self.batches {
            Some(batches) => batches,
            none => none.insert(self.snapshot.scan(&self.first.0)?),
        };
        let Some(batch) = batches.next().transpose()? else { return Ok(None) };
        let (mut rows, blank) = (Rows::new(self.width), vec![None; self.width]);
        batch.iter().for_each(|found| extend(&mut rows, &blank, &self.first.1, found.triple()));
        Ok(Some(rows))
    }
}

impl Iterator for Matcher {
    type Item = Result<Rows>;

    fn next(&mut self) -> Option<Self::Item> {
        self.advance().transpose()
    }
}
