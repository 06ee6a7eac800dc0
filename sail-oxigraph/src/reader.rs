//! One state of an Oxigraph store, for any number of look-ups.
//!
//! Oxigraph gives each call a state of its own, and holds one only for the length of a query. So a
//! thread runs one long query, whose `SERVICE` yields the look-ups as they come:
//!
//! ```text
//! SERVICE <requests> { } LATERAL {
//!   { { ?s ?p ?o FILTER <found>(?s, ?p, ?o) } LIMIT 1 }  UNION  (the same in GRAPH ?g)
//!   UNION (the same for the names of graphs)  UNION { }
//! }
//! ```
//!
//! `<found>` hands each match over, and is true once no more are wanted. The last branch ends a look-up.

use crossbeam_channel::{Receiver, Sender, bounded, unbounded};
use oxigraph::sparql::{QueryResults, QuerySolutionIter, ServiceHandler, SparqlEvaluator};
use oxigraph::store::Store;
use parking_lot::Mutex;
use sail_api::rdf::{
    GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term, Triple, Variable,
};
use sail_api::{BATCH_SIZE, Error, ErrorKind, Namespaces, Quads, Result, TermSnapshot};
use spargebra::Query;
use spargebra::algebra::{Expression, Function, GraphPattern};
use spargebra::term::TriplePattern;
use std::convert::Infallible;
use std::sync::{Arc, Weak};

const VARIABLES: [&str; 7] = ["s", "p", "o", "g", "default", "named", "names"];

/// Some matches, and whether they are the last.
type Reply = Result<(Vec<Vec<Term>>, bool)>;

struct Request {
    /// A value for each of [`VARIABLES`].
    values: Vec<Option<Term>>,
    replies: Sender<Reply>,
    is_wanted: Weak<()>,
}

pub(crate) struct Reader {
    requests: Sender<Request>,
    wake: Sender<()>,
    namespaces: Namespaces,
}

#[derive(Clone)]
struct Worker {
    requests: Receiver<Request>,
    woken: Receiver<()>,
    /// The look-up under way, and its matches that have not been sent.
    current: Arc<Mutex<Option<(Request, Unsent)>>>,
}

type Unsent = Vec<Vec<Term>>;

fn failed(why: impl std::fmt::Display) -> Error {
    Error::new(ErrorKind::Storage, format!("cannot read the Oxigraph store: {why}"))
}

fn name(text: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("urn:sail:{text}"))
}

fn query() -> Query {
    let [s, p, o, g, default, named, names] = VARIABLES.map(Variable::new_unchecked);
    let lateral = |left: GraphPattern, right: GraphPattern| GraphPattern::Lateral {
        left: left.into(),
        right: right.into(),
    };
    let once = || GraphPattern::Values { variables: Vec::new(), bindings: vec![Vec::new()] };
    let branch = |flag: Variable, inner: GraphPattern, shown: &[&Variable]| {
        let expr = Expression::FunctionCall(
            Function::Custom(name("found")),
            shown.iter().map(|v| (*v).clone().into()).collect(),
        );
        let matches = GraphPattern::Slice {
            inner: GraphPattern::Filter { expr, inner: inner.into() }.into(),
            start: 0,
            length: Some(1),
        };
        let never =
            GraphPattern::Filter { expr: Literal::from(false).into(), inner: matches.into() };
        lateral(GraphPattern::Filter { expr: flag.into(), inner: once().into() }, never)
    };
    let triple = || GraphPattern::Bgp {
        patterns: vec![TriplePattern {
            subject: s.clone().into(),
            predicate: p.clone().into(),
            object: o.clone().into(),
        }],
    };
    let in_graph =
        |inner: GraphPattern| GraphPattern::Graph { name: g.clone().into(), inner: inner.into() };
    let branches = [
        branch(default, triple(), &[&s, &p, &o]),
        branch(named, in_graph(triple()), &[&s, &p, &o, &g]),
        branch(names, in_graph(GraphPattern::default()), &[&g]),
    ];
    let answers = branches
        .into_iter()
        .rev()
        .fold(once(), |right, left| GraphPattern::Union { left: left.into(), right: right.into() });
    let shape = GraphPattern::Values {
        variables: VARIABLES.map(Variable::new_unchecked).into(),
        bindings: vec![vec![None; VARIABLES.len()]],
    };
    let requests =
        GraphPattern::Service { name: name("requests").into(), inner: shape.into(), silent: false };
    Query::Select { dataset: None, pattern: lateral(requests, answers), base_iri: None }
}

impl ServiceHandler for Worker {
    type Error = Infallible;

    fn handle(
        &self,
        _: &GraphPattern,
        _: Option<&oxiri::Iri<String>>,
    ) -> Result<QuerySolutionIter<'static>, Infallible> {
        let current = Arc::clone(&self.current);
        let rows = self.requests.clone().into_iter().map(move |mut request| {
            let values = std::mem::take(&mut request.values);
            *current.lock() = Some((request, Vec::new()));
            Ok(values)
        });
        Ok(QuerySolutionIter::from_tuples(VARIABLES.map(Variable::new_unchecked).into(), rows))
    }
}

impl Worker {
    /// Takes a match, and tells whether to stop. It stays a little ahead of the reader, unless
    /// another look-up waits for this one to end.
    fn found(&self, terms: &[Term]) -> bool {
        let Some((request, batch)) = &mut *self.current.lock() else { return true };
        batch.push(terms.to_vec());
        if batch.len() == BATCH_SIZE {
            let _ = request.replies.send(Ok((std::mem::take(batch), false)));
            let is_ahead = || {
                request.replies.len() > 1
                    && self.requests.is_empty()
                    && request.is_wanted.strong_count() > 0
            };
            while is_ahead() && self.woken.recv().is_ok() {}
        }
        request.is_wanted.strong_count() == 0
    }

    fn run(self, store: &Store, started: &Sender<()>) {
        let worker = self.clone();
        let evaluator = SparqlEvaluator::new()
            .without_optimizations()
            .with_service_handler(name("requests"), self.clone());
        let evaluator = evaluator.with_custom_function(name("found"), move |terms| {
            Some(Literal::from(worker.found(terms)).into())
        });
        let Ok(QueryResults::Solutions(ends)) =
            evaluator.for_query(query()).on_store(store).execute()
        else {
            return;
        };
        let _ = started.send(());
        for end in ends {
            if let Some((request, batch)) = self.current.lock().take() {
                let _ = request.replies.send(end.map(|_| (batch, true)).map_err(failed));
            }
        }
    }
}

/// The matches of one look-up.
struct Matches {
    replies: Option<Receiver<Reply>>,
    wake: Sender<()>,
    wanted: Option<Arc<()>>,
}

impl Iterator for Matches {
    type Item = Result<Vec<Vec<Term>>>;

    fn next(&mut self) -> Option<Self::Item> {
        let replies = self.replies.take()?;
        let reply = replies.recv().map_err(failed).flatten();
        let _ = self.wake.try_send(());
        self.replies = matches!(reply, Ok((_, false))).then_some(replies);
        Some(reply.map(|(batch, _)| batch))
    }
}

impl Drop for Matches {
    fn drop(&mut self) {
        self.wanted = None;
        let _ = self.wake.try_send(());
    }
}

impl Reader {
    /// Returns once the state is fixed. The thread ends with the reader and its look-ups.
    pub(crate) fn start(store: &Store, namespaces: Namespaces) -> Result<Self> {
        let (requests, queue) = unbounded();
        let (wake, woken) = bounded(1);
        let (started, has_started) = bounded(1);
        let worker = Worker { requests: queue, woken, current: Arc::default() };
        let store = store.clone();
        std::thread::Builder::new()
            .name("sail-oxigraph".into())
            .spawn(move || worker.run(&store, &started))
            .map_err(failed)?;
        has_started.recv().map_err(failed)?;
        Ok(Self { requests, wake, namespaces })
    }

    fn ask(&self, terms: [Option<Term>; 4], branches: [bool; 3]) -> Result<Matches> {
        let values = terms
            .into_iter()
            .chain(branches.map(|flag| Some(Literal::from(flag).into())))
            .collect();
        let (sender, replies) = unbounded();
        let wanted = Arc::new(());
        self.requests
            .send(Request { values, replies: sender, is_wanted: Arc::downgrade(&wanted) })
            .map_err(failed)?;
        let _ = self.wake.try_send(());
        Ok(Matches { replies: Some(replies), wake: self.wake.clone(), wanted: Some(wanted) })
    }
}

fn quad(terms: Vec<Term>) -> Option<Quad> {
    let mut terms = terms.into_iter();
    let triple = Triple::from_terms(terms.next()?, terms.next()?, terms.next()?).ok()?;
    Some(triple.in_graph(terms.next().map_or(Some(GraphName::DefaultGraph), |name| {
        NamedOrBlankNode::try_from(name).ok().map(Into::into)
    })?))
}

impl TermSnapshot for Reader {
    fn quads(
        &self,
        subject: Option<NamedOrBlankNode>,
        predicate: Option<NamedNode>,
        object: Option<Term>,
        graph: Option<GraphName>,
    ) -> Result<Quads> {
        let (name, branches) = match graph {
            None => (None, [true, true, false]),
            Some(GraphName::DefaultGraph) => (None, [true, false, false]),
            Some(GraphName::NamedNode(name)) => (Some(name.into()), [false, true, false]),
            Some(GraphName::BlankNode(name)) => (Some(name.into()), [false, true, false]),
        };
        let batches =
            self.ask([subject.map(Into::into), predicate.map(Into::into), object, name], branches)?;
        Ok(Box::new(batches.flat_map(|batch| {
            match batch {
                Ok(rows) => rows
                    .into_iter()
                    .map(|terms| quad(terms).ok_or_else(|| failed("it gave no quad")))
                    .collect(),
                Err(error) => vec![Err(error)],
            }
        })))
    }

    fn graphs(&self) -> Result<Vec<NamedOrBlankNode>> {
        let batches =
            self.ask(Default::default(), [false, false, true])?.collect::<Result<Vec<_>>>()?;
        batches
            .into_iter()
            .flatten()
            .flatten()
            .map(|name| name.try_into().map_err(failed))
            .collect()
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(self.namespaces.clone())
    }
}
