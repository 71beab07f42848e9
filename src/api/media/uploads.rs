//! The provider `files`, which plays what a user has uploaded.

use std::sync::{Arc, OnceLock, Weak};

use futures_util::future::BoxFuture;
use futures_util::{FutureExt, StreamExt, TryStreamExt};
use uuid::Uuid;

use crate::api::{self, Api, Readable};
use crate::media::{
    Content, Extent, Format, Found, Http, Item, MediaError, Playback, Provider, Resource, Serve,
    Source, Wanted, proxied_type,
};
use crate::protocol::Code;

/// It reads through the `Api`, which is made after the providers and is attached then.
#[derive(Clone, Default)]
pub(crate) struct Uploads(Arc<OnceLock<Weak<Api>>>);

/// The share is checked at each request, since its owner may end it.
struct SharedFile {
    uploads: Uploads,
    room_id: Uuid,
    file_id: Uuid,
}

impl Uploads {
    pub(crate) fn attach(&self, api: &Arc<Api>) {
        self.0.get_or_init(|| Arc::downgrade(api));
    }

    fn api(&self) -> Result<Arc<Api>, MediaError> {
        self.0
            .get()
            .and_then(Weak::upgrade)
            .ok_or_else(|| MediaError::failed("the server is stopping"))
    }

    fn file_of(&self, source: &Source) -> Result<SharedFile, MediaError> {
        let invalid = |problem: &str| MediaError::Invalid(problem.into());
        Ok(SharedFile {
            uploads: self.clone(),
            room_id: source
                .room_id
                .ok_or_else(|| invalid("files are listed by `GET /v1/files`"))?,
            file_id: source.path.parse().map_err(|_| invalid("the path must be a file's ID"))?,
        })
    }
}

impl Provider for Uploads {
    /// Queueing a file of one's own shares it with the room. Another's must be shared already.
    async fn look_up(&self, source: &Source, _: &Http) -> Result<Found, MediaError> {
        let file = self.file_of(source)?;
        match self.api()?.share_file(source.user_id, file.file_id, file.room_id).await {
            Err(why) if why.code != Code::PermissionDenied => Err(why.into()),
            _ => Ok(Found::Video(Item::video(&source.path, file.open().await?.name()))),
        }
    }

    async fn resolve(&self, source: &Source, _: &Http) -> Result<Playback, MediaError> {
        let file = self.file_of(source)?;
        file.open().await?;
        Ok(Playback::new().proxied("file", Format::File, Resource::here(file)))
    }
}

impl SharedFile {
    async fn open(&self) -> Result<Readable, MediaError> {
        // The proxy has counted the stream against its viewer.
        Ok(self.uploads.api()?.open_file_for_room(self.room_id, self.file_id, None).await?)
    }

    async fn read(&self, steps: &[String], wanted: &Wanted) -> Result<Content, MediaError> {
        if !steps.is_empty() {
            return Err(MediaError::no_such_resource());
        }
        let file = self.open().await?;
        let (size, etag) = (file.size(), file.etag());
        let range =
            wanted.range.filter(|_| wanted.if_range.as_ref().is_none_or(|tag| *tag == etag));
        let extent =
            range.map_or(Extent::Whole { size: Some(size) }, |range| Extent::of(range, size));
        let first = extent.first();
        let bytes = first..first + extent.length().unwrap_or(size);
        let body = self.uploads.api()?.read_file(api::Source::Server, &file, bytes).await?;
        let content = Content::streamed(
            &proxied_type(Some(file.content_type())),
            extent,
            body.err_into().boxed(),
        );
        Ok(Content { headers: vec![("accept-ranges", "bytes".into()), ("etag", etag)], ..content })
    }
}

impl Serve for SharedFile {
    fn serve<'a>(
        &'a self,
        steps: &'a [String],
        wanted: &'a Wanted,
    ) -> BoxFuture<'a, Result<Content, MediaError>> {
        self.read(steps, wanted).boxed()
    }
}
