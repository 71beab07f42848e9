//! The service `Files`.

use std::sync::Arc;

use serde_json::json;
use uuid::Uuid;

use super::call::Call;
use super::messages::Fields;
use super::reply::{Answer, Reply, deleted, one};
use super::status::no_such_method;
use crate::api::{Api, Caller, FileInfo, Readable, Source};
use crate::files::file_not_found;
use crate::protocol::Reject;

pub(super) fn file_id(fields: &mut Fields) -> Result<Uuid, Reject> {
    fields.take_id("file_id", file_not_found)
}

fn upload_id(fields: &mut Fields) -> Result<Uuid, Reject> {
    fields.take_id("upload_id", file_not_found)
}

pub(super) async fn answer(mut call: Call) -> Answer {
    let caller = &call.caller().await?;
    if call.method.is_client_streaming() {
        return put(caller, call).await;
    }
    let mut fields = call.fields().await?;
    let (Call { api, source, method, .. }, user_id) = (call, caller.identity.user_id);
    match method.name() {
        "BeginUpload" => one(api.begin_upload(caller, &fields.rest()?).await?),
        "GetUpload" => one(api.upload_status(caller, upload_id(&mut fields)?).await?),
        "AbortUpload" => deleted(api.abort_upload(caller, upload_id(&mut fields)?).await?),
        "GetPartTarget" => {
            let (id, part) = (upload_id(&mut fields)?, fields.take("part")?);
            let sha256: String = fields.take("sha256")?;
            one(api.part_target(caller, id, part, &sha256, fields.take("through_server")?).await?)
        }
        "CompleteUpload" => {
            let digest: Option<String> = fields.take("manifest_sha256")?;
            one(api.complete_upload(caller, upload_id(&mut fields)?, digest.as_deref()).await?)
        }
        "List" => {
            let (files, cursor) = api.list_files(caller, fields.take("cursor")?).await?;
            one(json!({ "files": files, "cursor": cursor }))
        }
        "GetInfo" => one(api.file_info(caller, file_id(&mut fields)?).await?),
        "Read" => {
            let file = api.open_file(caller, file_id(&mut fields)?).await?;
            read(&api, source, &file, fields).await
        }
        "Delete" => deleted(api.delete_own_file(caller, file_id(&mut fields)?).await?),
        "Share" => {
            api.share_file(user_id, file_id(&mut fields)?, fields.room_id()?).await?;
            one(json!({ "shared": true }))
        }
        "Unshare" => {
            api.unshare_file(user_id, file_id(&mut fields)?, fields.room_id()?).await?;
            one(json!({ "shared": false }))
        }
        _ => Err(no_such_method()),
    }
}

async fn put(caller: &Caller, call: Call) -> Answer {
    let (api, method) = (Arc::clone(&call.api), call.method.clone());
    let (mut fields, data) = call.upload().await?;
    let sha256: String = fields.take("sha256")?;
    match method.name() {
        "PutFile" => one(api.put_file(caller, &fields.rest()?, &sha256, data).await?),
        "PutPart" => {
            let (id, part) = (upload_id(&mut fields)?, fields.take("part")?);
            api.put_part(caller, id, part, &sha256, data).await?;
            one(json!({ "part": part }))
        }
        _ => Err(no_such_method()),
    }
}

pub(super) async fn read(api: &Api, source: Source, file: &Readable, mut fields: Fields) -> Answer {
    let (offset, length): (u64, Option<u64>) = (fields.take("offset")?, fields.take("length")?);
    // `read_file` refuses an offset beyond the end.
    let end = length.map_or(u64::MAX, |it| offset.saturating_add(it)).min(file.size());
    let data = api.read_file(source, file, offset..end).await?;
    Ok(Reply::Data(Some(json!({ "info": FileInfo::from(&**file) })), data))
}
