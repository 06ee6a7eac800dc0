use crate::keys::{Order, Row, Span};
use crate::level::{Level, Pages};
use crate::terms::Dictionary;
use sail_api::{
    Batches, Changes, Context, GraphId, History, Namespaces, Result, Scan, Snapshot, TermId,
    Version, Want,
};
use std::sync::Arc;

/// An estimate counts up to this many keys, and goes by the size of the files past that.
const COUNTED: usize = 128;
const BYTES_PER_KEY: u64 = 6;

#[derive(Clone)]
pub(crate) struct RocksSnapshot {
    pub(crate) terms: Arc<Dictionary>,
    /// The same, as the trait hands it out.
    pub(crate) dictionary: Arc<dyn sail_api::Dictionary>,
    pub(crate) levels: Arc<[Level]>,
    pub(crate) namespaces: Arc<Namespaces>,
    /// `None` if there are uncommitted writes.
    pub(crate) history: Option<Arc<History>>,
}

impl RocksSnapshot {
    pub(crate) fn has(&self, row: Row) -> Result<bool> {
        let order = Order::of(row);
        let key = Order::of(row).key(row);
        let page = Pages::new(&self.levels, Span { order, first: key, last: key }, 1)
            .next()
            .transpose()?;
        Ok(page.is_some_and(|page| page.iter().any(|(_, present)| *present)))
    }

    /// The numbers of a scan in one graph or each named one. `None` if nothing can match.
    fn numbers(&self, scan: &Scan) -> Option<[Option<u32>; 4]> {
        let number =
            |term: Option<TermId>| term.map_or(Some(None), |id| self.terms.number_of(id).map(Some));
        let graph = match scan.context {
            _ if scan.want == Want::Undefined => return None,
            Context::Graph(GraphId::Default) => Some(0),
            Context::Graph(GraphId::Named(name)) => number(Some(name))?,
            _ => None,
        };
        let [s, p, o] = scan.pattern.terms().map(number);
        Some([graph, s?, p?, o?])
    }
}

impl Snapshot for RocksSnapshot {
    fn dictionary(&self) -> &Arc<dyn sail_api::Dictionary> {
        &self.dictionary
    }

    fn version(&self) -> Option<Version> {
        self.history.as_ref().map(|history| history.version())
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        if let Context::Merge(graphs) = &scan.context {
            return scan.merge_of(graphs, |member| self.scan(member));
        }
        let Some(pattern) = self.numbers(scan) else { return Ok(Batches::empty()) };
        let span = Span::covering(pattern);
        let terms = Arc::clone(&self.terms);
        let matches = move |row: &Row| {
            pattern
                .iter()
                .zip(row)
                .all(|(wanted, number)| wanted.is_none_or(|wanted| wanted == *number))
                && (pattern[0].is_some() || row[0] != 0)
        };
        Ok(Batches::new(Pages::new(&self.levels, span, 16).map(move |page| {
            terms.statements(
                page?
                    .into_iter()
                    .filter(|(_, present)| *present)
                    .map(|(key, _)| span.order.row(key))
                    .filter(matches),
            )
        })))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        if let Context::Merge(graphs) = &scan.context {
            return graphs
                .iter()
                .map(|graph| self.estimate(&scan.within(Context::Graph(*graph))))
                .sum();
        }
        let Some(span) = self.numbers(scan).map(Span::covering) else { return Ok(0) };
        let mut pages = Pages::new(&self.levels, span, COUNTED);
        let counted = pages.next().transpose()?.map_or(0, |page| page.len()) as u64;
        if pages.is_done() {
            return Ok(counted);
        }
        let [first, last] = [span.first, span.last].map(|key| span.order.bytes(key));
        let bytes =
            self.terms.table().db.get_approximate_sizes(&[rocksdb::Range::new(&first, &last)]);
        Ok(2 * counted + bytes.iter().sum::<u64>() / BYTES_PER_KEY)
    }

    fn graphs(&self) -> Result<Vec<TermId>> {
        let pages = Pages::new(&self.levels, Span::all(Order::Graphs), COUNTED)
            .collect::<Result<Vec<_>>>()?;
        self.terms.ids(
            pages
                .into_iter()
                .flatten()
                .filter(|(_, present)| *present)
                .map(|(key, _)| Order::Graphs.row(key)[0]),
        )
    }

    fn has_graph(&self, name: TermId) -> Result<bool> {
        self.terms.number_of(name).map_or(Ok(false), |number| self.has([number, 0, 0, 0]))
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(Namespaces::clone(&self.namespaces))
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        Ok(self.history.as_ref().and_then(|history| history.since(earlier)))
    }
}
