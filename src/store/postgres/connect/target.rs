//! What a URL asks for: which hosts to try, as whom, and what to demand of them.

use std::net::IpAddr;
use std::path::Path;
use std::time::Duration;

use sqlx::ConnectOptions;
use sqlx::postgres::{PgConnectOptions, PgSslMode};

use super::parameters::{ParameterError, Parameters};
use super::tls::Tls;
use crate::settings::DatabaseUrl;

const DEFAULT_PORT: u16 = 5432;
const SOCKET_DIRS: [&str; 3] = ["/var/run/postgresql", "/private/tmp", "/tmp"];

pub(super) struct Host {
    /// A name, an address, or the directory of a Unix socket.
    pub(super) name: String,
    /// Where to connect, without looking `name` up.
    pub(super) address: Option<IpAddr>,
    pub(super) port: u16,
}

impl Host {
    pub(super) fn is_socket(&self) -> bool {
        self.name.starts_with('/')
    }
}

/// `target_session_attrs`
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Wanted {
    Any,
    ReadWrite,
    ReadOnly,
    Primary,
    Standby,
}

pub(super) struct Target {
    pub(super) hosts: Vec<Host>,
    pub(super) shuffles_hosts: bool,
    /// Every host is tried for the first of these, and then for the next.
    pub(super) wanted: &'static [Wanted],
    pub(super) connect_timeout: Option<Duration>,
    pub(super) tls: Tls,
    /// The URL says that a pooler shares out sessions by the transaction.
    pub(super) says_pooled: bool,
    pub(super) may_be_misread: bool,
    pub(super) warnings: Vec<String>,
    /// What sqlx understands as libpq does.
    passed_on: Vec<(String, String)>,
}

impl Target {
    pub(super) fn new(
        url: &DatabaseUrl,
        variable: impl Fn(&str) -> Option<String>,
    ) -> Result<Self, ParameterError> {
        let mut given = Parameters::gather(url, variable);
        if given.get("gssencmode") == Some("require") {
            let problem = "asks for GSSAPI encryption, which is not supported; use sslmode";
            return Err(given.refuse("gssencmode", problem));
        }
        if given.get("service").is_some() && given.get("host").or(given.get("hostaddr")).is_none() {
            let problem = "is not supported; put the service's host and database in the URL";
            return Err(given.refuse("service", problem));
        }
        let wanted: [(_, &[_]); 6] = [
            ("any", &[Wanted::Any]),
            ("read-write", &[Wanted::ReadWrite]),
            ("read-only", &[Wanted::ReadOnly]),
            ("primary", &[Wanted::Primary]),
            ("standby", &[Wanted::Standby]),
            ("prefer-standby", &[Wanted::Standby, Wanted::Any]),
        ];
        let seconds: Option<i32> =
            given.parse("connect_timeout", "whole seconds", |it| it.trim().parse().ok())?;
        let mut target = Self {
            hosts: hosts(&mut given)?,
            shuffles_hosts: given
                .choose("load_balance_hosts", &[("disable", false), ("random", true)])?
                .unwrap_or(false),
            wanted: given.choose("target_session_attrs", &wanted)?.unwrap_or(&[Wanted::Any]),
            // As in libpq, 0 is no limit and the least is 2 s.
            connect_timeout: seconds
                .filter(|seconds| *seconds > 0)
                .map(|seconds| Duration::from_secs(seconds.max(2) as u64)),
            tls: Tls::take_from(&mut given)?,
            says_pooled: given.take("pgbouncer").is_some_and(|value| value != "false"),
            may_be_misread: url.may_be_misread,
            warnings: Vec::new(),
            passed_on: passed_on(&mut given)?,
        };
        if url.may_be_misread {
            let advice = "it has an `@` after its host. In a password, write `/` as %2F and `?` as \
                          %3F; elsewhere, write `@` as %40";
            target.warnings.push(advice.into());
            return Ok(target);
        }
        target.warnings.extend(given.into_warnings());
        if url.has_leftovers {
            let advice = "what follows a `#`, and any parameter without `=`, is ignored. In a \
                          value, write `#` as %23 and `&` as %26";
            target.warnings.push(advice.into());
        }
        Ok(target)
    }

    /// For a connection without TLS. sqlx adds `PGOPTIONS`, and the password from `.pgpass`.
    pub(super) fn options(&self, host: &Host) -> sqlx::Result<PgConnectOptions> {
        let mut url = url::Url::parse("postgres://").map_err(sqlx::Error::config)?;
        url.query_pairs_mut()
            .append_pair("host", &host.name)
            .append_pair("port", &host.port.to_string())
            .extend_pairs(host.address.map(|address| ("hostaddr", address.to_string())))
            .extend_pairs(&self.passed_on);
        // Poolers refuse `extra_float_digits`, and no float is ever read as text.
        let options = PgConnectOptions::from_url(&url)?.extra_float_digits(None);
        Ok(options.ssl_mode(PgSslMode::Disable).disable_statement_logging())
    }
}

fn passed_on(given: &mut Parameters) -> Result<Vec<(String, String)>, ParameterError> {
    const CACHE: &str = "statement-cache-capacity";
    let fallback_name = given.take("fallback_application_name");
    let name = given.take("application_name").or(fallback_name).unwrap_or("houseroom".into());
    let capacity = given.parse(CACHE, "a whole number", |it| it.parse::<usize>().ok())?;
    let mut pairs = vec![("application_name".to_owned(), name)];
    pairs.extend(capacity.map(|capacity| (CACHE.into(), capacity.to_string())));
    for key in ["user", "password", "dbname", "options"] {
        pairs.extend(given.take(key).map(|value| (key.into(), value)));
    }
    pairs.extend(given.take_bracketed_options());
    Ok(pairs)
}

/// A list with commas, in which an empty item asks for the default.
fn list<T: std::str::FromStr>(text: &str) -> Option<Vec<Option<T>>> {
    let item = |item: &str| if item.is_empty() { Some(None) } else { item.parse().ok().map(Some) };
    text.split(',').map(str::trim).map(item).collect()
}

fn hosts(given: &mut Parameters) -> Result<Vec<Host>, ParameterError> {
    let names = given.parse("host", "host names", list::<String>)?.unwrap_or_default();
    let addresses = given.parse("hostaddr", "IP addresses", list::<IpAddr>)?.unwrap_or_default();
    let ports = given.parse("port", "numbers up to 65535", list::<u16>)?.unwrap_or(vec![None]);
    let count = names.len().max(addresses.len()).max(1);
    if ![names.len(), addresses.len()].iter().all(|length| [0, count].contains(length)) {
        return Err(given.refuse("hostaddr", "must have one address for each host"));
    }
    if ![1, count].contains(&ports.len()) {
        return Err(given.refuse("port", "must have one port, or one for each host"));
    }
    let host = |index: usize| {
        let address = addresses.get(index).copied().flatten();
        let port = ports[index % ports.len()].unwrap_or(DEFAULT_PORT);
        let name = match (names.get(index).cloned().flatten(), address) {
            (Some(name), Some(address)) if name.starts_with('/') => address.to_string(),
            (Some(name), _) => name.trim_matches(['[', ']']).into(),
            (None, Some(address)) => address.to_string(),
            (None, None) => default_host(port).into(),
        };
        Host { name, address, port }
    };
    Ok((0..count).map(host).collect())
}

fn default_host(port: u16) -> &'static str {
    let has_socket = |dir: &&str| Path::new(dir).join(format!(".s.PGSQL.{port}")).exists();
    SOCKET_DIRS.into_iter().find(has_socket).unwrap_or("localhost")
}
