//! Which version of Colyseus an address stands for. Requests of 0.17 and 0.18 look alike.

use axum::http::Uri;

use crate::api::{Api, Source};
use crate::protocol::colyseus::Dialect;

pub(super) const PREFIXES: [(&str, Option<Dialect>); 3] =
    [("", None), ("/0.17", Some(Dialect::V17)), ("/0.18", Some(Dialect::V18))];

/// Between servers the root is always 0.18. Their settings may differ, and one of an earlier
/// release has no `/0.18`.
pub(super) fn at_root(api: &Api, source: Source) -> Dialect {
    if source == Source::Peer { Dialect::V18 } else { api.settings.colyseus.version }
}

/// A socket's address as another server must be given it.
pub(super) fn between_servers(uri: &Uri, dialect: Dialect) -> Uri {
    let whole = uri.path_and_query().map_or("/", |it| it.as_str());
    let rest = PREFIXES.iter().rev().find_map(|(prefix, _)| whole.strip_prefix(prefix));
    let prefix = if dialect == Dialect::V17 { "/0.17" } else { "" };
    // Only an address of 64 KiB can fail here. It becomes the root, which joins no room.
    format!("{prefix}{}", rest.unwrap_or(whole)).parse().unwrap_or_default()
}
