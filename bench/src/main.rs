//! The measurements that take place within one process, on a folder that `inputs.py` has filled.

use sail_api::rdf::{GraphName, NamedNode, Quad};
use sail_api::{Changes, Context, Layer, Sail, SailExt, Scan, Snapshot, Statement};
use sail_memory::MemoryStore;
use sail_networked::{NetworkedLayer, vocab};
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::internal::read_text;
use sail_sparql::{RdfFormat, Repository, Source};
use std::path::Path;
use std::time::Instant;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Milliseconds.
fn timed<T>(work: impl FnOnce() -> Result<T>) -> Result<f64> {
    let start = Instant::now();
    work()?;
    Ok(start.elapsed().as_secs_f64() * 1000.0)
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn iri(name: &str) -> NamedNode {
    NamedNode::new_unchecked(format!("http://example.org/{name}"))
}

fn loaded(sources: impl IntoIterator<Item = Source<'static>>) -> Result<MemoryStore> {
    let store = MemoryStore::new();
    // Through the layer, which completes the definitions.
    let repository = Repository::new(store.clone().with(NetworkedLayer::new()));
    sources.into_iter().try_for_each(|source| repository.load(source).map(drop))?;
    Ok(store)
}

fn count(sail: &dyn Sail, scan: &Scan) -> Result<usize> {
    Ok(sail
        .snapshot()?
        .scan(scan)?
        .map(|batch| batch.map(|batch| batch.len()))
        .sum::<sail_api::Result<usize>>()?)
}

/// Prints the time of all queries, once their times have settled, and their number of rows.
fn warm_queries(store: &MemoryStore, folder: &Path) -> Result {
    let repository = Repository::new(store.clone().with(InferenceLayer::new(Profile::OwlRl)));
    let queries = std::fs::read_dir(folder.join("queries"))?
        .map(|entry| Ok(read_text(entry?.path())?))
        .collect::<Result<Vec<_>>>()?;
    let mut rows = 0;
    let mut round = || {
        rows = 0;
        timed(|| {
            queries
                .iter()
                .try_for_each(|query| {
                    repository.select(query)?.try_for_each(|row| row.map(|_| rows += 1))
                })
                .map_err(Into::into)
        })
    };
    let times = (0..9).map(|_| round()).collect::<Result<Vec<_>>>()?;
    println!(
        "{} queries under owl-rl: first {:.0} ms, warm {:.0} ms, {rows} rows",
        queries.len(),
        times[0],
        median(times[2..].to_vec())
    );
    Ok(())
}

/// Deletes and inserts again statements from all over a graph, until 200 have changed what is derived
/// in `read`. Only those count. After each commit, a scan of each of `read` is opened, which brings all
/// of it up to date.
fn single_writes(
    name: &str,
    store: &MemoryStore,
    layer: &dyn Layer,
    written: GraphName,
    read: &[GraphName],
) -> Result {
    let dictionary = store.snapshot()?.dictionary().clone();
    let whole =
        |graph: &GraphName| Ok(Scan::new(Context::Graph(dictionary.intern_graph(graph.as_ref())?)));
    let scans = read.iter().map(whole).collect::<Result<Vec<_>>>()?;
    let stack = || layer.layer(std::sync::Arc::new(store.clone()));
    let compute =
        |sail: &dyn Sail| scans.iter().map(|scan| count(sail, scan)).collect::<Result<Vec<_>>>();
    let afresh = median((0..3).map(|_| timed(|| compute(&stack()))).collect::<Result<_>>()?);

    let sail = stack();
    let stored = store.snapshot()?.scan(&whole(&written)?)?.into_vec()?;
    let before = compute(&sail)?;
    let mut times = [Vec::new(), Vec::new()];
    let write = |statement: &Statement, is_insert: bool| -> Result {
        let mut transaction = sail.begin()?;
        if is_insert {
            transaction.insert(&[*statement])
        } else {
            transaction.remove(&[*statement])
        }?;
        transaction.commit()?;
        let snapshot = sail.snapshot()?;
        Ok(scans.iter().try_for_each(|scan| snapshot.scan(scan).map(drop))?)
    };
    // Steps of a large prime visit each statement once, in no pattern of the data's.
    let mut scattered = (0..stored.len()).map(|step| &stored[step * 2_654_435_761 % stored.len()]);
    let mut tried = 0;
    while times[0].len() < 200 {
        let statement = scattered.next().ok_or("too few statements change what is derived")?;
        let earlier = sail.snapshot()?;
        let delete = timed(|| write(statement, false))?;
        let derives = derives_otherwise(&*earlier, &*sail.snapshot()?, &scans, statement)?;
        drop(earlier);
        let insert = timed(|| write(statement, true))?;
        tried += 1;
        if derives {
            times[0].push(delete);
            times[1].push(insert);
        }
    }
    let again = timed(|| {
        if compute(&sail)? == before { Ok(()) } else { Err("the counts have changed".into()) }
    })?;
    println!("{name}: afresh {afresh:.0} ms, reading it all after the writes {again:.0} ms");
    println!("  200 of {tried} statements change what is derived");
    for (write, times) in ["delete", "insert"].into_iter().zip(times) {
        let mean = times.iter().sum::<f64>() / times.len() as f64;
        let median = median(times);
        println!(
            "  {write}: median {median:.3} ms ({:.0}x), mean {mean:.3} ms ({:.0}x)",
            afresh / median,
            afresh / mean
        );
    }
    Ok(())
}

/// Whether some scans differ between two snapshots in more than the statement that was written. Where a
/// layer cannot tell, only what is said of its subject and its object is compared.
fn derives_otherwise(
    earlier: &dyn Snapshot,
    later: &dyn Snapshot,
    scans: &[Scan],
    written: &Statement,
) -> Result<bool> {
    for scan in scans {
        let known = later.diff(earlier, scan)?;
        let near = [written.subject, written.object].map(|it| [Some(it), None, None].into());
        let changes =
            known.map_or_else(|| Changes::between(earlier, later, scan, Some(&near)), Ok)?;
        if changes.added.iter().chain(&changes.removed).any(|changed| changed != written) {
            return Ok(true);
        }
    }
    Ok(false)
}

fn bound_reads(store: &MemoryStore) -> Result {
    let dictionary = store.snapshot()?.dictionary().clone();
    let id = |name: &str| dictionary.intern(iri(name).as_ref().into());
    let all = Scan::new(Context::named(id("v")?)).matching([None, Some(id("reaches")?), None]);
    let from = |node: usize| -> Result<Scan> {
        Ok(all.matching([Some(id(&format!("n{node}"))?), all.pattern.predicate, None]))
    };
    let cold = |scans: &[Scan]| {
        let sail = store.clone().with(NetworkedLayer::new());
        timed(|| scans.iter().try_for_each(|scan| count(&sail, scan).map(drop)))
    };
    let whole = median((0..3).map(|_| cold(std::slice::from_ref(&all))).collect::<Result<_>>()?);
    // The first nodes reach the most.
    let one = median((0..9).map(|node| cold(&[from(node)?])).collect::<Result<_>>()?);
    let each = cold(&(0..4000).map(from).collect::<Result<Vec<_>>>()?)?;
    println!(
        "reach: whole {whole:.0} ms; one node, cold, {one:.2} ms (1/{:.0}); each node in turn {each:.0} ms ({:.1}x)",
        whole / one,
        each / whole
    );
    Ok(())
}

/// Loads and reads so many views, each over its own graph or over the view before it.
fn many_views(views: usize, is_chain: bool) -> Result<f64> {
    let quads = (0..views).flat_map(|n| {
        let graph = iri(&format!("g{n}"));
        let source = iri(&format!("g{}", if is_chain { n.saturating_sub(1) } else { n }));
        let query = format!("CONSTRUCT {{ ?s <urn:q> ?o }} FROM {source} {{ {{ ?s <urn:p> ?o }} UNION {{ ?o <urn:q> ?s }} }}");
        let data = (0..if is_chain && n > 0 { 0 } else { 5 }).map(|m| Quad::new(iri(&format!("s{m}")), NamedNode::new_unchecked("urn:p"), iri("o"), graph.clone()));
        Vec::from_iter(data.chain([Quad::new(graph.clone(), vocab::DEFINED_BY, sail_api::rdf::Literal::from(query), graph.clone())]))
    });
    let text = String::from_iter(quads.map(|quad| format!("{quad} .\n")));
    timed(|| {
        let repository = Repository::new(MemoryStore::new().with(NetworkedLayer::new()));
        repository.load(Source::text(text, RdfFormat::NQuads))?;
        count(repository.sail(), &Scan::new(Context::EachNamed))
    })
}

fn main() -> Result {
    let folder =
        std::path::PathBuf::from(std::env::args_os().nth(1).ok_or("usage: sail-bench FOLDER")?);
    let file = |name: &str| Source::file(folder.join(name));
    let views = NetworkedLayer::new();

    let store = loaded([file("data.nt")])?;
    warm_queries(&store, &folder)?;
    single_writes(
        "owl-rl",
        &store,
        &InferenceLayer::new(Profile::OwlRl),
        GraphName::DefaultGraph,
        &[GraphName::DefaultGraph],
    )?;

    let store = loaded([file("data.nt").into_graph(iri("data")), file("views.trig")])?;
    let defined = views.check(store.snapshot()?)?.views.into_iter().map(|view| view.graph);
    let mut defined: Vec<GraphName> = defined.collect();
    defined.dedup();
    single_writes("views", &store, &views, iri("data").into(), &defined)?;

    let store = loaded([file("reach.nt").into_graph(iri("in")), file("reach.trig")])?;
    single_writes("reach", &store, &views, iri("in").into(), &[iri("v").into()])?;
    bound_reads(&store)?;

    for (name, views, is_chain) in
        [("graphs with a view each", 10_000, false), ("views in a chain", 1000, true)]
    {
        println!(
            "{name}: {} take {:.0} ms, {views} take {:.0} ms",
            views / 10,
            many_views(views / 10, is_chain)?,
            many_views(views, is_chain)?
        );
    }
    Ok(())
}
