use crate::syntax::algebra::private_iri;
use crate::syntax::standardise::LABELLED_NODE;
use oxiri::Iri;
use oxrdf::vocab::xsd;
use oxrdf::{NamedNode, Term};
use sail_io::internal::derived_blank_node;
use sail_values::Environment;
use std::sync::Arc;

/// Custom functions, for queries and for views.
///
/// ```
/// use sail_sparql::Functions;
/// use sail_sparql::rdf::{Literal, NamedNode, Term};
///
/// let reverse = NamedNode::new("http://example.org/reverse")?;
/// let functions = Functions::new().with(reverse, |args| match args {
///     [Term::Literal(text)] => {
///         Some(Literal::from(text.value().chars().rev().collect::<String>()).into())
///     }
///     _ => None,
/// });
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct Functions(sail_values::Functions);

impl Functions {
    /// Only the functions of SPARQL.
    pub fn new() -> Self {
        Self(sail_values::Functions::default()).with(private_iri(LABELLED_NODE), labelled_node)
    }

    /// Adds a function. It returns `None` for an error.
    ///
    /// One that a view calls must always give the same term for the same arguments.
    #[must_use]
    pub fn with(
        mut self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.0.insert(name, Arc::new(function));
        self
    }

    /// What the expressions of one request are compiled in.
    pub(crate) fn environment(&self, base_iri: Option<Iri<String>>) -> Environment {
        Environment::new(self.0.clone(), base_iri)
    }
}

impl Default for Functions {
    fn default() -> Self {
        Self::new()
    }
}

fn labelled_node(args: &[Term]) -> Option<Term> {
    let [Term::BlankNode(solution), Term::Literal(site), Term::Literal(label)] = args else {
        return None;
    };
    let parts = [solution.as_str(), site.value(), label.value()];
    (label.datatype() == xsd::STRING).then(|| derived_blank_node(parts).into())
}
