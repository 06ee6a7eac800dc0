//! What a read may depend on, by graphs.

use crate::catalog::Catalog;
use hashbrown::HashSet;
use petgraph::graphmap::DiGraphMap;
use sail_api::{Context, Pattern, Result, TermId};
use sail_engine::{Memo, Polarity};
use std::collections::BTreeSet;

/// The graphs that a read may depend on and that are not settled.
pub(crate) struct Reach {
    /// Which graph reads which, and whether through negation.
    pub(crate) reads: DiGraphMap<TermId, bool>,
    /// Those with a definition that could derive a clause.
    pub(crate) open: Vec<TermId>,
    /// The contexts that their rules read, and whether any of those rules has negation.
    pub(crate) contexts: BTreeSet<Context>,
    pub(crate) may_negate: bool,
}

impl Reach {
    pub(crate) fn of(
        context: &Context,
        catalog: &Catalog,
        settled: &Memo<TermId, ()>,
    ) -> Result<Self> {
        let unsettled = |context: &Context| -> Result<Vec<TermId>> {
            Ok(catalog.members(context)?.into_iter().filter(|g| !settled.contains(g)).collect())
        };
        let programs = &catalog.given.programs;
        let mut reach = Self {
            reads: DiGraphMap::new(),
            open: Vec::new(),
            contexts: programs.reads.clone(),
            may_negate: programs.may_negate,
        };
        for set in catalog.fixed(context, Pattern::ANY)? {
            reach.contexts.extend(set.contexts().iter().cloned());
            reach.may_negate |= set.may_negate();
        }
        // Under a regime, each graph leaves out what the schema graphs entail.
        let schema = catalog.given.alongside.as_ref().map_or(&[][..], |it| &it.schema);
        let schema = unsettled(&Context::merge(schema.iter().copied()))?;
        let mut next = schema.clone();
        for read in reach.contexts.iter().chain([context]) {
            next.extend(unsettled(read)?);
        }
        let mut seen = HashSet::new();
        next.retain(|graph| seen.insert(*graph));
        for graph in &next {
            reach.reads.add_node(*graph);
        }
        while let Some(graph) = next.pop() {
            let own = Context::named(graph);
            let mut sets = catalog.fixed(&own, Pattern::ANY)?;
            sets.extend(catalog.entries(graph)?.into_iter().flat_map(|entry| entry.rules));
            let derives = |p| sets.iter().any(|set| set.may_derive(&own, p));
            let is_open = catalog.given.compiler.predicates().into_iter().any(derives);
            reach.open.extend(is_open.then_some(graph));
            if is_open || own == *context && !sets.is_empty() {
                reach.contexts.insert(own);
            }
            for set in &sets {
                reach.contexts.extend(set.contexts().iter().cloned());
                reach.may_negate |= set.may_negate() || schema.contains(&graph);
            }
            for hidden in schema.iter().filter(|_| !schema.contains(&graph)) {
                reach.reads.add_edge(graph, *hidden, true);
            }
            // The schema of each context that a rule names is found, even if nothing depends on that rule.
            let named = sets
                .iter()
                .flat_map(|set| set.contexts())
                .map(|it| (it.clone(), Polarity::Positive));
            let reads = BTreeSet::from_iter(sets.iter().flat_map(|set| set.reads()).chain(named));
            for (context, polarity) in reads {
                for read in unsettled(&context)? {
                    next.extend((!reach.reads.contains_node(read)).then_some(read));
                    let negated = reach.reads.edge_weight(graph, read) == Some(&true);
                    reach.reads.add_edge(graph, read, negated || polarity == Polarity::Negated);
                }
            }
        }
        Ok(reach)
    }

    /// The open graphs on a cycle through negation. There a clause can be false only because its
    /// own rules are missing, where with them it would be undefined.
    pub(crate) fn on_negative_cycles(&self) -> Vec<TermId> {
        let cycles =
            petgraph::algo::kosaraju_scc(&self.reads).into_iter().map(HashSet::<_>::from_iter);
        let negated = cycles.filter(|cycle| {
            let mut edges = cycle.iter().flat_map(|graph| self.reads.edges(*graph));
            edges.any(|(_, read, negated)| *negated && cycle.contains(&read))
        });
        let doubtful: HashSet<TermId> = negated.flatten().collect();
        self.open.iter().copied().filter(|graph| doubtful.contains(graph)).collect()
    }
}
