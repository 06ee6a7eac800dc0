//! The functions that make and take apart blank nodes and triple terms.

use oxrdf::{Term, Triple};
use sail_api::{Dictionary, Result, encoding};
use sail_engine::{Function, Range, Rows, Value};
use sail_io::internal::derived_blank_node;
use std::sync::Arc;

/// Applies a function of terms to each row.
fn each_row(
    dictionary: &Arc<dyn Dictionary>,
    args: &Rows,
    function: impl Fn(Vec<Option<Term>>) -> Option<Term>,
) -> Result<Vec<Value>> {
    let values = args.iter().map(|row| {
        let terms = row.iter().map(|id| id.map(|id| dictionary.resolve(id)).transpose());
        let result = function(terms.collect::<Result<_>>()?);
        result.map(|term| dictionary.intern(term.as_ref())).transpose()
    });
    values.collect()
}

/// A blank node of a definition, as a function of the bindings. It depends on their text and not
/// on their ids, so it is the same after a restart and on any store.
pub struct Skolem(Vec<u8>);

impl Skolem {
    /// The function for one label of one definition.
    pub fn new(definition: &str, label: &str) -> Self {
        Self(derived_blank_node([definition, label]).into_string().into_bytes())
    }
}

impl Function for Skolem {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        each_row(dictionary, args, |terms| {
            let encode = |term: Option<Term>| term.map(|term| encoding::encode(term.as_ref()));
            let parts = terms.into_iter().map(|term| encode(term).unwrap_or_default());
            Some(derived_blank_node([self.0.clone()].into_iter().chain(parts)).into())
        })
    }

    fn range(&self) -> Range {
        Range::Skolem
    }
}

/// The triple term of a subject, a predicate and an object, if RDF has one.
pub struct Compose;

impl Function for Compose {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        each_row(dictionary, args, |terms| {
            let [subject, predicate, object] = terms.try_into().ok()?;
            Some(Triple::from_terms(subject?, predicate?, object?).ok()?.into())
        })
    }
}

/// The subject (0), predicate (1) or object (2) of a triple term.
pub struct TripleComponent(pub usize);

impl Function for TripleComponent {
    fn call(&self, dictionary: &Arc<dyn Dictionary>, args: &Rows) -> Result<Vec<Value>> {
        each_row(dictionary, args, |mut terms| {
            let Term::Triple(triple) = terms.pop()?? else { return None };
            [triple.subject.into(), triple.predicate.into(), triple.object].into_iter().nth(self.0)
        })
    }

    fn range(&self) -> Range {
        Range::Among(vec![0])
    }
}
