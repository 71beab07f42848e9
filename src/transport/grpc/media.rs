//! The service `Media`.

use super::call::Call;
use super::reply::{Answer, one};
use super::status::no_such_method;

pub(super) async fn answer(mut call: Call) -> Answer {
    let (caller, mut fields) = (call.caller().await?, call.fields().await?);
    let Call { api, method, .. } = call;
    match method.name() {
        "ListProviders" => one(api.list_providers(&caller).await?),
        "ListItems" => {
            let provider: String = fields.take("provider")?;
            one(api.browse(&caller, &provider, fields.rest()?).await?)
        }
        "GetPlayback" => {
            one(api.playback(&caller, fields.room_id()?, fields.take("entry_id")?).await?)
        }
        _ => Err(no_such_method()),
    }
}
