//! Answers, which are computed as they are read.

use crate::blocking::blocking;
use crate::convert::{Term, invalid};
use crate::io::{Output, rdf_format};
use crate::statements::{Quad, Triple};
use crate::terms::Variable;
use pyo3::exceptions::{PyIndexError, PyKeyError};
use pyo3::prelude::*;
use pyo3::types::{PyIterator, PyList, PyString};
use sail_api::{Cancel, Namespaces, Result};
use sail_sparql::{QuadIter, QueryResults, QueryResultsFormat, Solutions, Triples};
use std::collections::VecDeque;

/// What is left of an answer. Once it has failed it goes on failing, so that it never seems whole.
struct Rest<I> {
    items: Option<I>,
    cancel: Cancel,
    failure: Option<PyErr>,
}

impl<T: Send, I: Iterator<Item = Result<T>> + Send> Rest<I> {
    fn new(items: I, cancel: Cancel) -> Self {
        Self { items: Some(items), cancel, failure: None }
    }

    fn next(&mut self, py: Python<'_>) -> PyResult<Option<T>> {
        self.check(py)?;
        let Some(items) = &mut self.items else { return Ok(None) };
        let next = match items.size_hint() {
            (_, Some(0)) => Ok(None),
            (0, _) => blocking(py, &self.cancel, || items.next().transpose()),
            _ => items.next().transpose().map_err(|error| crate::blocking::exception(py, &error)),
        };
        if !matches!(next, Ok(Some(_))) {
            self.items = None;
            self.failure = next.as_ref().err().map(|failure| failure.clone_ref(py));
        }
        next
    }

    fn check(&self, py: Python<'_>) -> PyResult<()> {
        self.failure.as_ref().map_or(Ok(()), |failure| Err(failure.clone_ref(py)))
    }

    fn write(
        &mut self,
        py: Python<'_>,
        write: impl FnOnce(I) -> Result<()> + Send,
    ) -> PyResult<()> {
        self.check(py)?;
        let items =
            self.items.take().ok_or_else(|| invalid("these results have been read already"))?;
        blocking(py, &self.cancel, || write(items))
            .inspect_err(|failure| self.failure = Some(failure.clone_ref(py)))
    }
}

/// Python wants its objects to be `Sync`. The methods have them exclusively, so this is never locked.
type Exclusive<T> = parking_lot::Mutex<T>;

/// Calls a function of one of the package's modules.
fn delegate<'py>(
    py: Python<'py>,
    (module, function): (&str, &str),
    args: impl pyo3::call::PyCallArgs<'py>,
) -> PyResult<Bound<'py, PyAny>> {
    py.import(format!("sail_rdf.{module}"))?.call_method1(function, args)
}

/// The rows of a SELECT. They can be read once.
#[pyclass(module = "sail_rdf")]
pub(crate) struct QuerySolutions {
    variables: Vec<Variable>,
    /// Those that have been shown, and not yet read.
    peeked: VecDeque<Py<QuerySolution>>,
    rest: Exclusive<Rest<Solutions>>,
}

impl QuerySolutions {
    pub(crate) fn new(solutions: Solutions, cancel: Cancel) -> Self {
        let variables = solutions.variables().iter().cloned().map(Variable).collect();
        Self { variables, peeked: VecDeque::new(), rest: Rest::new(solutions, cancel).into() }
    }

    fn compute(&mut self, py: Python<'_>) -> PyResult<Option<Py<QuerySolution>>> {
        self.rest.get_mut().next(py)?.map(|row| Py::new(py, QuerySolution(row))).transpose()
    }
}

#[pymethods]
impl QuerySolutions {
    #[getter]
    fn variables(&self) -> Vec<Variable> {
        self.variables.clone()
    }

    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Py<QuerySolution>>> {
        self.peeked.pop_front().map_or_else(|| self.compute(py), |row| Ok(Some(row)))
    }

    /// Writes the rows to a binary file or a path, or without one returns the bytes.
    #[pyo3(signature = (output = None, format = None))]
    fn serialize<'py>(
        this: &Bound<'py, Self>,
        output: Option<Py<PyAny>>,
        format: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        delegate(this.py(), ("_io", "write_solutions"), (this.getattr("_write")?, output, format))
    }

    /// The rows as a pandas DataFrame. With `terms`, its cells are terms and not Python's values.
    #[pyo3(signature = (*, terms = false))]
    fn to_pandas<'py>(this: &Bound<'py, Self>, terms: bool) -> PyResult<Bound<'py, PyAny>> {
        delegate(this.py(), ("_tables", "frame"), (this, terms))
    }

    fn _repr_html_<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        delegate(this.py(), ("_tables", "html"), (this,))
    }

    /// The next rows, which are still to be read.
    fn _peek(&mut self, py: Python<'_>, count: usize) -> PyResult<Vec<Py<QuerySolution>>> {
        while self.peeked.len() < count {
            let Some(row) = self.compute(py)? else { break };
            self.peeked.push_back(row);
        }
        Ok(self.peeked.iter().take(count).map(|row| row.clone_ref(py)).collect())
    }

    fn _write(&mut self, py: Python<'_>, file: Py<PyAny>, media_type: &str) -> PyResult<()> {
        let format = QueryResultsFormat::from_media_type(media_type)
            .ok_or_else(|| invalid(format!("there is no format {media_type}")))?;
        if !self.peeked.is_empty() {
            return Err(invalid("these results have been shown already: run the query again"));
        }
        let write =
            |rows| Output::with(file, |file| QueryResults::Solutions(rows).write(format, file));
        self.rest.get_mut().write(py, write)
    }
}

/// One row. Its values are found by name, by Variable or by position, and an unbound one is None.
#[pyclass(frozen, eq, module = "sail_rdf")]
#[derive(PartialEq)]
pub(crate) struct QuerySolution(sail_sparql::QuerySolution);

#[pymethods]
impl QuerySolution {
    fn __len__(&self) -> usize {
        self.0.values().len()
    }

    fn __getitem__(&self, key: &Bound<'_, PyAny>) -> PyResult<Option<Term>> {
        let named = |name: &str| {
            let place = self.0.variables().iter().position(|known| known.as_str() == name);
            place.ok_or_else(|| {
                PyKeyError::new_err(format!("the query's solutions have no variable ?{name}"))
            })
        };
        let place = if let Ok(name) = key.cast::<PyString>() {
            named(name.to_str()?)?
        } else if let Ok(variable) = key.cast::<Variable>() {
            named(variable.get().0.as_str())?
        } else {
            let place: isize = key.extract()?;
            usize::try_from(place).unwrap_or_else(|_| self.__len__().wrapping_add_signed(place))
        };
        let value = self
            .0
            .values()
            .get(place)
            .ok_or_else(|| PyIndexError::new_err("there is no such column"))?;
        Ok(value.clone().map(Term))
    }

    fn __iter__<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyIterator>> {
        PyList::new(py, self.0.values().iter().map(|value| value.clone().map(Term)))?.try_iter()
    }

    fn __repr__(&self) -> String {
        let bindings =
            self.0.iter().map(|(variable, value)| format!(" {}={value}", variable.as_str()));
        format!("<QuerySolution{}>", String::from_iter(bindings))
    }
}

/// The triples of a CONSTRUCT or a DESCRIBE. They can be read once.
#[pyclass(module = "sail_rdf")]
pub(crate) struct QueryTriples(Exclusive<Rest<Triples>>, Namespaces);

impl QueryTriples {
    pub(crate) fn new(triples: Triples, namespaces: Namespaces, cancel: Cancel) -> Self {
        Self(Rest::new(triples, cancel).into(), namespaces)
    }
}

#[pymethods]
impl QueryTriples {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Triple>> {
        Ok(self.0.get_mut().next(py)?.map(Triple))
    }

    /// Writes the triples to a binary file or a path, or without one returns the bytes.
    #[pyo3(signature = (output = None, format = None))]
    fn serialize<'py>(
        this: &Bound<'py, Self>,
        output: Option<Py<PyAny>>,
        format: Option<Py<PyAny>>,
    ) -> PyResult<Bound<'py, PyAny>> {
        delegate(this.py(), ("_io", "write_rdf"), (this.getattr("_write")?, output, format))
    }

    fn _write(&mut self, py: Python<'_>, file: Py<PyAny>, media_type: &str) -> PyResult<()> {
        let (format, Self(rest, namespaces)) = (rdf_format(media_type)?, self);
        rest.get_mut()
            .write(py, |triples| Output::with(file, |file| triples.write(format, namespaces, file)))
    }
}

/// The quads that match a pattern.
#[pyclass(module = "sail_rdf._sail")]
pub(crate) struct QuadIterator(Exclusive<Rest<QuadIter>>);

impl QuadIterator {
    pub(crate) fn new(quads: QuadIter, cancel: Cancel) -> Self {
        Self(Rest::new(quads, cancel).into())
    }
}

#[pymethods]
impl QuadIterator {
    fn __iter__(this: Py<Self>) -> Py<Self> {
        this
    }

    fn __next__(&mut self, py: Python<'_>) -> PyResult<Option<Quad>> {
        Ok(self.0.get_mut().next(py)?.map(Quad))
    }
}
