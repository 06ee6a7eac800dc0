use crate::Repository;
use crate::UpdateParameters;
use crate::load::{load, load_mixed, statements_to_insert};
use crate::syntax::depth::with_stack;
use crate::{PreparedQuery, QueryResults, Source, Sparql, update};
use oxrdf::QuadRef;
use sail_api::{Error, ErrorKind, Result, Sail, Version};
use std::sync::Arc;

/// Writes that take effect together. It reads its own writes, and dropping it rolls it back.
///
/// A write that fails may have been done in part, so after that the transaction can only be dropped.
///
/// ```
/// use sail_sparql::Repository;
///
/// let repository = Repository::new(sail_memory::MemoryStore::new());
/// let mut transaction = repository.begin()?;
/// transaction.update("INSERT DATA { <urn:a> <urn:p> 1 }")?;
/// assert!(transaction.query("ASK { ?s ?p 1 }")?.into_boolean()?);
/// assert!(!repository.ask("ASK { ?s ?p 1 }")?);
/// transaction.commit()?;
/// assert!(repository.ask("ASK { ?s ?p 1 }")?);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
pub struct Transaction {
    inner: Box<dyn sail_api::Transaction>,
    repository: Repository,
    failure: Option<Error>,
}

impl Transaction {
    pub(crate) fn begin(repository: &Repository) -> Result<Self> {
        Ok(Self {
            inner: repository.sail().begin()?,
            repository: repository.clone(),
            failure: None,
        })
    }

    fn open(&mut self) -> Result<&mut dyn sail_api::Transaction> {
        match self.failure.clone() {
            None => Ok(&mut *self.inner),
            Some(cause) => {
                let message = "the transaction cannot go on, since a write in it failed";
                Err(Error::new(ErrorKind::Invalid, message).with_source(cause))
            }
        }
    }

    /// Writes in terms of ids, for what the other methods do not cover.
    pub fn write<T>(
        &mut self,
        write: impl FnOnce(&mut dyn sail_api::Transaction) -> Result<T>,
    ) -> Result<T> {
        let result = write(self.open()?);
        result.inspect_err(|error| self.failure = Some(error.clone()))
    }

    /// Loads a document. Its blank nodes are new ones.
    pub fn load(&mut self, source: Source<'_>) -> Result<()> {
        let loader = self.repository.loader.clone();
        self.write(|inner| load(inner, source, &loader))
    }

    /// Loads a text as one in a file that ends in `.rq` is, and tells what errors call it.
    #[doc(hidden)]
    pub fn load_queries(&mut self, source: Source<'_>) -> Result<String> {
        let loader = self.repository.loader.clone();
        self.write(|inner| load_mixed(inner, source, &loader))
    }

    /// Runs an update.
    pub fn update(&mut self, update: impl Into<Sparql>) -> Result<()> {
        self.update_with(update, &UpdateParameters::default())
    }

    /// Runs an update with a dataset, or with values for some of its variables.
    pub fn update_with(
        &mut self,
        update: impl Into<Sparql>,
        parameters: &UpdateParameters,
    ) -> Result<()> {
        let text = self.repository.reading(update.into());
        let repository = self.repository.clone();
        with_stack(text.measure()?, || {
            let prefixes = repository.prefixes(&text, self.snapshot()?.namespaces()?);
            let parsed = text.parse_update(&prefixes)?;
            self.write(|inner| update::run(inner, parsed, &text, &repository, parameters))
        })
    }

    /// Stores quads as they are, blank nodes included.
    pub fn insert<'q>(
        &mut self,
        quads: impl IntoIterator<Item = impl Into<QuadRef<'q>>>,
    ) -> Result<()> {
        self.write(|inner| {
            let statements = statements_to_insert(inner, quads)?;
            inner.insert(&statements)
        })
    }

    /// Removes quads.
    pub fn remove<'q>(
        &mut self,
        quads: impl IntoIterator<Item = impl Into<QuadRef<'q>>>,
    ) -> Result<()> {
        self.write(|inner| inner.remove(&inner.dictionary().intern_quads(quads)?))
    }

    /// The state with the writes so far, for [`PreparedQuery::run_on`] and [`Dump::write`](crate::Dump::write).
    pub fn snapshot(&mut self) -> Result<Arc<dyn sail_api::Snapshot>> {
        self.open()?.snapshot()
    }

    /// Runs a query on the state with the writes so far.
    pub fn query(&mut self, query: impl Into<Sparql>) -> Result<QueryResults> {
        let snapshot = self.snapshot()?;
        PreparedQuery::new(&self.repository, &query.into(), snapshot.namespaces()?)?
            .run_on(snapshot)
    }

    /// Makes the writes visible, and returns the version that has them.
    pub fn commit(mut self) -> Result<Version> {
        self.open()?;
        self.inner.commit()
    }

    /// Commits, and counts the statements that this has added and removed, if the store can.
    pub fn commit_and_count(mut self) -> Result<(Version, Option<sail_api::Counts>)> {
        self.open()?;
        self.inner.commit_and_count()
    }

    /// Rolls back, and fails if a layer would have refused the commit.
    pub fn dry_run(mut self) -> Result<()> {
        self.open()?;
        self.inner.dry_run()
    }
}
