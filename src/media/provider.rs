//! The interface between watch rooms and the services that have the videos.

use std::collections::BTreeMap;

use futures_util::FutureExt;
use futures_util::future::BoxFuture;
use serde::Serialize;
use uuid::Uuid;

use super::{Http, MediaError, Playback};

/// Turns paths into ways to play them. Add yours with [`Server::provider`](crate::Server::provider).
///
/// Any server may be asked about any entry, at any time, so a provider keeps nothing that it cannot
/// get again.
pub trait Provider: Send + Sync + 'static {
    /// Says how to play a source. It is asked again when a link fails, and the viewers' proxy URLs
    /// then lead to the new links.
    fn resolve(
        &self,
        source: &Source,
        http: &Http,
    ) -> impl Future<Output = Result<Playback, MediaError>> + Send;

    /// Says what is at a path, which a user is browsing or queueing. The empty path is the top
    /// folder. By default every path is a video.
    fn look_up(
        &self,
        source: &Source,
        http: &Http,
    ) -> impl Future<Output = Result<Found, MediaError>> + Send {
        let _ = http;
        std::future::ready(Ok(Found::Video(Item::video(&source.path, &source.path))))
    }
}

/// What a provider is asked about.
#[derive(Clone)]
#[non_exhaustive]
pub struct Source {
    /// Whatever the provider takes it to mean. It comes from a user, so check it.
    pub path: String,
    /// Who is browsing, or queued it.
    pub user_id: Uuid,
    /// The room that it is for, unless the user is only browsing.
    pub room_id: Option<Uuid>,
    /// Its entry in that room's queue, once it has one.
    pub entry_id: Option<String>,
    pub(crate) headers: BTreeMap<String, String>,
}

impl Source {
    /// A source outside any room.
    pub fn new(path: impl Into<String>, user_id: Uuid) -> Self {
        Self { path: path.into(), user_id, room_id: None, entry_id: None, headers: BTreeMap::new() }
    }
}

/// What is at a path.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Found {
    /// Something to play.
    Video(Item),
    /// A folder or a season, with all that is in it, in the order to play it in.
    Folder {
        /// Its name, for people.
        title: String,
        /// Items past the first [`MAX_ITEMS`] are ignored.
        items: Vec<Item>,
    },
}

/// The most items that a folder can show.
pub const MAX_ITEMS: usize = 10_000;

/// A video or a folder.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Item {
    /// What to ask the provider for.
    pub path: String,
    /// Its name, for people.
    pub title: String,
    /// Whether it holds further items.
    pub folder: bool,
    /// Its length, if that is known.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub duration_ms: Option<u64>,
}

impl Item {
    /// Something to play.
    pub fn video(path: impl Into<String>, title: impl Into<String>) -> Self {
        Self { path: path.into(), title: title.into(), folder: false, duration_ms: None }
    }

    /// Something to look into.
    pub fn folder(path: impl Into<String>, title: impl Into<String>) -> Self {
        Self { folder: true, ..Self::video(path, title) }
    }

    /// Sets the length.
    #[must_use]
    pub fn lasting_ms(self, duration_ms: Option<u64>) -> Self {
        Self { duration_ms, ..self }
    }
}

type Answer<'a, T> = BoxFuture<'a, Result<T, MediaError>>;

/// A [`Provider`] whose type is not known.
pub(crate) trait AnyProvider: Send + Sync {
    fn resolve_any<'a>(&'a self, source: &'a Source, http: &'a Http) -> Answer<'a, Playback>;
    fn look_up_any<'a>(&'a self, source: &'a Source, http: &'a Http) -> Answer<'a, Found>;
}

impl<P: Provider> AnyProvider for P {
    fn resolve_any<'a>(&'a self, source: &'a Source, http: &'a Http) -> Answer<'a, Playback> {
        self.resolve(source, http).boxed()
    }

    fn look_up_any<'a>(&'a self, source: &'a Source, http: &'a Http) -> Answer<'a, Found> {
        self.look_up(source, http).boxed()
    }
}
