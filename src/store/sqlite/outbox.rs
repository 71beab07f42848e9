//! Messages between rooms, and the rooms that have durable jobs.

use sqlx::SqliteConnection;
use uuid::Uuid;
use uuid::fmt::Hyphenated;

use super::Sqlite;
use crate::game::{Destination, Sender};
use crate::protocol::Reject;
use crate::room::{Checkpoint, Incoming, Mail};
use crate::store::outbox::{MAX_COUNTED, SWEEP_BATCH, To, kept};
use crate::store::{Backlog, Result, Undelivered, Waiting};

type Id = Option<Hyphenated>;

impl Sqlite {
    pub(in crate::store) async fn mail(&self, room_id: Uuid, now_ms: u64) -> Result<Mail> {
        let mut db = self.pool.acquire().await?;
        let rows: Vec<(_, _, Hyphenated, String, Hyphenated, _, _, Option<String>)> = sqlx::query_as(
            "SELECT position, at_ms, sender_id, sender_kind, sender_owner_id, name, body, refusal
             FROM outbox WHERE room_id = ?1 AND not_before_ms <= ?2 AND NOT EXISTS (
                 SELECT 1 FROM rooms JOIN outbox ON to_owner_id = owner_user_id AND to_kind = kind
                 WHERE rooms.room_id = ?1 AND one_per_owner AND outbox.room_id IS NULL
             ) ORDER BY position LIMIT ?3",
        )
        .bind(room_id.hyphenated())
        .bind(now_ms as i64)
        .bind(Mail::BATCH as i64)
        .fetch_all(&mut *db)
        .await?;
        let incoming =
            rows.into_iter().map(|(position, at_ms, id, kind, owner_id, name, body, refusal)| {
                let sender = Sender::new(id.into(), kind, owner_id.into());
                let refusal = refusal.as_deref().map(Reject::from_stored);
                Incoming { position, at_ms, sender, name, body, refusal }
            });
        Ok(Mail { incoming: incoming.collect(), waiting: waiting(&mut db, room_id).await? })
    }

    pub(in crate::store) async fn direct_mail(
        &self,
        kind: &str,
        owner_id: Uuid,
    ) -> Result<Option<Uuid>> {
        let query = sqlx::query(
            "UPDATE outbox SET room_id = rooms.room_id FROM rooms
             WHERE outbox.room_id IS NULL AND to_owner_id = ?2 AND to_kind = ?1
               AND owner_user_id = ?2 AND kind = ?1 AND one_per_owner",
        );
        // In this order, so that a room that is found has been given its messages.
        let found = self.room_of(owner_id, kind).await?;
        query.bind(kind).bind(owner_id.hyphenated()).execute(&self.pool).await?;
        Ok(found)
    }

    pub(in crate::store) async fn return_mail(
        &self,
        to: &Destination,
        why: &Reject,
    ) -> Result<Vec<Undelivered>> {
        let To(room_id, kind, owner_id, _) = to.into();
        let (room_id, owner_id) = (room_id.map(Uuid::hyphenated), owner_id.map(Uuid::hyphenated));
        let mut db = self.pool.begin_with("BEGIN IMMEDIATE").await?;
        let dropped = sqlx::query_as(
            "DELETE FROM outbox WHERE room_id = ?1 AND refusal IS NOT NULL
               AND NOT EXISTS (SELECT 1 FROM rooms WHERE room_id = ?1)
             RETURNING sender_id, name, true",
        );
        let mut rows: Vec<(Hyphenated, _, _)> = dropped.bind(room_id).fetch_all(&mut *db).await?;
        let returned = sqlx::query_as(
            "UPDATE outbox SET room_id = sender_id, refusal = ?4
             WHERE (room_id = ?1 AND NOT EXISTS (SELECT 1 FROM rooms WHERE room_id = ?1))
                OR (room_id IS NULL AND to_owner_id = ?3 AND to_kind = ?2 AND NOT EXISTS (
                    SELECT 1 FROM rooms WHERE owner_user_id = ?3 AND kind = ?2 AND one_per_owner
                ))
             RETURNING sender_id, name, false",
        );
        let returned = returned.bind(room_id).bind(kind).bind(owner_id).bind(why.to_stored());
        rows.extend(returned.fetch_all(&mut *db).await?);
        db.commit().await?;
        let undelivered = |(id, name, is_dropped): (Hyphenated, _, _)| Undelivered {
            sender_id: id.into(),
            name,
            is_dropped,
        };
        Ok(rows.into_iter().map(undelivered).collect())
    }

    pub(in crate::store) async fn sweep(
        &self,
        before_ms: u64,
        now_ms: u64,
    ) -> Result<Vec<Destination>> {
        let mut found = Vec::new();
        for sql in [
            "UPDATE outbox SET swept_ms = ?2 + min((?2 - at_ms) / 4, 10000) WHERE position IN (
                 SELECT position FROM outbox WHERE swept_ms <= ?1 ORDER BY swept_ms LIMIT ?3
             ) RETURNING room_id, to_kind, to_owner_id, to_name",
            "UPDATE working_rooms SET swept_ms = ?2 WHERE room_id IN (
                 SELECT room_id FROM working_rooms WHERE swept_ms <= ?1 ORDER BY swept_ms LIMIT ?3
             ) RETURNING room_id, NULL, NULL, NULL",
        ] {
            let query = sqlx::query_as(sql).bind(before_ms as i64).bind(now_ms as i64);
            let rows: Vec<(Id, _, Id, _)> = query.bind(SWEEP_BATCH).fetch_all(&self.pool).await?;
            found.extend(rows.into_iter().map(|(room_id, kind, owner_id, name)| {
                Destination::from(To(room_id.map(Into::into), kind, owner_id.map(Into::into), name))
            }));
        }
        Ok(found)
    }

    pub(in crate::store) async fn backlog(&self) -> Result<Backlog> {
        let query =
            "SELECT count(*), min(at_ms) FROM (SELECT at_ms FROM outbox ORDER BY position LIMIT ?)";
        let (messages, oldest_ms) =
            sqlx::query_as(query).bind(MAX_COUNTED).fetch_one(&self.pool).await?;
        Ok(Backlog { messages, oldest_ms })
    }

    pub(in crate::store) async fn oldest_messages(&self, limit: u32) -> Result<Vec<Waiting>> {
        let rows: Vec<(_, _, Hyphenated, _, Id, _, _, _)> = sqlx::query_as(
            "SELECT at_ms, name, sender_id, sender_kind, room_id, to_kind, to_name, refusal
             FROM outbox ORDER BY position LIMIT ?",
        )
        .bind(limit)
        .fetch_all(&self.pool)
        .await?;
        let rows = rows.into_iter().map(
            |(at_ms, name, sender_id, sender_kind, room_id, to_kind, to_name, refusal)| {
                let (sender_id, room_id) = (sender_id.into(), room_id.map(Into::into));
                Waiting { at_ms, name, sender_id, sender_kind, room_id, to_kind, to_name, refusal }
            },
        );
        Ok(rows.collect())
    }
}

pub(super) async fn waiting(db: &mut SqliteConnection, sender_id: Uuid) -> sqlx::Result<usize> {
    let query = sqlx::query_scalar("SELECT count(*) FROM outbox WHERE sender_id = ?");
    query.bind(sender_id.hyphenated()).fetch_one(db).await.map(|count: i64| count as usize)
}

/// `had_revision` is what the store had before this checkpoint.
pub(super) async fn write(
    db: &mut SqliteConnection,
    checkpoint: &Checkpoint,
    had_revision: u64,
) -> sqlx::Result<()> {
    let of_room = |sql| sqlx::query(sql).bind(checkpoint.room_id.hyphenated());
    for sent in checkpoint.sent_after(had_revision) {
        let To(room_id, kind, owner_id, name) = (&sent.letter.to).into();
        of_room(
            "INSERT INTO outbox (
                 at_ms, swept_ms, sender_id, sender_kind, sender_owner_id,
                 room_id, to_kind, to_owner_id, to_name, name, body
             ) SELECT ?2, ?2, room_id, kind, owner_user_id, coalesce(?3, (
                 SELECT room_id FROM rooms WHERE owner_user_id = ?5 AND kind = ?4 AND one_per_owner
             )), ?4, ?5, ?6, ?7, ?8 FROM rooms WHERE room_id = ?1",
        )
        .bind(sent.at_ms as i64)
        .bind(room_id.map(Uuid::hyphenated))
        .bind(kind)
        .bind(owner_id.map(Uuid::hyphenated))
        .bind(name)
        .bind(sent.letter.name)
        .bind(&sent.letter.body)
        .execute(&mut *db)
        .await?;
    }
    for settled in checkpoint.settled_after(had_revision) {
        let position = settled.position as i64;
        let query = match kept(&settled.fate) {
            None => of_room("DELETE FROM outbox WHERE room_id = ? AND position = ?").bind(position),
            Some((refusal, not_before_ms)) => of_room(
                "UPDATE outbox SET room_id = sender_id, refusal = coalesce(?3, refusal), not_before_ms = ?4
                 WHERE room_id = ?1 AND position = ?2",
            )
            .bind(position)
            .bind(refusal)
            .bind(not_before_ms),
        };
        query.execute(&mut *db).await?;
    }
    let sql = match checkpoint.has_work {
        None => return Ok(()),
        Some(true) => "INSERT INTO working_rooms (room_id) VALUES (?) ON CONFLICT DO NOTHING",
        Some(false) => "DELETE FROM working_rooms WHERE room_id = ?",
    };
    of_room(sql).execute(db).await.map(drop)
}
