use crate::stop::Stop;
use crate::syntax::Update;
use crate::syntax::depth::with_stack;
use crate::{Repository, Sparql, Transaction, UpdateParameters, update};
use oxrdf::Term;
use sail_api::{Cancel, Namespaces, Result, Version};
use std::sync::Arc;
use std::time::Duration;

/// A parsed update, with values for some of its variables. It is cheap to clone.
///
/// ```
/// use sail_sparql::Repository;
/// use sail_sparql::rdf::Literal;
///
/// let repository = Repository::new(sail_memory::MemoryStore::new());
/// let add = repository.prepare_update("INSERT { [] <urn:name> ?name } WHERE {}")?;
/// for name in ["Ada", "O'Neil }"] {
///     add.clone().bind("name", Literal::from(name)).run()?;
/// }
/// assert_eq!(repository.select("SELECT * { ?who <urn:name> ?name }")?.count(), 2);
/// # Ok::<(), sail_sparql::Error>(())
/// ```
#[derive(Clone)]
pub struct PreparedUpdate {
    repository: Repository,
    text: Arc<Sparql>,
    parsed: Arc<Update>,
    parameters: UpdateParameters,
    stop: Stop,
    depth: usize,
}

impl PreparedUpdate {
    pub(crate) fn new(repository: &Repository, text: Sparql, stored: Namespaces) -> Result<Self> {
        let text = repository.reading(text);
        let depth = text.measure()?;
        let parsed = with_stack(depth, || text.parse_update(&repository.prefixes(&text, stored)))?;
        Ok(Self {
            repository: repository.clone(),
            text: Arc::new(text),
            parsed: Arc::new(parsed),
            parameters: UpdateParameters::default(),
            stop: Stop::default(),
            depth,
        })
    }

    /// Gives a variable a value in each operation that has it. The value is never read as SPARQL.
    #[must_use]
    pub fn bind(mut self, variable: &str, value: impl Into<Term>) -> Self {
        let name = variable.trim_start_matches(['?', '$']).to_owned();
        self.parameters.bindings.insert(name, value.into());
        self
    }

    /// Has each run fail once so much time has passed since its start.
    #[must_use]
    pub fn timeout(mut self, limit: Duration) -> Self {
        self.stop.timeout = Some(limit);
        self
    }

    /// Has each run fail once a clone of `cancel` is cancelled.
    #[must_use]
    pub fn cancel_on(mut self, cancel: Cancel) -> Self {
        self.stop.cancel = Some(cancel);
        self
    }

    /// Runs it in a commit of its own, all of it or none.
    pub fn run(&self) -> Result<Version> {
        self.stop.start().scope(|| {
            let mut transaction = self.repository.begin()?;
            self.run_in(&mut transaction)?;
            transaction.commit()
        })
    }

    /// Runs it within a transaction on the repository's stack. Fails if it binds a variable that it lacks.
    pub fn run_in(&self, transaction: &mut Transaction) -> Result<()> {
        let mut names = self.parameters.bindings.keys();
        if let Some(unknown) = names.find(|name| !self.text.has_variable(name)) {
            let message = format!("cannot bind ?{unknown}: the update has no such variable");
            return Err(sail_api::Error::new(sail_api::ErrorKind::Invalid, message));
        }
        let Self { repository, text, parsed, parameters, .. } = self;
        self.stop.start().scope(|| {
            with_stack(self.depth, || {
                transaction.write(|inner| {
                    update::run(inner, Update::clone(parsed), text, repository, parameters)
                })
            })
        })
    }
}
