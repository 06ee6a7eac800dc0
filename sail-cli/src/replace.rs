//! A layer under which writing to a graph replaces what it held.

use sail_api::{
    Context, GraphId, Interceptor, Origin, Result, Scan, Snapshot, Statement, TermId, Transaction,
    Want, WriteHook,
};
use std::collections::HashSet;
use std::sync::Arc;

/// Empties each graph when a transaction first creates it or inserts into it.
pub(crate) struct Replace;

impl Interceptor for Replace {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        Ok(below)
    }

    fn write(&self) -> Box<dyn WriteHook> {
        Box::new(Replacing::default())
    }
}

#[derive(Default)]
struct Replacing {
    /// The state before the first write. One snapshot serves for all graphs.
    before: Option<Arc<dyn Snapshot>>,
    emptied: HashSet<GraphId>,
}

impl Replacing {
    fn empty(&mut self, below: &mut dyn Transaction, graph: GraphId) -> Result<()> {
        if !self.emptied.insert(graph) {
            return Ok(());
        }
        let before = match &self.before {
            Some(before) => before,
            None => self.before.insert(below.snapshot()?),
        };
        let stored = Scan::new(Context::Graph(graph)).wanting(Want::Explicit);
        before.scan(&stored)?.try_for_each(|batch| below.remove(&batch?))
    }
}

impl WriteHook for Replacing {
    fn insert(
        &mut self,
        below: &mut dyn Transaction,
        statements: &[Statement],
        origin: Option<&Arc<dyn Origin>>,
    ) -> Result<()> {
        for run in statements.chunk_by(|a, b| a.graph == b.graph) {
            self.empty(below, run[0].graph)?;
        }
        match origin {
            Some(origin) => below.insert_from(statements, origin),
            None => below.insert(statements),
        }
    }

    fn create_graph(&mut self, below: &mut dyn Transaction, name: TermId) -> Result<()> {
        self.empty(below, GraphId::Named(name))?;
        below.create_graph(name)
    }
}
