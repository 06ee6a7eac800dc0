//! The layer's view of a snapshot.
//!
//! A definition can itself be derived, so before a graph is read the definitions of all that it
//! reads are *settled*: read from the model, added to the program, and read again until no more
//! appear. Each derived one is guarded by its own statement, so finding too many does no harm.

use crate::catalog::{Catalog, Entry, Given};
use crate::clause::Compiler;
use hashbrown::HashSet;
use parking_lot::{Mutex, RwLock};
use petgraph::graphmap::DiGraphMap;
use sail_api::{
    Batches, Context, Error, ErrorKind, Overlay, Pattern, Result, Scan, Snapshot, TermId, Want,
};
use sail_engine::{Model, Polarity};
use std::sync::Arc;

pub(crate) struct NetworkedSnapshot {
    given: Arc<Given>,
    current: RwLock<Current>,
    /// The graphs whose definitions are settled. Held while settling.
    settled: Mutex<HashSet<TermId>>,
}

struct Current {
    program: Evaluated,
    /// The contexts that can be read.
    ready: HashSet<Context>,
}

#[derive(Clone)]
struct Evaluated {
    catalog: Arc<Catalog>,
    model: Arc<Model>,
}

impl Evaluated {
    fn new(catalog: Catalog, ignore_negation: bool) -> Result<Self> {
        let mut options = catalog.given.compiler.layer.options.clone();
        options.ignore_negation = ignore_negation;
        let (below, catalog) = (Arc::clone(&catalog.given.below), Arc::new(catalog));
        Ok(Self { model: Arc::new(Model::new(below, catalog.clone(), options)?), catalog })
    }

    /// The clauses of a graph that the model has and the program lacks.
    fn new_entries(&self, graph: TermId) -> Result<Vec<Entry>> {
        let (given, known) = (&self.catalog.given, self.catalog.entries(graph)?);
        let clauses = given.clauses(Some(graph), |scan| self.model.scan(scan))?.into_iter();
        let new = clauses.filter(|(clause, _)| known.iter().all(|entry| entry.clause != *clause));
        new.map(|(clause, _)| given.entry(clause, false)).collect()
    }
}

/// The graphs that a read may depend on and that are not settled.
struct Reach {
    /// Which graph reads which, and whether through negation.
    reads: DiGraphMap<TermId, bool>,
    /// Those with a definition that could derive a clause.
    open: Vec<TermId>,
}

impl Reach {
    fn of(context: &Context, catalog: &Catalog, settled: &HashSet<TermId>) -> Result<Self> {
        let unsettled = |context: &Context| -> Result<Vec<TermId>> {
            Ok(catalog.members(context)?.into_iter().filter(|g| !settled.contains(g)).collect())
        };
        let (mut reach, mut next) =
            (Self { reads: DiGraphMap::new(), open: Vec::new() }, unsettled(context)?);
        next.iter().for_each(|graph| _ = reach.reads.add_node(*graph));
        while let Some(graph) = next.pop() {
            let sets = Vec::from_iter(catalog.entries(graph)?.into_iter().flat_map(|e| e.rules));
            let derives = |p| sets.iter().any(|set| set.may_derive(&Context::named(graph), p));
            reach.open.extend(
                catalog.given.compiler.predicates().into_iter().any(derives).then_some(graph),
            );
            for (context, polarity) in sets.iter().flat_map(|set| set.reads()) {
                for read in unsettled(&context)? {
                    next.extend((!reach.reads.contains_node(read)).then_some(read));
                    let negated = reach.reads.edge_weight(graph, read) == Some(&true);
                    reach.reads.add_edge(graph, read, negated || polarity == Polarity::Negated);
                }
            }
        }
        Ok(reach)
    }

    /// The open graphs on a cycle through negation. There a clause can be false only because its
    /// own rules are missing, where with them it would be undefined.
    fn in_doubt(&self) -> Vec<TermId> {
        let cycles =
            petgraph::algo::kosaraju_scc(&self.reads).into_iter().map(HashSet::<_>::from_iter);
        let negated = cycles.filter(|cycle| {
            let mut edges = cycle.iter().flat_map(|graph| self.reads.edges(*graph));
            edges.any(|(_, read, negated)| *negated && cycle.contains(&read))
        });
        let doubtful: HashSet<TermId> = negated.flatten().collect();
        self.open.iter().copied().filter(|graph| doubtful.contains(graph)).collect()
    }

    /// The catalog with what more there is to know of the open graphs, if there is any.
    fn discover(&self, program: &Evaluated, generation: u64) -> Result<Option<Catalog>> {
        let (mut found, mut failures) = (Vec::new(), Vec::<(TermId, Error)>::new());
        for graph in self.open.iter().filter(|g| !program.catalog.failures.contains_key(*g)) {
            match program.new_entries(*graph) {
                Ok(entries) => found.extend(entries),
                Err(error) if is_fault_of_rules(&error) => failures.push((*graph, error)),
                Err(error) => return Err(error),
            }
        }
        let broken = found.extract_if(.., |entry| entry.rules.is_err());
        failures.extend(broken.filter_map(|entry| Some((entry.clause.graph, entry.rules.err()?))));
        let doubtful = if found.is_empty() { self.in_doubt() } else { Vec::new() };
        if !doubtful.is_empty() {
            let hopeful =
                Evaluated::new(Catalog { lenient: true, ..(*program.catalog).clone() }, true)?;
            for graph in doubtful.iter().filter(|g| !program.catalog.failures.contains_key(*g)) {
                match hopeful.new_entries(*graph) {
                    Ok(entries) => found.extend(entries.into_iter().filter(|e| e.rules.is_ok())),
                    Err(error) if is_fault_of_rules(&error) => failures.push((*graph, error)),
                    Err(error) => return Err(error),
                }
            }
        }
        if found.is_empty() && failures.is_empty() {
            return Ok(None);
        }
        // A fault counts only once no more definitions appear, since those may remove its cause.
        let mut catalog = Catalog::clone(&program.catalog);
        let limit = catalog.given.compiler.layer.options.max_depth.unwrap_or(0).max(GENERATIONS);
        if found.is_empty() {
            catalog.failures.extend(failures);
        }
        for entry in found {
            let graph = entry.clause.graph;
            if generation < limit {
                catalog.derived.entry(graph).or_default().push(entry);
            } else {
                let name = catalog.given.compiler.dictionary.resolve(graph)?;
                let message = format!(
                    "{name} derives definitions from derived definitions, in a chain longer than \
                     {limit}; set a greater maximum depth (--max-depth) to go on"
                );
                catalog.failures.insert(graph, Error::new(ErrorKind::Limit, message));
            }
        }
        Ok(Some(catalog))
    }
}

/// A definition can write a longer one, and so on, which no check of the rules at hand can foresee.
/// So such a chain may be this long, or as long as the maximum depth if that is greater.
const GENERATIONS: u64 = 100;

fn is_fault_of_rules(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::Refused | ErrorKind::Limit)
}

impl NetworkedSnapshot {
    pub(crate) fn new(below: Arc<dyn Snapshot>, compiler: Arc<Compiler>) -> Result<Self> {
        let given = Arc::new(Given::new(below, compiler));
        let program = Evaluated::new(Catalog::new(Arc::clone(&given)), false)?;
        let current = RwLock::new(Current { program, ready: HashSet::new() });
        Ok(Self { given, current, settled: Mutex::default() })
    }

    /// The catalog, with the definitions of all that `context` reads settled.
    pub(crate) fn catalog(&self, context: &Context) -> Result<Arc<Catalog>> {
        self.model(context)?;
        Ok(Arc::clone(&self.current.read().program.catalog))
    }

    fn model(&self, context: &Context) -> Result<Arc<Model>> {
        let current = self.current.read();
        if current.ready.contains(context) {
            return Ok(Arc::clone(&current.program.model));
        }
        drop(current);
        let mut settled = self.settled.lock();
        let mut program = self.current.read().program.clone();
        for generation in 0.. {
            let reach = Reach::of(context, &program.catalog, &settled)?;
            match reach.discover(&program, generation)? {
                Some(catalog) => program = Evaluated::new(catalog, false)?,
                None => {
                    settled.extend(reach.reads.nodes());
                    break;
                }
            }
        }
        let mut current = self.current.write();
        current.ready.insert(context.clone());
        current.program = program;
        Ok(Arc::clone(&current.program.model))
    }

    /// The model, unless the snapshot below has the whole answer to a scan.
    fn deriving(&self, scan: &Scan) -> Result<Option<Arc<Model>>> {
        if scan.want == Want::Explicit || scan.context == Context::DEFAULT {
            return Ok(None);
        }
        self.model(&scan.context).map(Some)
    }
}

impl Overlay for NetworkedSnapshot {
    fn below(&self) -> &dyn Snapshot {
        &*self.given.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.deriving(scan)?.map_or_else(|| self.given.below.scan(scan), |model| model.scan(scan))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        match self.deriving(scan)? {
            Some(model) => model.scan_each(scan, patterns),
            None => self.given.below.scan_each(scan, patterns),
        }
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        self.deriving(scan)?.map_or_else(|| self.given.below.estimate(scan), |m| m.estimate(scan))
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.given.below.has_graph(name)
    }
}
