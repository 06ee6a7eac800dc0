use super::inference::Inference;
use crate::options::Options;
use crate::rules::RuleSet;
use sail_api::{Context, Result, Snapshot};
use std::sync::Arc;

/// Rules that close a graph: a `Profile`, a `Ruleset`, a `Program`, or a `Vec` of such.
///
/// Its methods are internal, so only sail's own crates implement it.
pub trait Regime: Send + Sync {
    /// Rules that derive the closure of the default graph into it. Those that are not
    /// staged derive only RDF there.
    ///
    /// Give the same `Arc`s for as long as the rules are the same, or caches are rebuilt.
    #[doc(hidden)]
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>>;

    /// Whether its rules are always the same, and read no other graph than the one that they close.
    #[doc(hidden)]
    fn is_fixed(&self) -> bool {
        false
    }

    /// Whether [`close`](Self::close) is faster for one graph than its rules are.
    #[doc(hidden)]
    fn rewrites_scans(&self) -> bool {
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
        Ok(Arc::new(Inference::of(Context::DEFAULT, graph, rules, earlier, options)?))
    }
}

impl<R: Regime + ?Sized> Regime for Arc<R> {
    fn rules(&self, below: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        R::rules(self, below)
    }

    fn is_fixed(&self) -> bool {
        R::is_fixed(self)
    }

    fn rewrites_scans(&self) -> bool {
        R::rewrites_scans(self)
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

    fn is_fixed(&self) -> bool {
        self.iter().all(R::is_fixed)
    }
}

/// Rule sets that derive into the default graph, as a regime.
pub struct FixedRegime(pub Vec<Arc<RuleSet>>);

impl Regime for FixedRegime {
    fn rules(&self, _: &dyn Snapshot) -> Result<Vec<Arc<RuleSet>>> {
        Ok(self.0.clone())
    }
}
