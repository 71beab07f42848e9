//! The service `Admin`.

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::json;

use super::call::Call;
use super::messages::Fields;
use super::reply::{Answer, Reply, deleted, one};
use super::status::{Failure, status_as, unimplemented};
use crate::api::{RoomCommand, Source};
use crate::protocol::{Code, Reject};
use crate::runtime::Remover;

pub(super) async fn answer(mut call: Call) -> Answer {
    call.api.check_admin_token(call.token.as_deref())?;
    let mut fields = call.fields().await?;
    let Call { api, source, method, .. } = call;
    match method.name() {
        "Grant" => match api.grant(source, fields.all_known()?.rest()?).await {
            // Such as too many live rooms. Callers retry a grant that is unavailable.
            Err(why) if why.code == Code::RateLimited => {
                Err(Failure(status_as(tonic::Code::Unavailable, &why)))
            }
            outcome => one(outcome?),
        },
        "ListRooms" => one(api.list_rooms(fields.rest()?)),
        "ListStoredRooms" => one(api.list_stored_rooms(fields.rest()?).await?),
        "InspectRoom" => {
            one(api.command_room(source, fields.room_id()?, RoomCommand::Inspect).await?)
        }
        "SaveRoom" => one(api.command_room(source, fields.room_id()?, RoomCommand::Save).await?),
        "UnloadRoom" => {
            one(api.command_room(source, fields.room_id()?, RoomCommand::Unload).await?)
        }
        "FollowRoom" => Ok(Reply::Updates(api.follow(source, fields.room_id()?, None).await?)),
        "Ask" => {
            let answer = api.ask_as_operator(source, fields.room_id()?, fields.rest()?).await?;
            one(json!({ "answer": answer }))
        }
        "Kick" => one(api.kick(source, fields.room_id()?, &fields.rest()?).await?),
        "GetPresence" => {
            let present =
                api.is_present(source, fields.room_id()?, fields.take("user_id")?).await?;
            one(json!({ "present": present }))
        }
        "Deliver" => one(api.announce_mail(source, fields.room_id()?).await.map(|()| json!({}))?),
        "DeleteRoom" => {
            deleted(api.delete_room(Source::Server, fields.room_id()?, Remover::Operator).await?)
        }
        "GetJournal" => one(api.journal(fields.room_id()?, fields.rest()?).await?),
        "ExportUser" => {
            let (subject, issuer) = user_in(fields)?;
            let mut export = api.export_user(&subject, issuer.as_deref()).await?;
            let pieces = stream::poll_fn(move |cx| export.poll_recv(cx));
            Ok(Reply::Data(None, pieces.map_ok(Bytes::from).boxed()))
        }
        "EraseUser" => {
            let (subject, issuer) = user_in(fields)?;
            one(api.erase_user(&subject, issuer.as_deref()).await?)
        }
        "GetOutbox" => one(api.outbox().await?),
        "ListNodes" => one(api.list_nodes().await?),
        #[cfg(feature = "files")]
        "ReadFile" => {
            let file = api.open_file_as_operator(super::files::file_id(&mut fields)?).await?;
            super::files::read(&api, Source::Server, &file, fields).await
        }
        #[cfg(feature = "files")]
        "DeleteFile" => {
            deleted(api.delete_file_as_operator(super::files::file_id(&mut fields)?).await?)
        }
        _ => Err(unimplemented("this server was built without the feature `files`")),
    }
}

/// The user's ID or subject, and the issuer if one is given.
fn user_in(fields: Fields) -> Result<(String, Option<String>), Reject> {
    let mut fields = fields.all_known()?;
    let subject = Some(fields.take::<String>("user_id")?).filter(|it| !it.is_empty());
    let subject = subject.ok_or_else(|| Reject::bad_request("`user_id` is missing"))?;
    Ok((subject, fields.take("issuer")?))
}
