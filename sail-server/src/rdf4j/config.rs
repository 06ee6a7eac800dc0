//! RDF4J's configuration of a repository, in the vocabulary of its version 5 or of those before.

use super::errors::Label;
use crate::call::{Call, iri};
use crate::documents::{documents, quads};
use crate::negotiate::{GRAPHS, choose};
use crate::reply::{Outcome, Reply, bad};
use sail_api::rdf::vocab::{rdf, rdfs};
use sail_api::rdf::{BlankNode, GraphName, Literal, NamedNode, NamedOrBlankNode, Quad, Term};
use sail_memory::MemoryStore;
use sail_sparql::{Dump, Repository};

const CONFIG: &str = "tag:rdf4j.org,2023:config/";
const LEGACY: &str = "http://www.openrdf.org/config/";

const REPOSITORY: &str = "openrdf:SailRepository";
const MEMORY: &str = "openrdf:MemoryStore";
const NATIVE: &str = "openrdf:NativeStore";

const SHACL: &str = "rdf4j:ShaclSail";
const LEGACY_SHACL: &str = "http://rdf4j.org/config/sail/shacl#";

/// The sail types that are layers, from bottom to top. The first type of a layer is its usual one.
/// Every repository has the layer of views, for which RDF4J has none.
const LAYERS: [(&str, &[&str]); 4] = [
    ("rdfs", &["rdf4j:SchemaCachingRDFSInferencer", "openrdf:ForwardChainingRDFSInferencer"]),
    ("direct", &["openrdf:DirectTypeHierarchyInferencer"]),
    ("networked", &[]),
    ("shacl", &[SHACL]),
];

#[derive(Clone)]
pub(super) struct Configuration {
    pub(super) title: String,
    /// `None` for the stack that the server was started on, for which RDF4J has no words.
    pub(super) stack: Option<Parts>,
}

#[derive(Clone, PartialEq)]
pub(super) struct Parts {
    pub(super) is_durable: bool,
    /// From bottom to top.
    pub(super) layers: Vec<String>,
}

/// The title and the stack that the body asks for.
pub(super) fn read(call: &Call) -> Outcome<(String, Parts)> {
    let mut all = Vec::new();
    for (_, source) in documents(call)? {
        all.extend(quads(call, call.stack().repository(), source)?);
    }
    interpret(&all).map_err(|failure| Label::MalformedData.on(call, failure))
}

fn interpret(all: &[Quad]) -> Outcome<(String, Parts)> {
    let values = |names: [String; 2]| {
        let found =
            all.iter().filter(move |quad| names.iter().any(|name| name == quad.predicate.as_str()));
        found.filter_map(|quad| {
            if let Term::Literal(value) = &quad.object { Some(value.value()) } else { None }
        })
    };
    let setting =
        |new: &str, old: &str| values([format!("{CONFIG}{new}"), format!("{LEGACY}{old}")]);
    if let Some(other) =
        setting("rep.type", "repository#repositoryType").find(|name| *name != REPOSITORY)
    {
        return bad(format!("the repository type {other} is not supported, only {REPOSITORY}"));
    }
    let title = values([rdfs::LABEL.as_str().to_owned(), String::new()]).next().unwrap_or_default();
    let mut types = Vec::from_iter(setting("sail.type", "sail#sailType"));
    if types.contains(&SHACL) && !validates(all)? {
        types.retain(|name| *name != SHACL);
    }
    let is_store = |name: &str| [MEMORY, NATIVE].contains(&name);
    let is_known = |name: &str| {
        is_store(name)
            || name == "openrdf:DedupingInferencer"
            || LAYERS.iter().any(|(_, names)| names.contains(&name))
    };
    if let Some(other) = types.iter().find(|name| !is_known(name)) {
        return bad(format!(
            "the sail type {other} is not supported, only the memory and native stores, the RDFS inferencers and {SHACL}"
        ));
    } else if types.iter().filter(|name| is_store(name)).count() != 1 {
        return bad(format!("the configuration must name one store: {MEMORY} or {NATIVE}"));
    }
    let is_durable = types.contains(&NATIVE)
        || setting("mem.persist", "sail/memory#persist").any(|value| value == "true");
    let is_wanted = |names: &[&str]| names.is_empty() || names.iter().any(|it| types.contains(it));
    let layers = LAYERS.iter().filter(|(_, names)| is_wanted(names));
    let layers = layers.map(|(layer, _)| (*layer).to_owned()).collect();
    Ok((title.to_owned(), Parts { is_durable, layers }))
}

/// Whether a ShaclSail is to validate. A setting that would change what conforms is refused. The
/// others are about RDF4J's logs, caches and limits.
fn validates(all: &[Quad]) -> Outcome<bool> {
    let mut is_enabled = true;
    for quad in all {
        let predicate = quad.predicate.as_str();
        let new = predicate.strip_prefix(CONFIG).and_then(|name| name.strip_prefix("shacl."));
        let Some(name) = new.or(predicate.strip_prefix(LEGACY_SHACL)) else { continue };
        let value = match &quad.object {
            Term::Literal(value) => value.value(),
            Term::NamedNode(iri) => iri.as_str(),
            _ => "a blank node",
        };
        match (name, value) {
            ("validationEnabled", "false") => is_enabled = false,
            ("shapesGraph", graph) if graph == sail_shacl::vocab::SHAPES_GRAPH.as_str() => {}
            ("shapesGraph", _)
            | ("rdfsSubClassReasoning", "false")
            | ("undefinedTargetValidatesAllSubjects", "true") => {
                return bad(format!("{SHACL} is not supported with {name} set to {value}"));
            }
            _ => {}
        }
    }
    Ok(is_enabled)
}

/// Sends it in the older vocabulary, which every version reads.
pub(super) fn write(call: &Call, reply: &mut Reply, configuration: &Configuration) -> Outcome {
    let (media_type, format) = choose(call, &GRAPHS)?;
    let legacy = |name: &str| NamedNode::new_unchecked(format!("{LEGACY}{name}"));
    let text = |text: &str| Term::from(Literal::from(text));
    let mut quads = Vec::new();
    let mut add = |subject: &NamedOrBlankNode, predicate: NamedNode, object: Term| {
        quads.push(Quad::new(subject.clone(), predicate, object, GraphName::DefaultGraph));
    };
    let id = call.segment("id");
    let root = iri(&format!("{}#{id}", call.url()))?.into();
    add(&root, rdf::TYPE.into(), legacy("repository#Repository").into());
    add(&root, legacy("repository#repositoryID"), text(id));
    add(&root, rdfs::LABEL.into(), text(&configuration.title));
    if let Some(Parts { is_durable, layers }) = &configuration.stack {
        let mut node = NamedOrBlankNode::from(BlankNode::default());
        add(&root, legacy("repository#repositoryImpl"), node.clone().into());
        add(&node, legacy("repository#repositoryType"), text(REPOSITORY));
        let present = LAYERS.iter().rev().filter(|(layer, _)| layers.iter().any(|it| it == layer));
        let store = if *is_durable { NATIVE } else { MEMORY };
        let mut link = "repository/sail#sailImpl";
        for name in present.filter_map(|(_, names)| names.first().copied()).chain([store]) {
            let below = NamedOrBlankNode::from(BlankNode::default());
            add(&node, legacy(link), below.clone().into());
            add(&below, legacy("sail#sailType"), text(name));
            (node, link) = (below, "sail#delegate");
        }
    }
    let description = Repository::new(MemoryStore::new());
    let mut transaction = description.begin()?;
    transaction.insert(&quads)?;
    Dump::in_format(format).write(&*transaction.snapshot()?, reply.of_type(media_type))?;
    Ok(())
}
