//! The graphs that `FROM` and `FROM NAMED` choose, and a snapshot that has just those.

use crate::dialect::Dialect;
use crate::syntax::Clauses;
use oxrdf::TermRef;
use sail_api::{
    Batches, Context, Dictionary, GraphId, Holder, Overlay, Pattern, Result, Scan, Snapshot,
    Statistics, TermId, Want,
};
use spargebra::algebra::QueryDataset;
use std::collections::BTreeMap;
use std::sync::Arc;

/// The graphs of a query or a definition.
#[derive(Clone)]
pub(crate) struct Graphs {
    pub(crate) default: Context,
    /// What each name stands for. `None` means all named graphs.
    pub(crate) named: Option<BTreeMap<TermId, Context>>,
    /// The names by which `GRAPH` reaches the default graph, where it ranges over all named graphs.
    default_names: Vec<TermId>,
}

impl Graphs {
    fn new(default: Context, named: Option<BTreeMap<TermId, Context>>) -> Self {
        Self { default, named, default_names: Vec::new() }
    }

    /// The graphs that a dataset clause names, or without one `default` and all named graphs.
    pub(crate) fn of(
        clause: Option<&QueryDataset>,
        default: GraphId,
        dictionary: &dyn Dictionary,
    ) -> Result<Self> {
        let Some(clause) = clause else {
            return Ok(Self::new(Context::Graph(default), None));
        };
        let ids = |names: &[oxrdf::NamedNode]| {
            dictionary.intern_all(&names.iter().map(TermRef::from).collect::<Vec<_>>())
        };
        let named = clause.named.as_deref().map(ids).transpose()?;
        Ok(Self::new(
            Context::merge(ids(&clause.default)?.into_iter().map(GraphId::from)),
            named.map(|ids| ids.into_iter().map(|id| (id, Context::named(id))).collect()),
        ))
    }

    /// The graphs of a query. Without `FROM` and `FROM NAMED` they are those of the snapshot.
    pub(crate) fn of_query(
        clauses: &Clauses,
        snapshot: &dyn Snapshot,
        holder: &Holder,
    ) -> Result<Self> {
        let id = |name: &oxrdf::NamedNode| holder.dictionary().intern(name.into());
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
                return Ok(Self::new(Context::DEFAULT, None));
            }
            default.push(GraphId::Default);
            named.extend(
                holder
                    .scope(|| snapshot.graphs())?
                    .into_iter()
                    .map(|name| (name, vec![name.into()])),
            );
        }
        let merge = |members: Vec<GraphId>| {
            Context::merge(members.into_iter().chain(ontologies.iter().copied()))
        };
        Ok(Self::new(
            merge(default),
            Some(named.into_iter().map(|(name, members)| (name, merge(members))).collect()),
        ))
    }

    /// Has the default graph be the merge of some graphs, unless a clause has chosen it.
    pub(crate) fn defaulting_to(
        mut self,
        members: &[oxrdf::GraphName],
        holder: &Holder,
    ) -> Result<Self> {
        if self.named.is_none() && self.default == Context::DEFAULT {
            let ids = members.iter().map(|name| holder.dictionary().intern_graph(name.as_ref()));
            self.default = Context::merge(ids.collect::<Result<Vec<_>>>()?);
        }
        Ok(self)
    }

    /// Has the default graph be the merge of all graphs.
    pub(crate) fn merging_all(mut self, snapshot: &dyn Snapshot, holder: &Holder) -> Result<Self> {
        if self.named.is_none() && self.default == Context::DEFAULT {
            self.default = Context::merge(
                holder
                    .scope(|| snapshot.graphs())?
                    .into_iter()
                    .map(GraphId::from)
                    .chain([GraphId::Default]),
            );
        }
        Ok(self)
    }

    /// Has a dialect's names for the default graph stand for that graph alone.
    pub(crate) fn in_dialect(mut self, dialect: Dialect, holder: &Holder) -> Result<Self> {
        let names = dialect.default_graph_names().iter();
        let names = names.map(|name| holder.dictionary().intern((*name).into()));
        self.default_names = names.collect::<Result<_>>()?;
        let meant = |graph: &GraphId| match graph.name() {
            Some(name) if self.default_names.contains(&name) => GraphId::Default,
            _ => *graph,
        };
        let named = self.named.iter_mut().flat_map(BTreeMap::values_mut);
        for context in named.chain([&mut self.default]) {
            match context {
                Context::Graph(graph) => *graph = meant(graph),
                Context::Merge(graphs) => *context = Context::merge(graphs.iter().map(meant)),
                Context::EachNamed => {}
            }
        }
        Ok(self)
    }
}

/// A snapshot as a query sees it: its default and named graphs are the query's, and the statements
/// that the query matches are the true ones. Those of its default graph may name any graph.
pub(crate) struct Dataset {
    pub(crate) snapshot: Arc<dyn Snapshot>,
    pub(crate) graphs: Graphs,
    pub(crate) want: Want,
    /// It holds the ids of the query's constants, and all that its scans give.
    pub(crate) holder: Holder,
}

impl Dataset {
    /// The contexts below that hold a context, each with the name under which it is seen if that is
    /// not its own.
    fn contexts(&self, context: &Context) -> Vec<(Context, Option<TermId>)> {
        let seen_as = |(name, below): (&TermId, &Context)| {
            (below.clone(), Some(*name).filter(|name| *below != Context::named(*name)))
        };
        match (context, &self.graphs.named) {
            (Context::Graph(GraphId::Default), _) => vec![(self.graphs.default.clone(), None)],
            (Context::Graph(GraphId::Named(name)), Some(named)) => {
                named.get_key_value(name).map(seen_as).into_iter().collect()
            }
            (Context::Graph(GraphId::Named(name)), None)
                if self.graphs.default_names.contains(name) =>
            {
                vec![(Context::DEFAULT, Some(*name))]
            }
            (Context::EachNamed, Some(named)) => named.iter().map(seen_as).collect(),
            _ => vec![(context.clone(), None)],
        }
    }

    /// Runs a scan in each context below, when that is reached.
    fn read(
        &self,
        scan: &Scan,
        run: impl Fn(&dyn Snapshot, &Scan) -> Result<Batches> + Send + 'static,
    ) -> Result<Batches> {
        if scan.want == Want::Undefined {
            return Ok(Batches::empty());
        }
        let snapshot = Arc::clone(&self.snapshot);
        let wanted = scan.wanting(self.want);
        let holder = self.holder.clone();
        Ok(Batches::concat(self.contexts(&scan.context).into_iter().map(move |(context, name)| {
            let found = holder.scan(|| run(&*snapshot, &wanted.within(context)))?;
            Ok(name.into_iter().fold(found, |found, name| found.in_graph(name.into())))
        })))
    }
}

impl Overlay for Dataset {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.snapshot
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.read(scan, |snapshot, scan| snapshot.scan(scan))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        if let [pattern] = patterns {
            return Overlay::scan(self, &scan.matching(*pattern));
        }
        let patterns = patterns.to_vec();
        self.read(scan, move |snapshot, scan| snapshot.scan_each(scan, &patterns))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        let wanted = scan.wanting(self.want);
        let contexts = self.contexts(&scan.context).into_iter();
        let each = contexts.map(|(context, _)| self.snapshot.estimate(&wanted.within(context)));
        self.holder.scope(|| each.sum())
    }

    fn statistics(&self, context: &Context, predicate: TermId) -> Result<Option<Statistics>> {
        match &self.contexts(context)[..] {
            [(only, _)] => self.snapshot.statistics(only, predicate),
            _ => self.snapshot.statistics(context, predicate),
        }
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        match &self.graphs.named {
            Some(named) => Ok(named.keys().copied().collect()),
            None => self.holder.scope(|| self.snapshot.graphs()),
        }
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        match &self.graphs.named {
            Some(named) => Ok(named.contains_key(&name)),
            None if self.graphs.default_names.contains(&name) => Ok(true),
            None => self.holder.scope(|| self.snapshot.has_graph(name)),
        }
    }
}
