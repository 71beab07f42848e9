-- The rooms that players can find. Their servers keep the figures nearly current.
CREATE TABLE listings (
    room_id      uuid PRIMARY KEY,
    is_temporary boolean NOT NULL,
    listing      text NOT NULL,
    players      integer NOT NULL,
    capacity     integer NOT NULL,
    locked       boolean NOT NULL,
    -- Whose figures these are. `players` counts only while that process has a lease.
    epoch        bigint NOT NULL,
    process_id   uuid
) WITH (fillfactor = 70);

-- A row for each combination of a room's filters, so that any search is one range of an index.
CREATE TABLE listing_keys (
    key          uuid NOT NULL,
    room_id      uuid NOT NULL,
    has_password boolean NOT NULL,
    -- The open places, plus 100,000 if nobody is there. Null if it must not be matched.
    rank         integer,
    PRIMARY KEY (key, room_id)
) WITH (autovacuum_vacuum_scale_factor = 0.02);

CREATE INDEX listing_keys_by_room ON listing_keys (room_id);
CREATE INDEX listing_keys_by_rank ON listing_keys (key, has_password, rank, room_id) WHERE rank IS NOT NULL;

CREATE TABLE invites (
    code    text PRIMARY KEY,
    room_id uuid NOT NULL UNIQUE
);
