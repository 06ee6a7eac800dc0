//! Reads each graph as the merge of its import closure.

use super::changes::with_imports;
use super::links::Links;
use hashbrown::{HashMap, HashSet};
use parking_lot::Mutex;
use sail_api::{
    Batches, Changes, Context, GraphId, Overlay, Pattern, Proof, Reason, Result, Scan, Snapshot,
    Statement, Statistics, Step, TermId, Version, Want,
};
use std::sync::Arc;

pub(super) struct WithImports {
    below: Arc<dyn Snapshot>,
    links: Arc<Links>,
    /// The last answer of `changes_since`, which the layers above ask for again and again.
    last_changes: Mutex<Option<(Version, Option<Changes>)>>,
}

/// The graph in which the statements of a graph or a merge are reported.
fn reported_in(context: &Context) -> GraphId {
    if let Context::Graph(graph) = context { *graph } else { GraphId::Default }
}

impl WithImports {
    pub(super) fn new(below: Arc<dyn Snapshot>, links: Arc<Links>) -> Self {
        Self { below, links, last_changes: Mutex::new(None) }
    }

    /// What a graph or a merge is below, unless it imports nothing.
    fn widened(&self, context: &Context) -> Option<Context> {
        let members = context.members();
        let has_imports = members.iter().any(|graph| self.links.has_imports(*graph));
        has_imports.then(|| Context::merge(self.links.closure(members)))
    }

    fn read(&self, scan: &Scan, ask: impl Fn(&Scan) -> Result<Batches>) -> Result<Batches> {
        if scan.want == Want::Explicit || self.links.is_empty() {
            ask(scan)
        } else if let Some(wide) = self.widened(&scan.context) {
            Ok(ask(&scan.within(wide))?.in_graph(reported_in(&scan.context)))
        } else if scan.context == Context::EachNamed {
            self.read_each_named(scan, &ask)
        } else {
            ask(scan)
        }
    }

    /// Reads each statement once, and repeats it in the graphs that import it.
    fn read_each_named(
        &self,
        scan: &Scan,
        ask: &dyn Fn(&Scan) -> Result<Batches>,
    ) -> Result<Batches> {
        let mut found = ask(scan)?;
        if self.links.is_imported(GraphId::Default) {
            found = Batches::new(found.chain(ask(&scan.within(Context::DEFAULT))?));
        }
        let mut copier = Copier::new(Arc::clone(&self.links));
        let copies = Batches::concat(found.map(move |batch| Ok(copier.copies(batch?))));
        if scan.want == Want::True {
            return Ok(copies);
        }
        // What is undefined in one graph of a closure may be true in another.
        let mut undefined = copies.into_vec()?;
        let triples = HashSet::<_>::from_iter(undefined.iter().map(Statement::triple));
        let patterns = Vec::from_iter(triples.into_iter().map(Pattern::from));
        let certain = Overlay::scan_each(self, &scan.wanting(Want::True), &patterns)?.into_vec()?;
        let certain = HashSet::<_>::from_iter(certain);
        undefined.retain(|statement| !certain.contains(statement));
        Ok(undefined.into())
    }

    /// The proof of a statement that a context has from a graph that it imports.
    fn imported(&self, context: &Context, source: GraphId, proof: Proof) -> Result<Proof> {
        let reason = Reason::Rule { name: "owl:imports".into(), text: None };
        let mut steps = vec![Step::new(context.clone(), proof.steps[0].triple, reason)];
        steps[0].is_undefined = proof.steps[0].is_undefined;
        let mut premises = Vec::new();
        for link in self.links.path(context.members(), source) {
            premises.extend(self.below.explain(&Context::Graph(link.graph), link.triple())?);
        }
        for premise in premises.into_iter().chain([proof]) {
            let first = steps.len();
            steps[0].premises.push(first);
            steps.extend(premise.steps.into_iter().map(|mut step| {
                let undefined = step.absences.iter_mut().flat_map(|it| &mut it.undefined);
                step.premises.iter_mut().chain(undefined).for_each(|place| *place += first);
                step
            }));
        }
        Ok(Proof::new(steps))
    }
}

/// Gives each named graph that reads a statement its copy, and none gets a triple twice. It takes
/// memory for the statements that it is given, and for the copies only of those that are repeated.
struct Copier {
    links: Arc<Links>,
    /// For a graph, the named ones whose closures have it, sorted.
    readers: HashMap<GraphId, Arc<[GraphId]>>,
    /// For a triple, the graph in which it was first met.
    first_in: HashMap<[TermId; 3], GraphId>,
    /// The copies that were made when it was met again.
    later_copies: HashSet<Statement>,
}

impl Copier {
    fn new(links: Arc<Links>) -> Self {
        Self {
            links,
            readers: HashMap::new(),
            first_in: HashMap::new(),
            later_copies: HashSet::new(),
        }
    }

    fn readers(&mut self, graph: GraphId) -> Arc<[GraphId]> {
        Arc::clone(self.readers.entry(graph).or_insert_with(|| {
            let mut readers = self.links.readers(&[graph]);
            readers.retain(|reader| *reader != GraphId::Default);
            readers.sort_unstable();
            readers.into()
        }))
    }

    fn copies(&mut self, mut batch: Vec<Statement>) -> Batches {
        let is_linked = |it: &mut Statement| {
            self.links.has_imports(it.graph) || self.links.is_imported(it.graph)
        };
        let linked = Vec::from_iter(batch.extract_if(.., is_linked));
        let mut copies = Vec::new();
        for statement in linked {
            let triple = statement.triple();
            let mut readers = self.readers(statement.graph);
            let first = *self.first_in.entry(triple).or_insert(statement.graph);
            if first != statement.graph {
                let served = self.readers(first);
                let lacks_it = |reader: &GraphId| {
                    served.binary_search(reader).is_err()
                        && self.later_copies.insert(Statement::new(triple, *reader))
                };
                readers = readers.iter().copied().filter(lacks_it).collect();
            }
            copies.push((triple, readers));
        }
        let copies = copies.into_iter().flat_map(|(triple, readers)| {
            (0..readers.len()).map(move |place| Statement::new(triple, readers[place]))
        });
        Batches::of(batch.into_iter().chain(copies))
    }
}

impl Overlay for WithImports {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.read(scan, |scan| self.below.scan(scan))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        if patterns.is_empty() {
            return Ok(Batches::empty());
        }
        self.read(scan, |scan| self.below.scan_each(scan, patterns))
    }

    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        let own = self.below.explain(context, triple)?;
        let is_true = |proof: &Proof| proof.steps.first().is_some_and(|step| !step.is_undefined);
        if own.as_ref().is_some_and(is_true) {
            return Ok(own);
        }
        let members = context.members();
        for graph in self.links.closure(members).into_iter().filter(|it| !members.contains(it)) {
            if let Some(proof) = self.below.explain(&Context::Graph(graph), triple)?.filter(is_true)
            {
                return self.imported(context, graph, proof).map(Some);
            }
        }
        Proof::given_or(self, context, triple, || Ok(own))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        if scan.want == Want::Explicit {
            return self.below.estimate(scan);
        } else if let Some(wide) = self.widened(&scan.context) {
            return self.below.estimate(&scan.within(wide));
        }
        let mut estimate = self.below.estimate(scan)?;
        if scan.context == Context::EachNamed {
            for (graph, importers) in self.links.imported() {
                estimate +=
                    importers as u64 * self.below.estimate(&scan.within(Context::Graph(graph)))?;
            }
        }
        Ok(estimate)
    }

    fn statistics(&self, context: &Context, predicate: TermId) -> Result<Option<Statistics>> {
        self.below.statistics(self.widened(context).as_ref().unwrap_or(context), predicate)
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.below.has_graph(name)
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        if let Some((_, changes)) = self.last_changes.lock().as_ref().filter(|it| it.0 == earlier) {
            return Ok(changes.clone());
        }
        let Some(stored) = self.below.changes_since(earlier)? else { return Ok(None) };
        let changes = with_imports(stored, &self.links, &*self.below)?;
        *self.last_changes.lock() = Some((earlier, changes.clone()));
        Ok(changes)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        if scan.want == Want::Explicit || self.links.is_empty() && earlier.links.is_empty() {
            return self.below.diff(&*earlier.below, scan);
        }
        let wide = self.widened(&scan.context);
        if scan.context != Context::EachNamed && wide == earlier.widened(&scan.context) {
            let wide = scan.within(wide.unwrap_or_else(|| scan.context.clone()));
            let mut changes = self.below.diff(&*earlier.below, &wide)?;
            let statements =
                changes.iter_mut().flat_map(|it| it.added.iter_mut().chain(&mut it.removed));
            statements.for_each(|statement| statement.graph = reported_in(&scan.context));
            return Ok(changes);
        }
        let since = earlier.below.version().map(|version| Overlay::changes_since(self, version));
        match since.transpose()?.flatten() {
            None => Ok(None),
            // What tells all of its changes derives nothing.
            Some(_) if scan.want == Want::Undefined => Ok(Some(Changes::default())),
            Some(changes) => changes.within(scan, self).map(Some),
        }
    }
}
