//! Types of setting that check themselves as they are read, so that the error names the key.

use std::fmt;
use std::net::{IpAddr, SocketAddr};
use std::str::FromStr;
use std::time::Duration;

use ipnet::IpNet;
use serde::de::Error;
use serde::{Deserialize, Deserializer};
use tracing_subscriber::filter::{LevelFilter, Targets};
use url::Url;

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
        let given = toml::Value::deserialize(deserializer)?;
        let number = given.as_integer().and_then(|number| u64::try_from(number).ok());
        number.filter(|number| (MIN..=MAX).contains(number)).map(Self).ok_or_else(|| {
            D::Error::custom(format!("must be a whole number from {MIN} to {MAX}, not {given}"))
        })
    }
}

/// Text that neither `Debug` nor an error message gives away.
#[derive(Clone)]
pub(crate) struct Secret(String);

impl Secret {
    pub(crate) fn expose(&self) -> &str {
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
        let text = String::deserialize(deserializer).ok().filter(|text| !text.is_empty());
        text.map(Self).ok_or_else(|| D::Error::custom("must be text, and not empty"))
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

/// The origin of a web page, spelled as browsers send it.
#[derive(Clone, Debug)]
pub(crate) struct Origin(String);

impl Origin {
    pub(crate) fn as_str(&self) -> &str {
        &self.0
    }
}

impl FromStr for Origin {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        let is_bare = |url: &Url| url.has_host() && url.path().len() <= 1 && !text.contains('*');
        let url = Url::parse(text).ok().filter(is_bare);
        let url = url.ok_or("is not an origin like https://game.example")?;
        Ok(Self(format!("{}://{}", url.scheme(), url.authority())))
    }
}

/// An array, or text with commas as a variable would hold it.
pub(super) fn list<'de, D: Deserializer<'de>, T: FromStr<Err: fmt::Display>>(
    deserializer: D,
) -> Result<Vec<T>, D::Error> {
    #[derive(Deserialize)]
    #[serde(untagged, expecting = "must be a list of texts")]
    enum Given {
        Items(Vec<String>),
        Commas(String),
    }

    let items = match Given::deserialize(deserializer)? {
        Given::Items(items) => items,
        Given::Commas(text) => text.split_terminator(',').map(|item| item.trim().into()).collect(),
    };
    let parse = |item: &String| {
        item.parse().map_err(|problem| D::Error::custom(format!("{item:?} {problem}")))
    };
    items.iter().map(parse).collect()
}

fn parsed<'de, D: Deserializer<'de>, T>(
    deserializer: D,
    expected: &str,
    parse: impl FnOnce(&str) -> Option<T>,
) -> Result<T, D::Error> {
    let text = String::deserialize(deserializer)?;
    parse(&text).ok_or_else(|| D::Error::custom(format!("{text:?} is not {expected}")))
}

pub(super) fn listen_address<'de, D: Deserializer<'de>>(input: D) -> Result<SocketAddr, D::Error> {
    parsed(input, "an IP address and port like 127.0.0.1:2567", |text| {
        text.replacen("localhost:", "127.0.0.1:", 1).parse().ok()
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
    match Url::parse(secret.expose()) {
        Ok(url) if matches!(url.scheme(), "postgres" | "postgresql") => Ok(Some(secret)),
        _ => Err(D::Error::custom("must be a URL like postgres://user:password@host/database")),
    }
}
