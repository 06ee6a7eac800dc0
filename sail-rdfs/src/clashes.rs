//! The matches of the OWL 2 RL rules that conclude `false`.

use crate::check::Clash;
use crate::notation::{ProfileRules, Use};
use hashbrown::{HashMap, HashSet};
use sail_api::{Context, Pattern, Result, Scan, Snapshot, Statement, TermId};
use sail_engine::{Inference, Options, Rows};
use std::collections::BTreeSet;
use std::sync::Arc;

type Triple = [TermId; 3];

/// The closure of the default graph, and the clashes in it. One that holds of several things that
/// are the same is there once.
pub(crate) fn closure_with_clashes(
    profile_rules: &ProfileRules,
    graph: &Arc<dyn Snapshot>,
    options: &Options,
) -> Result<(Arc<dyn Snapshot>, Vec<Clash>)> {
    let mut writer = profile_rules.writer()?;
    let rules = profile_rules.rules.iter().filter(|rule| rule.usage == Use::Clash);
    let rules = rules.map(|rule| Ok((rule, writer.matches(rule)?))).collect::<Result<Vec<_>>>()?;
    let equality = writer.equality;
    let closure =
        Inference::of(Context::DEFAULT, Arc::clone(graph), vec![writer.finish()], None, options)?;
    let members = equality.map(|equality| closure.rows(equality.members)).transpose()?;
    let sets = members.as_ref().map(EqualThings::of).unwrap_or_default();

    let mut found = BTreeSet::new();
    for (rule, matches) in rules {
        for values in closure.rows(matches)?.iter() {
            let triples =
                rule.schema.iter().chain(&rule.body).filter_map(|item| item.triple(values));
            // As a set, so that the matches of a symmetric rule read the same.
            found.insert((rule.name, BTreeSet::from_iter(triples.map(|it| sets.renamed(it)))));
        }
    }
    let same_as = profile_rules.vocabulary.same_as;
    let found = found
        .into_iter()
        .map(|(name, triples)| Ok((name, sets.as_stated(triples, &**graph, same_as)?)));
    Ok((Arc::new(closure), found.collect::<Result<_>>()?))
}

/// The sets of things that are the same, each under the least of its representatives.
#[derive(Default)]
struct EqualThings {
    least: HashMap<TermId, TermId>,
    members: HashMap<TermId, Vec<TermId>>,
}

impl EqualThings {
    /// From pairs of a thing and a representative.
    fn of(pairs: &Rows) -> Self {
        let mut sets = Self::default();
        for (thing, chosen) in pairs.iter().filter_map(|pair| pair[0].zip(pair[1])) {
            for member in [thing, chosen] {
                let least = sets.least.entry(member).or_insert(chosen);
                *least = chosen.min(*least);
            }
        }
        for (thing, least) in &sets.least {
            sets.members.entry(*least).or_default().push(*thing);
        }
        sets
    }

    fn least(&self, term: TermId) -> TermId {
        self.least.get(&term).copied().unwrap_or(term)
    }

    fn renamed(&self, triple: Triple) -> Triple {
        triple.map(|term| self.least(term))
    }

    /// Some renamed triples in the graph's own terms so far as it has them, followed by the
    /// equalities that it takes to see them as they were.
    fn as_stated(
        &self,
        triples: BTreeSet<Triple>,
        graph: &dyn Snapshot,
        same_as: TermId,
    ) -> Result<Vec<Triple>> {
        let mut stated = Vec::new();
        for triple in triples {
            let [subjects, predicates, objects] = triple.each_ref().map(|term| {
                self.members.get(term).map_or(std::slice::from_ref(term), Vec::as_slice)
            });
            let object = (objects.len() == 1).then_some(triple[2]);
            let pairs = subjects.iter().flat_map(|s| predicates.iter().map(move |p| (*s, *p)));
            let patterns =
                Vec::from_iter(pairs.map(|(s, p)| Pattern::from([Some(s), Some(p), object])));
            let found = graph.scan_each(&Scan::new(Context::DEFAULT), &patterns)?.into_vec()?;
            let alike =
                found.iter().map(Statement::triple).filter(|it| self.renamed(*it) == triple);
            stated.push(alike.min().unwrap_or(triple));
        }
        let mut first = HashMap::new();
        let same = stated
            .iter()
            .flatten()
            .map(|term| [*first.entry(self.least(*term)).or_insert(*term), same_as, *term]);
        let same = HashSet::<_>::from_iter(same.filter(|[a, _, b]| a != b));
        Ok(stated.into_iter().chain(same).collect())
    }
}
