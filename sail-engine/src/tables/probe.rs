//! The one join of rules and queries: a batch of bindings finds its matches in a table.

use super::segment::Segment;
use super::table::{NO_ROW, RowState, Table};
use crate::rows::{Cell, Operand, Rows};
use std::ops::Range;

/// What a join does with one column of a table.
#[derive(Clone, Copy, PartialEq)]
pub enum ColumnUse {
    /// It must have this value.
    Key(Operand),
    /// Its value goes into this slot of the binding.
    Bind(usize),
    /// Nothing.
    Ignore,
}

/// How bindings are joined with the rows of a table.
///
/// A join takes two passes over a batch. [`find`](Self::find) lists pairs of a binding and a row,
/// and can stop and go on, so that no batch grows large. [`extend`](Self::extend) then makes a
/// binding of each pair. A semi-join or an anti-join needs only the first.
#[derive(Clone, Default)]
pub struct Probe {
    /// In ascending order.
    pub key_columns: Vec<usize>,
    /// What those columns must have.
    pub key: Vec<Operand>,
    /// Columns, and the slots that they fill.
    pub binds: Vec<(usize, usize)>,
    /// Columns that fill the same slot, and so must be equal.
    pub repeats: Vec<(usize, usize)>,
    /// Whether one match for each binding is enough.
    pub is_existential: bool,
}

/// The place of a binding in its batch, and the number of a row that it matches.
pub type Match = (u32, u32);

/// The rows of a table that a [`Probe`] can match, and how far one batch has got in them.
pub struct Cursor {
    rows: Range<u32>,
    /// A row must be at least this true.
    least: RowState,
    /// Whether to pass over the rows for each binding, and build no index.
    passes: bool,
    segment: usize,
    binding: usize,
    /// For each binding, the next row to try in this segment. Empty until that is begun.
    next: Vec<u32>,
}

impl Cursor {
    /// At the start of a table's true rows.
    pub fn new(table: &Table) -> Self {
        Self::within(table.numbers(), RowState::True, false)
    }

    pub(crate) fn within(rows: Range<u32>, least: RowState, passes: bool) -> Self {
        Self { rows, least, passes, segment: 0, binding: 0, next: Vec::new() }
    }
}

/// The search of one segment. It counts rows from the segment's first.
struct Search<'a> {
    probe: &'a Probe,
    table: &'a Table,
    segment: &'a Segment,
    rows: Range<u32>,
    cursor: &'a mut Cursor,
    found: &'a mut Vec<Match>,
    limit: usize,
}

impl Probe {
    /// From the use of each column.
    pub fn new(columns: impl IntoIterator<Item = ColumnUse>) -> Self {
        let mut probe = Self::default();
        for (column, usage) in columns.into_iter().enumerate() {
            match usage {
                ColumnUse::Key(operand) => {
                    probe.key_columns.push(column);
                    probe.key.push(operand);
                }
                ColumnUse::Bind(slot) => match probe.binds.iter().find(|(_, own)| *own == slot) {
                    Some((first, _)) => probe.repeats.push((*first, column)),
                    None => probe.binds.push((column, slot)),
                },
                ColumnUse::Ignore => {}
            }
        }
        probe
    }

    /// The use of each column, up to the last that has one.
    pub(crate) fn columns(&self) -> Vec<ColumnUse> {
        let mut columns = Vec::new();
        let mut set = |column: usize, usage| {
            columns.resize(columns.len().max(column + 1), ColumnUse::Ignore);
            columns[column] = usage;
        };
        self.key_columns.iter().zip(&self.key).for_each(|(at, key)| set(*at, ColumnUse::Key(*key)));
        for (column, slot) in &self.binds {
            let repeats = self.repeats.iter().filter(|(first, _)| first == column);
            repeats
                .map(|(_, at)| at)
                .chain([column])
                .for_each(|at| set(*at, ColumnUse::Bind(*slot)));
        }
        columns
    }

    /// The next matches. They are `limit` many, or all that are left.
    pub fn find(
        &self,
        table: &Table,
        bindings: &Rows<Cell>,
        cursor: &mut Cursor,
        limit: usize,
    ) -> Vec<Match> {
        let mut found = Vec::new();
        while let Some(segment) = table.segments().get(cursor.segment) {
            let local = |number: u32| number.clamp(segment.first, segment.end()) - segment.first;
            let rows = local(cursor.rows.start)..local(cursor.rows.end);
            let search =
                Search { probe: self, table, segment, rows, cursor, found: &mut found, limit };
            if !search.rows.is_empty() && !search.run(bindings) {
                break;
            }
            cursor.segment += 1;
            cursor.binding = 0;
            cursor.next.clear();
        }
        found
    }

    /// For each binding, how many rows have its key. Dead ones count, since they too are passed over.
    pub(crate) fn count(&self, table: &Table, bindings: &Rows<Cell>) -> Vec<u32> {
        let keys = bindings.project(&self.key);
        let mut counts = vec![0; bindings.len()];
        for segment in table.segments() {
            let index = segment.measured_index(&self.key_columns);
            for (count, newest) in counts.iter_mut().zip(index.find_all(&segment.rows, &keys)) {
                *count += index.length(newest);
            }
        }
        counts
    }

    /// No binding has a greater [count](Self::count) than this.
    pub(crate) fn most_matches(&self, table: &Table) -> u32 {
        let segments = table.segments().iter();
        segments.map(|segment| segment.measured_index(&self.key_columns).longest()).sum()
    }

    /// For each match, its binding with the values of its row.
    pub fn extend(&self, table: &Table, bindings: &Rows<Cell>, matches: &[Match]) -> Rows<Cell> {
        let mut output = bindings.select(matches.iter().map(|(binding, _)| *binding));
        for (column, slot) in self.binds.iter().copied() {
            let numbers = matches.iter().map(|(_, number)| *number);
            match table.segments() {
                [only] => {
                    let cells = &only.rows.cells()[column.min(only.rows.cells().len())..];
                    let width = only.rows.width();
                    output.set_column(slot, numbers.map(|number| cells[number as usize * width]));
                }
                _ => output.set_column(slot, numbers.map(|number| table.row(number)[column])),
            }
        }
        output
    }
}

impl Search<'_> {
    /// Tells whether it got to the end of the segment.
    fn run(mut self, bindings: &Rows<Cell>) -> bool {
        let Self { probe, segment, .. } = self;
        let is_begun = !self.cursor.next.is_empty();
        self.found.reserve(self.limit.min(bindings.len()));
        if self.cursor.passes || probe.key.is_empty() {
            self.cursor.next.resize(bindings.len(), self.rows.start);
            let end = self.rows.end;
            let has_key = |binding: usize, number: u32| {
                let mut key = probe.key_columns.iter().zip(&probe.key);
                key.all(|(column, operand)| {
                    segment.rows.row(number as usize)[*column] == operand.get(bindings.row(binding))
                })
            };
            return self.walk(|number| if number + 1 < end { number + 1 } else { NO_ROW }, has_key);
        }
        let width = segment.rows.width();
        let is_whole_row = probe.key.len() == width && !self.table.has_duplicates();
        if is_whole_row && (width > 1 || segment.has_set()) {
            if !is_begun {
                let keys = bindings.project(&probe.key);
                let local = |number: Option<u32>| number.map_or(NO_ROW, |n| n - segment.first);
                self.cursor.next = segment.find_all(&keys).map(local).collect();
            }
            return self.walk(|_| NO_ROW, |_, _| true);
        }
        let index = segment.index(&probe.key_columns);
        if !is_begun {
            self.cursor.next = index.find_all(&segment.rows, &bindings.project(&probe.key));
        }
        if index.keys() == index.len() {
            self.walk(|_| NO_ROW, |_, _| true)
        } else {
            self.walk(|number| index.older(number), |_, _| true)
        }
    }

    /// Tries each binding's rows in turn, from the cursor's, and then those that `after` gives.
    #[inline(always)]
    fn walk(&mut self, after: impl Fn(u32) -> u32, has_key: impl Fn(usize, u32) -> bool) -> bool {
        let Self { probe, table, segment, limit, .. } = *self;
        let Range { start, end } = self.rows;
        let Cursor { least, binding: first, ref mut next, .. } = *self.cursor;
        let all_fit = probe.repeats.is_empty() && table.is_all_true();
        let fits = |number: u32| {
            let row = segment.rows.row(number as usize);
            table.state(segment.first + number) <= least
                && probe.repeats.iter().all(|(a, b)| row[*a] == row[*b])
        };
        for (binding, next) in next.iter_mut().enumerate().skip(first) {
            let mut number = *next;
            while number != NO_ROW && number >= start {
                if self.found.len() == limit {
                    *next = number;
                    self.cursor.binding = binding;
                    return false;
                }
                if number < end && has_key(binding, number) && (all_fit || fits(number)) {
                    self.found.push((binding as u32, segment.first + number));
                    if probe.is_existential {
                        break;
                    }
                }
                number = after(number);
            }
        }
        true
    }
}
