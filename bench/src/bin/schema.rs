//! Times a write to the schema of Brick against the first read: `schema FILE`.

use sail_api::Layer;
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::{Repository, Source};
use std::sync::Arc;
use std::time::Instant;

type Result<T = ()> = std::result::Result<T, Box<dyn std::error::Error>>;

const SUBCLASS: &str = "<http://www.w3.org/2000/01/rdf-schema#subClassOf>";

/// The milliseconds that an update and then a count of a class take, and that count.
fn timed(repository: &Repository, update: &str, class: &str) -> Result<(f64, usize)> {
    let start = Instant::now();
    repository.update(update)?;
    let count = repository
        .select(format!("SELECT * {{ ?x a {class} }}"))?
        .try_fold(0, |n, row| row.map(|_| n + 1))?;
    Ok((start.elapsed().as_secs_f64() * 1000.0, count))
}

fn median(mut times: Vec<f64>) -> f64 {
    times.sort_by(f64::total_cmp);
    times[times.len() / 2]
}

fn main() -> Result {
    let store = MemoryStore::new();
    let plain = Repository::new(store.clone());
    plain.load(Source::file(std::env::args_os().nth(1).ok_or("usage: schema FILE")?))?;
    // The namespace differs between versions.
    let query =
        format!("SELECT ?c {{ [] {SUBCLASS} ?c FILTER (STRENDS(STR(?c), 'Brick#Point')) }}");
    let point = plain.select(query)?.next().ok_or("the file is not Brick")??["c"].to_string();
    let parent = point.replace("#Point", "#Air_Temperature_Sensor");

    let layers: [(&str, Box<dyn Layer>); 4] = [
        ("owl-rl", Box::new(InferenceLayer::new(Profile::OwlRl))),
        ("networked+owl-rl", Box::new(NetworkedLayer::new().alongside(Profile::OwlRl, []))),
        ("rdfs", Box::new(InferenceLayer::new(Profile::Rdfs))),
        ("rhodf", Box::new(InferenceLayer::new(Profile::RhoDf))),
    ];
    for (name, layer) in layers {
        let fresh = || Repository::new(layer.layer(Arc::new(store.clone())));
        let first =
            median((0..5).map(|_| Ok(timed(&fresh(), "", &point)?.0)).collect::<Result<_>>()?);
        let repository = fresh();
        let before = timed(&repository, "", &point)?.1;
        let write = |n: usize| {
            let leaf = format!("<urn:{name}:C{n}>");
            let update = format!(
                "INSERT DATA {{ {leaf} {SUBCLASS} {parent} . <urn:{name}:x{n}> a {leaf} }}"
            );
            let (time, count) = timed(&repository, &update, &point)?;
            if count == before + n { Ok(time) } else { Err("the new instance is missing".into()) }
        };
        let later = median((1..10).map(write).collect::<Result<_>>()?);
        println!(
            "  {name}: the first read {first:.1} ms, a new class and a read {later:.2} ms (1/{:.0})",
            first / later
        );
    }
    Ok(())
}
