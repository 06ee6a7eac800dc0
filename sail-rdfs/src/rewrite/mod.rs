//! ρdf and RDFS by rewriting scans. Only the schema is kept.
//!
//! A scan becomes scans of the graph for all that could entail a match, and what these find is
//! turned into matches. That is complete so long as no statement about the schema follows from one
//! about instances, which [`Schema::is_plain`] checks.

mod hierarchy;
mod lists;
mod read;
mod schema;
mod survey;
mod upkeep;

use crate::notation::ProfileRules;
use hashbrown::HashSet;
use sail_api::{
    Batches, Changes, Context, Gauge, Overlay, Pattern, Result, Scan, Snapshot, Statement, Want,
};
use schema::Schema;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Rewritten {
    graph: Arc<dyn Snapshot>,
    schema: Arc<Schema>,
}

fn everything() -> Scan {
    Scan::new(Context::DEFAULT)
}

impl Rewritten {
    /// `None` if the schema extends the vocabulary in a way that rewriting does not cover.
    pub(crate) fn new(
        profile_rules: &ProfileRules,
        graph: &Arc<dyn Snapshot>,
        earlier: Option<&Self>,
        gauge: &Gauge,
    ) -> Result<Option<Self>> {
        let changes = earlier.map(|earlier| earlier.changes_until(&**graph)).transpose()?.flatten();
        let earlier = earlier.zip(changes.as_ref());
        let this =
            match earlier.map(|(it, changes)| it.updated(changes, graph)).transpose()?.flatten() {
                Some(updated) => updated,
                None => Self::read(
                    profile_rules,
                    graph,
                    earlier.map(|(it, changes)| (&*it.schema, changes)),
                    gauge,
                )?,
            };
        Ok(Some(this).filter(|this| this.schema.is_plain()))
    }
}

impl Overlay for Rewritten {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.graph
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        match scan.want {
            Want::True => Ok(self.entailed(scan.pattern)?.retain(Statement::is_rdf)),
            _ => self.graph.scan(scan),
        }
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        let sources = self.schema.sources(scan.pattern);
        let sizes =
            sources.iter().take(64).map(|source| self.graph.estimate(&scan.matching(*source)));
        Ok(sizes.sum::<Result<u64>>()? * sources.len().div_ceil(64) as u64)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        if scan.want != Want::True {
            return self.graph.diff(&*earlier.graph, scan);
        }
        if !Arc::ptr_eq(&earlier.schema, &self.schema)
            && !self.schema.isolates(scan.pattern, &earlier.schema)
        {
            return Ok(None);
        }
        // One question for all, or where that cannot be answered, one for each source.
        let each = || {
            self.schema
                .sources(scan.pattern)
                .into_iter()
                .map(|source| self.graph.diff(&*earlier.graph, &scan.matching(source)))
        };
        let changes = match self.graph.diff(&*earlier.graph, &everything())? {
            Some(all) => Some(vec![all]),
            None => each().collect::<Result<_>>()?,
        };
        let Some(changes) = changes else { return Ok(None) };
        let changed: Vec<Statement> = changes
            .into_iter()
            .flat_map(|changes| [changes.added, changes.removed])
            .flatten()
            .collect();
        let suspects = self
            .consequences(changed.clone().into(), None)
            .chain(self.types_from(changed.into(), None));
        let suspects = Batches::new(suspects)
            .into_vec()?
            .into_iter()
            .filter(|suspect| scan.pattern.matches(suspect));
        let suspects: HashSet<Pattern> = suspects.map(|suspect| suspect.triple().into()).collect();
        Changes::between(earlier, self, scan, Some(&Vec::from_iter(suspects))).map(Some)
    }
}
