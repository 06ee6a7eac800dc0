//! A [`Model`] as a snapshot.

use super::on_demand::Model;
use super::routes::{Parts, Route, Routed, narrowed};
use crate::rows::{Cell, Rows};
use crate::rules::{Goal, Slice};
use crate::tables::{Input, RowState, Table};
use hashbrown::HashMap;
use sail_api::{
    BATCH_SIZE, Batches, Changes, Context, Holder, Overlay, Pattern, Result, Scan, Snapshot,
    Statement, TermId, Want,
};
use std::sync::Arc;

/// A bound read visits up to this many parts one by one. Past that they are read as one goal.
const FEW_PARTS: usize = 16;
/// What is derived is taken to be this large until it is known, so that joins bind it first.
const UNKNOWN_SIZE: u64 = 100_000;

/// The columns of a slice's table that a pattern in the context of a scan binds, and its terms there.
fn bound(slice: &Slice, scan: &Scan, pattern: &Pattern) -> (Vec<usize>, Vec<Cell>) {
    let graph = scan.context.members().first().and_then(|graph| graph.name());
    let terms = [pattern.subject, pattern.predicate, pattern.object, graph];
    let columns = slice.open_columns().enumerate();
    columns.filter_map(|(column, position)| Some((column, terms[position]?.to_bits()))).unzip()
}

pub(super) fn wanted(scan: &Scan) -> RowState {
    if scan.want == Want::Undefined { RowState::Undefined } else { RowState::True }
}

/// The scan of one part of a slice, unless a scan of the slice has nothing there.
pub(super) fn scan_of_part(scan: &Scan, whole: &Slice, part: &Slice) -> Option<Scan> {
    match &scan.context {
        _ if part.context == whole.context => Some(scan.clone()),
        Context::Graph(_) if scan.context != part.context => None,
        _ => Some(scan.within(part.context.clone())),
    }
}

/// The statements of a slice's table that match one of some patterns, which bind the same columns.
fn read(
    table: Arc<Table>,
    slice: Slice,
    scan: &Scan,
    patterns: &[Pattern],
    reader: Holder,
) -> Batches {
    let state = wanted(scan);
    if table.count(state) == 0 {
        return Batches::empty();
    }
    let reader = table.holds_terms().then_some(reader);
    let lend = move |found: Vec<Statement>| {
        reader.iter().for_each(|reader| reader.hold_statements(&found));
        found
    };
    let mut numbers = Vec::new();
    for (columns, key) in patterns.iter().map(|pattern| bound(&slice, scan, pattern)) {
        if columns.is_empty() {
            return Batches::new(table.numbers().step_by(BATCH_SIZE).map(move |first| {
                let numbers = first..table.numbers().end.min(first + BATCH_SIZE as u32);
                Ok(lend(statements(&table, &slice, state, numbers)))
            }));
        }
        numbers.extend(table.matching(&columns, &key));
    }
    lend(statements(&table, &slice, state, numbers.into_iter())).into()
}

fn statements(
    table: &Table,
    slice: &Slice,
    state: RowState,
    numbers: impl ExactSizeIterator<Item = u32>,
) -> Vec<Statement> {
    let mut found = Vec::with_capacity(numbers.len());
    found.extend(
        numbers
            .filter(|number| table.state(*number) == state)
            .filter_map(|number| slice.statement(table.row(number))),
    );
    found
}

impl Model {
    fn scan_below(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        match patterns {
            [] => Ok(Batches::empty()),
            [pattern] => self.below.scan(&scan.matching(*pattern)),
            _ => self.below.scan_each(scan, patterns),
        }
    }

    /// Answers any patterns within a goal for statements.
    fn scan_goal(&self, scan: &Scan, within: &Goal, patterns: &[Pattern]) -> Result<Batches> {
        if let [pattern] = patterns {
            return self.scan_slice(scan, self.route(within, *pattern)?, patterns);
        }
        let shape = |pattern: &Pattern| {
            let class = pattern.object.filter(|_| pattern.predicate == Some(self.rdf_type));
            (pattern.predicate, class, pattern.subject.is_some(), pattern.object.is_some())
        };
        let mut groups: HashMap<_, Vec<Pattern>> = HashMap::new();
        for run in patterns.chunk_by(|a, b| shape(a) == shape(b)) {
            groups.entry(shape(&run[0])).or_default().extend_from_slice(run);
        }
        let mut stored = Vec::new();
        let mut parts = Vec::new();
        for group in groups.into_values() {
            match self.route(within, group[0])? {
                Routed { route: Route::Below, .. } => stored.extend(group),
                routed => parts.push(self.scan_slice(scan, routed, &group)?),
            }
        }
        Ok(Batches::new(self.scan_below(scan, &stored)?.chain(parts.into_iter().flatten())))
    }

    /// Answers patterns that fall into one slice and bind the same positions.
    fn scan_slice(&self, scan: &Scan, routed: Routed, patterns: &[Pattern]) -> Result<Batches> {
        if routed.route == Route::Below {
            return self.scan_below(scan, patterns);
        }
        if let Some((wider, table)) = self.covering(&routed)? {
            return Ok(read(table, wider, scan, patterns, self.reader()));
        }
        let Routed { goal, slice, route } = &routed;
        let (columns, _) = bound(slice, scan, &patterns[0]);
        match route {
            Route::Split(parts) if !columns.is_empty() && parts.slices.len() > FEW_PARTS => {}
            // What is undefined in one member of a merge may be true in another.
            Route::Split(parts) if parts.are_merged && scan.want == Want::Undefined => {}
            Route::Split(parts) => {
                return self.scan_parts(scan, &routed, Arc::clone(parts), patterns);
            }
            _ => {}
        }
        if scan.want == Want::Undefined && !self.may_be_undefined(goal)? {
            return Ok(Batches::empty());
        }
        let mut keys = Rows::new(columns.len());
        patterns.iter().for_each(|pattern| keys.push_slice(&bound(slice, scan, pattern).1));
        let table =
            if columns.is_empty() { self.whole(goal)? } else { self.part(goal, &columns, &keys)? };
        Ok(read(table, routed.slice, scan, patterns, self.reader()))
    }

    fn scan_parts(
        &self,
        scan: &Scan,
        whole: &Routed,
        parts: Arc<Parts>,
        patterns: &[Pattern],
    ) -> Result<Batches> {
        let mut derived = Vec::new();
        for part in &parts.slices {
            let Some(scan) = scan_of_part(scan, &whole.slice, part) else { continue };
            let patterns = Vec::from_iter(patterns.iter().filter_map(|it| narrowed(it, part)));
            derived.push(self.scan_goal(&scan, &whole.goal.with_slice(part.clone()), &patterns)?);
        }
        let rest = match &parts.rest {
            Some(rest) => self.scan_goal(scan, rest, patterns)?,
            None => self.scan_below(scan, patterns)?,
        };
        let are_merged = parts.are_merged;
        let rest = rest.retain(move |found| parts.lacks(found));
        let all = Batches::new(rest.chain(derived.into_iter().flatten()));
        Ok(if are_merged { all.merged() } else { all })
    }
}

/// Generalised triples are left out.
impl Overlay for Model {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        Overlay::scan_each(self, scan, &[scan.pattern])
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        if scan.want == Want::Explicit {
            return self.scan_below(scan, patterns);
        }
        self.scan_goal(scan, &self.everything(&scan.context)?, patterns)
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<sail_api::Proof>> {
        sail_api::Proof::given_or(self, context, triple, || self.prove(context, triple))
    }

    fn why_not(&self, context: &Context, triple: [TermId; 3]) -> Result<Vec<sail_api::Attempt>> {
        let mut attempts = self.attempts(context, triple)?;
        attempts.extend(self.below.why_not(context, triple)?);
        Ok(attempts)
    }

    /// This computes nothing.
    fn estimate(&self, scan: &Scan) -> Result<u64> {
        if scan.want == Want::Explicit {
            return self.below.estimate(scan);
        }
        let Routed { goal, slice, route } =
            self.route(&self.everything(&scan.context)?, scan.pattern)?;
        if route == Route::Below {
            return self.below.estimate(scan);
        }
        let is_whole = slice.scan().pattern == scan.pattern && slice.context == scan.context;
        let guess = || {
            Ok(self.below.estimate(scan)?
                + if is_whole { UNKNOWN_SIZE } else { scan.pattern.guess_size() })
        };
        // A stale table is as good for this.
        let cached = slice.and_wider().find_map(|wider| {
            let Input::Table(table) = self.results.peek(&goal.with_slice(wider.clone()))? else {
                return None;
            };
            Some((wider, table))
        });
        match cached {
            Some((whole, table)) if whole == slice && is_whole => {
                Ok(table.count(wanted(scan)) as u64)
            }
            Some((_, table)) => {
                guess().map(|guess: u64| guess.min(table.count(wanted(scan)) as u64))
            }
            None => guess(),
        }
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.below.has_graph(name)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        if scan.want == Want::Explicit {
            return self.below.diff(&*earlier.below, scan);
        }
        let goals = [earlier.everything(&scan.context)?, self.everything(&scan.context)?];
        self.diff_goal(earlier, scan, [&goals[0], &goals[1]])
    }
}
