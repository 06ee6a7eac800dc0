//! The native part of the Python package `sail_rdf`. The rest is in `python/`, with this part's types
//! in `_sail.pyi`.

mod blocking;
mod connection;
mod convert;
mod io;
mod report;
mod results;
mod statements;
mod terms;
mod watch;

#[pyo3::pymodule]
mod _sail {
    use pyo3::prelude::*;
    use std::ffi::OsString;

    #[pymodule_export]
    use crate::connection::Connection;
    #[pymodule_export]
    use crate::report::{Report, ValidationResult};
    #[pymodule_export]
    use crate::results::{QuadIterator, QuerySolution, QuerySolutions, QueryTriples};
    #[pymodule_export]
    use crate::statements::{DefaultGraph, Quad, Triple};
    #[pymodule_export]
    use crate::terms::{BlankNode, Literal, NamedNode, Variable};
    #[pymodule_export]
    use crate::watch::Watch;

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    /// Runs the `sail` command, and gives its exit status.
    #[pyfunction]
    fn command(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| sail_cli::main(words))
    }
}
