//! Which rules derive statements where.

use super::form::Relation;
use super::head_index::HeadIndex;
use super::regime_rules::RegimeRules;
use super::rule_set::RuleSet;
use sail_api::{Context, Pattern, Result, TermId};
use std::sync::Arc;

/// Says which rules derive statements where. The engine asks only for what a read depends on.
pub trait Program: Send + Sync {
    /// At least the rule sets that may derive a match of a pattern in a context.
    ///
    /// A merge has what its members derive. Its own rules are those that it has beyond that. Those
    /// of [`Context::EachNamed`] are the ones whose graph is a variable.
    fn rules(&self, context: &Context, pattern: Pattern) -> Result<Vec<Arc<RuleSet>>>;

    /// The named graphs that may have rules.
    fn derived_graphs(&self) -> Result<Vec<TermId>>;

    /// The regime that closes a context, if one does. It is the same for all that it closes.
    fn regime(&self, _: &Context) -> Result<Option<&RegimeRules>> {
        Ok(None)
    }
}

/// Any number of rule sets, by the statements that they may derive.
#[derive(Clone, Default)]
pub struct RuleSets {
    sets: Vec<Arc<RuleSet>>,
    by_head: HeadIndex,
}

impl RuleSets {
    /// All of them, in their order.
    pub fn all(&self) -> &[Arc<RuleSet>] {
        &self.sets
    }

    /// At least those that may derive a match of a pattern, in their order.
    pub fn deriving(&self, pattern: Pattern) -> impl Iterator<Item = Arc<RuleSet>> {
        let constants = pattern.terms().map(|term| term.map(Some));
        let numbers = self.by_head.candidates(&constants).into_owned();
        numbers.into_iter().map(|number| Arc::clone(&self.sets[number]))
    }
}

impl FromIterator<Arc<RuleSet>> for RuleSets {
    fn from_iter<I: IntoIterator<Item = Arc<RuleSet>>>(sets: I) -> Self {
        let sets = Vec::from_iter(sets);
        let mut by_head = HeadIndex::default();
        for (number, set) in sets.iter().enumerate() {
            let heads = set.rules.iter().map(|rule| &rule.head);
            for head in heads.filter(|head| matches!(head.relation, Relation::Statements(_))) {
                by_head.add(number, &head.args);
            }
        }
        Self { sets, by_head }
    }
}

/// The program that derives nothing, for a model of which only local relations are asked.
pub struct NoRules;

impl Program for NoRules {
    fn rules(&self, _: &Context, _: Pattern) -> Result<Vec<Arc<RuleSet>>> {
        Ok(Vec::new())
    }

    fn derived_graphs(&self) -> Result<Vec<TermId>> {
        Ok(Vec::new())
    }
}
