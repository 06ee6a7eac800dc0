-- Format 1. A row of `quads` or `graphs` is part of the versions from `added` up to but not
-- including `removed`. So a snapshot is a version number, and these tables are the change log too.
-- The table `metadata`, of at most one row, is made when a text is first kept there.
CREATE SCHEMA IF NOT EXISTS sail;

-- One row, which a writer locks for its turn. Versions before `horizon` have been pruned.
CREATE TABLE sail.state (
    format integer NOT NULL,
    version bigint NOT NULL,
    horizon bigint NOT NULL,
    terms bigint NOT NULL
);
INSERT INTO sail.state VALUES (1, 0, 0, 0);

-- The numbers and the bytes are those of `sail_api::StoredDictionary` and `sail_api::encoding`.
CREATE TABLE sail.terms (
    number bigint PRIMARY KEY,
    fingerprint bytea NOT NULL UNIQUE,
    encoding bytea NOT NULL
);

-- The default graph is 0.
CREATE TABLE sail.quads (
    g bigint NOT NULL,
    s bigint NOT NULL,
    p bigint NOT NULL,
    o bigint NOT NULL,
    added bigint NOT NULL,
    removed bigint
);
CREATE INDEX ON sail.quads (s, p, o, g);
CREATE INDEX ON sail.quads (p, o, s, g) WHERE g > 0;
CREATE INDEX ON sail.quads (o, s, p, g);
CREATE INDEX ON sail.quads (g, p, o, s);
CREATE INDEX ON sail.quads (added);
CREATE INDEX ON sail.quads (removed) WHERE removed IS NOT NULL;

CREATE TABLE sail.graphs (g bigint NOT NULL, added bigint NOT NULL, removed bigint);
CREATE INDEX ON sail.graphs (g);
CREATE INDEX ON sail.graphs (added);
CREATE INDEX ON sail.graphs (removed) WHERE removed IS NOT NULL;

-- `namespaces` has each prefix followed by its IRI, if the commit changed any.
CREATE TABLE sail.commits (
    version bigint PRIMARY KEY,
    at timestamptz NOT NULL DEFAULT now(),
    size bigint NOT NULL,
    namespaces bytea[]
);
CREATE INDEX ON sail.commits (version) WHERE namespaces IS NOT NULL;

-- Each read calls this, so that a version which is not all there gives an error and no rows.
CREATE FUNCTION sail.has(wanted bigint) RETURNS boolean STABLE LANGUAGE plpgsql AS $$
BEGIN
    IF NOT EXISTS (SELECT FROM sail.state WHERE wanted BETWEEN horizon AND version) THEN
        RAISE EXCEPTION 'version % is not in the database: the snapshot is older than the retention period, or the database has gone back', wanted;
    END IF;
    RETURN true;
END
$$;
