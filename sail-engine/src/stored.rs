//! A goal that no rule derives: what the snapshot below has.

use crate::Rows;
use crate::goal::{GRAPH, Slice};
use crate::table::{Cell, Table, value};
use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;
use sail_api::{Batches, Context, Pattern, Result, Snapshot, Want};
use std::sync::Arc;

/// A look-up costs about as much as reading this many statements in a row.
const LOOKUP_COST: u64 = 8;

/// Answers joins by look-ups until those have cost as much as reading the slice would, and then
/// reads it. So a few bindings touch little, and many cost at most twice the reading.
pub(crate) struct Stored {
    below: Arc<dyn Snapshot>,
    slice: Slice,
    estimate: u64,
    state: Mutex<State>,
}

enum State {
    Spent(u64),
    Read(Arc<Table>),
}

/// What a join reads.
#[derive(Clone)]
pub(crate) enum Input {
    Table(Arc<Table>),
    Stored(Arc<Stored>),
}

impl Input {
    pub(crate) fn of(below: &Arc<dyn Snapshot>, slice: &Slice) -> Result<Self> {
        let undefined = rows(slice, below.scan(&slice.scan().wanting(Want::Undefined))?)?;
        if !undefined.is_empty() {
            let certain = rows(slice, below.scan(&slice.scan())?)?;
            return Ok(Self::Table(Arc::new(Table::with_undefined(certain, undefined))));
        }
        Ok(Self::Stored(Arc::new(Stored {
            below: Arc::clone(below),
            slice: slice.clone(),
            estimate: below.estimate(&slice.scan())?,
            state: Mutex::new(State::Spent(0)),
        })))
    }

    pub(crate) fn whole(&self) -> Result<Arc<Table>> {
        match self {
            Self::Table(table) => Ok(Arc::clone(table)),
            Self::Stored(stored) => stored.read(&mut stored.state.lock()),
        }
    }

    pub(crate) fn has_undefined(&self) -> bool {
        matches!(self, Self::Table(table) if !table.undefined_rows().is_empty())
    }
}

fn rows(slice: &Slice, batches: Batches) -> Result<Rows<Cell>> {
    let mut rows = Rows::new(slice.open_columns().count());
    for batch in batches {
        batch?.iter().for_each(|statement| _ = rows.push(slice.row(statement)));
    }
    Ok(rows)
}

impl Stored {
    pub(crate) fn estimate(&self) -> u64 {
        self.estimate
    }

    /// The whole slice, if it has been read.
    pub(crate) fn if_read(&self) -> Option<Arc<Table>> {
        match &*self.state.lock() {
            State::Read(table) => Some(Arc::clone(table)),
            State::Spent(_) => None,
        }
    }

    fn read(&self, state: &mut State) -> Result<Arc<Table>> {
        if let State::Read(table) = state {
            return Ok(Arc::clone(table));
        }
        let table = Arc::new(Table::new(rows(&self.slice, self.below.scan(&self.slice.scan())?)?));
        *state = State::Read(Arc::clone(&table));
        Ok(table)
    }

    /// A table that has at least the rows with one of `keys` in `columns`.
    pub(crate) fn covering(
        &self,
        columns: &[usize],
        keys: impl FnOnce() -> Rows<Cell>,
    ) -> Result<Arc<Table>> {
        let mut state = self.state.lock();
        let (State::Spent(spent), false) = (&mut *state, columns.is_empty()) else {
            return self.read(&mut state);
        };
        let keys = keys();
        let keys: HashSet<&[Cell]> = keys.iter().collect();
        *spent += keys.len() as u64 * LOOKUP_COST;
        if *spent > self.estimate.max(LOOKUP_COST) {
            return self.read(&mut state);
        }
        let open: Vec<usize> = self.slice.open_columns().collect();
        let mut patterns: HashMap<Context, Vec<Pattern>> = HashMap::new();
        for key in keys.into_iter().filter(|key| !key.contains(&0)) {
            let mut terms = [None, self.slice.predicate, self.slice.class, None];
            columns.iter().zip(key).for_each(|(column, cell)| terms[open[*column]] = value(*cell));
            let context = terms[GRAPH].map_or(self.slice.context.clone(), Context::named);
            patterns.entry(context).or_default().push([terms[0], terms[1], terms[2]].into());
        }
        let mut found = Rows::new(open.len());
        for (context, patterns) in patterns {
            let batches = self.below.scan_each(&self.slice.scan().within(context), &patterns)?;
            found.append(&mut rows(&self.slice, batches)?);
        }
        *spent += found.len() as u64;
        Ok(Arc::new(Table::new(found)))
    }
}
