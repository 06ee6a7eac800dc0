//! Reads a URL, with the settings of TLS that the driver leaves to its user.

use postgres::config::SslMode;
use postgres::{Client, Config};
use rustls::pki_types::CertificateDer;
use rustls::pki_types::pem::PemObject;
use rustls::{ClientConfig, RootCertStore};
use sail_api::{Error, ErrorKind, Result};
use std::sync::Arc;
use std::time::Duration;
use tokio_postgres_rustls::MakeRustlsConnect;

pub(crate) struct Server {
    config: Config,
    tls: MakeRustlsConnect,
    /// For errors. It has no password.
    pub(crate) name: String,
}

fn invalid(what: &str, cause: impl std::error::Error + Send + Sync + 'static) -> Error {
    Error::new(ErrorKind::Invalid, what).with_source(cause)
}

impl Server {
    pub(crate) fn parse(url: &str) -> Result<Self> {
        let (place, query) = url.split_once('?').unwrap_or((url, ""));
        let mut roots = None;
        let mut kept = Vec::new();
        for setting in query.split('&').filter(|setting| !setting.is_empty()) {
            match url::form_urlencoded::parse(setting.as_bytes()).next() {
                Some((key, path)) if key == "sslrootcert" => roots = Some(path.into_owned()),
                Some((key, mode)) if key == "sslmode" && mode.starts_with("verify-") => {
                    kept.push("sslmode=require");
                }
                _ => kept.push(setting),
            }
        }
        let config = format!("{place}?{}", kept.join("&")).parse::<Config>();
        let mut config = config
            .map_err(|cause| invalid("that is not the URL of a PostgreSQL database", cause))?;
        if config.get_connect_timeout().is_none() {
            config.connect_timeout(Duration::from_secs(10));
        }
        if config.get_password().is_none()
            && let Some(password) = std::env::var_os("PGPASSWORD")
        {
            config.password(password.as_encoded_bytes());
        }
        if roots.is_some() && config.get_ssl_mode() == SslMode::Prefer {
            config.ssl_mode(SslMode::Require);
        }

        let mut trusted = RootCertStore::empty();
        trusted.add_parsable_certificates(match roots {
            Some(path) => {
                let read = CertificateDer::pem_file_iter(&path).and_then(Iterator::collect);
                read.map_err(|cause| {
                    invalid(&format!("cannot read the certificates in {path}"), cause)
                })?
            }
            None if config.get_ssl_mode() == SslMode::Disable => Vec::new(),
            None => rustls_native_certs::load_native_certs().certs,
        });
        #[expect(deprecated, reason = "the other provider takes minutes to build")]
        let provider = rustls::crypto::ring::default_provider();
        let tls = ClientConfig::builder_with_provider(Arc::new(provider))
            .with_safe_default_protocol_versions();
        let tls = tls
            .map_err(|cause| invalid("cannot set up TLS", cause))?
            .with_root_certificates(trusted)
            .with_no_client_auth();
        let name = place
            .rsplit(['@'])
            .next()
            .unwrap_or(place)
            .trim_start_matches("postgres://")
            .trim_start_matches("postgresql://");
        Ok(Self { config, tls: MakeRustlsConnect::new(tls), name: name.to_owned() })
    }

    /// A certificate is always verified. Where TLS is only preferred, one that fails means no TLS.
    pub(crate) fn connect(&self) -> Result<Client, postgres::Error> {
        self.config.connect(self.tls.clone()).or_else(|error| {
            let is_handshake = error.to_string().contains("TLS handshake")
                && self.config.get_ssl_mode() == SslMode::Prefer;
            if is_handshake {
                self.config.clone().ssl_mode(SslMode::Disable).connect(self.tls.clone())
            } else {
                Err(error)
            }
        })
    }
}
