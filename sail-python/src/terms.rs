//! RDF's terms and SPARQL's variables, as pyoxigraph has them.

use crate::convert::invalid;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyFloat, PyInt, PyString};
use sail_api::rdf::vocab::xsd;
use sail_api::rdf::{self, BaseDirection};

/// A class whose one part is a text that the constructor checks.
macro_rules! named_by_text {
    ($(#[$doc:meta])* $name:ident, $($constructor:tt)*) => {
        $(#[$doc])*
        #[pyclass(frozen, eq, hash, from_py_object, module = "sail_rdf")]
        #[derive(Clone, PartialEq, Eq, Hash)]
        pub(crate) struct $name(pub(crate) rdf::$name);

        #[pymethods]
        impl $name {
            $($constructor)*

            #[getter]
            fn value(&self) -> &str {
                self.0.as_str()
            }

            fn __str__(&self) -> String {
                self.0.to_string()
            }

            fn __repr__(&self) -> String {
                format!("<{} value={}>", stringify!($name), self.0.as_str())
            }

            fn __getnewargs__(&self) -> (&str,) {
                (self.0.as_str(),)
            }
        }
    };
}

named_by_text! {
    /// An IRI.
    NamedNode,
    #[new]
    fn new(value: &str) -> PyResult<Self> {
        let refused = |why| invalid(format!("{value:?} is not an absolute IRI: {why}"));
        rdf::NamedNode::new(value).map(Self).map_err(refused)
    }
}

named_by_text! {
    /// A blank node. Without a label, it is a new one.
    BlankNode,
    #[new]
    #[pyo3(signature = (value = None))]
    fn new(value: Option<&str>) -> PyResult<Self> {
        let Some(label) = value else { return Ok(Self(rdf::BlankNode::default())) };
        let refused = |_| invalid(format!("{label:?} is not the label of a blank node"));
        rdf::BlankNode::new(label).map(Self).map_err(refused)
    }
}

named_by_text! {
    /// A variable of SPARQL.
    Variable,
    #[new]
    fn new(value: &str) -> PyResult<Self> {
        let refused = |_| invalid(format!("{value:?} is not the name of a variable"));
        rdf::Variable::new(value).map(Self).map_err(refused)
    }
}

/// A literal, from its text, or from a bool, an int or a float.
#[pyclass(frozen, eq, hash, module = "sail_rdf")]
#[derive(PartialEq, Eq, Hash)]
pub(crate) struct Literal(pub(crate) rdf::Literal);

fn with_language(text: &str, tag: &str, direction: Option<&str>) -> PyResult<rdf::Literal> {
    let directional = |it| rdf::Literal::new_directional_language_tagged_literal(text, tag, it);
    let literal = match direction {
        None => rdf::Literal::new_language_tagged_literal(text, tag),
        Some("ltr") => directional(BaseDirection::Ltr),
        Some("rtl") => directional(BaseDirection::Rtl),
        Some(other) => {
            return Err(invalid(format!("a direction is ltr or rtl, and not {other:?}")));
        }
    };
    literal.map_err(|why| invalid(format!("{tag:?} is not a language tag: {why}")))
}

fn of_value(value: &Bound<'_, PyAny>) -> PyResult<rdf::Literal> {
    if let Ok(text) = value.cast::<PyString>() {
        Ok(text.to_str()?.into())
    } else if let Ok(truth) = value.cast::<PyBool>() {
        Ok(truth.is_true().into())
    } else if value.is_instance_of::<PyInt>() {
        let digits = value.call_method0("__int__")?.str()?;
        Ok(rdf::Literal::new_typed_literal(digits.to_str()?, xsd::INTEGER))
    } else if let Ok(number) = value.cast::<PyFloat>() {
        Ok(number.value().into())
    } else {
        let found = value.repr()?;
        Err(PyTypeError::new_err(format!(
            "expected a str, a bool, an int or a float, and got {found}"
        )))
    }
}

#[pymethods]
impl Literal {
    #[new]
    #[pyo3(signature = (value, *, datatype = None, language = None, direction = None))]
    fn new(
        value: &Bound<'_, PyAny>,
        datatype: Option<NamedNode>,
        language: Option<&str>,
        direction: Option<&str>,
    ) -> PyResult<Self> {
        let plain = of_value(value)?;
        let literal = match (language, &datatype) {
            (Some(tag), _) => with_language(plain.value(), tag, direction)?,
            (None, _) if direction.is_some() => {
                return Err(invalid("a direction needs a language"));
            }
            (None, Some(datatype)) => {
                rdf::Literal::new_typed_literal(plain.value(), datatype.0.clone())
            }
            (None, None) => plain,
        };
        let is_of_languages = [rdf::vocab::rdf::LANG_STRING, rdf::vocab::rdf::DIR_LANG_STRING]
            .contains(&literal.datatype());
        match datatype {
            Some(NamedNode(given))
                if given != literal.datatype() || is_of_languages != language.is_some() =>
            {
                Err(invalid(format!("the datatype {given} and the language do not go together")))
            }
            _ => Ok(Self(literal)),
        }
    }

    /// The lexical form.
    #[getter]
    fn value(&self) -> &str {
        self.0.value()
    }

    #[getter]
    fn datatype(&self) -> NamedNode {
        NamedNode(self.0.datatype().into_owned())
    }

    #[getter]
    fn language(&self) -> Option<&str> {
        self.0.language()
    }

    #[getter]
    fn direction(&self) -> Option<String> {
        self.0.direction().map(|direction| direction.to_string())
    }

    /// Its value as a bool, a number, a date or a datetime, or else its text.
    fn to_python<'py>(this: &Bound<'py, Self>) -> PyResult<Bound<'py, PyAny>> {
        this.py().import("sail_rdf._tables")?.call_method1("value_of", (this,))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("<Literal {}>", self.0)
    }

    fn __getnewargs_ex__<'py>(&self, py: Python<'py>) -> PyResult<((&str,), Bound<'py, PyDict>)> {
        let parts = PyDict::new(py);
        parts.set_item("datatype", self.datatype())?;
        parts.set_item("language", self.language())?;
        parts.set_item("direction", self.direction())?;
        Ok(((self.value(),), parts))
    }
}
