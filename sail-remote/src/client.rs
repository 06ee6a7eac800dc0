use sail_api::{Cancel, Error, ErrorKind, Result};
use sparesults::{
    QueryResultsFormat, QueryResultsParser, QuerySolution, SliceQueryResultsParserOutput,
};
use std::time::Duration;
use url::Url;

const REDIRECTS: usize = 5;
const RESULTS: &str = "application/sparql-results+json, application/sparql-results+xml;q=0.9";
const DOCUMENTS: &str = "text/turtle, application/trig, application/n-triples, application/n-quads, application/rdf+xml;q=0.9, application/ld+json;q=0.8, */*;q=0.1";

/// Whom to contact, and how patiently.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RemoteOptions {
    /// The hosts that may be contacted, as `name` for ports 80 and 443 or as `name:port`. No proxy is used.
    pub hosts: Vec<String>,
    /// How long one request may take in all. By default 30 seconds.
    pub timeout: Duration,
    /// How often a request is tried again after a failure that may pass. By default twice.
    pub retries: u32,
    /// How long new snapshots share what has been fetched. By default a minute.
    pub freshness: Duration,
    /// The most bytes that a reply may have. By default 1 GiB.
    pub max_reply: u64,
}

impl Default for RemoteOptions {
    fn default() -> Self {
        Self {
            hosts: Vec::new(),
            timeout: Duration::from_secs(30),
            retries: 2,
            freshness: Duration::from_secs(60),
            max_reply: 1 << 30,
        }
    }
}

/// Fetches from the hosts that it is allowed to. Clones share their connections.
#[derive(Clone)]
pub struct Client {
    agent: ureq::Agent,
    pub(crate) options: RemoteOptions,
}

/// An error, and whether it may pass.
type Failure = (Error, bool);

fn parse(text: &str) -> Result<Url> {
    let url = Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
    url.ok_or_else(|| {
        Error::new(
            ErrorKind::Unsupported,
            format!("cannot fetch <{text}>: that is not an http or https URL"),
        )
    })
}

fn authority(url: &Url) -> String {
    format!(
        "{}:{}",
        url.host_str().unwrap_or_default(),
        url.port_or_known_default().unwrap_or_default()
    )
}

/// Its text has no password and no query, which may hold a key.
fn failed(url: &Url, why: impl std::fmt::Display) -> Error {
    Error::new(
        ErrorKind::Storage,
        format!("cannot fetch {}://{}{}: {why}", url.scheme(), authority(url), url.path()),
    )
}

impl Client {
    /// A client that has contacted nobody yet.
    pub fn new(options: RemoteOptions) -> Self {
        let config =
            ureq::Agent::config_builder().max_redirects(0).http_status_as_error(false).proxy(None);
        let config = config
            .timeout_global(Some(options.timeout))
            .user_agent(concat!("sail/", env!("CARGO_PKG_VERSION")));
        #[expect(deprecated, reason = "the other provider takes minutes to build")]
        let provider = rustls::crypto::ring::default_provider();
        let tls =
            ureq::tls::TlsConfig::builder().unversioned_rustls_crypto_provider(provider.into());
        Self { agent: config.tls_config(tls.build()).build().into(), options }
    }

    /// The same, which may also contact the host of a URL.
    pub(crate) fn allowing(mut self, url: &str) -> Result<Self> {
        self.options.hosts.push(authority(&parse(url)?));
        Ok(self)
    }

    fn allows(&self, url: &Url) -> bool {
        let names = |host: &String| {
            let is_usual = matches!(url.port_or_known_default(), Some(80 | 443));
            host.eq_ignore_ascii_case(&authority(url))
                || is_usual && url.host_str().is_some_and(|name| host.eq_ignore_ascii_case(name))
        };
        self.options.hosts.iter().any(names)
    }

    /// The solutions of a `SELECT` at an endpoint.
    pub fn select(&self, endpoint: &str, query: &str) -> Result<Vec<QuerySolution>> {
        self.fetch(endpoint, RESULTS, Some(query), |media_type, bytes| {
            // A text format could end early and still parse.
            let format = QueryResultsFormat::from_media_type(&media_type).filter(|format| {
                matches!(format, QueryResultsFormat::Json | QueryResultsFormat::Xml)
            });
            let format = format.ok_or_else(|| {
                format!("the reply is {media_type:?}, and not SPARQL results in JSON or XML")
            })?;
            if !bytes.trim_ascii_end().ends_with(if format == QueryResultsFormat::Json {
                b"}"
            } else {
                b"sparql>"
            }) {
                return Err("the reply is cut off".to_owned());
            }
            match QueryResultsParser::from_format(format).for_slice(&bytes) {
                Ok(SliceQueryResultsParserOutput::Solutions(solutions)) => solutions.collect(),
                Ok(SliceQueryResultsParserOutput::Boolean(_)) => {
                    return Err("the reply has no solutions".to_owned());
                }
                Err(cause) => Err(cause),
            }
            .map_err(|cause| format!("the reply is cut off or malformed: {cause}"))
        })
    }

    /// The media type and the bytes of an RDF document.
    pub fn document(&self, url: &str) -> Result<(String, Vec<u8>)> {
        self.fetch(url, DOCUMENTS, None, |media_type, bytes| Ok((media_type, bytes)))
    }

    fn fetch<T>(
        &self,
        url: &str,
        accept: &str,
        query: Option<&str>,
        read: impl Fn(String, Vec<u8>) -> Result<T, String>,
    ) -> Result<T> {
        let url = parse(url)?;
        let mut tries = 0;
        loop {
            Cancel::checkpoint()?;
            let reply = self.follow(url.clone(), accept, query);
            match reply.and_then(|(media_type, bytes)| {
                read(media_type, bytes).map_err(|why| (failed(&url, why), true))
            }) {
                Err((_, true)) if tries < self.options.retries => {
                    std::thread::sleep(Duration::from_millis(100 << tries.min(5)));
                }
                result => return result.map_err(|(error, _)| error),
            }
            tries += 1;
        }
    }

    fn follow(
        &self,
        mut url: Url,
        accept: &str,
        mut query: Option<&str>,
    ) -> Result<(String, Vec<u8>), Failure> {
        for _ in 0..=REDIRECTS {
            if !self.allows(&url) {
                let why = format!("the host {} is not allowed (--allow-host)", authority(&url));
                return Err((
                    Error::new(ErrorKind::Unsupported, failed(&url, why).message()),
                    false,
                ));
            }
            let reply = match query {
                Some(query) => self
                    .agent
                    .post(url.as_str())
                    .header("Accept", accept)
                    .header(crate::trail::HEADER, crate::trail::current())
                    .send_form([("query", query)]),
                None => self.agent.get(url.as_str()).header("Accept", accept).call(),
            };
            let (head, body) = reply.map_err(|cause| (failed(&url, cause), true))?.into_parts();
            let header = |name| {
                head.headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default()
            };
            if head.status.is_redirection() {
                let target =
                    url.join(header("Location")).map_err(|cause| (failed(&url, cause), false))?;
                url = parse(target.as_str()).map_err(|error| (error, false))?;
                query = query.filter(|_| head.status != 303);
                continue;
            }
            let mut bytes = Vec::new();
            let limit = self.options.max_reply;
            let read = std::io::Read::read_to_end(
                &mut std::io::Read::take(body.into_reader(), limit.saturating_add(1)),
                &mut bytes,
            );
            return Err(match read {
                _ if head.status != 200 => {
                    let text = String::from_utf8_lossy(&bytes[..bytes.len().min(300)]);
                    (
                        failed(&url, format!("{} {}", head.status, text.trim())),
                        matches!(head.status.as_u16(), 429 | 502..=504),
                    )
                }
                Err(cause) => (failed(&url, format!("the reply is cut off: {cause}")), true),
                Ok(length) if length as u64 > limit => (
                    failed(
                        &url,
                        format!("the reply is over the limit (max-reply) of {limit} bytes"),
                    ),
                    false,
                ),
                Ok(_) => return Ok((header("Content-Type").to_owned(), bytes)),
            });
        }
        Err((failed(&url, format!("more than {REDIRECTS} redirects")), false))
    }
}
