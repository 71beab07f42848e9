CREATE TABLE outbox (
    position        INTEGER PRIMARY KEY AUTOINCREMENT,
    at_ms           INTEGER NOT NULL,
    sender_id       TEXT NOT NULL,
    sender_kind     TEXT NOT NULL,
    sender_owner_id TEXT NOT NULL,
    room_id         TEXT,
    to_kind         TEXT,
    to_owner_id     TEXT,
    to_name         TEXT,
    name            TEXT NOT NULL,
    body            TEXT NOT NULL,
    refusal         TEXT,
    not_before_ms   INTEGER NOT NULL DEFAULT 0,
    swept_ms        INTEGER NOT NULL
) STRICT;

CREATE INDEX outbox_by_room ON outbox (room_id, position);
CREATE INDEX outbox_by_sender ON outbox (sender_id);
CREATE INDEX outbox_by_sweep ON outbox (swept_ms);
CREATE INDEX outbox_without_room ON outbox (to_owner_id) WHERE room_id IS NULL;

CREATE TABLE working_rooms (
    room_id  TEXT PRIMARY KEY,
    swept_ms INTEGER NOT NULL DEFAULT 0
) STRICT;

CREATE INDEX working_rooms_by_sweep ON working_rooms (swept_ms);
