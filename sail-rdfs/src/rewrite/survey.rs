//! What RDFS needs to know of a graph's data: the properties, the classes and the `rdf:_n` that it uses.

use super::everything;
use super::schema::{Schema, Triple};
use crate::vocabulary::is_membership;
use hashbrown::{HashMap, HashSet};
use sail_api::{
    BATCH_SIZE, Batches, Cancel, Changes, Dictionary, Result, Snapshot, Statement, TermId, TermKind,
};

impl Schema {
    /// Notes the properties and classes that some statements use, and the axioms of their `rdf:_n`.
    pub(super) fn survey(
        &self,
        statements: Batches,
        dictionary: &dyn Dictionary,
        implied: &mut HashSet<Triple>,
    ) -> Result<()> {
        let v = self.terms;
        let mut states_type = HashMap::new();
        let mut iris = HashSet::new();
        for batch in statements {
            Cancel::checkpoint()?;
            for [s, p, o] in batch?.iter().map(Statement::triple) {
                if *states_type.entry(p).or_insert_with(|| self.property(p).states_type) {
                    implied.insert([o, v.a, v.class]);
                }
                iris.extend([s, o].into_iter().filter(|term| term.kind() == TermKind::Iri));
            }
        }
        implied.extend(states_type.keys().map(|p| [*p, v.a, v.property]));
        iris.extend(states_type.keys());
        for p in memberships(&Vec::from_iter(iris), dictionary)? {
            implied.extend([
                [p, v.a, v.membership],
                [p, v.domain, v.resource],
                [p, v.range, v.resource],
            ]);
        }
        Ok(())
    }

    /// Whether all that was surveyed still holds after some changes, which led to `later`.
    pub(super) fn keeps_survey(&self, changes: &Changes, later: &dyn Snapshot) -> Result<bool> {
        // Other predicates may state types then.
        if changes
            .added
            .iter()
            .chain(&changes.removed)
            .any(|it| it.predicate == self.terms.sub_property)
        {
            return Ok(false);
        }
        let uses = changes.removed.iter().map(|gone| {
            let class = self.property(gone.predicate).states_type.then_some(gone.object);
            [None, Some(gone.predicate), class]
        });
        for pattern in HashSet::<_>::from_iter(uses) {
            if !later.scan(&everything().matching(pattern))?.has_any()? {
                return Ok(false);
            }
        }
        Ok(!mention_memberships(&changes.removed, later)?)
    }
}

fn mention_memberships(statements: &[Statement], graph: &dyn Snapshot) -> Result<bool> {
    let terms = statements.iter().flat_map(|it| [it.subject, it.object]);
    let iris = Vec::from_iter(terms.filter(|term| term.kind() == TermKind::Iri));
    Ok(!memberships(&iris, &**graph.dictionary())?.is_empty())
}

/// Those of some terms that are `rdf:_1`, `rdf:_2` and so on.
fn memberships(terms: &[TermId], dictionary: &dyn Dictionary) -> Result<Vec<TermId>> {
    let mut found = Vec::new();
    for ids in terms.chunks(BATCH_SIZE) {
        found.extend(
            ids.iter()
                .zip(dictionary.resolve_all(ids)?)
                .filter(|(_, term)| is_membership(term.as_ref()))
                .map(|(id, _)| *id),
        );
    }
    Ok(found)
}
