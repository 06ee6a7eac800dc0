use crate::syntax::algebra::private_iri;
use crate::syntax::standardise::LABELLED_NODE;
use oxiri::Iri;
use oxrdf::vocab::xsd;
use oxrdf::{NamedNode, Term};
use sail_io::internal::derived_blank_node;
use sail_values::Environment;
use std::sync::Arc;

/// Custom functions and aggregates, for queries, updates and views.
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

    /// Adds an aggregate, which is called as `name(?x)` or `name(DISTINCT ?x)`. It is given the values
    /// of one group, in no order, and returns `None` for an error. If one of the values is unbound, it is
    /// not called, and its result is unbound too. The values count against `max_memory`.
    ///
    /// ```
    /// use sail_sparql::rdf::{Literal, NamedNode, Term};
    /// use sail_sparql::{FromTerm, Functions, Repository, SolutionExt};
    ///
    /// let product = |values: &[Term]| {
    ///     let product = values.iter().try_fold(1_i64, |so_far, term| so_far.checked_mul(i64::from_term(term)?))?;
    ///     Some(Literal::from(product).into())
    /// };
    /// let functions = Functions::new().with_aggregate(NamedNode::new("urn:product")?, product);
    /// let repository = Repository::new(sail_memory::MemoryStore::new()).with_functions(functions);
    /// for row in repository.select("SELECT (<urn:product>(?n) AS ?all) { VALUES ?n { 2 3 7 } }")? {
    ///     assert_eq!(row?.value::<i64>("all")?, 42);
    /// }
    /// # Ok::<(), Box<dyn std::error::Error>>(())
    /// ```
    #[must_use]
    pub fn with_aggregate(
        mut self,
        name: NamedNode,
        aggregate: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        self.0.insert_aggregate(name, Arc::new(aggregate));
        self
    }

    /// A text in which their aggregates are read as such, and not as functions.
    pub(crate) fn reading(&self, mut text: crate::Sparql) -> crate::Sparql {
        text.aggregates = self.0.aggregates().cloned().collect();
        text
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
