use sail_api::{
    Batches, Changes, Context, GraphId, Overlay, Pattern, Result, Scan, Snapshot, Statement,
    Statistics, TermId, Version, Want,
};
use std::sync::Arc;

/// A snapshot with a graph or a merge in the place of the default graph, as a [`Regime`](crate::Regime)
/// takes it. Nothing is undefined there.
pub(super) struct Focus {
    below: Arc<dyn Snapshot>,
    context: Context,
    /// Whether what is undefined counts as true, and not as false.
    is_overestimate: bool,
}

impl Focus {
    /// Focuses on the true statements of a context.
    pub(super) fn new(below: Arc<dyn Snapshot>, context: Context) -> Self {
        Self { below, context, is_overestimate: false }
    }

    pub(crate) fn overestimating(self, is_overestimate: bool) -> Self {
        Self { is_overestimate, ..self }
    }

    fn read(&self, scan: &Scan, run: impl Fn(&Scan) -> Result<Batches>) -> Result<Batches> {
        if scan.context != Context::DEFAULT {
            return run(scan);
        }
        let scan = scan.within(self.context.clone());
        let found = match scan.want {
            Want::Undefined => return Ok(Batches::empty()),
            Want::True if self.is_overestimate => {
                Batches::new(run(&scan)?.chain(run(&scan.wanting(Want::Undefined))?))
            }
            _ => run(&scan)?,
        };
        Ok(if matches!(self.context, Context::Graph(GraphId::Named(_))) {
            found.in_graph(GraphId::Default)
        } else {
            found
        })
    }
}

pub(crate) fn moved(changes: Changes, graph: GraphId) -> Changes {
    let moved = |statements: Vec<Statement>| {
        statements.into_iter().map(|s| Statement { graph, ..s }).collect()
    };
    Changes::of(moved(changes.added), moved(changes.removed))
}

impl Overlay for Focus {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.read(scan, |scan| self.below.scan(scan))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.read(scan, |scan| self.below.scan_each(scan, patterns))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        self.below.estimate(&scan.within(
            if scan.context == Context::DEFAULT { &self.context } else { &scan.context }.clone(),
        ))
    }

    fn statistics(&self, context: &Context, predicate: TermId) -> Result<Option<Statistics>> {
        let context = if *context == Context::DEFAULT { &self.context } else { context };
        self.below.statistics(context, predicate)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.below.has_graph(name)
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        let Some(mut changes) = self.below.changes_since(earlier)? else { return Ok(None) };
        let own = moved(
            changes.within(&Scan::new(self.context.clone()), &*self.below)?,
            GraphId::Default,
        );
        for (all, own) in [(&mut changes.added, own.added), (&mut changes.removed, own.removed)] {
            all.retain(|statement| statement.graph != GraphId::Default);
            all.extend(own);
        }
        Ok(Some(changes))
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        match scan.want {
            _ if scan.context != Context::DEFAULT => self.below.diff(&*earlier.below, scan),
            Want::Undefined => Ok(Some(Changes::default())),
            _ if self.is_overestimate => Ok(None),
            _ => Ok(self
                .below
                .diff(&*earlier.below, &scan.within(self.context.clone()))?
                .map(|c| moved(c, GraphId::Default))),
        }
    }
}
