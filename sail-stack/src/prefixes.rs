//! Prefixed names in a stack's settings, and the prefixes of its programs in queries.

use crate::config::invalid;
use sail_api::rdf::NamedNode;
use sail_api::{
    Batches, Changes, Context, Namespaces, Overlay, Pattern, Proof, Result, Sail, Scan, Snapshot,
    TermId, intercept,
};
use std::sync::Arc;

/// The IRI that a text stands for: a prefixed name, or an absolute IRI with or without brackets.
pub(crate) fn expand(text: &str, namespaces: &Namespaces) -> Result<NamedNode> {
    let bracketed = text.strip_prefix('<').and_then(|text| text.strip_suffix('>'));
    let name =
        text.split_once(':').filter(|(_, local)| bracketed.is_none() && !local.starts_with("//"));
    let expanded = name.and_then(|(prefix, local)| {
        Some(format!("{}{}", namespaces.get(prefix)?, local.replace('\\', "")))
    });
    NamedNode::new(expanded.as_deref().or(bracketed).unwrap_or(text)).map_err(|cause| {
        invalid(format!("{text:?} is not an absolute IRI, or a name with a known prefix"))
            .with_source(cause)
    })
}

struct WithPrefixes(Arc<dyn Snapshot>, Arc<Namespaces>);

/// The store's own prefixes win.
pub(crate) fn with_prefixes(below: Arc<dyn Sail>, prefixes: Namespaces) -> Arc<dyn Sail> {
    let prefixes = Arc::new(prefixes);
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
