//! A validation report, as terms.

use crate::compile::Source;
use crate::shapes::Path;
use crate::vocab::{UNDEFINED, sh};
use hashbrown::HashMap;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, GraphName, GraphNameRef, Literal, NamedNode, Term, Triple};
use sail_api::{Error, Namespaces, Result};
use sail_io::DocumentFormat;
use sail_io::internal::{RdfWriter, derived_blank_node};
use sail_sparql::internal::Names;
use std::fmt;
use std::io::Write;
use std::sync::Arc;

/// So many results are displayed.
const SHOWN_RESULTS: usize = 3;

/// The results of a validation. It is displayed as their number and the first few of them.
#[derive(Clone, Debug)]
pub struct Report {
    results: Vec<ValidationResult>,
    namespaces: Namespaces,
}

/// One way in which a node does not conform to a shape, or may not.
#[derive(Clone, Debug)]
pub struct ValidationResult {
    pub(crate) node: BlankNode,
    pub(crate) source: Arc<Source>,
    pub(crate) focus: Term,
    pub(crate) value: Option<Term>,
    /// Where it is not the shape's.
    pub(crate) path: Option<Path>,
    pub(crate) messages: Vec<Literal>,
    pub(crate) is_undefined: bool,
}

/// The node of every report.
pub(crate) fn report_node() -> BlankNode {
    derived_blank_node(["SHACL", "report"])
}

impl Report {
    pub(crate) fn new(mut results: Vec<ValidationResult>, namespaces: Namespaces) -> Self {
        results.sort_by_cached_key(|it| {
            let source = &it.source;
            let value = it.value.as_ref().map(Term::to_string);
            let shape = [source.graph.to_string(), source.shape_name.clone()];
            (shape, it.focus.to_string(), source.text.clone(), value, it.node.to_string())
        });
        Self { results, namespaces }
    }

    /// The report for which a [layer](crate::ShaclLayer) has refused a commit, if that is the error.
    pub fn of(error: &Error) -> Option<&Self> {
        std::error::Error::source(error)?.downcast_ref()
    }

    /// Whether there is no result, of any severity, true or undefined.
    pub fn conforms(&self) -> bool {
        self.results.is_empty()
    }

    /// The results, by data graph, shape and focus node.
    pub fn results(&self) -> &[ValidationResult] {
        &self.results
    }

    /// The prefixes of the shapes and of the data.
    pub fn namespaces(&self) -> &Namespaces {
        &self.namespaces
    }

    /// The standard report. A result has the same blank node in every report of the same shapes.
    pub fn triples(&self) -> Vec<Triple> {
        let report = report_node();
        let mut triples = vec![
            Triple::new(report.clone(), rdf::TYPE, sh!("ValidationReport")),
            Triple::new(report.clone(), sh!("conforms"), Literal::from(self.conforms())),
        ];
        triples.extend(
            self.results
                .iter()
                .map(|it| Triple::new(report.clone(), sh!("result"), it.node.clone())),
        );
        let mut paths = HashMap::new();
        let mut path_triples = Vec::new();
        for result in &self.results {
            let mut properties = result.source.properties();
            properties.push((sh!("focusNode"), result.focus.clone()));
            if let Some(path) = result.path() {
                let node = paths.entry(path).or_insert_with(|| path.to_rdf(&mut path_triples));
                properties.push((sh!("resultPath"), node.clone()));
            }
            properties.extend(result.value.clone().map(|value| (sh!("value"), value)));
            properties
                .extend(result.messages.iter().map(|it| (sh!("resultMessage"), it.clone().into())));
            properties.extend(result.is_undefined.then(|| (UNDEFINED, Literal::from(true).into())));
            triples.extend(
                properties
                    .into_iter()
                    .map(|(name, value)| Triple::new(result.node.clone(), name, value)),
            );
        }
        triples.extend(path_triples);
        triples
    }

    /// Writes the [standard report](Self::triples), and returns the writer.
    pub fn write<W: Write>(&self, format: impl Into<DocumentFormat>, writer: W) -> Result<W> {
        let mut writer = RdfWriter::new(format.into(), &self.namespaces, writer);
        for triple in self.triples() {
            writer.write(triple.as_ref().in_graph(GraphNameRef::DefaultGraph))?;
        }
        writer.finish()
    }
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let names = Names::new(&self.namespaces);
        let count = self.results.len();
        write!(f, "{count} {}", if count == 1 { "result" } else { "results" })?;
        for result in self.results.iter().take(SHOWN_RESULTS) {
            let verb = if result.is_undefined { "may violate" } else { "violates" };
            let focus = names.term(result.focus.as_ref());
            write!(f, "\n  {focus} {verb} {} in {}", result.constraint(), result.shape_name())?;
            if let Some(value) = result.value.as_ref().filter(|value| **value != result.focus) {
                write!(f, ", with {}", names.term(value.as_ref()))?;
            }
        }
        match count.saturating_sub(SHOWN_RESULTS) {
            0 => Ok(()),
            more => write!(f, "\n  and {more} more"),
        }
    }
}

impl std::error::Error for Report {}

impl ValidationResult {
    /// `sh:focusNode`
    pub fn focus_node(&self) -> &Term {
        &self.focus
    }

    /// `sh:resultPath`
    pub fn path(&self) -> Option<&Path> {
        self.path.as_ref().or(self.source.path.as_ref())
    }

    /// `sh:value`
    pub fn value(&self) -> Option<&Term> {
        self.value.as_ref()
    }

    /// `sh:sourceShape`
    pub fn shape(&self) -> &Term {
        &self.source.shape
    }

    /// What people call the shape: its IRI, or for a blank node such as `[sh:path :price] of :ProductShape`.
    pub fn shape_name(&self) -> &str {
        &self.source.shape_name
    }

    /// `sh:sourceConstraintComponent`
    pub fn component(&self) -> &NamedNode {
        &self.source.component
    }

    /// The constraint for people to read, such as `sh:minCount 1`.
    pub fn constraint(&self) -> &str {
        &self.source.text
    }

    /// `sh:resultSeverity`
    pub fn severity(&self) -> &NamedNode {
        &self.source.severity
    }

    /// `sh:resultMessage`. There are only those that the shapes give.
    pub fn messages(&self) -> &[Literal] {
        &self.messages
    }

    /// The data graph. For the union of all graphs it is the default graph.
    pub fn graph(&self) -> &GraphName {
        &self.source.graph
    }

    /// Whether it is open if the node violates the constraint: that rests on undefined statements,
    /// or on a cycle of shapes through negation.
    pub fn is_undefined(&self) -> bool {
        self.is_undefined
    }
}
