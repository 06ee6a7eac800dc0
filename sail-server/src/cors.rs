//! Lets a browser hand responses to the pages of other origins.

use axum::http::{Method, header};
use sail_api::{Error, ErrorKind, Result};
use std::time::Duration;
use tower_http::cors::{AllowHeaders, AllowOrigin, CorsLayer};
use url::Url;

/// Stands for every origin.
pub(crate) const ANY: &str = "*";

/// How long a browser may keep the answer to a preflight request.
const MAX_AGE: Duration = Duration::from_secs(600);

/// An origin as browsers write it.
pub(crate) fn origin(text: &str) -> Result<String> {
    if text == ANY {
        return Ok(ANY.to_owned());
    }
    let url = Url::parse(text).ok().filter(|url| url.origin().is_tuple());
    let whole = url.and_then(|url| {
        let origin = url.origin().ascii_serialization();
        (url.as_str() == format!("{origin}/") && !origin.contains(ANY)).then_some(origin)
    });
    whole.ok_or_else(|| {
        let message = format!(
            "{text:?} is no origin for CORS: write a scheme, a host and perhaps a port, such as \
             https://example.org, or * alone"
        );
        Error::new(ErrorKind::Invalid, message)
    })
}

/// Cookies and the passwords that a browser keeps are never allowed.
pub(crate) fn layer(origins: &[String]) -> CorsLayer {
    let allowed = if origins.iter().any(|origin| origin == ANY) {
        AllowOrigin::any()
    } else {
        AllowOrigin::list(origins.iter().filter_map(|origin| origin.parse().ok()))
    };
    CorsLayer::new()
        .allow_origin(allowed)
        .allow_methods([Method::GET, Method::HEAD, Method::POST, Method::PUT, Method::DELETE])
        .allow_headers(AllowHeaders::mirror_request())
        .allow_private_network(true)
        .expose_headers([header::LOCATION])
        .max_age(MAX_AGE)
}
