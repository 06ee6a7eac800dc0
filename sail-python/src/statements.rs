//! Triples and quads, as pyoxigraph has them.

use crate::convert::{GraphName, Subject, Term};
use crate::terms::NamedNode;
use pyo3::prelude::*;
use pyo3::types::PyIterator;
use sail_api::rdf;

/// The name of the default graph.
#[pyclass(frozen, eq, hash, module = "sail_rdf")]
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct DefaultGraph;

#[pymethods]
impl DefaultGraph {
    #[new]
    fn new() -> Self {
        Self
    }

    fn __str__(&self) -> &'static str {
        "DEFAULT"
    }

    fn __repr__(&self) -> &'static str {
        "<DefaultGraph>"
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> Bound<'py, pyo3::types::PyTuple> {
        pyo3::types::PyTuple::empty(py)
    }
}

/// A class with a subject, a predicate and an object. It unpacks into the arguments of its constructor.
macro_rules! statement {
    ($(#[$doc:meta])* $name:ident, $($own:tt)*) => {
        $(#[$doc])*
        #[pyclass(frozen, eq, hash, from_py_object, module = "sail_rdf")]
        #[derive(Clone, PartialEq, Eq, Hash)]
        pub(crate) struct $name(pub(crate) rdf::$name);

        #[pymethods]
        impl $name {
            $($own)*

            #[getter]
            fn subject(&self) -> Term {
                Term(self.0.subject.clone().into())
            }

            #[getter]
            fn predicate(&self) -> NamedNode {
                NamedNode(self.0.predicate.clone())
            }

            #[getter]
            fn object(&self) -> Term {
                Term(self.0.object.clone())
            }

            fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
                self.__getnewargs__().into_pyobject(py)?.try_iter()
            }

            fn __str__(&self) -> String {
                self.0.to_string()
            }

            fn __repr__(&self) -> String {
                format!("<{} {}>", stringify!($name), self.0)
            }
        }
    };
}

statement! {
    /// A triple, which is a term too.
    Triple,
    #[new]
    fn new(subject: Subject, predicate: NamedNode, object: Term) -> Self {
        Self(rdf::Triple::new(subject.0, predicate.0, object.0))
    }

    fn __getnewargs__(&self) -> (Term, NamedNode, Term) {
        (self.subject(), self.predicate(), self.object())
    }
}

statement! {
    /// A triple in a graph, by default the default graph.
    Quad,
    #[new]
    #[pyo3(signature = (subject, predicate, object, graph_name = None))]
    fn new(subject: Subject, predicate: NamedNode, object: Term, graph_name: Option<GraphName>) -> Self {
        let graph = graph_name.map_or(rdf::GraphName::DefaultGraph, |name| name.0);
        Self(rdf::Quad::new(subject.0, predicate.0, object.0, graph))
    }

    #[getter]
    fn graph_name(&self) -> GraphName {
        GraphName(self.0.graph_name.clone())
    }

    #[getter]
    fn triple(&self) -> Triple {
        Triple(self.0.clone().into())
    }

    fn __getnewargs__(&self) -> (Term, NamedNode, Term, GraphName) {
        (self.subject(), self.predicate(), self.object(), self.graph_name())
    }
}
