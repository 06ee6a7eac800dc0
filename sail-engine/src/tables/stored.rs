//! The statements that a scan matches, read from a snapshot as joins need them.

use super::table::{RowState, Table};
use crate::env::{Env, wait_for};
use crate::rows::{Cell, Rows, cell, value};
use crate::rules::GRAPH;
use parking_lot::Mutex;
use sail_api::{
    BATCH_SIZE, Batches, Context, Pattern, Result, Scan, Snapshot, Spread, Statement, Statistics,
};
use std::collections::BTreeMap;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

/// A look-up costs about as much as reading this many statements in a row.
pub const LOOK_UP_COST: usize = 16;

/// Reading in the place of look-ups is given up at this many times what those have cost.
const SURPRISE: u64 = 4;

/// The order of so few statements' joins does not matter enough to ask for statistics.
const FEW: u64 = 100;

/// Answers joins by look-ups until those have cost as much as reading all matches would, and then
/// reads them. So a few bindings touch little, and many cost at most twice the reading.
///
/// Where the estimate turns out far too low, the reading is given up and the look-ups go on.
///
/// Its rows have the [open positions](open_positions) of the scan. All versions in which those rows
/// are the same share it.
pub struct Stored {
    scan: Scan,
    estimate: AtomicU64,
    statistics: Option<Statistics>,
    spent: AtomicU64,
    table: OnceLock<Arc<Table>>,
    reading: Mutex<()>,
}

/// The positions for which a scan has no term. They count subject, predicate, object and graph.
pub fn open_positions(scan: &Scan) -> impl Iterator<Item = usize> + use<> {
    let terms = scan.pattern.terms();
    let graph = (scan.context == Context::EachNamed).then_some(GRAPH);
    (0..3).filter(move |position| terms[*position].is_none()).chain(graph)
}

/// Overwrites a column with one position of some statements.
pub fn fill_column(rows: &mut Rows<Cell>, column: usize, from: &[Statement], position: usize) {
    let from = from.iter();
    match position {
        0 => rows.set_column(column, from.map(|found| found.subject.to_bits())),
        1 => rows.set_column(column, from.map(|found| found.predicate.to_bits())),
        2 => rows.set_column(column, from.map(|found| found.object.to_bits())),
        _ => rows.set_column(column, from.map(|found| cell(found.graph.name()))),
    }
}

pub(super) fn read_all(scan: &Scan, env: &Env<'_>) -> Result<Rows<Cell>> {
    env.holder.scope(|| read_rows(scan, env.below.scan(scan)?, u64::MAX, env))
}

/// It stops once it has more than `limit`.
fn read_rows(scan: &Scan, batches: Batches, limit: u64, env: &Env<'_>) -> Result<Rows<Cell>> {
    let width = open_positions(scan).count();
    let mut all = Rows::new(width);
    for batch in batches {
        let batch = batch?;
        env.spend(batch.len())?;
        let mut rows = Rows::unbound(width, batch.len());
        for (column, position) in open_positions(scan).enumerate() {
            fill_column(&mut rows, column, &batch, position);
        }
        all.append(&mut rows);
        env.options.admit("reading the statements of a pattern", 0, size_of_val(all.cells()))?;
        if all.len() as u64 > limit {
            break;
        }
    }
    Ok(all)
}

impl Stored {
    /// This reads only an estimate and statistics.
    pub fn new(scan: Scan, snapshot: &dyn Snapshot) -> Result<Self> {
        let estimate = snapshot.estimate(&scan)?;
        let statistics = match scan.pattern.terms() {
            [None, Some(predicate), None] if estimate > FEW => {
                snapshot.statistics(&scan.context, predicate)?
            }
            _ => None,
        };
        let spent = AtomicU64::new(0);
        Ok(Self {
            scan,
            estimate: estimate.into(),
            statistics,
            spent,
            table: OnceLock::new(),
            reading: Mutex::new(()),
        })
    }

    /// What it reads.
    pub fn scan(&self) -> &Scan {
        &self.scan
    }

    /// About how many rows it has.
    pub fn estimate(&self) -> f64 {
        let guess = self.estimate.load(Ordering::Relaxed) as f64;
        self.if_read().map_or(guess, |table| table.count(RowState::True) as f64)
    }

    /// How its rows spread over the terms of a column.
    pub fn spread(&self, column: usize) -> Spread {
        let rows = self.estimate();
        let (known, mut spread) = match (self.statistics, open_positions(&self.scan).nth(column)) {
            (Some(known), Some(0)) => (known.statements, known.subjects),
            (Some(known), Some(2)) => (known.statements, known.objects),
            // A dataset has few predicates.
            (_, Some(1)) if self.scan.pattern == Pattern::ANY => {
                return Spread::even(rows.powf(0.3));
            }
            _ => return guess_spread(rows, open_positions(&self.scan).count()),
        };
        // A layer may have more statements than the store that gave the statistics.
        spread.distinct = (spread.distinct * rows / known.max(1) as f64).max(1.0);
        spread
    }

    /// Tells it that about so many look-ups will come, so that it need not try them to learn that
    /// reading is cheaper. It heeds that only if it has statistics, as estimates alone may be guesses.
    pub fn expect(&self, look_ups: f64) {
        let cost = look_ups * LOOK_UP_COST as f64;
        if self.statistics.is_some() && cost > 2.0 * self.estimate() {
            self.spent.fetch_max(cost.min(f64::from(u32::MAX)) as u64, Ordering::Relaxed);
        }
    }

    /// All rows, if they have been read.
    pub fn if_read(&self) -> Option<&Arc<Table>> {
        self.table.get()
    }

    pub(crate) fn read(&self, env: &Env<'_>) -> Result<&Arc<Table>> {
        loop {
            if let Some(table) = self.read_up_to(u64::MAX, env)? {
                return Ok(table);
            }
        }
    }

    /// All rows, unless they are more than `limit`.
    fn read_up_to(&self, limit: u64, env: &Env<'_>) -> Result<Option<&Arc<Table>>> {
        let _reading = self.table.get().is_none().then(|| wait_for(&self.reading)).transpose()?;
        if let Some(table) = self.table.get() {
            return Ok(Some(table));
        }
        let batches = || env.below.scan(&self.scan);
        let rows = env.holder.scope(|| read_rows(&self.scan, batches()?, limit, env))?;
        if rows.len() as u64 > limit {
            return Ok(None);
        }
        let table = Table::new(rows, &env.options.gauge).holding_terms(env.below);
        Ok(Some(self.table.get_or_init(|| Arc::new(table))))
    }

    fn is_worth_reading(&self) -> bool {
        let cost = self.estimate.load(Ordering::Relaxed).max(LOOK_UP_COST as u64);
        self.spent.load(Ordering::Relaxed) >= cost
    }

    /// All rows, if they are at hand, or if reading them costs no more than going without has. That
    /// is about to cost `work` more.
    pub fn instead_of(&self, work: u64, env: &Env<'_>) -> Result<Option<&Arc<Table>>> {
        if let Some(table) = self.if_read() {
            return Ok(Some(table));
        }
        let spent = self.spent.fetch_add(work, Ordering::Relaxed) + work;
        if !self.is_worth_reading() {
            return Ok(None);
        }
        let limit = SURPRISE * spent + BATCH_SIZE as u64;
        let table = self.read_up_to(limit, env)?;
        if table.is_none() {
            self.estimate.fetch_max(limit, Ordering::Relaxed);
        }
        Ok(table)
    }

    /// A table that has at least the rows with one of `keys` in `columns`.
    pub fn covering(
        &self,
        columns: &[usize],
        keys: impl FnOnce() -> Rows<Cell>,
        env: &Env<'_>,
    ) -> Result<Arc<Table>> {
        if columns.is_empty() || self.table.get().is_some() {
            return self.read(env).cloned();
        }
        let keys = keys();
        let distinct = (!self.is_worth_reading()).then(|| Table::distinct(&keys));
        let cost = distinct.as_ref().map_or(0, |keys| keys.numbers().len() * LOOK_UP_COST);
        if let Some(table) = self.instead_of(cost as u64, env)? {
            return Ok(Arc::clone(table));
        }
        let keys = distinct.unwrap_or_else(|| Table::distinct(&keys));
        let found = self.look_up(columns, &keys, env)?;
        self.spent.fetch_add(found.numbers().len() as u64, Ordering::Relaxed);
        Ok(Arc::new(found))
    }

    /// Takes over what was read of the same scan in an earlier version, in which only `touched` rows differ.
    pub(super) fn inherit(&self, old: &Self, touched: &Table, env: &Env<'_>) -> Result<()> {
        self.spent.store(old.spent.load(Ordering::Relaxed), Ordering::Relaxed);
        self.estimate.fetch_max(old.estimate.load(Ordering::Relaxed), Ordering::Relaxed);
        let Some(mut table) = old.if_read().map(|table| Table::clone(table)) else { return Ok(()) };
        let present = self.look_up(&Vec::from_iter(0..table.width()), touched, env)?;
        for row in touched.numbers().map(|number| touched.row(number)) {
            if let Some(number) = table.find(row).filter(|_| present.find(row).is_none()) {
                table.set_state(number, RowState::Dead);
            }
        }
        table.absorb(&present);
        self.table.get_or_init(|| Arc::new(table.holding_terms(env.below)));
        Ok(())
    }

    fn look_up(&self, columns: &[usize], keys: &Table, env: &Env<'_>) -> Result<Table> {
        env.spend(keys.numbers().len() * LOOK_UP_COST)?;
        let open = Vec::from_iter(open_positions(&self.scan));
        let [subject, predicate, object] = self.scan.pattern.terms();
        let mut by_graph: BTreeMap<_, Vec<Pattern>> = BTreeMap::new();
        for key in keys.numbers().map(|number| keys.row(number)).filter(|key| !key.contains(&0)) {
            let mut terms = [subject, predicate, object, None];
            columns.iter().zip(key).for_each(|(column, cell)| terms[open[*column]] = value(*cell));
            by_graph.entry(terms[GRAPH]).or_default().push([terms[0], terms[1], terms[2]].into());
        }
        let mut found = Rows::new(open.len());
        for (graph, patterns) in by_graph {
            let context = graph.map_or_else(|| self.scan.context.clone(), Context::named);
            let batches = || env.below.scan_each(&self.scan.within(context), &patterns);
            found.append(
                &mut env.holder.scope(|| read_rows(&self.scan, batches()?, u64::MAX, env))?,
            );
        }
        Ok(Table::new(found, &env.options.gauge))
    }
}

/// The spread of a column of so many rows of a width, where nothing more is known. Most columns of
/// RDF data are far more selective than independence would suggest.
pub fn guess_spread(rows: f64, width: usize) -> Spread {
    let width = width.max(1) as f64;
    Spread::even(rows.powf((width + 1.0) / (2.0 * width)))
}
