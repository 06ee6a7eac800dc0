//! Decides which goal a scan reads, and whether that needs a table of its own.

use super::on_demand::Model;
use crate::rows::Value;
use crate::rules::{Goal, PREDICATE, Slice, Stage, terms};
use crate::tables::{Input, Table};
use hashbrown::HashSet;
use sail_api::{Context, Error, ErrorKind, Pattern, Result, Statement};
use std::sync::Arc;

/// How a slice is read.
#[derive(Clone, PartialEq)]
pub(super) enum Route {
    /// No rule derives it.
    Below,
    /// Reading its parts in turn spares a copy.
    Split(Arc<Parts>),
    /// It has rules of its own.
    Table,
}

/// Narrower slices, and what has the statements that are in none of them.
#[derive(PartialEq)]
pub(super) struct Parts {
    pub(super) slices: Vec<Slice>,
    /// `None` for the snapshot below.
    pub(super) rest: Option<Goal>,
    /// Whether they are the members of a merge, and so may overlap.
    pub(super) are_merged: bool,
    /// Otherwise the column that tells the parts apart, and its values in them.
    column: usize,
    values: HashSet<Value>,
}

impl Parts {
    pub(super) fn lacks(&self, statement: &Statement) -> bool {
        self.are_merged || !self.values.contains(&terms(statement)[self.column])
    }
}

/// What is left of a pattern within a part, if anything is.
pub(super) fn narrowed(pattern: &Pattern, part: &Slice) -> Option<Pattern> {
    let fits = part.class.zip(pattern.object).is_none_or(|(class, object)| class == object);
    fits.then(|| [pattern.subject, part.predicate, part.class.or(pattern.object)].into())
}

/// The goal of a slice, and how to read it.
#[derive(Clone)]
pub(super) struct Routed {
    pub(super) goal: Goal,
    pub(super) slice: Slice,
    pub(super) route: Route,
}

impl Model {
    /// The goal of all that a reader sees of a context. Under a regime, a named graph whose own schema
    /// is not [settled](Self::settled) is read as a part of all named graphs.
    pub(super) fn everything(&self, context: &Context) -> Result<Goal> {
        let whole = |context| Slice::of(context, Pattern::ANY, self.rdf_type);
        if self.program.regime(context)?.is_none() {
            return Ok(Goal::Statements(whole(context)));
        }
        let is_named = matches!(context, Context::Graph(graph) if graph.name().is_some());
        let contexts = [context].into_iter().chain(is_named.then_some(&Context::EachNamed));
        match contexts.into_iter().find(|context| self.is_settled(context)) {
            Some(context) => Ok(Goal::Inferred(Stage::Visible, whole(context))),
            None => Err(Error::new(ErrorKind::Invalid, "a graph is read before its schema")),
        }
    }

    /// How to read the narrowest slice that covers a pattern, within a goal for statements.
    pub(super) fn route(&self, within: &Goal, pattern: Pattern) -> Result<Routed> {
        let context = within.slice().map_or(&Context::DEFAULT, |slice| &slice.context);
        let slice = Slice::of(context, pattern, self.rdf_type);
        let asked = within.with_slice(slice.clone());
        if let Some((goal, route)) = self.routes.read().get(&asked).cloned() {
            return Ok(Routed { goal, slice, route });
        }
        let rules = self.specialiser();
        let goal = rules.resolve(match &asked {
            // A scan leaves out generalised triples anyway.
            Goal::Inferred(Stage::Visible, slice) if rules.closing(context)?.base.is_none() => {
                Goal::Inferred(Stage::SpeltOut, slice.clone())
            }
            _ => asked.clone(),
        })?;
        let route = self.route_of(&goal, &slice)?;
        self.routes.write().insert(asked, (goal.clone(), route.clone()));
        Ok(Routed { goal, slice, route })
    }

    fn route_of(&self, goal: &Goal, slice: &Slice) -> Result<Route> {
        let is_inferred = matches!(goal, Goal::Inferred(..));
        if is_inferred && slice.predicate.is_some() {
            return Ok(Route::Table);
        }
        let sources = self.specialiser().sources(goal)?;
        let are_merged = !is_inferred && matches!(slice.context, Context::Merge(_));
        if sources.lower.is_none() {
            return Ok(Route::Below);
        } else if !sources.rules.is_empty()
            || are_merged && sources.parts.iter().any(|part| part.context == slice.context)
        {
            return Ok(Route::Table);
        }
        let column = if is_inferred { PREDICATE } else { slice.splitting_column() };
        let values = sources.parts.iter().map(|part| part.value(column)).collect();
        let rest = sources.lower.filter(|_| is_inferred);
        Ok(Route::Split(Arc::new(Parts {
            slices: sources.parts,
            rest,
            are_merged,
            column,
            values,
        })))
    }

    /// A table that is already computed and has all of a slice. It is brought up to date.
    pub(super) fn covering(&self, routed: &Routed) -> Result<Option<(Slice, Arc<Table>)>> {
        for wider in routed.slice.and_wider() {
            let goal = routed.goal.with_slice(wider.clone());
            if let Some(Input::Table(_)) = self.results.peek(&goal)
                && let Some(Input::Table(table)) = self.results.current(&goal)?
            {
                self.options.budget().enforce();
                return Ok(Some((wider, table)));
            }
        }
        Ok(None)
    }

    /// Whether a goal, which is not computed, can have undefined statements.
    pub(super) fn may_be_undefined(&self, goal: &Goal) -> Result<bool> {
        Ok(self.begin(goal, &self.env())?.may_be_undefined())
    }
}
