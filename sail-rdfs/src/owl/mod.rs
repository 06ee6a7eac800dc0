//! OWL 2 RL on the engine.
//!
//! The rules as the standard writes them read every triple. So each is written once for each match
//! of its schema conditions instead, and a read then depends only on the classes and properties that
//! bear on it. Things that are the same are replaced by one of them before the rules see them, and
//! spelt out again in the answer.

mod canonical;
mod discovery;
mod equality;

use crate::notation::ProfileRules;
use canonical::Canonical;
use discovery::Findings;
use hashbrown::HashSet;
use sail_api::{Batches, Changes, Context, Overlay, Pattern, Result, Scan, Snapshot, Want};
use sail_engine::{Model, Options, Program};
use std::sync::Arc;

pub(crate) struct Closure {
    profile_rules: Arc<ProfileRules>,
    graph: Arc<dyn Snapshot>,
    findings: Arc<Findings>,
    program: Arc<dyn Program>,
    /// Over the representatives of equal things.
    model: Model,
}

impl Closure {
    pub(crate) fn new(
        profile_rules: Arc<ProfileRules>,
        graph: Arc<dyn Snapshot>,
        earlier: Option<&Self>,
        options: &Options,
    ) -> Result<Self> {
        let changes = earlier
            .map(|earlier| graph.diff(&*earlier.graph, &Scan::new(Context::DEFAULT)))
            .transpose()?
            .flatten();
        // Adding statements only adds to the findings. What a removed one supported may seem to
        // support itself, so then the search starts over.
        let findings = match earlier.map(|earlier| &earlier.findings).zip(changes) {
            Some((known, changes)) if !known.rest_on(&changes.removed) => {
                match known.rest_on(&changes.added) {
                    true => Arc::new(Findings::clone(known).complete(
                        &profile_rules,
                        &graph,
                        options,
                    )?),
                    false => Arc::clone(known),
                }
            }
            _ => Arc::new(Findings::default().complete(&profile_rules, &graph, options)?),
        };
        let below = Canonical::of(&graph, &findings.equalities, &profile_rules);
        let (program, model) = match earlier.filter(|earlier| {
            Arc::ptr_eq(&earlier.findings, &findings) || earlier.findings.is_same(&findings)
        }) {
            Some(earlier) => (
                Arc::clone(&earlier.program),
                earlier.model.after(below, Arc::clone(&earlier.program), &[])?,
            ),
            None => {
                let program = findings.program(&profile_rules)?;
                (Arc::clone(&program), Model::new(below, program, options.clone())?)
            }
        };
        Ok(Self { profile_rules, graph, findings, program, model })
    }

    /// The name and the triples of each match of a rule that concludes `false`.
    pub(crate) fn clashes(&self) -> Result<Vec<crate::check::Clash>> {
        let clashes =
            discovery::clashes(&self.profile_rules, &self.findings, &self.model)?.into_iter();
        let equalities = &self.findings.equalities;
        let same_as = self.profile_rules.vocabulary.same_as;
        clashes
            .map(|(name, mut triples)| {
                // So that the matches of a symmetric rule read the same.
                triples.sort_unstable();
                triples.dedup();
                Ok((name, canonical::as_stated(triples, &*self.graph, equalities, same_as)?))
            })
            .collect()
    }
}

impl Overlay for Closure {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.graph
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        if scan.want != Want::True {
            return self.graph.scan(scan);
        }
        let equalities = &self.findings.equalities;
        let found = Snapshot::scan(&self.model, &scan.matching(equalities.pattern(scan.pattern)))?;
        Ok(equalities.spell_out(found, scan.pattern))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        let equalities = &self.findings.equalities;
        if scan.want != Want::True {
            return self.graph.scan_each(scan, patterns);
        } else if equalities.is_empty() {
            return Snapshot::scan_each(&self.model, scan, patterns);
        }
        let is_plain = |pattern: &Pattern| {
            pattern.terms().into_iter().flatten().all(|term| equalities.members(&term).len() == 1)
        };
        let (plain, others): (Vec<Pattern>, Vec<Pattern>) =
            patterns.iter().copied().partition(is_plain);
        let plain =
            equalities.spell_out(Snapshot::scan_each(&self.model, scan, &plain)?, Pattern::ANY);
        let others = others.into_iter().map(|pattern| Overlay::scan(self, &scan.matching(pattern)));
        Ok(Batches::new(plain.chain(Batches::concat(others.collect::<Vec<_>>().into_iter()))))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        Snapshot::estimate(
            &self.model,
            &scan.matching(self.findings.equalities.pattern(scan.pattern)),
        )
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        let equalities = &self.findings.equalities;
        if scan.want != Want::True {
            return self.graph.diff(&*earlier.graph, scan);
        } else if !Arc::ptr_eq(&earlier.findings, &self.findings)
            && earlier.findings.equalities != *equalities
        {
            return Ok(None);
        }
        let changes = Snapshot::diff(
            &self.model,
            &earlier.model,
            &scan.matching(equalities.pattern(scan.pattern)),
        )?;
        let Some(Changes { added, removed, .. }) = changes else { return Ok(None) };
        let [added, removed] = [added, removed]
            .map(|statements| equalities.spell_out(statements.into(), scan.pattern).into_vec());
        Ok(Some(Changes::of(added?, removed?)))
    }
}

/// The patterns, by predicate and class, into which a triple falls.
fn slices([_, p, o]: [sail_api::TermId; 3]) -> HashSet<Pattern> {
    [Pattern::ANY, [None, Some(p), None].into(), [None, Some(p), Some(o)].into()].into()
}
