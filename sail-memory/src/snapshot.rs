use crate::quad_set::QuadSet;
use crate::run::{Key, Span};
use sail_api::{
    BATCH_SIZE, Batches, Changes, Context, Dictionary, GraphId, History, Namespaces, Pattern,
    Result, Scan, Snapshot, Statement, Statistics, TermId, Version, Want,
};
use std::sync::Arc;

/// Up to this many named graphs are scanned one by one, which spares three of the six orders.
const FEW_GRAPHS: usize = 8;

#[derive(Clone)]
pub(crate) struct MemorySnapshot {
    pub(crate) dictionary: Arc<dyn Dictionary>,
    pub(crate) quads: QuadSet,
    /// One [`graph_key`] for each named graph.
    pub(crate) graphs: QuadSet,
    pub(crate) namespaces: Arc<Namespaces>,
    pub(crate) history: Arc<History>,
    /// The writes since the latest version of `history`.
    pub(crate) uncommitted: Option<Uncommitted>,
}

#[derive(Clone, Default)]
pub(crate) struct Uncommitted {
    pub(crate) writes: rpds::VectorSync<AppliedWrite>,
    pub(crate) namespaces: bool,
}

/// What one write changed.
pub(crate) struct AppliedWrite {
    pub(crate) adds: bool,
    pub(crate) quads: Arc<Vec<Key>>,
    pub(crate) graphs: Arc<Vec<Key>>,
}

impl AppliedWrite {
    fn changes(&self) -> Changes {
        let statements = self.quads.iter().copied().map(statement).collect();
        let graphs = self.graphs.iter().copied().filter_map(graph_name).collect();
        let mut changes = Changes::default();
        match self.adds {
            true => (changes.added, changes.created_graphs) = (statements, graphs),
            false => (changes.removed, changes.dropped_graphs) = (statements, graphs),
        }
        changes
    }
}

impl Uncommitted {
    pub(crate) fn changes(&self) -> Changes {
        let mut changes =
            Changes::compose(&self.writes.iter().map(AppliedWrite::changes).collect::<Vec<_>>());
        changes.namespaces = self.namespaces;
        changes
    }

    pub(crate) fn counts(&self) -> sail_api::Counts {
        // Only a removal can undo a write.
        if self.writes.iter().any(|write| !write.adds) {
            return (&self.changes()).into();
        }
        let added = self.writes.iter().map(|write| write.quads.len() as u64).sum();
        sail_api::Counts { added, removed: 0 }
    }

    /// Whether the net changes are certain to be too many to remember.
    pub(crate) fn is_bulk(&self) -> bool {
        let size = |adds| -> usize {
            self.writes
                .iter()
                .filter(|write| write.adds == adds)
                .map(|write| write.quads.len())
                .sum()
        };
        size(true).abs_diff(size(false)) > History::CAPACITY
    }
}

pub(crate) fn key(statement: &Statement) -> Key {
    let [s, p, o] = statement.triple().map(TermId::to_bits);
    [graph_bits(statement.graph), s, p, o]
}

/// The inverse of [`key`].
#[inline]
fn statement([g, s, p, o]: Key) -> Statement {
    Statement::new([s, p, o].map(TermId::from_valid_bits), TermId::from_bits(g))
}

pub(crate) fn graph_key(name: TermId) -> Key {
    [name.to_bits(), 0, 0, 0]
}

pub(crate) fn graph_name(key: Key) -> Option<TermId> {
    TermId::from_bits(key[0])
}

fn graph_bits(graph: GraphId) -> u32 {
    graph.name().map_or(0, TermId::to_bits)
}

pub(crate) fn span(graph: Option<GraphId>, pattern: Pattern) -> Span {
    let [s, p, o] = pattern.terms().map(|term| term.map(TermId::to_bits));
    Span::of([graph.map(graph_bits), s, p, o])
}

impl MemorySnapshot {
    /// The named graphs if they are few. Otherwise `None`, for all graphs with the default one.
    fn named_graphs(&self) -> Vec<Option<GraphId>> {
        let names = self.graphs.iter(&Span::of([None; 4])).filter_map(graph_name);
        let few = Vec::from_iter(names.take(FEW_GRAPHS + 1).map(|name| Some(name.into())));
        if few.len() > FEW_GRAPHS { vec![None] } else { few }
    }

    /// The spans that cover a pattern in the named graphs, and perhaps in the default graph.
    fn named_spans(&self, pattern: Pattern) -> Vec<Span> {
        self.named_graphs().into_iter().map(|graph| span(graph, pattern)).collect()
    }
}

impl Snapshot for MemorySnapshot {
    fn dictionary(&self) -> &Arc<dyn Dictionary> {
        &self.dictionary
    }

    fn version(&self) -> Option<Version> {
        self.uncommitted.is_none().then(|| self.history.version())
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        self.scan_each(scan, &[scan.pattern])
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        let graphs = match &scan.context {
            _ if scan.want == Want::Undefined => return Ok(Batches::empty()),
            Context::Graph(graph) => &[Some(*graph)][..],
            Context::EachNamed => &self.named_graphs(),
            Context::Merge(graphs) => {
                return scan.merge_of(graphs, |member| self.scan_each(member, patterns));
            }
        };
        let spans = |graph| patterns.iter().map(move |pattern| span(graph, *pattern));
        let mut reader = self.quads.reader(graphs.iter().copied().flat_map(spans).collect());
        // Batches start small, so that a reader who wants one statement pays for few.
        let mut size = 4;
        let batches = Batches::new(std::iter::from_fn(move || {
            size = (size * 4).min(BATCH_SIZE);
            Some(reader.read(size, statement)).filter(|batch| !batch.is_empty()).map(Ok)
        }));
        Ok(match graphs {
            [None] => batches.retain(|statement| statement.graph != GraphId::Default),
            _ => batches,
        })
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        let spans = match &scan.context {
            _ if scan.want == Want::Undefined => Vec::new(),
            Context::Graph(graph) => vec![span(Some(*graph), scan.pattern)],
            Context::EachNamed => self.named_spans(scan.pattern),
            Context::Merge(graphs) => graphs.iter().map(|g| span(Some(*g), scan.pattern)).collect(),
        };
        Ok(spans.iter().map(|span| self.quads.count(span) as u64).sum())
    }

    /// Of several graphs, the one with the most such statements stands for all.
    fn statistics(&self, context: &Context, predicate: TermId) -> Result<Option<Statistics>> {
        let graphs = match context {
            Context::Graph(graph) => vec![Some(*graph)],
            Context::EachNamed => self.named_graphs(),
            Context::Merge(graphs) => graphs.iter().copied().map(Some).take(FEW_GRAPHS).collect(),
        };
        let each = |graph: Option<GraphId>| {
            self.quads.statistics(graph.map(graph_bits), predicate.to_bits())
        };
        Ok(graphs.into_iter().filter_map(each).max_by_key(|statistics| statistics.statements))
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        Ok(self.graphs.iter(&Span::of([None; 4])).filter_map(graph_name).collect())
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        Ok(self.graphs.contains(&graph_key(name)))
    }

    fn accepts_leases(&self) -> bool {
        true
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(Namespaces::clone(&self.namespaces))
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        Ok(self.history.since(earlier).and_then(|committed| match &self.uncommitted {
            Some(own) => (!own.is_bulk()).then(|| Changes::compose([&committed, &own.changes()])),
            None => Some(committed),
        }))
    }
}
