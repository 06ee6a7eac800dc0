//! A URL apart from its secrets, and errors that show none of them.

use crate::RemoteOptions;
use base64::prelude::{BASE64_STANDARD, Engine};
use percent_encoding::percent_decode_str;
use sail_api::{Error, ErrorKind, Result};
use url::Url;

/// A shorter part of a header or a query is not taken for a secret.
const SHORTEST_SECRET: usize = 4;

pub(crate) fn authority(url: &Url) -> String {
    format!(
        "{}:{}",
        url.host_str().unwrap_or_default(),
        url.port_or_known_default().unwrap_or_default()
    )
}

#[derive(Clone)]
pub(crate) struct Address {
    /// Without a user and a password.
    pub(crate) url: Url,
    /// Those, for the header `Authorization: Basic`.
    pub(crate) credentials: Option<String>,
    /// What a server may repeat, and an error must not.
    secrets: Vec<String>,
}

impl Address {
    pub(crate) fn parse(text: &str, options: &RemoteOptions) -> Result<Self> {
        let url = Url::parse(text).ok().filter(|url| ["http", "https"].contains(&url.scheme()));
        let mut url = url.ok_or_else(|| {
            let shown = text.rsplit('@').next().and_then(|rest| rest.split('?').next());
            let why = format!(
                "cannot fetch <{}>: that is not an http or https URL",
                shown.unwrap_or_default()
            );
            Error::new(ErrorKind::Unsupported, why)
        })?;
        let password = url.password().unwrap_or_default();
        let pair = Vec::from_iter(percent_decode_str(&format!("{}:{password}", url.username())));
        let credentials = (pair != b":").then(|| BASE64_STANDARD.encode(pair));

        // Where there is no password, the user is a token.
        let key = if password.is_empty() { url.username() } else { password };
        let mut secrets =
            vec![key.to_owned(), percent_decode_str(key).decode_utf8_lossy().into_owned()];
        secrets.extend(credentials.clone());
        let headers =
            options.headers.iter().map(|header| String::from_utf8_lossy(header.value.as_bytes()));
        for value in headers.chain(url.query_pairs().map(|(_, value)| value)) {
            let parts = value.split([' ', '=', ';', ',', '"']).chain([&*value]);
            secrets.extend(parts.filter(|part| part.len() >= SHORTEST_SECRET).map(str::to_owned));
        }
        secrets.retain(|secret| !secret.is_empty());
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        // These fail only for a URL without a host.
        let _ = (url.set_username(""), url.set_password(None));
        Ok(Self { url, credentials, secrets })
    }

    /// Where a redirect leads. The credentials stay with their scheme, host and port.
    pub(crate) fn redirected(&self, location: &str, options: &RemoteOptions) -> Result<Self> {
        let url = self
            .url
            .join(location)
            .map_err(|cause| self.failed(format!("a bad redirect: {cause}")))?;
        let mut next = Self::parse(url.as_str(), options)
            .map_err(|error| Error::new(error.kind(), self.censored(error.message())))?;
        if next.url.origin() == self.url.origin() {
            next.credentials = next.credentials.or_else(|| self.credentials.clone());
        }
        next.secrets.splice(..0, self.secrets.iter().cloned());
        Ok(next)
    }

    /// The start of what a server has said, without the secrets.
    pub(crate) fn censored(&self, text: &str) -> String {
        let hide = |text: String, secret: &String| text.replace(secret, "…");
        self.secrets.iter().fold(text.trim().to_owned(), hide).chars().take(300).collect()
    }

    /// Its text leaves out the query, which may hold a key.
    pub(crate) fn failed(&self, why: impl std::fmt::Display) -> Error {
        let url = &self.url;
        let place = format!("{}://{}{}", url.scheme(), authority(url), url.path());
        Error::new(ErrorKind::Storage, format!("cannot fetch {place}: {why}"))
    }
}
