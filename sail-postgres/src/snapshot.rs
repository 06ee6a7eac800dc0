//! One version. The text of a query depends only on the shape of a scan, and all values are parameters.

use crate::connection::{Parameter, Parameters};
use crate::pool::{column_of, integers};
use crate::terms::Dictionary;
use crate::timeline::{Timeline, readable};
use hashbrown::HashMap;
use parking_lot::Mutex;
use sail_api::{
    Batches, Changes, Context, GraphId, History, Namespaces, Pattern, Result, Scan, Snapshot,
    TermId, Version, Want,
};
use std::sync::Arc;

const COLUMNS: [&str; 4] = ["g", "s", "p", "o"];
/// The most rows that one query gives, and the most patterns that it takes.
const PAGE: i64 = 16_384;
const PATTERNS: usize = 2048;
/// An estimate counts up to this many rows.
const COUNTED: i64 = 2000;

/// The numbers of a graph, a subject, a predicate and an object. No graph means each named one.
type Numbers = [Option<i64>; 4];

#[derive(Clone)]
pub(crate) struct PostgresSnapshot {
    pub(crate) timeline: Arc<Timeline>,
    pub(crate) terms: Arc<Dictionary>,
    /// The same, as the trait hands it out.
    pub(crate) dictionary: Arc<dyn sail_api::Dictionary>,
    pub(crate) version: i64,
    pub(crate) namespaces: Arc<Namespaces>,
    pub(crate) memo: Arc<Mutex<Memo>>,
}

#[derive(Default)]
pub(crate) struct Memo {
    graphs: HashMap<TermId, bool>,
    changes: Option<(Version, Option<Changes>)>,
}

/// The condition that a row is part of the version `$1`.
fn visible() -> String {
    format!("{} AND added <= $1 AND (removed IS NULL OR removed > $1)", readable("$1"))
}

/// The columns of the index that serves a pattern, and its conditions, whose values `value` names.
fn plan(pattern: Numbers, value: impl Fn(usize) -> String) -> (Vec<usize>, String) {
    let order = match pattern.map(|number| number.is_some()) {
        [_, true, true, _] | [_, true, _, false] => [1, 2, 3, 0],
        [_, _, false, true] => [3, 1, 2, 0],
        [false, false, true, _] => [2, 3, 1, 0],
        [_, false, _, _] => [0, 2, 3, 1],
    };
    let bound = (0..4).filter(|column| pattern[*column].is_some()).enumerate();
    let conditions: String = bound
        .map(|(place, column)| format!(" AND {} = {}", COLUMNS[column], value(place)))
        .collect();
    (
        order.into(),
        format!(
            "{}{conditions}{}",
            visible(),
            if pattern[0].is_none() { " AND g > 0" } else { "" }
        ),
    )
}

fn names(columns: &[usize]) -> String {
    Vec::from_iter(columns.iter().map(|column| COLUMNS[*column])).join(", ")
}

fn as_parameters<'a, T: Parameter>(version: &'a i64, values: &'a [T]) -> Vec<&'a dyn Parameter> {
    [version as _].into_iter().chain(values.iter().map(|value| value as _)).collect()
}

impl PostgresSnapshot {
    /// `None` if nothing can match.
    fn numbers(&self, scan: &Scan, pattern: Pattern) -> Option<Numbers> {
        let number = |term: Option<TermId>| {
            term.map_or(Some(None), |id| self.terms.number_of(id).map(|number| Some(number.into())))
        };
        let graph = match scan.context {
            _ if scan.want == Want::Undefined => return None,
            Context::Graph(GraphId::Default) => Some(0),
            Context::Graph(GraphId::Named(name)) => number(Some(name))?,
            _ => None,
        };
        let [s, p, o] = pattern.terms().map(number);
        Some([graph, s?, p?, o?])
    }

    fn rows(&self, sql: &str, parameters: &Parameters<'_>) -> Result<Vec<[i64; 4]>> {
        self.timeline.query(sql, parameters)?.iter().map(integers).collect()
    }

    fn statements(&self, rows: &[[i64; 4]]) -> Result<Vec<sail_api::Statement>> {
        self.timeline.checked(
            self.terms.statements(rows.iter().map(|row| row.map(|number| number as u32))),
        )?
    }

    /// The matches that come after a row, in the order of their index.
    fn page(&self, pattern: Numbers, after: [i64; 4], size: i64) -> Result<Vec<[i64; 4]>> {
        let (order, mut conditions) = plan(pattern, |place| format!("${}", place + 2));
        let mut values: Vec<i64> = pattern.into_iter().flatten().collect();
        let open =
            Vec::from_iter(order.iter().copied().skip_while(|column| pattern[*column].is_some()));
        if !open.is_empty() {
            let places = Vec::from_iter(
                (0..open.len()).map(|place| format!("${}", values.len() + place + 2)),
            );
            conditions += &format!(" AND ({}) > ({})", names(&open), places.join(", "));
            values.extend(open.iter().map(|column| after[*column]));
        }
        let sql = format!(
            "SELECT g, s, p, o FROM sail.quads WHERE {conditions} ORDER BY {} LIMIT {size}",
            names(&order)
        );
        self.rows(&sql, &as_parameters(&self.version, &values))
    }

    fn pages(&self, pattern: Numbers) -> Batches {
        let this = self.clone();
        let mut next = Some(([-1; 4], PAGE / 64));
        Batches::new(std::iter::from_fn(move || {
            let (after, size) = next.take()?;
            Some(this.page(pattern, after, size).and_then(|rows| {
                next = rows
                    .last()
                    .filter(|_| rows.len() as i64 == size)
                    .map(|last| (*last, PAGE.min(8 * size)));
                this.statements(&rows)
            }))
        }))
    }

    /// The matches of patterns that have the same shape, in one query unless they are too many.
    fn look_up(&self, patterns: &[Numbers]) -> Result<Batches> {
        let columns: Vec<Vec<i64>> = (0..4)
            .filter_map(|column| patterns.iter().map(|pattern| pattern[column]).collect())
            .collect();
        if patterns.len() > 1 {
            let (order, conditions) = plan(patterns[0], |place| format!("wanted.c{place}"));
            let list =
                |item: fn(usize) -> String| Vec::from_iter((0..columns.len()).map(item)).join(", ");
            let arrays = list(|place| format!("${}::bigint[]", place + 2));
            let aliases = list(|place| format!("c{place}"));
            let each = format!(
                "SELECT g, s, p, o FROM sail.quads WHERE {conditions} ORDER BY {} OFFSET 0",
                names(&order)
            );
            let sql = format!(
                "SELECT found.* FROM unnest({arrays}) wanted({aliases}), LATERAL ({each}) found LIMIT {}",
                4 * PAGE
            );
            let rows = self.rows(&sql, &as_parameters(&self.version, &columns))?;
            if (rows.len() as i64) < 4 * PAGE {
                return Ok(self.statements(&rows)?.into());
            }
        }
        let this = self.clone();
        let halves = Vec::from_iter(patterns.chunks(patterns.len().div_ceil(8)).map(Vec::from));
        Ok(match patterns {
            [one] => self.pages(*one),
            _ => Batches::concat(halves.into_iter().map(move |part| this.look_up(&part))),
        })
    }

    /// A later version of its timeline.
    pub(crate) fn at(&self, version: i64) -> Result<Self> {
        let mut later = Self { version, memo: Arc::default(), ..self.clone() };
        let sql = format!(
            "SELECT namespaces FROM sail.commits WHERE {} AND namespaces IS NOT NULL
                AND version > $1 AND version <= $2 ORDER BY version DESC LIMIT 1",
            readable("(SELECT version FROM sail.state)")
        );
        if let Some(row) = self.timeline.query(&sql, &[&self.version, &version])?.first() {
            let texts: Vec<Vec<u8>> = column_of(row, 0)?;
            let pairs = texts.as_chunks().0.iter().map(|pair: &[_; 2]| {
                pair.each_ref().map(|text| String::from_utf8_lossy(text).into_owned()).into()
            });
            later.namespaces = Arc::new(pairs.collect());
        }
        Ok(later)
    }

    /// What comes before the first version of a timeline.
    pub(crate) fn before(timeline: &Arc<Timeline>, terms: &Arc<Dictionary>) -> Self {
        Self {
            timeline: Arc::clone(timeline),
            terms: Arc::clone(terms),
            dictionary: terms.clone(),
            version: -1,
            namespaces: Default::default(),
            memo: Default::default(),
        }
    }

    /// The net changes since a version that has not been pruned.
    pub(crate) fn read_changes(&self, earlier: i64) -> Result<Changes> {
        let mut steps = [Changes::default(), Changes::default()];
        for (step, condition) in steps.iter_mut().zip([
            "removed > $1 AND removed <= $2 AND added <= $1",
            "added > $1 AND added <= $2 AND (removed IS NULL OR removed > $2)",
        ]) {
            let sql = |table| format!("SELECT {table} WHERE {} AND {condition}", readable("$1"));
            let both = format!(
                "{} UNION ALL {}",
                sql("g, s, p, o FROM sail.quads"),
                sql("g, 0, 0, 0 FROM sail.graphs")
            );
            let (graphs, quads): (Vec<_>, Vec<_>) = self
                .rows(&both, &[&earlier, &self.version])?
                .into_iter()
                .partition(|row| row[1] == 0);
            step.added = self.statements(&quads)?;
            step.created_graphs = self.terms.ids(graphs.iter().map(|row| row[0] as u32))?;
        }
        let [gone, _] = &mut steps;
        gone.removed = std::mem::take(&mut gone.added);
        gone.dropped_graphs = std::mem::take(&mut gone.created_graphs);
        self.timeline.checked(Changes::compose(&steps))
    }
}

impl Snapshot for PostgresSnapshot {
    fn dictionary(&self) -> &Arc<dyn sail_api::Dictionary> {
        &self.dictionary
    }

    fn version(&self) -> Option<Version> {
        Some(self.timeline.public(self.version))
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.scan_each(scan, &[scan.pattern])
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        if let Context::Merge(graphs) = &scan.context {
            return scan.merge_of(graphs, |member| self.scan_each(member, patterns));
        }
        let shape = |pattern: &Numbers| pattern.map(|number| number.is_some());
        let mut patterns: Vec<Numbers> =
            patterns.iter().filter_map(|pattern| self.numbers(scan, *pattern)).collect();
        self.timeline.checked(())?;
        patterns.sort_unstable_by_key(shape);
        let groups = Vec::from_iter(
            patterns
                .chunk_by(|a, b| shape(a) == shape(b))
                .flat_map(|group| group.chunks(PATTERNS))
                .map(Vec::from),
        );
        let this = self.clone();
        Ok(Batches::concat(groups.into_iter().map(move |group| this.look_up(&group))))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        if let Context::Merge(graphs) = &scan.context {
            return graphs
                .iter()
                .map(|graph| self.estimate(&scan.within(Context::Graph(*graph))))
                .sum();
        }
        let Some(pattern) = self.numbers(scan, scan.pattern) else { return Ok(0) };
        let (order, conditions) = plan(pattern, |place| format!("${}", place + 2));
        let values = Vec::from_iter(pattern.into_iter().flatten());
        let sql = format!(
            "SELECT count(*) FROM (SELECT FROM sail.quads WHERE {conditions} ORDER BY {} LIMIT {COUNTED}) counted",
            names(&order)
        );
        let rows = self.timeline.query(&sql, &as_parameters(&self.version, &values))?;
        let count: i64 = rows.first().map_or(Ok(0), |row| column_of(row, 0))?;
        Ok(count as u64 + if count == COUNTED { scan.pattern.guess_size() } else { 0 })
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let rows = self
            .timeline
            .query(&format!("SELECT g FROM sail.graphs WHERE {}", visible()), &[&self.version])?;
        let numbers = rows.iter().map(|row| Ok(integers::<1>(row)?[0] as u32));
        self.timeline.checked(self.terms.ids(numbers.collect::<Result<Vec<_>>>()?))?
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        let number = self.timeline.checked(self.terms.number_of(name))?;
        let Some(number) = number.map(i64::from) else { return Ok(false) };
        if let Some(known) = self.memo.lock().graphs.get(&name) {
            return Ok(*known);
        }
        let exists = !self
            .timeline
            .query(
                &format!("SELECT FROM sail.graphs WHERE {} AND g = $2", visible()),
                &[&self.version, &number],
            )?
            .is_empty();
        self.memo.lock().graphs.insert(name, exists);
        Ok(exists)
    }

    fn accepts_leases(&self) -> bool {
        true
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(Namespaces::clone(&self.namespaces))
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        if let Some((_, changes)) =
            self.memo.lock().changes.as_ref().filter(|(since, _)| *since == earlier)
        {
            return Ok(changes.clone());
        }
        let Some(from) = self.timeline.own(earlier) else { return Ok(None) };
        let sql = format!("SELECT coalesce(sum(size), 0)::bigint, count(namespaces), (SELECT horizon FROM sail.state)
            FROM sail.commits WHERE {} AND version > $1 AND version <= $2", readable("$2"));
        let [size, namespaces, horizon] = self
            .timeline
            .query(&sql, &[&from, &self.version])?
            .first()
            .map_or(Ok([i64::MAX; 3]), integers)?;
        let is_known = (horizon..=self.version).contains(&from) && size <= History::CAPACITY as i64;
        let mut changes = is_known.then(|| self.read_changes(from)).transpose()?;
        changes.iter_mut().for_each(|changes| changes.namespaces = namespaces > 0);
        self.memo.lock().changes = Some((earlier, changes.clone()));
        Ok(changes)
    }
}
