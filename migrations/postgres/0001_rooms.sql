-- Times are epoch milliseconds on the writing server's clock, except in `nodes`.
-- There are no foreign keys: every row is written under a lock on its room, and checking each
-- one again would slow checkpoints down.

CREATE TABLE rooms (
    room_id                 uuid PRIMARY KEY,
    kind                    text NOT NULL,
    owner_user_id           uuid NOT NULL,
    one_per_owner           boolean NOT NULL,
    created_at_ms           bigint NOT NULL,
    -- Rises with every load. A checkpoint commits only if it carries the current one.
    epoch                   bigint NOT NULL DEFAULT 0,
    last_persisted_revision bigint NOT NULL DEFAULT 0,
    -- The kind's version of the rows in `entities`; 0 before the first checkpoint.
    state_version           bigint NOT NULL DEFAULT 0,
    -- The server that has the room loaded, as long as its lease in `nodes` holds.
    node_id                 text
) WITH (fillfactor = 70);

CREATE UNIQUE INDEX rooms_one_per_owner ON rooms (owner_user_id, kind) WHERE one_per_owner;

CREATE TABLE entities (
    room_id    uuid NOT NULL,
    collection text COLLATE "C" NOT NULL,
    key        text COLLATE "C" NOT NULL,
    revision   bigint NOT NULL,
    state      jsonb NOT NULL,
    PRIMARY KEY (room_id, collection, key)
) WITH (fillfactor = 80);

CREATE TABLE journal (
    room_id  uuid NOT NULL,
    revision bigint NOT NULL,
    line     bigint NOT NULL,
    at_ms    bigint NOT NULL,
    user_id  uuid,
    reason   text NOT NULL,
    asset    text NOT NULL,
    delta    bigint NOT NULL,
    balance  bigint NOT NULL CHECK (balance >= 0),
    PRIMARY KEY (room_id, revision, line)
);

CREATE FUNCTION refuse_journal_edit() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    RAISE EXCEPTION 'the journal is append-only';
END $$;

CREATE TRIGGER journal_is_append_only BEFORE UPDATE OR DELETE OR TRUNCATE ON journal
    FOR EACH STATEMENT EXECUTE FUNCTION refuse_journal_edit();

CREATE TABLE receipts (
    room_id     uuid NOT NULL,
    revision    bigint NOT NULL,
    at_ms       bigint NOT NULL,
    user_id     uuid NOT NULL,
    req_id      text NOT NULL,
    fingerprint bigint NOT NULL,
    result      text,
    PRIMARY KEY (room_id, revision)
);

CREATE INDEX receipts_by_age ON receipts (at_ms);

-- A row reserves the ID for its content. It is applied once `applied_revision` is set.
CREATE TABLE grants (
    grant_id         text PRIMARY KEY,
    room_id          uuid NOT NULL,
    content          text NOT NULL,
    created_at_ms    bigint NOT NULL,
    applied_revision bigint
);

CREATE TABLE secrets (
    name  text PRIMARY KEY,
    value text NOT NULL
);

-- One lease per server, on the database's clock, covers all of that server's rooms.
CREATE TABLE nodes (
    node_id        text PRIMARY KEY,
    -- Tells two processes with one ID apart.
    process_id     uuid NOT NULL,
    address        text NOT NULL,
    lease          interval NOT NULL,
    renewed_at     timestamptz NOT NULL,
    -- Since when the renewals have had no gap.
    unbroken_since timestamptz NOT NULL
);

-- A lease lapses only once some server has renewed without a gap for its whole length while its
-- holder did not. So time in which the database itself was away counts against nobody.
CREATE VIEW live_nodes AS
SELECT holder.* FROM nodes holder
WHERE NOT EXISTS (
    SELECT FROM nodes witness
    WHERE witness.renewed_at - greatest(witness.unbroken_since, holder.renewed_at) >= holder.lease
);

CREATE VIEW house_items AS
SELECT room_id,
       key                               AS item_instance_id,
       (state ->> 'owner_user_id')::uuid AS owner_user_id,
       state ->> 'item_id'               AS item_id,
       (state ->> 'grid_x')::integer     AS grid_x,
       (state ->> 'grid_y')::integer     AS grid_y,
       (state ->> 'rotation')::integer   AS rotation,
       state
FROM entities JOIN rooms USING (room_id)
WHERE kind = 'house' AND collection = 'placed_items.by_item_instance_id';
