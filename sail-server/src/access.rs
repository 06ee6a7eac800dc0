//! Who may write, and who sees more than the published graphs.

use crate::app::Served;
use crate::call::Call;
use crate::cors;
use crate::reply::{Failure, Outcome};
use axum::http::StatusCode;
use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use sail_stack::Stack;
use std::sync::Arc;
use subtle::ConstantTimeEq;

fn is_loopback(host: &str) -> bool {
    url::Url::parse(&format!("http://{host}")).is_ok_and(|url| match url.host() {
        Some(url::Host::Domain(name)) => name == "localhost",
        Some(url::Host::Ipv4(address)) => address.is_loopback(),
        Some(url::Host::Ipv6(address)) => address.is_loopback(),
        None => false,
    })
}

impl Call {
    /// What follows a scheme in `Authorization`.
    fn credentials(&self, scheme: &str) -> Option<&str> {
        let (own, credentials) = self.header("authorization")?.split_once(' ')?;
        own.eq_ignore_ascii_case(scheme).then_some(credentials.trim())
    }

    /// The bearer token, or the password of any user.
    fn token(&self) -> Option<Vec<u8>> {
        self.credentials("bearer").map(Vec::from).or_else(|| {
            let pair = STANDARD.decode(self.credentials("basic")?).ok()?;
            pair.splitn(2, |byte| *byte == b':').nth(1).map(Vec::from)
        })
    }

    /// Whether it comes from a page that is not trusted.
    fn is_foreign(&self) -> bool {
        let settings = &self.app.settings;
        let allows = |origin: &str| settings.cors.iter().any(|allowed| allowed == origin);
        let origin =
            self.header("origin").and_then(|origin| Some((origin, origin.split_once("://")?.1)));
        // A browser may add a password by itself, and never adds a bearer token.
        let knows_token = settings.token.is_some() && self.credentials("bearer").is_some();
        if origin.is_some_and(|(origin, _)| allows(origin)) || allows(cors::ANY) && knows_token {
            return false;
        }
        let host = self.host();
        // A page of another site can also have its own name resolve to this machine.
        let is_rebound =
            settings.address.ip().is_loopback() && settings.token.is_none() && !is_loopback(&host);
        self.header("sec-fetch-site") == Some("cross-site")
            || self.has_header("origin")
                && (is_rebound || origin.is_none_or(|(_, own)| own != host))
    }

    fn has_token(&self) -> bool {
        let pair = self.app.settings.token.as_ref().zip(self.token());
        pair.is_some_and(|(token, given)| given.ct_eq(token.as_bytes()).into())
    }

    /// The published graphs, if they are all that it may see.
    fn published(&self) -> Option<&Arc<Served>> {
        self.app.published.as_ref().filter(|_| !self.has_token())
    }

    /// The stack that the server was started on, as far as this request may see it.
    pub(crate) fn served(&self) -> &Arc<Served> {
        self.published().unwrap_or(&self.app.main)
    }

    pub(crate) fn stack(&self) -> &Stack {
        &self.served().stack
    }

    /// Fails if it may see only the published graphs.
    pub(crate) fn may_see_all(&self) -> Outcome {
        self.published().map_or(Ok(()), |_| {
            let message = "this is not published, and needs the server's token";
            Err(Failure(StatusCode::UNAUTHORIZED, message.into()))
        })
    }

    /// Who sends a wrong token must not take the published graphs for all that there is.
    pub(crate) fn check_token(&self) -> Outcome {
        if self.published().is_some() && self.app.settings.token.is_some() && self.token().is_some()
        {
            let message = "the token is wrong; the published graphs can be read without one";
            return Err(Failure(StatusCode::UNAUTHORIZED, message.into()));
        }
        Ok(())
    }

    pub(crate) fn may_write(&self) -> Outcome {
        let settings = &self.app.settings;
        let forbidden = |why: &str| Err(Failure(StatusCode::FORBIDDEN, why.to_owned()));
        match &settings.token {
            _ if settings.read_only => forbidden("this server is read-only"),
            _ if self.is_foreign() => forbidden(
                "a page of another origin may not write, unless the list of origins (option cors) has it, or is * \
                 and the page sends the server's token as a bearer token",
            ),
            Some(_) if self.has_token() => Ok(()),
            Some(_) => Err(Failure(
                StatusCode::UNAUTHORIZED,
                "writing needs the server's token, as a bearer token or a Basic password".into(),
            )),
            None if self.app.published.is_some() => {
                forbidden("a server that publishes graphs takes writes only if it has a token")
            }
            None if settings.address.ip().is_loopback() || settings.open_writes => Ok(()),
            None => forbidden(
                "on this address, writing needs a token (option token), unless anyone may write (option open-writes)",
            ),
        }
    }
}
