use super::order::{Extreme, sort_key};
use super::spelling::{DATATYPE, MAX, MIN, SORT_KEY, STRDT, VALUE, escape, unescape};
use crate::syntax::algebra::private_iri;
use crate::syntax::standardise::LABELLED_NODE;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{Literal, NamedNode, Term};
use sail_io::internal::derived_blank_node;
use spareval::QueryEvaluator;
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
pub struct Functions(Arc<QueryEvaluator>);

impl Functions {
    /// Only the functions of SPARQL.
    pub fn new() -> Self {
        let first = |args: &[Term]| args.first().cloned().map(unescape);
        let evaluator = QueryEvaluator::new()
            .with_custom_function(private_iri(VALUE), first)
            .with_custom_function(private_iri(DATATYPE), move |args| match first(args)? {
                Term::Literal(literal) => Some(literal.datatype().into_owned().into()),
                _ => None,
            })
            .with_custom_function(private_iri(super::interrupt::POINT), |_| {
                super::interrupt::point();
                Some(Literal::from(true).into())
            })
            .with_custom_function(private_iri(STRDT), typed_literal)
            .with_custom_function(private_iri(SORT_KEY), move |args| {
                Some(Literal::from(sort_key(&first(args)?)).into())
            })
            .with_custom_function(private_iri(LABELLED_NODE), labelled_node)
            .with_custom_aggregate_function(private_iri(MIN), || Box::new(Extreme::new(false)))
            .with_custom_aggregate_function(private_iri(MAX), || Box::new(Extreme::new(true)));
        Self(Arc::new(evaluator))
    }

    /// Adds a function. It returns `None` for an error.
    ///
    /// One that a view calls must always give the same term for the same arguments.
    #[must_use]
    pub fn with(
        self,
        name: NamedNode,
        function: impl Fn(&[Term]) -> Option<Term> + Send + Sync + 'static,
    ) -> Self {
        let evaluator = Arc::unwrap_or_clone(self.0).with_custom_function(name, move |args| {
            function(&args.iter().cloned().map(unescape).collect::<Vec<_>>()).map(escape)
        });
        Self(Arc::new(evaluator))
    }

    pub(crate) fn evaluator(&self) -> &QueryEvaluator {
        &self.0
    }
}

impl Default for Functions {
    fn default() -> Self {
        Self::new()
    }
}

fn typed_literal(args: &[Term]) -> Option<Term> {
    let [Term::Literal(text), Term::NamedNode(datatype)] = args else { return None };
    let needs_language = *datatype == rdf::LANG_STRING || *datatype == rdf::DIR_LANG_STRING;
    (text.datatype() == xsd::STRING && !needs_language)
        .then(|| escape(Literal::new_typed_literal(text.value(), datatype.clone()).into()))
}

fn labelled_node(args: &[Term]) -> Option<Term> {
    let [Term::BlankNode(solution), Term::Literal(site), Term::Literal(label)] = args else {
        return None;
    };
    let parts = [solution.as_str(), site.value(), label.value()];
    (label.datatype() == xsd::STRING).then(|| derived_blank_node(parts).into())
}
