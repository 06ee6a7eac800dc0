//! The layer's view of a snapshot.

use crate::clause::Compiler;
use crate::state::State;
use sail_api::{Batches, Changes, Context, Overlay, Pattern, Result, Scan, Snapshot, TermId, Want};
use sail_engine::Versions;
use std::sync::{Arc, OnceLock};

pub(crate) struct NetworkedSnapshot {
    below: Arc<dyn Snapshot>,
    compiler: Arc<Compiler>,
    versions: Arc<Versions<State>>,
    /// Made by the first read that needs it, so that a commit which nobody reads costs nothing.
    state: OnceLock<Arc<State>>,
}

impl NetworkedSnapshot {
    pub(crate) fn new(
        below: Arc<dyn Snapshot>,
        compiler: Arc<Compiler>,
        versions: Arc<Versions<State>>,
    ) -> Self {
        Self { below, compiler, versions, state: OnceLock::new() }
    }

    /// The model, or the snapshot below if that has the whole answer to a scan.
    fn answering(&self, scan: &Scan) -> Result<Arc<dyn Snapshot>> {
        if scan.want == Want::Explicit
            || scan.context == Context::DEFAULT && self.compiler.layer.regime.is_none()
        {
            return Ok(Arc::clone(&self.below));
        }
        let state = match self.state.get() {
            Some(state) => state,
            None => {
                let make = |earlier: Option<&State>| {
                    State::new(Arc::clone(&self.below), Arc::clone(&self.compiler), earlier)
                        .map(Arc::new)
                };
                let state = self.versions.get(self.below.version(), make)?;
                self.state.get_or_init(|| state)
            }
        };
        Ok(state.model(&scan.context)?)
    }
}

impl Overlay for NetworkedSnapshot {
    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.answering(scan)?.scan(scan)
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.answering(scan)?.scan_each(scan, patterns)
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        self.answering(scan)?.estimate(scan)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.below.has_graph(name)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        let before = earlier.answering(scan)?;
        self.answering(scan)?.diff(&*before, scan)
    }
}
