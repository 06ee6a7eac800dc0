//! The program and the model of one version.
//!
//! A definition can itself be derived, so before a graph is read the definitions of all that it
//! reads are *settled*: read from the model, added to the program, and read again until no more
//! appear. Each derived one is guarded by its own statement, so finding too many does no harm.

use crate::catalog::{Catalog, Entry, Given};
use crate::clause::Compiler;
use hashbrown::HashSet;
use parking_lot::{Mutex, RwLock};
use petgraph::graphmap::DiGraphMap;
use sail_api::{Context, Error, ErrorKind, GraphId, Result, Scan, Snapshot, TermId, Want};
use sail_engine::{
    Memo, Model, Polarity, Search, Semantics, Supplemented, solve, stand_ins, wait_for,
};
use std::sync::Arc;

pub(crate) struct VersionState {
    current: RwLock<Current>,
    /// What is read where the well-founded model is not the whole answer: for a merge, or else for all graphs.
    supplemented: Mutex<Memo<Option<Context>, Arc<dyn Snapshot>>>,
}

#[derive(Clone)]
struct Current {
    program: Evaluated,
    /// The graphs whose definitions are settled, and the contexts that can therefore be read.
    settled: Memo<TermId, ()>,
    ready: Memo<Context, ()>,
    /// Whether data had a say in that, so that it does not hold for another version.
    depends_on_data: bool,
}

#[derive(Clone)]
struct Evaluated {
    catalog: Arc<Catalog>,
    model: Arc<Model>,
}

impl Evaluated {
    fn new(catalog: Catalog, ignore_negation: bool) -> Result<Self> {
        let options =
            catalog.given.compiler.layer.options.clone().ignoring_negation(ignore_negation);
        let below = Arc::clone(&catalog.given.below);
        let catalog = Arc::new(catalog);
        Ok(Self { model: Arc::new(Model::new(below, catalog.clone(), options)?), catalog })
    }

    /// The model of another catalog, whose given clauses differ at most in the `redefined` graphs.
    fn then(&self, catalog: Catalog, mut redefined: Vec<TermId>) -> Result<Self> {
        let old = &*self.catalog;
        let new = &catalog;
        let derived = |catalog: &Catalog, graph: &TermId| catalog.derived.get(graph).map(Vec::len);
        redefined.extend(
            old.derived
                .keys()
                .chain(new.derived.keys())
                .filter(|graph| derived(old, graph) != derived(new, graph)),
        );
        redefined.extend(old.failures.keys().chain(new.failures.keys()));
        let redefined = Vec::from_iter(redefined.into_iter().map(GraphId::from));
        let below = Arc::clone(&catalog.given.below);
        let catalog = Arc::new(catalog);
        Ok(Self { model: Arc::new(self.model.after(below, catalog.clone(), &redefined)?), catalog })
    }

    /// The same without the derived clauses that hold no more, or of which that cannot be told.
    fn pruned(self) -> Result<Self> {
        let mut catalog = Catalog::clone(&self.catalog);
        for (graph, entries) in &mut catalog.derived {
            let holds = |entry: &Entry, want| {
                let scan =
                    Scan::new(Context::named(*graph)).matching(entry.clause.statement().triple());
                self.model
                    .scan(&scan.wanting(want))
                    .and_then(sail_api::Batches::has_any)
                    .unwrap_or(false)
            };
            entries.retain(|entry| holds(entry, Want::True) || holds(entry, Want::Undefined));
        }
        if catalog.derived.is_empty() { Ok(self) } else { self.then(catalog, Vec::new()) }
    }

    /// The same with all definitions that a context needs, what it reaches then, and whether data
    /// had a say in that.
    fn settle(
        mut self,
        context: &Context,
        settled: &Memo<TermId, ()>,
    ) -> Result<(Self, Reach, bool)> {
        let mut depends_on_data = false;
        let mut generation = 0;
        loop {
            let reach = Reach::of(context, &self.catalog, settled)?;
            depends_on_data |= !reach.open.is_empty();
            match reach.discover(&self, generation)? {
                Some(catalog) => self = self.then(catalog, Vec::new())?,
                None => return Ok((self, reach, depends_on_data)),
            }
            generation += 1;
        }
    }

    /// The clauses of a graph that the model has and the program lacks.
    fn new_entries(&self, graph: TermId) -> Result<Vec<Entry>> {
        let given = &self.catalog.given;
        let known = self.catalog.entries(graph)?;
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
    fn of(context: &Context, catalog: &Catalog, settled: &Memo<TermId, ()>) -> Result<Self> {
        let unsettled = |context: &Context| -> Result<Vec<TermId>> {
            Ok(catalog.members(context)?.into_iter().filter(|g| !settled.contains(g)).collect())
        };
        let mut reach = Self { reads: DiGraphMap::new(), open: Vec::new() };
        let mut next = unsettled(context)?;
        let reads = Vec::from_iter(
            catalog.fixed(context)?.iter().flat_map(|set| set.reads()).map(|(read, _)| read),
        );
        for read in reads.iter().chain(&catalog.given.programs.reads) {
            next.extend(unsettled(read)?);
        }
        let mut seen = HashSet::new();
        next.retain(|graph| seen.insert(*graph));
        for graph in &next {
            reach.reads.add_node(*graph);
        }
        while let Some(graph) = next.pop() {
            let mut sets = catalog.fixed(&Context::named(graph))?;
            sets.extend(catalog.entries(graph)?.into_iter().flat_map(|entry| entry.rules));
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
    fn on_negative_cycles(&self) -> Vec<TermId> {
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
        let mut found = Vec::new();
        let mut failures = Vec::<(TermId, Error)>::new();
        for graph in self.open.iter().filter(|g| !program.catalog.failures.contains_key(*g)) {
            match program.new_entries(*graph) {
                Ok(entries) => found.extend(entries),
                Err(error) if is_fault_of_rules(&error) => failures.push((*graph, error)),
                Err(error) => return Err(error),
            }
        }
        let broken = found.extract_if(.., |entry| entry.rules.is_err());
        failures.extend(broken.filter_map(|entry| Some((entry.clause.graph, entry.rules.err()?))));
        let doubtful = if found.is_empty() { self.on_negative_cycles() } else { Vec::new() };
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

impl VersionState {
    /// The state over `below`, with what that of an earlier version has computed.
    pub(crate) fn new(
        below: Arc<dyn Snapshot>,
        compiler: Arc<Compiler>,
        earlier: Option<&Self>,
    ) -> Result<Self> {
        let mut given = Given::new(below, compiler)?;
        let before = earlier.map(|earlier| earlier.current.read().clone());
        // If what has changed cannot be read, a read that depends on it meets the error itself.
        let redefined =
            before.as_ref().and_then(|before| given.inherit(&before.program.catalog.given).ok()?);
        let mut catalog = Catalog::new(Arc::new(given));
        let unsettled = |program| Current {
            program,
            settled: Default::default(),
            ready: Default::default(),
            depends_on_data: false,
        };
        let current = match before.zip(redefined) {
            None => unsettled(Evaluated::new(catalog, false)?),
            Some((before, redefined)) => {
                let still_settled = redefined.is_empty() && !before.depends_on_data;
                catalog.derived.clone_from(&before.program.catalog.derived);

                catalog
                    .derived
                    .retain(|graph, entries| !redefined.contains(graph) && !entries.is_empty());
                let program = before.program.then(catalog, redefined)?.pruned()?;
                if still_settled { Current { program, ..before } } else { unsettled(program) }
            }
        };
        Ok(Self { current: RwLock::new(current), supplemented: Mutex::default() })
    }

    /// The catalog, with the definitions of all that `context` reads settled.
    pub(crate) fn catalog(&self, context: &Context) -> Result<Arc<Catalog>> {
        self.model(context)?;
        Ok(Arc::clone(&self.current.read().program.catalog))
    }

    /// The model with all definitions settled.
    pub(crate) fn whole_model(&self) -> Result<Arc<Model>> {
        self.model(&Context::EachNamed)?;
        self.model(&Context::DEFAULT)
    }

    /// What a context is read from.
    pub(crate) fn answering(&self, context: &Context) -> Result<Arc<dyn Snapshot>> {
        let given = Arc::clone(&self.current.read().program.catalog.given);
        let semantics = given.compiler.layer.options.semantics;
        let sets = &given.programs.sets;
        if semantics == Semantics::WellFounded && !given.programs.need_supplement {
            return Ok(self.model(context)?);
        }
        let merge = Some(context.clone()).filter(|context| matches!(context, Context::Merge(_)));
        let mut known = wait_for(&self.supplemented)?;
        if let Some(snapshot) = known.get(&merge) {
            return Ok(Arc::clone(snapshot));
        }
        let model = self.whole_model()?;
        let contexts =
            merge.clone().map_or(vec![Context::DEFAULT, Context::EachNamed], |merge| vec![merge]);
        let mut more = solve(&model, sets, &contexts, &[], Search::Consequences(semantics))?
            .remove(0)
            .statements;
        if let Context::Merge(members) = context {
            more.iter_mut()
                .zip(members.iter().cycle())
                .for_each(|(statement, member)| statement.graph = *member);
        }
        more.extend(stand_ins(&model, sets)?);
        let snapshot: Arc<dyn Snapshot> = if more.is_empty() {
            model
        } else {
            Arc::new(Supplemented::new(model, more, Want::True))
        };
        if given
            .compiler
            .dictionary
            .all_last(merge.iter().flat_map(Context::members).filter_map(|graph| graph.name()))
        {
            known.insert(merge, Arc::clone(&snapshot));
        }
        Ok(snapshot)
    }

    /// The model, with the definitions of all that `context` reads settled.
    ///
    /// Settling may compute views, so no lock is held meanwhile. Of two readers who both find more
    /// definitions, the later starts again from what the other found.
    pub(crate) fn model(&self, context: &Context) -> Result<Arc<Model>> {
        loop {
            let current = self.current.read();
            if current.ready.contains(context) {
                return Ok(Arc::clone(&current.program.model));
            }
            let Current { program: start, settled, .. } = current.clone();
            drop(current);
            let (program, reach, depends_on_data) = start.clone().settle(context, &settled)?;

            let mut current = self.current.write();
            if Arc::ptr_eq(&current.program.model, &start.model) {
                current.program = program;
            } else if !Arc::ptr_eq(&program.model, &start.model) {
                continue;
            }
            let dictionary = &start.catalog.given.compiler.dictionary;
            for graph in reach.reads.nodes().filter(|graph| dictionary.all_last([*graph])) {
                current.settled.insert(graph, ());
            }
            if dictionary.all_last(context.members().iter().filter_map(|graph| graph.name())) {
                current.ready.insert(context.clone(), ());
            }
            current.depends_on_data |= depends_on_data;
            return Ok(Arc::clone(&current.program.model));
        }
    }
}
