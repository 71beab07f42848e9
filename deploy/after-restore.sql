-- Run on a restored PostgreSQL database before any server uses it.
-- Connect as the tables' owner, and then run `houseroom migrate`, which shuts web roles out again.
BEGIN;
-- The backup's leases would send requests to the servers that held its rooms then.
DELETE FROM nodes;
-- Epochs that were handed out after the backup must not be used again.
UPDATE rooms SET epoch = epoch + 1000000, node_id = NULL;
COMMIT;
