//! The graphs that `FROM` and `FROM NAMED` choose.

use crate::syntax::Clauses;
use oxrdf::TermRef;
use sail_api::{Context, Dictionary, GraphId, Result, Snapshot, TermId};
use spargebra::algebra::QueryDataset;
use std::collections::BTreeMap;

/// The graphs of a query or a definition.
#[derive(Clone)]
pub(crate) struct Graphs {
    pub(crate) default: Context,
    /// What each name stands for. `None` means all named graphs.
    pub(crate) named: Option<BTreeMap<TermId, Context>>,
}

impl Graphs {
    /// The graphs that a dataset clause names, or without one `default` and all named graphs.
    pub(crate) fn of(
        clause: Option<&QueryDataset>,
        default: GraphId,
        dictionary: &dyn Dictionary,
    ) -> Result<Self> {
        let Some(clause) = clause else {
            return Ok(Self { default: Context::Graph(default), named: None });
        };
        let ids = |names: &[oxrdf::NamedNode]| {
            dictionary.intern_all(&names.iter().map(TermRef::from).collect::<Vec<_>>())
        };
        let named = clause.named.as_deref().map(ids).transpose()?;
        Ok(Self {
            default: Context::merge(ids(&clause.default)?.into_iter().map(GraphId::from)),
            named: named.map(|ids| ids.into_iter().map(|id| (id, Context::named(id))).collect()),
        })
    }

    /// The graphs of a query. Without `FROM` and `FROM NAMED` they are those of the snapshot.
    pub(crate) fn of_query(clauses: &Clauses, snapshot: &dyn Snapshot) -> Result<Self> {
        let id = |name: &oxrdf::NamedNode| snapshot.dictionary().intern(name.into());
        let ids = |names: &[_]| {
            names.iter().map(|name| id(name).map(GraphId::from)).collect::<Result<Vec<_>>>()
        };
        let (ontologies, mut default, mut named) =
            (ids(&clauses.ontologies)?, ids(&clauses.default)?, BTreeMap::new());
        for (name, members) in &clauses.named {
            named.entry(id(name)?).or_insert_with(Vec::new).extend(ids(members)?);
        }
        if default.is_empty() && named.is_empty() {
            if ontologies.is_empty() {
                return Ok(Self { default: Context::DEFAULT, named: None });
            }
            default.push(GraphId::Default);
            named.extend(snapshot.graphs()?.into_iter().map(|name| (name, vec![name.into()])));
        }
        let merge = |members: Vec<GraphId>| {
            Context::merge(members.into_iter().chain(ontologies.iter().copied()))
        };
        Ok(Self {
            default: merge(default),
            named: Some(named.into_iter().map(|(name, members)| (name, merge(members))).collect()),
        })
    }

    /// Has the default graph be the merge of all graphs.
    pub(crate) fn merging_all(mut self, snapshot: &dyn Snapshot) -> Result<Self> {
        if self.named.is_none() && self.default == Context::DEFAULT {
            self.default = Context::merge(
                snapshot.graphs()?.into_iter().map(GraphId::from).chain([GraphId::Default]),
            );
        }
        Ok(self)
    }

    /// The contexts that hold a graph (`None` for every named one), each with the name under which
    /// it is seen if that is not its own.
    pub(super) fn contexts(&self, graph: Option<GraphId>) -> Vec<(Context, Option<GraphId>)> {
        let renamed =
            |(name, context): (&TermId, &Context)| (context.clone(), Some((*name).into()));
        match (graph, &self.named) {
            (Some(GraphId::Default), _) => vec![(self.default.clone(), graph)],
            (Some(graph), None) => vec![(Context::Graph(graph), None)],
            (None, None) => vec![(Context::EachNamed, None)],
            (Some(GraphId::Named(name)), Some(named)) => {
                named.get_key_value(&name).map(renamed).into_iter().collect()
            }
            (None, Some(named)) => named.iter().map(renamed).collect(),
        }
    }
}
