-- A row for each room whose kind is temporary or expires. While the room is loaded, its server
-- keeps the time a few minutes ahead. It is apart from `rooms`, so that this locks out no checkpoint.
CREATE TABLE room_uses (
    room_id       uuid PRIMARY KEY,
    kind          text NOT NULL,
    used_until_ms bigint NOT NULL
);

CREATE INDEX room_uses_by_age ON room_uses (kind, used_until_ms);
