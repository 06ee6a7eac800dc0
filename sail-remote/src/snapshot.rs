//! Scans of an endpoint, as queries whose answers are kept.

use crate::components::Components;
use crate::fetch::Endpoint;
use crate::spelling;
use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;
use sail_api::rdf::{Quad, Term};
use sail_api::{
    Batches, Context, Dictionary, Error, ErrorKind, GraphId, Namespaces, Pattern, Result, Scan,
    Snapshot, Statement, TermId, TermKind, Version, Want,
};
use std::sync::Arc;

/// How many patterns go into one request.
const PATTERNS: usize = 256;

pub(crate) struct RemoteSnapshot {
    endpoint: Endpoint,
    dictionary: Arc<dyn Dictionary>,
    version: Version,
    fetched: Mutex<Fetched>,
}

struct Fetched {
    answers: HashMap<(Context, Pattern), Answer>,
    components: Components,
    graphs: Option<Vec<TermId>>,
}

#[derive(Default)]
struct Answer {
    /// The matches without blank nodes and triple terms. The others are among the components.
    plain: Vec<Statement>,
    /// How the endpoint spells the pattern's object in those others.
    spellings: HashSet<TermId>,
}

fn is_nameable(term: TermId) -> bool {
    matches!(term.kind(), TermKind::Iri | TermKind::Literal)
}

fn is_plain(quad: &Quad) -> bool {
    !quad.subject.is_blank_node()
        && !quad.graph_name.is_blank_node()
        && matches!(quad.object, Term::NamedNode(_) | Term::Literal(_))
}

fn can_ask(context: &Context, pattern: &Pattern) -> bool {
    let name = if let Context::Graph(graph) = context { graph.name() } else { None };
    let mut iris = [pattern.subject, pattern.predicate, name].into_iter().flatten();
    pattern.object.is_none_or(is_nameable) && iris.all(|term| term.kind() == TermKind::Iri)
}

fn texts(term: &Term) -> Result<Vec<String>> {
    let invalid = || Error::new(ErrorKind::Invalid, format!("cannot ask an endpoint for {term}"));
    spelling::texts(term).ok_or_else(invalid)
}

/// A pattern, with the terms that it has at `s`, `p` and `o`.
struct Asked {
    pattern: Pattern,
    terms: [Option<Term>; 3],
    /// That of the object, if it has several spellings.
    value: Option<(&'static str, String)>,
}

impl Asked {
    fn shape(&self) -> ([bool; 3], bool) {
        (self.pattern.terms().map(|term| term.is_some()), self.value.is_some())
    }
}

impl RemoteSnapshot {
    pub(crate) fn new(
        endpoint: Endpoint,
        dictionary: Arc<dyn Dictionary>,
        version: Version,
    ) -> Self {
        let fetched =
            Fetched { answers: HashMap::new(), components: Components::new(), graphs: None };
        Self { endpoint, dictionary, version, fetched: Mutex::new(fetched) }
    }

    /// Fetches the answers that are missing.
    fn ask(&self, context: &Context, patterns: &[Pattern], fetched: &mut Fetched) -> Result<()> {
        let mut missing = Vec::new();
        for pattern in patterns.iter().copied().filter(|pattern| can_ask(context, pattern)) {
            if !fetched.answers.contains_key(&(context.clone(), pattern)) {
                let [s, p, o] =
                    pattern.terms().map(|id| id.map(|id| self.dictionary.resolve(id)).transpose());
                let terms = [s?, p?, o?];
                missing.push(Asked {
                    pattern,
                    value: terms[2].as_ref().and_then(spelling::value),
                    terms,
                });
            }
        }
        missing.sort_by_key(Asked::shape);
        missing
            .chunk_by(|a, b| a.shape() == b.shape())
            .flat_map(|group| group.chunks(PATTERNS))
            .try_for_each(|group| self.fetch(context, group, fetched))
    }

    /// The group pattern for patterns of one shape. `?i` tells which of them a solution matches, and
    /// `?spelled` has the objects of its subject as they are stored, since `?o` may only be an echo.
    fn group_pattern(&self, context: &Context, group: &[Asked]) -> Result<String> {
        let mut rows = String::new();
        for (place, Asked { terms: [s, p, o], .. }) in group.iter().enumerate() {
            let start = [s, p]
                .into_iter()
                .flatten()
                .map(texts)
                .collect::<Result<Vec<_>>>()?
                .concat()
                .join(" ");
            for object in o.as_ref().map_or(Ok(vec![String::new()]), texts)? {
                rows += &format!("({place} {start} {object})");
            }
        }
        let (is_bound, is_spelled) = group[0].shape();
        let names =
            ["?s ", "?p ", "?o "].into_iter().zip(is_bound).filter(|(_, is_bound)| *is_bound);
        let values =
            format!("VALUES (?i {}) {{ {rows} }}", String::from_iter(names.map(|(name, _)| name)));
        let triples = if is_spelled { "?s ?p ?o . ?s ?p ?spelled" } else { "?s ?p ?o" };
        Ok(match context {
            Context::Graph(GraphId::Named(name)) => {
                let name = texts(&self.dictionary.resolve(*name)?)?.concat();
                format!("VALUES ?g {{ {name} }} {values} GRAPH ?g {{ {triples} }}")
            }
            Context::EachNamed => format!("{values} GRAPH ?g {{ {triples} }}"),
            _ => format!("{values} {triples}"),
        })
    }

    fn fetch(&self, context: &Context, group: &[Asked], fetched: &mut Fetched) -> Result<()> {
        let pattern = self.group_pattern(context, group)?;
        let mut answers = Vec::from_iter(group.iter().map(|_| Answer::default()));
        let mut others = Vec::new();
        for solution in self.endpoint.all(&pattern)? {
            let place = self.endpoint.place(&solution, group.len())?;
            let Asked { terms: [.., object], value, .. } = &group[place];
            let spelled = solution.get("spelled");
            if spelled.and_then(spelling::value) != *value {
                continue;
            }
            let term = |name: &str| object.as_ref().filter(|_| name == "o").or(solution.get(name));
            let quad = self.endpoint.quad(term)?;
            if is_plain(&quad) {
                answers[place].plain.extend(self.dictionary.intern_quads([&quad])?);
            } else {
                let spelled =
                    spelled.map(|term| self.dictionary.intern(term.as_ref())).transpose()?;
                answers[place].spellings.extend(spelled);
                others.push(quad);
            }
        }
        match group[0].pattern {
            _ if others.is_empty() => {}
            Pattern::ANY if *context == Context::EachNamed => {
                fetched.components.fetch_all(&self.endpoint, &*self.dictionary)?;
            }
            _ => fetched.components.fetch_around(
                &pattern,
                &others,
                &self.endpoint,
                &*self.dictionary,
            )?,
        }
        for (asked, mut answer) in group.iter().zip(answers) {
            answer.plain.sort_unstable();
            answer.plain.dedup();
            fetched.answers.insert((context.clone(), asked.pattern), answer);
        }
        Ok(())
    }

    /// The matches among the components that a pattern has only in the endpoint's spelling of its object.
    fn respelled(
        &self,
        scan: &Scan,
        pattern: Pattern,
        fetched: &mut Fetched,
    ) -> Result<Vec<Statement>> {
        let Some(object) = pattern.object.filter(|id| id.kind() == TermKind::Literal) else {
            return Ok(Vec::new());
        };
        let context = &scan.context;
        let mut asked = pattern;
        if pattern.subject.is_some_and(|subject| subject.kind() == TermKind::Blank) {
            // It cannot be asked for. If it has the value in another spelling, the endpoint is asked
            // whether that matches for any subject.
            let value = spelling::value(&self.dictionary.resolve(object)?);
            let own = fetched
                .components
                .snapshot()?
                .scan(&scan.matching(Pattern { object: None, ..pattern }))?;
            asked.subject = None;
            for other in
                own.into_vec()?.iter().filter(|other| value.is_some() && other.object != object)
            {
                if spelling::value(&self.dictionary.resolve(other.object)?) == value {
                    self.ask(context, &[asked], fetched)?;
                }
            }
        }
        let spellings =
            fetched.answers.get(&(context.clone(), asked)).map(|answer| &answer.spellings);
        let Some(spellings) = spellings.filter(|all| !all.is_empty() && !all.contains(&object))
        else {
            return Ok(Vec::new());
        };
        let patterns =
            Vec::from_iter(spellings.iter().map(|id| Pattern { object: Some(*id), ..pattern }));
        let found = fetched.components.snapshot()?.scan_each(scan, &patterns)?.into_vec()?;
        let found =
            HashSet::<_>::from_iter(found.into_iter().map(|found| Statement { object, ..found }));
        Ok(found.into_iter().collect())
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
        if scan.want == Want::Undefined {
            return Ok(Batches::empty());
        } else if let Context::Merge(graphs) = &scan.context {
            return scan.merge_of(graphs, |member| self.scan_each(member, patterns));
        }
        let fetched = &mut *self.fetched.lock();
        self.ask(&scan.context, patterns, fetched)?;
        // A blank node is from a component that is held, but a triple term may be the caller's own.
        let is_triple = |id: TermId| !is_nameable(id) && id.kind() != TermKind::Blank;
        if patterns.iter().any(|pattern| pattern.object.is_some_and(is_triple)) {
            fetched.components.fetch_all(&self.endpoint, &*self.dictionary)?;
        }
        let mut statements = Vec::new();
        for pattern in patterns {
            statements.extend(self.respelled(scan, *pattern, fetched)?);
            if let Some(answer) = fetched.answers.get(&(scan.context.clone(), *pattern)) {
                statements.extend(&answer.plain);
            }
        }
        let others = fetched.components.snapshot()?.scan_each(scan, patterns)?;
        Ok(Batches::new(Batches::from(statements).chain(others)))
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
                fetched.components.fetch_all(&self.endpoint, &*self.dictionary)?;
                graphs.extend(
                    fetched
                        .components
                        .snapshot()?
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
