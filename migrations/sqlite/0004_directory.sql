CREATE TABLE listings (
    room_id      TEXT PRIMARY KEY,
    is_temporary INTEGER NOT NULL,
    listing      TEXT NOT NULL,
    players      INTEGER NOT NULL,
    capacity     INTEGER NOT NULL,
    locked       INTEGER NOT NULL,
    epoch        INTEGER NOT NULL,
    process_id   TEXT
) STRICT;

CREATE TABLE listing_keys (
    key          TEXT NOT NULL,
    room_id      TEXT NOT NULL,
    has_password INTEGER NOT NULL,
    rank         INTEGER,
    PRIMARY KEY (key, room_id)
) STRICT;

CREATE INDEX listing_keys_by_room ON listing_keys (room_id);
CREATE INDEX listing_keys_by_rank ON listing_keys (key, has_password, rank, room_id) WHERE rank IS NOT NULL;

CREATE TABLE invites (
    code    TEXT PRIMARY KEY,
    room_id TEXT NOT NULL UNIQUE
) STRICT;
