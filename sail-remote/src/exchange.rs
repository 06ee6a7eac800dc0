//! One try at a request, with its redirects.

use crate::RemoteOptions;
use crate::address::{Address, authority};
use sail_api::{Error, ErrorKind};
use std::io::Read;
use std::sync::Arc;
use std::time::{Duration, SystemTime};
use ureq::http::header::AUTHORIZATION;
use ureq::http::{HeaderMap, Response};
use ureq::{Body, RequestBuilder};

const REDIRECTS: usize = 5;

#[derive(Clone)]
pub(crate) struct Exchange {
    pub(crate) agent: ureq::Agent,
    pub(crate) options: Arc<RemoteOptions>,
    pub(crate) address: Address,
    pub(crate) accept: &'static str,
    /// What is posted, unless it asks for a document.
    pub(crate) query: Option<String>,
    pub(crate) trail: String,
}

pub(crate) struct Reply {
    pub(crate) media_type: String,
    pub(crate) bytes: Vec<u8>,
    /// Whether the server says that it has reached its limit on rows.
    pub(crate) is_cut: bool,
}

pub(crate) enum Retry {
    Never,
    Soon,
    After(Duration),
}

pub(crate) type Failure = (Error, Retry);

fn header<'a>(headers: &'a HeaderMap, name: &str) -> &'a str {
    headers.get(name).and_then(|value| value.to_str().ok()).unwrap_or_default().trim()
}

/// `Retry-After` has seconds, or a date by the server's clock.
fn retry(headers: &HeaderMap) -> Retry {
    let date = |name| httpdate::parse_http_date(header(headers, name)).ok();
    let now = date("Date").unwrap_or_else(SystemTime::now);
    let seconds = header(headers, "Retry-After").parse().ok().map(Duration::from_secs);
    let until = || Some(date("Retry-After")?.duration_since(now).unwrap_or_default());
    seconds.or_else(until).map_or(Retry::Soon, Retry::After)
}

impl Exchange {
    pub(crate) fn run(mut self) -> Result<Reply, Failure> {
        for _ in 0..=REDIRECTS {
            let response = self.send()?;
            if !response.status().is_redirection() {
                return self.read(response);
            }
            let next =
                self.address.redirected(header(response.headers(), "Location"), &self.options);
            self.address = next.map_err(|error| (error, Retry::Never))?;
            self.query = self.query.filter(|_| response.status() != 303);
        }
        Err((self.address.failed(format!("more than {REDIRECTS} redirects")), Retry::Never))
    }

    fn send(&self) -> Result<Response<Body>, Failure> {
        let Address { url, .. } = &self.address;
        if !self.options.allows(url) {
            let why = format!("the host {} is not allowed (option remote.hosts)", authority(url));
            return Err((
                Error::new(ErrorKind::Unsupported, self.address.failed(why).message()),
                Retry::Never,
            ));
        }
        let response = match &self.query {
            Some(query) => self
                .with_headers(self.agent.post(url.as_str()))
                .header(crate::trail::HEADER, &self.trail)
                .send_form([("query", query)]),
            None => self.with_headers(self.agent.get(url.as_str())).call(),
        };
        response.map_err(|cause| {
            (self.address.failed(self.address.censored(&cause.to_string())), Retry::Soon)
        })
    }

    /// A host's own headers replace the usual ones, and the credentials of the URL replace those.
    fn with_headers<B>(&self, request: RequestBuilder<B>) -> RequestBuilder<B> {
        let mut request = request.header("Accept", self.accept);
        if let Some(headers) = request.headers_mut() {
            for own in self.options.headers.iter().filter(|own| own.is_for(&self.address.url)) {
                headers.insert(own.name.clone(), own.value.clone());
            }
            if let Some(credentials) = &self.address.credentials {
                headers.remove(AUTHORIZATION);
                return request.header(AUTHORIZATION, format!("Basic {credentials}"));
            }
        }
        request
    }

    fn read(&self, response: Response<Body>) -> Result<Reply, Failure> {
        let fail = |why: String, retry| Err((self.address.failed(why), retry));
        let (head, body) = response.into_parts();
        let header = |name| header(&head.headers, name);
        let limit = self.options.max_reply;
        let mut bytes = Vec::new();
        let read = body.into_reader().take(limit.saturating_add(1)).read_to_end(&mut bytes);
        match read {
            _ if head.status != 200 => {
                let may_pass = matches!(head.status.as_u16(), 429 | 502..=504);
                let text = self.address.censored(&String::from_utf8_lossy(&bytes));
                fail(
                    format!("{} {text}", head.status),
                    if may_pass { retry(&head.headers) } else { Retry::Never },
                )
            }
            Err(cause) => fail(format!("the reply is cut off: {cause}"), Retry::Soon),
            Ok(length) if length as u64 > limit => fail(
                format!("the reply is over the limit (max-reply) of {limit} bytes"),
                Retry::Never,
            ),
            // When its time is up, Virtuoso gives what it has so far with the status 200.
            Ok(_) if !matches!(header("X-SQL-State"), "" | "00000") => {
                let said = format!("{}: {}", header("X-SQL-State"), header("X-SQL-Message"));
                let said = self.address.censored(&said);
                fail(format!("the reply is incomplete, with the X-SQL-State {said}"), Retry::Never)
            }
            Ok(_) => Ok(Reply {
                media_type: header("Content-Type").to_owned(),
                is_cut: head.headers.contains_key("X-SPARQL-MaxRows"),
                bytes,
            }),
        }
    }
}
