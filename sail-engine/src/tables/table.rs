//! The rows of a goal. A copy shares them, and changing it costs what the change costs.

use super::segment::Segment;
use crate::rows::{Cell, Rows, value};
use sail_api::{Error, ErrorKind, Gauge, Holder, Snapshot};
use std::ops::Range;
use std::sync::Arc;

/// The number of no row.
pub(crate) const NO_ROW: u32 = u32::MAX;

/// How many rows' states are copied together.
const PAGE: usize = 2048;

/// What is known of a row, from the most to the least true.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum RowState {
    True,
    Undefined,
    /// It would hold but for negation within its component.
    False,
    /// It is there no more.
    Dead,
}

/// A set of rows, each with a number and a `RowState`.
///
/// A row is appended to the last `Segment`, or to a new one if a copy of the table shares that. It
/// is true until negation decides otherwise. A delete only marks it dead, and
/// `compact` drops it once most rows are.
///
/// Rows are only added at the end, so a range of row numbers names an earlier state. Of equal rows,
/// all but the newest are dead.
#[derive(Clone)]
pub struct Table {
    /// At least one. Each is several times as long as the next, so there are few.
    segments: Vec<Arc<Segment>>,
    /// A row whose page is missing is true.
    pages: Vec<Option<Arc<[RowState; PAGE]>>>,
    /// How many rows have each state but true.
    counts: [usize; 4],
    last_dead: Option<u32>,
    /// Whether equal rows can be alive together, as in a query's solutions.
    has_duplicates: bool,
}

impl Table {
    /// `rows` must have no duplicates.
    pub fn new(rows: Rows<Cell>, gauge: &Gauge) -> Self {
        Self {
            segments: vec![Arc::new(Segment::new(0, rows, gauge))],
            pages: Vec::new(),
            counts: [0; 4],
            last_dead: None,
            has_duplicates: false,
        }
    }

    /// Rows that may repeat, and then match as often as they do. It can only be probed.
    pub fn with_duplicates(rows: Rows<Cell>, gauge: &Gauge) -> Self {
        Self { has_duplicates: true, ..Self::new(rows, gauge) }
    }

    /// Holds the leased ids of its rows, so that it can outlive the computation that made it.
    pub(crate) fn holding_terms(self, below: &dyn Snapshot) -> Self {
        self.segments.iter().for_each(|segment| segment.hold_terms(below));
        self
    }

    /// Whether it holds any.
    pub(crate) fn holds_terms(&self) -> bool {
        self.segments.iter().any(|segment| segment.holds_terms())
    }

    /// Has another holder hold them too.
    pub(crate) fn lend_terms(&self, to: &Holder) {
        for segment in self.segments.iter().filter(|segment| segment.holds_terms()) {
            to.hold(segment.rows.cells().iter().copied().filter_map(value));
        }
    }

    pub(crate) fn has_duplicates(&self) -> bool {
        self.has_duplicates
    }

    /// Adds the rows of another table that it lacks.
    pub fn absorb(&mut self, other: &Self) {
        self.extend(&other.select(other.numbers()), None);
        self.compact();
    }

    /// Whether every row is true.
    pub(crate) fn is_all_true(&self) -> bool {
        self.counts == [0; 4]
    }

    /// The distinct ones of some rows, for a short while.
    pub(crate) fn distinct(rows: &Rows<Cell>) -> Self {
        let mut table = Self::new(Rows::new(rows.width()), &Gauge::default());
        table.extend(rows, None);
        table
    }

    pub(crate) fn width(&self) -> usize {
        self.segments[0].rows.width()
    }

    #[inline]
    pub(crate) fn segments(&self) -> &[Arc<Segment>] {
        &self.segments
    }

    /// The numbers of all rows, dead ones too.
    #[inline]
    pub(crate) fn numbers(&self) -> Range<u32> {
        0..self.segments.last().map_or(0, |last| last.end())
    }

    pub(crate) fn count(&self, state: RowState) -> usize {
        match state {
            RowState::True => self.numbers().len() - self.counts[1..].iter().sum::<usize>(),
            other => self.counts[other as usize],
        }
    }

    pub(crate) fn bytes(&self) -> usize {
        self.segments.iter().map(|segment| segment.charge.get()).sum()
    }

    #[inline]
    fn segment(&self, number: u32) -> &Segment {
        self.segments.iter().find(|segment| number < segment.end()).unwrap_or(&self.segments[0])
    }

    #[inline]
    pub(crate) fn row(&self, number: u32) -> &[Cell] {
        let segment = self.segment(number);
        segment.rows.row((number - segment.first) as usize)
    }

    /// Copies of some rows.
    pub(crate) fn select(&self, numbers: impl IntoIterator<Item = u32>) -> Rows<Cell> {
        let mut rows = Rows::new(self.width());
        numbers.into_iter().for_each(|number| rows.push_slice(self.row(number)));
        rows
    }

    #[inline]
    pub(crate) fn state(&self, number: u32) -> RowState {
        match self.pages.get(number as usize / PAGE) {
            Some(Some(page)) => page[number as usize % PAGE],
            _ => RowState::True,
        }
    }

    pub(crate) fn set_state(&mut self, number: u32, state: RowState) {
        let before = self.state(number);
        let page = number as usize / PAGE;
        if before != state {
            self.pages.resize(self.pages.len().max(page + 1), None);
            let page = self.pages[page].get_or_insert_with(|| Arc::new([RowState::True; PAGE]));
            Arc::make_mut(page)[number as usize % PAGE] = state;
            self.last_dead = self.last_dead.max((state == RowState::Dead).then_some(number));
            self.counts[before as usize] -= usize::from(before != RowState::True);
            self.counts[state as usize] += usize::from(state != RowState::True);
        }
    }

    /// The number of a row, unless it is missing or dead.
    #[inline]
    pub(crate) fn find(&self, row: &[Cell]) -> Option<u32> {
        let newest = self.segments.iter().rev().find_map(|segment| segment.find(row));
        newest.filter(|number| self.state(*number) != RowState::Dead)
    }

    /// The same for each of many rows, and faster.
    pub(crate) fn find_all(&self, rows: &Rows<Cell>) -> Vec<Option<u32>> {
        let mut newest = vec![None; rows.len()];
        for segment in self.segments.iter().filter(|_| !rows.is_empty()) {
            for (newest, found) in newest.iter_mut().zip(segment.find_all(rows)) {
                *newest = found.or(*newest);
            }
        }
        let is_alive = |number: &u32| self.state(*number) != RowState::Dead;
        newest.into_iter().map(|number| number.filter(is_alive)).collect()
    }

    /// Those of some rows that are missing or dead.
    pub(crate) fn lacking<'r>(
        &self,
        rows: &'r Rows<Cell>,
    ) -> impl Iterator<Item = &'r [Cell]> + use<'r> {
        rows.iter()
            .zip(self.find_all(rows))
            .filter_map(|(row, found)| found.is_none().then_some(row))
    }

    /// True, undefined or false.
    pub(crate) fn truth(&self, row: &[Cell]) -> RowState {
        self.find(row).map_or(RowState::False, |number| self.state(number))
    }

    /// The numbers of the rows that have `key` in `columns`, dead ones too.
    pub(crate) fn matching(&self, columns: &[usize], key: &[Cell]) -> Vec<u32> {
        if columns.len() == self.width() {
            return self.find(key).into_iter().collect();
        }
        let mut found = Vec::new();
        for segment in &self.segments {
            let index = segment.index(columns);
            let mut number = index.find(&segment.rows, key);
            while number != NO_ROW {
                found.push(segment.first + number);
                number = index.older(number);
            }
        }
        found
    }

    /// Adds those of some rows that it lacks, as true. Stamps must ascend.
    pub(crate) fn extend(&mut self, rows: &Rows<Cell>, stamp: Option<u64>) {
        let end = self.numbers().end;
        // A dead row may come back, so a segment that may have one takes no more.
        let is_closed =
            |last: &Arc<Segment>| Arc::strong_count(last) > 1 || self.last_dead >= Some(last.first);
        if rows.is_empty() {
            return;
        } else if self.segments.last().is_some_and(is_closed) {
            let gauge = self.segments[0].charge.gauge();
            self.segments.push(Arc::new(Segment::new(end, Rows::new(rows.width()), gauge)));
        }
        let Some(mut last) = self.segments.pop() else { return };
        if let Some(open) = Arc::get_mut(&mut last) {
            match self.segments.is_empty() {
                true => open.extend(rows.iter()),
                false => open.extend(self.lacking(rows)),
            }
            open.stamps.extend(stamp.filter(|_| open.end() > end).map(|stamp| (end, stamp)));
        }
        self.segments.push(last);
    }

    /// The same for rows that differ from each other and from all that it has, which spares hashing them.
    pub(crate) fn append(&mut self, rows: &Rows<Cell>, stamp: Option<u64>) {
        let end = self.numbers().end;
        let only = if let [only] = &mut self.segments[..] { Arc::get_mut(only) } else { None };
        match only.filter(|only| !only.has_set() && !rows.is_empty()) {
            Some(only) => {
                only.append(rows);
                only.stamps.extend(stamp.map(|stamp| (end, stamp)));
            }
            None => self.extend(rows, stamp),
        }
    }

    /// Orders the rows of a component. Each has a derivation from older ones only.
    pub(crate) fn age(&self, number: u32) -> (u64, u32) {
        let stamps = &self.segment(number).stamps;
        let place = stamps.partition_point(|(first, _)| *first <= number);
        (place.checked_sub(1).map_or(0, |place| stamps[place].1), number)
    }

    pub(crate) fn last_stamp(&self) -> u64 {
        self.segments
            .iter()
            .rev()
            .find_map(|segment| segment.stamps.last())
            .map_or(0, |(_, stamp)| *stamp)
    }

    /// Merges short segments, and drops the dead rows once they are the majority.
    pub(crate) fn compact(&mut self) {
        let gauge = self.segments[0].charge.gauge().clone();
        if self.count(RowState::Dead) > self.numbers().len() / 2 {
            let alive: Vec<u32> =
                self.numbers().filter(|number| self.state(*number) != RowState::Dead).collect();
            let mut segment = Segment::new(0, self.select(alive.iter().copied()), &gauge);
            segment.stamps = (0..).zip(alive.iter().map(|old| self.age(*old).0)).collect();
            segment.stamps.dedup_by_key(|(_, stamp)| *stamp);
            let mut fresh = Self {
                segments: vec![Arc::new(segment)],
                pages: Vec::new(),
                counts: [0; 4],
                last_dead: None,
                has_duplicates: false,
            };
            alive.iter().zip(0..).for_each(|(old, new)| fresh.set_state(new, self.state(*old)));
            *self = fresh;
        }
        while let [.., older, newer] = &self.segments[..]
            && (newer.rows.is_empty() || newer.rows.len() * 3 >= older.rows.len())
        {
            if !newer.rows.is_empty() {
                let mut merged =
                    Segment::new(older.first, self.select(older.first..newer.end()), &gauge);
                merged.stamps = [&older.stamps[..], &newer.stamps].concat();
                let place = self.segments.len() - 2;
                self.segments[place] = Arc::new(merged);
            }
            self.segments.pop();
        }
    }

    /// The rows whose truth differs in another table. If that is an earlier state of this one, the
    /// cost is that of the change.
    pub(crate) fn differences(&self, other: &Self) -> Self {
        let shared =
            self.segments.iter().zip(&other.segments).take_while(|(a, b)| Arc::ptr_eq(a, b));
        let shared = shared.last().map_or(0, |(segment, _)| segment.end());
        let mut suspects = Vec::new();
        for page in 0..self.pages.len().max(other.pages.len()) {
            let [a, b] = [self, other]
                .map(|table| table.pages.get(page).and_then(Option::as_ref).map(Arc::as_ptr));
            let numbers = (page * PAGE) as u32..shared.min(((page + 1) * PAGE) as u32);
            if a != b {
                suspects
                    .extend(numbers.filter(|number| self.state(*number) != other.state(*number)));
            }
        }
        let mut suspects = self.select(suspects);
        for number in shared..self.numbers().end.max(other.numbers().end) {
            let [a, b] = [self, other].map(|table| {
                table.numbers().contains(&number).then(|| (table.row(number), table.state(number)))
            });
            [a, b]
                .into_iter()
                .flatten()
                .filter(|_| a != b)
                .for_each(|(row, _)| suspects.push_slice(row));
        }
        let [now, before] = [self, other].map(|table| {
            let numbers = table.find_all(&suspects).into_iter();
            numbers.map(move |number| number.map_or(RowState::False, |number| table.state(number)))
        });
        let mut rows = Rows::new(self.width());
        let changed =
            suspects.iter().zip(now.zip(before)).filter(|(_, (now, before))| now != before);
        changed.for_each(|(row, _)| rows.push_slice(row));
        Self::distinct(&rows)
    }
}

pub(crate) fn too_many_rows() -> Error {
    Error::new(
        ErrorKind::Limit,
        format!("a cycle through negation has more than {NO_ROW} rows or conditions"),
    )
}
