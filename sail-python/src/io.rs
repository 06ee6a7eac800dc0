//! Documents from Python, and output to it.

use crate::convert::invalid;
use pyo3::prelude::*;
use pyo3::pybacked::PyBackedBytes;
use pyo3::types::PyBytes;
use sail_sparql::{RdfFormat, Source};
use std::io::{self, BufWriter, Write};
use std::path::PathBuf;

pub(crate) fn rdf_format(media_type: &str) -> PyResult<RdfFormat> {
    RdfFormat::from_media_type(media_type)
        .ok_or_else(|| invalid(format!("there is no format {media_type}")))
}

/// The `Document` of `_io.py`.
#[derive(FromPyObject)]
pub(crate) struct Document {
    path: Option<PathBuf>,
    data: PyBackedBytes,
    #[pyo3(from_py_with = format)]
    format: Option<RdfFormat>,
    base_iri: Option<String>,
    encoding: Option<String>,
}

fn format(media_type: &Bound<'_, PyAny>) -> PyResult<Option<RdfFormat>> {
    media_type.extract::<Option<String>>()?.as_deref().map(rdf_format).transpose()
}

impl Document {
    pub(crate) fn source(&self) -> Source<'_> {
        let source = match &self.path {
            Some(path) => Source::file(path),
            None => Source::reader(&self.data[..], None),
        };
        let source = self.format.into_iter().fold(source, Source::format);
        self.encoding.iter().fold(self.base_iri.iter().fold(source, Source::base), Source::encoding)
    }
}

/// A binary file of Python's.
pub(crate) struct Output(Py<PyAny>);

impl Output {
    /// Has `write` write to a file, in large pieces.
    pub(crate) fn with(
        file: Py<PyAny>,
        write: impl FnOnce(BufWriter<Self>) -> sail_api::Result<BufWriter<Self>>,
    ) -> sail_api::Result<()> {
        let mut written = write(BufWriter::with_capacity(1 << 16, Self(file)))?;
        written.flush().map_err(|cause| sail_api::Error::io("cannot write the output", cause))
    }
}

impl Write for Output {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        Python::attach(|py| {
            let count: Option<usize> =
                self.0.call_method1(py, "write", (PyBytes::new(py, bytes),))?.extract(py)?;
            Ok(count.unwrap_or(bytes.len()))
        })
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
