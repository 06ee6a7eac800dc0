//! Runs SPARQL Update in a transaction.

use crate::dataset::{Dataset, Graphs};
use crate::evaluation::{Evaluation, Purpose};
use crate::executor::Memory;
use crate::load::{load, statements_to_insert};
use crate::results::Template;
use crate::syntax::algebra::project;
use crate::syntax::declared_prefixes;
use crate::{Repository, Sparql, web};
use oxiri::Iri;
use oxrdf::{GraphName, NamedNode, Quad};
use sail_api::{
    Context, Error, ErrorKind, GraphId, Holder, Origin, Pattern, Result, Scan, Statement, TermId,
    Transaction,
};
use sail_io::internal::BlankNodeScope;
use sail_io::internal::Document;
use spargebra::algebra::{GraphTarget, QueryDataset};
use spargebra::{GraphUpdateOperation, Update, term};
use std::sync::Arc;

/// What a protocol says about an update, beside its text.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UpdateParameters {
    /// As `USING`. The text must then have neither that nor `WITH`.
    pub default_graphs: Vec<NamedNode>,
    /// As `USING NAMED`.
    pub named_graphs: Vec<NamedNode>,
    /// Values for variables, by name.
    pub bindings: std::collections::BTreeMap<String, oxrdf::Term>,
    /// The statements that `WHERE` matches.
    pub want: sail_api::Want,
}

pub(crate) fn run(
    transaction: &mut dyn Transaction,
    update: Update,
    text: &Sparql,
    repository: &Repository,
    parameters: &UpdateParameters,
) -> Result<()> {
    let name = text.name.as_deref().unwrap_or("update");
    let origin = Document::of_text(name, &text.text);
    let origin = origin.with_prefixes(declared_prefixes(&text.text));
    let holder = repository.holder(&*transaction.snapshot()?);
    let mut updater =
        Updater { transaction, repository, parameters, holder, base_iri: update.base_iri, origin };
    update.operations.into_iter().try_for_each(|operation| updater.apply(operation))
}

struct Updater<'a> {
    transaction: &'a mut dyn Transaction,
    repository: &'a Repository,
    parameters: &'a UpdateParameters,
    /// For the terms that are only looked up or removed.
    holder: Holder,
    base_iri: Option<Iri<String>>,
    origin: Arc<dyn Origin>,
}

fn graph_name(name: term::GraphName) -> GraphName {
    match name {
        term::GraphName::NamedNode(iri) => iri.into(),
        term::GraphName::DefaultGraph => GraphName::DefaultGraph,
    }
}

fn as_pattern(ground: term::GroundQuadPattern) -> term::QuadPattern {
    let term::GroundQuadPattern { subject, predicate, object, graph_name } = ground;
    term::QuadPattern { subject: subject.into(), predicate, object: object.into(), graph_name }
}

impl Updater<'_> {
    fn apply(&mut self, operation: GraphUpdateOperation) -> Result<()> {
        let dictionary = Arc::clone(self.holder.dictionary());
        match operation {
            GraphUpdateOperation::InsertData { data } => {
                let scope = BlankNodeScope::new();
                let quads = data.into_iter().map(|q| {
                    let mut quad =
                        Quad::new(q.subject, q.predicate, q.object, graph_name(q.graph_name));
                    scope.relabel(&mut quad);
                    quad
                });
                let statements =
                    statements_to_insert(self.transaction, &quads.collect::<Vec<_>>())?;
                self.transaction.insert_from(&statements, &self.origin)
            }
            GraphUpdateOperation::DeleteData { data } => {
                let quads = data
                    .into_iter()
                    .map(|q| Quad::new(q.subject, q.predicate, q.object, graph_name(q.graph_name)));
                self.remove(dictionary.intern_quads(&quads.collect::<Vec<_>>())?)
            }
            GraphUpdateOperation::DeleteInsert { delete, insert, using, pattern } => {
                let mut variables = Vec::new();
                let delete = Template::new(delete.into_iter().map(as_pattern), &mut variables);
                let insert = Template::new(insert, &mut variables);
                let evaluation = Evaluation::new(
                    self.repository,
                    self.dataset(using)?,
                    &self.parameters.bindings,
                    self.base_iri.clone(),
                );
                // Bound variables enter by the outermost projection, which must not be a subquery's.
                let pattern = project(*pattern, variables.clone());
                let planned = evaluation.plan(pattern, &variables, Purpose::Answer, None)?;
                let mut deletes = Vec::new();
                let mut inserts = Vec::new();
                let memory = Memory::new(&evaluation.execution.options);
                for batch in planned.run(&evaluation.execution) {
                    let batch = batch?;
                    let [old, new] = [&delete, &insert].map(|template| {
                        template.fill(&batch, &planned.codings, &evaluation.execution, |_, _| true)
                    });
                    deletes.extend(dictionary.intern_quads(&old?)?);
                    inserts.extend(statements_to_insert(self.transaction, &new?)?);
                    memory.hold(size_of_val(&deletes[..]) + size_of_val(&inserts[..]))?;
                }
                self.remove(deletes)?;
                self.transaction.insert_from(&inserts, &self.origin)
            }
            GraphUpdateOperation::Load { silent, source, destination } => {
                let document = match web::fetch(self.repository.web.as_ref(), &source) {
                    // A silent load that fails must leave nothing behind.
                    Ok(document)
                        if silent && self.repository.loader.check(document.again()).is_err() =>
                    {
                        return Ok(());
                    }
                    Err(error) if silent && error.kind() != ErrorKind::Cancelled => return Ok(()),
                    document => document?,
                };
                load(
                    self.transaction,
                    match destination {
                        term::GraphName::NamedNode(name) => document.into_graph(name),
                        term::GraphName::DefaultGraph => document,
                    },
                    &self.repository.loader,
                )
            }
            GraphUpdateOperation::Create { silent, graph } => match self.find(&graph)? {
                (_, true) if !silent => Err(invalid(&graph, "already exists")),
                (name, _) => {
                    dictionary.keep(name);
                    self.transaction.create_graph(name)
                }
            },
            GraphUpdateOperation::Clear { silent, graph } => {
                let mut graphs = self.targets(&graph, silent)?.into_iter();
                graphs.try_for_each(|graph| self.transaction.remove_matching(graph, Pattern::ANY))
            }
            GraphUpdateOperation::Drop { silent, graph } => {
                self.targets(&graph, silent)?.into_iter().try_for_each(|graph| match graph {
                    GraphId::Default => self.transaction.remove_matching(graph, Pattern::ANY),
                    GraphId::Named(name) => self.transaction.drop_graph(name),
                })
            }
        }
    }

    /// What a `WHERE` runs on.
    fn dataset(&mut self, mut using: Option<QueryDataset>) -> Result<Dataset> {
        let UpdateParameters { default_graphs, named_graphs, want, .. } = self.parameters;
        let snapshot = self.transaction.snapshot()?;
        let given =
            QueryDataset { default: default_graphs.clone(), named: Some(named_graphs.clone()) };
        if default_graphs.len() + named_graphs.len() > 0 && using.replace(given).is_some() {
            return Err(Error::new(
                ErrorKind::Invalid,
                "an update with USING or WITH cannot be given a dataset too",
            ));
        }
        let mut graphs = Graphs::of(using.as_ref(), GraphId::Default, &**self.holder.dictionary())?;
        if self.repository.merges_all {
            graphs = graphs.merging_all(&*snapshot, &self.holder)?;
        }
        Ok(Dataset { snapshot, graphs, want: *want, holder: self.holder.clone() })
    }

    fn remove(&mut self, mut statements: Vec<Statement>) -> Result<()> {
        // A term that is only leased is in no stored statement.
        let dictionary = self.holder.dictionary();
        statements.retain(|it| dictionary.all_last(it.triple().into_iter().chain(it.graph.name())));
        if self.repository.merges_all {
            let everywhere = std::collections::HashSet::<Pattern>::from_iter(
                statements
                    .iter()
                    .filter(|s| s.graph == GraphId::Default)
                    .map(|s| s.triple().into()),
            );
            let scan = Scan::new(Context::EachNamed).wanting(sail_api::Want::Explicit);
            statements.extend(
                self.transaction
                    .snapshot()?
                    .scan_each(&scan, &Vec::from_iter(everywhere))?
                    .into_vec()?,
            );
        }
        self.transaction.remove(&statements)
    }

    /// The id of a graph's name, and whether the graph exists.
    fn find(&mut self, graph: &NamedNode) -> Result<(TermId, bool)> {
        let name = self.holder.dictionary().intern(graph.into())?;
        Ok((name, self.transaction.snapshot()?.has_graph(name)?))
    }

    fn targets(&mut self, target: &GraphTarget, silent: bool) -> Result<Vec<GraphId>> {
        let named = match target {
            GraphTarget::NamedNode(graph) => match self.find(graph)? {
                (_, false) if !silent => return Err(invalid(graph, "does not exist")),
                (name, exists) => Vec::from_iter(exists.then_some(name)),
            },
            GraphTarget::DefaultGraph => Vec::new(),
            GraphTarget::NamedGraphs | GraphTarget::AllGraphs => {
                self.transaction.snapshot()?.graphs()?
            }
        };
        let has_default = matches!(target, GraphTarget::DefaultGraph | GraphTarget::AllGraphs);
        Ok(named
            .into_iter()
            .map(GraphId::Named)
            .chain(has_default.then_some(GraphId::Default))
            .collect())
    }
}

fn invalid(graph: &NamedNode, why: &str) -> Error {
    Error::new(ErrorKind::Invalid, format!("the graph {graph} {why}"))
}
