use crate::address::{Address, authority};
use crate::exchange::{Exchange, Failure, Reply, Retry};
use crate::results::Results;
use crate::{RemoteOptions, paging, trail};
use sail_api::rdf::BlankNode;
use sail_api::{Cancel, Result};
use sparesults::QuerySolution;
use std::sync::Arc;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

const RESULTS: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.9";
const DOCUMENTS: &str = "text/turtle, application/trig, application/n-triples, application/n-quads, application/rdf+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1";
/// How often a wait looks whether it is cancelled.
const CHECK_EVERY: Duration = Duration::from_millis(50);

/// Fetches from the hosts that it is allowed to. Clones share their connections.
#[derive(Clone)]
pub struct Client {
    agent: ureq::Agent,
    pub(crate) options: Arc<RemoteOptions>,
}

impl Client {
    /// A client that has contacted nobody yet.
    pub fn new(options: RemoteOptions) -> Self {
        let config =
            ureq::Agent::config_builder().max_redirects(0).http_status_as_error(false).proxy(None);
        let config = config.timeout_global(Some(options.timeout)).user_agent(&options.user_agent);
        #[expect(deprecated, reason = "the other provider takes minutes to build")]
        let provider = rustls::crypto::ring::default_provider();
        let tls =
            ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(provider.into());
        Self { agent: config.tls_config(tls.build()).build().into(), options: Arc::new(options) }
    }

    /// The same, which may also contact the host of an address.
    pub(crate) fn allowing(mut self, address: &Address) -> Self {
        Arc::make_mut(&mut self.options).hosts.push(authority(&address.url));
        self
    }

    /// The solutions of a `SELECT` at an endpoint. It fails if the endpoint says that there are more.
    pub fn select(&self, endpoint: &str, query: &str) -> Result<Vec<QuerySolution>> {
        let address = Address::parse(endpoint, &self.options)?;
        match self.results(&address, query)? {
            Results { is_cut: true, solutions, .. } => {
                Err(address.failed(paging::cut_off(solutions.len())))
            }
            Results { solutions, .. } => Ok(solutions),
        }
    }

    /// The same in no particular order. If the endpoint says that there are more, they are fetched in pages.
    pub fn select_all(&self, endpoint: &str, query: &str) -> Result<Vec<QuerySolution>> {
        paging::all(self, &Address::parse(endpoint, &self.options)?, query)
    }

    /// Whether a blank node of a solution has the same label in every reply of its endpoint, as
    /// those of Virtuoso do.
    pub fn is_label_stable(node: &BlankNode) -> bool {
        crate::results::virtuoso_iri(node).is_some()
    }

    /// The media type and the bytes of an RDF document.
    pub fn document(&self, url: &str) -> Result<(String, Vec<u8>)> {
        let address = Address::parse(url, &self.options)?;
        let reply = self.fetch(&address, DOCUMENTS, None, Ok)?;
        if reply.is_cut {
            return Err(address.failed("the document is cut off at a row limit (X-SPARQL-MaxRows)"));
        }
        Ok((reply.media_type, reply.bytes))
    }

    pub(crate) fn results(&self, address: &Address, query: &str) -> Result<Results> {
        self.fetch(address, RESULTS, Some(query), Results::read)
    }

    fn fetch<T>(
        &self,
        address: &Address,
        accept: &'static str,
        query: Option<&str>,
        read: impl Fn(Reply) -> Result<T, String>,
    ) -> Result<T> {
        let exchange = Exchange {
            agent: self.agent.clone(),
            options: Arc::clone(&self.options),
            address: address.clone(),
            accept,
            query: query.map(str::to_owned),
            trail: trail::current(),
        };
        let unreadable = |why: String| (address.failed(address.censored(&why)), Retry::Soon);
        let mut tries = 0;
        let mut patience = self.options.timeout;
        loop {
            let (error, retry) =
                match run(exchange.clone())?.and_then(|reply| read(reply).map_err(unreadable)) {
                    Ok(result) => return Ok(result),
                    Err(failure) => failure,
                };
            let backoff = Duration::from_millis(100 << tries.min(5));
            sleep(match retry {
                Retry::Never => return Err(error),
                _ if tries == self.options.retries => return Err(error),
                Retry::Soon => backoff,
                Retry::After(pause) => {
                    patience = patience.checked_sub(pause).ok_or_else(|| {
                        let why = format!(
                            "{}; it asks to wait {} s (Retry-After), which is past the timeout of {:?}",
                            error.message(),
                            pause.as_secs(),
                            self.options.timeout
                        );
                        sail_api::Error::new(error.kind(), why)
                    })?;
                    pause.max(backoff)
                }
            })?;
            tries += 1;
        }
    }
}

/// An exchange has a thread of its own, so that the caller can be cancelled. The timeout then ends it.
fn run(exchange: Exchange) -> Result<Result<Reply, Failure>> {
    Cancel::checkpoint()?;
    let address = exchange.address.clone();
    let (sender, outcome) = mpsc::channel();
    std::thread::Builder::new()
        .name("sail-remote".into())
        .spawn(move || _ = sender.send(exchange.run()))
        .map_err(|cause| address.failed(cause))?;
    loop {
        match outcome.recv_timeout(CHECK_EVERY) {
            Err(RecvTimeoutError::Timeout) => Cancel::checkpoint()?,
            outcome => return outcome.map_err(|cause| address.failed(cause)),
        }
    }
}

fn sleep(pause: Duration) -> Result<()> {
    let start = Instant::now();
    while let Some(left) = pause.checked_sub(start.elapsed()) {
        Cancel::checkpoint()?;
        std::thread::sleep(left.min(CHECK_EVERY));
    }
    Ok(())
}
