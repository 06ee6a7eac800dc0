//! Puts the ids of an explanation into words.

use crate::Names;
use oxrdf::Term;
use sail_api::{Context, Dictionary, GraphId, Result, Snapshot, TermId};
use std::sync::Arc;

pub(crate) struct Wording {
    dictionary: Arc<dyn Dictionary>,
    pub(crate) names: Names,
}

impl Wording {
    pub(crate) fn of(snapshot: &dyn Snapshot) -> Result<Self> {
        let names = Names::new(&snapshot.namespaces()?);
        Ok(Self { dictionary: Arc::clone(snapshot.dictionary()), names })
    }

    pub(crate) fn terms(
        &self,
        ids: impl IntoIterator<Item = Option<TermId>>,
    ) -> Result<Vec<Option<Term>>> {
        ids.into_iter().map(|id| id.map(|id| self.dictionary.resolve(id)).transpose()).collect()
    }

    /// `None` for every named graph. In the list, `None` is the default graph.
    pub(crate) fn graphs(&self, context: &Context) -> Result<Option<Vec<Option<Term>>>> {
        let graphs: &[GraphId] = match context {
            Context::Graph(graph) => std::slice::from_ref(graph),
            Context::Merge(graphs) => graphs,
            Context::EachNamed => return Ok(None),
        };
        self.terms(graphs.iter().map(|graph| graph.name())).map(Some)
    }

    pub(crate) fn pattern(&self, context: &Context, ids: [Option<TermId>; 3]) -> Result<String> {
        let words = |terms: Vec<Option<Term>>, none: &str| {
            Vec::from_iter(terms.iter().map(|term| {
                term.as_ref().map_or(none.to_owned(), |term| self.names.term(term.as_ref()))
            }))
        };
        let place = match self.graphs(context)? {
            _ if *context == Context::DEFAULT => String::new(),
            Some(graphs) => format!(" in {}", words(graphs, "the default graph").join(" + ")),
            None => " in any named graph".to_owned(),
        };
        Ok(words(self.terms(ids)?, "?").join(" ") + &place)
    }
}
