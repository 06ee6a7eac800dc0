//! A snapshot whose default graph is the union of all graphs but some.
//!
//! A merge would name its members, and so be another context, with nothing cached, after each commit
//! that creates a graph.

use hashbrown::HashSet;
use sail_api::{
    Batches, Changes, Context, GraphId, Overlay, Pattern, Proof, Result, Scan, Snapshot, Statement,
    Statistics, TermId, Version, Want,
};
use std::sync::Arc;

/// Only the engine reads it. That takes a change as a row to look at again, so the changes that this
/// tells may include a triple which another graph has kept.
pub(super) struct Union {
    below: Arc<dyn Snapshot>,
    excluded: [TermId; 2],
}

/// Adds what has been added to named members, and removed from them, as changes to the union.
fn include(changes: &mut Changes, named: [Vec<Statement>; 2]) {
    for (list, more) in [&mut changes.added, &mut changes.removed].into_iter().zip(named) {
        list.extend(more.iter().map(|it| Statement::new(it.triple(), GraphId::Default)));
    }
}

impl Union {
    pub(super) fn new(below: Arc<dyn Snapshot>, excluded: [TermId; 2]) -> Self {
        Self { below, excluded }
    }

    /// Those of some statements that are in a named member.
    fn of_members(&self, statements: &[Statement]) -> Vec<Statement> {
        let is_member =
            |it: &&Statement| it.graph.name().is_some_and(|name| !self.excluded.contains(&name));
        statements.iter().filter(is_member).copied().collect()
    }

    fn read(&self, scan: &Scan, read: impl Fn(&Scan) -> Result<Batches>) -> Result<Batches> {
        if scan.context != Context::DEFAULT {
            return read(scan);
        }
        let mut named = HashSet::new();
        for batch in read(&scan.within(Context::EachNamed))? {
            named.extend(self.of_members(&batch?).iter().map(Statement::triple));
        }
        let mut all = read(scan)?;
        if !named.is_empty() {
            let more = Vec::from_iter(
                named.iter().map(|triple| Statement::new(*triple, GraphId::Default)),
            );
            all = Batches::new(
                all.retain(move |it| !named.contains(&it.triple())).chain(Batches::from(more)),
            );
        }
        if scan.want != Want::Undefined {
            return Ok(all);
        }
        // What is true in one member is not undefined.
        let mut undefined = all.into_vec()?;
        if !undefined.is_empty() {
            let patterns = Vec::from_iter(undefined.iter().map(|it| Pattern::from(it.triple())));
            let certain = Overlay::scan_each(self, &scan.wanting(Want::True), &patterns)?;
            let certain = HashSet::<_>::from_iter(certain.into_vec()?);
            undefined.retain(|it| !certain.contains(it));
        }
        Ok(undefined.into())
    }
}

impl Overlay for Union {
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

    /// The proof in the first member that has the statement, and has it true if any does.
    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        for want in
            [Want::True, Want::Undefined].into_iter().filter(|_| *context == Context::DEFAULT)
        {
            let scan = Scan::new(Context::DEFAULT).matching(triple).wanting(want);
            let mut found = self.below.scan(&scan)?.into_vec()?;
            found.extend(
                self.of_members(&self.below.scan(&scan.within(Context::EachNamed))?.into_vec()?),
            );
            if let Some(first) = found.first() {
                return self.below.explain(&Context::Graph(first.graph), triple);
            }
        }
        self.below.explain(context, triple)
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        let named = (scan.context == Context::DEFAULT)
            .then(|| self.below.estimate(&scan.within(Context::EachNamed)));
        Ok(self.below.estimate(scan)?.saturating_add(named.transpose()?.unwrap_or(0)))
    }

    fn statistics(&self, context: &Context, predicate: TermId) -> Result<Option<Statistics>> {
        match self.below.statistics(context, predicate)?.filter(|it| it.statements > 0) {
            None if *context == Context::DEFAULT => {
                self.below.statistics(&Context::EachNamed, predicate)
            }
            known => Ok(known),
        }
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.below.has_graph(name)
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        let Some(mut changes) = self.below.changes_since(earlier)? else { return Ok(None) };
        let named = [self.of_members(&changes.added), self.of_members(&changes.removed)];
        include(&mut changes, named);
        Ok(Some(changes))
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        let diff = |scan: &Scan| self.below.diff(&*earlier.below, scan);
        let Some(mut changes) = diff(scan)? else { return Ok(None) };
        if scan.context == Context::DEFAULT {
            let Some(named) = diff(&scan.within(Context::EachNamed))? else { return Ok(None) };
            include(&mut changes, [self.of_members(&named.added), self.of_members(&named.removed)]);
        }
        Ok(Some(changes))
    }
}
