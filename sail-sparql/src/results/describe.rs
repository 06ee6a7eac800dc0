//! `DESCRIBE`: the statements about each resource, and about the blank nodes that those lead to.

use crate::executor::{Batch, Execution, Memory, Stream};
use oxrdf::Triple;
use sail_api::{Batches, Cancel, Context, Pattern, Result, Scan, Snapshot, TermId, TermKind};
use sail_engine::operators::{Numbering, value};
use std::sync::Arc;

pub(crate) struct Description {
    snapshot: Arc<dyn Snapshot>,
    execution: Arc<Execution>,
    /// Their cells are ids.
    solutions: Stream,
    seen: Numbering,
    /// Those that have been seen and not yet looked up.
    waiting: Vec<TermId>,
    statements: Batches,
    memory: Memory,
}

impl Description {
    pub(crate) fn new(
        snapshot: Arc<dyn Snapshot>,
        execution: Arc<Execution>,
        solutions: Stream,
    ) -> Self {
        let memory = Memory::new(&execution.options);
        let seen = Numbering::new(1);
        Self {
            snapshot,
            execution,
            solutions,
            seen,
            waiting: Vec::new(),
            statements: Batches::empty(),
            memory,
        }
    }

    fn see(&mut self, terms: impl Iterator<Item = TermId>) -> Result<()> {
        let resources = Vec::from_iter(terms.filter(|id| id.kind().is_resource()));
        let cells = Batch::from_cells(
            resources.iter().map(|id| id.to_bits()).collect(),
            1,
            resources.len(),
        );
        self.waiting
            .extend(self.seen.admit(&cells).into_iter().map(|place| resources[place as usize]));
        self.memory.hold_rows(self.seen.rows(), self.seen.index_bytes())
    }

    /// Some more triples, or `None` at the end.
    pub(crate) fn next_triples(&mut self) -> Result<Option<Vec<Triple>>> {
        loop {
            Cancel::checkpoint()?;
            if let Some(statements) = self.statements.next().transpose()? {
                let objects = statements.iter().map(|statement| statement.object);
                self.see(objects.filter(|id| id.kind() == TermKind::Blank))?;
                let quads = self.snapshot.dictionary().resolve_quads(&statements)?;
                return Ok(Some(quads.into_iter().map(Triple::from).collect()));
            }
            if self.waiting.is_empty() {
                let Some(batch) = self.solutions.next().transpose()? else { return Ok(None) };
                self.see(batch.cells().iter().copied().filter_map(value))?;
                continue;
            }
            self.execution.before_look_up(self.waiting.iter().copied());
            let patterns = Vec::from_iter(
                self.waiting.drain(..).map(|id| Pattern::from([Some(id), None, None])),
            );
            self.statements = self.snapshot.scan_each(&Scan::new(Context::DEFAULT), &patterns)?;
        }
    }
}
