use super::RdfWriter;
use crate::DocumentFormat;
use oxrdf::GraphName;
use oxrdfio::RdfFormat;
use sail_api::{Context, Error, ErrorKind, GraphId, Holder, Result, Scan, Snapshot, Want};
use std::io::Write;

/// What to write out, and how. By default that is the true statements of every graph.
///
/// ```
/// use sail_api::rdf::NamedNode;
/// use sail_api::Want;
/// use sail_io::{Dump, RdfFormat};
///
/// let stored = Dump::new(RdfFormat::NQuads).want(Want::Explicit);
/// let one_view = Dump::new(RdfFormat::Turtle).graph(NamedNode::new("http://example.org/v")?);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Debug)]
pub struct Dump {
    format: DocumentFormat,
    graph: Option<GraphName>,
    want: Want,
}

impl Dump {
    /// The whole dataset.
    pub fn new(format: RdfFormat) -> Self {
        Self::in_format(format.into())
    }

    /// The same, in a format that may be binary.
    pub fn in_format(format: DocumentFormat) -> Self {
        Self { format, graph: None, want: Want::True }
    }

    /// Only the triples of one graph.
    #[must_use]
    pub fn graph(mut self, graph: impl Into<GraphName>) -> Self {
        self.graph = Some(graph.into());
        self
    }

    /// Other statements than the true ones.
    #[must_use]
    pub fn want(mut self, want: Want) -> Self {
        self.want = want;
        self
    }

    /// Writes from a snapshot. Named graphs in a format that has none are an error.
    pub fn write<W: Write>(&self, snapshot: &dyn Snapshot, writer: W) -> Result<W> {
        let holder = Holder::for_reading(snapshot);
        let dictionary = holder.dictionary();
        let graphs: Vec<GraphId> = match &self.graph {
            Some(graph) => vec![dictionary.intern_graph(graph.as_ref())?],
            None => [None]
                .into_iter()
                .chain(holder.scope(|| snapshot.graphs())?.into_iter().map(Some))
                .map(Into::into)
                .collect(),
        };
        let scan = |graph| {
            holder.scan(|| snapshot.scan(&Scan::new(Context::Graph(graph)).wanting(self.want)))
        };
        // A view that fails does so here, before anything is written.
        for graph in &graphs[1..] {
            if scan(*graph)?.has_any()? && !self.format.supports_datasets() {
                let message = format!(
                    "{} cannot hold named graphs: choose one graph, or TriG, N-Quads or JSON-LD",
                    self.format.name()
                );
                return Err(Error::new(ErrorKind::Invalid, message));
            }
        }
        let mut writer = RdfWriter::new(self.format, &snapshot.namespaces()?, writer);
        for graph in graphs {
            let written_in = if self.graph.is_some() { GraphId::Default } else { graph };
            for batch in scan(graph)?.in_graph(written_in) {
                let mut batch = sail_api::Cancel::checkpoint().and(batch)?;
                // Formats that group by subject are shorter for it.
                batch.sort_unstable();
                dictionary
                    .resolve_quads(&batch)?
                    .iter()
                    .try_for_each(|q| writer.write(q.as_ref()))?;
            }
        }
        writer.finish()
    }
}

/// Writes the statements of some scans. A format without named graphs gets only their triples.
pub fn write_scans<W: Write>(
    snapshot: &dyn Snapshot,
    scans: &[Scan],
    format: DocumentFormat,
    writer: W,
) -> Result<W> {
    let mut writer = RdfWriter::new(format, &snapshot.namespaces()?, writer);
    let holder = Holder::for_reading(snapshot);
    for scan in scans {
        let found = holder.scan(|| snapshot.scan(scan))?;
        for batch in
            if format.supports_datasets() { found } else { found.in_graph(GraphId::Default) }
        {
            sail_api::Cancel::checkpoint()?;
            snapshot
                .dictionary()
                .resolve_quads(&batch?)?
                .iter()
                .try_for_each(|quad| writer.write(quad.as_ref()))?;
        }
    }
    writer.finish()
}
