//! A table `[media.providers.NAME]`.

use serde::de::Error;
use serde::{Deserialize, Deserializer};
use url::Url;

use super::values::{Names, Secret, Within, optional_text};

/// The names of providers that come with the server, and need no `type`.
pub(crate) const RESERVED_PROVIDERS: [&str; 4] = ["direct", "files", "live", "live_proxy"];

/// One provider. Its keys may come from several layers, so each is optional here.
#[derive(Debug, Default, Deserialize)]
#[serde(default)]
pub(crate) struct Instance {
    #[serde(rename = "type")]
    pub(crate) kind: Option<ProviderType>,
    pub(crate) users: Option<Names>,
    #[serde(deserialize_with = "base_url")]
    pub(crate) url: Option<Url>,
    #[serde(deserialize_with = "optional_text")]
    pub(crate) username: Option<String>,
    pub(crate) password: Option<Secret>,
    pub(crate) token: Option<Secret>,
    #[serde(deserialize_with = "optional_text")]
    pub(crate) user_id: Option<String>,
    #[serde(deserialize_with = "optional_text")]
    pub(crate) root: Option<String>,
    pub(crate) folder_password: Option<Secret>,
    pub(crate) direct_links: Option<bool>,
    pub(crate) max_kbps: Option<Within<100, 1_000_000>>,
    #[serde(deserialize_with = "base_url")]
    pub(crate) short_link_url: Option<Url>,
}

#[derive(Clone, Copy, Debug, PartialEq, Deserialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum ProviderType {
    Alist,
    OpenList,
    Jellyfin,
    Emby,
    Bilibili,
}

impl ProviderType {
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Alist => "alist",
            Self::OpenList => "openlist",
            Self::Jellyfin => "jellyfin",
            Self::Emby => "emby",
            Self::Bilibili => "bilibili",
        }
    }

    fn takes(self, key: &str) -> bool {
        match key {
            "username" | "password" | "token" => self != Self::Bilibili,
            "root" | "folder_password" => matches!(self, Self::Alist | Self::OpenList),
            "user_id" | "max_kbps" => matches!(self, Self::Jellyfin | Self::Emby),
            "direct_links" => self != Self::Emby,
            "short_link_url" => self == Self::Bilibili,
            _ => true,
        }
    }
}

impl Instance {
    pub(super) fn check(&self, name: &str) -> Result<(), String> {
        if !is_provider_name(name) {
            return Err("needs a name of lower-case letters, digits, `_` and `-`".into());
        }
        match (self.given_keys().next(), self.kind) {
            (Some(key), _) if RESERVED_PROVIDERS.contains(&name) => {
                return Err(format!("has a reserved name, so it takes only `users`, not `{key}`"));
            }
            (Some(key), None) => {
                return Err(format!(
                    "has `{key}`, so it needs a `type`: alist, openlist, jellyfin, emby or bilibili"
                ));
            }
            (_, Some(kind)) => self.check_as(kind)?,
            (None, None) => {}
        }
        if self.users.is_none() {
            return Err(r#"needs `users`: a list of user IDs, or ["*"] for everyone"#.into());
        }
        Ok(())
    }

    /// All but `users`.
    fn given_keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            ("type", self.kind.is_some()),
            ("url", self.url.is_some()),
            ("username", self.username.is_some()),
            ("password", self.password.is_some()),
            ("token", self.token.is_some()),
            ("user_id", self.user_id.is_some()),
            ("root", self.root.is_some()),
            ("folder_password", self.folder_password.is_some()),
            ("direct_links", self.direct_links.is_some()),
            ("max_kbps", self.max_kbps.is_some()),
            ("short_link_url", self.short_link_url.is_some()),
        ];
        keys.into_iter().filter_map(|(key, is_given)| is_given.then_some(key))
    }

    fn check_as(&self, kind: ProviderType) -> Result<(), String> {
        if let Some(key) = self.given_keys().find(|key| !kind.takes(key)) {
            return Err(format!("has `{key}`, which the type {} does not take", kind.name()));
        }
        let has = |key| self.given_keys().any(|given| given == key);
        let needs_account = kind.takes("user_id");
        let fits_a_header = |it: &Secret| {
            it.expose().chars().all(|it| it.is_ascii_graphic() && !"\",".contains(it))
        };
        let is_id = |id: &String| id.chars().all(|it| it.is_ascii_hexdigit() || it == '-');
        let is_folder = |root: &String| {
            !root.contains('\\') && root.split('/').all(|name| name != "." && name != "..")
        };
        let problems = [
            (!has("url") && kind != ProviderType::Bilibili, "needs `url`"),
            (
                has("token") && (has("username") || has("password")),
                "takes `token`, or `username` and `password`, but not both",
            ),
            (has("username") && !has("password"), "has `username`, so it needs `password`"),
            (has("password") && !has("username"), "has `password`, so it needs `username`"),
            (
                needs_account && !has("token") && !has("username"),
                "needs `username` and `password`, or `token` and `user_id`",
            ),
            (
                needs_account && has("token") && !has("user_id"),
                "has `token`, so it needs `user_id`: the account whose libraries it shows",
            ),
            (has("user_id") && !has("token"), "takes `user_id` only with `token`"),
            (!self.token.iter().all(fits_a_header), "has a space, comma or quote in its `token`"),
            (!self.user_id.iter().all(is_id), "needs a `user_id` of hex digits, and not a name"),
            (
                !self.root.iter().all(is_folder),
                "needs a `root` like \"/films\", without `.`, `..` or a backslash",
            ),
        ];
        problems.into_iter().find(|(is_so, _)| *is_so).map_or(Ok(()), |(_, it)| Err(it.into()))
    }
}

/// The error does not repeat the text, which may hold a password.
fn base_url<'de, D: Deserializer<'de>>(input: D) -> Result<Option<Url>, D::Error> {
    let url = Url::parse(String::deserialize(input)?.trim()).ok();
    let problem = match url.filter(|url| matches!(url.scheme(), "http" | "https")) {
        None => "must start with http:// or https://, like \"http://192.168.1.20:8096\"",
        Some(url) if url.authority().contains('@') => "must not hold a user name or a password",
        Some(url) if url.query().is_some() || url.fragment().is_some() => {
            "must be the service's own address, without `?` or `#`"
        }
        url => return Ok(url),
    };
    Err(D::Error::custom(problem))
}

pub(crate) fn is_provider_name(name: &str) -> bool {
    (1..=64).contains(&name.len())
        && name
            .chars()
            .all(|it| it.is_ascii_lowercase() || it.is_ascii_digit() || "_-".contains(it))
}
