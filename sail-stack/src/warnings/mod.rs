//! Warnings of definitions that are allowed, and most likely do not say what was meant.
//!
//! Each mistake gets one warning, and a correct view none. So a name is judged by what is written
//! and stored, and not by whether a view happens to be empty just now.

mod definition;
mod nearest;
mod statement;
mod survey;

pub(crate) use statement::is_lookalike;

use crate::Stack;
use crate::definitions::{candidates, defines};
use crate::saved::is_networked;
use sail_api::rdf::{GraphName, Quad, Term};
use sail_api::{Context, Location, Origin, Result, Snapshot};
use std::collections::{HashMap, HashSet};
use std::fmt;
use std::sync::Arc;
use survey::Survey;

/// So many warnings are placed in their files. Each takes reading the file again.
const PLACED: usize = 100;

/// Something about a definition that is most likely a mistake.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Warning {
    /// What kind of mistake.
    pub kind: WarningKind,
    /// The graph that the definition is in.
    pub graph: GraphName,
    /// What is wrong, and what would likely mend it.
    pub message: String,
    /// The place in the text that it was read from, if that is known.
    pub location: Option<Location>,
}

/// The kinds of [`Warning`].
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum WarningKind {
    /// It reads a graph that does not exist.
    AbsentGraph,
    /// It reads a predicate or a class that nothing stores or derives there.
    UnknownName,
    /// It lacks a `FROM` or a `FROM NAMED`.
    Dataset,
    /// Its template has a variable that nothing binds.
    UnboundVariable,
    /// A statement looks like a definition, and is plain data.
    NotADefinition,
    /// The stack has no layer that reads definitions.
    NoLayer,
    /// It was added to a graph whose earlier definitions stay.
    AddedBeside,
}

impl fmt::Display for Warning {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.location.iter().try_for_each(|location| write!(f, "{location}: "))?;
        f.write_str(&self.message)
    }
}

/// A statement that is or resembles a definition, as it was given.
pub(crate) struct Written {
    pub(crate) quad: Quad,
    pub(crate) origin: Option<Arc<dyn Origin>>,
}

/// A mistake at a byte offset of a stored statement's literal.
struct Finding {
    kind: WarningKind,
    offset: usize,
    message: String,
}

fn text_of(quad: &Quad) -> Option<&str> {
    if let Term::Literal(text) = &quad.object { Some(text.value()) } else { None }
}

impl Written {
    /// Whether a stored statement is this one. A commit may have put prefixes before its query.
    fn became(&self, stored: &Quad) -> bool {
        let is_completed =
            text_of(stored).zip(text_of(&self.quad)).is_some_and(|(whole, given)| {
                let added = whole.strip_suffix(given);
                added.is_some_and(|added| added.lines().all(|line| line.starts_with("PREFIX ")))
            });
        let datatype = |quad: &Quad| {
            if let Term::Literal(it) = &quad.object {
                Some(it.datatype().into_owned())
            } else {
                None
            }
        };
        *stored == self.quad
            || is_completed
                && (&stored.predicate, datatype(stored))
                    == (&self.quad.predicate, datatype(&self.quad))
    }

    /// Where an offset into the stored literal stands in the text that this came from.
    fn locate(&self, stored: &Quad, offset: usize) -> Option<Location> {
        let given = text_of(&self.quad)?;
        let added = text_of(stored)?.len() - given.len();
        self.origin.as_ref()?.locate(given, offset.saturating_sub(added))
    }
}

impl Stack {
    /// What is likely wrong with the stored definitions. This reads the names that they use, and
    /// computes a part of a view only where nothing written or stored has the name.
    pub fn warnings(&self) -> Result<Vec<Warning>> {
        let snapshot = self.repository().sail().snapshot()?;
        let mut all = candidates(&*snapshot, &Context::DEFAULT)?;
        all.extend(candidates(&*snapshot, &Context::EachNamed)?);
        let mut survey = Survey::new(self, &*snapshot, &all)?;
        all.extend(survey.lookalikes()?);
        judge(self, &mut survey, all.iter().map(|quad| (quad, None)))
    }
}

/// The warnings for what a transaction has written, so far as that is still stored `after` it.
pub(crate) fn of_written(
    stack: &Stack,
    written: &[Written],
    before: &dyn Snapshot,
    after: &dyn Snapshot,
) -> Result<Vec<Warning>> {
    if written.is_empty() {
        return Ok(Vec::new());
    }
    let mut by_graph = HashMap::<&GraphName, Vec<&Written>>::new();
    written.iter().for_each(|it| by_graph.entry(&it.quad.graph_name).or_default().push(it));
    let source = |stored: &Quad| {
        by_graph.get(&stored.graph_name)?.iter().copied().find(|it| it.became(stored))
    };
    let mut stored = candidates(after, &Context::DEFAULT)?;
    stored.extend(candidates(after, &Context::EachNamed)?);
    let mut survey = Survey::new(stack, after, &stored)?;
    let lookalikes = written.iter().filter(|it| is_lookalike(&it.quad.predicate));
    let new = stored.iter().filter_map(|quad| Some((quad, Some(source(quad)?))));
    let mut warnings =
        judge(stack, &mut survey, new.chain(lookalikes.map(|it| (&it.quad, Some(it)))))?;

    let old = HashSet::<Quad>::from_iter(candidates(before, &Context::EachNamed)?);
    stored.retain(defines);
    for of_graph in stored.chunk_by(|a, b| a.graph_name == b.graph_name) {
        let has_gained = of_graph.iter().any(|it| !old.contains(it) && source(it).is_some());
        if has_gained && of_graph.iter().any(|it| old.contains(it) && source(it).is_none()) {
            let graph = of_graph[0].graph_name.clone();
            let name = survey.graph_label(&graph);
            let message = format!("{name} had definitions, which stay at work beside the new ones");
            warnings.push(Warning {
                kind: WarningKind::AddedBeside,
                graph,
                message,
                location: None,
            });
        }
    }
    Ok(warnings)
}

/// The warnings for some stored statements, each perhaps with the way in which it was written.
fn judge<'a>(
    stack: &Stack,
    survey: &mut Survey<'_>,
    statements: impl Iterator<Item = (&'a Quad, Option<&'a Written>)>,
) -> Result<Vec<Warning>> {
    let has_layer = stack.config().layers.iter().flatten().any(is_networked);
    let mut warnings = Vec::new();
    let mut unread = Vec::new();
    for (quad, written) in statements {
        let graph = survey.graph_label(&quad.graph_name);
        let findings = match defines(quad) {
            true if has_layer => definition::findings(quad, survey)?,
            true => {
                unread
                    .extend((unread.last() != Some(&&quad.graph_name)).then_some(&quad.graph_name));
                continue;
            }
            false => Vec::from_iter(statement::finding(quad, survey)),
        };
        for Finding { kind, offset, message } in findings {
            let written = written.filter(|_| warnings.len() < PLACED);
            let location = written.and_then(|written| written.locate(quad, offset));
            let place = text_of(quad).filter(|_| location.is_none());
            let place =
                place.map(|text| format!(", at {} of its text", Location::of_offset(text, offset)));
            let message = match kind {
                WarningKind::NotADefinition => message,
                _ => format!("in a definition of {graph}{}: {message}", place.unwrap_or_default()),
            };
            let file = written.and_then(|it| it.origin.as_ref()).filter(|_| location.is_none());
            let message =
                file.map_or(message.clone(), |file| format!("{}: {message}", file.name()));
            warnings.push(Warning { kind, graph: quad.graph_name.clone(), message, location });
        }
    }
    if let [first, others @ ..] = &unread[..] {
        let more =
            if others.is_empty() { String::new() } else { format!(" and {} more", others.len()) };
        let message = format!(
            "the definitions of {}{more} have no effect, since the layers do not include networked",
            survey.graph_label(first)
        );
        let graph = (*first).clone();
        warnings.push(Warning { kind: WarningKind::NoLayer, graph, message, location: None });
    }
    Ok(warnings)
}
