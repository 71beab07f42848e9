//! Real sources for watch rooms. To add a service of your own, implement [`Provider`].

mod address;
mod cache;
mod check;
mod content;
mod error;
mod http;
pub(crate) mod live;
mod manifest;
mod metrics;
mod pass;
mod playback;
pub(crate) mod players;
mod probe;
mod provider;
mod providers;
mod proxy;
mod relay;
mod resource;
mod service;
mod streams;
mod trail;

pub(crate) use check::Checked;
pub(crate) use content::{Body, Content, Extent, Wanted};
pub use error::MediaError;
pub use http::{Http, Request, Response};
pub(crate) use metrics::Metrics;
pub(crate) use pass::{Pass, Passes};
pub(crate) use playback::Offer;
pub use playback::Playback;
pub(crate) use provider::AnyProvider;
pub use provider::{Found, Item, MAX_ITEMS, Provider, Source};
pub(crate) use providers::Providers;
#[cfg(feature = "files")]
pub(crate) use providers::access::FILES;
pub(crate) use providers::access::{DIRECT, fallback_for, is_built_in, users_of};
pub use resource::{Format, Resource};
pub(crate) use service::{Media, Subject};
pub(crate) use trail::Trail;
#[cfg(feature = "files")]
pub(crate) use {content::proxied_type, resource::Serve};

/// Runs every parser of what a source sends over any bytes, and checks what must always hold.
#[cfg(any(test, feature = "internals"))]
pub(crate) fn exercise_parsers(bytes: &[u8]) {
    probe::exercise(bytes);
    manifest::exercise(bytes);
    providers::exercise(bytes);
    if let Ok(text) = str::from_utf8(bytes) {
        let range = crate::byte_range::ByteRange::parse(text);
        let extents = [Extent::parse(text), range.map(|range| Extent::of(range, 1000))];
        extents.into_iter().flatten().for_each(|extent| assert!(extent.length().is_some()));
    }
}
