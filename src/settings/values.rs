//! Types of setting that check themselves as they are read, so that the error names the key.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::ops::Deref;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use ipnet::IpNet;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use subtle::ConstantTimeEq;
use tracing_subscriber::filter::{LevelFilter, Targets};
use url::Url;

use super::lenient::written_list;

pub(super) const DAY_MS: u64 = 24 * 60 * 60 * 1000;

/// A whole number from `MIN` to `MAX`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Within<const MIN: u64, const MAX: u64>(u64);

impl<const MIN: u64, const MAX: u64> Within<MIN, MAX> {
    pub(crate) fn get(self) -> u64 {
        self.0
    }

    pub(crate) fn count(self) -> usize {
        self.0 as usize
    }

    pub(crate) fn millis(self) -> Duration {
        Duration::from_millis(self.0)
    }
}

impl<'de, const MIN: u64, const MAX: u64> Deserialize<'de> for Within<MIN, MAX> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let given = i64::deserialize(deserializer)?;
        let number = u64::try_from(given).ok();
        number.filter(|number| (MIN..=MAX).contains(number)).map(Self).ok_or_else(|| {
            D::Error::custom(format!("must be a whole number from {MIN} to {MAX}, not {given}"))
        })
    }
}

/// Text that neither `Debug` nor an error message gives away.
#[derive(Clone)]
pub(crate) struct Secret(String);

impl Secret {
    /// Without the line ending that `echo` or an editor leaves behind.
    pub(crate) fn expose(&self) -> &str {
        self.0.trim()
    }

    /// Compares in constant time.
    pub(crate) fn matches(&self, given: &[u8]) -> bool {
        given.ct_eq(self.expose().as_bytes()).into()
    }

    pub(crate) fn expose_untrimmed(&self) -> &str {
        &self.0
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl fmt::Debug for Secret {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("(secret)")
    }
}

impl<'de> Deserialize<'de> for Secret {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let text = String::deserialize(deserializer)?;
        match text.trim() {
            "" => Err(D::Error::custom("must not be blank")),
            "..." | "…" => Err(D::Error::custom(
                "is still the sample's placeholder; `openssl rand -hex 32` makes a real one",
            )),
            _ => Ok(Self(text)),
        }
    }
}

/// One name, or a list of them. A comma does not divide names, since one may contain it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Names(Vec<String>);

impl Deref for Names {
    type Target = [String];

    fn deref(&self) -> &[String] {
        &self.0
    }
}

impl<'de> Deserialize<'de> for Names {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let items = match toml::Value::deserialize(deserializer)? {
            toml::Value::Array(items) => items,
            toml::Value::String(text) => written_list(&text).unwrap_or_else(|| vec![text.into()]),
            other => vec![other],
        };
        let name = |item: toml::Value| match item {
            toml::Value::String(text) if !text.trim().is_empty() => Ok(text.trim().into()),
            toml::Value::Integer(number) => Ok(number.to_string()),
            _ => Err(D::Error::custom(r#"must be a name, or a list of names like ["web", "ios"]"#)),
        };
        items.into_iter().map(name).collect::<Result<_, _>>().map(Self)
    }
}

/// An address, or a range of them such as `10.0.0.0/8`.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Network(IpNet);

impl Network {
    pub(crate) fn contains(self, address: IpAddr) -> bool {
        self.0.contains(&address)
    }
}

impl FromStr for Network {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let network = text.parse().or_else(|_| text.parse::<IpAddr>().map(IpNet::from));
        network.map(Self).map_err(|_| "is not an IP address or a range like 10.0.0.0/8")
    }
}

/// The origin of a web page as browsers send it, in which a `*` stands for any subdomains.
#[derive(Clone, Debug)]
pub(crate) struct Origin(String);

impl Origin {
    pub(crate) fn matches(&self, origin: &str) -> bool {
        let Some((scheme, parent)) = self.0.split_once('*') else { return self.0 == origin };
        let is_label = |label: &str| {
            !label.is_empty() && label.chars().all(|it| it.is_alphanumeric() || "-_".contains(it))
        };
        let subdomains = origin.strip_prefix(scheme).and_then(|rest| rest.strip_suffix(parent));
        self.0 == "*" || subdomains.is_some_and(|names| names.split('.').all(is_label))
    }
}

impl FromStr for Origin {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        if text == "*" {
            return Ok(Self(text.into()));
        }
        let parent = text.replacen("://*.", "://", 1);
        let is_bare = |url: &Url| url.has_host() && url.path().len() <= 1 && !parent.contains('*');
        let url = Url::parse(&parent).ok().filter(is_bare);
        let url =
            url.ok_or("is not an origin like https://game.example or https://*.game.example")?;
        let wildcard = if parent == text { "" } else { "*." };
        Ok(Self(format!("{}://{wildcard}{}", url.scheme(), url.authority())))
    }
}

pub(super) fn list<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    let parse = |item: &String| {
        item.trim().parse().map_err(|problem| D::Error::custom(format!("{item:?} {problem}")))
    };
    Vec::deserialize(deserializer)?.iter().map(parse).collect()
}

fn parsed<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    expected: &str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<T, D::Error> {
    let text = String::deserialize(deserializer)?;
    parse(text.trim()).ok_or_else(|| D::Error::custom(format!("{text:?} is not {expected}")))
}

/// A path, in which `~` is the home folder.
pub(super) fn path<'de, D: Deserializer<'de>>(input: D) -> Result<PathBuf, D::Error> {
    let text = String::deserialize(input)?;
    // A store may have been made under the very name, `~` and all, and must be found again.
    if Path::new(&text).exists() {
        return Ok(text.into());
    }
    let path = Path::new(text.trim());
    let Ok(rest) = path.strip_prefix("~") else { return Ok(path.into()) };
    let home =
        std::env::home_dir().ok_or_else(|| D::Error::custom("has a ~, but HOME is not set"))?;
    Ok(home.join(rest))
}

pub(super) fn optional_path<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Option<PathBuf>, D::Error> {
    path(input).map(Some)
}

pub(super) fn optional_text<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Option<String>, D::Error> {
    parsed(input, "a name", |text| (!text.is_empty()).then(|| Some(text.into())))
}

/// A bare port stays on loopback, and `:port` is on all addresses.
pub(super) fn listen_address<'de, D: Deserializer<'de>>(input: D) -> Result<SocketAddr, D::Error> {
    parsed(input, "an address like 127.0.0.1:2567, or :2567 for all addresses", |text| {
        match text.rsplit_once(':').unwrap_or(("localhost", text)) {
            ("localhost", port) => format!("127.0.0.1:{port}").parse().ok(),
            ("" | "*", port) => format!("0.0.0.0:{port}").parse().ok(),
            _ => text.parse().ok(),
        }
    })
}

pub(super) fn optional_listen_address<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Option<SocketAddr>, D::Error> {
    listen_address(input).map(Some)
}

pub(super) fn rtmp_url<'de, D: Deserializer<'de>>(input: D) -> Result<Option<String>, D::Error> {
    parsed(input, "a URL without a path, like rtmp://live.example:1935", |text| {
        let url = Url::parse(text).ok().filter(|it| matches!(it.scheme(), "rtmp" | "rtmps"))?;
        let bare = format!("{}://{}", url.scheme(), url.authority());
        (url.has_host() && url.as_str().trim_end_matches('/') == bare).then_some(Some(bare))
    })
}

pub(super) fn host_and_port<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Option<String>, D::Error> {
    parsed(input, "a host and port like 10.0.0.5:2567", |text| {
        let (host, port) = text.rsplit_once(':')?;
        (url::Host::parse(host).is_ok() && port.parse::<u16>().is_ok()).then(|| Some(text.into()))
    })
}

pub(super) fn http_url<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Url>, D::Error> {
    parsed(input, "an http or https URL", |text| {
        Url::parse(text).ok().filter(|url| matches!(url.scheme(), "http" | "https")).map(Some)
    })
}

pub(super) fn log_filter<'de, D: Deserializer<'de>>(input: D) -> Result<Targets, D::Error> {
    parsed(input, "a filter like \"info\" or \"warn,houseroom=debug\"", |text| {
        // A bare word would be taken for a module's name, and a misspelt level would silence the log.
        let is_clear = |part: &str| part.contains('=') || part.parse::<LevelFilter>().is_ok();
        text.parse().ok().filter(|_| text.split(',').all(is_clear))
    })
}

pub(super) fn postgres_url<'de, D: Deserializer<'de>>(
    input: D,
) -> Result<Option<Secret>, D::Error> {
    let secret = Secret::deserialize(input)?;
    super::DatabaseUrl::parse(secret.expose()).map_err(D::Error::custom)?;
    Ok(Some(secret))
}
