//! Runs SPARQL Update in a transaction.

use crate::dataset::{Dataset, Graphs};
use crate::dialect::Dialect;
use crate::evaluation::{Evaluation, Purpose};
use crate::executor::Memory;
use crate::load::{load, statements_to_insert};
use crate::results::Template;
use crate::syntax::algebra::project;
use crate::syntax::{Operation, Update, declared_prefixes};
use crate::vocab::DEFINED_BY;
use crate::{Repository, Sparql, web};
use oxiri::Iri;
use oxrdf::{GraphName, NamedNode, NamedNodeRef, Quad};
use sail_api::{
    Context, Dictionary, Error, ErrorKind, GraphId, Holder, Namespaces, Origin, Pattern, Result,
    Scan, Statement, TermId, Transaction, Want,
};
use sail_io::internal::BlankNodeScope;
use sail_io::internal::Document;
use spargebra::algebra::{GraphTarget, QueryDataset};
use spargebra::{GraphUpdateOperation, term};
use std::collections::HashSet;
use std::sync::Arc;

/// What a protocol says about an update, beside its text. `ADD`, `COPY` and `MOVE` heed only `want`.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct UpdateParameters {
    /// As `USING`. The text must then have neither that nor `WITH`.
    pub default_graphs: Vec<NamedNode>,
    /// As `USING NAMED`.
    pub named_graphs: Vec<NamedNode>,
    /// Where a triple that names no graph is inserted, in the place of the default graph.
    pub insert_graph: Option<NamedNode>,
    /// Where such a triple is deleted, if there are any.
    pub remove_graphs: Vec<NamedNode>,
    /// Values for variables, by name.
    pub bindings: std::collections::BTreeMap<String, oxrdf::Term>,
    /// The statements that `WHERE` matches.
    pub want: Want,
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
    let snapshot = transaction.snapshot()?;
    // A definition takes the store's own prefixes as they are at the commit.
    let stored = snapshot.namespaces()?;
    let mut prefixes = repository.dialect.prefixes(Namespaces::new());
    prefixes.retain(|prefix, _| !stored.contains_key(prefix));
    prefixes.extend(
        text.prefixes.clone().into_iter().filter(|(prefix, iri)| stored.get(prefix) != Some(iri)),
    );
    prefixes.extend(declared_prefixes(&text.text));
    let origin: Arc<dyn Origin> = origin.with_prefixes(prefixes);
    let holder = repository.holder(&*snapshot);
    drop(snapshot);
    let of_transfers = UpdateParameters { want: parameters.want, ..UpdateParameters::default() };
    for Operation { algebra, is_transfer } in update.operations {
        let mut updater = Updater {
            transaction,
            repository,
            parameters: if is_transfer { &of_transfers } else { parameters },
            merges_all: repository.merges_all && !is_transfer,
            holder: &holder,
            base_iri: &update.base_iri,
            origin: &origin,
        };
        updater.apply(algebra)?;
    }
    Ok(())
}

/// Runs one operation.
struct Updater<'a> {
    transaction: &'a mut dyn Transaction,
    repository: &'a Repository,
    parameters: &'a UpdateParameters,
    /// Whether the default graph is the merge of all graphs.
    merges_all: bool,
    /// For the terms that are only looked up or removed.
    holder: &'a Holder,
    base_iri: &'a Option<Iri<String>>,
    origin: &'a Arc<dyn Origin>,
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
                let statements = self.statements_to_insert(quads.collect())?;
                self.transaction.insert_from(&statements, self.origin)
            }
            GraphUpdateOperation::DeleteData { data } => {
                let quads = data
                    .into_iter()
                    .map(|q| Quad::new(q.subject, q.predicate, q.object, graph_name(q.graph_name)));
                self.remove(statements_to_remove(&*dictionary, &quads.collect::<Vec<_>>())?)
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
                    deletes.extend(statements_to_remove(&*dictionary, &old?)?);
                    inserts.extend(self.statements_to_insert(new?)?);
                    memory.hold(size_of_val(&deletes[..]) + size_of_val(&inserts[..]))?;
                }
                self.remove(deletes)?;
                self.transaction.insert_from(&inserts, self.origin)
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
                let document = match self.destination(graph_name(destination)) {
                    GraphName::NamedNode(name) => document.into_graph(name),
                    _ => document,
                };
                load(self.transaction, document, &self.repository.loader)
            }
            GraphUpdateOperation::Create { silent, graph } => self.create(&graph, silent),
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

    fn create(&mut self, graph: &NamedNode, silent: bool) -> Result<()> {
        let (name, mut exists) = self.find(graph)?;
        if self.repository.dialect == Dialect::Rdf4j {
            let stored = Scan::new(Context::named(name)).wanting(Want::Explicit);
            exists = exists && self.transaction.snapshot()?.scan(&stored)?.has_any()?;
        }
        if exists && !silent {
            return Err(invalid(graph, "already exists"));
        }
        self.holder.dictionary().keep(name);
        self.transaction.create_graph(name)
    }

    /// The dataset of a `WHERE`: its own, or that of the protocol.
    fn using(&self, own: Option<QueryDataset>) -> Result<Option<QueryDataset>> {
        let UpdateParameters { default_graphs: default, named_graphs: named, .. } = self.parameters;
        match own {
            own if default.is_empty() && named.is_empty() => Ok(own),
            None => Ok(Some(QueryDataset { default: default.clone(), named: Some(named.clone()) })),
            Some(_) if self.repository.dialect != Dialect::Rdf4j => Err(Error::new(
                ErrorKind::Invalid,
                "an update with USING or WITH cannot be given a dataset too",
            )),
            // RDF4J fills in what `WITH` or `USING NAMED` leaves open.
            Some(mut own) => {
                if own.default.is_empty() {
                    own.default.clone_from(default);
                }
                own.named = own.named.or((!named.is_empty()).then(|| named.clone()));
                Ok(Some(own))
            }
        }
    }

    /// What a `WHERE` runs on.
    fn dataset(&mut self, own: Option<QueryDataset>) -> Result<Dataset> {
        let using = self.using(own)?;
        let snapshot = self.transaction.snapshot()?;
        let mut graphs = Graphs::of(using.as_ref(), GraphId::Default, &**self.holder.dictionary())?;
        if self.merges_all {
            graphs = graphs.merging_all(&*snapshot, self.holder)?;
        }
        let graphs = graphs.in_dialect(self.repository.dialect, self.holder)?;
        Ok(Dataset { snapshot, graphs, want: self.parameters.want, holder: self.holder.clone() })
    }

    /// The graph that gets what is inserted into `graph`.
    fn destination(&self, graph: GraphName) -> GraphName {
        self.repository.dialect.graph(match (graph, &self.parameters.insert_graph) {
            (GraphName::DefaultGraph, Some(instead)) => instead.clone().into(),
            (graph, _) => graph,
        })
    }

    fn statements_to_insert(&mut self, mut quads: Vec<Quad>) -> Result<Vec<Statement>> {
        for quad in &mut quads {
            quad.graph_name = self.destination(std::mem::take(&mut quad.graph_name));
        }
        statements_to_insert(self.transaction, &quads)
    }

    /// Removes statements. One of the default graph goes from all graphs that this stands for.
    fn remove(&mut self, mut statements: Vec<Statement>) -> Result<()> {
        let dictionary = self.holder.dictionary();
        let id = |name: NamedNodeRef<'_>| dictionary.intern(name.into()).map(GraphId::from);
        let chosen = &self.parameters.remove_graphs;
        let triples = statements.iter().filter(|it| it.graph == GraphId::Default);
        if !chosen.is_empty() {
            let triples = Vec::from_iter(triples.map(Statement::triple));
            statements.retain(|it| it.graph != GraphId::Default);
            for name in chosen {
                let graph = id(name.as_ref())?;
                statements.extend(triples.iter().map(|triple| Statement::new(*triple, graph)));
            }
        } else if self.merges_all {
            let triples = triples.map(Statement::triple).filter(|it| dictionary.all_last(*it));
            let patterns = Vec::from_iter(HashSet::<Pattern>::from_iter(triples.map(Into::into)));
            let scan = Scan::new(Context::EachNamed).wanting(Want::Explicit);
            statements
                .extend(self.transaction.snapshot()?.scan_each(&scan, &patterns)?.into_vec()?);
        }
        for name in self.repository.dialect.default_graph_names() {
            let name = id(*name)?;
            let named_so = statements.iter_mut().filter(|it| it.graph == name);
            named_so.for_each(|it| it.graph = GraphId::Default);
        }
        // A term that is only leased is in no stored statement.
        statements.retain(|it| dictionary.all_last(it.triple().into_iter().chain(it.graph.name())));
        self.transaction.remove(&statements)
    }

    /// The id of a graph's name, and whether the graph exists.
    fn find(&mut self, graph: &NamedNode) -> Result<(TermId, bool)> {
        let name = self.holder.dictionary().intern(graph.into())?;
        Ok((name, self.transaction.snapshot()?.has_graph(name)?))
    }

    fn targets(&mut self, target: &GraphTarget, silent: bool) -> Result<Vec<GraphId>> {
        let dialect = self.repository.dialect;
        let silent = silent || dialect == Dialect::Rdf4j;
        let named = match target {
            GraphTarget::NamedNode(graph) if dialect.graph(graph.clone()).is_default_graph() => {
                return Ok(vec![GraphId::Default]);
            }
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

/// The statements for some quads that are about to be removed. The text of a definition is kept,
/// even if no statement has it, since it also stands for the definition with its prefixes declared.
fn statements_to_remove(dictionary: &dyn Dictionary, quads: &[Quad]) -> Result<Vec<Statement>> {
    let statements = dictionary.intern_quads(quads)?;
    let definitions =
        quads.iter().zip(&statements).filter(|(quad, _)| quad.predicate == DEFINED_BY);
    definitions.for_each(|(_, statement)| dictionary.keep(statement.object));
    Ok(statements)
}

fn invalid(graph: &NamedNode, why: &str) -> Error {
    Error::new(ErrorKind::Invalid, format!("the graph {graph} {why}"))
}
