use crate::{GraphId, Result, Statement, TermId};
use hashbrown::HashSet;
use std::sync::Arc;

/// How many statements a batch should hold at most.
pub const BATCH_SIZE: usize = 1024;

/// Where a scan looks.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Context {
    /// One graph. A graph that does not exist is empty.
    Graph(GraphId),
    /// Each named graph by itself. Every statement tells its graph.
    EachNamed,
    /// Several graphs as one set of triples, which are reported in the default graph.
    ///
    /// A layer sees the merge whole, since a merge can entail more than its members do.
    /// Make one with [`Context::merge`].
    Merge(Arc<[GraphId]>),
}

impl Context {
    /// The graphs that it lists, which for each named graph are none.
    #[doc(hidden)]
    pub fn members(&self) -> &[GraphId] {
        match self {
            Self::Graph(graph) => std::slice::from_ref(graph),
            Self::Merge(graphs) => graphs,
            Self::EachNamed => &[],
        }
    }

    /// The default graph.
    pub const DEFAULT: Self = Self::Graph(GraphId::Default);

    /// One named graph.
    pub fn named(name: TermId) -> Self {
        Self::Graph(GraphId::Named(name))
    }

    /// The merge of some graphs, in a normal form. The merge of one graph is that graph.
    pub fn merge(graphs: impl IntoIterator<Item = GraphId>) -> Self {
        let mut graphs: Vec<GraphId> = graphs.into_iter().collect();
        graphs.sort_unstable();
        graphs.dedup();
        match graphs[..] {
            [graph] => Self::Graph(graph),
            _ => Self::Merge(graphs.into()),
        }
    }

    /// Whether a scan of this context looks at `graph`.
    pub fn includes(&self, graph: GraphId) -> bool {
        match self {
            Self::Graph(one) => *one == graph,
            Self::EachNamed => graph != GraphId::Default,
            Self::Merge(graphs) => graphs.contains(&graph),
        }
    }
}

/// Which statements a scan wants.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub enum Want {
    /// What is stored.
    Explicit,
    /// What is stored or derived.
    #[default]
    True,
    /// What the well-founded model leaves neither true nor false. A store has no such statements.
    Undefined,
}

/// The terms that a triple must have. `None` matches any term.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Pattern {
    /// The subject.
    pub subject: Option<TermId>,
    /// The predicate.
    pub predicate: Option<TermId>,
    /// The object.
    pub object: Option<TermId>,
}

impl Pattern {
    /// Matches every triple.
    pub const ANY: Self = Self { subject: None, predicate: None, object: None };

    /// The subject, predicate and object.
    #[inline]
    pub fn terms(&self) -> [Option<TermId>; 3] {
        [self.subject, self.predicate, self.object]
    }

    /// An [estimate](crate::Snapshot::estimate) from the pattern's shape alone, for where nothing
    /// better is known.
    pub fn guess_size(&self) -> u64 {
        let selectivity = self.terms().into_iter().zip([100_000, 10, 1_000]);
        selectivity.fold(1_000_000, |size, (term, by)| term.map_or(size, |_| size / by)).max(1)
    }

    /// Whether a statement's triple matches.
    #[inline]
    pub fn matches(&self, statement: &Statement) -> bool {
        let mut pairs = self.terms().into_iter().zip(statement.triple());
        pairs.all(|(wanted, term)| wanted.is_none_or(|wanted| wanted == term))
    }
}

impl From<[Option<TermId>; 3]> for Pattern {
    #[inline]
    fn from([subject, predicate, object]: [Option<TermId>; 3]) -> Self {
        Self { subject, predicate, object }
    }
}

impl From<[TermId; 3]> for Pattern {
    #[inline]
    fn from(triple: [TermId; 3]) -> Self {
        triple.map(Some).into()
    }
}

/// A request for statements. See [`Sail`](crate::Sail) for an example.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Scan {
    /// Where to look.
    pub context: Context,
    /// What to look for.
    pub pattern: Pattern,
    /// Which statements count.
    pub want: Want,
}

impl Scan {
    /// All true statements of a context.
    pub fn new(context: Context) -> Self {
        Self { context, pattern: Pattern::ANY, want: Want::True }
    }

    /// The same scan in another context.
    #[must_use]
    pub fn within(&self, context: Context) -> Self {
        Self { context, ..self.clone() }
    }

    /// The same scan with another pattern.
    #[must_use]
    pub fn matching(&self, pattern: impl Into<Pattern>) -> Self {
        Self { pattern: pattern.into(), ..self.clone() }
    }

    /// The same scan for other statements.
    #[must_use]
    pub fn wanting(&self, want: Want) -> Self {
        Self { want, ..self.clone() }
    }

    /// For stores: answers this scan of a [merge](Context::Merge) by running it in each member.
    pub fn merge_of(
        &self,
        graphs: &[GraphId],
        run: impl Fn(&Self) -> Result<Batches>,
    ) -> Result<Batches> {
        let parts = graphs.iter().map(|graph| run(&self.within(Context::Graph(*graph))));
        Ok(Batches::concat(parts.collect::<Vec<_>>().into_iter()).merged())
    }
}

/// The answer to a scan: batches of statements, in no order and without duplicates.
///
/// It owns what it reads, so it may outlive its snapshot. After an error it must not be read on.
pub struct Batches(Box<dyn Iterator<Item = Result<Vec<Statement>>> + Send>);

impl Batches {
    /// Wraps an iterator of batches. A batch may be empty.
    pub fn new(batches: impl Iterator<Item = Result<Vec<Statement>>> + Send + 'static) -> Self {
        Self(Box::new(batches))
    }

    /// No statements.
    pub fn empty() -> Self {
        Self::new(std::iter::empty())
    }

    /// Cuts an iterator of statements into batches.
    ///
    /// Batches start small, so that a reader who wants one statement pays for few.
    pub fn of(statements: impl Iterator<Item = Statement> + Send + 'static) -> Self {
        let mut statements = statements.fuse();
        let mut size = 4;
        Self::new(std::iter::from_fn(move || {
            size = (size * 4).min(BATCH_SIZE);
            let batch: Vec<Statement> = statements.by_ref().take(size).collect();
            (!batch.is_empty()).then_some(Ok(batch))
        }))
    }

    /// The answers one after the other. Each is asked for when it is reached.
    pub fn concat(parts: impl Iterator<Item = Result<Self>> + Send + 'static) -> Self {
        Self::new(
            parts.flat_map(|part| part.unwrap_or_else(|e| Self::new(std::iter::once(Err(e))))),
        )
    }

    /// Keeps the statements that pass a test.
    #[must_use]
    pub fn retain(self, mut test: impl FnMut(&Statement) -> bool + Send + 'static) -> Self {
        Self::new(self.map(move |batch| {
            let mut batch = batch?;
            batch.retain(&mut test);
            Ok(batch)
        }))
    }

    /// Reports every statement in `graph`.
    #[must_use]
    pub fn in_graph(self, graph: GraphId) -> Self {
        Self::new(self.map(move |batch| {
            let mut batch = batch?;
            batch.iter_mut().for_each(|statement| statement.graph = graph);
            Ok(batch)
        }))
    }

    /// Turns the statements of several graphs into those of their [merge](Context::Merge).
    #[must_use]
    pub fn merged(self) -> Self {
        let mut seen = HashSet::new();
        self.retain(move |statement| seen.insert(statement.triple())).in_graph(GraphId::Default)
    }

    /// Whether there is a statement.
    pub fn has_any(mut self) -> Result<bool> {
        Ok(self.find(|batch| !batch.as_ref().is_ok_and(Vec::is_empty)).transpose()?.is_some())
    }

    /// All statements.
    pub fn into_vec(mut self) -> Result<Vec<Statement>> {
        let mut all = self.next().transpose()?.unwrap_or_default();
        for batch in self {
            all.extend(batch?);
        }
        Ok(all)
    }
}

impl Iterator for Batches {
    type Item = Result<Vec<Statement>>;

    #[inline]
    fn next(&mut self) -> Option<Self::Item> {
        self.0.next()
    }
}

impl From<Vec<Statement>> for Batches {
    fn from(statements: Vec<Statement>) -> Self {
        if statements.len() <= BATCH_SIZE {
            Self::new(std::iter::once(Ok(statements)))
        } else {
            Self::of(statements.into_iter())
        }
    }
}
