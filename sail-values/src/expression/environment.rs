//! What an expression depends on beside its rows.

use crate::Fold;
use crate::calendar::{Moment, MomentKind};
use crate::value::Operand;
use hashbrown::HashMap;
use oxiri::Iri;
use oxrdf::{NamedNode, Term};
use std::sync::Arc;

pub(crate) type CustomFunction = Arc<dyn Fn(&[Term]) -> Option<Term> + Send + Sync>;

/// Custom functions by IRI. Clones are cheap.
#[derive(Clone, Default)]
pub struct Functions {
    of_rows: Arc<HashMap<NamedNode, CustomFunction>>,
    of_groups: Arc<HashMap<NamedNode, CustomFunction>>,
}

impl Functions {
    /// Adds a function, in the place of any function or cast of that name. It gets its arguments
    /// as they are written, is not called if one is unbound, and returns `None` for an error.
    pub fn insert(&mut self, name: NamedNode, function: CustomFunction) {
        Arc::make_mut(&mut self.of_rows).insert(name, function);
    }

    /// Adds an aggregate. See [`Fold::Custom`].
    pub fn insert_aggregate(&mut self, name: NamedNode, aggregate: CustomFunction) {
        Arc::make_mut(&mut self.of_groups).insert(name, aggregate);
    }

    /// The names of the aggregates.
    pub fn aggregates(&self) -> impl Iterator<Item = &NamedNode> {
        self.of_groups.keys()
    }

    pub(super) fn get(&self, name: &NamedNode) -> Option<&CustomFunction> {
        self.of_rows.get(name)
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

    /// The custom aggregate of a name.
    pub fn aggregate(&self, name: &NamedNode) -> Option<Fold> {
        self.functions.of_groups.get(name).cloned().map(Fold::Custom)
    }
}
