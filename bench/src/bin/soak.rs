//! Keeps a server under `rdfs,networked` busy with all that could make it grow or slow down, and
//! compares the last third of that time with the middle third.
//!
//! The amount of data stays the same throughout, and each client pauses between requests, so the
//! load does too. Now and then the writers stop, and answers are compared with those of a fresh stack.

use sail_api::SailExt;
use sail_bench::{Client, Result, resident_megabytes};
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rdfs::{InferenceLayer, Profile};
use sail_sparql::{QueryResultsFormat, RdfFormat, Repository, Source};
use std::collections::BTreeSet;
use std::io::{BufRead, BufReader};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Mutex, RwLock};
use std::time::{Duration, Instant};

const PREFIXES: &str = "PREFIX : <http://example.org/> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#> \
    PREFIX ng: <http://isweb.uni-koblenz.de/ontologies/2006/11/ng#> ";
const ITEMS: u64 = 20_000;
/// So many of the graphs that come and go are there at a time.
const GRAPHS: u64 = 20;
/// How much worse the last third may be.
const TOLERANCE: f64 = 1.15;

const VIEWS: [(&str, &str); 4] = [
    (
        "labels",
        "CONSTRUCT { ?x :label ?l } FROM :data { ?x a :Item ; :name ?n BIND (CONCAT(UCASE(?n), '!') AS ?l) }",
    ),
    (
        "counts",
        "CONSTRUCT { ?c :size ?n } FROM :data { SELECT ?c (COUNT(*) AS ?n) { ?x a ?c ; :name [] } GROUP BY ?c }",
    ),
    ("parts", "CONSTRUCT { ?x :within ?y } FROM :data { ?x :partOf+ ?y }"),
    (
        "endless",
        "CONSTRUCT { ?a :like ?b } FROM :data { ?a :name ?m . ?b :name ?n FILTER (MD5(CONCAT(?m, ?n)) = '') }",
    ),
];

/// Each has the class of the one that it replaces but for every tenth, and a name of its own.
fn item(number: u64) -> String {
    let class = (number + number / ITEMS * u64::from(number.is_multiple_of(10))) % 30;
    format!(":i{number} a :Kind{class} ; :name 'item {number}' ; :partOf :place{} .", number % 500)
}

fn define(graph: &str, query: &str) -> String {
    format!("GRAPH :{graph} {{ :{graph} ng:definedBy \"{PREFIXES}{query}\" }}")
}

struct Soak {
    client: Client,
    start: Instant,
    length: Duration,
    /// Writers share this, and a check has it alone.
    writing: RwLock<()>,
    /// How many items and how many graphs have been replaced.
    items: AtomicU64,
    graphs: AtomicU64,
    /// The milliseconds of each read, by third.
    latencies: Mutex<[Vec<f64>; 3]>,
    events: AtomicU64,
}

impl Soak {
    fn third(&self) -> usize {
        ((3.0 * self.start.elapsed().div_duration_f64(self.length)) as usize).min(2)
    }

    fn update(&self, text: &str) -> Result {
        let _writing = self.writing.read();
        self.client.send("update", &format!("{PREFIXES}{text}")).map(drop)
    }

    fn fill(&self) -> Result {
        let classes = (0..30).map(|n| {
            format!(":Kind{n} rdfs:subClassOf :Sort{0} . :Sort{0} rdfs:subClassOf :Item .", n % 5)
        });
        let places = (1..500).map(|n| format!(":place{n} :partOf :place{} .", n / 3));
        let data = String::from_iter((0..ITEMS).map(item).chain(classes).chain(places));
        let views = String::from_iter(VIEWS.map(|(graph, query)| define(graph, query)));
        self.update(&format!("INSERT DATA {{ GRAPH :data {{ {data} }} {views} }}"))
    }

    fn replace_item(&self, number: u64) -> Result {
        let [old, new] = [number, number + ITEMS].map(item);
        self.update(&format!(
            "DELETE DATA {{ GRAPH :data {{ {old} }} }}; INSERT DATA {{ GRAPH :data {{ {new} }} }}"
        ))?;
        self.items.store(number + 1, Relaxed);
        Ok(())
    }

    fn replace_graph(&self, number: u64) -> Result {
        let data = String::from_iter(
            (0..50).map(|n| format!(":g{number}-{n} :next :g{number}-{} .", n + 1)),
        );
        let graph = format!("g{}", number + GRAPHS);
        let view = define(&graph, "CONSTRUCT { ?x :before ?y } { ?x :next+ ?y }");
        self.update(&format!(
            "DROP SILENT GRAPH :g{number}; INSERT DATA {{ GRAPH :{graph} {{ {data} }} {view} }}"
        ))?;
        self.graphs.store(number + 1, Relaxed);
        Ok(())
    }

    fn query(&self, number: u64) -> String {
        let item = self.items.load(Relaxed) + number * 7919 % ITEMS;
        let graph = self.graphs.load(Relaxed) + number * 31 % GRAPHS;
        let body = match number % 8 {
            0 => format!("?l FROM :labels {{ :i{item} :label ?l }}"),
            1 => "?c ?n FROM :counts { ?c :size ?n }".to_owned(),
            2 => format!("?y FROM :parts {{ :i{item} :within ?y }}"),
            3 => format!("(COUNT(*) AS ?n) FROM :g{graph} {{ ?x :before ?y }}"),
            4 => format!("?x FROM :labels FROM :none{number} {{ ?x :label 'nothing {number}' }}"),
            5 => format!("?c FROM :data {{ :i{item} a ?c }}"),
            6 => "(MAX(?l) AS ?last) FROM :labels { ?x :label ?l FILTER STRENDS(?l, '77!') }"
                .to_owned(),
            _ => format!(
                "?k FROM :data {{ ?x :partOf :place{} BIND (IRI(CONCAT(STR(?x), '/{number}')) AS ?k) FILTER EXISTS {{ ?k ?p ?o }} }}",
                number % 500
            ),
        };
        format!("{PREFIXES}SELECT {body}")
    }

    fn read(&self, number: u64) -> Result {
        let start = Instant::now();
        self.client.send("query", &self.query(number))?;
        let mut latencies = self.latencies.lock().map_err(|_| "a reader has failed")?;
        latencies[self.third()].push(1000.0 * start.elapsed().as_secs_f64());
        Ok(())
    }

    fn cancel(&self) -> Result {
        let query = format!("{PREFIXES}SELECT * FROM :endless {{ ?a :like ?b }}");
        match self.client.send("query?timeout=0.05", &query).map_err(|error| error.downcast()) {
            Err(Ok(error)) if matches!(*error, ureq::Error::StatusCode(503)) => Ok(()),
            other => Err(format!("the time limit was not kept: {other:?}").into()),
        }
    }

    /// Follows a view for some events, and leaves.
    fn watch(&self) -> Result {
        let stream =
            BufReader::new(self.client.get("events?graph=http://example.org/labels", "*/*")?);
        let lines = stream.lines().take_while(|_| self.start.elapsed() < self.length).take(400);
        for line in lines {
            self.events.fetch_add(u64::from(line? == "event: change"), Relaxed);
        }
        Ok(())
    }

    fn check(&self, round: u64) -> Result {
        let alone = self.writing.write();
        let stored =
            std::io::read_to_string(self.client.get("store?infer=false", "application/n-quads")?)?;
        let whole = ["labels", "parts"]
            .map(|graph| format!("{PREFIXES}SELECT * FROM :{graph} {{ ?s ?p ?o }}"));
        let queries =
            Vec::from_iter((0..16).map(|number| self.query(16 * round + number)).chain(whole));
        let answers = queries
            .iter()
            .map(|query| self.client.send("query", query))
            .collect::<Result<Vec<_>>>()?;
        drop(alone);

        let layers =
            MemoryStore::new().with(InferenceLayer::new(Profile::Rdfs)).with(NetworkedLayer::new());
        let fresh = Repository::new(layers);
        fresh.load(Source::text(stored, RdfFormat::NQuads))?;
        for (query, answer) in queries.iter().zip(answers) {
            let expected =
                String::from_utf8(fresh.query(query)?.write(QueryResultsFormat::Csv, Vec::new())?)?;
            if BTreeSet::from_iter(answer.lines()) != BTreeSet::from_iter(expected.lines()) {
                return Err(format!("a wrong answer to {query}").into());
            }
        }
        Ok(())
    }

    /// Runs a step with 0, 1 and so on until the time is up, and tells how often.
    fn repeat(&self, pause_millis: u64, step: impl Fn(u64) -> Result) -> Result<u64> {
        let mut count = 0;
        while self.start.elapsed() < self.length {
            step(count)?;
            count += 1;
            std::thread::sleep(Duration::from_millis(pause_millis));
        }
        Ok(count)
    }
}

fn percentile(values: &mut [f64], share: f64) -> f64 {
    values.sort_by(f64::total_cmp);
    values.get((values.len() as f64 * share) as usize).copied().unwrap_or(f64::NAN)
}

fn main() -> Result {
    let [_, url, process, minutes] = <[String; 4]>::try_from(Vec::from_iter(std::env::args()))
        .map_err(|_| "usage: soak URL PROCESS MINUTES")?;
    let soak = Soak {
        client: Client::new(url),
        start: Instant::now(),
        length: Duration::from_secs_f64(60.0 * minutes.parse::<f64>()?),
        writing: RwLock::default(),
        items: AtomicU64::new(0),
        graphs: AtomicU64::new(0),
        latencies: Mutex::default(),
        events: AtomicU64::new(0),
    };
    soak.fill()?;
    let memory = Mutex::new(<[Vec<f64>; 3]>::default());
    let measure = |_| {
        let megabytes = resident_megabytes(&process)? as f64;
        memory.lock().map_err(|_| "measuring has failed")?[soak.third()].push(megabytes);
        Ok(())
    };
    let soak = &soak;
    let reader = |own: u64| move || soak.repeat(10, |number| soak.read(3 * number + own));
    std::thread::scope(|threads| {
        let workers = [
            (
                "items replaced",
                threads.spawn(|| soak.repeat(20, |number| soak.replace_item(number))),
            ),
            (
                "graphs replaced",
                threads.spawn(|| soak.repeat(500, |number| soak.replace_graph(number))),
            ),
            ("reads", threads.spawn(reader(0))),
            ("reads", threads.spawn(reader(1))),
            ("reads", threads.spawn(reader(2))),
            ("cancelled reads", threads.spawn(|| soak.repeat(1000, |_| soak.cancel()))),
            ("watchers", threads.spawn(|| soak.repeat(100, |_| soak.watch()))),
            (
                "checks against a fresh stack",
                threads.spawn(|| soak.repeat(20_000, |round| soak.check(round))),
            ),
            ("measurements of memory", threads.spawn(|| soak.repeat(1000, measure))),
        ];
        for (name, worker) in workers {
            println!("{} {name}", worker.join().map_err(|_| "a thread has failed")??);
        }
        Result::Ok(())
    })?;
    println!("{} events", soak.events.load(Relaxed));

    let memory = memory.into_inner()?.map(|mut third| percentile(&mut third, 0.5));
    let latency = soak.latencies.lock().map_err(|_| "a reader has failed")?.clone();
    let latency = latency.map(|mut third| percentile(&mut third, 0.99));
    println!(
        "by third, the median of MiB: {memory:.0?}; the 99th percentile of a read's ms: {latency:.1?}"
    );
    let is_steady = [memory, latency].iter().all(|[_, middle, last]| *last <= TOLERANCE * middle);
    if is_steady { Ok(()) } else { Err("the last third is worse than the middle one".into()) }
}
