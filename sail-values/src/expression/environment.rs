//! What an expression depends on beside its rows.

use crate::calendar::{Moment, MomentKind};
use crate::value::Operand;
use hashbrown::HashMap;
use oxiri::Iri;
use oxrdf::{NamedNode, Term};
use std::sync::Arc;

pub(super) type CustomFunction = Arc<dyn Fn(&[Term]) -> Option<Term> + Send + Sync>;

/// Custom functions by IRI. Clones are cheap.
#[derive(Clone, Default)]
pub struct Functions(Arc<HashMap<NamedNode, CustomFunction>>);

impl Functions {
    /// Adds a function, in the place of any function or cast of that name. It gets its arguments
    /// as they are written, is not called if one is unbound, and returns `None` for an error.
    pub fn insert(&mut self, name: NamedNode, function: CustomFunction) {
        Arc::make_mut(&mut self.0).insert(name, function);
    }

    pub(super) fn get(&self, name: &NamedNode) -> Option<&CustomFunction> {
        self.0.get(name)
    }
}

/// What all expressions of one request share.
#[derive(Clone)]
pub struct Environment {
    pub(super) functions: Functions,
    pub(super) base_iri: Option<Iri<String>>,
    pub(super) now: Operand<'static>,
}

impl Environment {
    /// `NOW()` gives the time of this call, and `IRI()` resolves against `base_iri`.
    pub fn new(functions: Functions, base_iri: Option<Iri<String>>) -> Self {
        let now = Moment::parse(&oxsdatatypes::DateTime::now().to_string(), MomentKind::DateTime);
        Self { functions, base_iri, now: now.map_or(Operand::Unbound, Operand::Moment) }
    }
}
