-- The same tables as in PostgreSQL, whose migration explains them. One server needs no leases.

CREATE TABLE rooms (
    room_id                 TEXT PRIMARY KEY,
    kind                    TEXT NOT NULL,
    owner_user_id           TEXT NOT NULL,
    one_per_owner           INTEGER NOT NULL,
    created_at_ms           INTEGER NOT NULL,
    epoch                   INTEGER NOT NULL DEFAULT 0,
    last_persisted_revision INTEGER NOT NULL DEFAULT 0,
    state_version           INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE UNIQUE INDEX rooms_one_per_owner ON rooms (owner_user_id, kind) WHERE one_per_owner;

CREATE TABLE entities (
    room_id    TEXT NOT NULL,
    collection TEXT NOT NULL,
    key        TEXT NOT NULL,
    revision   INTEGER NOT NULL,
    state      TEXT NOT NULL CHECK (json_valid(state)),
    PRIMARY KEY (room_id, collection, key)
) STRICT;

CREATE TABLE journal (
    room_id  TEXT NOT NULL,
    revision INTEGER NOT NULL,
    line     INTEGER NOT NULL,
    at_ms    INTEGER NOT NULL,
    user_id  TEXT,
    reason   TEXT NOT NULL,
    asset    TEXT NOT NULL,
    delta    INTEGER NOT NULL,
    balance  INTEGER NOT NULL CHECK (balance >= 0),
    PRIMARY KEY (room_id, revision, line)
) STRICT;

CREATE TRIGGER journal_is_never_updated BEFORE UPDATE ON journal
BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;

CREATE TRIGGER journal_is_never_deleted BEFORE DELETE ON journal
BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;

CREATE TABLE receipts (
    room_id     TEXT NOT NULL,
    revision    INTEGER NOT NULL,
    at_ms       INTEGER NOT NULL,
    user_id     TEXT NOT NULL,
    req_id      TEXT NOT NULL,
    fingerprint INTEGER NOT NULL,
    result      TEXT,
    PRIMARY KEY (room_id, revision)
) STRICT;

CREATE INDEX receipts_by_age ON receipts (at_ms);

CREATE TABLE grants (
    grant_id         TEXT PRIMARY KEY,
    room_id          TEXT NOT NULL,
    content          TEXT NOT NULL,
    created_at_ms    INTEGER NOT NULL,
    applied_revision INTEGER
) STRICT;

CREATE TABLE secrets (
    name  TEXT PRIMARY KEY,
    value TEXT NOT NULL
) STRICT;

CREATE VIEW house_items AS
SELECT room_id,
       key                       AS item_instance_id,
       state ->> 'owner_user_id' AS owner_user_id,
       state ->> 'item_id'       AS item_id,
       state ->> 'grid_x'        AS grid_x,
       state ->> 'grid_y'        AS grid_y,
       state ->> 'rotation'      AS rotation,
       state
FROM entities JOIN rooms USING (room_id)
WHERE kind = 'house' AND collection = 'placed_items.by_item_instance_id';
