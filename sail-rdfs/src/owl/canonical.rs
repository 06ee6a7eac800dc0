//! A graph with each thing replaced by its representative.

use super::equality::Equalities;
use crate::notation::ProfileRules;
use hashbrown::{HashMap, HashSet};
use sail_api::{
    Batches, Changes, Context, GraphId, Overlay, Pattern, Result, Scan, Snapshot, Statement,
    TermId, Want,
};
use std::sync::Arc;

pub(super) struct Canonical {
    graph: Arc<dyn Snapshot>,
    equalities: Arc<Equalities>,
    same_as: TermId,
}

impl Canonical {
    pub(super) fn of(
        graph: &Arc<dyn Snapshot>,
        equalities: &Arc<Equalities>,
        profile_rules: &ProfileRules,
    ) -> Arc<dyn Snapshot> {
        let graph = Arc::clone(graph);
        let same_as = equalities.representative(profile_rules.vocabulary.same_as);
        if equalities.is_empty() {
            graph
        } else {
            Arc::new(Self { graph, equalities: Arc::clone(equalities), same_as })
        }
    }

    fn renamed(&self, statement: &Statement) -> Statement {
        renamed(statement, &self.equalities)
    }
}

fn renamed(statement: &Statement, equalities: &Equalities) -> Statement {
    Statement::new(statement.triple().map(|term| equalities.representative(term)), GraphId::Default)
}

/// The statements of a graph that become a match of a pattern of representatives.
fn stated(graph: &dyn Snapshot, pattern: Pattern, equalities: &Arc<Equalities>) -> Result<Batches> {
    let [subjects, predicates, mut objects] = pattern.terms().map(|term| {
        term.map_or(vec![None], |term| {
            equalities.members(&term).iter().copied().map(Some).collect()
        })
    });
    if subjects.len() > 1 && objects.len() > 1 {
        objects = vec![None];
    }
    let pairs = subjects.iter().flat_map(|s| predicates.iter().map(move |p| (*s, *p)));
    let patterns = Vec::from_iter(
        pairs.flat_map(|(s, p)| objects.iter().map(move |o| Pattern::from([s, p, *o]))),
    );
    let equalities = Arc::clone(equalities);
    Ok(graph
        .scan_each(&Scan::new(Context::DEFAULT), &patterns)?
        .retain(move |found| pattern.matches(&renamed(found, &equalities))))
}

/// Some triples of representatives in the graph's own terms so far as it has them, followed by the
/// equalities that it takes to see them as they were.
pub(super) fn as_stated(
    triples: Vec<[TermId; 3]>,
    graph: &dyn Snapshot,
    equalities: &Arc<Equalities>,
    same_as: TermId,
) -> Result<Vec<[TermId; 3]>> {
    let mut own = Vec::new();
    let mut first = HashMap::new();
    for triple in triples {
        let found = stated(graph, triple.into(), equalities)?.into_vec()?;
        own.push(found.iter().map(Statement::triple).min().unwrap_or(triple));
    }
    let same = own.iter().flatten().map(|term| {
        [*first.entry(equalities.representative(*term)).or_insert(*term), same_as, *term]
    });
    let same: Vec<_> = same.filter(|[a, _, b]| a != b).collect();
    Ok([own, same].concat())
}

impl Overlay for Canonical {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.graph
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        let pattern = scan.pattern;
        let equalities = Arc::clone(&self.equalities);
        if scan.want == Want::Undefined {
            return Ok(Batches::empty());
        }
        let sets: Vec<TermId> = match pattern.subject.or(pattern.object) {
            _ if pattern.predicate.is_some_and(|predicate| predicate != self.same_as) => Vec::new(),
            Some(term) => Vec::from_iter((equalities.members(&term).len() > 1).then_some(term)),
            None => equalities.representatives().collect(),
        };
        let same = sets
            .into_iter()
            .map(|term| Statement::new([term, self.same_as, term], GraphId::Default));
        let same = Batches::from(Vec::from_iter(same.filter(|same| pattern.matches(same))));
        let found = stated(&*self.graph, pattern, &equalities)?.chain(same);
        // Only a statement about equal things can come twice.
        let mut seen = HashSet::new();
        Ok(Batches::new(found.map(move |batch| {
            let all = batch?.into_iter().map(|found| renamed(&found, &equalities));
            Ok(all
                .filter(|found| {
                    found.triple().iter().all(|term| equalities.members(term).len() == 1)
                        || seen.insert(*found)
                })
                .collect())
        })))
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(before) = earlier.downcast::<Self>() else { return Ok(None) };
        let Some(changes) = self.graph.diff(&*before.graph, &scan.matching(Pattern::ANY))? else {
            return Ok(None);
        };
        let suspects =
            changes.added.iter().chain(&changes.removed).map(|changed| self.renamed(changed));
        let suspects: HashSet<Pattern> = suspects
            .filter(|suspect| scan.pattern.matches(suspect))
            .map(|suspect| suspect.triple().into())
            .collect();
        Changes::between(earlier, self, scan, Some(&Vec::from_iter(suspects))).map(Some)
    }
}
