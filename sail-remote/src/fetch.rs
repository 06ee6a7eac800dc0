//! Asks an endpoint for quads.

use crate::address::Address;
use crate::{Client, paging};
use hashbrown::HashMap;
use sail_api::rdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term, Triple};
use sail_api::{Error, Result, Sail, Snapshot, Statement, TermId};
use sail_memory::MemoryStore;
use sparesults::QuerySolution;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Endpoint {
    client: Client,
    address: Address,
}

impl Endpoint {
    pub(crate) fn new(client: Client, url: &str) -> Result<Self> {
        let address = Address::parse(url, &client.options)?;
        Ok(Self { client: client.allowing(&address), address })
    }

    fn malformed(&self, why: &str) -> Error {
        self.address.failed(format!("the endpoint {why}"))
    }

    /// The solutions of a group pattern. Many endpoints stop at some number of rows without saying
    /// so, so the same request asks how many there are.
    pub(crate) fn all(&self, pattern: &str) -> Result<Vec<QuerySolution>> {
        let query = format!(
            "SELECT * WHERE {{ {{ SELECT (COUNT(*) AS ?total) WHERE {{ {pattern} }} }} UNION {{ {pattern} }} }}"
        );
        let mut solutions =
            crate::trail::extending(|| paging::all(&self.client, &self.address, &query))?;
        let total = solutions.extract_if(.., |solution| solution.get("total").is_some()).last();
        match total.as_ref().and_then(|solution| solution.get("total")) {
            Some(Term::Literal(total)) if total.value() == solutions.len().to_string() => {
                Ok(solutions)
            }
            _ => Err(self.malformed(&format!("cut its answer off after {} rows", solutions.len()))),
        }
    }

    /// The quads that a pattern binds `?s`, `?p`, `?o` and perhaps `?g` to, with new blank nodes.
    pub(crate) fn quads(&self, pattern: &str) -> Result<Vec<Quad>> {
        let mut labels = Labels::default();
        let quad =
            |solution: &QuerySolution| Ok(labels.quad(&self.quad(|name| solution.get(name))?));
        self.all(pattern)?.iter().map(quad).collect()
    }

    /// The quad of the terms for `s`, `p`, `o` and perhaps `g`.
    pub(crate) fn quad<'a>(&self, term: impl Fn(&str) -> Option<&'a Term>) -> Result<Quad> {
        let [s, p, o, g] = ["s", "p", "o", "g"].map(|name| term(name).cloned());
        let quad = || {
            let graph = g.map_or(Some(GraphName::DefaultGraph), |name| {
                NamedOrBlankNode::try_from(name).ok().map(Into::into)
            })?;
            Some(Triple::from_terms(s?, p?, o?).ok()?.in_graph(graph))
        };
        quad().ok_or_else(|| self.malformed("gave a solution that is no statement"))
    }

    /// Which of so many things that were asked for together a solution is about, by its `?i`.
    pub(crate) fn place(&self, solution: &QuerySolution, count: usize) -> Result<usize> {
        let place = match solution.get("i") {
            Some(Term::Literal(place)) => place.value().parse().ok().filter(|place| *place < count),
            _ => None,
        };
        place.ok_or_else(|| self.malformed("gave a solution that was not asked for"))
    }
}

/// Gives blank nodes new labels, since those of one reply mean nothing in another.
#[derive(Default)]
pub(crate) struct Labels {
    new: HashMap<BlankNode, BlankNode>,
    /// If there is one, all get this.
    only: Option<BlankNode>,
}

impl Labels {
    /// A quad in which all blank nodes are the same.
    pub(crate) fn erased(quad: &Quad) -> Quad {
        Self { only: Some(BlankNode::new_unchecked("_")), ..Self::default() }.quad(quad)
    }

    fn relabel(&mut self, node: &mut BlankNode) {
        *node = match &self.only {
            Some(only) => only.clone(),
            None => self.new.entry(node.clone()).or_default().clone(),
        };
    }

    pub(crate) fn term(&mut self, term: Term) -> Term {
        match term {
            Term::BlankNode(mut node) => {
                self.relabel(&mut node);
                node.into()
            }
            Term::Triple(triple) => self.triple(*triple).into(),
            other => other,
        }
    }

    fn triple(&mut self, mut triple: Triple) -> Triple {
        if let NamedOrBlankNode::BlankNode(node) = &mut triple.subject {
            self.relabel(node);
        }
        Triple { object: self.term(triple.object), ..triple }
    }

    pub(crate) fn quad(&mut self, quad: &Quad) -> Quad {
        let mut graph = quad.graph_name.clone();
        if let GraphName::BlankNode(node) = &mut graph {
            self.relabel(node);
        }
        self.triple(quad.clone().into()).in_graph(graph)
    }
}

/// Puts statements of another dictionary into a memory store, for the sake of its indexes.
pub(crate) fn indexed(
    store: &MemoryStore,
    statements: &[Statement],
    empty_graphs: &[TermId],
) -> Result<Arc<dyn Snapshot>> {
    let mut transaction = store.begin()?;
    transaction.insert(statements)?;
    empty_graphs.iter().try_for_each(|name| transaction.create_graph(*name))?;
    transaction.commit()?;
    store.snapshot()
}
