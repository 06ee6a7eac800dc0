//! A [`Model`] as a snapshot.

use super::on_demand::Model;
use crate::planning::Sources;
use crate::rows::{Cell, Rows, Value};
use crate::rules::{Goal, Slice, terms};
use crate::tables::{Input, RowState, Table};
use hashbrown::{HashMap, HashSet};
use sail_api::{
    BATCH_SIZE, Batches, Changes, Context, Holder, Overlay, Pattern, Result, Scan, Snapshot,
    Statement, TermId, Want,
};
use std::sync::Arc;

/// A bound read visits up to this many parts one by one. Past that they are read as one goal.
const FEW_PARTS: usize = 16;
/// What is derived is taken to be this large until it is known, so that joins bind it first.
const UNKNOWN_SIZE: u64 = 100_000;

/// How a slice is read.
#[derive(Clone, PartialEq)]
pub(crate) enum Route {
    /// No rule derives it.
    Below,
    /// It is the snapshot below and these parts. Reading them in turn spares a copy.
    Split(Arc<NarrowerSlices>),
    /// It has rules of its own.
    Table,
}

#[derive(PartialEq)]
pub(crate) struct NarrowerSlices {
    slices: Vec<Slice>,
    /// The column that tells the parts apart, and its values in them.
    column: usize,
    values: HashSet<Value>,
}

impl NarrowerSlices {
    fn lacks(&self, statement: &Statement) -> bool {
        !self.values.contains(&terms(statement)[self.column])
    }
}

/// What is left of a pattern within a part, if anything is.
fn narrowed(pattern: &Pattern, part: &Slice) -> Option<Pattern> {
    let fits = part.class.zip(pattern.object).is_none_or(|(class, object)| class == object);
    fits.then(|| [pattern.subject, part.predicate, part.class.or(pattern.object)].into())
}

/// The columns of a slice's table that a pattern binds, and its terms there.
fn bound(slice: &Slice, pattern: &Pattern) -> (Vec<usize>, Vec<Cell>) {
    let terms = slice.open_columns().enumerate();
    terms
        .filter_map(|(column, term)| Some((column, pattern.terms().get(term).copied()??.to_bits())))
        .unzip()
}

fn wanted(scan: &Scan) -> RowState {
    if scan.want == Want::Undefined { RowState::Undefined } else { RowState::True }
}

/// The statements of a slice's table that match one of some patterns, which bind the same columns.
fn read(
    table: Arc<Table>,
    slice: Slice,
    state: RowState,
    patterns: &[Pattern],
    reader: Holder,
) -> Batches {
    if table.count(state) == 0 {
        return Batches::empty();
    }
    let reader = table.holds_terms().then_some(reader);
    let lend = move |found: Vec<Statement>| {
        reader.iter().for_each(|reader| reader.hold_statements(&found));
        found
    };
    let mut numbers = Vec::new();
    for (columns, key) in patterns.iter().map(|pattern| bound(&slice, pattern)) {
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
    fn route(&self, slice: &Slice) -> Result<Route> {
        if let Some(route) = self.routes.read().get(slice) {
            return Ok(route.clone());
        }
        let sources = Sources::of(slice, &*self.program, self.rdf_type)?;
        let is_merge = matches!(slice.context, Context::Merge(_));
        let route = if sources.is_empty() {
            Route::Below
        } else if !sources.rules.is_empty()
            || is_merge && sources.parts.iter().any(|part| part.context == slice.context)
        {
            Route::Table
        } else {
            let column = slice.splitting_column();
            let values = sources.parts.iter().map(|part| part.value(column)).collect();
            Route::Split(Arc::new(NarrowerSlices { slices: sources.parts, column, values }))
        };
        self.routes.write().insert(slice.clone(), route.clone());
        Ok(route)
    }

    /// A table that is already computed and has all of `slice`. It is brought up to date.
    fn covering(&self, slice: &Slice) -> Result<Option<(Slice, Arc<Table>)>> {
        for wider in slice.and_wider() {
            let goal = Goal::Statements(wider.clone());
            if let Some(Input::Table(_)) = self.results.peek(&goal)
                && let Some(Input::Table(table)) = self.results.current(&goal)?
            {
                self.options.budget().enforce();
                return Ok(Some((wider, table)));
            }
        }
        Ok(None)
    }

    /// Whether a slice, which is not computed, can have undefined statements.
    fn may_be_undefined(&self, slice: &Slice) -> Result<bool> {
        Ok(self.begin(&Goal::Statements(slice.clone()), &self.env())?.may_be_undefined())
    }

    /// Answers patterns that fall into one slice and bind the same positions.
    fn scan_slice(&self, scan: &Scan, slice: Slice, patterns: &[Pattern]) -> Result<Batches> {
        let stored = || match patterns {
            [pattern] => self.below.scan(&scan.matching(*pattern)),
            _ => self.below.scan_each(scan, patterns),
        };
        let route = self.route(&slice)?;
        if route == Route::Below {
            return stored();
        }
        if let Some((wider, table)) = self.covering(&slice)? {
            return Ok(read(table, wider, wanted(scan), patterns, self.reader()));
        }
        let (columns, _) = bound(&slice, &patterns[0]);
        let is_merge = matches!(scan.context, Context::Merge(_));
        match route {
            Route::Split(parts) if !columns.is_empty() && parts.slices.len() > FEW_PARTS => {}
            // What is undefined in one member of a merge may be true in another.
            Route::Split(_) if is_merge && scan.want == Want::Undefined => {}
            Route::Split(parts) => {
                let mut all = Vec::new();
                for part in &parts.slices {
                    let patterns = Vec::from_iter(
                        patterns.iter().filter_map(|pattern| narrowed(pattern, part)),
                    );
                    all.push(Overlay::scan_each(
                        self,
                        &scan.within(part.context.clone()),
                        &patterns,
                    )?);
                }
                let derived = all.into_iter().flatten();
                return Ok(match is_merge {
                    true => Batches::new(stored()?.chain(derived)).merged(),
                    false => Batches::new(
                        stored()?.retain(move |found| parts.lacks(found)).chain(derived),
                    ),
                });
            }
            _ => {}
        }
        if scan.want == Want::Undefined && !self.may_be_undefined(&slice)? {
            return Ok(Batches::empty());
        }
        let goal = Goal::Statements(slice.clone());
        let mut keys = Rows::new(columns.len());
        patterns.iter().for_each(|pattern| keys.push_slice(&bound(&slice, pattern).1));
        let table = if columns.is_empty() {
            self.whole(&goal)?
        } else {
            self.part(&goal, &columns, &keys)?
        };
        Ok(read(table, slice, wanted(scan), patterns, self.reader()))
    }

    fn diff_slice(&self, earlier: &Self, scan: &Scan) -> Result<Option<Changes>> {
        let slice = Slice::of(&scan.context, scan.pattern, self.rdf_type);
        let routes = (earlier.route(&slice)?, self.route(&slice)?);
        if scan.want == Want::Explicit || routes == (Route::Below, Route::Below) {
            return self.below.diff(&*earlier.below, scan);
        }
        if let (Some((was, old)), Some((wider, new))) =
            (earlier.covering(&slice)?, self.covering(&slice)?)
            && was == wider
        {
            let rows = new.differences(&old);
            let mut changes = Changes::default();
            for row in rows.numbers().map(|number| rows.row(number)) {
                let statement =
                    wider.statement(row).filter(|statement| scan.pattern.matches(statement));
                changes.added.extend(statement.filter(|_| new.truth(row) == wanted(scan)));
                changes.removed.extend(statement.filter(|_| old.truth(row) == wanted(scan)));
            }
            self.reader().hold_statements(&changes.added);
            self.reader().hold_statements(&changes.removed);
            return Ok(Some(changes));
        }
        match routes {
            (Route::Split(old), Route::Split(new)) if old == new => {
                self.diff_parts(earlier, scan, &new)
            }
            _ if scan.want == Want::Undefined
                && !earlier.may_be_undefined(&slice)?
                && !self.may_be_undefined(&slice)? =>
            {
                Ok(Some(Changes::default()))
            }
            _ => Ok(None),
        }
    }

    fn diff_parts(
        &self,
        earlier: &Self,
        scan: &Scan,
        parts: &NarrowerSlices,
    ) -> Result<Option<Changes>> {
        let is_merge = matches!(scan.context, Context::Merge(_));
        let mut all = Changes::default();
        // In a merge, a statement that becomes true in one member is undefined no more.
        let wants = if is_merge { vec![Want::True, scan.want] } else { vec![scan.want] };
        for scan in wants.into_iter().map(|want| scan.wanting(want)) {
            let Some(stored) = self.below.diff(&*earlier.below, &scan)? else { return Ok(None) };
            all.added.extend(stored.added.iter().filter(|found| is_merge || parts.lacks(found)));
            all.removed
                .extend(stored.removed.iter().filter(|found| is_merge || parts.lacks(found)));
            for part in &parts.slices {
                let Some(pattern) = narrowed(&scan.pattern, part) else { continue };
                let Some(own) =
                    self.diff_slice(earlier, &scan.within(part.context.clone()).matching(pattern))?
                else {
                    return Ok(None);
                };
                all.added.extend(own.added);
                all.removed.extend(own.removed);
            }
        }
        if !is_merge {
            return Ok(Some(all));
        }
        let suspects: HashSet<Pattern> =
            all.added.iter().chain(&all.removed).map(|found| found.triple().into()).collect();
        Changes::between(earlier, self, scan, Some(&Vec::from_iter(suspects))).map(Some)
    }
}

/// Generalised triples are left out.
impl Overlay for Model {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        if scan.want == Want::Explicit {
            return self.below.scan(scan);
        }
        self.scan_slice(
            scan,
            Slice::of(&scan.context, scan.pattern, self.rdf_type),
            &[scan.pattern],
        )
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        if scan.want == Want::Explicit {
            return self.below.scan_each(scan, patterns);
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
            let slice = Slice::of(&scan.context, group[0], self.rdf_type);
            match self.route(&slice)? {
                Route::Below => stored.extend(group),
                _ => parts.push(self.scan_slice(scan, slice, &group)?),
            }
        }
        Ok(Batches::new(self.below.scan_each(scan, &stored)?.chain(parts.into_iter().flatten())))
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<sail_api::Proof>> {
        sail_api::Proof::given_or(self, context, triple, || self.prove(context, triple))
    }

    /// This computes nothing.
    fn estimate(&self, scan: &Scan) -> Result<u64> {
        let slice = Slice::of(&scan.context, scan.pattern, self.rdf_type);
        if scan.want == Want::Explicit || self.route(&slice)? == Route::Below {
            return self.below.estimate(scan);
        }
        let is_whole = slice.scan().pattern == scan.pattern;
        let guess = || {
            Ok(self.below.estimate(scan)?
                + if is_whole { UNKNOWN_SIZE } else { scan.pattern.guess_size() })
        };
        // A stale table is as good for this.
        let cached = slice.and_wider().find_map(|wider| {
            let Input::Table(table) = self.results.peek(&Goal::Statements(wider.clone()))? else {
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
        earlier.downcast().map_or(Ok(None), |earlier| self.diff_slice(earlier, scan))
    }
}
