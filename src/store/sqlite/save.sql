-- Each parameter is a list of rows in JSON. `WHERE true` tells the parser that `ON` is no join.
-- They are `$1` and not `?1`, which sqlx leaves unbound in the later statements of a query.

UPDATE rooms SET last_persisted_revision = value ->> 1, state_version = value ->> 2
FROM jsonb_each($1) WHERE room_id = value ->> 0;

INSERT INTO entities (room_id, collection, key, revision, state)
SELECT value ->> 0, value ->> 1, value ->> 2, value ->> 3, value ->> 4
FROM jsonb_each($2) WHERE true
ON CONFLICT DO UPDATE SET revision = excluded.revision, state = excluded.state;

DELETE FROM entities WHERE rowid IN (
    SELECT entities.rowid FROM jsonb_each($3) CROSS JOIN entities
    ON (room_id, collection, entities.key) = (value ->> 0, value ->> 1, value ->> 2)
);

INSERT INTO journal (room_id, revision, line, at_ms, user_id, reason, asset, delta, balance, by_owner)
SELECT value ->> 0, value ->> 1, value ->> 2, value ->> 3, value ->> 4,
       value ->> 5, value ->> 6, value ->> 7, value ->> 8, value ->> 9
FROM jsonb_each($4) WHERE true
ON CONFLICT DO NOTHING;

INSERT INTO receipts (room_id, revision, at_ms, user_id, req_id, fingerprint, result, by_owner)
SELECT value ->> 0, value ->> 1, value ->> 2, value ->> 3,
       value ->> 4, value ->> 5, value ->> 6, value ->> 7
FROM jsonb_each($5) WHERE true
ON CONFLICT DO NOTHING;

UPDATE grants SET applied_revision = value ->> 1 FROM jsonb_each($6) WHERE grant_id = value ->> 0
