//! A request.

use crate::app::{App, Served};
use crate::reply::{Outcome, bad};
use axum::http::Method;
use axum::http::request::Parts;
use sail_api::rdf::{NamedNode, Term};
use sail_api::{Cancel, Want};
use sail_sparql::internal::ContentType;
use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;
use tokio::sync::{OwnedSemaphorePermit, Semaphore};

pub(crate) const FORM: &str = "application/x-www-form-urlencoded";

/// A place among the readers or the turn to write, until it is dropped.
pub(crate) type Permit = Option<OwnedSemaphorePermit>;

#[derive(Clone)]
pub(crate) struct Call {
    pub(crate) app: Arc<App>,
    parts: Parts,
    path: BTreeMap<String, String>,
    /// Those of the URL, and of a form.
    params: Vec<(String, String)>,
    pub(crate) body: Vec<u8>,
    /// It has no time limit.
    pub(crate) cancel: Cancel,
}

pub(crate) fn iri(text: &str) -> Outcome<NamedNode> {
    NamedNode::new(text).or_else(|cause| bad(format!("{text:?} is not an absolute IRI: {cause}")))
}

/// A term as N-Triples writes it.
pub(crate) fn term(text: &str) -> Outcome<Term> {
    if text.matches("<<").nth(64).is_some() && !text.starts_with('"') {
        return bad("a term in a parameter is nested deeper than the limit of 64");
    }
    let standard = with_parentheses(text).unwrap_or_else(|| text.to_owned());
    standard.parse().or_else(|cause| bad(format!("{text:?} is not a term of N-Triples: {cause}")))
}

/// RDF4J writes a triple term as `<<s p o>>`.
fn with_parentheses(text: &str) -> Option<String> {
    let inner = text.strip_prefix("<<")?.strip_suffix(">>").filter(|it| !it.starts_with('('))?;
    let [s, p, o] = Vec::from_iter(inner.trim().splitn(3, ' ')).try_into().ok()?;
    Some(format!("<<( {s} {p} {} )>>", with_parentheses(o).as_deref().unwrap_or(o)))
}

impl Call {
    pub(crate) fn new(
        app: Arc<App>,
        parts: Parts,
        path: BTreeMap<String, String>,
        body: Vec<u8>,
        cancel: Cancel,
    ) -> Outcome<Self> {
        let mut call = Self { app, parts, path, params: Vec::new(), body, cancel };
        let form = if call.content_type().essence == FORM { &call.body[..] } else { &[] };
        let mut params = Vec::new();
        for encoded in [call.parts.uri.query().unwrap_or_default().as_bytes(), form] {
            let own = Vec::from_iter(url::form_urlencoded::parse(encoded).into_owned());
            let replaced = own
                .iter()
                .map(|(name, value)| {
                    name.matches('\u{FFFD}').count() + value.matches('\u{FFFD}').count()
                })
                .sum::<usize>();
            let written = |text: &[u8]| {
                encoded
                    .windows(text.len())
                    .filter(|window| window.eq_ignore_ascii_case(text))
                    .count()
            };
            if replaced > 0 && replaced > written(b"%EF%BF%BD") + written("\u{FFFD}".as_bytes()) {
                return bad("a parameter is not UTF-8");
            }
            params.extend(own);
        }
        call.params = params;
        Ok(call)
    }

    /// `HEAD` counts as `GET`.
    pub(crate) fn method(&self) -> &Method {
        if self.parts.method == Method::HEAD { &Method::GET } else { &self.parts.method }
    }

    pub(crate) fn header(&self, name: &str) -> Option<&str> {
        self.parts.headers.get(name)?.to_str().ok()
    }

    pub(crate) fn has_header(&self, name: &str) -> bool {
        self.parts.headers.contains_key(name)
    }

    /// Whether it is for one of the repositories of RDF4J's API.
    pub(crate) fn is_rdf4j(&self) -> bool {
        self.path.contains_key("id")
    }

    /// About how many bytes it takes.
    pub(crate) fn size(&self) -> usize {
        let params = self.params.iter().map(|(name, value)| name.len() + value.len());
        let headers = self.parts.headers.values().map(|value| value.len());
        size_of::<Self>() + self.body.len() + params.chain(headers).sum::<usize>()
    }

    pub(crate) fn content_type(&self) -> ContentType {
        self.header("content-type").map(ContentType::parse).unwrap_or_default()
    }

    pub(crate) fn segment(&self, name: &str) -> &str {
        self.path.get(name).map_or("", String::as_str)
    }

    pub(crate) fn host(&self) -> String {
        self.header("host").map_or(self.app.settings.address.to_string(), str::to_owned)
    }

    /// The URL of a path on this server.
    pub(crate) fn url_of(&self, path: &str) -> String {
        let scheme =
            self.header("x-forwarded-proto").filter(|scheme| *scheme == "https").unwrap_or("http");
        format!("{scheme}://{}{path}", self.host())
    }

    /// Its own URL, without the parameters.
    pub(crate) fn url(&self) -> String {
        self.url_of(self.parts.uri.path())
    }

    /// What relative IRIs are resolved against.
    pub(crate) fn base(&self) -> Outcome<String> {
        let given =
            self.param("baseURI")?.or(self.param("baseUri")?).filter(|base| !base.is_empty());
        Ok(given.map_or(self.url(), |base| {
            base.trim_start_matches('<').trim_end_matches('>').to_owned()
        }))
    }

    pub(crate) fn params<'a>(&'a self, name: &'a str) -> impl Iterator<Item = &'a str> {
        self.params.iter().filter(move |(own, _)| own == name).map(|(_, value)| value.as_str())
    }

    pub(crate) fn param<'a>(&'a self, name: &'a str) -> Outcome<Option<&'a str>> {
        let mut values = self.params(name);
        let first = values.next();
        let second = values.next();
        if second.is_some() { bad(format!("there is more than one {name}")) } else { Ok(first) }
    }

    /// Fails if it has a parameter that is neither of these nor general. A write that lacks a
    /// mistyped one would reach further than was meant.
    pub(crate) fn only(&self, known: &[&str]) -> Outcome {
        let is_known = |name: &str| {
            known.contains(&name)
                || ["baseURI", "baseUri", "infer", "preserveNodeId", "timeout"].contains(&name)
        };
        match self.params.iter().find(|(name, _)| !is_known(name)) {
            Some((name, _)) => bad(format!(
                "there is no parameter {name:?} here; the choices are: {}",
                known.join(", ")
            )),
            None => Ok(()),
        }
    }

    pub(crate) fn required<'a>(&'a self, name: &'a str) -> Outcome<&'a str> {
        self.param(name)?.map_or_else(|| bad(format!("the parameter {name} is missing")), Ok)
    }

    pub(crate) fn has_param(&self, name: &str) -> bool {
        self.params(name).next().is_some()
    }

    pub(crate) fn flag(&self, name: &str) -> Outcome<Option<bool>> {
        self.param(name)?
            .map(|value| {
                value
                    .to_lowercase()
                    .parse()
                    .or_else(|_| bad(format!("{name} must be true or false")))
            })
            .transpose()
    }

    pub(crate) fn number(&self, name: &str) -> Outcome<Option<usize>> {
        self.param(name)?
            .map(|value| {
                value
                    .parse()
                    .or_else(|_| bad(format!("{name} must be a whole number, and not negative")))
            })
            .transpose()
    }

    /// The statements that it asks for.
    pub(crate) fn want(&self) -> Outcome<Want> {
        match (self.flag("infer")?, self.flag("undefined")?) {
            (Some(false), Some(true)) => bad("infer=false and undefined=true exclude each other"),
            (Some(false), _) => Ok(Want::Explicit),
            (_, Some(true)) => Ok(Want::Undefined),
            _ => Ok(Want::True),
        }
    }

    /// The `$variable` parameters.
    pub(crate) fn bindings(&self) -> Outcome<BTreeMap<String, Term>> {
        self.params
            .iter()
            .filter_map(|(name, value)| Some((name.strip_prefix('$')?, value)))
            .map(|(name, value)| Ok((name.to_owned(), term(value)?)))
            .collect()
    }

    /// Waits for a permit. It has none only if `instead`, which is tried meanwhile, has done the work.
    pub(crate) fn wait_for(
        &self,
        semaphore: &Arc<Semaphore>,
        mut instead: impl FnMut() -> Outcome<bool>,
    ) -> Outcome<Permit> {
        let mut permit = std::pin::pin!(Arc::clone(semaphore).acquire_owned());
        while !instead()? {
            let waiting =
                async { tokio::time::timeout(Duration::from_millis(50), &mut permit).await };
            if let Ok(Ok(permit)) = self.app.runtime.block_on(waiting) {
                return Ok(Some(permit));
            }
            Cancel::checkpoint()?;
        }
        Ok(None)
    }

    /// Waits for a place among the running queries.
    pub(crate) fn reading(&self) -> Outcome<Permit> {
        self.wait_for(&self.app.readers, || Ok(false))
    }

    /// Waits for the turn to write, if it may.
    pub(crate) fn writing(&self, served: &Served) -> Outcome<Permit> {
        self.may_write()?;
        self.wait_for(&served.turn, || Ok(false))
    }
}
