//! HTTP clients.

/// reqwest needs to be told which cryptography to use, and any earlier choice will do.
#[allow(deprecated, reason = "the store uses ring as well, and it builds with a C compiler alone")]
pub(crate) fn http_client() -> reqwest::ClientBuilder {
    if rustls::crypto::ring::default_provider().install_default().is_err() {
        tracing::trace!("a TLS provider is installed already");
    }
    reqwest::Client::builder()
}

/// For plain HTTP between our own processes, which needs neither proxies nor root certificates.
pub(crate) fn direct_http_client() -> reqwest::ClientBuilder {
    http_client().no_proxy().tls_certs_only([])
}
