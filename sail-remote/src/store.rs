use crate::Client;
use crate::epoch::Epochs;
use crate::fetch::{Endpoint, Labels, indexed};
use hashbrown::HashMap;
use parking_lot::Mutex;
use sail_api::rdf::{NamedNode, Term};
use sail_api::{
    Batches, Context, Dictionary, Error, ErrorKind, GraphId, MemoryDictionary, Namespaces, Pattern,
    Result, Sail, Scan, Snapshot, Statement, Subscription, TermId, TermKind, Transaction, Version,
    Want,
};
use std::sync::Arc;

/// How many patterns go into one request.
const PATTERNS: usize = 256;
/// The statements that have a blank node or a triple term, and the graphs that a blank node names.
const UNNAMEABLE: &str = "{ { ?s ?p ?o } UNION { GRAPH ?g { ?s ?p ?o } }
    FILTER (!isIRI(?s) || !(isIRI(?o) || isLiteral(?o)) || BOUND(?g) && isBlank(?g)) }
    UNION { GRAPH ?g { } FILTER isBlank(?g) }";

/// A SPARQL endpoint as a read-only store.
///
/// A scan becomes a query, whose answer is kept for the freshness period. The protocol has no
/// snapshots, so two different scans can see an endpoint that is being written at two moments.
///
/// A blank node means nothing outside its reply. So once one turns up, all statements that have any
/// are fetched in one request, and those answer every scan of the snapshot.
///
/// ```no_run
/// use sail_remote::{Client, RemoteOptions, RemoteStore};
///
/// let store = RemoteStore::new("https://example.org/sparql", Client::new(RemoteOptions::default()))?;
/// # Ok::<(), sail_api::Error>(())
/// ```
pub struct RemoteStore {
    endpoint: Endpoint,
    dictionary: Arc<dyn Dictionary>,
    epochs: Epochs<RemoteSnapshot>,
}

impl RemoteStore {
    /// The endpoint's own host is allowed. Nothing is fetched until it is read.
    pub fn new(endpoint: &str, client: Client) -> Result<Self> {
        let epochs = Epochs::new(client.options.freshness);
        Ok(Self {
            endpoint: Endpoint::new(client, endpoint)?,
            dictionary: Arc::new(MemoryDictionary::new()),
            epochs,
        })
    }
}

impl Sail for RemoteStore {
    fn snapshot(&self) -> Result<Arc<dyn Snapshot>> {
        let endpoint = self.endpoint.clone();
        let dictionary = Arc::clone(&self.dictionary);
        Ok(self.epochs.get(|epoch| RemoteSnapshot {
            endpoint,
            dictionary,
            version: Version(epoch),
            fetched: Mutex::default(),
        }))
    }

    fn begin(&self) -> Result<Box<dyn Transaction>> {
        Err(Error::new(ErrorKind::Unsupported, "a remote store is read-only"))
    }

    fn subscribe(&self) -> Result<Subscription> {
        Err(Error::new(ErrorKind::Unsupported, "an endpoint does not tell of its commits"))
    }
}

struct RemoteSnapshot {
    endpoint: Endpoint,
    dictionary: Arc<dyn Dictionary>,
    version: Version,
    fetched: Mutex<Fetched>,
}

#[derive(Default)]
struct Fetched {
    /// The statements without blank nodes and triple terms, and whether there are others.
    answers: HashMap<(Context, Pattern), (Vec<Statement>, bool)>,
    unnameable: Option<Arc<dyn Snapshot>>,
    graphs: Option<Vec<TermId>>,
}

fn is_nameable(term: TermId) -> bool {
    matches!(term.kind(), TermKind::Iri | TermKind::Literal)
}

impl RemoteSnapshot {
    /// A term as SPARQL. Its parts are checked, since terms can be made without that.
    fn text(&self, id: TermId) -> Result<String> {
        let term = self.dictionary.resolve(id)?;
        let is_iri = |iri: &str| NamedNode::new(iri).is_ok();
        let is_tag =
            |tag: &str| tag.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'-');
        match &term {
            Term::NamedNode(iri) if is_iri(iri.as_str()) => Ok(term.to_string()),
            // SPARQL 1.1 may read `\u` before it reads strings.
            Term::Literal(l)
                if is_iri(l.datatype().as_str()) && l.language().is_none_or(is_tag) =>
            {
                Ok(term.to_string().replace("\\\\u", "\\\\\\u0075").replace("\\\\U", "\\\\\\u0055"))
            }
            _ => Err(Error::new(ErrorKind::Invalid, format!("cannot ask an endpoint for {term}"))),
        }
    }

    /// Fetches patterns that bind the same positions.
    fn fetch(&self, context: &Context, patterns: &[Pattern], fetched: &mut Fetched) -> Result<()> {
        let names = patterns[0]
            .terms()
            .into_iter()
            .zip(["?s ", "?p ", "?o "])
            .filter_map(|(term, name)| term.and(Some(name)));
        let row = |pattern: &Pattern| {
            Ok(format!(
                "({})",
                pattern
                    .terms()
                    .into_iter()
                    .flatten()
                    .map(|id| self.text(id))
                    .collect::<Result<Vec<_>>>()?
                    .join(" ")
            ))
        };
        let names = String::from_iter(names);
        let rows = patterns.iter().map(row).collect::<Result<String>>()?;
        let values =
            if names.is_empty() { String::new() } else { format!("VALUES ({names}) {{ {rows} }}") };
        let quads = self.endpoint.quads(&match context {
            Context::Graph(GraphId::Named(name)) => {
                format!("VALUES ?g {{ {} }} {values} GRAPH ?g {{ ?s ?p ?o }}", self.text(*name)?)
            }
            Context::EachNamed => format!("{values} GRAPH ?g {{ ?s ?p ?o }}"),
            _ => format!("{values} ?s ?p ?o"),
        })?;
        let is_plain = |quad: &sail_api::rdf::Quad| {
            !quad.subject.is_blank_node()
                && !quad.graph_name.is_blank_node()
                && matches!(quad.object, Term::NamedNode(_) | Term::Literal(_))
        };
        let mut statements =
            self.dictionary.intern_quads(quads.iter().filter(|quad| is_plain(quad)))?;
        statements.sort_unstable();
        statements.dedup();
        let has_others = !quads.iter().all(is_plain);
        let mut answers: HashMap<Pattern, Vec<Statement>> =
            patterns.iter().map(|pattern| (*pattern, Vec::new())).collect();
        for statement in statements {
            let own = Pattern::from(std::array::from_fn(|place| {
                patterns[0].terms()[place].and(Some(statement.triple()[place]))
            }));
            answers.get_mut(&own).into_iter().for_each(|answer| answer.push(statement));
        }
        fetched.answers.extend(
            answers
                .into_iter()
                .map(|(pattern, answer)| ((context.clone(), pattern), (answer, has_others))),
        );
        Ok(())
    }

    fn unnameable(&self, fetched: &mut Fetched) -> Result<Arc<dyn Snapshot>> {
        if let Some(known) = &fetched.unnameable {
            return Ok(Arc::clone(known));
        }
        let solutions = self.endpoint.all(UNNAMEABLE)?;
        let mut labels = Labels::default();
        let quads = Vec::from_iter(solutions.iter().filter_map(|solution| labels.quad(solution)));
        let graphs = solutions
            .iter()
            .filter(|solution| solution.get("s").is_none())
            .filter_map(|solution| labels.term(solution.get("g")?));
        let graphs =
            graphs.map(|name| self.dictionary.intern(name.as_ref())).collect::<Result<Vec<_>>>()?;
        Ok(Arc::clone(
            fetched.unnameable.insert(indexed(&self.dictionary.intern_quads(&quads)?, &graphs)?),
        ))
    }
}

impl Snapshot for RemoteSnapshot {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        &self.dictionary
    }

    fn version(&self) -> Option<Version> {
        Some(self.version)
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.scan_each(scan, &[scan.pattern])
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        let context = &scan.context;
        let name = match context {
            _ if scan.want == Want::Undefined => return Ok(Batches::empty()),
            Context::Merge(graphs) => {
                return scan.merge_of(graphs, |member| self.scan_each(member, patterns));
            }
            Context::Graph(graph) => graph.name(),
            Context::EachNamed => None,
        };
        let can_ask = |pattern: &Pattern| {
            pattern.object.is_none_or(is_nameable)
                && [pattern.subject, pattern.predicate, name]
                    .into_iter()
                    .flatten()
                    .all(|term| term.kind() == TermKind::Iri)
        };
        let asked = Vec::from_iter(patterns.iter().copied().filter(can_ask));
        let fetched = &mut *self.fetched.lock();
        let shape = |pattern: &Pattern| pattern.terms().map(|term| term.is_some());
        let mut missing = Vec::from_iter(
            asked
                .iter()
                .copied()
                .filter(|pattern| !fetched.answers.contains_key(&(context.clone(), *pattern))),
        );
        missing.sort_unstable_by_key(shape);
        missing
            .chunk_by(|a, b| shape(a) == shape(b))
            .flat_map(|group| group.chunks(PATTERNS))
            .try_for_each(|group| self.fetch(context, group, fetched))?;

        let answers =
            asked.iter().filter_map(|pattern| fetched.answers.get(&(context.clone(), *pattern)));
        let plain = Batches::from(Vec::from_iter(
            answers.clone().flat_map(|(statements, _)| statements).copied(),
        ));
        let terms = || patterns.iter().flat_map(|pattern| pattern.terms()).chain([name]).flatten();
        if answers.clone().any(|(_, has_others)| *has_others) || !terms().all(is_nameable) {
            return Ok(Batches::new(
                plain.chain(self.unnameable(fetched)?.scan_each(scan, patterns)?),
            ));
        }
        Ok(plain)
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        Ok(scan.pattern.guess_size())
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let fetched = &mut *self.fetched.lock();
        if fetched.graphs.is_none() {
            // Not every endpoint lists its graphs for an empty pattern.
            let solutions = self.endpoint.all(
                "{ SELECT DISTINCT ?g WHERE { { GRAPH ?g { } } UNION { GRAPH ?g { ?s ?p ?o } } } }",
            )?;
            let (iris, others): (Vec<_>, Vec<_>) = solutions
                .iter()
                .filter_map(|solution| solution.get("g"))
                .map(Term::as_ref)
                .partition(|name| name.is_named_node());
            let mut graphs = self.dictionary.intern_all(&iris)?;
            if !others.is_empty() {
                graphs.extend(
                    self.unnameable(fetched)?
                        .graphs()?
                        .into_iter()
                        .filter(|name| name.kind() == TermKind::Blank),
                );
            }
            fetched.graphs = Some(graphs);
        }
        Ok(fetched.graphs.clone().unwrap_or_default())
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(Namespaces::new())
    }
}
