//! A regime's rules in one fixpoint with the views.

use parking_lot::Mutex;
use sail_api::rdf::NamedNode;
use sail_api::{Context, Gauge, GraphId, Result, Snapshot};
use sail_engine::{Atom, Literal, Memo, Regime, Relative, RuleSet, Var};
use std::sync::Arc;

/// All versions in which the regime has the same rules share one.
pub(crate) struct Alongside {
    rules: Vec<Arc<RuleSet>>,
    schema: Vec<GraphId>,
    applied: Mutex<Memo<Context, Vec<Arc<RuleSet>>>>,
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
        Ok(Self {
            rules: regime.rules(below)?,
            schema: schema.collect::<Result<_>>()?,
            applied: Mutex::default(),
            gauge,
        })
    }

    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.rules.iter().map(Arc::as_ptr).eq(other.rules.iter().map(Arc::as_ptr))
    }

    /// The rules that close a graph or a merge.
    pub(crate) fn rules(&self, context: &Context) -> Result<Vec<Arc<RuleSet>>> {
        if let Some(sets) = self.applied.lock().get(context) {
            return Ok(sets.clone());
        }
        let sets = match Relative::of(context, &self.schema) {
            None => self
                .rules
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
                vec![Arc::new(set.build())]
            }
        };
        let mut applied = self.applied.lock();
        let sets = applied.get(context).cloned().unwrap_or(sets);
        applied.insert(context.clone(), sets.clone());
        Ok(sets)
    }

    /// Drops the rules of a graph that is gone.
    pub(crate) fn forget(&self, graph: sail_api::TermId) {
        self.applied.lock().remove(&Context::named(graph));
    }
}
