//! The model of some shapes' rules over a snapshot, and the report and the proofs that are read from it.

use crate::compile::{Compiled, Source, ViolationRow};
use crate::vocab::VIOLATES;
use crate::{Path, Report, Shapes, ValidationResult};
use hashbrown::{HashMap, HashSet};
use oxrdf::{GraphName, Literal, Term};
use sail_api::{Context, Error, ErrorKind, Holder, Proof, Result, Snapshot, TermId};
use sail_engine::{Model, Options, Value};
use sail_sparql::internal::Names;
use sail_sparql::{Explanation, Functions};
use std::sync::Arc;

/// Checks snapshots against shapes. The [crate](crate) has an example.
#[derive(Clone, Default)]
pub struct Validator {
    pub(crate) graphs: Vec<GraphName>,
    pub(crate) options: Options,
    pub(crate) functions: Functions,
}

impl Validator {
    /// One that checks the default graph.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the data graphs. Each is checked by itself.
    #[must_use]
    pub fn graphs(mut self, graphs: impl IntoIterator<Item = impl Into<GraphName>>) -> Self {
        self.graphs = graphs.into_iter().map(Into::into).collect();
        self
    }

    /// Sets the limits and the memory budget.
    #[must_use]
    pub fn options(mut self, options: Options) -> Self {
        self.options = options;
        self
    }

    /// Sets the custom functions that the queries of shapes may call.
    #[must_use]
    pub fn functions(mut self, functions: Functions) -> Self {
        self.functions = functions;
        self
    }

    /// Compiles shapes for a snapshot. The data is read when the [report](Validation::report) is.
    pub fn validate(&self, shapes: &Shapes, snapshot: Arc<dyn Snapshot>) -> Result<Validation> {
        self.start(shapes, snapshot, None)
    }

    /// The same, perhaps with rules that derive the report into a graph.
    pub(crate) fn start(
        &self,
        shapes: &Shapes,
        data: Arc<dyn Snapshot>,
        report: Option<Context>,
    ) -> Result<Validation> {
        let compiled = Arc::new(Compiled::new(shapes, self, report, data.dictionary())?);
        let model = Model::new(data, compiled.clone(), self.options.clone())?;
        Ok(Validation { model, compiled, has_targets: shapes.has_targets() })
    }

    /// Each once.
    pub(crate) fn data_graphs(&self) -> Vec<GraphName> {
        let mut seen = HashSet::new();
        let mut graphs = Vec::from_iter(self.graphs.iter().filter(|it| seen.insert(*it)).cloned());
        graphs.extend(graphs.is_empty().then_some(GraphName::DefaultGraph));
        graphs
    }
}

/// One snapshot under some shapes. It keeps what it has computed, so explaining a result costs little.
pub struct Validation {
    pub(crate) model: Model,
    pub(crate) compiled: Arc<Compiled>,
    has_targets: bool,
}

fn inconsistent() -> Error {
    Error::new(ErrorKind::Invalid, "a validation result lacks one of its parts")
}

impl Validation {
    /// That of a later snapshot, which starts with what this one has computed.
    pub(crate) fn after(&self, data: Arc<dyn Snapshot>) -> Result<Self> {
        let model = self.model.after(data, self.compiled.clone(), &[])?;
        Ok(Self { model, compiled: Arc::clone(&self.compiled), has_targets: self.has_targets })
    }

    /// Runs `work` with the ids that the model hands out held.
    fn holding<T>(&self, work: impl FnOnce() -> Result<T>) -> Result<T> {
        Holder::for_reading(&self.model).scope(work)
    }

    /// Brings the violations up to date, and tells whether there are none.
    pub(crate) fn conforms(&self) -> Result<bool> {
        self.check_failures()?;
        let Compiled { set, relations, .. } = &*self.compiled;
        self.model.is_empty(set, relations.violations)
    }

    /// Fails if a query of a shape has bound `?failure` to true.
    pub(crate) fn check_failures(&self) -> Result<()> {
        let Compiled { set, relations, may_fail: true, namespaces, .. } = &*self.compiled else {
            return Ok(());
        };
        self.holding(|| {
            let rows = self.model.rows(set, relations.failures)?;
            let Some(&[Some(shape), Some(focus)]) = rows.iter().next() else { return Ok(()) };
            let names = Names::new(namespaces);
            let terms = self.model.dictionary().resolve_all(&[shape, focus])?;
            let [shape, focus] = [0, 1].map(|place| names.term(terms[place].as_ref()));
            Err(Error::new(
                ErrorKind::Invalid,
                format!("a query of the shape {shape} reports a failure for {focus}"),
            ))
        })
    }

    /// See [`Shapes::has_targets`].
    pub fn has_targets(&self) -> bool {
        self.has_targets
    }

    /// The results. It fails if a query of a shape reports a failure.
    pub fn report(&self) -> Result<Report> {
        self.check_failures()?;
        let mut namespaces = self.compiled.namespaces.clone();
        for (prefix, iri) in self.model.namespaces()? {
            namespaces.entry(prefix).or_insert(iri);
        }
        Ok(Report::new(self.holding(|| self.results())?, namespaces))
    }

    fn results(&self) -> Result<Vec<ValidationResult>> {
        let Compiled { set, relations, .. } = &*self.compiled;
        let dictionary = self.model.dictionary();
        let term = |id: Value| id.map(|id| dictionary.resolve(id)).transpose();
        let mut messages = HashMap::<_, Vec<Literal>>::new();
        for row in self.model.rows(set, relations.messages)?.iter() {
            if let Some(Term::Literal(message)) = term(row[2])? {
                messages.entry((row[0], row[1])).or_default().push(message);
            }
        }
        messages.values_mut().for_each(|list| list.sort_by_cached_key(Literal::to_string));
        let undefined = self.model.undefined_rows(set, relations.violations)?;
        let undefined = HashSet::<_>::from_iter(undefined.iter());

        let result = |columns: &[Value]| {
            sail_api::Cancel::checkpoint()?;
            let (node, violation) = columns.split_last().ok_or_else(inconsistent)?;
            let row = ViolationRow::of(violation);
            let source = self.source(row.source)?;
            let (Some(Term::BlankNode(node)), Some(focus)) = (term(*node)?, term(row.focus)?)
            else {
                return Err(inconsistent());
            };
            let path =
                if let Some(Term::NamedNode(iri)) = term(row.path)? { Some(iri) } else { None };
            Ok(ValidationResult {
                node,
                focus,
                value: term(row.value)?,
                path: path.map(Path::Predicate),
                messages: messages
                    .get(&(row.source, row.detail))
                    .unwrap_or(&source.messages)
                    .clone(),
                is_undefined: undefined.contains(violation),
                source: Arc::clone(source),
            })
        };
        self.model.rows(set, relations.results)?.iter().map(result).collect()
    }

    fn source(&self, iri: Value) -> Result<&Arc<Source>> {
        iri.and_then(|iri| self.compiled.sources.get(&iri)).ok_or_else(inconsistent)
    }

    /// The statements that a result rests on, with their own proofs, and those that it needs to be
    /// absent. `None` if this validation has no such result.
    ///
    /// The first step says that the focus node [violates](VIOLATES) the shape. A blank node is
    /// given by its [name](ValidationResult::shape_name).
    pub fn explain(&self, result: &ValidationResult) -> Result<Option<Explanation>> {
        let dictionary = self.model.dictionary();
        let terms =
            [result.node.as_ref().into(), result.source.iri.as_ref().into(), result.focus.as_ref()];
        let ids = dictionary.intern_all(&terms)?;
        let Some(proof) = self.prove(ids[0], ids[1], ids[2])? else { return Ok(None) };
        let mut namespaces = self.model.namespaces()?;
        namespaces.extend(self.compiled.namespaces.clone());
        Explanation::new(proof, &self.model, &namespaces).map(Some)
    }

    /// The same for the blank node of a result.
    pub(crate) fn prove_node(&self, node: TermId) -> Result<Option<Proof>> {
        let Compiled { set, relations, .. } = &*self.compiled;
        let outer = Holder::current(self.model.dictionary());
        let found = self.holding(|| {
            let rows = self.model.rows(set, relations.results)?;
            let row = rows.iter().find(|row| row.last() == Some(&Some(node))).map(ViolationRow::of);
            Ok(row
                .and_then(|row| row.source.zip(row.focus))
                .inspect(|(_, focus)| outer.hold([*focus])))
        })?;
        found.map_or(Ok(None), |(source, focus)| self.prove(node, source, focus))
    }

    fn prove(&self, node: TermId, source: TermId, focus: TermId) -> Result<Option<Proof>> {
        let Some(mut proof) = self.model.explain(&self.compiled.proofs, [node, source, node])?
        else {
            return Ok(None);
        };
        let dictionary = self.model.dictionary();
        let source = self.source(Some(source))?;
        let shape = match &source.shape {
            Term::BlankNode(_) => Literal::from(source.shape_name.as_str()).into(),
            named => named.clone(),
        };
        let first = proof.steps.first_mut().ok_or_else(inconsistent)?;
        // That a test fails is said by the constraint's text.
        first.absences.retain(|it| it.patterns.len() + it.undefined.len() > 0);
        first.context = Context::Graph(dictionary.intern_graph(source.graph.as_ref())?);
        first.triple =
            [focus, dictionary.intern(VIOLATES.into())?, dictionary.intern(shape.as_ref())?];
        Ok(Some(proof))
    }
}
