//! Which graph imports which.

use hashbrown::{HashMap, HashSet};
use sail_api::rdf::NamedNodeRef;
use sail_api::rdf::vocab::rdf;
use sail_api::{
    Changes, Context, GraphId, Holder, Pattern, Result, Scan, Snapshot, Statement, TermId,
};
use std::collections::{BTreeMap, BTreeSet};

const IMPORTS: &str = "http://www.w3.org/2002/07/owl#imports";
const ONTOLOGY: &str = "http://www.w3.org/2002/07/owl#Ontology";
const VERSION_IRI: &str = "http://www.w3.org/2002/07/owl#versionIRI";

/// Where an imported ontology is.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Resolution {
    /// In the graph that imports it.
    Within,
    Elsewhere,
    Missing,
}

/// The statements of ontology headers that imports depend on.
#[derive(Clone)]
struct Headers {
    /// Those of `owl:imports`, `a owl:Ontology` and `owl:versionIRI`.
    patterns: [Pattern; 3],
    statements: BTreeSet<Statement>,
    _holder: Holder,
}

/// The direct imports between the graphs of one version.
pub(super) struct Links {
    headers: Headers,
    /// For each graph and each ontology that it imports.
    resolutions: BTreeMap<(GraphId, TermId), Resolution>,
    /// All those ontologies.
    wanted: HashSet<TermId>,
    /// For a graph, the others that it imports, each with a statement that says so.
    imports: HashMap<GraphId, BTreeMap<GraphId, Statement>>,
    /// For a graph, the others that import it.
    importers: HashMap<GraphId, BTreeSet<GraphId>>,
}

impl Headers {
    fn read(snapshot: &dyn Snapshot) -> Result<Self> {
        let id = |iri| snapshot.dictionary().intern(NamedNodeRef::new_unchecked(iri).into());
        let patterns = [
            [None, Some(id(IMPORTS)?), None].into(),
            [None, Some(id(rdf::TYPE.as_str())?), Some(id(ONTOLOGY)?)].into(),
            [None, Some(id(VERSION_IRI)?), None].into(),
        ];
        let holder = Holder::for_reading(snapshot);
        let mut statements = BTreeSet::new();
        for context in [Context::DEFAULT, Context::EachNamed] {
            let read = || snapshot.scan_each(&Scan::new(context), &patterns)?.into_vec();
            statements.extend(holder.scope(read)?);
        }
        Ok(Self { patterns, statements, _holder: holder })
    }

    fn would_have(&self, statement: &Statement) -> bool {
        self.patterns.iter().any(|pattern| pattern.matches(statement))
    }

    fn matching(&self, pattern: Pattern) -> impl Iterator<Item = &Statement> {
        self.statements.iter().filter(move |statement| pattern.matches(statement))
    }

    fn imports(&self) -> impl Iterator<Item = &Statement> {
        self.matching(self.patterns[0])
    }

    /// Each ontology IRI and version IRI, with a graph that declares it.
    fn declarations(&self) -> impl Iterator<Item = (TermId, GraphId)> {
        let ontologies = self.matching(self.patterns[1]).map(|it| (it.subject, it.graph));
        ontologies.chain(self.matching(self.patterns[2]).map(|it| (it.object, it.graph)))
    }
}

impl Links {
    pub(super) fn read(snapshot: &dyn Snapshot) -> Result<Self> {
        Self::resolve(Headers::read(snapshot)?, |name| snapshot.has_graph(name))
    }

    /// Whether some changes can make other links.
    pub(super) fn depend_on(&self, changes: &Changes) -> bool {
        let mut graphs = changes.created_graphs.iter().chain(&changes.dropped_graphs);
        graphs.any(|name| self.wanted.contains(name))
            || changes.added.iter().chain(&changes.removed).any(|it| self.headers.would_have(it))
    }

    /// The links as they were before the changes that led to these, which are those of `snapshot`.
    pub(super) fn before(&self, changes: &Changes, snapshot: &dyn Snapshot) -> Result<Self> {
        let mut headers = self.headers.clone();
        changes.added.iter().for_each(|statement| _ = headers.statements.remove(statement));
        headers.statements.extend(changes.removed.iter().filter(|it| self.headers.would_have(it)));
        let [created, dropped] =
            [&changes.created_graphs, &changes.dropped_graphs].map(HashSet::<_>::from_iter);
        Self::resolve(headers, |name| {
            Ok(dropped.contains(&name) || !created.contains(&name) && snapshot.has_graph(name)?)
        })
    }

    /// An ontology is the graph of its name, or else all graphs that declare it. A graph that both
    /// declares and imports it has other things too, or only a stub, so that is the last resort.
    fn resolve(headers: Headers, exists: impl Fn(TermId) -> Result<bool>) -> Result<Self> {
        let asked = HashSet::<_>::from_iter(headers.imports().map(|it| (it.object, it.graph)));
        let declared = HashSet::<_>::from_iter(headers.declarations());
        let wanted = HashSet::from_iter(asked.iter().map(|(ontology, _)| *ontology));
        let [mut sources, mut last_resort] = [(); 2].map(|()| HashMap::<_, Vec<_>>::new());
        for declaration @ (ontology, graph) in &declared {
            let list = if asked.contains(declaration) { &mut last_resort } else { &mut sources };
            list.entry(*ontology).or_default().push(*graph);
        }
        for ontology in &wanted {
            if ontology.kind().is_resource() && exists(*ontology)? {
                sources.insert(*ontology, vec![GraphId::Named(*ontology)]);
            }
        }

        let mut resolutions = BTreeMap::new();
        let mut imports = HashMap::<_, BTreeMap<_, _>>::new();
        let mut importers = HashMap::<_, BTreeSet<_>>::new();
        for statement @ &Statement { graph, object: ontology, .. } in headers.imports() {
            let is_within = declared.contains(&(ontology, graph)) || graph.name() == Some(ontology);
            let found =
                sources.get(&ontology).or(last_resort.get(&ontology).filter(|_| !is_within));
            for source in found.into_iter().flatten().filter(|source| **source != graph) {
                imports.entry(graph).or_default().entry(*source).or_insert(*statement);
                importers.entry(*source).or_default().insert(graph);
            }
            let resolution = match found {
                _ if is_within => Resolution::Within,
                Some(_) => Resolution::Elsewhere,
                None => Resolution::Missing,
            };
            resolutions.insert((graph, ontology), resolution);
        }
        Ok(Self { headers, resolutions, wanted, imports, importers })
    }

    pub(super) fn resolutions(&self) -> impl Iterator<Item = ((GraphId, TermId), Resolution)> {
        self.resolutions.iter().map(|(import, found)| (*import, *found))
    }

    /// Whether no graph imports another.
    pub(super) fn is_empty(&self) -> bool {
        self.imports.is_empty()
    }

    pub(super) fn has_imports(&self, graph: GraphId) -> bool {
        self.imports.contains_key(&graph)
    }

    pub(super) fn is_imported(&self, graph: GraphId) -> bool {
        self.importers.contains_key(&graph)
    }

    /// Each graph that is imported, with how many import it directly.
    pub(super) fn imported(&self) -> impl Iterator<Item = (GraphId, usize)> {
        self.importers.iter().map(|(graph, importers)| (*graph, importers.len()))
    }

    /// The graphs that import others directly here than there.
    pub(super) fn differences(&self, other: &Self) -> Vec<GraphId> {
        let all = self.imports.keys().chain(other.imports.keys()).copied();
        all.filter(|graph| !self.direct(*graph).eq(other.direct(*graph))).collect()
    }

    fn direct(&self, graph: GraphId) -> impl Iterator<Item = GraphId> {
        self.imports.get(&graph).into_iter().flat_map(BTreeMap::keys).copied()
    }

    /// The import closure of some graphs: they and all that they read with, the nearest first.
    pub(super) fn closure(&self, graphs: &[GraphId]) -> Vec<GraphId> {
        reached(graphs, |graph| self.direct(graph))
    }

    /// The graphs whose closures have one of some graphs.
    pub(super) fn readers(&self, graphs: &[GraphId]) -> Vec<GraphId> {
        reached(graphs, |graph| self.importers.get(&graph).into_iter().flatten().copied())
    }

    /// The fewest `owl:imports` statements that lead from one of some graphs to another.
    pub(super) fn path(&self, from: &[GraphId], to: GraphId) -> Vec<Statement> {
        let mut reasons = HashMap::new();
        for graph in self.closure(from) {
            for (imported, statement) in self.imports.get(&graph).into_iter().flatten() {
                reasons.entry(*imported).or_insert(*statement);
            }
        }
        let reason = |graph| reasons.get(&graph).filter(|_| !from.contains(&graph)).copied();
        let mut path = Vec::from_iter(std::iter::successors(reason(to), |it| reason(it.graph)));
        path.reverse();
        path
    }
}

/// Breadth first.
fn reached<I: Iterator<Item = GraphId>>(
    from: &[GraphId],
    next: impl Fn(GraphId) -> I,
) -> Vec<GraphId> {
    let mut seen = HashSet::new();
    let mut found = Vec::from_iter(from.iter().copied().filter(|graph| seen.insert(*graph)));
    let mut done = 0;
    while let Some(graph) = found.get(done).copied() {
        found.extend(next(graph).filter(|other| seen.insert(*other)));
        done += 1;
    }
    found
}
