//! Runs SPARQL Update in a transaction.

use crate::eval::{Dataset, Graphs, plan};
use crate::load::load;
use crate::syntax::algebra::{in_scope, project, wrap};
use crate::syntax::declared_prefixes;
use crate::{Repository, Sparql, web};
use oxiri::Iri;
use oxrdf::Variable;
use oxrdf::{GraphName, NamedNode, Quad};
use sail_api::{
    Context, Error, ErrorKind, GraphId, Origin, Pattern, Result, Scan, Statement, TermId,
    Transaction,
};
use sail_engine::Rows;
use sail_io::internal::BlankNodeScope;
use sail_io::internal::Document;
use spareval::DeleteInsertQuad;
use spargebra::algebra::{GraphPattern, GraphTarget, QueryDataset};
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
    let mut updater =
        Updater { transaction, repository, parameters, base_iri: update.base_iri, origin };
    update.operations.into_iter().try_for_each(|operation| updater.apply(operation))
}

struct Updater<'a> {
    transaction: &'a mut dyn Transaction,
    repository: &'a Repository,
    parameters: &'a UpdateParameters,
    base_iri: Option<Iri<String>>,
    origin: Arc<dyn Origin>,
}

fn graph_name(name: term::GraphName) -> GraphName {
    match name {
        term::GraphName::NamedNode(iri) => iri.into(),
        term::GraphName::DefaultGraph => GraphName::DefaultGraph,
    }
}

impl Updater<'_> {
    fn apply(&mut self, operation: GraphUpdateOperation) -> Result<()> {
        let dictionary = Arc::clone(self.transaction.dictionary());
        match operation {
            GraphUpdateOperation::InsertData { data } => {
                let scope = BlankNodeScope::new();
                let quads = data.into_iter().map(|q| {
                    let mut quad =
                        Quad::new(q.subject, q.predicate, q.object, graph_name(q.graph_name));
                    scope.relabel(&mut quad);
                    quad
                });
                let statements = dictionary.intern_quads(&quads.collect::<Vec<_>>())?;
                self.transaction.insert_from(&statements, &self.origin)
            }
            GraphUpdateOperation::DeleteData { data } => {
                let quads = data
                    .into_iter()
                    .map(|q| Quad::new(q.subject, q.predicate, q.object, graph_name(q.graph_name)));
                self.remove(dictionary.intern_quads(&quads.collect::<Vec<_>>())?)
            }
            GraphUpdateOperation::DeleteInsert { delete, insert, using, mut pattern } => {
                let dataset = self.prepare(using, &mut pattern)?;
                let evaluator = dataset.evaluator(&mut pattern, self.repository);
                let base = self.base_iri.clone();
                let prepared =
                    evaluator.prepare_delete_insert(delete, insert, base, None, &pattern);
                let mut deletes = Vec::<Statement>::new();
                let mut inserts = Vec::new();
                for change in dataset.stream(dataset.run(|| prepared.execute(dataset.clone()))?) {
                    match change? {
                        DeleteInsertQuad::Delete(q) => {
                            deletes.extend(dictionary.intern_quads([&q])?);
                        }
                        DeleteInsertQuad::Insert(q) => {
                            inserts.extend(dictionary.intern_quads([&q])?);
                        }
                    }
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
                (name, _) => self.transaction.create_graph(name),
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

    /// Plans a `WHERE`, and gives the dataset that it runs on.
    fn prepare(
        &mut self,
        mut using: Option<QueryDataset>,
        pattern: &mut GraphPattern,
    ) -> Result<Dataset> {
        let UpdateParameters { default_graphs, named_graphs, bindings, want } = self.parameters;
        let snapshot = self.transaction.snapshot()?;
        let given =
            QueryDataset { default: default_graphs.clone(), named: Some(named_graphs.clone()) };
        if default_graphs.len() + named_graphs.len() > 0 && using.replace(given).is_some() {
            return Err(Error::new(
                ErrorKind::Invalid,
                "an update with USING or WITH cannot be given a dataset too",
            ));
        }
        let mut graphs = Graphs::of(using.as_ref(), GraphId::Default, &**snapshot.dictionary())?;
        if self.repository.merges_all {
            graphs = graphs.merging_all(&*snapshot)?;
        }
        let bound = Vec::from_iter(bindings.keys().map(Variable::new_unchecked));
        let mut input = Rows::new(bindings.len());
        input.push(
            snapshot
                .dictionary()
                .intern_all(&Vec::from_iter(bindings.values().map(oxrdf::Term::as_ref)))?
                .into_iter()
                .map(Some),
        );
        if !bound.is_empty() {
            // So that the templates see them too.
            let visible = std::collections::BTreeSet::from_iter(
                in_scope(pattern).into_iter().chain(bound.clone()),
            );
            wrap(pattern, |inner| project(inner, visible.into_iter().collect()));
        }
        let dataset =
            Dataset::new(snapshot, graphs, Scan::new(Context::DEFAULT).wanting(*want), input);
        plan(pattern, &bound, &dataset)?;

        Ok(dataset)
    }

    fn remove(&mut self, mut statements: Vec<Statement>) -> Result<()> {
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
        let name = self.transaction.dictionary().intern(graph.into())?;
        Ok((name, self.transaction.snapshot()?.has_graph(name)?))
    }

    fn targets(&mut self, target: &GraphTarget, silent: bool) -> Result<Vec<GraphId>> {
        let named = match target {
            GraphTarget::NamedNode(graph) => match self.find(graph)? {
                (_, false) if !silent => return Err(invalid(graph, "does not exist")),
                (name, _) => vec![name],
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
