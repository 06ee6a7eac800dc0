//! What Python calls. The meaning of each argument is told in `_repository.py`.

use super::{Connection, ended};
use crate::blocking::blocking;
use crate::convert::{GraphName, Subject, Term, invalid};
use crate::io::{Document, Output, rdf_format};
use crate::report::Report;
use crate::results::{QuadIterator, QuerySolutions, QueryTriples};
use crate::statements::Quad;
use crate::terms::NamedNode;
use crate::watch::Watch;
use parking_lot::Mutex;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use sail_api::{
    Cancel, Context, Error, ErrorKind, GraphId, Holder, Namespaces, Pattern, Result, Scan, Want,
    rdf,
};
use sail_shacl::{Shapes, Validator};
use sail_sparql::{Dump, QuadPattern, QueryResults, Source, Sparql, UpdateParameters};
use sail_stack::{Access, Config, Edit, Registry};
use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// The `Request` of `_repository.py`.
#[derive(FromPyObject)]
struct Request {
    text: String,
    base_iri: Option<String>,
    prefixes: Namespaces,
    bindings: BTreeMap<String, Term>,
    timeout: Option<Duration>,
}

impl Request {
    fn sparql(&self) -> Sparql {
        self.base_iri
            .iter()
            .fold(Sparql::new(&self.text), Sparql::base)
            .prefixes(self.prefixes.clone())
    }
}

fn want(name: &Bound<'_, PyAny>) -> PyResult<Want> {
    match name.extract::<String>()?.as_str() {
        "true" => Ok(Want::True),
        "explicit" => Ok(Want::Explicit),
        "undefined" => Ok(Want::Undefined),
        other => Err(invalid(format!("want is true, explicit or undefined, and not {other:?}"))),
    }
}

type Parts = (Option<Subject>, Option<NamedNode>, Option<Term>, Option<GraphName>);

fn pattern((subject, predicate, object, graph): &Parts) -> QuadPattern<'_> {
    let pattern = subject.iter().fold(QuadPattern::new(), |pattern, it| pattern.subject(&it.0));
    let pattern = predicate.iter().fold(pattern, |pattern, it| pattern.predicate(&it.0));
    let pattern = object.iter().fold(pattern, |pattern, it| pattern.object(&it.0));
    graph.iter().fold(pattern, |pattern, it| pattern.graph(&it.0))
}

#[pymethods]
impl Connection {
    /// `config` is the path of a TOML file, or with `is_json` the same keys as JSON.
    #[new]
    fn new(
        py: Python<'_>,
        config: &Bound<'_, PyAny>,
        is_json: bool,
        read_only: bool,
        timeout: Option<Duration>,
    ) -> PyResult<Self> {
        let config: Config = if is_json {
            let keys = serde_json::from_str(&config.extract::<String>()?).map_err(invalid)?;
            serde_json::from_value(keys)
                .map_err(|why| Error::new(ErrorKind::Invalid, why.to_string()))
        } else {
            Config::read(config.extract::<PathBuf>()?)
        }
        .map_err(|error| crate::blocking::exception(py, &error))?;
        let warnings = Arc::<Mutex<Vec<String>>>::default();
        let skipped = Arc::clone(&warnings);
        let registry = Registry::new()
            .on_skipped_rule(move |error| skipped.lock().push(format!("skipped: {error}")));
        let access = if read_only { Access::Read } else { Access::Write };
        let stack = blocking(py, &Cancel::new(), || registry.open(&config, access))?;
        let connection = Self { stack: Some(stack).into(), edit: None, timeout, warnings };
        connection.warn(py).map(|()| connection)
    }

    fn begin(&self, py: Python<'_>) -> PyResult<Self> {
        self.run(py, &self.cancel(None), |stack| {
            Ok(Self {
                edit: Some(Some(Edit::begin(stack, stack.repository())?).into()),
                stack: Some(stack.clone()).into(),
                timeout: self.timeout,
                warnings: Arc::clone(&self.warnings),
            })
        })
    }

    fn commit(&self, py: Python<'_>) -> PyResult<()> {
        self.run(py, &self.cancel(None), |_| {
            self.finish(self.edit.as_ref().and_then(|edit| edit.lock().take()).ok_or_else(ended)?)
        })
    }

    /// Lets go of the stack, and rolls a transaction back.
    fn close(&self, py: Python<'_>) {
        py.detach(|| {
            self.edit.iter().for_each(|edit| *edit.lock() = None);
            *self.stack.lock() = None;
        });
    }

    fn iri(&self, py: Python<'_>, name: &str) -> PyResult<NamedNode> {
        self.run(py, &self.cancel(None), |stack| stack.iri(name).map(NamedNode))
    }

    fn namespaces(&self, py: Python<'_>) -> PyResult<Namespaces> {
        self.read(py, &self.cancel(None), |_, snapshot| snapshot.namespaces())
    }

    fn set_namespace(&self, py: Python<'_>, prefix: &str, iri: Option<&str>) -> PyResult<()> {
        self.write(py, None, |_, edit| {
            edit.transaction().write(|inner| inner.set_namespace(prefix, iri))
        })
    }

    fn query(
        &self,
        py: Python<'_>,
        request: Request,
        union: bool,
        default_graphs: Option<Vec<GraphName>>,
        #[pyo3(from_py_with = want)] want: Want,
    ) -> PyResult<Py<PyAny>> {
        let cancel = self.cancel(request.timeout);
        let (results, namespaces) = self.read(py, &cancel, |stack, snapshot| {
            let namespaces = snapshot.namespaces()?;
            let repository = stack.repository().clone();
            let repository = if union { repository.with_union_default_graph() } else { repository };
            let known = namespaces.clone().into_iter().chain(request.prefixes.clone());
            let query = repository.prepare(request.sparql().prefixes(known))?.want(want);
            let query = request
                .bindings
                .into_iter()
                .fold(query, |query, (name, it)| query.bind(&name, it.0));
            let query = default_graphs
                .into_iter()
                .fold(query, |query, all| query.default_graph(all.into_iter().map(|it| it.0)));
            Ok((query.run_on(snapshot)?, namespaces))
        })?;
        match results {
            QueryResults::Solutions(rows) => QuerySolutions::new(rows, cancel).into_py_any(py),
            QueryResults::Boolean(answer) => answer.into_py_any(py),
            QueryResults::Triples(triples) => {
                QueryTriples::new(triples, namespaces, cancel).into_py_any(py)
            }
        }
    }

    fn update(&self, py: Python<'_>, request: Request) -> PyResult<()> {
        self.write(py, request.timeout, |stack, edit| {
            let transaction = edit.transaction();
            if request.bindings.is_empty() {
                return transaction.update_with(request.sparql(), &UpdateParameters::default());
            }
            let known =
                transaction.snapshot()?.namespaces()?.into_iter().chain(request.prefixes.clone());
            let update = stack.repository().prepare_update(request.sparql().prefixes(known))?;
            request
                .bindings
                .into_iter()
                .fold(update, |update, (name, it)| update.bind(&name, it.0))
                .run_in(transaction)
        })
    }

    fn load(
        &self,
        py: Python<'_>,
        document: Document,
        graph: Option<Subject>,
        lenient: bool,
    ) -> PyResult<()> {
        self.write(py, None, |_, edit| {
            let source =
                graph.into_iter().fold(document.source(), |source, name| source.into_graph(name.0));
            let skip = |fault| self.warnings.lock().push(format!("skipped {fault}"));
            edit.transaction().load(if lenient { source.lenient(skip) } else { source })
        })
    }

    fn dump(
        &self,
        py: Python<'_>,
        file: Py<PyAny>,
        media_type: &str,
        graph: Option<GraphName>,
        #[pyo3(from_py_with = want)] want: Want,
    ) -> PyResult<()> {
        let dump = Dump::new(rdf_format(media_type)?).want(want);
        let dump = graph.into_iter().fold(dump, |dump, name| dump.graph(name.0));
        self.read(py, &self.cancel(None), |_, snapshot| {
            Output::with(file, |file| dump.write(&*snapshot, file))
        })
    }

    fn quads(
        &self,
        py: Python<'_>,
        parts: Parts,
        #[pyo3(from_py_with = want)] want: Want,
    ) -> PyResult<QuadIterator> {
        let cancel = self.cancel(None);
        let quads =
            self.read(py, &cancel, |_, snapshot| pattern(&parts).want(want).run_on(&*snapshot))?;
        Ok(QuadIterator::new(quads, cancel))
    }

    fn count(&self, py: Python<'_>, parts: Parts) -> PyResult<usize> {
        self.read(py, &self.cancel(None), |_, snapshot| {
            let mut quads = pattern(&parts).run_on(&*snapshot)?;
            quads.try_fold(0, |count, quad| quad.and(Cancel::checkpoint()).map(|()| count + 1))
        })
    }

    fn insert(&self, py: Python<'_>, quads: Vec<Quad>) -> PyResult<()> {
        self.write(py, None, |_, edit| edit.transaction().insert(quads.iter().map(|quad| &quad.0)))
    }

    /// Removes the stored quads that match.
    fn remove(&self, py: Python<'_>, parts: Parts) -> PyResult<()> {
        self.write(py, None, |_, edit| {
            let snapshot = edit.transaction().snapshot()?;
            let quads = pattern(&parts)
                .want(Want::Explicit)
                .run_on(&*snapshot)?
                .collect::<Result<Vec<_>>>()?;
            edit.transaction().remove(&quads)
        })
    }

    fn graphs(&self, py: Python<'_>) -> PyResult<Vec<Term>> {
        self.read(py, &self.cancel(None), |_, snapshot| {
            let holder = Holder::for_reading(&*snapshot);
            let names = holder.scope(|| snapshot.graphs())?;
            names.into_iter().map(|name| holder.dictionary().resolve(name).map(Term)).collect()
        })
    }

    /// Creates a graph, or removes it with its statements.
    fn set_graph(&self, py: Python<'_>, graph: GraphName, exists: bool) -> PyResult<()> {
        self.write(py, None, |_, edit| {
            edit.transaction().write(|inner| {
                match (inner.dictionary().intern_graph(graph.0.as_ref())?, exists) {
                    (GraphId::Named(name), true) => inner.create_graph(name),
                    (GraphId::Named(name), false) => inner.drop_graph(name),
                    (default, false) => inner.remove_matching(default, Pattern::ANY),
                    (_, true) => Ok(()),
                }
            })
        })
    }

    fn views(&self, py: Python<'_>) -> PyResult<Vec<(NamedNode, String)>> {
        self.run(py, &self.cancel(None), |stack| {
            let view =
                |graph: rdf::NamedNode| stack.view(&graph).map(|text| (NamedNode(graph), text));
            stack.defined_graphs()?.into_keys().map(view).collect()
        })
    }

    fn set_view(&self, py: Python<'_>, graph: NamedNode, text: &str) -> PyResult<()> {
        self.write(py, None, |_, edit| {
            edit.set_view(&graph.0, Source::reader(text.as_bytes(), None).named("the view"))
        })
    }

    fn drop_view(&self, py: Python<'_>, graph: NamedNode) -> PyResult<usize> {
        self.write(py, None, |_, edit| edit.drop_view(&graph.0))
    }

    /// Whether the quad is true or undefined, and why or why not, as text and as JSON.
    fn explain(&self, py: Python<'_>, quad: Quad) -> PyResult<(bool, String, String)> {
        self.run(py, &self.cancel(None), |stack| {
            let (triple, graph) =
                (rdf::TripleRef::from(quad.0.as_ref()), quad.0.graph_name.as_ref());
            // A commit may come between the two questions.
            loop {
                if let Some(proof) = stack.repository().explain(triple, graph)? {
                    return Ok((true, proof.to_text()?, proof.to_json()?));
                } else if let Some(reasons) = stack.repository().why_not(triple, graph)? {
                    return Ok((false, reasons.to_text()?, reasons.to_json()?));
                }
                Cancel::checkpoint()?;
            }
        })
    }

    fn validate(
        &self,
        py: Python<'_>,
        documents: Vec<Document>,
        shapes_graphs: Vec<GraphName>,
        graphs: Vec<GraphName>,
    ) -> PyResult<Report> {
        self.read(py, &self.cancel(None), |stack, snapshot| {
            for GraphName(name) in shapes_graphs.iter().chain(&graphs) {
                if let GraphId::Named(id) = snapshot.dictionary().intern_graph(name.as_ref())?
                    && !snapshot.has_graph(id)?
                {
                    return Err(Error::new(
                        ErrorKind::Invalid,
                        format!("there is no graph {name}"),
                    ));
                }
            }
            let shapes = match documents.is_empty() {
                true => Shapes::read(&*snapshot, shapes_graphs.into_iter().map(|it| it.0))?,
                false => Shapes::load(documents.iter().map(Document::source))?,
            };
            if shapes.is_empty() {
                return Err(Error::new(ErrorKind::Invalid, "the shapes graph has no shape"));
            } else if !shapes.has_targets() {
                self.warnings
                    .lock()
                    .push("no shape has a target, so nothing is checked".to_owned());
            }
            let validator = Validator::new().graphs(graphs.into_iter().map(|it| it.0));
            validator
                .options(stack.options().clone())
                .validate(&shapes, snapshot)?
                .report()
                .map(Report)
        })
    }

    fn watch(&self, py: Python<'_>, graph: GraphName) -> PyResult<Watch> {
        self.read(py, &self.cancel(None), |stack, snapshot| {
            let holder = Holder::for_reading(&*snapshot);
            let scan =
                Scan::new(Context::Graph(holder.dictionary().intern_graph(graph.0.as_ref())?));
            Ok(Watch::new(sail_api::Watch::new(&**stack.repository().sail(), scan)?, holder))
        })
    }
}
