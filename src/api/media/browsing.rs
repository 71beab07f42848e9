//! What providers there are, and what they have.

use serde::Deserialize;
use serde_json::{Value, json};

use crate::api::{Api, Caller};
use crate::kinds::watch::LIVE;
use crate::media::{Found, Source};
use crate::protocol::Reject;

const MAX_PAGE_ITEMS: usize = 500;

#[derive(Deserialize)]
pub(crate) struct FolderPage {
    #[serde(default)]
    path: String,
    #[serde(default)]
    offset: usize,
    limit: Option<usize>,
}

impl Api {
    /// Those that the caller may use.
    pub(crate) async fn list_providers(&self, caller: &Caller) -> Result<Value, Reject> {
        let mut providers = Vec::new();
        // It cannot be browsed, but tells a page that it may offer to publish.
        let live = self.settings.media.rtmp_listen.map(|_| LIVE);
        for name in self.media()?.service.provider_names().chain(live) {
            if self.may_use(name, caller.identity.user_id).await {
                providers.push(
                    match self.settings.media.providers.get(name).and_then(|it| it.kind) {
                        Some(kind) => json!({ "name": name, "type": kind.name() }),
                        None => json!({ "name": name }),
                    },
                );
            }
        }
        Ok(json!({ "providers": providers }))
    }

    pub(crate) async fn browse(
        &self,
        caller: &Caller,
        provider: &str,
        page: FolderPage,
    ) -> Result<Value, Reject> {
        let (media, user_id) = (&self.media()?.service, caller.identity.user_id);
        let limit = page.limit.unwrap_or(100);
        if !(1..=MAX_PAGE_ITEMS).contains(&limit) {
            return Err(Reject::bad_request(format!("`limit` must be from 1 to {MAX_PAGE_ITEMS}")));
        }
        let subject = self.named_subject(provider, Source::new(page.path, user_id)).await?;
        let _counted = media.streams.admit(user_id)?;
        let (title, is_folder, items) = match media.look_up(&subject).await? {
            Found::Video(item) => (item.title.clone(), false, vec![item]),
            Found::Folder { title, items } => (title, true, items),
        };
        let shown = Vec::from_iter(items.iter().skip(page.offset).take(limit));
        Ok(json!({ "title": title, "folder": is_folder, "total": items.len(), "items": shown }))
    }
}
