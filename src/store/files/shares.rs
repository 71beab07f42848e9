//! Which rooms a file is shared with.

use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::queries::{Db, FileStore};
use crate::store::Result;

/// A reader may have to be looked for in each of these rooms.
pub(crate) const MAX_SHARES: usize = 32;

pub(crate) enum Sharing {
    Shared,
    NoSuchFile,
    NoSuchRoom,
    TooManyRooms,
}

#[derive(sqlx::FromRow)]
struct Room {
    #[sqlx(try_from = "Hyphenated")]
    room_id: Uuid,
}

async fn rooms_of(db: &mut Db<'_>, file_id: Uuid) -> sqlx::Result<Vec<Uuid>> {
    let rooms = fetch!(
        db,
        Room,
        "SELECT room_id FROM file_shares
         WHERE file_id = $1 AND EXISTS (SELECT 1 FROM rooms WHERE room_id = file_shares.room_id)
         ORDER BY room_id",
        file_id,
    )?;
    Ok(rooms.into_iter().map(|it| it.room_id).collect())
}

impl FileStore {
    pub(crate) async fn shares(&self, file_id: Uuid) -> Result<Vec<Uuid>> {
        reading!(self, |db| rooms_of(db, file_id).await)
    }

    pub(crate) async fn share(&self, file_id: Uuid, room_id: Uuid) -> Result<Sharing> {
        writing!(self, |db| {
            let locked = execute!(
                db,
                "UPDATE file_objects SET revision = revision WHERE file_id = $1 AND deleted_at_ms IS NULL",
                file_id,
            )?;
            if locked == 0 {
                return Ok(Sharing::NoSuchFile);
            }
            execute!(
                db,
                "DELETE FROM file_shares WHERE file_id = $1
                 AND NOT EXISTS (SELECT 1 FROM rooms WHERE room_id = file_shares.room_id)",
                file_id,
            )?;
            let rooms = rooms_of(db, file_id).await?;
            if rooms.contains(&room_id) {
                return Ok(Sharing::Shared);
            }
            if rooms.len() >= MAX_SHARES {
                return Ok(Sharing::TooManyRooms);
            }
            let added = execute!(
                db,
                "INSERT INTO file_shares SELECT $1, room_id FROM rooms WHERE room_id = $2",
                file_id,
                room_id,
            )?;
            Ok(if added > 0 { Sharing::Shared } else { Sharing::NoSuchRoom })
        })
    }

    pub(crate) async fn unshare(&self, file_id: Uuid, room_id: Uuid) -> Result<()> {
        writing!(self, |db| execute!(
            db,
            "DELETE FROM file_shares WHERE file_id = $1 AND room_id = $2",
            file_id,
            room_id,
        )
        .map(drop))
    }
}
