//! Asks an endpoint for quads.

use crate::Client;
use hashbrown::HashMap;
use sail_api::rdf::{BlankNode, GraphName, NamedOrBlankNode, Quad, Term, Triple};
use sail_api::{Error, ErrorKind, Result, Sail, Snapshot, Statement};
use sail_memory::MemoryStore;
use sparesults::QuerySolution;
use std::sync::Arc;

#[derive(Clone)]
pub(crate) struct Endpoint {
    pub(crate) client: Client,
    pub(crate) url: String,
}

impl Endpoint {
    pub(crate) fn new(client: Client, url: &str) -> Result<Self> {
        Ok(Self { client: client.allowing(url)?, url: url.to_owned() })
    }

    fn malformed(&self, why: &str) -> Error {
        Error::new(
            ErrorKind::Storage,
            format!(
                "the endpoint {} {why}",
                self.url
                    .split('?')
                    .next()
                    .unwrap_or_default()
                    .rsplit('@')
                    .next()
                    .unwrap_or_default()
            ),
        )
    }

    /// The solutions of a group pattern. Many endpoints stop at some number of rows without saying
    /// so, so the same request asks how many there are.
    pub(crate) fn all(&self, pattern: &str) -> Result<Vec<QuerySolution>> {
        let query = format!(
            "SELECT * WHERE {{ {{ SELECT (COUNT(*) AS ?total) WHERE {{ {pattern} }} }} UNION {{ {pattern} }} }}"
        );
        let mut solutions = crate::trail::extending(|| self.client.select(&self.url, &query))?;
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
        self.all(pattern)?
            .iter()
            .map(|solution| {
                labels
                    .quad(solution)
                    .ok_or_else(|| self.malformed("gave a solution that is no statement"))
            })
            .collect()
    }
}

/// The labels of one reply mean nothing in another.
#[derive(Default)]
pub(crate) struct Labels(HashMap<BlankNode, BlankNode>);

impl Labels {
    pub(crate) fn term(&mut self, term: &Term) -> Option<Term> {
        Some(match term {
            Term::BlankNode(node) => self.0.entry(node.clone()).or_default().clone().into(),
            Term::Triple(t) => Triple::from_terms(
                self.term(&t.subject.clone().into())?,
                t.predicate.clone(),
                self.term(&t.object)?,
            )
            .ok()?
            .into(),
            other => other.clone(),
        })
    }

    pub(crate) fn quad(&mut self, solution: &QuerySolution) -> Option<Quad> {
        let [s, p, o, g] = ["s", "p", "o", "g"].map(|name| self.term(solution.get(name)?));
        let graph = g.map_or(Some(GraphName::DefaultGraph), |name| {
            NamedOrBlankNode::try_from(name).ok().map(Into::into)
        })?;
        Some(Triple::from_terms(s?, p?, o?).ok()?.in_graph(graph))
    }
}

/// Statements of another dictionary, in a memory store for the sake of its indexes.
pub(crate) fn indexed(
    statements: &[Statement],
    empty_graphs: &[sail_api::TermId],
) -> Result<Arc<dyn Snapshot>> {
    let mut transaction = MemoryStore::new().begin()?;
    transaction.insert(statements)?;
    empty_graphs.iter().try_for_each(|name| transaction.create_graph(*name))?;
    transaction.snapshot()
}
