//! `ORDER BY`. Under a `LIMIT` it holds only the rows that can still be among the first.

use super::pipeline::{cells, retain};
use super::{Batch, Execution, Memory, Operator, Pipeline, Stream, in_batches};
use sail_api::{BATCH_SIZE, Cancel, Result};
use sail_values::{Column, Terms, Value};
use std::cmp::Ordering;
use std::ops::Range;
use std::sync::Arc;

/// So many rows are sorted without a look at whether the work is cancelled.
const AT_ONCE: usize = 1 << 12;

pub(crate) struct SortKey {
    pub(crate) column: Column,
    pub(crate) is_descending: bool,
}

/// Rows with equal keys keep their order.
pub(crate) struct Sort {
    pub(crate) inner: Pipeline,
    /// At least one.
    pub(crate) keys: Vec<SortKey>,
    /// The places that will be read. Those before are given in any order, and those after not at all.
    pub(crate) wanted: Range<usize>,
}

/// A row's [prefix](Value::order_prefix) by the first key, and its place. Most comparisons need no more.
type Entry = (u64, u32);

struct Candidates {
    rows: Batch,
    prefixes: Vec<u64>,
    /// A row with a greater prefix is not among the first.
    cutoff: u64,
}

impl Sort {
    fn prefixes(&self, batch: &Batch, terms: &Terms) -> Result<Vec<u64>> {
        let SortKey { column, is_descending } = self.keys[0];
        let flip = if is_descending { u64::MAX } else { 0 };
        let reader = terms.reader();
        let values = reader.values(&cells(batch, column.index), column.coding)?;
        Ok(values.into_iter().map(|value| value.map_or(0, Value::order_prefix) ^ flip).collect())
    }

    /// Keeps the rows that are wanted or come before those, with the places of `sorted` in order.
    fn narrow(&self, all: &mut Candidates, sorted: Range<usize>, terms: &Terms) -> Result<()> {
        let kept = self.wanted.end;
        // Only the rows that their prefixes leave in question have their other keys decoded.
        if all.rows.len() > kept {
            all.cutoff = *all.prefixes.clone().select_nth_unstable(kept.saturating_sub(1)).1;
            all.rows = retain(&all.rows, |row| all.prefixes[row] <= all.cutoff);
            all.prefixes.retain(|prefix| *prefix <= all.cutoff);
        }
        let reader = terms.reader();
        let values = self.keys.iter().map(|SortKey { column, .. }| {
            reader.values(&cells(&all.rows, column.index), column.coding)
        });
        let values = values.collect::<Result<Vec<_>>>()?;
        let by_values = |a: u32, b: u32| {
            let mut orders = self.keys.iter().zip(&values).map(|(key, values)| {
                let order = match (values[a as usize], values[b as usize]) {
                    (Some(a), Some(b)) if !std::ptr::eq(a, b) => a.total_cmp(b),
                    (a, b) => a.is_some().cmp(&b.is_some()),
                };
                if key.is_descending { order.reverse() } else { order }
            });
            orders.find(|order| order.is_ne()).unwrap_or(a.cmp(&b))
        };
        let compare = |a: &Entry, b: &Entry| a.0.cmp(&b.0).then_with(|| by_values(a.1, b.1));

        let mut entries: Vec<Entry> = all.prefixes.iter().copied().zip(0..).collect();
        if entries.len() > kept {
            entries.select_nth_unstable_by(kept, compare);
            entries.truncate(kept);
        }
        if sorted.is_empty() {
            entries.sort_unstable_by_key(|(_, place)| *place);
        } else {
            let is_parallel = sail_api::may_use_pool();
            sort_range(&mut entries, sorted, &compare, &Cancel::current(), is_parallel)?;
        }
        all.rows = all.rows.select(entries.iter().map(|(_, place)| *place));
        all.prefixes = entries.into_iter().map(|(prefix, _)| prefix).collect();
        Ok(())
    }
}

/// Puts the right entries at some places, by quicksort around medians. Unlike a library's sort it
/// can be cancelled, and skips what lies before those places.
fn sort_range(
    entries: &mut [Entry],
    places: Range<usize>,
    compare: &(impl Fn(&Entry, &Entry) -> Ordering + Sync),
    cancel: &Cancel,
    is_parallel: bool,
) -> Result<()> {
    cancel.check()?;
    if places.is_empty() || places.start >= entries.len() {
        return Ok(());
    } else if entries.len() <= AT_ONCE {
        entries.sort_unstable_by(compare);
        return Ok(());
    }
    let middle = entries.len() / 2;
    entries.select_nth_unstable_by(middle, compare);
    let (low, high) = entries.split_at_mut(middle);
    let high_places = places.start.saturating_sub(middle)..places.end.saturating_sub(middle);
    let sort_low = || sort_range(low, places, compare, cancel, is_parallel);
    let sort_high = || sort_range(high, high_places, compare, cancel, is_parallel);
    let (low, high) =
        if is_parallel { rayon::join(sort_low, sort_high) } else { (sort_low(), sort_high()) };
    low.and(high)
}

impl Operator for Sort {
    fn open(self: Arc<Self>, seed: Batch, execution: &Arc<Execution>) -> Result<Stream> {
        let terms = &execution.terms;
        let mut all =
            Candidates { rows: Batch::new(seed.width()), prefixes: Vec::new(), cutoff: u64::MAX };
        let memory = Memory::new(&execution.options);
        let prepare = |batch: Batch| Ok((self.prefixes(&batch, terms)?, batch));
        for prepared in self.inner.map(seed, execution, prepare) {
            let (prefixes, batch) = prepared?;
            all.rows.append(&mut retain(&batch, |row| prefixes[row] <= all.cutoff));
            all.prefixes.extend(prefixes.into_iter().filter(|prefix| *prefix <= all.cutoff));
            if all.rows.len() > self.wanted.end.saturating_mul(4).max(2 * BATCH_SIZE) {
                self.narrow(&mut all, 0..0, terms)?;
            }
            // Sorting takes a second copy of the rows, and for each an entry and its values.
            let for_each_row =
                size_of::<u64>() + size_of::<Entry>() + self.keys.len() * size_of::<usize>();
            memory.hold_rows(
                &all.rows,
                size_of_val(all.rows.cells()) + all.rows.len() * for_each_row,
            )?;
        }
        self.narrow(&mut all, self.wanted.clone(), terms)?;
        let rows = all.rows;
        memory.hold_rows(&rows, 0)?;
        Ok(in_batches(rows.len(), move |places| {
            let _held = &memory;
            rows.select(places)
        }))
    }
}
