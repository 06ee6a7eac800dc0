//! Judges the cycles that definitions and programs form, under the schemas that a regime finds.

use crate::catalog::Catalog;
use crate::evaluated::Evaluated;
use sail_api::{Context, Result};
use sail_engine::{Memo, Program, RuleSet, Verdict};
use std::collections::BTreeSet;

/// The contexts into which a definition or a program that passes a test derives.
pub(crate) fn contexts_with_rules(
    catalog: &Catalog,
    test: impl Fn(&RuleSet) -> bool,
) -> Result<Vec<Context>> {
    let mut contexts = BTreeSet::new();
    for graph in catalog.derived_graphs()? {
        if catalog.entries(graph)?.into_iter().flat_map(|entry| entry.rules).any(|set| test(&set)) {
            contexts.insert(Context::named(graph));
        }
    }
    let programs = catalog.programs().sets.iter().filter(|set| test(set));
    contexts.extend(programs.flat_map(|set| set.writes()));
    Ok(contexts.into_iter().collect())
}

/// The verdicts on all rules that some contexts depend on. Definitions that are broken are passed over.
pub(crate) fn verdicts(mut evaluated: Evaluated, contexts: &[Context]) -> Result<Vec<Verdict>> {
    if evaluated.catalog.given.staged().is_some() {
        let mut settled = Memo::default();
        for context in contexts {
            let reach = evaluated.open(context, &settled)?;
            reach.reads.nodes().for_each(|graph| settled.insert(graph, ()));
        }
    }
    let catalog = Catalog { lenient: true, ..Catalog::clone(&evaluated.catalog) };
    evaluated.model.analyse(&catalog, contexts)
}
