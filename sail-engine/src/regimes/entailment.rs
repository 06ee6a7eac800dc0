use super::closures::{Closure, Closures, SnapshotClosures};
use super::focus::{Focus, moved};
use super::inference::Inference;
use super::regime::Regime;
use crate::options::Options;
use crate::rules::Relative;
use hashbrown::HashSet;
use parking_lot::Mutex;
use sail_api::rdf::NamedNode;
use sail_api::{
    Batches, Changes, Context, GraphId, Holder, Interceptor, Overlay, Pattern, Proof, Result, Scan,
    Snapshot, TermId, Want,
};
use std::sync::Arc;

/// A snapshot that has rewritten the scans of so many graphs leaves further ones to the engine.
const FEW_GRAPHS: usize = 32;

/// Reads each context of a snapshot as its closure under a [`Regime`].
///
/// If all of the regime's rules are staged, one [`Inference`] closes all contexts, and they share
/// what the schema graphs entail. Otherwise each is closed by itself, together with those graphs.
/// So it is too where the regime can rewrite scans.
///
/// It keeps closures from one version to the next, so it must serve one sail only.
#[derive(Clone)]
pub struct Entailment(Arc<Shared>);

struct Shared {
    regime: Box<dyn Regime>,
    schema: Vec<NamedNode>,
    options: Options,
    closures: Arc<Closures>,
}

impl Entailment {
    /// The `schema` graphs apply to every graph. See [`Relative`].
    pub fn new(regime: impl Regime + 'static, schema: Vec<NamedNode>, options: Options) -> Self {
        Self(Arc::new(Shared {
            regime: Box::new(regime),
            schema,
            closures: Closures::new(&options.gauge),
            options,
        }))
    }
}

impl Interceptor for Entailment {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        let schema =
            self.0.schema.iter().map(|name| Ok(below.dictionary().intern(name.into())?.into()));
        let schema = schema.collect::<Result<_>>()?;
        let regime = &self.0.regime;
        let is_staged =
            regime.is_fixed() && regime.rules(&*below)?.iter().all(|set| set.is_staged());
        below.dictionary().cache().inspect(|slot| slot.offer_budget(&self.0.options.budget()));
        Ok(Arc::new(Entailed {
            below,
            shared: Arc::clone(&self.0),
            schema,
            is_staged,
            closures: SnapshotClosures::new(),
            prover: Arc::default(),
        }))
    }
}

#[derive(Clone)]
struct Entailed {
    below: Arc<dyn Snapshot>,
    shared: Arc<Shared>,
    schema: Arc<[GraphId]>,
    is_staged: bool,
    closures: Arc<SnapshotClosures>,
    /// If the rules are not staged: the closure that the last proof was found in, with its context.
    prover: Arc<Mutex<Option<Prover>>>,
}

type Prover = (Context, Arc<Inference>);

fn ask(snapshot: &dyn Snapshot, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
    match patterns {
        [pattern] => snapshot.scan(&scan.matching(*pattern)),
        _ => snapshot.scan_each(scan, patterns),
    }
}

fn triples(batches: Batches) -> Result<HashSet<[TermId; 3]>> {
    Ok(batches.into_vec()?.iter().map(sail_api::Statement::triple).collect())
}

/// The graph in which the statements of a graph or a merge are reported.
fn reported_in(context: &Context) -> GraphId {
    if let Context::Graph(graph) = context { *graph } else { GraphId::Default }
}

impl Entailed {
    fn closure(&self, context: &Context, is_overestimate: bool) -> Result<Closure> {
        let Shared { regime, options, closures, .. } = &*self.shared;
        let key = (context.clone(), is_overestimate);
        let closure = self.closures.get(key, closures, &*self.below, |earlier| {
            let _span = tracing::debug_span!("schema").entered();
            let graph = Focus::new(Arc::clone(&self.below), context.clone())
                .overestimating(is_overestimate);
            // A closure holds the ids that it keeps. The others that it reads can go.
            Holder::for_reading(&*self.below)
                .scope(|| regime.close(Arc::new(graph), earlier, options))
        })?;
        options.budget().enforce();
        Ok(closure)
    }

    /// The closure of all contexts.
    fn inference(&self) -> Result<Closure> {
        let Shared { regime, options, closures, .. } = &*self.shared;
        self.closures.get((Context::EachNamed, false), closures, &*self.below, |earlier| {
            let below = Arc::clone(&self.below);
            let rules = regime.rules(&*below)?;
            Ok(Arc::new(Inference::of_all(&self.schema, below, rules, earlier, options)?))
        })
    }

    /// Whether a context is read from the closure of all.
    fn is_shared(&self, context: &Context) -> bool {
        let is_rewritten = || {
            let key = (self.with_schema(context), false);
            *context != Context::EachNamed && self.closures.has_room_for(&key, FEW_GRAPHS)
        };
        self.is_staged && !(self.shared.regime.rewrites_scans() && is_rewritten())
    }

    /// What is closed for a graph or a merge.
    fn with_schema(&self, context: &Context) -> Context {
        Relative::of(context, &self.schema).map_or(context.clone(), |relative| relative.whole)
    }

    fn prover(&self, context: &Context) -> Result<Arc<Inference>> {
        if let Some((_, prover)) = self.prover.lock().as_ref().filter(|(own, _)| own == context) {
            return Ok(Arc::clone(prover));
        }
        let Shared { regime, options, .. } = &*self.shared;
        let rules = regime.rules(&*self.below)?;
        let prover = Inference::of(context.clone(), Arc::clone(&self.below), rules, None, options)?;
        Ok(Arc::clone(&self.prover.lock().insert((context.clone(), Arc::new(prover))).1))
    }

    /// A graph that does not exist is empty, axioms and all.
    fn exists(&self, context: &Context) -> Result<bool> {
        reported_in(context).name().map_or(Ok(true), |name| self.below.has_graph(name))
    }

    fn may_be_undefined(&self, context: &Context) -> Result<bool> {
        self.below.scan(&Scan::new(self.with_schema(context)).wanting(Want::Undefined))?.has_any()
    }

    /// What the closures say of a graph or a merge, in the default graph.
    fn closed(&self, scan: &Scan, patterns: &[Pattern], is_overestimate: bool) -> Result<Batches> {
        let inside = scan.within(Context::DEFAULT);
        let Some(Relative { whole, schema, own }) = Relative::of(&scan.context, &self.schema)
        else {
            return ask(
                &*self.closure(&scan.context, is_overestimate)?.snapshot,
                &inside,
                patterns,
            );
        };
        let mut hidden =
            triples(ask(&*self.closure(&schema, is_overestimate)?.snapshot, &inside, patterns)?)?;
        let focus = Arc::new(
            Focus::new(Arc::clone(&self.below), scan.context.clone())
                .overestimating(is_overestimate),
        );
        let own = own.map(|own| self.closure(&own, is_overestimate)).transpose()?;
        for shown in own.iter().map(|own| Arc::clone(&own.snapshot)).chain([focus as _]) {
            let among = Vec::from_iter(hidden.iter().copied().map(Pattern::from));
            triples(shown.scan_each(&inside, &among)?)?
                .iter()
                .for_each(|triple| _ = hidden.remove(triple));
        }
        Ok(ask(&*self.closure(&whole, is_overestimate)?.snapshot, &inside, patterns)?
            .retain(move |found| !hidden.contains(&found.triple())))
    }

    fn read(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        if scan.want == Want::Explicit {
            return ask(&*self.below, scan, patterns);
        }
        if !self.exists(&scan.context)? {
            return Ok(Batches::empty());
        }
        if self.is_shared(&scan.context) {
            return ask(&*self.inference()?.snapshot, scan, patterns);
        }
        if scan.context == Context::EachNamed {
            let this = self.clone();
            let scan = scan.clone();
            let patterns = patterns.to_vec();
            let graphs = self.below.graphs()?.into_iter();
            return Ok(Batches::concat(
                graphs.map(move |name| this.read(&scan.within(Context::named(name)), &patterns)),
            ));
        }
        let mut found = self.closed(scan, patterns, false)?;
        if scan.want == Want::Undefined && self.may_be_undefined(&scan.context)? {
            let certain = triples(self.closed(&scan.wanting(Want::True), patterns, false)?)?;
            let overestimate = self
                .closed(&scan.wanting(Want::True), patterns, true)?
                .chain(self.closed(scan, patterns, true)?);
            found = Batches::new(found.chain(overestimate))
                .retain(move |found| !certain.contains(&found.triple()))
                .merged();
        }
        Ok(match reported_in(&scan.context) {
            GraphId::Default => found,
            named => found.in_graph(named),
        })
    }

    /// The only graphs whose closures can differ from those in an earlier snapshot, if that is known.
    fn changed_graphs(&self, earlier: &Self) -> Result<Option<HashSet<GraphId>>> {
        let since = earlier.below.version().filter(|_| self.shared.regime.is_fixed());
        let Some(Some(changes)) = since.map(|it| self.below.changes_since(it)).transpose()? else {
            return Ok(None);
        };
        let written = changes.added.iter().chain(&changes.removed).map(|one| one.graph);
        let named = changes.created_graphs.iter().chain(&changes.dropped_graphs);
        let graphs = HashSet::from_iter(written.chain(named.copied().map(GraphId::from)));
        Ok(Some(graphs).filter(|graphs| !self.schema.iter().any(|graph| graphs.contains(graph))))
    }

    fn diff_shared(&self, earlier: &Self, scan: &Scan) -> Result<Option<Changes>> {
        let before = earlier.inference()?;
        self.inference()?.snapshot.diff(&*before.snapshot, scan)
    }

    fn diff_one(&self, earlier: &Self, scan: &Scan) -> Result<Option<Changes>> {
        let context = &scan.context;
        if !(earlier.exists(context)? && self.exists(context)?) {
            return Changes::between(earlier, self, scan, None).map(Some);
        }
        if self.is_shared(context) {
            return self.diff_shared(earlier, scan);
        }
        if scan.want == Want::Undefined
            && (earlier.may_be_undefined(context)? || self.may_be_undefined(context)?)
        {
            return Ok(None);
        }
        let diff = |context: &Context| {
            let before = earlier.closure(context, false)?;
            self.closure(context, false)?
                .snapshot
                .diff(&*before.snapshot, &scan.within(Context::DEFAULT))
        };
        let Some(Relative { whole, schema, own }) = Relative::of(context, &self.schema) else {
            return Ok(diff(context)?.map(|changes| moved(changes, reported_in(context))));
        };
        let all = [whole, schema].into_iter().chain(own).map(|context| diff(&context));
        let all: Option<Vec<Changes>> =
            all.chain([self.below.diff(&*earlier.below, scan)]).collect::<Result<_>>()?;
        let Some(all) = all else { return Ok(None) };
        let suspects = all.iter().flat_map(|changes| changes.added.iter().chain(&changes.removed));
        let suspects: HashSet<Pattern> =
            suspects.map(|statement| statement.triple().into()).collect();
        Changes::between(earlier, self, scan, Some(&Vec::from_iter(suspects))).map(Some)
    }
}

impl Overlay for Entailed {
    const ACCEPTS_LEASES: bool = true;

    fn below(&self) -> &dyn Snapshot {
        &*self.below
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.read(scan, &[scan.pattern])
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        if patterns.is_empty() { Ok(Batches::empty()) } else { self.read(scan, patterns) }
    }

    /// Rewriting keeps no reasons, so a proof always comes from the rules.
    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        Proof::given_or(self, context, triple, || {
            if self.is_staged {
                return self.inference()?.snapshot.explain(context, triple);
            }
            let whole = self.with_schema(context);
            Snapshot::explain(&*self.prover(&whole)?, &whole, triple)
        })
    }

    fn why_not(&self, context: &Context, triple: [TermId; 3]) -> Result<Vec<sail_api::Attempt>> {
        if self.is_staged {
            return self.inference()?.snapshot.why_not(context, triple);
        }
        let whole = self.with_schema(context);
        Snapshot::why_not(&*self.prover(&whole)?, &whole, triple)
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        match &scan.context {
            _ if scan.want == Want::Explicit => self.below.estimate(scan),
            context if !self.exists(context)? => Ok(0),
            context if self.is_shared(context) => self.inference()?.snapshot.estimate(scan),
            Context::EachNamed => Ok(self.below.estimate(scan)? + scan.pattern.guess_size()),
            context => {
                let closure = self.closure(&self.with_schema(context), false)?;
                closure.snapshot.estimate(&scan.within(Context::DEFAULT))
            }
        }
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.below.has_graph(name)
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(earlier) = earlier.downcast::<Self>() else { return Ok(None) };
        if scan.want == Want::Explicit {
            return self.below.diff(&*earlier.below, scan);
        }
        let changed = self.changed_graphs(earlier)?;
        if scan.context != Context::EachNamed {
            let members = scan.context.members();
            return match changed {
                Some(changed) if !members.iter().any(|graph| changed.contains(graph)) => {
                    Ok(Some(Changes::default()))
                }
                _ => self.diff_one(earlier, scan),
            };
        }
        // Rewriting tells the changes of a few graphs without having read anything before.
        let is_rewritten = |changed: &HashSet<_>| {
            self.shared.regime.rewrites_scans() && changed.len() < FEW_GRAPHS
        };
        if self.is_staged && !changed.as_ref().is_some_and(|it| it.is_empty() || is_rewritten(it)) {
            return self.diff_shared(earlier, scan);
        }
        let graphs: HashSet<TermId> = match changed {
            Some(changed) => changed.into_iter().filter_map(GraphId::name).collect(),
            None => self.below.graphs()?.into_iter().chain(earlier.below.graphs()?).collect(),
        };
        let each = graphs
            .into_iter()
            .map(|name| self.diff_one(earlier, &scan.within(Context::named(name))));
        Ok(each.collect::<Result<Option<Vec<Changes>>>>()?.map(|each| Changes::compose(&each)))
    }
}
