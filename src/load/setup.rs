//! Makes the users and houses, and furnishes them, before anything is measured.

use std::sync::Arc;
use std::time::Duration;

use serde::Deserialize;
use serde_json::{Value, json};
use tokio::time::timeout;
use tokio_util::task::TaskTracker;
use uuid::Uuid;

use super::LoadError;
use super::codec::Codec;
use super::link::{Heard, Link, PATIENCE};
use super::options::Deed;
use super::player::{MovesInFlight, Player, Seat};
use super::shared::{Run, call};

const FUNDS: u64 = 1_000_000_000;
const TOKEN_LIFETIME: Duration = Duration::from_hours(48);

#[derive(Deserialize)]
struct User {
    user_id: Uuid,
    token: String,
}

async fn new_user(run: &Run, name: &str) -> Result<User, LoadError> {
    let Some(auth) = &run.auth else {
        return call(
            run.http
                .post(format!("{}/v1/auth/guest", run.url))
                .json(&json!({ "display_name": name })),
        )
        .await;
    };
    let user_id = Uuid::new_v4();
    Ok(User { user_id, token: auth.issue(&user_id.to_string(), Some(name), TOKEN_LIFETIME)? })
}

async fn new_house(run: &Run, owner: &User, codec: &mut Codec) -> Result<String, LoadError> {
    #[derive(Deserialize)]
    struct Created {
        room_id: String,
    }

    if let Codec::Colyseus(colyseus) = codec {
        return colyseus.reserve(run, "", &owner.token).await;
    }
    let request = run.http.post(format!("{}/v1/rooms", run.url)).bearer_auth(&owner.token);
    Ok(call::<Created>(request.json(&json!({ "kind": "house" }))).await?.room_id)
}

/// Starts the players of one new house, who wait for the run to begin.
pub(super) async fn fill_room(
    run: &Arc<Run>,
    room: u32,
    players: &TaskTracker,
) -> Result<(), LoadError> {
    let (mut room_id, moves) = (String::new(), Arc::<MovesInFlight>::default());
    for seat in 0..run.options.clients {
        let user = new_user(run, &format!("player{seat}")).await?;
        let mut codec = Codec::new(run.options.protocol, seat < 2);
        if seat == 0 {
            room_id = new_house(run, &user, &mut codec).await?;
        }
        let mut link = codec.join(run, &room_id, &user.token).await?;
        let item = if seat == 0 { furnish(run, &user, &mut codec, &mut link).await? } else { None };
        let (room_id, moves) = (room_id.clone(), Arc::clone(&moves));
        let seat = Seat { room, number: seat, room_id, token: user.token, moves, item };
        players.spawn(Player::new(Arc::clone(run), seat, codec).play(link));
    }
    Ok(())
}

/// Returns the ID of the item at 0,1, if any was placed.
async fn furnish(
    run: &Run,
    owner: &User,
    codec: &mut Codec,
    link: &mut Link,
) -> Result<Option<Value>, LoadError> {
    let options = &run.options;
    let count = options.items.max(options.mix.includes(Deed::Rearrange).into());
    if let Some((url, token)) =
        run.admin.as_ref().filter(|_| count > 0 || options.mix.includes(Deed::Purchase))
    {
        let grant = json!({ "grant_id": format!("load-{}", owner.user_id), "user_id": owner.user_id, "coins": FUNDS });
        call::<Value>(
            run.http.post(format!("{url}/admin/v1/grants")).bearer_auth(token).json(&grant),
        )
        .await?;
    }
    if count == 0 {
        return Ok(None);
    }

    let item_id = run.catalog.plain_item();
    let place = |(x, y)| {
        ("PLACE_ITEM", json!({ "item_id": item_id, "grid_x": x, "grid_y": y, "rotation": 0 }))
    };
    let purchase = ("PURCHASE", json!({ "item_id": item_id, "quantity": count }));
    let actions = [purchase].into_iter().chain(run.catalog.cells().take(count.into()).map(place));
    let mut sent = 0;
    for (action, args) in actions {
        sent += 1;
        link.send(codec.action(action, args, Some(u64::MAX - sent))).await?;
    }
    let mut answers = Vec::new();
    while (answers.len() as u64) < sent {
        codec.read(&timeout(PATIENCE, link.next()).await??, &mut |heard| {
            if let Heard::Answer(answer) = heard {
                answers.push(answer.clone());
            }
        })?;
    }
    match answers.iter().find(|answer| answer["t"] != "ack") {
        Some(refusal) => {
            Err(LoadError::Refused(format!("furnishing a house: {}", refusal["message"])))
        }
        None => Ok(answers.get(1).map(|first| first["result"]["item_instance_id"].clone())),
    }
}
