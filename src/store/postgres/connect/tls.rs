//! libpq's TLS parameters, and the files that they name.

use std::io::ErrorKind;
use std::path::PathBuf;
use std::sync::Arc;

use rustls::pki_types::pem::PemObject;
use rustls::pki_types::{CertificateDer, CertificateRevocationListDer, PrivateKeyDer};
use rustls::sign::{CertifiedKey, SingleCertAndKey};
use rustls::version::{TLS12, TLS13};
use rustls::{ClientConfig, RootCertStore, SupportedProtocolVersion};

use super::parameters::{ParameterError, Parameters};
use super::verifier::{Trust, Verifier};

#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub(super) enum Mode {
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
const VERSIONS: [(&str, u8); 4] = [("TLSv1", 0), ("TLSv1.1", 1), ("TLSv1.2", 2), ("TLSv1.3", 3)];

#[derive(Debug, thiserror::Error)]
#[error("`{parameter}`: {problem}")]
pub(crate) struct TlsFileError {
    parameter: &'static str,
    problem: String,
}

/// A parameter that names a file, or holds PEM text in its place.
#[derive(Clone)]
struct Source {
    parameter: &'static str,
    given: Option<String>,
    /// In `~/.postgresql`
    default_file: &'static str,
}

impl Source {
    fn error(&self, problem: impl ToString) -> TlsFileError {
        TlsFileError { parameter: self.parameter, problem: problem.to_string() }
    }

    /// Like libpq, this takes a file that does not exist for none.
    fn read(&self, warnings: &mut Vec<String>) -> Result<Option<Vec<u8>>, TlsFileError> {
        let path = match (&self.given, std::env::home_dir()) {
            (Some(pem), _) if pem.contains("-----BEGIN") => return Ok(Some(pem.clone().into())),
            (Some(path), _) => PathBuf::from(path),
            (None, Some(home)) => home.join(".postgresql").join(self.default_file),
            (None, None) => return Ok(None),
        };
        match std::fs::read(&path) {
            Ok(content) => Ok(Some(content)),
            Err(_) if self.given.is_none() && !path.exists() => Ok(None),
            Err(cause) if cause.kind() == ErrorKind::NotFound => {
                let problem = format!("{} does not exist, so it is not used", path.display());
                warnings.push(self.error(problem).to_string());
                Ok(None)
            }
            Err(cause) => Err(self.error(format!("cannot read {}: {cause}", path.display()))),
        }
    }

    fn decode<T: PemObject>(&self, pem: &[u8]) -> Result<Vec<T>, TlsFileError> {
        let items = T::pem_slice_iter(pem).collect::<Result<Vec<_>, _>>().ok();
        items.filter(|it| !it.is_empty()).ok_or_else(|| self.error("is not a PEM file of its kind"))
    }
}

#[derive(Clone)]
pub(super) struct Tls {
    pub(super) mode: Mode,
    is_stricter_than_asked: bool,
    roots: Source,
    revocations: Source,
    revocations_dir: Option<String>,
    /// With its key, unless `sslcertmode` is `disable`.
    certificate: Option<(Source, Source)>,
    sends_name: bool,
    versions: Vec<&'static SupportedProtocolVersion>,
}

impl Tls {
    pub(super) fn take_from(given: &mut Parameters) -> Result<Self, ParameterError> {
        let uses_system_roots = given.get("sslrootcert") == Some("system");
        let is_required = given.take("requiressl").is_some_and(|value| value == "1");
        let asked = given.choose("sslmode", &MODES)?;
        let mode = match asked {
            Some(Mode::Disable) => Mode::Disable,
            // Anyone can get a certificate from a public authority, so only the name proves anything.
            _ if uses_system_roots => Mode::VerifyFull,
            Some(mode) => mode,
            None if is_required => Mode::Require,
            None => Mode::Prefer,
        };
        let oldest = given.choose("ssl_min_protocol_version", &VERSIONS)?.unwrap_or(2);
        let newest = given.choose("ssl_max_protocol_version", &VERSIONS)?.unwrap_or(3);
        let allowed = [(2, &TLS12), (3, &TLS13)].into_iter();
        let versions: Vec<_> =
            allowed.filter(|it| (oldest..=newest).contains(&it.0)).map(|it| it.1).collect();
        if versions.is_empty() {
            return Err(given.refuse("ssl_max_protocol_version", "must allow TLSv1.2 or TLSv1.3"));
        }
        // It only unlocks an encrypted key, and one of those is refused when it is read.
        given.take("sslpassword");
        let withholds_certificate =
            given.get("sslcertmode") == Some("disable") && given.take("sslcertmode").is_some();
        let mut source = |parameter, default_file| Source {
            parameter,
            given: given.take(parameter),
            default_file,
        };
        let certificate = (source("sslcert", "postgresql.crt"), source("sslkey", "postgresql.key"));
        Ok(Self {
            mode,
            is_stricter_than_asked: asked.is_some_and(|asked| asked != mode),
            roots: source("sslrootcert", "root.crt"),
            revocations: source("sslcrl", "root.crl"),
            revocations_dir: given.take("sslcrldir"),
            certificate: Some(certificate).filter(|_| !withholds_certificate),
            sends_name: given.take("sslsni").is_none_or(|value| value.starts_with('1')),
            versions,
        })
    }

    /// Reads the files as they are now, so a renewed certificate needs no restart.
    pub(super) fn load(&self, warnings: &mut Vec<String>) -> Result<ClientConfig, TlsFileError> {
        #[allow(deprecated, reason = "ring builds with a C compiler alone")]
        let provider = Arc::new(rustls::crypto::ring::default_provider());
        if self.is_stricter_than_asked {
            warnings
                .push("`sslmode` is taken as verify-full, since `sslrootcert` is `system`".into());
        }
        let trust = self.trust(warnings)?;
        let verifier = Verifier::new(trust, self.mode == Mode::VerifyFull, &provider)
            .map_err(|cause| self.revocations.error(cause))?;
        let builder = ClientConfig::builder_with_provider(provider)
            .with_protocol_versions(&self.versions)
            .expect("ring has ciphers for either version")
            .dangerous()
            .with_custom_certificate_verifier(Arc::new(verifier));
        let mut config = match self.identity(warnings)? {
            Some(identity) => {
                builder.with_client_cert_resolver(Arc::new(SingleCertAndKey::from(identity)))
            }
            None => builder.with_no_client_auth(),
        };
        config.enable_sni = self.sends_name;
        Ok(config)
    }

    /// In any mode, a root that exists is the only thing trusted.
    fn trust(&self, warnings: &mut Vec<String>) -> Result<Option<Trust>, TlsFileError> {
        let (mut roots, mut listed) = (RootCertStore::empty(), Vec::new());
        if self.roots.given.as_deref() == Some("system") {
            roots.add_parsable_certificates(rustls_native_certs::load_native_certs().certs);
        } else if let Some(pem) = self.roots.read(warnings)? {
            listed = self.roots.decode::<CertificateDer>(&pem)?;
            roots.add_parsable_certificates(listed.iter().cloned());
        } else if self.mode < Mode::VerifyCa {
            if self.revocations.given.is_some() || self.revocations_dir.is_some() {
                warnings.push("`sslcrl` and `sslcrldir` are not honoured without a root".into());
            }
            return Ok(None);
        } else if let Some(path) = &self.roots.given {
            return Err(self.roots.error(format!("{path} is needed to verify the certificate")));
        } else {
            roots.extend(webpki_roots::TLS_SERVER_ROOTS.iter().cloned());
            if self.mode == Mode::VerifyCa {
                let risk = "`sslmode` is verify-ca without `sslrootcert`, which accepts anyone's \
                            public certificate; use verify-full";
                warnings.push(risk.into());
            }
        }
        if roots.is_empty() {
            return Err(self.roots.error("has no usable certificate"));
        }
        Ok(Some(Trust { roots, listed, revocations: self.revocation_lists(warnings)? }))
    }

    fn revocation_lists(
        &self,
        warnings: &mut Vec<String>,
    ) -> Result<Vec<CertificateRevocationListDer<'static>>, TlsFileError> {
        let mut sources = Vec::new();
        if self.revocations.given.is_some() || self.revocations_dir.is_none() {
            sources.push(self.revocations.clone());
        }
        if let Some(dir) = &self.revocations_dir {
            let source = |given| Source { parameter: "sslcrldir", given, default_file: "" };
            let unreadable = |cause| source(None).error(format!("cannot read {dir}: {cause}"));
            for entry in std::fs::read_dir(dir).map_err(unreadable)? {
                let path = entry.map_err(unreadable)?.path().display().to_string();
                // `openssl rehash` gives the lists names like 1a2b3c4d.r0.
                if path.rsplit_once(".r").is_some_and(|(_, index)| index.parse::<u32>().is_ok()) {
                    sources.push(source(Some(path)));
                }
            }
            if sources.is_empty() {
                return Err(source(None).error(format!("has no lists; run `openssl rehash {dir}`")));
            }
        }
        let mut lists = Vec::new();
        for source in sources {
            if let Some(pem) = source.read(warnings)? {
                lists.extend(source.decode(&pem)?);
            }
        }
        Ok(lists)
    }

    fn identity(&self, warnings: &mut Vec<String>) -> Result<Option<CertifiedKey>, TlsFileError> {
        let Some((certificate, key)) = &self.certificate else { return Ok(None) };
        let Some(chain) = certificate.read(warnings)? else { return Ok(None) };
        let secret = key.read(warnings)?.ok_or_else(|| key.error("is needed with `sslcert`"))?;
        if String::from_utf8_lossy(&secret).contains("ENCRYPTED") {
            let problem = "is encrypted, and `sslpassword` is not supported; decrypt it with \
                           `openssl pkey -in KEY -out PLAIN`";
            return Err(key.error(problem));
        }
        let secret = PrivateKeyDer::from_pem_slice(&secret)
            .or_else(|_| PrivateKeyDer::try_from(secret))
            .map_err(|_| key.error("is not a private key"))?;
        let signer = rustls::crypto::ring::sign::any_supported_type(&secret);
        let signer = signer.map_err(|cause| key.error(cause))?;
        Ok(Some(CertifiedKey::new(certificate.decode(&chain)?, signer)))
    }
}
