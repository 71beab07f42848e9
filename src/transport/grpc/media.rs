//! The service `Media`.

use super::call::Call;
use super::reply::{Answer, one};
use super::status::no_such_method;

pub(super) async fn answer(mut call: Call) -> Answer {
    let (caller, mut fields) = (call.caller().await?, call.fields().await?);
    let Call { api, method, host, .. } = call;
    let host = host.as_deref();
    match method.name() {
        "ListProviders" => one(api.list_providers(&caller).await?),
        "ListItems" => {
            let provider: String = fields.take("provider")?;
            one(api.browse(&caller, &provider, fields.rest()?).await?)
        }
        "GetPlayback" => {
            one(api.playback(&caller, fields.room_id()?, fields.take("entry_id")?).await?)
        }
        "OpenLive" => {
            one(api.open_live(&caller, fields.room_id()?, fields.take("title")?, host).await?)
        }
        "RenewKey" => {
            one(api.renew_key(&caller, fields.room_id()?, fields.take("entry_id")?, host).await?)
        }
        "GetStreamInfo" => {
            one(api.stream_info(&caller, fields.room_id()?, fields.take("entry_id")?).await?)
        }
        _ => Err(no_such_method()),
    }
}
