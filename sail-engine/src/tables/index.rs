//! Hash indexes on rows. They hold row numbers, and read the keys from the rows.

use super::cell_map::CellMap;
use super::table::NO_ROW;
use crate::rows::{Cell, Rows};
use hashbrown::HashTable;
use hashbrown::hash_table::Entry;

#[inline]
fn hash(cells: impl Iterator<Item = Cell>) -> u64 {
    cells.fold(0x243F_6A88_85A3_08D3, |state, cell| {
        let product = u128::from(state ^ u64::from(cell)) * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    })
}

#[inline]
fn hash_row(row: &[Cell]) -> u64 {
    match *row {
        [a, b] => {
            let product = u128::from((u64::from(a) << 32 | u64::from(b)) ^ 0x243F_6A88_85A3_08D3)
                * 0x9E37_79B9_7F4A_7C15;
            (product >> 64) as u64 ^ product as u64
        }
        _ => hash(row.iter().copied()),
    }
}

/// Cell by cell: for rows this short, a call to `memcmp` costs more than it saves.
#[inline]
fn same(a: &[Cell], b: &[Cell]) -> bool {
    a.iter().zip(b).all(|(a, b)| a == b)
}

/// Finds a row by all of its cells. Of equal rows it has the newest.
///
/// A large one is split by the first column. Rules mostly derive runs of rows in which that is the
/// same or was loaded together. Those then stay within one small table, and so in the processor's cache.
pub(crate) struct RowSet {
    shards: Vec<HashTable<u32>>,
}

impl RowSet {
    /// For at least `capacity` rows.
    pub(crate) fn of(rows: &Rows<Cell>, capacity: usize) -> Self {
        let count = if capacity < Self::SMALL { 1 } else { Self::SHARDS };
        let mut set = Self { shards: vec![HashTable::with_capacity(rows.len() / count); count] };
        for (row, number) in rows.iter().zip(0..) {
            *set.entry(rows, row).or_insert(number).get_mut() = number;
        }
        set
    }

    const SMALL: usize = 1 << 15;
    const SHARDS: usize = 1 << 10;
    const AT_ONCE: usize = 256;

    #[inline]
    fn shard(&self, row: &[Cell]) -> usize {
        row.first().map_or(0, |first| {
            ((first >> 10).wrapping_mul(0x9E37_79B9) >> 22) as usize & (self.shards.len() - 1)
        })
    }

    #[inline]
    fn entry(&mut self, rows: &Rows<Cell>, row: &[Cell]) -> Entry<'_, u32> {
        let shard = self.shard(row);
        let get = |number: &u32| rows.row(*number as usize);
        self.shards[shard].entry(
            hash_row(row),
            |other| same(get(other), row),
            |other| hash_row(get(other)),
        )
    }

    #[inline]
    pub(crate) fn find(&self, rows: &Rows<Cell>, row: &[Cell]) -> Option<u32> {
        self.shards[self.shard(row)]
            .find(hash_row(row), |other| same(rows.row(*other as usize), row))
            .copied()
    }

    /// [`find`](Self::find) for each of `keys`. In a large set each look-up misses the processor's
    /// cache several times. Taking one step for all keys before the next lets those misses overlap.
    pub(crate) fn find_all(&self, rows: &Rows<Cell>, keys: &Rows<Cell>) -> Vec<Option<u32>> {
        if rows.len() < Self::SMALL {
            return keys.iter().map(|key| self.find(rows, key)).collect();
        }
        let mut found = Vec::with_capacity(keys.len());
        let mut buckets = Vec::new();
        for start in (0..keys.len()).step_by(Self::AT_ONCE) {
            let keys = (start..keys.len().min(start + Self::AT_ONCE)).map(|place| keys.row(place));
            let probe = |key| self.shards[self.shard(key)].iter_hash(hash_row(key));
            let probes = Vec::from_iter(keys.clone().map(probe));
            buckets.extend(probes.into_iter().map(|mut probe| probe.next()));
            found.extend(buckets.drain(..).map(Option::<&u32>::copied));
            for (found, key) in found[start..].iter_mut().zip(keys) {
                if found.is_some_and(|number| !same(rows.row(number as usize), key)) {
                    *found = self.find(rows, key);
                }
            }
        }
        found
    }

    /// The number of a row, which is added unless it is there.
    #[inline]
    pub(crate) fn insert(&mut self, rows: &mut Rows<Cell>, row: &[Cell]) -> u32 {
        let number = rows.len() as u32;
        match self.entry(rows, row) {
            Entry::Occupied(known) => return *known.get(),
            Entry::Vacant(place) => place.insert(number),
        };
        rows.push_slice(row);
        if rows.len() == Self::SMALL && self.shards.len() == 1 {
            *self = Self::of(rows, Self::SMALL);
        }
        number
    }
}

/// Chains the rows that agree on some columns, from the newest to the oldest.
#[derive(Clone)]
pub(crate) struct Index {
    pub(crate) columns: Box<[usize]>,
    newest: Newest,
    older: Vec<u32>,
    keys: usize,
    /// The length of the chain from each row, once that has been [asked for](Self::measure). A zero
    /// comes first, to which [`NO_ROW`] wraps around.
    lengths: Vec<u32>,
    longest: u32,
}

/// The newest row of each key.
#[derive(Clone)]
enum Newest {
    OneColumn(CellMap),
    Several(HashTable<u32>),
}

impl Index {
    pub(crate) fn new(columns: &[usize]) -> Self {
        let newest = match columns {
            [_] => Newest::OneColumn(CellMap::new()),
            _ => Newest::Several(HashTable::new()),
        };
        Self {
            columns: columns.into(),
            newest,
            older: Vec::new(),
            keys: 0,
            lengths: Vec::new(),
            longest: 0,
        }
    }

    /// How many rows it covers.
    #[inline]
    pub(crate) fn len(&self) -> usize {
        self.older.len()
    }

    #[inline]
    pub(crate) fn keys(&self) -> usize {
        self.keys
    }

    pub(crate) fn bytes(&self) -> usize {
        size_of_val(&self.older[..])
            + size_of_val(&self.lengths[..])
            + match &self.newest {
                Newest::OneColumn(newest) => newest.bytes(),
                Newest::Several(newest) => newest.allocation_size(),
            }
    }

    pub(crate) fn catch_up(&mut self, rows: &Rows<Cell>) {
        let Self { columns, newest, older, keys, .. } = self;
        let new = older.len()..rows.len();
        older.reserve(new.len());
        let mut link = |newest: &mut u32| older.push(std::mem::replace(newest, older.len() as u32));
        match newest {
            Newest::OneColumn(newest) => {
                let cells = rows.column(columns[0], new.clone());
                newest.update(*keys, cells, |_, newest| link(newest));
            }
            Newest::Several(newest) => {
                let key = |row: u32| columns.iter().map(move |c| rows.row(row as usize)[*c]);
                let rehash = |other: &u32| hash(key(*other));
                for row in new.start as u32..new.end as u32 {
                    let is_same = |other: &u32| key(*other).eq(key(row));
                    link(newest.entry(hash(key(row)), is_same, rehash).or_insert(NO_ROW).get_mut());
                }
            }
        }
        *keys += older[new].iter().filter(|older| **older == NO_ROW).count();
    }

    /// Whether it knows the lengths of the chains of all its rows.
    pub(crate) fn is_measured(&self) -> bool {
        self.lengths.len() > self.older.len()
    }

    /// Works those out.
    pub(crate) fn measure(&mut self) {
        let measured = self.lengths.len().saturating_sub(1);
        self.lengths.resize(self.older.len() + 1, 0);
        let lengths = &mut self.lengths[..];
        for (row, older) in self.older.iter().enumerate().skip(measured) {
            lengths[row + 1] = lengths[older.wrapping_add(1) as usize] + 1;
        }
        self.longest = lengths[measured..].iter().copied().fold(self.longest, u32::max);
    }

    /// How many rows the chain from a row has, or from [`NO_ROW`]. It must be measured.
    #[inline]
    pub(crate) fn length(&self, row: u32) -> u32 {
        self.lengths[row.wrapping_add(1) as usize]
    }

    /// The greatest such length.
    pub(crate) fn longest(&self) -> u32 {
        self.longest
    }

    /// The newest row that has `key`, or [`NO_ROW`].
    #[inline]
    pub(crate) fn find(&self, rows: &Rows<Cell>, key: &[Cell]) -> u32 {
        let has_key = |row: &u32| {
            let row = rows.row(*row as usize);
            self.columns.iter().zip(key).all(|(column, cell)| row[*column] == *cell)
        };
        match &self.newest {
            Newest::OneColumn(newest) => newest.get(key[0]),
            Newest::Several(newest) => {
                newest.find(hash(key.iter().copied()), has_key).copied().unwrap_or(NO_ROW)
            }
        }
    }

    /// The same for each of some keys. The loop is so short that its cache misses overlap.
    pub(crate) fn find_all(&self, rows: &Rows<Cell>, keys: &Rows<Cell>) -> Vec<u32> {
        match &self.newest {
            Newest::OneColumn(newest) => keys.cells().iter().map(|key| newest.get(*key)).collect(),
            Newest::Several(_) => keys.iter().map(|key| self.find(rows, key)).collect(),
        }
    }

    /// The next older row with the same key, or [`NO_ROW`].
    #[inline]
    pub(crate) fn older(&self, row: u32) -> u32 {
        self.older[row as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::BTreeMap;

    /// The larger set is split, and has enough rows that many share a bucket's tag.
    #[test]
    fn many_rows_at_once_are_found_as_in_a_map() {
        let row = |n: u32| [n.wrapping_mul(7919) % 50_021, n % 3];
        for size in [100, 200_000] {
            let mut rows = Rows::new(2);
            let mut keys = Rows::new(2);
            (0..size).for_each(|n| _ = rows.push(row(2 * n)));
            (0..size + 7).for_each(|n| _ = keys.push([row(n)[0], n % 4]));
            let newest: BTreeMap<&[Cell], u32> = rows.iter().zip(0..).collect();
            let expected = Vec::from_iter(keys.iter().map(|key| newest.get(key).copied()));
            assert!(expected.contains(&None) && expected.iter().any(Option::is_some));
            assert_eq!(RowSet::of(&rows, rows.len()).find_all(&rows, &keys), expected);
        }
    }
}
