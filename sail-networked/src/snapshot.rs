//! The layer's view of a snapshot.

use crate::clause::Compiler;
use crate::state::VersionState;
use sail_api::{Batches, Changes, Context, Overlay, Pattern, Result, Scan, Snapshot, TermId, Want};
use sail_engine::{Semantics, Versions};
use std::sync::{Arc, OnceLock};

pub(crate) struct NetworkedSnapshot {
    below: Arc<dyn Snapshot>,
    compiler: Arc<Compiler>,
    versions: Arc<Versions<VersionState>>,
    /// Made by the first read that needs it, so that a commit which nobody reads costs nothing.
    state: OnceLock<Arc<VersionState>>,
}

impl NetworkedSnapshot {
    pub(crate) fn new(
        below: Arc<dyn Snapshot>,
        compiler: Arc<Compiler>,
        versions: Arc<Versions<VersionState>>,
    ) -> Self {
        Self { below, compiler, versions, state: OnceLock::new() }
    }

    /// The model, or the snapshot below if that has the whole answer to a scan.
    fn answering(&self, scan: &Scan) -> Result<Arc<dyn Snapshot>> {
        let layer = &self.compiler.layer;
        let is_plain = layer.regime.is_none() && layer.programs.is_empty();
        let is_stable = layer.options.semantics != Semantics::WellFounded;
        // Stable models leave nothing undefined.
        if scan.want == Want::Explicit
            || scan.want == Want::Undefined && is_stable
            || scan.context == Context::DEFAULT && is_plain
        {
            return Ok(Arc::clone(&self.below));
        }
        let state = match self.state.get() {
            Some(state) => state,
            None => {
                let make = |earlier: Option<&VersionState>| {
                    VersionState::new(Arc::clone(&self.below), Arc::clone(&self.compiler), earlier)
                        .map(Arc::new)
                };
                let state = self.versions.get(self.below.version(), make)?;
                self.state.get_or_init(|| state)
            }
        };
        state.answering(&scan.context)
    }
}

impl Overlay for NetworkedSnapshot {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.answering(scan)?.scan(scan)
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.answering(scan)?.scan_each(scan, patterns)
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<sail_api::Proof>> {
        sail_api::Proof::given_or(self, context, triple, || {
            self.answering(&Scan::new(context.clone()))?.explain(context, triple)
        })
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        self.answering(scan)?.estimate(scan)
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let programs = self.compiler.programs(&*self.below)?;
        let mut graphs = programs.with_graphs(Arc::clone(&self.below)).graphs()?;
        if programs.write_anywhere() {
            let mut all = std::collections::BTreeSet::from_iter(graphs);
            for want in [Want::True, Want::Undefined] {
                for batch in Overlay::scan(self, &Scan::new(Context::EachNamed).wanting(want))? {
                    all.extend(batch?.iter().filter_map(|found| found.graph.name()));
                }
            }
            graphs = all.into_iter().collect();
        }
        Ok(graphs)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        let programs = self.compiler.programs(&*self.below)?;
        let has =
            |want| Overlay::scan(self, &Scan::new(Context::named(name)).wanting(want))?.has_any();
        Ok(programs.graphs.contains(&name)
            || self.below.has_graph(name)?
            || programs.write_anywhere() && (has(Want::True)? || has(Want::Undefined)?))
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        let before = earlier.answering(scan)?;
        self.answering(scan)?.diff(&*before, scan)
    }
}
