-- Every file, from the start of its upload until its last byte has been removed.
CREATE TABLE file_objects (
    file_id         uuid PRIMARY KEY,
    owner_user_id   uuid NOT NULL,
    name            text NOT NULL,
    content_type    text NOT NULL,
    size_bytes      bigint NOT NULL CHECK (size_bytes >= 0),
    part_size_bytes bigint NOT NULL CHECK (part_size_bytes > 0),
    -- Null if the bytes are in `file_chunks`.
    s3_key          text,
    s3_upload_id    text,
    -- Rises with each change to its parts.
    revision        bigint NOT NULL,
    created_at_ms   bigint NOT NULL,
    -- These two are null until the upload is complete.
    validated_at_ms bigint,
    manifest_sha256 text,
    deleted_at_ms   bigint,
    -- When an upload counts as abandoned, or something else is there to be cleared away.
    sweep_at_ms     bigint
);

CREATE INDEX file_objects_by_owner ON file_objects (owner_user_id, file_id);
CREATE INDEX file_objects_to_sweep ON file_objects (sweep_at_ms) WHERE sweep_at_ms IS NOT NULL;

CREATE TABLE file_parts (
    file_id          uuid NOT NULL REFERENCES file_objects ON DELETE CASCADE,
    number           bigint NOT NULL,
    -- What the latest URL for S3 was signed for.
    announced_sha256 text,
    -- These two are null until the part has arrived. The second is a `write_id`, or S3's ETag.
    sha256           text,
    stored_as        text,
    -- Each ETag that S3 has listed for it, with its digest.
    s3_versions      text,
    PRIMARY KEY (file_id, number)
);

-- Each attempt at a part has its own `write_id`, so a wrong one never touches a right one.
CREATE TABLE file_chunks (
    file_id    uuid NOT NULL REFERENCES file_objects,
    write_id   text NOT NULL,
    -- Counted from the start of the part.
    first_byte bigint NOT NULL,
    bytes      bytea NOT NULL,
    PRIMARY KEY (file_id, write_id, first_byte)
);

-- Pictures and videos are compressed already.
ALTER TABLE file_chunks ALTER bytes SET STORAGE EXTERNAL;

CREATE TABLE file_shares (
    file_id uuid NOT NULL REFERENCES file_objects ON DELETE CASCADE,
    room_id uuid NOT NULL,
    PRIMARY KEY (file_id, room_id)
);

-- One row, whose lock makes new uploads take turns: the size of all files, and who clears up.
CREATE TABLE file_totals (
    id               integer PRIMARY KEY CHECK (id = 1),
    size_bytes       bigint NOT NULL,
    sweeper_id       uuid,
    sweeper_until_ms bigint NOT NULL
);

INSERT INTO file_totals VALUES (1, 0, NULL, 0);

CREATE FUNCTION count_file_bytes() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    UPDATE file_totals SET size_bytes = size_bytes + coalesce(NEW.size_bytes, -OLD.size_bytes) WHERE id = 1;
    RETURN NULL;
END $$;

CREATE TRIGGER files_are_counted AFTER INSERT OR DELETE ON file_objects
FOR EACH ROW EXECUTE FUNCTION count_file_bytes();
