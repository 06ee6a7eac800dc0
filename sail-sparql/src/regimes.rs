//! The regimes that a query can name.

use crate::syntax::RulesetName;
use crate::{Functions, Ruleset};
use parking_lot::Mutex;
use quick_cache::unsync::Cache;
use sail_api::{Error, ErrorKind, Result};
use sail_engine::{Entailment, Options, Regime};
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

/// The closures of this many choices of rulesets are kept.
const KEPT: usize = 16;

#[derive(Clone, Default)]
pub(crate) struct Regimes {
    pub(crate) by_name: BTreeMap<String, Arc<dyn Regime>>,
    pub(crate) options: Arc<Options>,
    pub(crate) in_use: Arc<Entailments>,
}

/// By choice of rulesets.
pub(crate) struct Entailments(Mutex<Cache<BTreeSet<RulesetName>, Entailment>>);

impl Default for Entailments {
    fn default() -> Self {
        Self(Mutex::new(Cache::new(KEPT)))
    }
}

impl Regimes {
    pub(crate) fn named(&self, name: &str) -> Result<Arc<dyn Regime>> {
        self.by_name.get(name).cloned().ok_or_else(|| {
            let known = String::from_iter(self.by_name.keys().map(|name| format!("{name}, ")));
            Error::new(
                ErrorKind::Invalid,
                format!("there is no ruleset {name}; the choices are: {known}the IRI of a graph"),
            )
        })
    }

    /// What closes graphs under some rulesets together.
    pub(crate) fn entailment(
        &self,
        names: &BTreeSet<RulesetName>,
        functions: &Functions,
    ) -> Result<Entailment> {
        let mut in_use = self.in_use.0.lock();
        if let Some(entailment) = in_use.get(names) {
            return Ok(entailment.clone());
        }
        let regimes = names.iter().map(|name| match name {
            RulesetName::Word(word) => self.named(word),
            RulesetName::Graph(graph) => {
                Ok(Arc::new(Ruleset::graph(graph.clone()).functions(functions.clone())) as _)
            }
        });
        let regime: Arc<dyn Regime> = match <[_; 1]>::try_from(regimes.collect::<Result<Vec<_>>>()?)
        {
            Ok([only]) => only,
            Err(several) => Arc::new(several),
        };
        let entailment = Entailment::new(regime, Vec::new(), Options::clone(&self.options));
        in_use.insert(names.clone(), entailment.clone());
        Ok(entailment)
    }
}
