//! Prometheus metrics.

use crate::call::Call;
use crate::reply::{Outcome, Reply};
use prometheus_client::metrics::counter::Counter;
use prometheus_client::metrics::family::Family;
use prometheus_client::metrics::gauge::Gauge;
use prometheus_client::metrics::histogram::{Histogram, exponential_buckets};
use prometheus_client::registry::Registry;
use sail_api::{CacheEvent, MemoryKind};
use std::sync::atomic::Ordering;
use std::time::Duration;

type Labels = Vec<(&'static str, String)>;

pub(crate) struct Metrics {
    registry: Registry,
    requests: Family<Labels, Counter>,
    seconds: Family<Labels, Histogram>,
    running: Gauge,
    transactions: Gauge,
    memory: Family<Labels, Gauge>,
    cache_events: [Counter; CacheEvent::ALL.len()],
}

impl Metrics {
    pub(crate) fn new() -> Self {
        let seconds = Family::<_, _>::new_with_constructor(|| {
            Histogram::new(exponential_buckets(0.001, 4.0, 9))
        });
        let (requests, running, transactions): (Family<Labels, Counter>, Gauge, Gauge) =
            Default::default();
        let mut registry = Registry::with_prefix("sail");
        registry.register("requests", "Requests that have ended", requests.clone());
        registry.register("request_seconds", "How long they took", seconds.clone());
        registry.register(
            "requests_running",
            "Requests under way, but for this one",
            running.clone(),
        );
        registry.register(
            "transactions_open",
            "Transactions of RDF4J's API that are open",
            transactions.clone(),
        );
        let memory = Family::default();
        registry.register("memory_bytes", "What is held beyond the store", memory.clone());
        let cache_events = CacheEvent::ALL.map(|(event, name)| {
            let help = match event {
                CacheEvent::Hit => "Results that were read from the cache",
                CacheEvent::Miss => "Results that were computed afresh",
                CacheEvent::Update => "Results that were changed to fit a later version",
                CacheEvent::Eviction => "What was dropped to make room",
            };
            let counter = Counter::default();
            registry.register(format!("cache_{name}"), help, counter.clone());
            counter
        });
        Self { registry, requests, seconds, running, transactions, memory, cache_events }
    }

    pub(crate) fn record(&self, route: &str, status: u16, took: Duration) {
        self.requests
            .get_or_create(&vec![("route", route.to_owned()), ("status", status.to_string())])
            .inc();
        self.seconds.get_or_create(&vec![("route", route.to_owned())]).observe(took.as_secs_f64());
    }
}

pub(crate) fn get(call: &Call, reply: &mut Reply) -> Outcome {
    call.may_see_all()?;
    let metrics = &call.app.metrics;
    let mut text = String::new();
    metrics.running.set(call.app.running.lock().len() as i64 - 1);
    metrics.transactions.set(call.app.transactions.count() as i64);
    let account = call.stack().options().budget().gauge;
    for (kind, name) in MemoryKind::ALL {
        let labels = vec![("kind", name.to_owned())];
        metrics.memory.get_or_create(&labels).set(account.bytes_of(kind) as i64);
    }
    for ((event, _), counter) in CacheEvent::ALL.into_iter().zip(&metrics.cache_events) {
        counter.inner().fetch_max(account.count(event), Ordering::Relaxed);
    }
    let _ = prometheus_client::encoding::text::encode(&mut text, &metrics.registry);
    reply.text("application/openmetrics-text; version=1.0.0", &text)
}
