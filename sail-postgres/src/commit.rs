//! Writes the net changes of a transaction, on the connection that holds the writer's lock.

use crate::connection::{Connection, Failure};
use crate::terms::Dictionary;
use crate::timeline::TIME;
use hashbrown::HashMap;
use sail_api::{Changes, Namespaces, Result, Statement, TermId, encoding};
use std::time::Duration;
use tokio_postgres::types::{ToSql, Type};

/// Old versions are pruned by every so many commits.
const PRUNE_EVERY: i64 = 16;

pub(crate) struct Commit {
    version: i64,
    term_count: i64,
    terms: Vec<(i64, Vec<u8>)>,
    added: Vec<[i64; 4]>,
    removed: Vec<[i64; 4]>,
    created: Vec<i64>,
    dropped: Vec<i64>,
    namespaces: Option<Vec<Vec<u8>>>,
}

impl Commit {
    /// The dictionary must know all `term_count` terms that are stored.
    pub(crate) fn new(
        changes: &Changes,
        namespaces: &Namespaces,
        dictionary: &Dictionary,
        version: i64,
        term_count: i64,
    ) -> Result<Self> {
        let ids = changes
            .added
            .iter()
            .flat_map(Statement::triple)
            .chain(changes.created_graphs.iter().copied());
        let mut numbers = HashMap::new();
        let mut terms = Vec::new();
        for ((id, encoding), count) in
            dictionary.unstored(ids)?.into_iter().zip(term_count as u64..)
        {
            let number = i64::from(Dictionary::number(&encoding, count)?);
            numbers.insert(id, number);
            terms.push((number, encoding));
        }
        let number = |id: &TermId| {
            numbers.get(id).copied().or_else(|| dictionary.number_of(*id).map(i64::from))
        };
        let row = |statement: &Statement| {
            let [s, p, o] = statement.triple().map(|id| number(&id));
            Some([statement.graph.name().map_or(Some(0), |name| number(&name))?, s?, p?, o?])
        };
        let texts = || {
            namespaces
                .iter()
                .flat_map(|(prefix, iri)| [prefix, iri])
                .map(|text| text.clone().into_bytes())
                .collect()
        };
        Ok(Self {
            version,
            term_count: term_count + terms.len() as i64,
            terms,
            added: changes.added.iter().filter_map(row).collect(),
            removed: changes.removed.iter().filter_map(row).collect(),
            created: changes.created_graphs.iter().filter_map(number).collect(),
            dropped: changes.dropped_graphs.iter().filter_map(number).collect(),
            namespaces: changes.namespaces.then(texts),
        })
    }

    /// All but the `COMMIT`. It gives the commit's time.
    pub(crate) fn write(
        &self,
        connection: &mut Connection,
        retention: Duration,
    ) -> Result<i64, Failure> {
        let version = &self.version;
        if !self.terms.is_empty() {
            let rows = self.terms.iter().map(|(number, bytes)| -> [Box<dyn ToSql + Sync>; 3] {
                [Box::new(number), Box::new(encoding::fingerprint(bytes).to_vec()), Box::new(bytes)]
            });
            connection.copy("sail.terms", &[Type::INT8, Type::BYTEA, Type::BYTEA], rows)?;
        }
        for rows in self.removed.chunks(1 << 16) {
            let [g, s, p, o] =
                [0, 1, 2, 3].map(|column| Vec::from_iter(rows.iter().map(|row| row[column])));
            let sql = "UPDATE sail.quads SET removed = $1 WHERE ctid = ANY(ARRAY(
                SELECT (SELECT ctid FROM sail.quads q WHERE (q.s, q.p, q.o, q.g) = (gone.s, gone.p, gone.o, gone.g) AND q.removed IS NULL)
                FROM unnest($2::bigint[], $3::bigint[], $4::bigint[], $5::bigint[]) gone(g, s, p, o)))";
            connection.query(sql, &[version, &g, &s, &p, &o])?;
        }
        if !self.added.is_empty() {
            let rows = self.added.iter().map(|[g, s, p, o]| [g, s, p, o, version]);
            connection.copy("sail.quads (g, s, p, o, added)", &[Type::INT8; 5], rows)?;
        }
        let size = (self.added.len() + self.removed.len() + self.created.len() + self.dropped.len())
            as i64;
        let sql = format!("WITH dropped AS (UPDATE sail.graphs SET removed = $1 WHERE g = ANY($2) AND removed IS NULL),
                created AS (INSERT INTO sail.graphs SELECT unnest($3::bigint[]), $1),
                logged AS (INSERT INTO sail.commits (version, size, namespaces) VALUES ($1, $4, $5) RETURNING at)
            UPDATE sail.state SET version = $1, terms = $6 RETURNING (SELECT {TIME} FROM logged)");
        let logged = connection.query(
            &sql,
            &[version, &self.dropped, &self.created, &size, &self.namespaces, &self.term_count],
        )?;
        if version % PRUNE_EVERY == 0 {
            let sql = "WITH old AS (UPDATE sail.state SET horizon = coalesce(
                        (SELECT min(version) - 1 FROM sail.commits WHERE at >= now() - make_interval(secs => $1) AND version > horizon), horizon)
                    RETURNING horizon),
                quads AS (DELETE FROM sail.quads WHERE removed <= (SELECT horizon FROM old)),
                graphs AS (DELETE FROM sail.graphs WHERE removed <= (SELECT horizon FROM old))
                DELETE FROM sail.commits WHERE version < (SELECT horizon FROM old) AND namespaces IS NULL";
            connection.query(sql, &[&retention.as_secs_f64().min(1e10)])?;
        }
        Ok(logged.first().map_or(Ok(0), |row| row.try_get(0))?)
    }
}
