//! Lets queries use the prefixes of a stack's programs, without storing them.

use sail_api::{
    Batches, Changes, Context, Namespaces, Overlay, Pattern, Proof, Result, Sail, Scan, Snapshot,
    TermId, intercept,
};
use sail_rules::Program;
use std::sync::Arc;

struct WithPrefixes(Arc<dyn Snapshot>, Arc<Namespaces>);

/// The store's own prefixes win.
pub(crate) fn with_prefixes(below: Arc<dyn Sail>, programs: &[Program]) -> Arc<dyn Sail> {
    let prefixes = Arc::new(Namespaces::from_iter(
        programs.iter().flat_map(|program| program.namespaces().clone()),
    ));
    if prefixes.is_empty() {
        return below;
    }
    intercept(below, move |snapshot| {
        Ok(Arc::new(WithPrefixes(snapshot, Arc::clone(&prefixes))) as _)
    })
}

impl Overlay for WithPrefixes {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.0
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(Namespaces::clone(&self.1).into_iter().chain(self.0.namespaces()?).collect())
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.0.scan_each(scan, patterns)
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        self.0.explain(context, triple)
    }

    fn why_not(&self, context: &Context, triple: [TermId; 3]) -> Result<Vec<sail_api::Attempt>> {
        self.0.why_not(context, triple)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.0.has_graph(name)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        earlier.downcast::<Self>().map_or(Ok(None), |earlier| self.0.diff(&*earlier.0, scan))
    }
}
