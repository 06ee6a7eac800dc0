//! Checks a server's certificate.
//!
//! rustls goes by the rules of the web. The recipes in PostgreSQL's manual make certificates that
//! break them: one that is its own authority, one of X.509 version 1, and one that has its host only
//! as the common name. Those are accepted too, but only by way of the user's own file of authorities.

use super::invalid;
use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{WebPkiServerVerifier, verify_server_name};
use rustls::crypto::{CryptoProvider, WebPkiSupportedAlgorithms};
use rustls::pki_types::{
    CertificateDer, CertificateRevocationListDer, ServerName, SignatureVerificationAlgorithm,
    UnixTime,
};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use std::sync::Arc;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::der::{Decode, Encode, EncodeValue};
use x509_cert::ext::pkix::{BasicConstraints, NameConstraints, SubjectAltName};
use x509_cert::{Certificate, Version};

/// Whose certificates are accepted.
#[derive(Debug)]
pub(super) enum Trust {
    Anyone,
    /// The name is always checked, since these authorities sign for everyone.
    System,
    File {
        roots: Vec<CertificateDer<'static>>,
        checks_name: bool,
    },
}

#[derive(Debug)]
pub(super) struct Verifier {
    trust: Trust,
    /// `None` if anyone is trusted.
    web: Option<Arc<WebPkiServerVerifier>>,
    checks_revocation: bool,
    algorithms: WebPkiSupportedAlgorithms,
}

impl Verifier {
    pub(super) fn new(
        trust: Trust,
        revoked: Vec<CertificateRevocationListDer<'static>>,
        provider: &Arc<CryptoProvider>,
    ) -> sail_api::Result<Self> {
        let roots = match &trust {
            Trust::Anyone => None,
            Trust::System => Some(rustls_native_certs::load_native_certs().certs),
            Trust::File { roots, .. } => Some(roots.clone()),
        };
        let checks_revocation = !revoked.is_empty();
        let web = roots.map(|roots| {
            let mut store = RootCertStore::empty();
            store.add_parsable_certificates(roots);
            WebPkiServerVerifier::builder_with_provider(Arc::new(store), Arc::clone(provider))
                .with_crls(revoked)
                .enforce_revocation_expiration()
                .build()
        });
        let web = web.transpose().map_err(|cause| {
            invalid("cannot check certificates with this sslrootcert and sslcrl").with_source(cause)
        })?;
        Ok(Self {
            trust,
            web,
            checks_revocation,
            algorithms: provider.signature_verification_algorithms,
        })
    }

    /// Whether it is one of the roots, or is of version 1 and signed by one.
    fn is_directly_trusted(
        &self,
        leaf: &Certificate,
        roots: &[CertificateDer<'_>],
        now: UnixTime,
    ) -> bool {
        let is_current = |certificate: &Certificate| {
            let validity = certificate.tbs_certificate.validity;
            let [from, to] = [validity.not_before, validity.not_after]
                .map(|time| time.to_unix_duration().as_secs());
            (from..=to).contains(&now.as_secs())
        };
        let algorithms = Vec::from_iter(self.algorithms.all.iter().copied().filter(|algorithm| {
            is_encoded_as(&leaf.signature_algorithm, &algorithm.signature_alg_id())
        }));
        let has_signed = |root: &Certificate| {
            let fields = &root.tbs_certificate;
            let is_authority = fields.version == Version::V1
                || matches!(fields.get::<BasicConstraints>(), Ok(Some((_, basic))) if basic.ca);
            is_authority
                && matches!(fields.get::<NameConstraints>(), Ok(None))
                && fields.subject == leaf.tbs_certificate.issuer
                && leaf.tbs_certificate.to_der().is_ok_and(|signed| {
                    is_signed(root, &algorithms, &signed, leaf.signature.raw_bytes())
                })
        };
        let mut roots = roots.iter().filter_map(|root| parse(root).ok()).filter(is_current);
        !self.checks_revocation
            && is_current(leaf)
            && roots.any(|root| {
                root == *leaf || leaf.tbs_certificate.version == Version::V1 && has_signed(&root)
            })
    }
}

fn parse(certificate: &CertificateDer<'_>) -> Result<Certificate, Error> {
    Certificate::from_der(certificate).map_err(|_| CertificateError::BadEncoding.into())
}

fn is_encoded_as(value: &impl EncodeValue, bytes: &[u8]) -> bool {
    let mut encoded = Vec::new();
    value.encode_value(&mut encoded).is_ok() && encoded == bytes
}

/// Whether the key of a certificate has signed a message, with one of some algorithms.
fn is_signed(
    signer: &Certificate,
    algorithms: &[&dyn SignatureVerificationAlgorithm],
    message: &[u8],
    signature: &[u8],
) -> bool {
    let key = &signer.tbs_certificate.subject_public_key_info;
    algorithms.iter().any(|algorithm| {
        is_encoded_as(&key.algorithm, &algorithm.public_key_alg_id())
            && algorithm
                .verify_signature(key.subject_public_key.raw_bytes(), message, signature)
                .is_ok()
    })
}

/// The common name counts only where there are no alternative names.
fn verify_name(
    der: &CertificateDer<'_>,
    leaf: &Certificate,
    name: &ServerName<'_>,
) -> Result<(), Error> {
    if !matches!(leaf.tbs_certificate.get::<SubjectAltName>(), Ok(None)) {
        return verify_server_name(&ParsedCertificate::try_from(der)?, name);
    }
    let host = name.to_str();
    let wildcard = host.split_once('.').filter(|_| matches!(name, ServerName::DnsName(_)));
    let wildcard = wildcard.map(|(_, domain)| format!("*.{domain}"));
    let mut attributes = leaf.tbs_certificate.subject.0.iter().flat_map(|part| part.0.iter());
    let is_named =
        attributes.find(|attribute| attribute.oid == COMMON_NAME).is_some_and(|common| {
            let mut accepted = [Some(&*host), wildcard.as_deref()].into_iter().flatten();
            accepted.any(|name| name.as_bytes().eq_ignore_ascii_case(common.value.value()))
        });
    is_named.then_some(()).ok_or(CertificateError::NotValidForName.into())
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        der: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        name: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(web) = &self.web else { return Ok(ServerCertVerified::assertion()) };
        let verdict = web.verify_server_cert(der, intermediates, name, ocsp, now);
        let (Err(error), Trust::File { roots, checks_name }) = (&verdict, &self.trust) else {
            return verdict;
        };
        // rustls looks at the name last, once it has found the chain good.
        let has_good_chain = matches!(
            error,
            Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. }
            )
        );
        let leaf = parse(der)?;
        if !has_good_chain && !self.is_directly_trusted(&leaf, roots, now) {
            return verdict;
        } else if *checks_name {
            verify_name(der, &leaf, name)?;
        }
        Ok(ServerCertVerified::assertion())
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        // rustls would refuse a certificate of version 1.
        let found = self.algorithms.mapping.iter().find(|(scheme, _)| *scheme == signed.scheme);
        let algorithms = found.map_or(&[][..], |(_, algorithms)| algorithms);
        is_signed(&parse(certificate)?, algorithms, message, signed.signature())
            .then(HandshakeSignatureValid::assertion)
            .ok_or(CertificateError::BadSignature.into())
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signed: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let key = parse(certificate)?.tbs_certificate.subject_public_key_info.to_der();
        let key = key.map_err(|_| CertificateError::BadEncoding)?.into();
        rustls::crypto::verify_tls13_signature_with_raw_key(message, &key, signed, &self.algorithms)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.algorithms.supported_schemes()
    }
}
