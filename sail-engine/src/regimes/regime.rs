use crate::model::Model;
use crate::options::Options;
use crate::rules::{Program, RuleSet};
use sail_api::{Context, GraphId, Result, Snapshot, TermId};
use std::sync::Arc;

/// Rules that close a graph: a `Profile`, a `Ruleset`, a `Program`, or a `Vec` of such.
///
/// Its methods are internal, so only sail's own crates implement it.
pub trait Regime: Send + Sync {
    /// Rules that derive the closure of the default graph into it, and derive only RDF there.
    ///
    /// Give the same `Arc`s for as long as the rules are the same, or caches are rebuilt.
    #[doc(hidden)]
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>>;

    /// Whether its rules are always the same, and read no other graph than the one that they close.
    #[doc(hidden)]
    fn is_fixed(&self) -> bool {
        false
    }

    /// A snapshot whose default graph is the closure of that of `graph`. `earlier` is what this
    /// gave for an earlier version of the same graph.
    ///
    /// A regime that knows a faster way than running its rules overrides this.
    #[doc(hidden)]
    fn close(
        &self,
        graph: Arc<dyn Snapshot>,
        earlier: Option<&dyn Snapshot>,
        options: &Options,
    ) -> Result<Arc<dyn Snapshot>> {
        let rules = self.rules(&*graph)?;
        let Some(earlier) = earlier.and_then(|earlier| earlier.downcast::<Model>()) else {
            return Ok(Arc::new(Model::new(
                graph,
                Arc::new(Applied(Context::DEFAULT, rules)),
                options.clone(),
            )?));
        };
        let before = earlier.program.rules(&Context::DEFAULT, None)?;
        let is_same = before.iter().map(Arc::as_ptr).eq(rules.iter().map(Arc::as_ptr));
        let redefined = if is_same { &[][..] } else { &[GraphId::Default] };
        Ok(Arc::new(earlier.after(graph, Arc::new(Applied(Context::DEFAULT, rules)), redefined)?))
    }
}

impl<R: Regime + ?Sized> Regime for Arc<R> {
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        R::rules(self, below)
    }

    fn is_fixed(&self) -> bool {
        R::is_fixed(self)
    }

    fn close(
        &self,
        graph: Arc<dyn Snapshot>,
        earlier: Option<&dyn Snapshot>,
        options: &Options,
    ) -> Result<Arc<dyn Snapshot>> {
        R::close(self, graph, earlier, options)
    }
}

/// Several regimes in one fixpoint.
impl<R: Regime> Regime for Vec<R> {
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        Ok(self.iter().map(|regime| regime.rules(below)).collect::<Result<Vec<_>>>()?.concat())
    }
}

/// Rule sets that derive into one context, as a program.
pub struct Applied(pub Context, pub Vec<Arc<RuleSet>>);

impl Program for Applied {
    fn rules(&self, context: &Context, _: Option<TermId>) -> Result<Vec<Arc<RuleSet>>> {
        Ok(if *context == self.0 { self.1.clone() } else { Vec::new() })
    }

    fn derived_graphs(&self) -> Result<Vec<TermId>> {
        Ok(Vec::new())
    }
}

/// Rule sets that derive into the default graph, as a regime.
pub struct FixedRegime(pub Vec<Arc<RuleSet>>);

impl Regime for FixedRegime {
    fn rules(&self, _: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        Ok(self.0.clone())
    }
}

/// How a graph or a merge reads under schema graphs: as its own statements, the closure of `own`,
/// and what the closure of `whole` has beyond that of `schema`.
#[non_exhaustive]
pub struct Relative {
    /// Its members and the schema graphs.
    pub whole: Context,
    /// The schema graphs.
    pub schema: Context,
    /// The schema graphs among its members, if there are any.
    pub own: Option<Context>,
}

impl Relative {
    /// `None` if the context simply reads as its closure: it has all schema graphs, or no others.
    pub fn of(context: &Context, schema: &[GraphId]) -> Option<Self> {
        let members = context.members();
        let own: Vec<GraphId> =
            members.iter().copied().filter(|graph| schema.contains(graph)).collect();
        (own.len() < members.len() && !schema.iter().all(|graph| own.contains(graph))).then(|| {
            Self {
                whole: Context::merge(members.iter().chain(schema).copied()),
                schema: Context::merge(schema.iter().copied()),
                own: (!own.is_empty()).then(|| Context::merge(own)),
            }
        })
    }
}
