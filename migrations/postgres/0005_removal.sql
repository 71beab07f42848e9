-- Who owned a deleted room that left journal lines or grants, so that erasure can find them.
CREATE TABLE former_rooms (
    room_id       uuid PRIMARY KEY,
    owner_user_id uuid NOT NULL
);

-- Accounts that have become a guest's user. Servers read the rows in order, and keep them in memory.
-- An erased link gives way to a row that holds nothing but its position, in `undoes`.
CREATE TABLE account_links (
    position   bigint PRIMARY KEY,
    account_id uuid UNIQUE,
    user_id    uuid UNIQUE,
    undoes     bigint
);

CREATE INDEX former_rooms_by_owner ON former_rooms (owner_user_id, room_id);
-- In the order in which a checkpoint locks them, so that a running server cannot deadlock with this.
CREATE INDEX rooms_by_owner ON rooms (owner_user_id, room_id);
CREATE INDEX journal_by_user ON journal (user_id, room_id, revision, line) WHERE user_id IS NOT NULL;
CREATE INDEX receipts_by_user ON receipts (user_id);
CREATE INDEX grants_by_room ON grants (room_id);

-- Erasure sets this for one transaction at a time.
CREATE OR REPLACE FUNCTION refuse_journal_edit() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    IF TG_OP <> 'TRUNCATE' AND current_setting('houseroom.erasing', true) = 'on' THEN
        RETURN NULL;
    END IF;
    RAISE EXCEPTION 'the journal is append-only';
END $$;
