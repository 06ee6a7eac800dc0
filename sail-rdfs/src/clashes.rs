//! The matches of the OWL 2 RL rules that conclude `false`.

use crate::check::Clash;
use crate::notation::{ProfileRules, Rule, Use};
use hashbrown::{HashMap, HashSet};
use sail_api::{Batches, Context, GraphId, Pattern, Result, Scan, Snapshot, Statement, TermId};
use sail_engine::{Inference, Local, Options, Value};
use std::collections::BTreeSet;
use std::sync::Arc;

type Triple = [TermId; 3];

/// The closures of all graphs of a snapshot, with those matches.
pub(crate) struct Closures<'a> {
    pub(crate) inference: Arc<Inference>,
    stated: &'a dyn Snapshot,
    schema: &'a [GraphId],
    rules: Vec<(&'a Rule, Local)>,
    members: Option<Local>,
    same_as: TermId,
}

impl<'a> Closures<'a> {
    pub(crate) fn new(
        profile_rules: &'a ProfileRules,
        stated: &'a Arc<dyn Snapshot>,
        schema: &'a [GraphId],
        options: &Options,
    ) -> Result<Self> {
        let mut writer = profile_rules.writer()?;
        let rules = profile_rules.rules.iter().filter(|rule| rule.usage == Use::Clash);
        let rules = rules.map(|rule| Ok((rule, writer.matches(rule)?))).collect::<Result<_>>()?;
        let members = writer.equality.map(|equality| equality.members);
        let inference =
            Inference::of_all(schema, Arc::clone(stated), vec![writer.finish()], None, options)?;
        let same_as = profile_rules.vocabulary.same_as;
        Ok(Self {
            inference: Arc::new(inference),
            stated: &**stated,
            schema,
            rules,
            members,
            same_as,
        })
    }

    /// The rows of a relation in a context, by the graph or the merge that each is about.
    fn rows(
        &self,
        context: &Context,
        relation: Option<Local>,
    ) -> Result<HashMap<Context, Vec<Vec<Value>>>> {
        let mut found: HashMap<_, Vec<_>> = HashMap::new();
        let rows = relation.map(|relation| self.inference.rows(context, relation)).transpose()?;
        for mut row in rows.iter().flat_map(|rows| rows.iter()).map(<[_]>::to_vec) {
            let graph = row.pop_if(|_| *context == Context::EachNamed).flatten();
            found
                .entry(graph.map_or_else(|| context.clone(), Context::named))
                .or_default()
                .push(row);
        }
        Ok(found)
    }

    /// The clashes in a context, by graph or merge. One that holds of several things that are the
    /// same is there once. `base` is the merge of the schema graphs, if those apply.
    pub(crate) fn clashes(
        &self,
        context: &Context,
        base: Option<&Context>,
    ) -> Result<HashMap<Context, Vec<Clash>>> {
        let mut matches: HashMap<Context, Vec<_>> = HashMap::new();
        for (rule, relation) in &self.rules {
            for (context, rows) in self.rows(context, Some(*relation))? {
                matches
                    .entry(context)
                    .or_default()
                    .extend(rows.into_iter().map(|row| (*rule, row)));
            }
        }
        let members = self.rows(context, self.members)?;
        let shared =
            base.map(|base| self.rows(base, self.members)).transpose()?.unwrap_or_default();
        let each = matches.into_iter().map(|(context, matches)| {
            let sets =
                EqualThings::of(members.get(&context).into_iter().chain(shared.values()).flatten());
            let found = matches.iter().map(|(rule, values)| {
                let triples =
                    rule.schema.iter().chain(&rule.body).filter_map(|item| item.triple(values));
                // As a set, so that the matches of a symmetric rule read the same.
                (rule.name, BTreeSet::from_iter(triples.map(|it| sets.renamed(it))))
            });
            let schema = self.schema.iter().filter(|_| base.is_some());
            let whole = Scan::new(Context::merge(context.members().iter().chain(schema).copied()));
            let found = BTreeSet::from_iter(found).into_iter().map(|(name, triples)| {
                Ok((
                    name,
                    sets.as_stated(triples, |it| self.stated.scan_each(&whole, it), self.same_as)?,
                ))
            });
            Ok((context, found.collect::<Result<_>>()?))
        });
        each.collect()
    }
}

/// The sets of things that are the same, each under the least of its representatives.
#[derive(Default)]
struct EqualThings {
    least: HashMap<TermId, TermId>,
    members: HashMap<TermId, Vec<TermId>>,
}

impl EqualThings {
    /// From pairs of a thing and a representative.
    fn of<'p>(pairs: impl Iterator<Item = &'p Vec<Value>>) -> Self {
        let mut sets = Self::default();
        for (thing, chosen) in pairs.filter_map(|pair| pair[0].zip(pair[1])) {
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
        scan: impl Fn(&[Pattern]) -> Result<Batches>,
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
            let found = scan(&patterns)?.into_vec()?;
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
