//! Messages between rooms, and the rooms that have durable jobs.

use sqlx::PgConnection;
use uuid::Uuid;

use super::Postgres;
use crate::game::{Destination, Sender};
use crate::protocol::Reject;
use crate::room::{Incoming, Mail};
use crate::store::outbox::{MAX_COUNTED, SWEEP_BATCH, To};
use crate::store::{Backlog, Result, Undelivered, Waiting};

impl Postgres {
    pub(in crate::store) async fn mail(&self, room_id: Uuid, now_ms: u64) -> Result<Mail> {
        // Messages that have yet to find this room may be older than those that have.
        let incoming = sqlx::query!(
            "SELECT position, at_ms, sender_id, sender_kind, sender_owner_id, name, body, refusal
             FROM outbox WHERE room_id = $1 AND not_before_ms <= $2 AND NOT EXISTS (
                 SELECT FROM rooms JOIN outbox ON to_owner_id = owner_user_id AND to_kind = kind
                 WHERE rooms.room_id = $1 AND one_per_owner AND outbox.room_id IS NULL
             ) ORDER BY position LIMIT $3",
            room_id,
            now_ms as i64,
            Mail::BATCH as i64,
        )
        .map(|row| Incoming {
            position: row.position as u64,
            at_ms: row.at_ms as u64,
            sender: Sender::new(row.sender_id, row.sender_kind, row.sender_owner_id),
            name: row.name,
            body: row.body,
            refusal: row.refusal.as_deref().map(Reject::from_stored),
        });
        let waiting = sqlx::query_scalar!(
            r#"SELECT count(*) AS "count!" FROM outbox WHERE sender_id = $1"#,
            room_id
        );
        let work = async |db: &mut PgConnection| {
            let incoming = incoming.fetch_all(&mut *db).await?;
            Ok(Mail { incoming, waiting: waiting.fetch_one(db).await? as usize })
        };
        self.primary.run(work).await
    }

    pub(in crate::store) async fn direct_mail(
        &self,
        kind: &str,
        owner_id: Uuid,
    ) -> Result<Option<Uuid>> {
        let query = sqlx::query_scalar!(
            "WITH found AS (
                 SELECT room_id FROM rooms WHERE owner_user_id = $2 AND kind = $1 AND one_per_owner
             ), directed AS (
                 UPDATE outbox SET room_id = found.room_id FROM found
                 WHERE outbox.room_id IS NULL AND to_owner_id = $2 AND to_kind = $1
             ) SELECT room_id FROM found",
            kind,
            owner_id,
        );
        self.primary.run(async |db| query.fetch_optional(db).await).await
    }

    pub(in crate::store) async fn return_mail(
        &self,
        to: &Destination,
        why: &Reject,
    ) -> Result<Vec<Undelivered>> {
        let To(room_id, kind, owner_id, _) = to.into();
        let query = sqlx::query_as!(
            Undelivered,
            r#"WITH stranded AS (
                   SELECT position, refusal IS NOT NULL AS is_dropped FROM outbox
                   WHERE (room_id = $1 AND NOT EXISTS (SELECT FROM rooms WHERE room_id = $1))
                      OR (room_id IS NULL AND to_owner_id = $3 AND to_kind = $2 AND NOT EXISTS (
                          SELECT FROM rooms WHERE owner_user_id = $3 AND kind = $2 AND one_per_owner
                      ))
                   ORDER BY position FOR UPDATE
               ), dropped AS (
                   DELETE FROM outbox WHERE position = ANY (ARRAY (SELECT position FROM stranded WHERE is_dropped))
                   RETURNING sender_id, name, true AS is_dropped
               ), returned AS (
                   UPDATE outbox SET room_id = sender_id, refusal = $4
                   WHERE position = ANY (ARRAY (SELECT position FROM stranded WHERE NOT is_dropped))
                   RETURNING sender_id, name, false AS is_dropped
               ) SELECT sender_id AS "sender_id!", name AS "name!", is_dropped AS "is_dropped!"
                 FROM (TABLE dropped UNION ALL TABLE returned) undelivered"#,
            room_id,
            kind,
            owner_id,
            why.to_stored(),
        );
        self.primary.run(async |db| query.fetch_all(db).await).await
    }

    pub(in crate::store) async fn sweep(
        &self,
        before_ms: u64,
        now_ms: u64,
    ) -> Result<Vec<Destination>> {
        let query = sqlx::query!(
            "WITH of_messages AS (
                 UPDATE outbox SET swept_ms = $2 + least(($2 - at_ms) / 4, 10000)
                 WHERE position = ANY (ARRAY (
                     SELECT position FROM outbox WHERE swept_ms <= $1
                     ORDER BY swept_ms LIMIT $3 FOR UPDATE SKIP LOCKED
                 )) RETURNING room_id, to_kind, to_owner_id, to_name
             ), of_jobs AS (
                 UPDATE working_rooms SET swept_ms = $2 WHERE room_id = ANY (ARRAY (
                     SELECT room_id FROM working_rooms WHERE swept_ms <= $1
                     ORDER BY swept_ms LIMIT $3 FOR UPDATE SKIP LOCKED
                 )) RETURNING room_id
             ) SELECT * FROM of_messages UNION SELECT room_id, NULL, NULL, NULL FROM of_jobs",
            before_ms as i64,
            now_ms as i64,
            SWEEP_BATCH,
        )
        .map(|row| To(row.room_id, row.to_kind, row.to_owner_id, row.to_name).into());
        self.primary.run(async |db| query.fetch_all(db).await).await
    }

    pub(in crate::store) async fn backlog(&self) -> Result<Backlog> {
        let query = sqlx::query!(
            r#"SELECT count(*) AS "count!", min(at_ms) AS oldest_ms
               FROM (SELECT at_ms FROM outbox ORDER BY position LIMIT $1) oldest"#,
            MAX_COUNTED,
        );
        let row = self.primary.run(async |db| query.fetch_one(db).await).await?;
        Ok(Backlog { messages: row.count as u64, oldest_ms: row.oldest_ms.map(|ms| ms as u64) })
    }

    pub(in crate::store) async fn oldest_messages(&self, limit: u32) -> Result<Vec<Waiting>> {
        let query = sqlx::query_as!(
            Waiting,
            "SELECT at_ms, name, sender_id, sender_kind, room_id, to_kind, to_name, refusal
             FROM outbox ORDER BY position LIMIT $1",
            i64::from(limit),
        );
        self.primary.run(async |db| query.fetch_all(db).await).await
    }
}
