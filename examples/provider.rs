//! A provider of your own, for a catalogue service that answers `GET /items?path=…` with JSON.
//!
//!     HOUSEROOM_CATALOGUE__URL=https://films.example HOUSEROOM_CATALOGUE__KEY=… \
//!         cargo run --example provider -- --config config/watch-party.toml

use houseroom::Server;
use houseroom::media::{
    Format, Found, Http, Item, MediaError, Playback, Provider, Request, Resource, Source,
};
use serde::Deserialize;

/// It is also the section `[catalogue]` of the settings.
#[derive(Deserialize)]
struct Catalogue {
    url: String,
    key: String,
}

/// What the service says of a path. A film has a `video`, and a folder has `children`.
#[derive(Deserialize)]
struct Record {
    path: String,
    title: String,
    duration_ms: Option<u64>,
    video: Option<String>,
    subtitles: Option<String>,
    poster: Option<String>,
    comments: Option<String>,
    #[serde(default)]
    children: Vec<Record>,
}

impl Catalogue {
    async fn record(&self, source: &Source, http: &Http) -> Result<Record, MediaError> {
        let path =
            percent_encoding::utf8_percent_encode(&source.path, percent_encoding::NON_ALPHANUMERIC);
        let request =
            Request::get(format!("{}/items?path={path}", self.url)).header("x-key", &self.key);
        match http.send(request).await? {
            answer if answer.status() == 404 => {
                Err(MediaError::NotFound("the catalogue has no such film".into()))
            }
            answer => answer.success()?.json().await,
        }
    }

    fn resource(&self, link: &str) -> Resource {
        Resource::url(format!("{}{link}", self.url)).header("x-key", &self.key)
    }
}

impl Record {
    fn item(&self) -> Item {
        match self.video {
            Some(_) => Item::video(&self.path, &self.title).lasting_ms(self.duration_ms),
            None => Item::folder(&self.path, &self.title),
        }
    }
}

impl Provider for Catalogue {
    async fn look_up(&self, source: &Source, http: &Http) -> Result<Found, MediaError> {
        let record = self.record(source, http).await?;
        Ok(match record.video {
            Some(_) => Found::Video(record.item()),
            None => Found::Folder {
                items: record.children.iter().map(Record::item).collect(),
                title: record.title,
            },
        })
    }

    async fn resolve(&self, source: &Source, http: &Http) -> Result<Playback, MediaError> {
        let record = self.record(source, http).await?;
        let video = record.video.ok_or_else(|| MediaError::Invalid("that is a folder".into()))?;
        // Every link needs the key, so there is no direct mode.
        let mut playback = Playback::new().proxied("film", Format::File, self.resource(&video));
        if let Some(link) = record.subtitles {
            playback = playback.subtitle("English", Some("en"), self.resource(&link));
        }
        if let Some(link) = record.poster {
            playback = playback.thumbnail(self.resource(&link));
        }
        if let Some(link) = record.comments {
            playback = playback.danmaku(self.resource(&link));
        }
        Ok(playback)
    }
}

fn main() -> std::process::ExitCode {
    Server::new()
        .built_in_kinds()
        .settings("catalogue", |server, catalogue: Catalogue| {
            server.provider("catalogue", catalogue)
        })
        .run()
}
