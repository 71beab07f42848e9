-- Export and erasure find an owner's rows through the room, so only visitors' rows need an index by
-- user. `by_owner` is only that hint: older rows, and those of an older server, never have it.

-- The journal comes first, as in a checkpoint, so that a running server cannot deadlock with this.
ALTER TABLE journal ADD COLUMN by_owner boolean NOT NULL DEFAULT false;
DROP INDEX journal_by_user;
CREATE INDEX journal_by_visitor ON journal (user_id, room_id, revision, line)
WHERE user_id IS NOT NULL AND NOT by_owner;

-- With this key, a load reads each user's newest receipts and passes over the rest.
ALTER TABLE receipts
    ADD COLUMN by_owner boolean NOT NULL DEFAULT false,
    DROP CONSTRAINT receipts_pkey,
    ADD PRIMARY KEY (room_id, user_id, revision);
DROP INDEX receipts_by_user;
CREATE INDEX receipts_by_visitor ON receipts (user_id, room_id, revision) WHERE NOT by_owner;
