use crate::cache::{Content, Key, Numbers, ReadCache};
use crate::hot_range::HotRange;
use crate::keys::{Order, Row, Span};
use crate::level::{Frozen, Level, Pages};
use crate::terms::Dictionary;
use crate::uncommitted::Uncommitted;
use sail_api::{
    Batches, Changes, Context, GraphId, History, Namespaces, Pattern, Result, Scan, Snapshot,
    Statistics, TermId, Version, Want,
};
use std::sync::Arc;

/// An estimate counts up to this many keys, and goes by the size of the files past that.
const COUNTED: usize = 128;
const BYTES_PER_KEY: u64 = 6;
/// A scan with fewer matches is as quick to read again as to keep.
const LEAST_KEPT: usize = 64;
/// So many look-ups share an iterator.
const LOOK_UPS: usize = 256;
/// A predicate with up to this many statements is read whole for its statistics.
const READ_FOR_STATISTICS: u64 = 2048;

#[derive(Clone)]
pub(crate) struct RocksSnapshot {
    pub(crate) terms: Arc<Dictionary>,
    /// The same, as the trait hands it out.
    pub(crate) dictionary: Arc<dyn sail_api::Dictionary>,
    pub(crate) levels: Arc<[Level]>,
    pub(crate) namespaces: Arc<Namespaces>,
    pub(crate) history: Arc<History>,
    /// The writes since the latest version of `history`, if there are any.
    pub(crate) uncommitted: Option<Arc<Uncommitted>>,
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
    fn numbers(&self, scan: &Scan) -> Option<Numbers> {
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

    fn cache(&self) -> &Arc<ReadCache> {
        &self.terms.table().cache
    }

    /// The matches of a scan, if they are cached and no commit since has changed them.
    fn hot(&self, scan: &Scan) -> Option<Arc<HotRange>> {
        let key = Key::Range(self.numbers(scan)?);
        let history = Some(&self.history).filter(|_| self.uncommitted.is_none())?;
        let Content::Range(range, version) = self.cache().get(key)? else { return None };
        if version >= history.version() {
            return (version == history.version()).then_some(range);
        }
        let is_untouched = history.since(version).is_some_and(|changes| {
            let mut changed = changes.added.iter().chain(&changes.removed);
            !changed.any(|one| scan.context.includes(one.graph) && scan.pattern.matches(one))
        });
        if !is_untouched {
            self.cache().remove(key);
            return None;
        }
        self.cache().insert(key, Content::Range(Arc::clone(&range), history.version()));
        Some(range)
    }

    /// The cached statements of a predicate.
    fn hot_predicate(&self, scan: &Scan, predicate: Option<TermId>) -> Option<Arc<HotRange>> {
        self.hot(&scan.matching([None, Some(predicate?), None]))
    }

    fn scan_disk(&self, pattern: Numbers, span: Span) -> Batches {
        let terms = Arc::clone(&self.terms);
        Batches::new(Pages::new(&self.levels, span, 16).map(move |page| {
            let present = page?.into_iter().filter(|(_, present)| *present);
            terms.statements(
                present.map(|(key, _)| span.order.row(key)).filter(|row| matches(pattern, row)),
            )
        }))
    }

    /// The same batches, which are cached if they are read to their end and fit.
    fn keeping(&self, mut batches: Batches, pattern: Numbers) -> Batches {
        let Some(version) = self.version() else { return batches };
        self.dictionary.cache().into_iter().for_each(|slot| self.cache().follow(slot.budget()));
        let terms = Arc::clone(&self.terms);
        let mut kept = Some(Vec::new());
        Batches::new(std::iter::from_fn(move || {
            let cache = &terms.table().cache;
            let next = batches.next();
            match (&next, kept.take()) {
                (Some(Ok(batch)), Some(mut all))
                    if HotRange::bytes(all.len()) < cache.largest_entry() =>
                {
                    all.extend_from_slice(batch);
                    kept = Some(all);
                }
                (None, Some(mut all)) if all.len() >= LEAST_KEPT => {
                    all.shrink_to_fit();
                    cache.insert(
                        Key::Range(pattern),
                        Content::Range(Arc::new(HotRange::new(all)), version),
                    );
                }
                _ => {}
            }
            next
        }))
    }

    /// The matches of some patterns in what is committed, in the order of their keys.
    fn look_up(&self, disk: &Frozen, patterns: &[(Numbers, Span)]) -> Result<Batches> {
        sail_api::Cancel::checkpoint()?;
        let spans = Vec::from_iter(patterns.iter().map(|(_, span)| *span));
        let mut rows = Vec::new();
        let mut long = Vec::new();
        for ((pattern, span), keys) in patterns.iter().zip(disk.short_spans(&spans, LEAST_KEPT)?) {
            match keys {
                Some(keys) => rows.extend(
                    keys.into_iter()
                        .map(|key| span.order.row(key))
                        .filter(|row| matches(*pattern, row)),
                ),
                None => long.push(self.scan_disk(*pattern, *span)),
            }
        }
        Ok(Batches::new(
            Batches::from(self.terms.statements(rows)?).chain(long.into_iter().flatten()),
        ))
    }

    /// Statistics from a few statements. They are found by their objects' numbers, at distances that
    /// double, since it is not known where the objects end. So hubs are picked too rarely.
    fn rough_statistics(&self, scan: &Scan, pattern: Numbers, size: u64) -> Result<Statistics> {
        let whole = Span::covering(pattern);
        let first_from = |object: u32| -> Result<Option<Row>> {
            let first = Span::covering([pattern[0], None, pattern[2], Some(object)]).first;
            let page = Pages::new(&self.levels, Span { first, ..whole }, 1).next().transpose()?;
            Ok(page.and_then(|page| Some(whole.order.row(page.first()?.0))))
        };
        let least = first_from(0)?.map_or(0, |row| row[3]);
        let mut sample = Vec::new();
        for distance in (0..15).map(|step| (1 << (2 * step)) - 1) {
            let Some(row) = first_from(least.saturating_add(4 * distance))? else { break };
            let ids = self.terms.ids([row[1], row[3]])?;
            let by_subject = Pattern { subject: Some(ids[0]), ..scan.pattern };
            let by_object = Pattern { object: Some(ids[1]), ..scan.pattern };
            sample.push([
                self.estimate(&scan.matching(by_subject))?,
                self.estimate(&scan.matching(by_object))?,
            ]);
        }
        Ok(Statistics::from_sample(size, &sample))
    }
}

/// Whether a row of a pattern's span matches it. No graph stands for the named ones.
fn matches(pattern: Numbers, row: &Row) -> bool {
    pattern.iter().zip(row).all(|(wanted, number)| wanted.is_none_or(|wanted| wanted == *number))
        && (pattern[0].is_some() || row[0] != 0)
}

impl Snapshot for RocksSnapshot {
    fn dictionary(&self) -> &Arc<dyn sail_api::Dictionary> {
        &self.dictionary
    }

    fn version(&self) -> Option<Version> {
        self.uncommitted.is_none().then(|| self.history.version())
    }

    fn scan(&self, scan: &Scan) -> Result<Batches> {
        if let Context::Merge(graphs) = &scan.context {
            return scan.merge_of(graphs, |member| self.scan(member));
        }
        let Some(pattern) = self.numbers(scan) else { return Ok(Batches::empty()) };
        if let Some(range) = self.hot(scan) {
            return Ok(range.scan(vec![Pattern::ANY]));
        } else if let Some(range) = self.hot_predicate(scan, scan.pattern.predicate) {
            return Ok(range.scan(vec![scan.pattern]));
        }
        Ok(self.keeping(self.scan_disk(pattern, Span::covering(pattern)), pattern))
    }

    fn scan_each(&self, scan: &Scan, patterns: &[Pattern]) -> Result<Batches> {
        if let Context::Merge(graphs) = &scan.context {
            return scan.merge_of(graphs, |member| self.scan_each(member, patterns));
        }
        let mut parts = Vec::new();
        let mut cold = Vec::new();
        for run in patterns.chunk_by(|a, b| a.predicate == b.predicate) {
            match self.hot_predicate(scan, run[0].predicate) {
                Some(range) => parts.push(range.scan(run.to_vec())),
                None => cold.extend(
                    run.iter().filter_map(|pattern| self.numbers(&scan.matching(*pattern))),
                ),
            }
        }
        let mut cold =
            Vec::from_iter(cold.into_iter().map(|pattern| (pattern, Span::covering(pattern))));
        cold.sort_unstable_by_key(|(_, span)| (span.order, span.first));
        let this = self.clone();
        let on_disk = (0..cold.len()).step_by(LOOK_UPS).map(move |start| {
            let some = &cold[start..cold.len().min(start + LOOK_UPS)];
            if let [Level::Disk(disk)] = &this.levels[..] {
                return this.look_up(disk, some);
            }
            let each =
                Vec::from_iter(some.iter().map(|(pattern, span)| this.scan_disk(*pattern, *span)));
            Ok(Batches::new(each.into_iter().flatten()))
        });
        Ok(Batches::concat(parts.into_iter().map(Ok).chain(on_disk)))
    }

    /// Of a merge, the first graph that has such statements stands for all.
    fn statistics(&self, context: &Context, predicate: TermId) -> Result<Option<Statistics>> {
        if let Context::Merge(graphs) = context {
            let mut each = graphs
                .iter()
                .take(8)
                .map(|graph| self.statistics(&Context::Graph(*graph), predicate));
            return each.find_map(Result::transpose).transpose();
        }
        let scan = Scan::new(context.clone()).matching([None, Some(predicate), None]);
        let size = self.estimate(&scan)?;
        let Some(pattern) = self.numbers(&scan).filter(|_| size > 0) else { return Ok(None) };
        let hot = self.hot(&scan);
        if let Some(Content::Statistics(known, is_fair)) =
            self.cache().get(Key::Statistics(pattern))
            // Only growth counts, since an estimate misses most of what is not yet in a file.
            && size <= 2 * known.statements
            && (is_fair || hot.is_none())
        {
            return Ok(Some(known));
        }
        let (statistics, is_fair) = match hot {
            Some(range) => (range.statistics(), true),
            None if size <= READ_FOR_STATISTICS => {
                (HotRange::new(self.scan(&scan)?.into_vec()?).statistics(), true)
            }
            None => (self.rough_statistics(&scan, pattern, size)?, false),
        };
        self.cache().insert(Key::Statistics(pattern), Content::Statistics(statistics, is_fair));
        Ok(Some(statistics))
    }

    fn estimate(&self, scan: &Scan) -> Result<u64> {
        if let Context::Merge(graphs) = &scan.context {
            return graphs
                .iter()
                .map(|graph| self.estimate(&scan.within(Context::Graph(*graph))))
                .sum();
        }
        if let Some(range) = self.hot(scan) {
            return Ok(range.statements.len() as u64);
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

    fn accepts_leases(&self) -> bool {
        true
    }

    fn namespaces(&self) -> Result<Namespaces> {
        Ok(Namespaces::clone(&self.namespaces))
    }

    fn changes_since(&self, earlier: Version) -> Result<Option<Changes>> {
        let committed = self.history.since(earlier);
        let (Some(committed), Some(own)) = (&committed, &self.uncommitted) else {
            return Ok(committed);
        };
        Ok(own.changes(self)?.map(|own| Changes::compose([committed, own])))
    }
}
