use super::sail::{diff_by_version, scan_one_by_one};
use crate::{
    Attempt, BATCH_SIZE, Batches, Changes, Context, Dictionary, Namespaces, Pattern, Proof, Result,
    Scan, Snapshot, Statement, Statistics, TermId, Version, Want,
};
use std::sync::Arc;

/// A [`Snapshot`] that overrides only what it changes of the one below.
///
/// With the defaults, no statement reaches past its [`scan`](Self::scan), and no graph past its
/// [`graphs`](Self::graphs). A layer that keeps secrets also sets [`HIDES`](Self::HIDES).
pub trait Overlay: Send + Sync + Sized + 'static {
    /// Whether nothing may be learnt of the statements that it leaves out. The defaults then pass on
    /// no estimate, statistics or explanation from below, since those tell of all statements there.
    const HIDES: bool = false;

    /// The snapshot below.
    fn below(&self) -> &dyn Snapshot;

    /// See [`Snapshot::scan`].
    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.below().scan(scan)
    }

    /// See [`Snapshot::scan_each`].
    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        scan_one_by_one(scan, patterns, |scan| Overlay::scan(self, scan))
    }

    /// See [`Snapshot::explain`]. A proof from below is passed on if this layer hides none of it.
    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        let from_below = if Self::HIDES { None } else { self.below().explain(context, triple)? };
        let Some(proof) = from_below else { return Proof::given(self, context, triple) };
        for step in &proof.steps {
            let want = if step.is_undefined { Want::Undefined } else { Want::True };
            if !shows(self, &step.context, step.triple, want)? {
                return Proof::given(self, context, triple);
            }
        }
        Ok(Some(proof))
    }

    /// See [`Snapshot::why_not`]. What the layers below tell is passed on if this one hides none of it.
    fn why_not(&self, context: &Context, triple: [TermId; 3]) -> Result<Vec<Attempt>> {
        if Self::HIDES || Proof::given(self.below(), context, triple)?.is_some() {
            return Ok(Vec::new());
        }
        let attempts = self.below().why_not(context, triple)?;
        for (context, triple) in attempts.iter().flat_map(Attempt::statements) {
            let holds = |want| shows(self, context, *triple, want);
            if !holds(Want::True)? && !holds(Want::Undefined)? {
                return Ok(Vec::new());
            }
        }
        Ok(attempts)
    }

    /// See [`Snapshot::estimate`].
    fn estimate(&self, scan: &Scan) -> Result<u64> {
        if !Self::HIDES {
            return self.below().estimate(scan);
        }
        let guess = scan.pattern.guess_size();
        // To start on any other pattern could take computing a whole view.
        if scan.pattern.subject.or(scan.pattern.object).is_none() {
            return Ok(guess);
        }
        let mut count = 0;
        for batch in Overlay::scan(self, scan)? {
            count += batch?.len();
            if count >= BATCH_SIZE {
                return Ok(guess.max(BATCH_SIZE as u64));
            }
        }
        Ok(count as u64)
    }

    /// See [`Snapshot::statistics`].
    fn statistics(&self, context: &Context, predicate: TermId) -> Result<Option<Statistics>> {
        if Self::HIDES { Ok(None) } else { self.below().statistics(context, predicate) }
    }

    /// See [`Snapshot::graphs`].
    fn graphs(&self) -> Result<Vec<TermId>> {
        self.below().graphs()
    }

    /// See [`Snapshot::has_graph`].
    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(Overlay::graphs(self)?.contains(&name))
    }

    /// Whether this layer keeps no id beyond a call without a [`Holder`](crate::Holder).
    #[doc(hidden)]
    const ACCEPTS_LEASES: bool = false;

    /// See [`Snapshot::namespaces`].
    fn namespaces(&self) -> Result<Namespaces> {
        self.below().namespaces()
    }

    /// See [`Snapshot::changes_since`].
    fn changes_since(&self, _earlier: Version) -> Result<Option<Changes>> {
        Ok(None)
    }

    /// See [`Snapshot::diff`].
    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let since = |version| Overlay::changes_since(self, version);
        diff_by_version(earlier, scan, since, |scan, patterns| {
            Overlay::scan_each(self, scan, patterns)
        })
    }
}

/// Whether a layer lets a statement of an explanation through. No scan gives a generalised triple.
fn shows(layer: &impl Overlay, context: &Context, triple: [TermId; 3], want: Want) -> Result<bool> {
    let scan = Scan::new(context.clone()).matching(triple).wanting(want);
    Ok(!Statement::new(triple, crate::GraphId::Default).is_rdf()
        || Overlay::scan(layer, &scan)?.has_any()?)
}

impl<T: Overlay> Snapshot for T {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        self.below().dictionary()
    }

    fn version(&self) -> Option<Version> {
        self.below().version()
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        Overlay::scan(self, scan)
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        Overlay::scan_each(self, scan, patterns)
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        Overlay::explain(self, context, triple)
    }

    fn why_not(&self, context: &Context, triple: [TermId; 3]) -> Result<Vec<Attempt>> {
        Overlay::why_not(self, context, triple)
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        Overlay::estimate(self, scan)
    }

    fn statistics(&self, context: &Context, predicate: TermId) -> Result<Option<Statistics>> {
        Overlay::statistics(self, context, predicate)
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        Overlay::graphs(self)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Overlay::has_graph(self, name)
    }

    fn accepts_leases(&self) -> bool {
        T::ACCEPTS_LEASES && self.below().accepts_leases()
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Overlay::namespaces(self)
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        Overlay::changes_since(self, earlier)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        Overlay::diff(self, earlier, scan)
    }
}
