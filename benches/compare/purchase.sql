-- For pgbench: the six rows of one purchase, in a transaction of their own.
\set n random(1, :rooms)
WITH room AS (
    UPDATE rooms SET last_persisted_revision = last_persisted_revision + 1
    WHERE room_id = (SELECT room_id FROM numbered WHERE n = :n)
    RETURNING room_id, owner_user_id, last_persisted_revision AS revision
), state AS (
    INSERT INTO entities
    SELECT room_id, collection, key, revision, state FROM room, (VALUES
        ('wallet', '', '{"coins": 999999980, "gems": 10}'::jsonb),
        ('inventory.by_item_id', 'chair_oak', '{"item_id": "chair_oak", "count": 1}')
    ) AS changed (collection, key, state)
    ON CONFLICT (room_id, collection, key) DO UPDATE SET revision = excluded.revision, state = excluded.state
), lines AS (
    INSERT INTO journal
    SELECT room_id, revision, line, 1800000000000, owner_user_id, 'PURCHASE', asset, delta, 1, true
    FROM room, (VALUES (0, 'coins', -20), (1, 'item' || chr(58) || 'chair_oak', 1)) AS booked (line, asset, delta)
)
INSERT INTO receipts
SELECT room_id, revision, 1800000000000 + revision, owner_user_id, revision::text, 1, NULL, true FROM room;
