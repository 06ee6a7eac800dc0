use sail_api::rdf::{GraphName, NamedOrBlankNode, Quad, Term};
use sail_api::{
    Context, GraphId, Namespaces, Pattern, Result, Scan, Snapshot, Statement, Transaction, Want,
};
use std::collections::{BTreeSet, HashSet};

/// One write of a transaction.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Write {
    /// Inserts quads.
    Insert(Vec<Quad>),
    /// Removes quads.
    Remove(Vec<Quad>),
    /// Removes the quads of a graph that have a subject, a predicate and an object, where given.
    RemoveMatching(GraphName, [Option<Term>; 3]),
    /// Creates a graph.
    Create(NamedOrBlankNode),
    /// Drops a graph.
    Drop(NamedOrBlankNode),
    /// Binds or removes a prefix.
    Namespace(String, Option<String>),
}

impl Write {
    /// Makes this write in a transaction.
    pub fn apply(&self, transaction: &mut dyn Transaction) -> Result<()> {
        let dictionary = std::sync::Arc::clone(transaction.dictionary());
        match self {
            Self::Insert(quads) => transaction.insert(&dictionary.intern_quads(quads)?),
            Self::Remove(quads) => transaction.remove(&dictionary.intern_quads(quads)?),
            Self::RemoveMatching(graph, terms) => {
                let [s, p, o] = terms.each_ref().map(|term| {
                    term.as_ref().map(|term| dictionary.intern(term.as_ref())).transpose()
                });
                transaction
                    .remove_matching(dictionary.intern_graph(graph.as_ref())?, [s?, p?, o?].into())
            }
            Self::Create(name) => {
                transaction.create_graph(dictionary.intern(name.as_ref().into())?)
            }
            Self::Drop(name) => transaction.drop_graph(dictionary.intern(name.as_ref().into())?),
            Self::Namespace(prefix, iri) => transaction.set_namespace(prefix, iri.as_deref()),
        }
    }
}

/// A store as plain sets.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Model {
    /// What is stored.
    pub quads: HashSet<Quad>,
    /// The named graphs.
    pub graphs: HashSet<NamedOrBlankNode>,
    /// The namespaces.
    pub namespaces: Namespaces,
}

impl Model {
    /// What a snapshot has stored. Panics if it gives anything twice.
    pub fn of(snapshot: &dyn Snapshot) -> Result<Self> {
        let mut quads = Vec::new();
        for context in [Context::DEFAULT, Context::EachNamed] {
            quads.extend(snapshot.dictionary().resolve_quads(
                &snapshot.scan(&Scan::new(context).wanting(Want::Explicit))?.into_vec()?,
            )?);
        }
        let names = snapshot.dictionary().resolve_all(&snapshot.graphs()?)?;
        let graphs = names.iter().map(|name| name.clone().try_into().unwrap()).collect();
        let model = Self {
            quads: quads.iter().cloned().collect(),
            graphs,
            namespaces: snapshot.namespaces()?,
        };
        assert_eq!(
            (model.quads.len(), model.graphs.len()),
            (quads.len(), names.len()),
            "duplicates"
        );
        Ok(model)
    }

    /// Makes a write.
    pub fn apply(&mut self, write: &Write) {
        match write.clone() {
            Write::Insert(quads) => {
                self.graphs.extend(quads.iter().filter_map(|quad| match quad.graph_name.clone() {
                    GraphName::NamedNode(name) => Some(NamedOrBlankNode::from(name)),
                    GraphName::BlankNode(name) => Some(name.into()),
                    GraphName::DefaultGraph => None,
                }));
                self.quads.extend(quads);
            }
            Write::Remove(quads) => quads.iter().for_each(|quad| _ = self.quads.remove(quad)),
            Write::RemoveMatching(graph, wanted) => self.quads.retain(|quad| {
                let terms = [
                    quad.subject.clone().into(),
                    quad.predicate.clone().into(),
                    quad.object.clone(),
                ];
                quad.graph_name != graph
                    || wanted
                        .iter()
                        .zip(terms)
                        .any(|(wanted, term)| wanted.as_ref().is_some_and(|wanted| *wanted != term))
            }),
            Write::Create(name) => _ = self.graphs.insert(name),
            Write::Drop(name) => {
                self.graphs.remove(&name);
                self.quads.retain(|quad| quad.graph_name != name.clone().into());
            }
            Write::Namespace(prefix, Some(iri)) => _ = self.namespaces.insert(prefix, iri),
            Write::Namespace(prefix, None) => _ = self.namespaces.remove(&prefix),
        }
    }

    /// The stored statements that match any of some patterns in a context, in a snapshot's ids.
    pub fn answer(
        &self,
        snapshot: &dyn Snapshot,
        context: &Context,
        patterns: &[Pattern],
    ) -> Result<BTreeSet<Statement>> {
        let statements = snapshot.dictionary().intern_quads(&self.quads)?.into_iter();
        let matches = |pattern: &Pattern, found: &Statement| {
            pattern
                .terms()
                .iter()
                .zip(found.triple())
                .all(|(want, term)| want.is_none_or(|want| want == term))
        };
        let placed = statements
            .filter(|found| patterns.iter().any(|pattern| matches(pattern, found)))
            .filter_map(|found| match context {
                Context::Graph(graph) => (found.graph == *graph).then_some(found),
                Context::EachNamed => (found.graph != GraphId::Default).then_some(found),
                Context::Merge(graphs) => graphs
                    .contains(&found.graph)
                    .then_some(Statement { graph: GraphId::Default, ..found }),
            });
        Ok(placed.collect())
    }
}
