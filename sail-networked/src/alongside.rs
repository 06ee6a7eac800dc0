//! A regime's rules in one fixpoint with the views.

use hashbrown::HashMap;
use parking_lot::Mutex;
use sail_api::rdf::NamedNode;
use sail_api::{Context, GraphId, Result, Snapshot};
use sail_engine::{Atom, Literal, Regime, Relative, RuleSet, Var};
use std::sync::Arc;

/// All versions in which the regime has the same rules share one.
pub(crate) struct Alongside {
    rules: Vec<Arc<RuleSet>>,
    schema: Vec<GraphId>,
    applied: Mutex<HashMap<Context, Vec<Arc<RuleSet>>>>,
}

impl Alongside {
    pub(crate) fn new(
        regime: &dyn Regime,
        schema: &[NamedNode],
        below: &dyn Snapshot,
    ) -> Result<Self> {
        let schema = schema.iter().map(|name| Ok(below.dictionary().intern(name.into())?.into()));
        Ok(Self {
            rules: regime.rules(below)?,
            schema: schema.collect::<Result<_>>()?,
            applied: Mutex::default(),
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
            None => self.rules.iter().map(|set| Arc::new(set.applied_to(context))).collect(),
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
        Ok(self.applied.lock().entry(context.clone()).or_insert(sets).clone())
    }
}
