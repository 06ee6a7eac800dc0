use crate::address::authority;
use sail_api::{Error, ErrorKind, Result};
use std::time::Duration;
use ureq::http::{HeaderName, HeaderValue};
use url::Url;

/// Whom to contact, and how patiently.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct RemoteOptions {
    /// The hosts that may be contacted, as `name` for ports 80 and 443 or as `name:port`. No proxy is used.
    pub hosts: Vec<String>,
    /// How long one request may take, and how long a server may ask to wait before it is tried again.
    /// By default 30 seconds.
    pub timeout: Duration,
    /// How often a request is tried again after a failure that may pass. By default twice.
    pub retries: u32,
    /// How long new snapshots share what has been fetched. By default a minute.
    pub freshness: Duration,
    /// The most bytes that a reply may have. By default 1 GiB.
    pub max_reply: u64,
    /// What the client calls itself. By default `sail/` and its version.
    pub user_agent: String,
    /// What else is sent to some hosts. That does not allow them.
    pub headers: Vec<Header>,
}

impl Default for RemoteOptions {
    fn default() -> Self {
        Self {
            hosts: Vec::new(),
            timeout: Duration::from_secs(30),
            retries: 2,
            freshness: Duration::from_secs(60),
            max_reply: 1 << 30,
            user_agent: concat!("sail/", env!("CARGO_PKG_VERSION")).to_owned(),
            headers: Vec::new(),
        }
    }
}

impl RemoteOptions {
    pub(crate) fn allows(&self, url: &Url) -> bool {
        self.hosts.iter().any(|host| is_at(url, host, &[80, 443]))
    }
}

/// Whether a URL is at a host, which stands for some ports if it names none.
fn is_at(url: &Url, host: &str, ports: &[u16]) -> bool {
    host.eq_ignore_ascii_case(&authority(url))
        || url.port_or_known_default().is_some_and(|port| ports.contains(&port))
            && url.host_str().is_some_and(|name| host.eq_ignore_ascii_case(name))
}

/// A header that is sent to one host and to no other. Its value is shown neither in an error nor by `Debug`.
#[derive(Clone, Debug)]
pub struct Header {
    host: String,
    pub(crate) name: HeaderName,
    pub(crate) value: HeaderValue,
}

impl Header {
    /// The host is `name:port`, or `name` for HTTPS on its usual port.
    ///
    /// It fails if HTTP does not allow the name or the value, or if only the client can set that header.
    pub fn new(host: &str, name: &str, value: &str) -> Result<Self> {
        let invalid = |why| Error::new(ErrorKind::Invalid, format!("the header {name:?} {why}"));
        let name = HeaderName::try_from(name).map_err(|_| invalid("has no valid name"))?;
        let mut value = HeaderValue::try_from(value)
            .map_err(|_| invalid("has a line break or another control character in its value"))?;
        value.set_sensitive(true);
        if ["content-length", "content-type", "host", "transfer-encoding"].contains(&name.as_str())
        {
            return Err(invalid("cannot be set"));
        } else if host.is_empty() || host.contains(['/', '@']) {
            return Err(invalid("needs a host, as name or name:port"));
        }
        Ok(Self { host: host.to_owned(), name, value })
    }

    pub(crate) fn is_for(&self, url: &Url) -> bool {
        is_at(url, &self.host, if url.scheme() == "https" { &[443] } else { &[] })
    }
}
