//! Reads manifests and the files that they name.

use oxrdf::vocab::rdf;
use oxrdf::{Graph, NamedNode, NamedOrBlankNodeRef, Term, Triple};
use oxrdfio::{RdfFormat, RdfParser};
use sail_sparql::Source;
use std::path::PathBuf;
use std::rc::Rc;

/// Where the suites are published, which is the base of their files.
pub(crate) const BASE: &str = "https://w3c.github.io/rdf-tests/";
pub(crate) const MF: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-manifest#";

pub(crate) fn path(iri: &str) -> PathBuf {
    sail_tests::shared("w3c").join(iri.strip_prefix(BASE).unwrap())
}

pub(crate) fn text(iri: &str) -> String {
    std::fs::read_to_string(path(iri)).unwrap()
}

pub(crate) fn source(iri: &str) -> Source<'static> {
    Source::file(path(iri)).base(iri)
}

pub(crate) fn parse(iri: &str) -> impl Iterator<Item = oxrdf::Quad> + use<> {
    let format = RdfFormat::from_extension(iri.rsplit_once('.').unwrap().1).unwrap();
    let parser = RdfParser::from_format(format).with_base_iri(iri).unwrap().rename_blank_nodes();
    parser.for_reader(std::fs::File::open(path(iri)).unwrap()).map(Result::unwrap)
}

/// A term of an RDF document, from which to follow properties.
#[derive(Clone)]
pub(crate) struct Node {
    graph: Rc<Graph>,
    pub(crate) term: Term,
}

impl Node {
    /// The instances of a class in a document.
    pub(crate) fn instances(document: &str, class: &str) -> Vec<Self> {
        Self::instances_in(parse(document).map(Triple::from).collect(), class)
    }

    /// The same in a graph.
    pub(crate) fn instances_in(graph: Graph, class: &str) -> Vec<Self> {
        let graph = Rc::new(graph);
        let class = NamedNode::new_unchecked(class);
        let found = graph.subjects_for_predicate_object(rdf::TYPE, &class);
        found
            .map(|term| Self { graph: Rc::clone(&graph), term: term.into_owned().into() })
            .collect()
    }

    pub(crate) fn all(&self, namespace: &str, property: &str) -> Vec<Self> {
        let subject: NamedOrBlankNodeRef<'_> = match &self.term {
            Term::NamedNode(iri) => iri.into(),
            Term::BlankNode(node) => node.into(),
            _ => return Vec::new(),
        };
        let property = NamedNode::new_unchecked([namespace, property].concat());
        let objects = self.graph.objects_for_subject_predicate(subject, &property);
        objects.map(|term| Self { graph: Rc::clone(&self.graph), term: term.into() }).collect()
    }

    pub(crate) fn get(&self, namespace: &str, property: &str) -> Option<Self> {
        self.all(namespace, property).pop()
    }

    /// The members of a list.
    pub(crate) fn members(&self) -> Vec<Self> {
        let cells =
            std::iter::successors(Some(self.clone()), |cell| cell.get(rdf::REST.as_str(), ""));
        cells.filter_map(|cell| cell.get(rdf::FIRST.as_str(), "")).collect()
    }

    /// An IRI or the value of a literal.
    pub(crate) fn text(&self) -> &str {
        match &self.term {
            Term::NamedNode(iri) => iri.as_str(),
            Term::Literal(literal) => literal.value(),
            _ => "",
        }
    }
}

pub(crate) struct Test {
    /// The folder of its manifest, and its own name.
    pub(crate) id: String,
    /// The local name of its class.
    pub(crate) kind: String,
    pub(crate) node: Node,
}

/// The tests of a manifest and of those that it includes.
pub(crate) fn tests(manifest: &str) -> Vec<Test> {
    let iri =
        if manifest.starts_with(BASE) { manifest.to_owned() } else { [BASE, manifest].concat() };
    let folder = iri[BASE.len()..].rsplit_once('/').unwrap().0.split_once('/').unwrap().1;
    let local = |node: &Node| node.text().rsplit(['#', '/']).next().unwrap().to_owned();
    let mut found = Vec::new();
    for manifest in Node::instances(&iri, &format!("{MF}Manifest")) {
        let list = |name| manifest.all(MF, name).iter().flat_map(Node::members).collect::<Vec<_>>();
        found.extend(list("include").iter().flat_map(|other| tests(other.text())));
        found.extend(list("entries").into_iter().map(|node| Test {
            id: format!("{folder}/{}", local(&node)),
            kind: local(&node.get(rdf::TYPE.as_str(), "").unwrap()),
            node,
        }));
    }
    found
}
