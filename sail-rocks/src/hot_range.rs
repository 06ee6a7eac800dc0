//! All matches of a scan, in memory. Reading them there is about fifty times as fast as on disk.

use sail_api::{BATCH_SIZE, Batches, Pattern, Statement, Statistics, TermId};
use std::sync::{Arc, OnceLock};

/// How many statements are looked at for statistics.
const SAMPLE: usize = 64;

pub(crate) struct HotRange {
    pub(crate) statements: Vec<Statement>,
    /// The same by subject and by object, once a look-up has needed that.
    sorted: [OnceLock<Vec<Statement>>; 2],
}

/// The subject or the object, and then the other.
fn ends(statement: &Statement, end: usize) -> [TermId; 2] {
    [[statement.subject, statement.object], [statement.object, statement.subject]][end]
}

impl HotRange {
    pub(crate) fn new(statements: Vec<Statement>) -> Self {
        Self { statements, sorted: Default::default() }
    }

    /// What one of so many statements can come to take.
    pub(crate) fn bytes(statements: usize) -> usize {
        3 * statements * size_of::<Statement>()
    }

    /// Those of its statements that have a pattern's subject and object, as a slice of some order.
    pub(crate) fn matching(&self, pattern: Pattern) -> &[Statement] {
        let (end, first, second) = match (pattern.subject, pattern.object) {
            (None, None) => return &self.statements,
            (Some(subject), object) => (0, subject, object),
            (None, Some(object)) => (1, object, None),
        };
        let sorted = self.sorted[end].get_or_init(|| {
            let mut sorted = self.statements.clone();
            sorted.sort_unstable_by_key(|statement| ends(statement, end));
            sorted
        });
        let key = |statement: &Statement| {
            let [a, b] = ends(statement, end);
            (a, second.and(Some(b)))
        };
        let rest = &sorted[sorted.partition_point(|statement| key(statement) < (first, second))..];
        &rest[..rest.partition_point(|statement| key(statement) == (first, second))]
    }

    pub(crate) fn scan(self: Arc<Self>, patterns: Vec<Pattern>) -> Batches {
        let mut patterns = patterns.into_iter().peekable();
        // How many matches of the next pattern have been given.
        let mut given = 0;
        Batches::new(std::iter::from_fn(move || {
            patterns.peek()?;
            let mut batch = Vec::new();
            while let Some(pattern) = patterns.peek().filter(|_| batch.len() < BATCH_SIZE) {
                let rest = &self.matching(*pattern)[given..];
                let taken = rest.len().min(BATCH_SIZE - batch.len());
                batch.extend_from_slice(&rest[..taken]);
                given += taken;
                if taken == rest.len() {
                    patterns.next();
                    given = 0;
                }
            }
            Some(Ok(batch))
        }))
    }

    pub(crate) fn statistics(&self) -> Statistics {
        let chunks = self.statements.chunks(self.statements.len().div_ceil(SAMPLE).max(1));
        let sample = chunks.map(|chunk| {
            let Statement { subject, object, .. } = chunk[chunk.len() / 2];
            let patterns = [[Some(subject), None, None], [None, None, Some(object)]];
            patterns.map(|pattern| self.matching(pattern.into()).len() as u64)
        });
        Statistics::from_sample(self.statements.len() as u64, &Vec::from_iter(sample))
    }
}
