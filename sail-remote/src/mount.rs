use crate::Client;
use crate::epoch::Epochs;
use crate::fetch::{Endpoint, indexed};
use parking_lot::Mutex;
use sail_api::rdf::NamedNode;
use sail_api::{
    Batches, Changes, Context, Dictionary, Error, ErrorKind, GraphId, Interceptor, Layer,
    Namespaces, Origin, Pattern, Result, Sail, Scan, Snapshot, Statement, TermId, Transaction,
    Version, WriteHook, intercept,
};
use sail_memory::MemoryStore;
use std::sync::Arc;

/// The version below takes this many bits of a version, and the epoch the rest.
const BITS: u32 = 36;

/// A graph of an endpoint, and the name under which it is read.
#[derive(Clone, Debug)]
pub struct Mount {
    name: NamedNode,
    endpoint: String,
    remote: Option<NamedNode>,
    hidden: Vec<NamedNode>,
}

impl Mount {
    /// The graph that has the same name at the endpoint.
    pub fn new(name: NamedNode, endpoint: impl Into<String>) -> Self {
        Self { remote: Some(name.clone()), name, endpoint: endpoint.into(), hidden: Vec::new() }
    }

    /// Takes another graph of the endpoint, or with `None` its default graph.
    #[must_use]
    pub fn of_graph(mut self, remote: Option<NamedNode>) -> Self {
        self.remote = remote;
        self
    }

    /// Leaves out the statements that have a predicate. That keeps definitions,
    /// which the endpoint has evaluated already, from being evaluated again against local graphs.
    #[must_use]
    pub fn hiding(mut self, predicate: impl Into<NamedNode>) -> Self {
        self.hidden.push(predicate.into());
        self
    }
}

/// The layer that reads some named graphs from endpoints. They cannot be written.
///
/// A graph is fetched whole when it is first read: in one request, and so at one moment, unless the
/// endpoint limits its rows. It is fetched anew for snapshots that begin after the freshness period.
///
/// ```
/// use sail_api::SailExt;
/// use sail_api::rdf::NamedNode;
/// use sail_memory::MemoryStore;
/// use sail_remote::{Client, Mount, MountLayer, RemoteOptions};
///
/// let lab = Mount::new(NamedNode::new("http://example.org/lab")?, "https://example.org/sparql");
/// let stack = MemoryStore::new().with(MountLayer::new([lab], &Client::new(RemoteOptions::default()))?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct MountLayer {
    mounts: Arc<[(Mount, Endpoint)]>,
    freshness: std::time::Duration,
}

impl MountLayer {
    /// The hosts of the endpoints are allowed. Nothing is fetched until it is read.
    pub fn new(mounts: impl IntoIterator<Item = Mount>, client: &Client) -> Result<Self> {
        let mounts = mounts.into_iter().map(|mount| {
            Endpoint::new(client.clone(), &mount.endpoint).map(|endpoint| (mount, endpoint))
        });
        let mounts: Arc<[_]> = mounts.collect::<Result<_>>()?;
        let invalid = |why| Err(Error::new(ErrorKind::Invalid, why));
        for (place, (Mount { name, remote, .. }, _)) in mounts.iter().enumerate() {
            if mounts[..place].iter().any(|(other, _)| other.name == *name) {
                return invalid(format!("{name} is mounted twice"));
            } else if let Some(bad) =
                remote.as_ref().filter(|remote| NamedNode::new(remote.as_str()).is_err())
            {
                return invalid(format!("{bad} is not an IRI"));
            }
        }
        Ok(Self { mounts, freshness: client.options.freshness })
    }

    fn names(&self, dictionary: &dyn Dictionary) -> Result<Vec<TermId>> {
        dictionary
            .intern_all(&Vec::from_iter(self.mounts.iter().map(|(mount, _)| (&mount.name).into())))
    }
}

impl Layer for MountLayer {
    fn layer(&self, below: Arc<dyn Sail>) -> Arc<dyn Sail> {
        intercept(below, Mounting { layer: self.clone(), epochs: Epochs::new(self.freshness) })
    }
}

struct Mounting {
    layer: MountLayer,
    epochs: Epochs<Epoch>,
}

struct Epoch {
    number: u64,
    graphs: Vec<Mutex<Option<Arc<dyn Snapshot>>>>,
}

impl Interceptor for Mounting {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        let epoch = self.epochs.get(|number| Epoch {
            number,
            graphs: self.layer.mounts.iter().map(|_| Mutex::default()).collect(),
        });
        Ok(Arc::new(Mounted {
            names: self.layer.names(&**below.dictionary())?,
            below,
            layer: self.layer.clone(),
            epoch,
        }))
    }

    fn write(&self) -> Box<dyn WriteHook> {
        Box::new(self.layer.clone())
    }
}

impl MountLayer {
    fn refuse(
        &self,
        below: &dyn Transaction,
        mut graphs: impl Iterator<Item = GraphId>,
    ) -> Result<()> {
        let names = self.names(&**below.dictionary())?;
        let Some(place) =
            graphs.find_map(|graph| names.iter().position(|name| graph.name() == Some(*name)))
        else {
            return Ok(());
        };
        Err(Error::new(
            ErrorKind::Unsupported,
            format!(
                "{} is mounted from an endpoint, and cannot be written",
                self.mounts[place].0.name
            ),
        ))
    }
}

impl WriteHook for MountLayer {
    fn insert(
        &mut self,
        below: &mut dyn Transaction,
        statements: &[Statement],
        origin: Option<&Arc<dyn Origin>>,
    ) -> Result<()> {
        self.refuse(below, statements.iter().map(|statement| statement.graph))?;
        match origin {
            Some(origin) => below.insert_from(statements, origin),
            None => below.insert(statements),
        }
    }

    fn remove(&mut self, below: &mut dyn Transaction, statements: &[Statement]) -> Result<()> {
        self.refuse(below, statements.iter().map(|statement| statement.graph))?;
        below.remove(statements)
    }

    fn drop_graph(&mut self, below: &mut dyn Transaction, name: TermId) -> Result<()> {
        self.refuse(below, std::iter::once(name.into()))?;
        below.drop_graph(name)
    }
}

struct Mounted {
    below: Arc<dyn Snapshot>,
    layer: MountLayer,
    names: Vec<TermId>,
    epoch: Arc<Epoch>,
}

impl Mounted {
    /// The places of the mounts that a scan reads. They are not stored here, so nothing of them is explicit.
    fn read_by(&self, scan: &Scan) -> Vec<usize> {
        let is_hidden = |place: usize| -> bool {
            let Mount { hidden, .. } = &self.layer.mounts[place].0;
            let predicate = scan
                .pattern
                .predicate
                .filter(|_| !hidden.is_empty())
                .and_then(|id| self.dictionary().resolve(id).ok());
            predicate.is_some_and(|predicate| {
                hidden.iter().any(|hidden| predicate == hidden.clone().into())
            })
        };
        let reads = |place: &usize| {
            scan.want == sail_api::Want::True
                && scan.context.includes(self.names[*place].into())
                && !is_hidden(*place)
        };
        (0..self.names.len()).filter(reads).collect()
    }

    fn graph(&self, place: usize) -> Result<Arc<dyn Snapshot>> {
        let (mount, endpoint) = &self.layer.mounts[place];
        let mut fetched = self.epoch.graphs[place].lock();
        if let Some(graph) = &*fetched {
            return Ok(Arc::clone(graph));
        }
        let mut quads = endpoint.quads(
            &mount
                .remote
                .as_ref()
                .map_or("?s ?p ?o".to_owned(), |name| format!("GRAPH {name} {{ ?s ?p ?o }}")),
        )?;
        quads.retain(|quad| !mount.hidden.contains(&quad.predicate));
        quads.iter_mut().for_each(|quad| quad.graph_name = mount.name.clone().into());
        let statements = self.dictionary().intern_quads(&quads)?;
        Ok(Arc::clone(fetched.insert(indexed(&MemoryStore::new(), &statements, &[])?)))
    }

    fn is_mounted(&self, graph: GraphId) -> bool {
        graph.name().is_some_and(|name| self.names.contains(&name))
    }

    fn read(
        &self,
        scan: &Scan,
        run: &dyn Fn(&dyn Snapshot, &Scan) -> Result<Batches>,
    ) -> Result<Batches> {
        let local = match &scan.context {
            Context::Merge(graphs) if graphs.iter().any(|graph| self.is_mounted(*graph)) => {
                return scan.merge_of(graphs, |member| self.read(member, run));
            }
            Context::Graph(graph) if self.is_mounted(*graph) => Batches::empty(),
            Context::EachNamed => {
                let names = self.names.clone();
                run(&*self.below, scan)?.retain(move |found| {
                    found.graph.name().is_none_or(|name| !names.contains(&name))
                })
            }
            _ => return run(&*self.below, scan),
        };
        let remote = self
            .read_by(scan)
            .into_iter()
            .map(|place| run(&*self.graph(place)?, scan))
            .collect::<Result<Vec<_>>>()?;
        Ok(Batches::new(local.chain(remote.into_iter().flatten())))
    }

    fn local(&self, mut changes: Changes) -> Changes {
        [&mut changes.added, &mut changes.removed]
            .into_iter()
            .for_each(|all| all.retain(|changed| !self.is_mounted(changed.graph)));
        changes
    }
}

impl Snapshot for Mounted {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        self.below.dictionary()
    }

    fn version(&self) -> Option<Version> {
        let below = self.below.version().filter(|below| below.0 >> BITS == 0)?;
        Some(Version(self.epoch.number.checked_mul(1 << BITS)? | below.0))
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.read(scan, &|snapshot, scan| snapshot.scan(scan))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        self.read(&scan.matching(Pattern::ANY), &|snapshot, scan| {
            snapshot.scan_each(scan, patterns)
        })
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        let remote = self.read_by(scan).into_iter().map(|place| self.graph(place)?.estimate(scan));
        remote.chain([self.below.estimate(scan)]).sum()
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        Ok(self
            .below
            .graphs()?
            .into_iter()
            .filter(|name| !self.names.contains(name))
            .chain(self.names.clone())
            .collect())
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(self.names.contains(&name) || self.below.has_graph(name)?)
    }

    fn accepts_leases(&self) -> bool {
        self.below.accepts_leases()
    }

    fn namespaces(&self) -> Result<Namespaces> {
        self.below.namespaces()
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        if earlier.0 >> BITS != self.epoch.number {
            return Ok(None);
        }
        Ok(self
            .below
            .changes_since(Version(earlier.0 & ((1 << BITS) - 1)))?
            .map(|changes| self.local(changes)))
    }

    fn diff(&self, earlier: &dyn Snapshot, scan: &Scan) -> Result<Option<Changes>> {
        let Some(before) = earlier.downcast::<Self>() else { return Ok(None) };
        let is_merge = matches!(&scan.context, Context::Merge(graphs) if graphs.iter().any(|graph| self.is_mounted(*graph)));
        if is_merge || before.epoch.number != self.epoch.number && !self.read_by(scan).is_empty() {
            return Ok(None);
        }
        Ok(self.below.diff(&*before.below, scan)?.map(|changes| self.local(changes)))
    }
}
