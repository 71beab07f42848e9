CREATE TABLE file_objects (
    file_id         TEXT PRIMARY KEY,
    owner_user_id   TEXT NOT NULL,
    name            TEXT NOT NULL,
    content_type    TEXT NOT NULL,
    size_bytes      INTEGER NOT NULL CHECK (size_bytes >= 0),
    part_size_bytes INTEGER NOT NULL CHECK (part_size_bytes > 0),
    s3_key          TEXT,
    s3_upload_id    TEXT,
    revision        INTEGER NOT NULL,
    created_at_ms   INTEGER NOT NULL,
    validated_at_ms INTEGER,
    manifest_sha256 TEXT,
    deleted_at_ms   INTEGER,
    sweep_at_ms     INTEGER
) STRICT;

CREATE INDEX file_objects_by_owner ON file_objects (owner_user_id, file_id);
CREATE INDEX file_objects_to_sweep ON file_objects (sweep_at_ms) WHERE sweep_at_ms IS NOT NULL;

CREATE TABLE file_parts (
    file_id          TEXT NOT NULL REFERENCES file_objects ON DELETE CASCADE,
    number           INTEGER NOT NULL,
    announced_sha256 TEXT,
    sha256           TEXT,
    stored_as        TEXT,
    s3_versions      TEXT,
    PRIMARY KEY (file_id, number)
) STRICT;

CREATE TABLE file_chunks (
    file_id    TEXT NOT NULL REFERENCES file_objects,
    write_id   TEXT NOT NULL,
    first_byte INTEGER NOT NULL,
    bytes      BLOB NOT NULL,
    PRIMARY KEY (file_id, write_id, first_byte)
) STRICT;

CREATE TABLE file_shares (
    file_id TEXT NOT NULL REFERENCES file_objects ON DELETE CASCADE,
    room_id TEXT NOT NULL,
    PRIMARY KEY (file_id, room_id)
) STRICT;

CREATE TABLE file_totals (
    id               INTEGER PRIMARY KEY CHECK (id = 1),
    size_bytes       INTEGER NOT NULL,
    sweeper_id       TEXT,
    sweeper_until_ms INTEGER NOT NULL
) STRICT;

INSERT INTO file_totals VALUES (1, 0, NULL, 0);

CREATE TRIGGER new_files_are_counted AFTER INSERT ON file_objects
BEGIN UPDATE file_totals SET size_bytes = size_bytes + NEW.size_bytes; END;

CREATE TRIGGER removed_files_are_counted AFTER DELETE ON file_objects
BEGIN UPDATE file_totals SET size_bytes = size_bytes - OLD.size_bytes; END;
