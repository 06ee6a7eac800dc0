-- Runs in one transaction, with the state locked. It ends the history: no earlier commit is left, so
-- every process drops the terms that it has cached.
SET LOCAL enable_seqscan = on;
SET LOCAL enable_sort = on;
DELETE FROM sail.quads WHERE removed IS NOT NULL;
DELETE FROM sail.graphs WHERE removed IS NOT NULL;
UPDATE sail.state SET version = version + 1, horizon = version + 1;
INSERT INTO sail.commits (version, size, namespaces)
SELECT version, 0, (SELECT namespaces FROM sail.commits WHERE namespaces IS NOT NULL ORDER BY version DESC LIMIT 1)
FROM sail.state;
DELETE FROM sail.commits WHERE version < (SELECT version FROM sail.state);
