use super::closures::{Closure, Closures, SnapshotClosures};
use super::focus::{Focus, moved};
use super::regime::{Applied, Regime, Relative};
use crate::model::Model;
use crate::options::Options;
use hashbrown::HashSet;
use parking_lot::Mutex;
use sail_api::rdf::NamedNode;
use sail_api::{
    Batches, Changes, Context, GraphId, Holder, Interceptor, Overlay, Pattern, Proof, Result, Scan,
    Snapshot, TermId, Want,
};
use std::sync::Arc;

/// Reads each context of a snapshot as its closure under a [`Regime`].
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
        below.dictionary().cache().inspect(|slot| slot.offer_budget(&self.0.options.budget()));
        Ok(Arc::new(Entailed {
            below,
            shared: Arc::clone(&self.0),
            schema,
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
    closures: Arc<SnapshotClosures>,
    /// The model that the last proof was found in, with its context.
    prover: Arc<Mutex<Option<Prover>>>,
}

type Prover = (Context, Arc<Model>);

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

    fn prover(&self, context: &Context) -> Result<Arc<Model>> {
        if let Some((_, model)) = self.prover.lock().as_ref().filter(|(own, _)| own == context) {
            return Ok(Arc::clone(model));
        }
        let rules = self.shared.regime.rules(&*self.below)?;
        let rules = rules.iter().map(|set| Arc::new(set.applied_to(context))).collect();
        let program = Arc::new(Applied(context.clone(), rules));
        let model = Model::new(Arc::clone(&self.below), program, self.shared.options.clone())?;
        Ok(Arc::clone(&self.prover.lock().insert((context.clone(), Arc::new(model))).1))
    }

    /// A graph that does not exist is empty, axioms and all.
    fn exists(&self, context: &Context) -> Result<bool> {
        reported_in(context).name().map_or(Ok(true), |name| self.below.has_graph(name))
    }

    fn may_be_undefined(&self, context: &Context) -> Result<bool> {
        let whole =
            Relative::of(context, &self.schema).map_or(context.clone(), |relative| relative.whole);
        self.below.scan(&Scan::new(whole).wanting(Want::Undefined))?.has_any()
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
        if scan.context == Context::EachNamed {
            let this = self.clone();
            let scan = scan.clone();
            let patterns = patterns.to_vec();
            let graphs = self.below.graphs()?.into_iter();
            return Ok(Batches::concat(
                graphs.map(move |name| this.read(&scan.within(Context::named(name)), &patterns)),
            ));
        }
        if !self.exists(&scan.context)? {
            return Ok(Batches::empty());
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

    fn diff_one(&self, earlier: &Self, scan: &Scan) -> Result<Option<Changes>> {
        let context = &scan.context;
        if !(earlier.exists(context)? && self.exists(context)?) {
            return Changes::between(earlier, self, scan, None).map(Some);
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

    /// A regime's fast ways keep no reasons, so this runs its rules as they are written.
    fn explain(&self, context: &Context, triple: [TermId; 3]) -> Result<Option<Proof>> {
        Proof::given_or(self, context, triple, || {
            let whole = Relative::of(context, &self.schema)
                .map_or(context.clone(), |relative| relative.whole);
            Snapshot::explain(&*self.prover(&whole)?, &whole, triple)
        })
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        match &scan.context {
            _ if scan.want == Want::Explicit => self.below.estimate(scan),
            Context::EachNamed => Ok(self.below.estimate(scan)? + scan.pattern.guess_size()),
            context if !self.exists(context)? => Ok(0),
            context => {
                let whole = Relative::of(context, &self.schema)
                    .map_or(context.clone(), |relative| relative.whole);
                self.closure(&whole, false)?.snapshot.estimate(&scan.within(Context::DEFAULT))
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
