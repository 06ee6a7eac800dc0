//! Finds the matches of the schema conditions, and the things that are the same.
//!
//! Both can follow from data, and from each other, so the rules are run until no more appear. Only
//! the predicates and classes that bear on them are read.

use super::canonical::Canonical;
use super::equality::Equalities;
use crate::notation::{ProfileRules, Rule, Use, Writer};
use hashbrown::{HashMap, HashSet};
use sail_api::{Charge, Context, Holder, MemoryKind, Pattern, Result, Snapshot, Statement, TermId};
use sail_engine::{Applied, Arg, Atom, Literal, Local, Model, Options, Program, Value, Var};
use std::collections::BTreeSet;
use std::sync::Arc;

#[derive(Clone, Default)]
pub(super) struct Findings {
    pub(super) equalities: Arc<Equalities>,
    /// The place of a rule in the profile_rules, and values for its parameters.
    instances: BTreeSet<(usize, Vec<Value>)>,
    /// A class, and the properties of one of its keys.
    keys: BTreeSet<(TermId, Vec<TermId>)>,
    /// The statements that all this was found from.
    sources: HashSet<Pattern>,
    /// For the ids in all of these, and for their memory.
    held: Option<(Holder, Arc<Charge>)>,
}

fn is_template(rule: &Rule) -> bool {
    !rule.schema.is_empty()
}

impl Findings {
    pub(super) fn is_same(&self, other: &Self) -> bool {
        self.equalities == other.equalities && self.instances == other.instances
    }

    pub(super) fn rest_on(&self, statements: &[Statement]) -> bool {
        let mut triples = statements
            .iter()
            .map(|statement| statement.triple().map(|term| self.equalities.representative(term)));
        triples.any(|triple| !super::slices(triple).is_disjoint(&self.sources))
    }

    /// Writes the rules that derive triples, with or without the redundant ones.
    fn write(
        &self,
        profile_rules: &ProfileRules,
        writer: &mut Writer<'_>,
        redundant: bool,
    ) -> Result<()> {
        let wanted = |rule: &&Rule| {
            !is_template(rule)
                && (rule.usage == Use::Always || redundant && rule.usage == Use::Redundant)
        };
        profile_rules.rules.iter().filter(wanted).try_for_each(|rule| writer.rule(rule, &[]))?;
        self.instances
            .iter()
            .try_for_each(|(rule, values)| writer.rule(&profile_rules.rules[*rule], values))
    }

    pub(super) fn program(&self, profile_rules: &ProfileRules) -> Result<Arc<dyn Program>> {
        let rename = |term| self.equalities.representative(term);
        let mut writer = profile_rules.writer(&rename);
        self.write(profile_rules, &mut writer, true)?;
        Ok(Arc::new(Applied(Context::DEFAULT, vec![writer.finish()])))
    }

    /// Whether what the redundant rules derive is used as data, so that they are not redundant.
    fn reads_schema_as_data(&self, profile_rules: &ProfileRules) -> bool {
        let v = profile_rules.vocabulary;
        let derived = [v.sub_class, v.equivalent_class, v.equivalent_property, v.domain, v.range];
        let read = self.instances.iter().flat_map(|(rule, values)| {
            profile_rules.rules[*rule]
                .body
                .iter()
                .filter_map(|item| item.terms(values, &std::convert::identity)?[1])
        });
        derived
            .iter()
            .any(|term| self.equalities.members(&self.equalities.representative(*term)).len() > 1)
            || read
                .chain(self.keys.iter().flat_map(|(_, key)| key).copied())
                .any(|predicate| derived.contains(&predicate))
    }

    /// These findings and all that follow from them.
    pub(super) fn complete(
        mut self,
        profile_rules: &ProfileRules,
        graph: &Arc<dyn Snapshot>,
        options: &Options,
    ) -> Result<Self> {
        /// About what an instance or a set of equal things takes.
        const FINDING_BYTES: usize = 256;
        let holder = self.held.take().map_or_else(|| Holder::for_reading(&**graph), |held| held.0);
        while holder.scope(|| self.grow(profile_rules, graph, options))? {}
        let count = self.instances.len() + self.equalities.representatives().count();
        let charge =
            Charge::of(&options.budget().gauge.of(MemoryKind::Plans), count * FINDING_BYTES);
        Ok(Self { held: Some((holder, Arc::new(charge))), ..self })
    }

    /// Runs the rules once, and tells whether that found more.
    fn grow(
        &mut self,
        profile_rules: &ProfileRules,
        graph: &Arc<dyn Snapshot>,
        options: &Options,
    ) -> Result<bool> {
        let equalities = Arc::clone(&self.equalities);
        let rename = |term| equalities.representative(term);
        let mut writer = profile_rules.writer(&rename);
        self.write(profile_rules, &mut writer, self.reads_schema_as_data(profile_rules))?;
        let templates = profile_rules
            .rules
            .iter()
            .enumerate()
            .filter(|(_, rule)| is_template(rule) && rule.usage == Use::Always);
        let templates = templates
            .map(|(place, rule)| Ok((place, writer.parameters(rule)?)))
            .collect::<Result<Vec<_>>>()?;
        let mut groups = vec![writer.relation("one", 5)];
        for (class, key) in &self.keys {
            groups.push(write_key(&mut writer, rename(profile_rules.vocabulary.a), *class, key)?);
        }
        let lists = [writer.relation("key", 2), writer.relation("key-part", 3)];
        let set = writer.finish();
        let program = Arc::new(Applied(Context::DEFAULT, vec![Arc::clone(&set)]));
        let model =
            Model::new(Canonical::of(graph, &equalities, profile_rules), program, options.clone())?;

        let before = self.instances.len() + self.keys.len();
        for (place, relation) in &templates {
            self.instances.extend(
                model.rows(&set, *relation)?.iter().map(|values| (*place, values.to_vec())),
            );
        }
        self.keys.extend(keys(
            &model.rows(&set, lists[0])?,
            &model.rows(&set, lists[1])?,
            rename(profile_rules.vocabulary.nil),
        ));
        if self.instances.len() + self.keys.len() > before {
            return Ok(true);
        }
        let rows =
            groups.iter().map(|group| model.rows(&set, *group)).collect::<Result<Vec<_>>>()?;
        if let Some(more) = equalities.joined_by(&rows, profile_rules.vocabulary.a) {
            let rename = |term| more.representative(term);
            let instances = self.instances.iter().map(|(rule, values)| {
                (*rule, values.iter().map(|value| value.map(rename)).collect())
            });
            self.instances = instances.collect();
            self.keys = self
                .keys
                .iter()
                .map(|(class, key)| (rename(*class), key.iter().copied().map(rename).collect()))
                .collect();
            self.equalities = Arc::new(more);
            return Ok(true);
        }
        let read = templates.into_iter().map(|(_, relation)| relation).chain(groups).chain(lists);
        self.sources = model.sources(&set, read)?.into_iter().map(|scan| scan.pattern).collect();
        Ok(false)
    }
}

/// group(v1, …, vn, x) :- x a class, x p1 v1, …, x pn vn.
fn write_key(writer: &mut Writer<'_>, a: TermId, class: TermId, key: &[TermId]) -> Result<Local> {
    let values = (0..key.len() as u32).map(|n| Arg::from(Var(n)));
    let thing = Arg::from(Var(key.len() as u32));
    let has = |predicate: TermId, value| {
        Literal::Holds(Atom::triple(Context::DEFAULT, [thing, predicate.into(), value]))
    };
    let body = key
        .iter()
        .zip(values.clone())
        .map(|(predicate, value)| has(*predicate, value))
        .chain([has(a, class.into())]);
    let group = writer.rules.relation(key.len() + 1);
    writer.rules.rule(Atom::local(group, values.chain([thing])), body.collect())?;
    Ok(group)
}

/// The keys whose lists are well formed. `heads` has classes and lists, and `cells` each cell with
/// its first and its rest.
fn keys(
    heads: &sail_engine::Rows,
    cells: &sail_engine::Rows,
    nil: TermId,
) -> Vec<(TermId, Vec<TermId>)> {
    let cells: HashMap<Value, &[Value]> = cells.iter().map(|cell| (cell[0], cell)).collect();
    let key = |head: &[Value]| {
        let mut list = head[1];
        let mut properties = Vec::new();
        while list != Some(nil) {
            let cell = cells.get(&list).filter(|_| properties.len() < cells.len())?;
            properties.push(cell[1]?);
            list = cell[2];
        }
        Some((head[0]?, properties)).filter(|(_, properties)| !properties.is_empty())
    };
    heads.iter().filter_map(key).collect()
}

/// The name and the triples of each match of a rule that concludes `false`.
pub(super) fn clashes(
    profile_rules: &ProfileRules,
    findings: &Findings,
    model: &Model,
) -> Result<Vec<crate::check::Clash>> {
    let rename = |term| findings.equalities.representative(term);
    let with_lists = || -> Result<Writer<'_>> {
        let mut writer = profile_rules.writer(&rename);
        profile_rules
            .rules
            .iter()
            .filter(|rule| rule.name == "list")
            .try_for_each(|rule| writer.rule(rule, &[]))?;
        Ok(writer)
    };
    let mut found = Vec::new();
    for rule in profile_rules.rules.iter().filter(|rule| rule.usage == Use::Clash) {
        let mut schema = with_lists()?;
        let mut writer = with_lists()?;
        let parameters = schema.parameters(rule)?;
        let matches = writer.rules.relation(rule.variables as usize);
        model
            .rows(&schema.finish(), parameters)?
            .iter()
            .try_for_each(|values| writer.matches(matches, rule, values))?;
        for values in model.rows(&writer.finish(), matches)?.iter() {
            found.push((
                rule.name,
                rule.schema
                    .iter()
                    .chain(&rule.body)
                    .filter_map(|item| item.triple(values, &rename))
                    .collect(),
            ));
        }
    }
    Ok(found)
}
