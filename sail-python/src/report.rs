//! The report of a validation.

use crate::blocking::blocking;
use crate::convert::{GraphName, Term};
use crate::io::{Output, rdf_format};
use crate::terms::{Literal, NamedNode};
use pyo3::prelude::*;
use sail_api::Cancel;

/// What a validation against SHACL shapes has found. It is true if the data conforms.
#[pyclass(frozen, module = "sail_rdf")]
pub(crate) struct Report(pub(crate) sail_shacl::Report);

#[pymethods]
impl Report {
    #[getter]
    fn conforms(&self) -> bool {
        self.0.conforms()
    }

    #[getter]
    fn results(&self) -> Vec<ValidationResult> {
        let result = |it: &sail_shacl::ValidationResult| ValidationResult {
            focus_node: it.focus_node().clone(),
            value: it.value().cloned(),
            shape: it.shape().clone(),
            graph_name: it.graph().clone(),
            messages: it.messages().to_vec(),
            path: it.path().map(ToString::to_string),
            component: NamedNode(it.component().clone()),
            constraint: it.constraint().to_owned(),
            severity: NamedNode(it.severity().clone()),
            undefined: it.is_undefined(),
        };
        self.0.results().iter().map(result).collect()
    }

    /// Writes the standard report to a binary file or a path, or without one returns the bytes.
    #[pyo3(signature = (output = None, format = None))]
    fn serialize<'py>(
        this: &Bound<'py, Self>,
        output: Option<Py<PyAny>>,
        format: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        this.py()
            .import("sail_rdf._io")?
            .call_method1("write_rdf", (this.getattr("_write")?, output, format))
    }

    fn _write(&self, py: Python<'_>, file: Py<PyAny>, media_type: &str) -> PyResult<()> {
        let format = rdf_format(media_type)?;
        blocking(py, &Cancel::new(), || Output::with(file, |file| self.0.write(format, file)))
    }

    fn __bool__(&self) -> bool {
        self.conforms()
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }
}

/// One result of a report.
#[pyclass(frozen, module = "sail_rdf")]
pub(crate) struct ValidationResult {
    focus_node: sail_api::rdf::Term,
    value: Option<sail_api::rdf::Term>,
    shape: sail_api::rdf::Term,
    graph_name: sail_api::rdf::GraphName,
    messages: Vec<sail_api::rdf::Literal>,
    /// As SPARQL writes it.
    #[pyo3(get)]
    path: Option<String>,
    #[pyo3(get)]
    component: NamedNode,
    /// The parameter and its value, such as `sh:minCount 1`.
    #[pyo3(get)]
    constraint: String,
    #[pyo3(get)]
    severity: NamedNode,
    /// Whether it is undefined that the node conforms, as in a recursive shape.
    #[pyo3(get)]
    undefined: bool,
}

#[pymethods]
impl ValidationResult {
    #[getter]
    fn focus_node(&self) -> Term {
        Term(self.focus_node.clone())
    }

    #[getter]
    fn value(&self) -> Option<Term> {
        self.value.clone().map(Term)
    }

    #[getter]
    fn shape(&self) -> Term {
        Term(self.shape.clone())
    }

    #[getter]
    fn graph_name(&self) -> GraphName {
        GraphName(self.graph_name.clone())
    }

    #[getter]
    fn messages(&self) -> Vec<Literal> {
        self.messages.iter().cloned().map(Literal).collect()
    }

    fn __repr__(&self) -> String {
        format!("<ValidationResult {} violates {}>", self.focus_node, self.constraint)
    }
}
