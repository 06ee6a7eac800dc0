//! Chooses whether a regime's rules are specialised to single classes.
//!
//! With a goal for each class, a read computes only the classes that bear on it, and dependencies
//! are exact. But each goal has a cost of its own, and an ontology can have thousands. With one goal
//! for all classes, the schema is joined like any data. The answers are the same.

use super::dependencies::Dependencies;
use super::sources::Specialiser;
use super::termination::unproven_makers;
use crate::rules::Goal;
use sail_api::Result;

/// So many instances for single classes are always worth having.
const FEW_INSTANCES: usize = 200;
/// So are this many for each that reads all classes, since those all run whenever any class grows.
const INSTANCES_PER_READER: usize = 4;

/// The goals that some depend on, and for each component which of its rules count towards the maximum depth.
pub(crate) fn explore(
    roots: &[Goal],
    rules: &Specialiser<'_>,
    mut is_computed: impl FnMut(&Goal) -> Result<bool>,
) -> Result<(Dependencies, Vec<Vec<bool>>)> {
    let mut explore = |rules: &Specialiser<'_>| -> Result<_> {
        let all = Dependencies::explore(roots, rules, &mut is_computed)?;
        let makers = Vec::from_iter(all.components().map(unproven_makers));
        Ok((all, makers))
    };
    let few = rules.by_class(FEW_INSTANCES);
    let by_class = explore(&few)?;
    if !few.is_spent() {
        return Ok(by_class);
    }
    let together = explore(rules)?;
    let instances = worth_trying(&together.0, &together.1, &by_class.0, rules);
    if instances > FEW_INSTANCES {
        let more = rules.by_class(instances);
        let by_class = explore(&more)?;
        if !more.is_spent() {
            return Ok(by_class);
        }
    }
    Ok(together)
}

/// How many instances for single classes are better than having all classes `together`. `begun` is
/// what a few have led to.
fn worth_trying(
    together: &Dependencies,
    makers: &[Vec<bool>],
    begun: &Dependencies,
    rules: &Specialiser<'_>,
) -> usize {
    // Such a cycle may not really be there.
    let mut inner = together.components().flat_map(|component| component.inner_edges());
    let has_hard_cycle = makers.iter().flatten().any(|makes| *makes)
        || inner.any(|(_, edge)| edge.negative || edge.strict);
    // Under RDFS, every statement gives some class an instance.
    let has_everything = |all: &Dependencies| {
        all.nodes
            .iter()
            .any(|node| matches!(&node.goal, Goal::Inferred(_, slice) if slice.predicate.is_none()))
    };
    if has_hard_cycle || has_everything(together) && !has_everything(begun) {
        return usize::MAX;
    }
    let has_all_classes = |goal: &Goal| {
        goal.slice()
            .is_some_and(|slice| (slice.predicate, slice.class) == (Some(rules.rdf_type), None))
    };
    let edges = together.nodes.iter().flat_map(|node| node.edges());
    INSTANCES_PER_READER
        * edges.filter(|edge| has_all_classes(&together.nodes[edge.to].goal)).count()
}
