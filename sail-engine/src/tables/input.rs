//! A goal that no rule derives: what the snapshot below has.

use super::table::{RowState, Table};
use crate::env::{Env, wait_for};
use crate::rows::{Cell, Rows, cell, value};
use crate::rules::{GRAPH, Goal, Slice, terms};
use hashbrown::HashMap;
use parking_lot::Mutex;
use sail_api::{Batches, Context, Pattern, Result, Want};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

/// A look-up costs about as much as reading this many statements in a row.
const LOOKUP_COST: usize = 8;

/// Answers joins by look-ups until those have cost as much as reading the slice would, and then
/// reads it. So a few bindings touch little, and many cost at most twice the reading.
///
/// All versions in which the slice is the same share it.
pub(crate) struct Stored {
    slice: Slice,
    estimate: u64,
    spent: AtomicU64,
    table: OnceLock<Arc<Table>>,
    reading: Mutex<()>,
}

/// What a join reads.
#[derive(Clone)]
pub(crate) enum Input {
    Table(Arc<Table>),
    Stored(Arc<Stored>),
}

impl From<Table> for Input {
    fn from(table: Table) -> Self {
        Self::Table(Arc::new(table))
    }
}

impl Input {
    /// The result of a goal that has no rules.
    pub(crate) fn leaf(goal: &Goal, env: &Env<'_>) -> Result<Self> {
        if let Some(slice) = goal.slice() {
            return Self::of(slice, env);
        }
        let mut rows = Rows::new(goal.width());
        if let Goal::Graphs = goal {
            env.below.graphs()?.into_iter().for_each(|name| _ = rows.push([cell(Some(name))]));
        }
        Ok(Table::new(rows, &env.options.gauge).into())
    }

    fn of(slice: &Slice, env: &Env<'_>) -> Result<Self> {
        let undefined = rows(slice, env.below.scan(&slice.scan().wanting(Want::Undefined))?, env)?;
        if undefined.is_empty() {
            let slice = slice.clone();
            let estimate = env.below.estimate(&slice.scan())?;
            return Ok(Self::Stored(Arc::new(Stored {
                slice,
                estimate,
                spent: Default::default(),
                table: Default::default(),
                reading: Default::default(),
            })));
        }
        let mut table =
            Table::new(rows(slice, env.below.scan(&slice.scan())?, env)?, &env.options.gauge);
        let certain = table.numbers().end;
        table.extend(&undefined, None);
        (certain..table.numbers().end)
            .for_each(|number| table.set_state(number, RowState::Undefined));
        Ok(table.into())
    }

    /// The same slice in a later version, in which only `touched` rows differ.
    pub(crate) fn changed(&self, slice: &Slice, touched: &Table, env: &Env<'_>) -> Result<Self> {
        let fresh = Self::of(slice, env)?;
        let (Self::Stored(old), Self::Stored(new)) = (self, &fresh) else { return Ok(fresh) };
        new.spent.store(old.spent.load(Ordering::Relaxed), Ordering::Relaxed);
        if let Some(mut table) = old.if_read().cloned() {
            let present = new.look_up(&Vec::from_iter(0..table.width()), touched, env)?;
            for row in touched.numbers().map(|number| touched.row(number)) {
                if let Some(number) = table.find(row).filter(|_| present.find(row).is_none()) {
                    table.set_state(number, RowState::Dead);
                }
            }
            table.extend(&present.select(present.numbers()), None);
            table.compact();
            new.table.get_or_init(|| Arc::new(table));
        }
        Ok(fresh)
    }

    pub(crate) fn whole(&self, env: &Env<'_>) -> Result<&Arc<Table>> {
        match self {
            Self::Table(table) => Ok(table),
            Self::Stored(stored) => stored.read(env),
        }
    }

    /// The rows, if they are at hand.
    pub(crate) fn table(&self) -> Option<&Table> {
        match self {
            Self::Table(table) => Some(table),
            Self::Stored(stored) => stored.if_read(),
        }
    }

    pub(crate) fn has_undefined(&self) -> bool {
        self.table().is_some_and(|table| table.count(RowState::Undefined) > 0)
    }
}

fn rows(slice: &Slice, batches: Batches, env: &Env<'_>) -> Result<Rows<Cell>> {
    let columns: Vec<usize> = slice.open_columns().collect();
    let mut rows = Rows::new(columns.len());
    for batch in batches {
        let batch = batch?;
        env.spend(batch.len())?;
        for terms in batch.iter().map(terms) {
            rows.push(columns.iter().map(|column| cell(terms[*column])));
        }
    }
    Ok(rows)
}

impl Stored {
    pub(crate) fn estimate(&self) -> u64 {
        self.estimate
    }

    /// The whole slice, if it has been read.
    pub(crate) fn if_read(&self) -> Option<&Table> {
        self.table.get().map(|table| &**table)
    }

    pub(crate) fn read(&self, env: &Env<'_>) -> Result<&Arc<Table>> {
        if let Some(table) = self.table.get() {
            return Ok(table);
        }
        let _reading = wait_for(&self.reading)?;
        if let Some(table) = self.table.get() {
            return Ok(table);
        }
        let rows = rows(&self.slice, env.below.scan(&self.slice.scan())?, env)?;
        Ok(self.table.get_or_init(|| Arc::new(Table::new(rows, &env.options.gauge))))
    }

    /// A table that has at least the rows with one of `keys` in `columns`.
    pub(crate) fn covering(
        &self,
        columns: &[usize],
        keys: impl FnOnce() -> Rows<Cell>,
        env: &Env<'_>,
    ) -> Result<Arc<Table>> {
        if columns.is_empty() || self.table.get().is_some() {
            return self.read(env).cloned();
        }
        let keys = Table::distinct(&keys());
        let cost = (keys.numbers().len() * LOOKUP_COST) as u64;
        if self.spent.fetch_add(cost, Ordering::Relaxed) + cost
            > self.estimate.max(LOOKUP_COST as u64)
        {
            return self.read(env).cloned();
        }
        let found = self.look_up(columns, &keys, env)?;
        self.spent.fetch_add(found.numbers().len() as u64, Ordering::Relaxed);
        Ok(Arc::new(found))
    }

    fn look_up(&self, columns: &[usize], keys: &Table, env: &Env<'_>) -> Result<Table> {
        env.spend(keys.numbers().len() * LOOKUP_COST)?;
        let open: Vec<usize> = self.slice.open_columns().collect();
        let mut patterns: HashMap<Context, Vec<Pattern>> = HashMap::new();
        for key in keys.numbers().map(|number| keys.row(number)).filter(|key| !key.contains(&0)) {
            let mut terms = [None, self.slice.predicate, self.slice.class, None];
            columns.iter().zip(key).for_each(|(column, cell)| terms[open[*column]] = value(*cell));
            let context = terms[GRAPH].map_or(self.slice.context.clone(), Context::named);
            patterns.entry(context).or_default().push([terms[0], terms[1], terms[2]].into());
        }
        let mut found = Rows::new(open.len());
        for (context, patterns) in patterns {
            let batches = env.below.scan_each(&self.slice.scan().within(context), &patterns)?;
            found.append(&mut rows(&self.slice, batches, env)?);
        }
        Ok(Table::new(found, &env.options.gauge))
    }
}
