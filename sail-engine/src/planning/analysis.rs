//! Judges rules without reading data: what is refused, and how hard the rest is.

use super::dependencies::{Component, Dependencies, Edge, NodeId};
use super::termination::unproven_makers;
use crate::options::Options;
use crate::rules::{Goal, LocalKind, RuleSet, SetRef};
use hashbrown::HashMap;
use sail_api::{Dictionary, Error, ErrorKind, Result};
use std::collections::VecDeque;
use std::fmt;
use std::sync::Arc;

/// How hard a rule set is, together with all that it depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub enum Class {
    /// No statement depends on itself.
    NonRecursive,
    /// There is recursion, and no negation or aggregate.
    Monotonic,
    /// There is recursion, and negation or aggregates outside the cycles.
    Stratified,
    /// A cycle passes through negation, so statements can be undefined.
    General,
}

impl fmt::Display for Class {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(match self {
            Self::NonRecursive => "non-recursive",
            Self::Monotonic => "monotonic",
            Self::Stratified => "stratified",
            Self::General => "general",
        })
    }
}

/// Whether a rule set ends, together with all that it depends on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Termination {
    /// It ends on any data.
    Proven,
    /// It makes values in a cycle, and only a maximum depth is sure to stop it.
    Unproven,
}

/// What [`Model::analyse`](crate::Model::analyse) found out about a rule set.
#[derive(Clone)]
#[non_exhaustive]
pub struct Verdict {
    /// The rule set.
    pub set: Arc<RuleSet>,
    /// How hard it is.
    pub class: Class,
    /// Whether it ends.
    pub termination: Termination,
    /// Why it cannot be evaluated, if it is part of a cycle that is refused.
    pub refusal: Option<Error>,
    /// Whether the aggregate or the value creation for which that cycle is refused is its own.
    pub is_at_fault: bool,
}

/// Judges every rule set that derives one of some goals.
pub(crate) fn verdicts(
    all: &Dependencies,
    dictionary: &dyn Dictionary,
    options: &Options,
) -> Result<Vec<Verdict>> {
    let mut of_components: Vec<Features> = Vec::new();
    let mut of_sets: HashMap<SetRef, (Features, Option<Refusal>)> = HashMap::new();
    for component in all.components() {
        let makers = unproven_makers(component);
        let is_statements = |node: NodeId| match &all.nodes[node].goal {
            Goal::Local { set, relation, .. } => set.0.local(*relation).is_predicate,
            other => matches!(other, Goal::Statements(_) | Goal::Inferred(..)),
        };
        let mut features = Features {
            recursive: component.inner_edges().any(|(from, _)| is_statements(from)),
            nonmonotonic: false,
            general: component.inner_edges().any(|(_, edge)| edge.negative),
            unproven: makers.contains(&true),
        };
        let through = |edge: &Edge<'_>, known: &[Features]| {
            let below = known.get(all.places[edge.to].0).copied().unwrap_or_default();
            let nonmonotonic = edge.negative && !edge.is_shortcut || edge.strict;
            Features { nonmonotonic: below.nonmonotonic || nonmonotonic, ..below }
        };
        for edge in component.nodes().flat_map(|node| node.edges()) {
            features.add(through(&edge, &of_components));
        }
        of_components.push(features);
        for set in component.instances().filter_map(|instance| instance.set.as_ref()) {
            of_sets.entry(set.clone()).or_default();
        }
        for edge in component.nodes().flat_map(|node| node.edges()) {
            if let Some(set) = edge.set {
                of_sets.entry(set.clone()).or_default().0.add(through(&edge, &of_components));
            }
        }
        if let Some(refusal) = refusal(component, &makers, dictionary, options)? {
            for set in component.inner_edges().filter_map(|(_, edge)| edge.set) {
                of_sets.entry(set.clone()).or_default().1.get_or_insert_with(|| refusal.clone());
            }
        }
    }
    let verdicts = of_sets.into_iter().map(|(set, (features, refusal))| Verdict {
        is_at_fault: refusal.as_ref().is_some_and(|refusal| refusal.culprit.as_ref() == Some(&set)),
        set: set.0,
        class: features.class(),
        termination: if features.unproven { Termination::Unproven } else { Termination::Proven },
        refusal: refusal.map(|refusal| refusal.error),
    });
    Ok(verdicts.collect())
}

#[derive(Clone, Copy, Default)]
struct Features {
    recursive: bool,
    nonmonotonic: bool,
    general: bool,
    unproven: bool,
}

impl Features {
    fn add(&mut self, other: Self) {
        self.recursive |= other.recursive;
        self.nonmonotonic |= other.nonmonotonic;
        self.general |= other.general;
        self.unproven |= other.unproven;
    }

    fn class(self) -> Class {
        match self {
            Self { general: true, .. } => Class::General,
            Self { recursive: false, .. } => Class::NonRecursive,
            Self { nonmonotonic: true, .. } => Class::Stratified,
            _ => Class::Monotonic,
        }
    }
}

#[derive(Clone)]
pub(crate) struct Refusal {
    pub(crate) error: Error,
    culprit: Option<SetRef>,
}

/// Why a component cannot be evaluated, if it cannot. `makers` is from [`unproven_makers`].
pub(crate) fn refusal(
    component: Component<'_>,
    makers: &[bool],
    dictionary: &dyn Dictionary,
    options: &Options,
) -> Result<Option<Refusal>> {
    let explain = |from: NodeId, edge: Edge<'_>, fault: &str, advice: &str| {
        let name = edge.set.map_or("a rule", |set| set.0.name());
        let cycle = describe_cycle(component, from, edge.to, dictionary)?;
        let message = format!("{name} {fault}, in the cycle {cycle}{advice}");
        Ok(Some(Refusal {
            error: Error::new(ErrorKind::Refused, message),
            culprit: edge.set.cloned(),
        }))
    };
    if let Some((from, edge)) = component.inner_edges().find(|(_, edge)| edge.strict) {
        return explain(
            from,
            edge,
            "has an aggregate or LIMIT that depends on its own result",
            "; for a MIN or MAX, derive the candidates in the cycle and aggregate them outside it, \
             as \"Shortest paths\" in docs/views.md shows",
        );
    }
    let makers = component.instances().zip(makers).filter(|(_, makes)| **makes);
    let mut edges = makers.flat_map(|(i, _)| i.edges().map(|edge| (i.rule.head.relation, edge)));
    match edges.find(|(_, edge)| component.place(edge.to).is_some()) {
        Some((from, edge)) if options.max_depth.is_none() => explain(
            from,
            edge,
            "makes new values from values that it made, and is not proven to end",
            "; set a maximum depth (option max-depth) to run it",
        ),
        _ => Ok(None),
    }
}

/// A shortest cycle through the edge from `from` to `to`, in the direction in which data flows.
fn describe_cycle(
    component: Component<'_>,
    from: NodeId,
    to: NodeId,
    dictionary: &dyn Dictionary,
) -> Result<String> {
    let nodes = &component.all.nodes;
    let mut readers = HashMap::<_, _>::from([(to, None)]);
    let mut open = VecDeque::from([to]);
    while let Some(reader) = open.pop_front() {
        for edge in nodes[reader].edges().filter(|edge| component.place(edge.to).is_some()) {
            if readers.try_insert(edge.to, Some(reader)).is_ok() {
                open.push_back(edge.to);
            }
        }
    }
    let path = std::iter::successors(Some(from), |node| *readers.get(node)?);
    let slices = path.filter_map(|node| match &nodes[node].goal {
        Goal::Statements(slice) | Goal::Inferred(_, slice) => Some(slice.describe(dictionary)),
        Goal::Local { set, relation, .. }
            if matches!(set.0.local(*relation).kind, LocalKind::Members) =>
        {
            Some(Ok("which things are the same".to_owned()))
        }
        _ => None,
    });
    let mut names = slices.collect::<Result<Vec<String>>>()?;
    // A slice can come once for each stage of a regime.
    names.dedup();
    if names.len() > 1 && names.first() == names.last() {
        names.pop();
    }
    names.push(names.first().cloned().unwrap_or_else(|| "of its own relations".to_owned()));
    Ok(names.join(" -> "))
}
