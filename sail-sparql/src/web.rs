//! `SERVICE` and `LOAD`.

use crate::Source;
use crate::syntax::algebra::{children_mut, exists_patterns_mut, extend, wrap};
use hashbrown::HashMap;
use oxiri::Iri;
use oxrdf::{Literal, NamedNode, Term, Variable};
use parking_lot::Mutex;
use sail_api::{Error, ErrorKind, Result};
use sail_io::internal::BlankNodeScope;
use sparesults::QuerySolution;
use spareval::{DefaultServiceHandler, QuerySolutionIter};
use spargebra::Query;
use spargebra::algebra::{Expression, GraphPattern};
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
    Ok(Source::fetched(bytes, &media_type, iri.as_str()))
}

type Answer = Result<(Arc<[Variable]>, Arc<[Vec<Option<Term>>]>)>;

/// The `SERVICE` calls of one evaluation. Each is made once.
#[derive(Clone)]
pub(crate) struct Services {
    web: Option<Arc<dyn Web>>,
    /// Each call's pattern as it was written, and whether it is `SILENT`.
    calls: Arc<[(GraphPattern, bool)]>,
    answers: Arc<Mutex<HashMap<(NamedNode, usize), Answer>>>,
    /// spareval drops errors inside `EXISTS` and `MINUS`, so the first is kept here.
    pub(crate) failure: Arc<Mutex<Option<Error>>>,
}

impl Services {
    /// `None` if a pattern calls none. Each call gets a number, by which the handler knows it.
    pub(crate) fn of(pattern: &mut GraphPattern, web: Option<&Arc<dyn Web>>) -> Option<Self> {
        fn number(pattern: &mut GraphPattern, calls: &mut Vec<(GraphPattern, bool)>) {
            exists_patterns_mut(pattern).into_iter().for_each(|part| number(part, calls));
            children_mut(pattern).into_iter().for_each(|part| number(part, calls));
            if let GraphPattern::Service { inner, silent, .. } = pattern {
                let name = Variable::new_unchecked("#call");
                let value = Literal::from(calls.len() as u64);
                calls.push((GraphPattern::clone(inner), *silent));
                wrap(inner, |inner| extend(inner, name, value.into()));
            }
        }
        let mut calls = Vec::new();
        number(pattern, &mut calls);
        (!calls.is_empty()).then(|| Self {
            web: web.cloned(),
            calls: calls.into(),
            answers: Arc::default(),
            failure: Arc::default(),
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
        let variables = solutions.first().map_or(&[][..], QuerySolution::variables);
        let scope = BlankNodeScope::new();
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
        let number = match pattern {
            GraphPattern::Extend { expression: Expression::Literal(number), .. } => {
                number.value().parse().ok()
            }
            _ => None,
        };
        let call = number.and_then(|number| Some((number, self.calls.get::<usize>(number)?)));
        let (number, (pattern, is_silent)) =
            call.ok_or_else(|| Error::new(ErrorKind::Unsupported, "cannot call this SERVICE"))?;
        let mut answers = self.answers.lock();
        let answer = answers
            .entry((endpoint.clone(), number))
            .or_insert_with(|| self.call(endpoint, pattern, base_iri));
        let (variables, rows) = answer.clone().inspect_err(|error| {
            if !is_silent || error.kind() == ErrorKind::Cancelled {
                self.failure.lock().get_or_insert_with(|| error.clone());
            }
        })?;
        Ok(QuerySolutionIter::from_tuples(
            variables,
            (0..rows.len()).map(move |row| Ok(rows[row].clone())),
        ))
    }
}
