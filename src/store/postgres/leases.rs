//! Which server holds which rooms. The view `live_nodes` says when a lease has lapsed.

use uuid::Uuid;

use super::Postgres;
use super::connect::Sessions;
use crate::store::{Node, NodeListing, Renewal, Result};

#[derive(Clone, Copy)]
pub(crate) struct Leases<'a>(pub(in crate::store) &'a Postgres);

/// A server's lease connection holds this advisory lock, which ends with the process.
fn sign_of_life(process_id: Uuid) -> i64 {
    process_id.as_u64_pair().1 as i64
}

impl Leases<'_> {
    /// Takes the first lease. A server with the default ID also ends the leases of this host's
    /// dead servers, so that it need not wait for its rooms when it comes back on another port.
    pub(crate) async fn begin(self, node: &Node) -> Result<()> {
        self.renew(node).await?;
        let Some(seat) = &node.seat else { return Ok(()) };
        // The first release named a server after its host alone.
        let query = sqlx::query!(
            "SELECT node_id, process_id, address FROM nodes
             WHERE split_part(node_id, '/', 1) = $1 AND node_id <> $2 LIMIT 1000",
            seat.host,
            node.id,
        );
        let neighbours = self.0.primary.run(async |db| query.fetch_all(db).await).await?;
        for other in neighbours.iter().filter(|other| seat.is_vacant(&other.address)) {
            // One that is shutting down has closed its port, but is still saving.
            let query = sqlx::query!(
                "DELETE FROM nodes
                 WHERE node_id = $1 AND process_id = $2 AND pg_try_advisory_xact_lock($3)",
                other.node_id,
                other.process_id,
                sign_of_life(other.process_id),
            );
            self.0.primary.run(async |db| query.execute(db).await).await?;
        }
        Ok(())
    }

    /// One write, however many rooms the server holds.
    pub(crate) async fn renew(self, node: &Node) -> Result<Renewal> {
        let query = sqlx::query!(
            r#"INSERT INTO nodes (node_id, process_id, address, lease, renewed_at, unbroken_since)
               VALUES ($1, $2, $3, make_interval(secs => $4), now(), now())
               ON CONFLICT (node_id) DO UPDATE SET
                   process_id = $2, address = $3, lease = excluded.lease, renewed_at = now(),
                   unbroken_since = CASE WHEN now() - nodes.renewed_at < nodes.lease / 2
                                         THEN nodes.unbroken_since ELSE now() END
               RETURNING now() - unbroken_since < lease * 2 AS "interrupted!",
                         (SELECT process_id FROM nodes WHERE node_id = $1) AS previous_process_id,
                         pg_try_advisory_lock_shared($5) AS locked"#,
            node.id,
            node.process_id,
            node.address,
            node.lease.as_secs_f64(),
            // In a shared session the lock would outlive the process. Null takes none.
            (self.0.lease.sessions() == Sessions::Own).then(|| sign_of_life(node.process_id)),
        );
        let row = self.0.lease.run(async |db| query.fetch_one(db).await).await?;
        Ok(match row.previous_process_id {
            Some(previous) if previous != node.process_id => Renewal::Contested,
            _ if row.interrupted => Renewal::Interrupted,
            _ => Renewal::Unbroken,
        })
    }

    /// Those of `rooms`, each with its epoch, that have been loaded again or deleted since.
    pub(crate) async fn lost_rooms(self, rooms: &[(Uuid, u64)]) -> Result<Vec<(Uuid, u64)>> {
        let (ids, epochs): (Vec<_>, Vec<_>) =
            rooms.iter().map(|&(id, epoch)| (id, epoch as i64)).unzip();
        let query = sqlx::query!(
            r#"SELECT room_id AS "room_id!", ours.epoch AS "epoch!"
               FROM unnest($1::uuid[], $2::bigint[]) AS ours (room_id, epoch)
               LEFT JOIN rooms USING (room_id) WHERE rooms.epoch IS DISTINCT FROM ours.epoch"#,
            &ids,
            &epochs,
        );
        let lost = self.0.lease.run(async |db| query.fetch_all(db).await).await?;
        Ok(lost.into_iter().map(|row| (row.room_id, row.epoch as u64)).collect())
    }

    /// Lets any server load the room, unless it has been loaded again already.
    pub(crate) async fn release_room(self, room_id: Uuid, epoch: u64) -> Result<()> {
        let query = sqlx::query!(
            "UPDATE rooms SET node_id = NULL WHERE room_id = $1 AND epoch = $2",
            room_id,
            epoch as i64,
        );
        self.0.primary.run(async |db| query.execute(db).await.map(drop)).await
    }

    /// Ends the lease, which frees all of the server's rooms at once.
    pub(crate) async fn resign(self, node: &Node) -> Result<()> {
        let query = sqlx::query!(
            "DELETE FROM nodes WHERE node_id = $1 AND process_id = $2",
            node.id,
            node.process_id,
        );
        self.0.lease.run(async |db| query.execute(db).await.map(drop)).await
    }

    /// Where the other servers are whose leases hold.
    pub(crate) async fn other_addresses(self, node: &Node) -> Result<Vec<String>> {
        let query = sqlx::query_scalar!(
            r#"SELECT address AS "address!" FROM live_nodes WHERE node_id <> $1"#,
            node.id
        );
        self.0.primary.run(async |db| query.fetch_all(db).await).await
    }

    /// On a replica it may lag.
    pub(crate) async fn list(self) -> Result<Vec<NodeListing>> {
        let query = sqlx::query_as!(
            NodeListing,
            r#"SELECT node_id, address, node_id IN (SELECT node_id FROM live_nodes) AS "live!",
                      (extract(epoch FROM now() - renewed_at) * 1000)::bigint AS "renewed_ms_ago!"
               FROM nodes ORDER BY node_id LIMIT 1000"#
        );
        self.0.lagging().run(async |db| query.fetch_all(db).await).await
    }
}
