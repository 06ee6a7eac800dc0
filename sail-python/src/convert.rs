//! Between sail's terms and the objects that Python sees.

use crate::statements::{DefaultGraph, Triple};
use crate::terms::{BlankNode, Literal, NamedNode};
use pyo3::exceptions::{PyTypeError, PyValueError};
use pyo3::prelude::*;
use sail_api::rdf;

pub(crate) fn invalid(why: impl ToString) -> PyErr {
    PyValueError::new_err(why.to_string())
}

fn not_a<T>(expected: &str, found: &Bound<'_, PyAny>) -> PyResult<T> {
    Err(PyTypeError::new_err(format!("expected {expected}, and got {}", found.repr()?)))
}

/// Any term.
pub(crate) struct Term(pub(crate) rdf::Term);

/// An IRI or a blank node.
pub(crate) struct Subject(pub(crate) rdf::NamedOrBlankNode);

pub(crate) struct GraphName(pub(crate) rdf::GraphName);

impl FromPyObject<'_, '_> for Subject {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(iri) = object.cast::<NamedNode>() {
            Ok(Self(iri.get().0.clone().into()))
        } else if let Ok(node) = object.cast::<BlankNode>() {
            Ok(Self(node.get().0.clone().into()))
        } else {
            not_a("a NamedNode or a BlankNode", &object)
        }
    }
}

impl FromPyObject<'_, '_> for Term {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if let Ok(literal) = object.cast::<Literal>() {
            Ok(Self(literal.get().0.clone().into()))
        } else if let Ok(triple) = object.cast::<Triple>() {
            Ok(Self(triple.get().0.clone().into()))
        } else if let Ok(Subject(node)) = object.extract() {
            Ok(Self(node.into()))
        } else {
            not_a("a NamedNode, a BlankNode, a Literal or a Triple", &object)
        }
    }
}

impl FromPyObject<'_, '_> for GraphName {
    type Error = PyErr;

    fn extract(object: Borrowed<'_, '_, PyAny>) -> PyResult<Self> {
        if object.is_instance_of::<DefaultGraph>() {
            Ok(Self(rdf::GraphName::DefaultGraph))
        } else if let Ok(Subject(node)) = object.extract() {
            Ok(Self(node.into()))
        } else {
            not_a("a NamedNode, a BlankNode or DefaultGraph()", &object)
        }
    }
}

impl<'py> IntoPyObject<'py> for Term {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        Ok(match self.0 {
            rdf::Term::NamedNode(iri) => Bound::new(py, NamedNode(iri))?.into_any(),
            rdf::Term::BlankNode(node) => Bound::new(py, BlankNode(node))?.into_any(),
            rdf::Term::Literal(literal) => Bound::new(py, Literal(literal))?.into_any(),
            rdf::Term::Triple(triple) => Bound::new(py, Triple(*triple))?.into_any(),
        })
    }
}

impl<'py> IntoPyObject<'py> for GraphName {
    type Target = PyAny;
    type Output = Bound<'py, PyAny>;
    type Error = PyErr;

    fn into_pyobject(self, py: Python<'py>) -> PyResult<Self::Output> {
        match self.0 {
            rdf::GraphName::NamedNode(iri) => Term(iri.into()).into_pyobject(py),
            rdf::GraphName::BlankNode(node) => Term(node.into()).into_pyobject(py),
            rdf::GraphName::DefaultGraph => Ok(Bound::new(py, DefaultGraph)?.into_any()),
        }
    }
}
