CREATE TABLE former_rooms (
    room_id       TEXT PRIMARY KEY,
    owner_user_id TEXT NOT NULL
) STRICT;

CREATE TABLE account_links (
    position   INTEGER PRIMARY KEY,
    account_id TEXT UNIQUE,
    user_id    TEXT UNIQUE,
    undoes     INTEGER
) STRICT;

CREATE INDEX former_rooms_by_owner ON former_rooms (owner_user_id, room_id);
CREATE INDEX rooms_by_owner ON rooms (owner_user_id, room_id);
CREATE INDEX journal_by_user ON journal (user_id, room_id, revision, line) WHERE user_id IS NOT NULL;
CREATE INDEX receipts_by_user ON receipts (user_id);
CREATE INDEX grants_by_room ON grants (room_id);

-- It has a row only inside a transaction that erases, so no other connection ever sees one.
CREATE TABLE erasing (user_id TEXT NOT NULL) STRICT;

DROP TRIGGER journal_is_never_updated;
DROP TRIGGER journal_is_never_deleted;

CREATE TRIGGER journal_is_never_updated BEFORE UPDATE ON journal WHEN NOT EXISTS (SELECT 1 FROM erasing)
BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;

CREATE TRIGGER journal_is_never_deleted BEFORE DELETE ON journal WHEN NOT EXISTS (SELECT 1 FROM erasing)
BEGIN SELECT RAISE(ABORT, 'the journal is append-only'); END;
