//! Finds the prefixes that options use in the files that are about to be loaded. The options are
//! needed first, since they say which layers and graphs the files are loaded into.

use sail_api::{
    Error, ErrorKind, Interceptor, Namespaces, Origin, Result, Snapshot, Statement, Transaction,
    WriteHook, intercept,
};
use sail_memory::MemoryStore;
use sail_sparql::{Repository, Source};
use std::sync::{Arc, Mutex, PoisonError};

/// The prefix of an option's value, unless that is plainly an IRI.
pub(crate) fn prefix_of(text: &str) -> Option<&str> {
    let (prefix, local) = text.strip_prefix("networked+").unwrap_or(text).split_once(':')?;
    (!prefix.starts_with('<') && prefix != "urn" && !local.starts_with("//")).then_some(prefix)
}

/// Takes no statement, and ends the load once it has met a prefix.
#[derive(Clone)]
struct Peek {
    prefix: String,
    found: Arc<Mutex<Option<String>>>,
}

impl Interceptor for Peek {
    fn read(&self, below: Arc<dyn Snapshot>) -> Result<Arc<dyn Snapshot>> {
        Ok(below)
    }

    fn write(&self) -> Box<dyn WriteHook> {
        Box::new(self.clone())
    }
}

impl WriteHook for Peek {
    fn insert(
        &mut self,
        _: &mut dyn Transaction,
        _: &[Statement],
        origin: Option<&Arc<dyn Origin>>,
    ) -> Result<()> {
        let Some(iri) = origin.and_then(|origin| origin.prefix(&self.prefix)) else {
            return Ok(());
        };
        *self.found.lock().unwrap_or_else(PoisonError::into_inner) = Some(iri.to_owned());
        Err(Error::new(ErrorKind::Cancelled, "the prefix is found"))
    }
}

/// The IRI that a document gives a prefix. A fault in it is left for the load to report.
pub(crate) fn declared_in(source: Source<'_>, prefix: &str) -> Result<Option<String>> {
    let peek = Peek { prefix: prefix.to_owned(), found: Arc::default() };
    let found = Arc::clone(&peek.found);
    let scratch = Repository::new(intercept(Arc::new(MemoryStore::new()), peek));
    let mut at_the_end = match scratch.load(source) {
        Ok(_) => scratch.sail().snapshot()?.namespaces()?,
        Err(_) => Namespaces::new(),
    };
    let early = found.lock().unwrap_or_else(PoisonError::into_inner).take();
    Ok(early.or(at_the_end.remove(prefix)))
}
