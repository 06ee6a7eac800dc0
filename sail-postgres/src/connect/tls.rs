//! `sslmode`, and the other settings of TLS.

use super::settings::Settings;
use super::verify::{Trust, Verifier};
use super::{SWITCH, files, invalid};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::PrivateKeyDer;
use rustls::pki_types::pem::PemObject;
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, SupportedProtocolVersion};
use sail_api::Result;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use tokio_postgres::config::{SslMode, SslNegotiation};
use tokio_postgres_rustls::MakeRustlsConnect;

/// From the weakest to the strongest.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Mode {
    Disable,
    Allow,
    Prefer,
    Require,
    VerifyCa,
    VerifyFull,
}

const MODES: [(&str, Mode); 6] = [
    ("disable", Mode::Disable),
    ("allow", Mode::Allow),
    ("prefer", Mode::Prefer),
    ("require", Mode::Require),
    ("verify-ca", Mode::VerifyCa),
    ("verify-full", Mode::VerifyFull),
];

pub(super) struct Tls {
    mode: Mode,
    pub(super) negotiation: SslNegotiation,
    pub(super) connector: MakeRustlsConnect,
}

impl Tls {
    pub(super) fn new(settings: &mut Settings) -> Result<Self> {
        let roots = settings.take("sslrootcert");
        let is_required = settings.choice("requiressl", &SWITCH)? == Some(true);
        let mode = settings.choice("sslmode", &MODES)?.unwrap_or(match roots {
            Some(_) => Mode::VerifyFull,
            None if is_required => Mode::Require,
            None => Mode::Prefer,
        });
        let negotiations =
            [("postgres", SslNegotiation::Postgres), ("direct", SslNegotiation::Direct)];
        let negotiation = settings.choice("sslnegotiation", &negotiations)?.unwrap_or_default();
        if negotiation == SslNegotiation::Direct && mode < Mode::Require {
            return Err(invalid("sslnegotiation=direct needs sslmode=require or stronger"));
        } else if roots.as_deref() == Some("system") && mode < Mode::Require {
            return Err(invalid("sslrootcert=system needs sslmode=verify-full"));
        }
        settings.choice("sslcompression", &[("0", ())])?;
        let may_identify =
            settings.choice("sslcertmode", &[("disable", false), ("allow", true)])?;
        let mut file = |key, name| {
            let given = settings.take(key).map(PathBuf::from);
            given.or_else(|| files::at_home(name)).filter(|_| mode != Mode::Disable)
        };
        let revoked = file("sslcrl", ".postgresql/root.crl");
        let certificate = file("sslcert", ".postgresql/postgresql.crt");
        let key = file("sslkey", ".postgresql/postgresql.key");

        #[expect(deprecated, reason = "the other provider takes minutes to build")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        let verifier = Verifier::new(
            trust(mode, roots)?,
            revoked.map_or(Ok(Vec::new()), |path| read_all("sslcrl", &path))?,
            &provider,
        )?;
        let builder = ClientConfig::builder_with_provider(Arc::clone(&provider))
            .with_protocol_versions(&versions(settings)?)
            .map_err(|_| invalid("ssl_min_protocol_version and ssl_max_protocol_version leave neither TLS 1.2 nor 1.3"))?
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match certificate.filter(|_| may_identify != Some(false)) {
            Some(path) => {
                builder.with_client_cert_resolver(Arc::new(identity(&path, key, &provider)?))
            }
            None => builder.with_no_client_auth(),
        };
        config.enable_sni = settings.choice("sslsni", &SWITCH)?.unwrap_or(true);
        config.alpn_protocols = vec![b"postgresql".to_vec()];
        Ok(Self { mode, negotiation, connector: MakeRustlsConnect::new(config) })
    }

    /// How to connect, and how to try again if that fails because of TLS or the lack of it.
    pub(super) fn attempts(&self) -> (SslMode, Option<SslMode>) {
        match self.mode {
            Mode::Disable => (SslMode::Disable, None),
            Mode::Allow => (SslMode::Disable, Some(SslMode::Require)),
            Mode::Prefer => (SslMode::Prefer, Some(SslMode::Disable)),
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => (SslMode::Require, None),
        }
    }
}

fn trust(mode: Mode, roots: Option<String>) -> Result<Trust> {
    if roots.as_deref() == Some("system") {
        return Ok(Trust::System);
    }
    Ok(match roots.map(PathBuf::from).or_else(|| files::at_home(".postgresql/root.crt")) {
        Some(path) if mode != Mode::Disable => Trust::File {
            roots: read_all("sslrootcert", &path)?,
            checks_name: mode == Mode::VerifyFull,
        },
        _ if mode >= Mode::VerifyCa => Trust::System,
        _ => Trust::Anyone,
    })
}

fn versions(settings: &mut Settings) -> Result<Vec<&'static SupportedProtocolVersion>> {
    let minors = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];
    let least = settings.choice("ssl_min_protocol_version", &minors)?.unwrap_or(0);
    let most = settings.choice("ssl_max_protocol_version", &minors)?.unwrap_or(3);
    let known = [(2, &TLS12), (3, &TLS13)].into_iter();
    Ok(known
        .filter(|(minor, _)| (least..=most).contains(minor))
        .map(|(_, version)| version)
        .collect())
}

/// What the file of a setting has. It must have something.
fn read_all<T: PemObject>(key: &str, path: &Path) -> Result<Vec<T>> {
    let unreadable = || invalid(format!("cannot read {} ({key}) as PEM", path.display()));
    let all: Vec<T> = T::pem_file_iter(path)
        .and_then(Iterator::collect)
        .map_err(|cause| unreadable().with_source(cause))?;
    if all.is_empty() { Err(unreadable()) } else { Ok(all) }
}

/// The client's certificate. It is not parsed, so that it may be of any version.
fn identity(
    certificate: &Path,
    key: Option<PathBuf>,
    provider: &CryptoProvider,
) -> Result<SingleCertAndKey> {
    let chain = read_all("sslcert", certificate)?;
    let path =
        key.ok_or_else(|| invalid("there is a client certificate (sslcert), but no sslkey"))?;
    let unusable = || format!("cannot use {} (sslkey)", path.display());
    let bytes =
        files::read_private(&path, true).map_err(|cause| invalid(unusable()).with_source(cause))?;
    // The parser's errors may quote the key.
    let key = PrivateKeyDer::from_pem_slice(&bytes).ok().or_else(|| bytes.try_into().ok());
    let key = key.and_then(|key| provider.key_provider.load_private_key(key).ok());
    let key = key.ok_or_else(|| {
        invalid(format!("{}: it is no private key, or it is encrypted", unusable()))
    })?;
    Ok(CertifiedKey::new(chain, key).into())
}
