//! A regime's rules in one fixpoint with the views.

use parking_lot::Mutex;
use sail_api::rdf::NamedNode;
use sail_api::{Context, Gauge, GraphId, Result, Snapshot};
use sail_engine::{Atom, Literal, Memo, Regime, RegimeRules, Relative, RuleSet, RuleSets, Var};
use std::sync::Arc;

/// All versions in which the regime has the same rules share one.
pub(crate) struct Alongside {
    rules: Vec<Arc<RuleSet>>,
    pub(crate) schema: Vec<GraphId>,
    /// Those of the rules that the engine applies to each context.
    pub(crate) staged: Option<RegimeRules>,
    /// The others, such as a ruleset's, which run in each graph as its definitions do.
    others: Vec<Arc<RuleSet>>,
    applied: Mutex<Memo<Context, Arc<RuleSets>>>,
    gauge: Gauge,
}

impl Alongside {
    pub(crate) fn new(
        regime: &dyn Regime,
        schema: &[NamedNode],
        below: &dyn Snapshot,
        gauge: Gauge,
    ) -> Result<Self> {
        let schema = schema.iter().map(|name| Ok(below.dictionary().intern(name.into())?.into()));
        let schema = schema.collect::<Result<Vec<_>>>()?;
        let rules = regime.rules(below)?;
        Ok(Self {
            staged: RegimeRules::among(&rules, &schema),
            others: rules.iter().filter(|set| !set.is_staged()).cloned().collect(),
            rules,
            schema,
            applied: Mutex::default(),
            gauge,
        })
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.rules.iter().map(Arc::as_ptr).eq(other.rules.iter().map(Arc::as_ptr))
    }

    /// Whether it has rules that are not staged, so that every graph has rules of its own.
    pub(crate) fn defines_all_graphs(&self) -> bool {
        !self.others.is_empty()
    }

    /// Those rules, for a graph or a merge.
    pub(crate) fn rules(&self, context: &Context) -> Result<Arc<RuleSets>> {
        if let Some(sets) = self.applied.lock().get(context) {
            return Ok(Arc::clone(sets));
        }
        let sets = match Relative::of(context, &self.schema) {
            None => self
                .others
                .iter()
                .map(|set| Arc::new(set.applied_to(context).charged_to(&self.gauge)))
                .collect(),
            Some(Relative { whole, schema, own, .. }) => {
                let all =
                    |context: Context| Atom::triple(context, [0, 1, 2].map(|n| Var(n).into()));
                let mut set = RuleSet::builder("the schema graphs");
                set.rule(
                    all(context.clone()),
                    vec![Literal::Holds(all(whole)), Literal::Fails(all(schema))],
                )?;
                own.into_iter().try_for_each(|own| {
                    set.rule(all(context.clone()), vec![Literal::Holds(all(own))])
                })?;
                RuleSets::from_iter([Arc::new(set.build())])
            }
        };
        let mut applied = self.applied.lock();
        let sets = applied.get(context).cloned().unwrap_or_else(|| Arc::new(sets));
        applied.insert(context.clone(), Arc::clone(&sets));
        Ok(sets)
    }

    /// Drops the rules of a graph that is gone.
    pub(crate) fn forget(&self, graph: sail_api::TermId) {
        self.applied.lock().remove(&Context::named(graph));
    }
}
