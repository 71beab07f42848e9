//! Judges a database's certificate as libpq does, which allows more than the web's rules.

use std::net::IpAddr;
use std::sync::Arc;

use rustls::client::danger::{HandshakeSignatureValid, ServerCertVerified, ServerCertVerifier};
use rustls::client::{VerifierBuilderError, WebPkiServerVerifier, verify_server_name};
use rustls::crypto::CryptoProvider;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, ServerName, UnixTime};
use rustls::server::ParsedCertificate;
use rustls::{CertificateError, DigitallySignedStruct, Error, RootCertStore, SignatureScheme};
use x509_cert::der::Decode;
use x509_cert::der::oid::db::rfc4519::COMMON_NAME;
use x509_cert::ext::pkix::SubjectAltName;
use x509_cert::ext::pkix::name::GeneralName;
use x509_cert::{Certificate, TbsCertificate};

pub(super) struct Trust {
    pub(super) roots: RootCertStore,
    /// The certificates in the user's own file of roots.
    pub(super) listed: Vec<CertificateDer<'static>>,
    pub(super) revocations: Vec<CertificateRevocationListDer<'static>>,
}

#[derive(Debug)]
pub(super) struct Verifier {
    /// Without it the connection is encrypted, but anyone may be at the other end.
    chains: Option<Arc<WebPkiServerVerifier>>,
    listed: Vec<CertificateDer<'static>>,
    checks_name: bool,
    schemes: Vec<SignatureScheme>,
}

impl Verifier {
    pub(super) fn new(
        trust: Option<Trust>,
        checks_name: bool,
        provider: &Arc<CryptoProvider>,
    ) -> Result<Self, VerifierBuilderError> {
        let schemes = provider.signature_verification_algorithms.supported_schemes();
        let Some(Trust { roots, listed, revocations }) = trust else {
            return Ok(Self { chains: None, listed: Vec::new(), checks_name, schemes });
        };
        let chains = WebPkiServerVerifier::builder_with_provider(roots.into(), provider.clone())
            .with_crls(revocations)
            .enforce_revocation_expiration()
            .build()?;
        Ok(Self { chains: Some(chains), listed, checks_name, schemes })
    }

    /// A self-signed certificate that is its own root. `openssl req -x509` marks it as an
    /// authority, which the web's rules do not allow of a server's.
    fn is_own_root(&self, certificate: &CertificateDer<'_>, now: UnixTime) -> bool {
        let is_current = |it: TbsCertificate| {
            let [from, to] = [it.validity().not_before, it.validity().not_after]
                .map(|time| time.to_unix_duration().as_secs());
            it.subject() == it.issuer() && (from..=to).contains(&now.as_secs())
        };
        self.listed.contains(certificate) && fields(certificate).is_some_and(is_current)
    }
}

fn fields(certificate: &CertificateDer<'_>) -> Option<TbsCertificate> {
    Certificate::from_der(certificate).ok().map(|it| it.tbs_certificate().clone())
}

/// The common name counts if there is no alternative name of the host's kind.
fn has_name_by_older_rules(certificate: &TbsCertificate, host: &str) -> bool {
    let Ok(extension) = certificate.get_extension::<SubjectAltName>() else { return false };
    let is_address = host.parse::<IpAddr>().is_ok();
    let (mut names, mut has_that_kind) = (Vec::new(), false);
    for alternative in extension.map(|(_, names)| names.0).unwrap_or_default() {
        match alternative {
            GeneralName::DnsName(name) => {
                has_that_kind |= !is_address;
                names.push(name.to_string());
            }
            GeneralName::IpAddress(_) => has_that_kind |= is_address,
            _ => {}
        }
    }
    let mut subject = certificate.subject().iter();
    let common = subject.find(|it| it.oid == COMMON_NAME).filter(|_| !has_that_kind);
    names.extend(common.map(|it| String::from_utf8_lossy(it.value.value()).into_owned()));
    let wildcard = host.split_once('.').map(|(_, domain)| format!("*.{domain}"));
    let spellings = [Some(host), wildcard.as_deref().filter(|_| !is_address)];
    spellings.into_iter().flatten().any(|it| names.iter().any(|name| name.eq_ignore_ascii_case(it)))
}

impl ServerCertVerifier for Verifier {
    fn verify_server_cert(
        &self,
        certificate: &CertificateDer<'_>,
        intermediates: &[CertificateDer<'_>],
        host: &ServerName<'_>,
        ocsp: &[u8],
        now: UnixTime,
    ) -> Result<ServerCertVerified, Error> {
        let Some(chains) = &self.chains else { return Ok(ServerCertVerified::assertion()) };
        let verdict = if self.is_own_root(certificate, now) {
            verify_server_name(&ParsedCertificate::try_from(certificate)?, host)
        } else {
            chains.verify_server_cert(certificate, intermediates, host, ocsp, now).map(drop)
        };
        let has_name =
            || fields(certificate).is_some_and(|it| has_name_by_older_rules(&it, &host.to_str()));
        match verdict {
            // The name is checked last, so the chain is sound.
            Err(Error::InvalidCertificate(
                CertificateError::NotValidForName | CertificateError::NotValidForNameContext { .. },
            )) if !self.checks_name || has_name() => Ok(ServerCertVerified::assertion()),
            other => other.map(|()| ServerCertVerified::assertion()),
        }
    }

    fn verify_tls12_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let Some(chains) = &self.chains else { return Ok(HandshakeSignatureValid::assertion()) };
        chains.verify_tls12_signature(message, certificate, signature)
    }

    fn verify_tls13_signature(
        &self,
        message: &[u8],
        certificate: &CertificateDer<'_>,
        signature: &DigitallySignedStruct,
    ) -> Result<HandshakeSignatureValid, Error> {
        let Some(chains) = &self.chains else { return Ok(HandshakeSignatureValid::assertion()) };
        chains.verify_tls13_signature(message, certificate, signature)
    }

    fn supported_verify_schemes(&self) -> Vec<SignatureScheme> {
        self.schemes.clone()
    }
}
