//! Writes a batch of checkpoints with one statement, and a second for their mail. The
//! parameters are whole columns.

use sqlx::{Connection, PgConnection};

use super::{Postgres, removal};
use crate::room::{Checkpoint, StoredReceipt};
use crate::store::outbox::{To, kept};
use crate::store::{Result, Written};

fn column<'a, Item, Cell>(items: &'a [Item], cell: impl Fn(&'a Item) -> Cell) -> Vec<Cell> {
    items.iter().map(cell).collect()
}

/// One part of every checkpoint, each item with its room's ID.
fn gather<'a, Item>(
    batch: &[&'a Checkpoint],
    part: impl Fn(&'a Checkpoint) -> &'a [Item],
) -> (Vec<uuid::Uuid>, Vec<&'a Item>) {
    batch.iter().flat_map(|it| part(it).iter().map(|item| (it.room_id, item))).unzip()
}

impl Postgres {
    pub(in crate::store) async fn save(&self, batch: &[&Checkpoint]) -> Result<Vec<Written>> {
        let work = async |db: &mut PgConnection| {
            // With a COMMIT of its own, a statement that was given up on cannot commit late.
            let mut transaction = db.begin().await?;
            match write(&mut transaction, batch).await {
                Ok(outcomes) => transaction.commit().await.map(|()| outcomes),
                // The error comes before the locks are let go, and the next attempt needs them.
                Err(refusal @ sqlx::Error::Database(_)) => {
                    transaction.rollback().await.and(Err(refusal))
                }
                Err(broken) => Err(broken),
            }
        };
        self.checkpoints.run(work).await
    }
}

/// Must be called inside a transaction.
pub(super) async fn write(
    db: &mut PgConnection,
    batch: &[&Checkpoint],
) -> sqlx::Result<Vec<Written>> {
    let (row_rooms, rows) = gather(batch, |it| &it.rows);
    let (line_rooms, lines) = gather(batch, |it| &it.journal);
    let (receipt_rooms, receipts) = gather(batch, |it| &it.receipts);
    let outcomes =
        sqlx::query_file!(
            "src/store/postgres/save.sql",
            &column(batch, |it| it.room_id),
            &column(batch, |it| it.epoch as i64),
            &column(batch, |it| it.base_revision as i64),
            &column(batch, |it| it.revision as i64),
            &column(batch, |it| i64::from(it.version)),
            &row_rooms,
            &column(&rows, |row| row.collection.as_str()) as &[&str],
            &column(&rows, |row| row.key.as_str()) as &[&str],
            &column(&rows, |row| row.revision as i64),
            &column(&rows, |row| row.state.as_deref()) as &[Option<&str>],
            &line_rooms,
            &column(&lines, |line| line.revision as i64),
            &column(&lines, |line| i64::from(line.line)),
            &column(&lines, |line| line.at_ms as i64),
            &column(&lines, |line| line.user_id) as &[Option<uuid::Uuid>],
            &column(&lines, |line| line.reason.as_str()) as &[&str],
            &column(&lines, |line| line.asset.as_str()) as &[&str],
            &column(&lines, |line| line.delta),
            &column(&lines, |line| line.balance as i64),
            &receipt_rooms,
            &column(&receipts, |receipt| receipt.revision as i64),
            &column(&receipts, |receipt| receipt.at_ms as i64),
            &column(&receipts, |receipt| receipt.user_id),
            &column(&receipts, |receipt| receipt.req_id.as_str()) as &[&str],
            &column(&receipts, |receipt| receipt.fingerprint),
            &column(&receipts, |receipt| receipt.result.as_deref()) as &[Option<&str>],
            StoredReceipt::GRANTOR,
            &Vec::from_iter(batch.iter().flat_map(|of| {
                of.journal.iter().map(|line| line.user_id == Some(of.owner_id))
            })),
            &Vec::from_iter(batch.iter().flat_map(|of| {
                of.receipts.iter().map(|receipt| receipt.user_id == of.owner_id)
            })),
        )
        .fetch_all(&mut *db)
        .await?;
    let saved = batch.iter().zip(&outcomes).filter(|(_, row)| row.outcome == "saved");
    let saved = Vec::from_iter(saved.map(|(it, row)| (*it, row.had_revision.unwrap_or(0) as u64)));
    write_mail(db, &saved).await?;
    let ended = saved.iter().filter(|(it, _)| it.ends).map(|(it, _)| (it.room_id, it.epoch));
    removal::delete(db, &Vec::from_iter(ended)).await?;
    Ok(column(&outcomes, |row| match row.outcome.as_str() {
        "saved" => Written::Saved,
        "busy" => Written::Busy,
        _ => Written::Fenced,
    }))
}

/// Each checkpoint comes with the revision that the store had before it.
async fn write_mail(db: &mut PgConnection, saved: &[(&Checkpoint, u64)]) -> sqlx::Result<()> {
    let sent =
        saved.iter().flat_map(|(it, had)| it.sent_after(*had).map(|sent| (it.room_id, sent)));
    let (senders, sent): (Vec<_>, Vec<_>) = sent.unzip();
    let settled =
        saved.iter().flat_map(|(it, had)| it.settled_after(*had).map(|one| (it.room_id, one)));
    let (receivers, settled): (Vec<_>, Vec<_>) = settled.unzip();
    let [working, idle] = [true, false].map(|has_work| {
        let rooms = saved.iter().filter(|(it, _)| it.has_work == Some(has_work));
        Vec::from_iter(rooms.map(|(it, _)| it.room_id))
    });
    if [&senders, &receivers, &working, &idle].iter().all(|rooms| rooms.is_empty()) {
        return Ok(());
    }
    let (to, kept) =
        (column(&sent, |it| To::from(&it.letter.to)), column(&settled, |it| kept(&it.fate)));
    let query = sqlx::query_file!(
        "src/store/postgres/save_mail.sql",
        &senders,
        &column(&sent, |it| it.at_ms as i64),
        &column(&to, |to| to.0) as &[Option<uuid::Uuid>],
        &column(&to, |to| to.1) as &[Option<&str>],
        &column(&to, |to| to.2) as &[Option<uuid::Uuid>],
        &column(&to, |to| to.3) as &[Option<&str>],
        &column(&sent, |it| it.letter.name) as &[&str],
        &column(&sent, |it| it.letter.body.as_str()) as &[&str],
        &receivers,
        &column(&settled, |it| it.position as i64),
        &column(&kept, |it| it.as_ref().and_then(|it| it.0.as_deref())) as &[Option<&str>],
        &column(&kept, |it| it.as_ref().map(|it| it.1)) as &[Option<i64>],
        &working,
        &idle,
    );
    query.execute(db).await.map(drop)
}
