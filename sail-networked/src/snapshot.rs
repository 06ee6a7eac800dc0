//! The layer's view of a snapshot.

use crate::clause::Compiler;
use crate::evaluated::is_fault_of_rules;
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

    /// The state, unless the snapshot below has the whole answer to a scan.
    fn state(&self, scan: &Scan) -> Result<Option<&VersionState>> {
        let layer = &self.compiler.layer;
        let is_plain = layer.regime.is_none() && layer.programs.is_empty();
        let is_stable = layer.options.semantics != Semantics::WellFounded;
        // Stable models leave nothing undefined.
        if scan.want == Want::Explicit
            || scan.want == Want::Undefined && is_stable
            || scan.context == Context::DEFAULT && is_plain
        {
            return Ok(None);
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
        Ok(Some(state))
    }

    /// What a scan's own context is read from.
    fn answering(&self, scan: &Scan) -> Result<Arc<dyn Snapshot>> {
        self.state(scan)?
            .map_or_else(|| Ok(Arc::clone(&self.below)), |it| it.answering(&scan.context))
    }

    /// Reads from that, or where it is cheaper from what all named graphs are read from.
    fn read<T>(&self, scan: &Scan, read: impl Fn(&dyn Snapshot) -> Result<T>) -> Result<T> {
        if let Some(state) = self.state(scan)?.filter(|state| state.is_one_of_many(&scan.context)) {
            match state.answering(&Context::EachNamed).and_then(|all| read(&*all)) {
                // The fault may be that of another graph.
                Err(error) if is_fault_of_rules(&error) => {}
                result => return result,
            }
        }
        read(&*self.answering(scan)?)
    }
}

impl Overlay for NetworkedSnapshot {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.read(scan, |from| from.scan(scan))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.read(scan, |from| from.scan_each(scan, patterns))
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<sail_api::Proof>> {
        sail_api::Proof::given_or(self, context, triple, || {
            self.answering(&Scan::new(context.clone()))?.explain(context, triple)
        })
    }

    fn why_not(&self, context: &Context, triple: [TermId; 3]) -> Result<Vec<sail_api::Attempt>> {
        self.answering(&Scan::new(context.clone()))?.why_not(context, triple)
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        self.read(scan, |from| from.estimate(scan))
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
        earlier.read(scan, |before| self.read(scan, |now| now.diff(before, scan)))
    }
}
