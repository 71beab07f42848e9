//! The services `Auth` and `Rooms`.

use serde_json::json;

use super::call::Call;
use super::reply::{Answer, Reply, deleted, one};
use super::status::{no_such_method, unimplemented};

pub(super) async fn answer_auth(mut call: Call) -> Answer {
    if call.method.name() == "SignInGuest" {
        let name = call.fields().await?.take("display_name")?;
        let (guest, token) = call.api.sign_in_guest(call.source, name)?;
        return one(json!({ "token": token, "user_id": guest.user_id }));
    }
    let (caller, mut fields) = (call.caller().await?, call.fields().await?);
    let Call { api, method, .. } = call;
    match method.name() {
        "Link" => {
            let guest_token: String = fields.take("guest_token")?;
            one(json!({ "user_id": api.link(&caller, &guest_token).await? }))
        }
        _ => Err(no_such_method()),
    }
}

pub(super) async fn answer_rooms(mut call: Call) -> Answer {
    if call.method.name() == "GetCatalog" {
        call.fields().await?;
        let absent = || unimplemented("this server has no houses, and so no catalog");
        return one(json!({ "catalog": call.api.catalog.as_ref().ok_or_else(absent)? }));
    }
    let (caller, mut fields) = (call.caller().await?, call.fields().await?);
    let Call { api, source, method, .. } = call;
    match method.name() {
        "Create" => one(api.create_room(&caller, fields.rest()?).await?),
        "Delete" => deleted(api.delete_own_room(&caller, fields.room_id()?).await?),
        "List" => {
            let (kind, cursor): (String, Option<String>) =
                (fields.take("kind")?, fields.take("cursor")?);
            let (filters, limit) = (fields.take("filter")?, fields.take("limit")?);
            one(api.listed_rooms(&kind, &filters, limit, cursor.as_deref()).await?)
        }
        "Invite" => one(json!({ "invite_code": api.invite_code(fields.room_id()?).await? })),
        "GetInvite" => {
            let code: String = fields.take("invite_code")?;
            let (room_id, kind) = api.follow_invite(&caller, &code).await?;
            one(json!({ "room_id": room_id, "kind": kind }))
        }
        "Matchmake" => match api.find_match(&caller, fields.rest()?).await? {
            Some(seat) => one(seat),
            None => one(json!({ "waiting": true })),
        },
        "Follow" => {
            let user_id = Some(caller.identity.user_id);
            Ok(Reply::Updates(api.follow(source, fields.room_id()?, user_id).await?))
        }
        _ => Err(no_such_method()),
    }
}
