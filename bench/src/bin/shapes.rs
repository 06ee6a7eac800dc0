//! Times a commit of one order to the shop against its first validation: `shapes DATA SHAPES`.

use sail_api::rdf::vocab::{rdf, xsd};
use sail_api::rdf::{GraphName, Literal, NamedNode, Quad, Term};
use sail_api::{Context, Sail, Scan, Watch};
use sail_bench::Result;
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_shacl::{ShaclLayer, vocab};
use sail_sparql::{Repository, SailExt, Source};
use std::sync::Arc;
use std::time::{Duration, Instant};

const COMMITS: usize = 1001;

/// After this the shop conforms, as it must for a layer that refuses violations.
const REPAIR: &str = "
    DELETE { ?x :price ?old } INSERT { ?x :price 994.0 } WHERE { ?x :price ?old FILTER (?old >= 995) } ;
    DELETE { ?x :name ?old } INSERT { ?x :name ?new }
    WHERE { ?x :name ?old FILTER (STRLEN(?old) > 16) BIND (SUBSTR(?old, 1, 16) AS ?new) } ;
    DELETE WHERE { ?x :discontinued ?flag }";

fn order(name: &str, number: usize) -> Vec<Quad> {
    let iri = |name: &str| NamedNode::new_unchecked(format!("http://example.org/{name}"));
    let properties: [(NamedNode, Term); 6] = [
        (rdf::TYPE.into(), iri("Order").into()),
        (iri("buyer"), iri(&format!("person{number}")).into()),
        (iri("item"), iri(&format!("product{number}")).into()),
        (iri("quantity"), Literal::from(2).into()),
        (iri("placed"), Literal::new_typed_literal("2025-01-01T00:00:00Z", xsd::DATE_TIME).into()),
        (iri("status"), Literal::from("shipped").into()),
    ];
    let subject = iri(&format!("{name}{number}"));
    properties.map(|(p, o)| Quad::new(subject.clone(), p, o, GraphName::DefaultGraph)).into()
}

fn timed(work: impl FnOnce() -> Result) -> Result<Duration> {
    let start = Instant::now();
    work().map(|()| start.elapsed())
}

fn commit(repository: &Repository, quads: &[Quad]) -> Result {
    let mut transaction = repository.begin()?;
    transaction.insert(quads)?;
    Ok(transaction.commit().map(drop)?)
}

/// The median time of committing a new order and then of `check`.
fn commits(
    repository: &Repository,
    name: &str,
    mut check: impl FnMut() -> Result,
) -> Result<Duration> {
    let orders = (1..=COMMITS).map(|number| order(name, number));
    let times = orders.map(|quads| timed(|| commit(repository, &quads).and_then(|()| check())));
    let mut times = times.collect::<Result<Vec<_>>>()?;
    times.sort_unstable();
    Ok(times[COMMITS / 2])
}

fn print(name: &str, first: Duration, later: Duration) {
    let share = first.as_secs_f64() / later.as_secs_f64();
    let [first, later] = [first.as_millis(), later.as_micros()];
    println!(
        "  {name}: the first validation {first} ms, a commit of one order {later} µs (1/{share:.0})"
    );
}

/// The shop and its shapes, under no layer.
fn shop() -> Result<Repository> {
    let mut files = std::env::args_os().skip(1);
    let mut file = || files.next().map(Source::file).ok_or("usage: shapes DATA SHAPES");
    let shop = Repository::new(MemoryStore::new());
    shop.load(file()?)?;
    shop.load(file()?.into_graph(vocab::SHAPES_GRAPH.into_owned()))?;
    Ok(shop)
}

fn reporting(name: &str, below: Arc<dyn Sail>) -> Result {
    let repository = Repository::new(below.with(ShaclLayer::new().report_in(vocab::REPORT_GRAPH)));
    let snapshot = repository.sail().snapshot()?;
    let report =
        Scan::new(Context::named(snapshot.dictionary().intern(vocab::REPORT_GRAPH.into())?));
    let first = timed(|| Ok(snapshot.scan(&report)?.into_vec().map(drop)?))?;
    drop(snapshot);
    let mut watch = Watch::new(&**repository.sail(), report)?;
    let later = commits(&repository, "new", || match watch.next_within(Duration::ZERO) {
        None => Ok(()),
        Some(changes) => {
            Err(format!("a valid order has changed the report: {:?}", changes?).into())
        }
    })?;
    print(&format!("{name}, watching the report"), first, later);
    Ok(())
}

fn enforcing(name: &str, below: Arc<dyn Sail>) -> Result {
    Repository::new(Arc::clone(&below)).update(REPAIR)?;
    let repository = Repository::new(below.with(ShaclLayer::new()));
    let first = timed(|| commit(&repository, &order("new", 0)))?;
    let later = commits(&repository, "new", || Ok(()))?;
    if commit(&repository, &order("lacking", 0)[..1]).is_ok() {
        return Err("an order without a buyer is not refused".into());
    }
    print(&format!("{name}, refusing violations"), first, later);
    Ok(())
}

fn main() -> Result {
    println!(
        "  without a layer: a commit of one order {:.1?}",
        commits(&shop()?, "new", || Ok(()))?
    );
    for measure in [reporting, enforcing] {
        measure("shacl", Arc::clone(shop()?.sail()))?;
        measure("networked,shacl", Arc::clone(shop()?.sail()).with(NetworkedLayer::new()))?;
    }
    Ok(())
}
