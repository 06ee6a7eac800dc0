//! A snapshot as spareval sees it.

use super::input::Marker;
use super::{Graphs, interrupt, optimiser, spelling};
use crate::Repository;
use crate::web::Services;
use hashbrown::HashMap;
use hashbrown::hash_map::Entry;
use oxrdf::{Term, TermRef};
use sail_api::{
    BATCH_SIZE, Batches, Dictionary, Error, ErrorKind, GraphId, Pattern, Result, Scan, Snapshot,
    Statement, TermId,
};
use sail_engine::Rows;
use spareval::{
    ExpressionTerm, InternalQuad, QueryEvaluationError, QueryEvaluator, QueryableDataset,
};
use spargebra::algebra::GraphPattern;
use std::borrow::Cow;
use std::cell::{OnceCell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

/// What spareval binds variables to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Id(TermId),
    Marker(Marker),
}

/// One evaluation's view of a snapshot, and of some [input rows](super::input).
#[derive(Clone)]
pub(crate) struct Dataset(Rc<Shared>);

struct Shared {
    dictionary: Arc<dyn Dictionary>,
    source: Option<Source>,
    input: Rows,
    /// spareval drops errors in expressions, `EXISTS` and `MINUS`, so the first is kept here.
    failure: RefCell<Option<Error>>,
    services: OnceCell<Services>,
    leases: RefCell<Leases>,
}

struct Source {
    snapshot: Arc<dyn Snapshot>,
    graphs: Graphs,
    /// What every scan has in common.
    scan: Scan,
}

#[derive(Default)]
struct Leases {
    /// The ids with one lease, and whether each has been kept.
    held: HashMap<TermId, bool>,
    /// Further leases on those ids.
    surplus: Vec<TermId>,
}

impl Drop for Shared {
    fn drop(&mut self) {
        let Leases { held, surplus } = self.leases.get_mut();
        surplus.extend(held.keys());
        self.dictionary.release(surplus);
    }
}

impl Dataset {
    pub(crate) fn new(
        snapshot: Arc<dyn Snapshot>,
        graphs: Graphs,
        scan: Scan,
        input: Rows,
    ) -> Self {
        let dictionary = Arc::clone(snapshot.dictionary());
        Self::with(dictionary, Some(Source { snapshot, graphs, scan }), input)
    }

    /// Input rows and no statements.
    pub(crate) fn of_rows(dictionary: &Arc<dyn Dictionary>, input: Rows) -> Self {
        Self::with(Arc::clone(dictionary), None, input)
    }

    fn with(dictionary: Arc<dyn Dictionary>, source: Option<Source>, input: Rows) -> Self {
        let (failure, services, leases) = Default::default();
        Self(Rc::new(Shared { dictionary, source, input, failure, services, leases }))
    }

    /// What evaluates a planned pattern on this dataset. The pattern is adapted to it.
    pub(crate) fn evaluator<'r>(
        &self,
        pattern: &mut GraphPattern,
        repository: &'r Repository,
    ) -> Cow<'r, QueryEvaluator> {
        let mut evaluator = Cow::Borrowed(repository.functions.evaluator());
        if optimiser::is_too_dear(pattern) {
            optimiser::look_up_optionals(pattern);
            evaluator = Cow::Owned(evaluator.into_owned().without_optimizations());
        }
        if sail_api::Cancel::is_possible() {
            interrupt::add_points(pattern);
        }
        let Some(services) = Services::of(pattern, repository.web.as_ref()) else {
            return evaluator;
        };
        Cow::Owned(
            evaluator
                .into_owned()
                .with_default_service_handler(self.0.services.get_or_init(|| services).clone()),
        )
    }

    /// Passes on what a call of spareval gives, unless anything has failed on the way.
    pub(crate) fn run<T>(
        &self,
        call: impl FnOnce() -> Result<T, QueryEvaluationError>,
    ) -> Result<T> {
        let result = interrupt::catching(call)?;
        if let Some(failure) = &*self.0.failure.borrow() {
            return Err(failure.clone());
        }
        if let Some(failure) =
            self.0.services.get().and_then(|services| services.failure.lock().clone())
        {
            return Err(failure);
        }
        result.map_err(|error| {
            let kind = match error {
                QueryEvaluationError::UnsupportedCustomFunction(_)
                | QueryEvaluationError::UnsupportedService(_) => ErrorKind::Unsupported,
                _ => ErrorKind::Invalid,
            };
            Error::new(kind, error.to_string())
        })
    }

    /// Passes on a stream of results. It ends with the first failure.
    pub(crate) fn stream<T, I: Iterator<Item = Result<T, QueryEvaluationError>>>(
        &self,
        mut results: I,
    ) -> impl Iterator<Item = Result<T>> + use<T, I> {
        let mut dataset = Some(self.clone());
        std::iter::from_fn(move || {
            let next = dataset.as_ref()?.run(|| results.next().transpose()).transpose();
            dataset = dataset.take().filter(|_| matches!(next, Some(Ok(_))));
            next
        })
    }

    pub(super) fn dictionary(&self) -> &dyn Dictionary {
        &*self.0.dictionary
    }

    pub(super) fn snapshot(&self) -> Option<&Arc<dyn Snapshot>> {
        self.0.source.as_ref().map(|source| &source.snapshot)
    }

    fn note<T>(&self, result: Result<T>) -> Result<T> {
        result.inspect_err(|error| {
            self.0.failure.borrow_mut().get_or_insert_with(|| error.clone());
        })
    }

    /// The id of a term, for as long as this evaluation lasts.
    pub(super) fn lease(&self, term: TermRef<'_>) -> Result<TermId> {
        let id = self.0.dictionary.lease(term)?;
        let Leases { held, surplus } = &mut *self.0.leases.borrow_mut();
        match held.entry(id) {
            Entry::Vacant(place) => _ = place.insert(false),
            Entry::Occupied(_) => surplus.push(id),
        }
        if surplus.len() >= BATCH_SIZE {
            self.0.dictionary.release(&std::mem::take(surplus));
        }
        Ok(id)
    }

    /// The scans for a pattern in a graph, or with `None` in every named graph. Each comes with the
    /// graph in which to report its statements, if that is not their own.
    pub(super) fn scans(
        &self,
        graph: Option<GraphId>,
        pattern: Pattern,
    ) -> Vec<(Scan, Option<GraphId>)> {
        let Some(source) = &self.0.source else { return Vec::new() };
        let held = &mut self.0.leases.borrow_mut().held;
        for id in pattern.terms().into_iter().chain([graph.and_then(GraphId::name)]).flatten() {
            if held.get_mut(&id).is_some_and(|kept| !std::mem::replace(kept, true)) {
                self.0.dictionary.keep(id);
            }
        }
        let scan = source.scan.matching(pattern);
        let contexts = source.graphs.contexts(graph).into_iter();
        contexts.map(|(context, name)| (scan.within(context), name)).collect()
    }

    pub(super) fn estimate(&self, graph: Option<GraphId>, pattern: Pattern) -> Result<u64> {
        let Some(source) = &self.0.source else { return Ok(0) };
        self.scans(graph, pattern).iter().map(|(scan, _)| source.snapshot.estimate(scan)).sum()
    }

    fn statements(&self, graph: Option<GraphId>, pattern: Pattern) -> Quads {
        let scans = self.scans(graph, pattern).into_iter();
        let (batches, batch) = (Batches::empty(), Vec::new().into_iter());
        let dataset = self.clone();
        Quads::Scanned(Scanning { dataset, scans, batches, batch, graph: None })
    }
}

pub(crate) enum Quads {
    Scanned(Scanning),
    Listed(std::vec::IntoIter<InternalQuad<Node>>),
}

pub(crate) struct Scanning {
    dataset: Dataset,
    scans: std::vec::IntoIter<(Scan, Option<GraphId>)>,
    batches: Batches,
    batch: std::vec::IntoIter<Statement>,
    graph: Option<GraphId>,
}

impl Scanning {
    /// Moves to the next batch, and tells whether there is one.
    fn advance(&mut self) -> Result<bool> {
        // Once anything has failed, the rest of the work would be in vain.
        if self.dataset.0.failure.borrow().is_some() {
            return Ok(false);
        }
        loop {
            sail_api::Cancel::checkpoint()?;
            if let Some(batch) = self.batches.next() {
                self.batch = batch?.into_iter();
                return Ok(true);
            }
            let (Some((scan, graph)), Some(source)) = (self.scans.next(), &self.dataset.0.source)
            else {
                return Ok(false);
            };
            (self.batches, self.graph) = (source.snapshot.scan(&scan)?, graph);
        }
    }
}

impl Iterator for Quads {
    type Item = Result<InternalQuad<Node>>;

    fn next(&mut self) -> Option<Self::Item> {
        let scanning = match self {
            Self::Scanned(scanning) => scanning,
            Self::Listed(quads) => return quads.next().map(Ok),
        };
        loop {
            if let Some(statement) = scanning.batch.next() {
                let [subject, predicate, object] = statement.triple().map(Node::Id);
                let graph_name = scanning.graph.unwrap_or(statement.graph).name().map(Node::Id);
                return Some(Ok(InternalQuad { subject, predicate, object, graph_name }));
            }
            let advanced = scanning.advance();
            match scanning.dataset.note(advanced) {
                Ok(true) => {}
                Ok(false) => return None,
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

impl QueryableDataset<'static> for Dataset {
    type InternalTerm = Node;
    type Error = Error;

    fn internal_quads_for_pattern(
        &self,
        subject: Option<&Node>,
        predicate: Option<&Node>,
        object: Option<&Node>,
        graph_name: Option<Option<&Node>>,
    ) -> impl Iterator<Item = Result<InternalQuad<Node>>> + use<> {
        interrupt::point();
        if let Some(Node::Marker(marker)) = predicate {
            return Quads::Listed(marker.quads(subject, &self.0.input).into_iter());
        }
        let id = |node: Option<&Node>| match node? {
            Node::Id(id) => Some(*id),
            Node::Marker(_) => None,
        };
        let graph = graph_name.map(|name| id(name).into());
        self.statements(graph, [subject, predicate, object].map(id).into())
    }

    fn internal_named_graphs(&self) -> impl Iterator<Item = Result<Node>> + use<> {
        let names = match &self.0.source {
            Some(Source { graphs: Graphs { named: Some(named), .. }, .. }) => {
                Ok(named.keys().copied().collect())
            }
            Some(source) => self.note(source.snapshot.graphs()),
            None => Ok(Vec::new()),
        };
        let (names, failure) = names.map_or_else(|e| (Vec::new(), Some(e)), |names| (names, None));
        names.into_iter().map(|name| Ok(Node::Id(name))).chain(failure.map(Err))
    }

    fn contains_internal_graph_name(&self, name: &Node) -> Result<bool> {
        let (Some(source), Node::Id(name)) = (&self.0.source, name) else { return Ok(false) };
        match &source.graphs.named {
            Some(named) => Ok(named.contains_key(name)),
            None => self.note(source.snapshot.has_graph(*name)),
        }
    }

    fn internalize_term(&self, term: Term) -> Result<Node> {
        match Marker::of(&term) {
            Some(marker) => Ok(Node::Marker(marker)),
            None => self.note(self.lease(spelling::unescape(term).as_ref())).map(Node::Id),
        }
    }

    fn externalize_term(&self, node: Node) -> Result<Term> {
        interrupt::point();
        match node {
            Node::Id(id) => self.note(self.0.dictionary.resolve(id)),
            Node::Marker(marker) => Ok(marker.iri().into()),
        }
    }

    fn externalize_expression_term(&self, node: Node) -> Result<ExpressionTerm> {
        Ok(spelling::escape(self.externalize_term(node)?).into())
    }
}
