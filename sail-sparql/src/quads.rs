//! The statements that match a pattern, as terms.

use oxrdf::{GraphNameRef, NamedNodeRef, NamedOrBlankNodeRef, Quad, TermRef};
use sail_api::{Batches, Context, Holder, Result, Scan, Snapshot, Want};

/// Which statements to read: any, but for the parts that are given.
///
/// ```
/// use sail_sparql::rdf::NamedNodeRef;
/// use sail_sparql::{QuadPattern, Repository};
///
/// let repository = Repository::new(sail_memory::MemoryStore::new());
/// repository.update("INSERT DATA { <urn:ada> <urn:age> 36 . GRAPH <urn:g> { <urn:ada> <urn:knows> <urn:ben> } }")?;
/// let about_ada = QuadPattern::new().subject(NamedNodeRef::new("urn:ada")?);
/// assert_eq!(repository.quads(about_ada)?.count(), 2);
/// assert!(repository.contains(about_ada.graph(NamedNodeRef::new("urn:g")?))?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
#[must_use]
pub struct QuadPattern<'a> {
    triple: [Option<TermRef<'a>>; 3],
    graph: Option<GraphNameRef<'a>>,
    want: Want,
}

impl<'a> QuadPattern<'a> {
    /// The pattern of all true statements, in all graphs.
    pub fn new() -> Self {
        Self::default()
    }

    /// Only those with this subject.
    pub fn subject(mut self, subject: impl Into<NamedOrBlankNodeRef<'a>>) -> Self {
        self.triple[0] = Some(subject.into().into());
        self
    }

    /// Only those with this predicate.
    pub fn predicate(mut self, predicate: impl Into<NamedNodeRef<'a>>) -> Self {
        self.triple[1] = Some(predicate.into().into());
        self
    }

    /// Only those with this object.
    pub fn object(mut self, object: impl Into<TermRef<'a>>) -> Self {
        self.triple[2] = Some(object.into());
        self
    }

    /// Only those in this graph.
    pub fn graph(self, graph: impl Into<GraphNameRef<'a>>) -> Self {
        Self { graph: Some(graph.into()), ..self }
    }

    /// Other statements than the true ones.
    pub fn want(self, want: Want) -> Self {
        Self { want, ..self }
    }

    /// Its matches in a snapshot, such as that of a transaction.
    pub fn run_on(self, snapshot: &dyn Snapshot) -> Result<QuadIter> {
        let holder = Holder::for_reading(snapshot);
        let dictionary = holder.dictionary();
        let [s, p, o] =
            self.triple.map(|term| term.map(|term| dictionary.intern(term)).transpose());
        let pattern = [s?, p?, o?];
        let contexts = match self.graph {
            Some(graph) => vec![Context::Graph(dictionary.intern_graph(graph)?)],
            None => vec![Context::DEFAULT, Context::EachNamed],
        };
        let scan = |context| {
            holder.scan(|| snapshot.scan(&Scan::new(context).matching(pattern).wanting(self.want)))
        };
        let parts = contexts.into_iter().map(scan).collect::<Result<Vec<_>>>()?;
        let batches = Batches::concat(parts.into_iter().map(Ok));
        Ok(QuadIter { batches, left: Vec::new().into_iter(), holder })
    }
}

impl<'a, Q: Into<oxrdf::QuadRef<'a>>> From<Q> for QuadPattern<'a> {
    fn from(quad: Q) -> Self {
        let quad = quad.into();
        Self::new()
            .subject(quad.subject)
            .predicate(quad.predicate)
            .object(quad.object)
            .graph(quad.graph_name)
    }
}

/// The matches of a [`QuadPattern`] in one snapshot, in no order. An error is the last item.
pub struct QuadIter {
    batches: Batches,
    left: std::vec::IntoIter<Quad>,
    holder: Holder,
}

impl Iterator for QuadIter {
    type Item = Result<Quad>;

    fn next(&mut self) -> Option<Self::Item> {
        while self.left.len() == 0 {
            let batch = self.batches.next()?;
            match batch.and_then(|batch| self.holder.dictionary().resolve_quads(&batch)) {
                Ok(quads) => self.left = quads.into_iter(),
                Err(error) => {
                    self.batches = Batches::empty();
                    return Some(Err(error));
                }
            }
        }
        self.left.next().map(Ok)
    }

    /// The lower bound counts those that can be read without computing.
    fn size_hint(&self) -> (usize, Option<usize>) {
        (self.left.len(), None)
    }
}
