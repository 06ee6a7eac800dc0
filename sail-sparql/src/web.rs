//! `SERVICE` and `LOAD`.

use crate::Source;
use crate::blank_node::Scope;
use crate::syntax::algebra::subpatterns;
use hashbrown::{HashMap, HashSet};
use oxiri::Iri;
use oxrdf::{NamedNode, Term, Variable};
use oxrdfio::RdfFormat;
use parking_lot::Mutex;
use sail_api::{Error, ErrorKind, Result};
use sparesults::QuerySolution;
use spareval::{DefaultServiceHandler, QuerySolutionIter};
use spargebra::Query;
use spargebra::algebra::GraphPattern;
use std::sync::Arc;

/// What a [`Repository`](crate::Repository) reaches the web through. Without one it fetches nothing.
///
/// A reply that is not whole must be an error.
pub trait Web: Send + Sync {
    /// The solutions of a `SELECT` at an endpoint.
    fn select(&self, endpoint: &str, query: &str) -> Result<Vec<QuerySolution>>;

    /// The media type and the bytes of an RDF document.
    fn document(&self, iri: &str) -> Result<(String, Vec<u8>)>;
}

fn unconfigured(iri: &NamedNode) -> Error {
    Error::new(
        ErrorKind::Unsupported,
        format!("cannot fetch {iri}: no host is allowed (--allow-host)"),
    )
}

pub(crate) fn fetch(web: Option<&Arc<dyn Web>>, iri: &NamedNode) -> Result<Source<'static>> {
    let (media_type, bytes) = web.ok_or_else(|| unconfigured(iri))?.document(iri.as_str())?;
    // Servers often say `text/plain` of any file.
    let by_name = iri
        .as_str()
        .rsplit_once('.')
        .and_then(|(_, extension)| RdfFormat::from_extension(extension));
    let by_type = RdfFormat::from_media_type(&media_type);
    let format = if media_type.starts_with("text/plain") {
        by_name.or(by_type)
    } else {
        by_type.or(by_name)
    };
    let format = format.ok_or_else(|| {
        Error::new(
            ErrorKind::Invalid,
            format!("{iri} is {media_type:?}, which is no format of RDF"),
        )
    })?;
    Ok(Source::text(bytes, format).base(iri.as_str()).named(iri.as_str()))
}

type Answer = Result<(Arc<[Variable]>, Arc<[Vec<Option<Term>>]>)>;

/// The `SERVICE` calls of one evaluation. Each is made once.
#[derive(Clone)]
pub(crate) struct Services {
    web: Option<Arc<dyn Web>>,
    /// The patterns that are not `SILENT`.
    strict: Arc<HashSet<GraphPattern>>,
    answers: Arc<Mutex<HashMap<(NamedNode, GraphPattern), Answer>>>,
    /// spareval drops errors inside `EXISTS` and `MINUS`, so the first is kept here.
    pub(crate) failure: Arc<Mutex<Option<Error>>>,
}

impl Services {
    /// `None` if a pattern calls none.
    pub(crate) fn of(pattern: &GraphPattern, web: Option<&Arc<dyn Web>>) -> Option<Self> {
        let calls = subpatterns(pattern).filter_map(|part| match part {
            GraphPattern::Service { inner, silent, .. } => {
                Some((!silent).then(|| GraphPattern::clone(inner)))
            }
            _ => None,
        });
        let calls: Vec<_> = calls.collect();
        let (answers, failure) = Default::default();
        (!calls.is_empty()).then(|| Self {
            web: web.cloned(),
            strict: Arc::new(calls.into_iter().flatten().collect()),
            answers,
            failure,
        })
    }

    fn call(
        &self,
        endpoint: &NamedNode,
        pattern: &GraphPattern,
        base_iri: Option<&Iri<String>>,
    ) -> Answer {
        let query =
            Query::Select { dataset: None, pattern: pattern.clone(), base_iri: base_iri.cloned() };
        let solutions = self
            .web
            .as_ref()
            .ok_or_else(|| unconfigured(endpoint))?
            .select(endpoint.as_str(), &query.to_string())?;
        let (variables, scope) =
            (solutions.first().map_or(&[][..], QuerySolution::variables), Scope::new());
        let row = |solution: &QuerySolution| {
            Vec::from_iter(solution.values().iter().cloned().map(|term| Some(scope.term(term?))))
        };
        Ok((variables.into(), solutions.iter().map(row).collect()))
    }
}

impl DefaultServiceHandler for Services {
    type Error = Error;

    fn handle(
        &self,
        endpoint: &NamedNode,
        pattern: &GraphPattern,
        base_iri: Option<&Iri<String>>,
    ) -> Result<QuerySolutionIter<'static>> {
        let mut answers = self.answers.lock();
        let answer = answers
            .entry((endpoint.clone(), pattern.clone()))
            .or_insert_with(|| self.call(endpoint, pattern, base_iri));
        let (variables, rows) = answer.clone().inspect_err(|error| {
            if self.strict.contains(pattern) || error.kind() == ErrorKind::Cancelled {
                self.failure.lock().get_or_insert_with(|| error.clone());
            }
        })?;
        Ok(QuerySolutionIter::from_tuples(
            variables,
            (0..rows.len()).map(move |row| Ok(rows[row].clone())),
        ))
    }
}
