CREATE TABLE room_uses (
    room_id       TEXT PRIMARY KEY,
    kind          TEXT NOT NULL,
    used_until_ms INTEGER NOT NULL
) STRICT;

CREATE INDEX room_uses_by_age ON room_uses (kind, used_until_ms);
