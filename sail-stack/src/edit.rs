use crate::Stack;
use crate::config::invalid;
use crate::definitions::of_graph;
use crate::warnings::{Warning, Written, is_lookalike, of_written};
use parking_lot::Mutex;
use sail_api::rdf::{NamedNode, Term, Triple};
use sail_api::{
    Changes, Context, Counts, ErrorKind, GraphId, Holder, Interceptor, Origin, Result, Scan,
    Snapshot, Statement, TermId, Want, WriteHook, intercept,
};
use sail_sparql::{Repository, Source, Transaction, vocab};
use std::collections::HashMap;
use std::sync::Arc;

/// A transaction that can change views, and that remembers where it read each definition, so that
/// warnings can point there.
///
/// ```
/// use sail_sparql::{RdfFormat, Source};
/// use sail_stack::{Access, Config, Edit, Registry};
///
/// let stack = Registry::new().open(&Config::default(), Access::Write)?;
/// stack.repository().update("INSERT DATA { GRAPH <urn:staff> { <urn:ada> <urn:name> 'Ada' } }")?;
///
/// let query = "CONSTRUCT FROM <urn:stuff> WHERE { ?who <urn:name> ?name }";
/// let mut edit = Edit::begin(&stack, stack.repository())?;
/// edit.set_view(&stack.iri("urn:names")?, Source::text(query, RdfFormat::Turtle))?;
/// assert!(edit.commit()?.warnings()?[0].message.contains("did you mean <urn:staff>?"));
/// # Ok::<(), sail_api::Error>(())
/// ```
pub struct Edit {
    stack: Stack,
    transaction: Transaction,
    before: Arc<dyn Snapshot>,
    written: Arc<Mutex<Vec<Written>>>,
}

/// An [`Edit`] that has been committed.
pub struct Edited {
    stack: Stack,
    before: Arc<dyn Snapshot>,
    written: Vec<Written>,
    counts: Option<Counts>,
}

/// What an [`Edit`] would do.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Preview {
    /// Those of [`Edited::warnings`].
    pub warnings: Vec<Warning>,
    /// The true statements that the graph would gain, but for definitions.
    pub added: Vec<Triple>,
    /// Those that it would lose.
    pub removed: Vec<Triple>,
}

impl Edit {
    /// Starts to write through the stack's repository, or through one that was made from that.
    pub fn begin(stack: &Stack, repository: &Repository) -> Result<Self> {
        let written = Arc::default();
        let recorder = Recorder { written: Arc::clone(&written), is_telling: HashMap::new() };
        let transaction =
            repository.on(intercept(Arc::clone(repository.sail()), recorder)).begin()?;
        let before = repository.sail().snapshot()?;
        Ok(Self { stack: stack.clone(), transaction, before, written })
    }

    /// For loads and updates.
    pub fn transaction(&mut self) -> &mut Transaction {
        &mut self.transaction
    }

    /// Deletes the stored definitions of a graph, and tells how many they were.
    pub fn drop_view(&mut self, graph: &NamedNode) -> Result<usize> {
        let old = of_graph(&*self.transaction.snapshot()?, graph.as_ref())?;
        self.transaction.remove(&old).map(|()| old.len())
    }

    /// Replaces all definitions of a graph by the `CONSTRUCT` queries of a text, whatever format that
    /// claims. Turtle between them is added to the graph.
    pub fn set_view(&mut self, graph: &NamedNode, text: Source<'_>) -> Result<()> {
        self.drop_view(graph)?;
        let name = self.transaction.load_queries(text.into_graph(graph.clone()))?;
        if of_graph(&*self.transaction.snapshot()?, graph.as_ref())?.is_empty() {
            return self
                .transaction
                .write(|_| Err(invalid("it has no CONSTRUCT query").within(&name)));
        }
        Ok(())
    }

    /// Makes the writes visible.
    pub fn commit(self) -> Result<Edited> {
        let (_, counts) = self.transaction.commit_and_count()?;
        let written = std::mem::take(&mut *self.written.lock());
        Ok(Edited { stack: self.stack, before: self.before, written, counts })
    }

    /// Rolls back, and tells what a commit would have warned of, and perhaps done to a graph. It
    /// fails where a commit would.
    pub fn preview(mut self, graph: Option<&NamedNode>) -> Result<Preview> {
        let after = self.transaction.snapshot()?;
        let written = std::mem::take(&mut *self.written.lock());
        let preview =
            of_written(&self.stack, &written, &*self.before, &*after).and_then(|warnings| {
                let changes =
                    graph.map(|graph| changes(graph, &*self.before, &*after)).transpose()?;
                let [added, removed] = changes.unwrap_or_default();
                Ok(Preview { warnings, added, removed })
            });
        // A refusal at the commit knows the place in the text, and one of a read does not.
        self.transaction.dry_run().and(preview)
    }
}

/// The triples that a graph gains and loses, in order.
fn changes(graph: &NamedNode, old: &dyn Snapshot, new: &dyn Snapshot) -> Result<[Vec<Triple>; 2]> {
    let holder = Holder::for_reading(new);
    let scan = Scan::new(Context::named(holder.dictionary().intern(graph.as_ref().into())?));
    let between = |scan: &Scan| holder.scope(|| Changes::between(old, new, scan, None));
    let changes = between(&scan).or_else(|error| match error.kind() {
        // The old definition may be the one at fault. The graph then had only what it stores.
        ErrorKind::Refused | ErrorKind::Limit => {
            let mut changes = between(&scan.wanting(Want::Explicit))?;
            changes.added = holder.scan(|| new.scan(&scan))?.into_vec()?;
            Ok(changes)
        }
        _ => Err(error),
    })?;
    let triples = |statements: &[Statement]| -> Result<Vec<Triple>> {
        let quads = holder.dictionary().resolve_quads(statements)?.into_iter();
        let is_data =
            |it: &Triple| ![vocab::DEFINED_BY, vocab::CONTAINS].contains(&it.predicate.as_ref());
        let mut triples = Vec::from_iter(quads.map(Triple::from).filter(is_data));
        triples.sort_by_cached_key(Triple::to_string);
        Ok(triples)
    };
    Ok([triples(&changes.added)?, triples(&changes.removed)?])
}

impl Edited {
    /// How many statements were added to the store and removed from it, if the store can tell.
    pub fn counts(&self) -> Option<Counts> {
        self.counts
    }

    /// What is likely wrong with the definitions that it has stored.
    pub fn warnings(&self) -> Result<Vec<Warning>> {
        let after = self.stack.repository().sail().snapshot()?;
        of_written(&self.stack, &self.written, &*self.before, &*after)
    }
}

/// Notes each statement that is inserted with the predicate of a definition, or with one like it.
#[derive(Clone)]
struct Recorder {
    written: Arc<Mutex<Vec<Written>>>,
    /// For the predicates that a graph's name has had in that graph, whether they are such.
    is_telling: HashMap<TermId, bool>,
}

impl Interceptor for Recorder {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        Ok(below)
    }

    fn write(&self) -> Box<dyn WriteHook> {
        Box::new(self.clone())
    }
}

impl WriteHook for Recorder {
    fn insert(
        &mut self,
        below: &mut dyn sail_api::Transaction,
        statements: &[Statement],
        origin: Option<&Arc<dyn Origin>>,
    ) -> Result<()> {
        let dictionary = Arc::clone(below.dictionary());
        let exact = dictionary.intern_all(&[vocab::DEFINED_BY.into(), vocab::CONTAINS.into()])?;
        for statement in statements {
            let mut is_telling = exact.contains(&statement.predicate);
            if !is_telling && statement.graph == GraphId::Named(statement.subject) {
                is_telling = match self.is_telling.get(&statement.predicate) {
                    Some(known) => *known,
                    None => {
                        let predicate = dictionary.resolve(statement.predicate)?;
                        let is = matches!(&predicate, Term::NamedNode(it) if is_lookalike(it));
                        *self.is_telling.entry(statement.predicate).or_insert(is)
                    }
                };
            }
            if is_telling {
                let quads = dictionary.resolve_quads(&[*statement])?.into_iter();
                self.written
                    .lock()
                    .extend(quads.map(|quad| Written { quad, origin: origin.cloned() }));
            }
        }
        match origin {
            Some(origin) => below.insert_from(statements, origin),
            None => below.insert(statements),
        }
    }
}
