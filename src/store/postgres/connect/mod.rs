//! Turns a URL into connections, as libpq would. `docs/databases.md` lists where it differs.

mod parameters;
mod target;
mod tls;
mod tunnel;
mod verifier;

use std::io;
use std::time::Duration;

use rand::seq::SliceRandom;
use rustls::pki_types::ServerName;
use sqlx::postgres::PgConnectOptions;
use sqlx::{Connection, Executor, PgConnection, Row};
use tokio::io::{AsyncReadExt, AsyncWriteExt};
use tokio::net::TcpStream;
use tokio_rustls::TlsConnector;

use crate::settings::{DatabaseUrl, UrlError};
use parameters::ParameterError;
use target::{Host, Target, Wanted};
use tls::{Mode, TlsFileError};

/// The protocol's SSLRequest message.
const TLS_REQUEST: [u8; 8] = [0, 0, 0, 8, 4, 210, 22, 47];
/// SQLSTATEs: `pg_hba.conf` does not allow this connection, and the password is wrong.
const NOT_ALLOWED: &str = "28000";
const WRONG_PASSWORD: &str = "28P01";

#[derive(Debug, thiserror::Error)]
pub(crate) enum BadUrl {
    #[error(transparent)]
    Syntax(#[from] UrlError),
    #[error(transparent)]
    Parameter(#[from] ParameterError),
    #[error(transparent)]
    Driver(#[from] sqlx::Error),
}

/// Why each attempt failed.
#[derive(Debug, thiserror::Error)]
#[error("cannot connect to {}", .0.iter().map(|(place, cause)| format!("{place}: {cause}")).collect::<Vec<_>>().join("; nor to "))]
pub(crate) struct ConnectError(Vec<(String, Failure)>);

impl ConnectError {
    /// Whether the database itself answered with this SQLSTATE.
    pub(super) fn has_code(&self, code: &str) -> bool {
        self.0.iter().any(|(_, failure)| failure.has_code(code))
    }
}

#[derive(Debug, thiserror::Error)]
enum Failure {
    #[error(transparent)]
    Network(#[from] io::Error),
    #[error(transparent)]
    Database(#[from] sqlx::Error),
    #[error("the database did not answer within {} ms", .0.as_millis())]
    TimedOut(Duration),
    #[error("the server does not support TLS, which `sslmode` requires")]
    NoTls,
    #[error(transparent)]
    TlsFile(#[from] TlsFileError),
    #[error("TLS failed: {0}; see `sslmode` and `sslrootcert`")]
    Handshake(io::Error),
    #[error("{0}; and then {1}")]
    Both(Box<Failure>, Box<Failure>),
    #[error("it is not the kind of server that `target_session_attrs` asks for")]
    Unwanted,
}

impl Failure {
    fn has_code(&self, code: &str) -> bool {
        match self {
            Self::Database(sqlx::Error::Database(error)) => {
                error.code().is_some_and(|it| it == code)
            }
            Self::Both(_, last) => last.has_code(code),
            _ => false,
        }
    }

    fn and_then(self, next: Self) -> Self {
        Self::Both(self.into(), next.into())
    }
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sessions {
    /// A connection has one session of the database for as long as it lasts.
    Own,
    /// A pooler lends a session for each transaction, so nothing may outlive one.
    Shared,
}

pub(super) struct Connector {
    target: Target,
    /// For each of the target's hosts.
    options: Vec<PgConnectOptions>,
    timeout: Duration,
}

impl Connector {
    /// Reads the `PG*` variables too, but does not touch the network.
    pub(super) fn new(url: &str, timeout: Duration) -> Result<Self, BadUrl> {
        let target = Target::new(&DatabaseUrl::parse(url)?, |name| std::env::var(name).ok())?;
        let options = target.hosts.iter().map(|host| target.options(host));
        Ok(Self { options: options.collect::<Result<_, _>>()?, target, timeout })
    }

    /// What the URL asks for in vain. Trouble with a TLS file is no error yet, since it may never
    /// be needed.
    pub(super) fn warnings(&self) -> Vec<String> {
        let Target { hosts, tls, warnings, .. } = &self.target;
        let mut warnings = warnings.clone();
        if tls.mode != Mode::Disable
            && !hosts.iter().all(Host::is_socket)
            && let Err(error) = tls.load(&mut warnings)
        {
            warnings.push(error.to_string());
        }
        warnings
    }

    pub(super) fn says_pooled(&self) -> bool {
        self.target.says_pooled
    }

    pub(super) fn description(&self) -> String {
        self.describe(&self.target.hosts)
    }

    fn describe(&self, hosts: &[Host]) -> String {
        if self.target.may_be_misread {
            return "PostgreSQL".into();
        }
        let place = |Host { name, port, .. }: &Host| match name.contains(':') {
            true => format!("[{name}]:{port}"),
            false => format!("{name}:{port}"),
        };
        let places: Vec<_> = hosts.iter().map(place).collect();
        let database = self.options[0].get_database().unwrap_or(self.options[0].get_username());
        format!("PostgreSQL at {}/{database}", places.join(","))
    }

    /// Each host gets its share of the time-out, so that a silent one cannot hide the rest.
    pub(super) async fn connect(&self, sessions: Sessions) -> Result<PgConnection, ConnectError> {
        let Target { hosts, wanted, connect_timeout, .. } = &self.target;
        let share = self.timeout / (hosts.len() * wanted.len()) as u32;
        let limit = connect_timeout.map_or(share, |asked| asked.min(share));
        let mut order: Vec<usize> = (0..hosts.len()).collect();
        if self.target.shuffles_hosts {
            order.shuffle(&mut rand::rng());
        }
        let mut failures = ConnectError(Vec::new());
        for &wanted in *wanted {
            for &index in &order {
                let attempt = Box::pin(self.try_host(index, wanted, sessions));
                let failure = match tokio::time::timeout(limit, attempt).await {
                    Ok(Ok(connection)) => return Ok(connection),
                    Ok(Err(failure)) => failure,
                    Err(_) => Failure::TimedOut(limit),
                };
                failures.0.push((self.describe(&hosts[index..=index]), failure));
                if failures.has_code(WRONG_PASSWORD) {
                    return Err(failures);
                }
            }
        }
        Err(failures)
    }

    async fn try_host(
        &self,
        index: usize,
        wanted: Wanted,
        sessions: Sessions,
    ) -> Result<PgConnection, Failure> {
        let options = match sessions {
            Sessions::Own => self.options[index].clone(),
            Sessions::Shared => self.options[index].clone().statement_cache_capacity(0),
        };
        let mut connection = self.negotiate(&self.target.hosts[index], &options).await?;
        let question = match wanted {
            Wanted::Any => return Ok(connection),
            Wanted::ReadWrite => "SELECT current_setting('transaction_read_only') = 'off'",
            Wanted::ReadOnly => "SELECT current_setting('transaction_read_only') = 'on'",
            Wanted::Primary => "SELECT NOT pg_is_in_recovery()",
            Wanted::Standby => "SELECT pg_is_in_recovery()",
        };
        if connection.fetch_one(question).await?.try_get(0)? {
            return Ok(connection);
        }
        connection.close().await?;
        Err(Failure::Unwanted)
    }

    /// Tries with TLS and without, as far as `sslmode` allows and in its order.
    async fn negotiate(
        &self,
        host: &Host,
        options: &PgConnectOptions,
    ) -> Result<PgConnection, Failure> {
        let plain = || async { PgConnection::connect_with(options).await.map_err(Failure::from) };
        let encrypted = || self.encrypted(host, options);
        match if host.is_socket() { Mode::Disable } else { self.target.tls.mode } {
            Mode::Disable => plain().await,
            Mode::Allow => match plain().await {
                Err(first) if first.has_code(NOT_ALLOWED) => {
                    encrypted().await.map_err(|second| first.and_then(second))
                }
                outcome => outcome,
            },
            Mode::Prefer => match encrypted().await {
                Err(Failure::NoTls) => plain().await,
                Err(first @ (Failure::Handshake(_) | Failure::TlsFile(_))) => {
                    tracing::warn!(cause = %first, "trying without TLS, as sslmode=prefer allows");
                    plain().await.map_err(|second| first.and_then(second))
                }
                Err(first) if first.has_code(NOT_ALLOWED) => {
                    plain().await.map_err(|second| first.and_then(second))
                }
                outcome => outcome,
            },
            Mode::Require | Mode::VerifyCa | Mode::VerifyFull => encrypted().await,
        }
    }

    async fn encrypted(
        &self,
        host: &Host,
        options: &PgConnectOptions,
    ) -> Result<PgConnection, Failure> {
        let mut socket = match host.address {
            Some(address) => TcpStream::connect((address, host.port)).await,
            None => TcpStream::connect((host.name.as_str(), host.port)).await,
        }?;
        socket.set_nodelay(true)?;
        socket.write_all(&TLS_REQUEST).await?;
        match socket.read_u8().await? {
            b'S' => {}
            b'N' => return Err(Failure::NoTls),
            _ => return Err(io::Error::other("it answers a request for TLS with an error").into()),
        }
        let tls = self.target.tls.clone();
        // Its warnings were given at the start.
        let config = tokio::task::spawn_blocking(move || tls.load(&mut Vec::new()));
        let config = config.await.map_err(io::Error::other)??;
        let name = ServerName::try_from(host.name.clone()).map_err(io::Error::other)?;
        let handshake = TlsConnector::from(std::sync::Arc::new(config)).connect(name, socket);
        let stream = handshake.await.map_err(Failure::Handshake)?;
        Ok(tunnel::connect(options.clone(), stream).await?)
    }
}
