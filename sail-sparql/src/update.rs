//! Runs SPARQL Update in a transaction.

use crate::blank_node::Scope;
use crate::eval::{Dataset, Graphs, plan};
use crate::io::{Document, Text};
use crate::syntax::declared_prefixes;
use crate::{Repository, Sparql, io, web};
use oxiri::Iri;
use oxrdf::{GraphName, NamedNode, Quad};
use sail_api::{
    Context, Error, ErrorKind, GraphId, Origin, Pattern, Result, Scan, Statement, TermId,
    Transaction,
};
use sail_engine::Rows;
use spareval::DeleteInsertQuad;
use spargebra::algebra::GraphTarget;
use spargebra::{GraphUpdateOperation, Update, term};
use std::sync::Arc;

pub(crate) fn run(
    transaction: &mut dyn Transaction,
    update: Update,
    text: &Sparql,
    repository: &Repository,
) -> Result<()> {
    let name = text.name.as_deref().unwrap_or("update");
    let origin = Document::new(name, Text::Update(text.text.as_str().into()));
    let origin = origin.with_prefixes(declared_prefixes(&text.text));
    let mut updater = Updater { transaction, repository, base_iri: update.base_iri, origin };
    update.operations.into_iter().try_for_each(|operation| updater.apply(operation))
}

struct Updater<'a> {
    transaction: &'a mut dyn Transaction,
    repository: &'a Repository,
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
                let scope = Scope::new();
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
                self.transaction.remove(&dictionary.intern_quads(&quads.collect::<Vec<_>>())?)
            }
            GraphUpdateOperation::DeleteInsert { delete, insert, using, mut pattern } => {
                let graphs = Graphs::of(using.as_ref(), GraphId::Default, &*dictionary)?;
                let (snapshot, scan) = (self.transaction.snapshot()?, Scan::new(Context::DEFAULT));
                let dataset = Dataset::new(snapshot, graphs, scan, Rows::new(0));
                plan(&mut pattern, &[], &dataset)?;
                let (evaluator, base) =
                    (dataset.evaluator(&mut pattern, self.repository), self.base_iri.clone());
                let prepared =
                    evaluator.prepare_delete_insert(delete, insert, base, None, &pattern);
                let (mut deletes, mut inserts) = (Vec::<Statement>::new(), Vec::new());
                for change in dataset.stream(dataset.checked(prepared.execute(dataset.clone()))?) {
                    match change? {
                        DeleteInsertQuad::Delete(q) => {
                            deletes.extend(dictionary.intern_quads([&q])?);
                        }
                        DeleteInsertQuad::Insert(q) => {
                            inserts.extend(dictionary.intern_quads([&q])?);
                        }
                    }
                }
                self.transaction.remove(&deletes)?;
                self.transaction.insert_from(&inserts, &self.origin)
            }
            GraphUpdateOperation::Load { silent, source, destination } => {
                let document = match web::fetch(self.repository.web.as_ref(), &source) {
                    // A silent load that fails must leave nothing behind.
                    Ok(document) if silent && !document.parses() => return Ok(()),
                    Err(error) if silent && error.kind() != ErrorKind::Cancelled => return Ok(()),
                    document => document?,
                };
                io::load(
                    self.transaction,
                    match destination {
                        term::GraphName::NamedNode(name) => document.into_graph(name),
                        term::GraphName::DefaultGraph => document,
                    },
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
