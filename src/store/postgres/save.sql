-- Writes the checkpoints of many rooms. Each room's rows go in only if `saved` holds it.
WITH wanted AS (
    SELECT * FROM unnest($1::uuid[], $2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[])
        WITH ORDINALITY AS wanted (room_id, epoch, base_revision, revision, state_version, position)
), locked AS (
    -- The epoch fences a server that lost the room, and the revisions a restored database and an
    -- attempt that arrives after a newer one.
    -- Skipping a locked room keeps it from holding up the rest.
    SELECT wanted.* FROM wanted CROSS JOIN LATERAL (
        SELECT FROM rooms
        WHERE rooms.room_id = wanted.room_id
          AND rooms.epoch = wanted.epoch
          AND rooms.last_persisted_revision BETWEEN wanted.base_revision AND wanted.revision
          -- The lock sees the newest row, but the rest of this statement sees its snapshot. If an
          -- earlier attempt committed in between, the deletions below would miss what it inserted.
          AND rooms.last_persisted_revision
              = (SELECT last_persisted_revision FROM rooms seen WHERE seen.room_id = wanted.room_id)
        FOR NO KEY UPDATE SKIP LOCKED
    ) ours
), saved AS (
    UPDATE rooms
    SET last_persisted_revision = locked.revision, state_version = locked.state_version
    FROM locked WHERE rooms.room_id = locked.room_id
    RETURNING rooms.room_id
), changed AS (
    SELECT * FROM unnest($6::uuid[], $7::text[], $8::text[], $9::bigint[], $10::text[])
        AS changed (room_id, collection, key, revision, state)
    WHERE (room_id IN (SELECT room_id FROM saved)) IS TRUE
), upserted AS (
    INSERT INTO entities (room_id, collection, key, revision, state)
    SELECT room_id, collection, key, revision, state::jsonb FROM changed WHERE state IS NOT NULL
    ON CONFLICT (room_id, collection, key)
        DO UPDATE SET revision = excluded.revision, state = excluded.state
), deleted AS (
    DELETE FROM entities USING changed
    WHERE changed.state IS NULL
      AND (entities.room_id, entities.collection, entities.key)
        = (changed.room_id, changed.collection, changed.key)
), journalled AS (
    INSERT INTO journal (room_id, revision, line, at_ms, user_id, reason, asset, delta, balance, by_owner)
    SELECT * FROM unnest(
        $11::uuid[], $12::bigint[], $13::bigint[], $14::bigint[], $15::uuid[],
        $16::text[], $17::text[], $18::bigint[], $19::bigint[], $28::boolean[]
    ) AS line (room_id)
    WHERE (room_id IN (SELECT room_id FROM saved)) IS TRUE
    ON CONFLICT DO NOTHING
), receipted AS (
    INSERT INTO receipts (room_id, revision, at_ms, user_id, req_id, fingerprint, result, by_owner)
    SELECT * FROM unnest(
        $20::uuid[], $21::bigint[], $22::bigint[], $23::uuid[], $24::text[], $25::bigint[], $26::text[],
        $29::boolean[]
    ) AS receipt (room_id)
    WHERE (room_id IN (SELECT room_id FROM saved)) IS TRUE
    ON CONFLICT DO NOTHING
    RETURNING revision, user_id, req_id
), granted AS (
    UPDATE grants SET applied_revision = receipted.revision
    FROM receipted WHERE receipted.user_id = $27 AND grants.grant_id = receipted.req_id
)
SELECT CASE
    WHEN room_id IN (SELECT room_id FROM saved) THEN 'saved'
    WHEN (
        SELECT rooms.epoch = wanted.epoch AND rooms.last_persisted_revision >= wanted.base_revision
        FROM rooms WHERE rooms.room_id = wanted.room_id
    ) THEN 'busy'
    ELSE 'fenced'
END AS "outcome!",
-- As it was before this statement.
(SELECT last_persisted_revision FROM rooms WHERE rooms.room_id = wanted.room_id) AS had_revision
FROM wanted ORDER BY position
