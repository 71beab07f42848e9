-- As in PostgreSQL, whose migration explains it. A primary key can only be changed by copying.

ALTER TABLE journal ADD COLUMN by_owner INTEGER NOT NULL DEFAULT 0;
DROP INDEX journal_by_user;
CREATE INDEX journal_by_visitor ON journal (user_id, room_id, revision, line)
WHERE user_id IS NOT NULL AND NOT by_owner;

CREATE TABLE new_receipts (
    room_id     TEXT NOT NULL,
    revision    INTEGER NOT NULL,
    at_ms       INTEGER NOT NULL,
    user_id     TEXT NOT NULL,
    req_id      TEXT NOT NULL,
    fingerprint INTEGER NOT NULL,
    result      TEXT,
    by_owner    INTEGER NOT NULL DEFAULT 0,
    PRIMARY KEY (room_id, user_id, revision)
) STRICT;

INSERT INTO new_receipts SELECT *, 0 FROM receipts;
DROP TABLE receipts;

-- So that the renaming does not stop at an operator's view of the table just dropped.
PRAGMA legacy_alter_table = ON;
ALTER TABLE new_receipts RENAME TO receipts;
PRAGMA legacy_alter_table = OFF;

CREATE INDEX receipts_by_age ON receipts (at_ms);
CREATE INDEX receipts_by_visitor ON receipts (user_id, room_id, revision) WHERE NOT by_owner;
