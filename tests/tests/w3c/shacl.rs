//! The SHACL test suite. Each report is compared whole, as one validation gives it and as the layer does.

use crate::Outcome;
use crate::known::check;
use crate::manifest::{BASE, MF, Node, Test, source, tests};
use oxrdf::vocab::rdf;
use oxrdf::{Graph, GraphName, NamedNode, Term, Triple};
use sail_api::{Context, ErrorKind, Scan};
use sail_memory::MemoryStore;
use sail_shacl::{ShaclLayer, Shapes, Validator, vocab};
use sail_sparql::{Repository, SailExt};

const SH: &str = "http://www.w3.org/ns/shacl#";
const SHT: &str = "http://www.w3.org/ns/shacl-test#";

/// A path by its structure.
fn path(node: &Node) -> String {
    if !node.term.is_blank_node() {
        return node.term.to_string();
    } else if node.get(rdf::FIRST.as_str(), "").is_some() {
        return format!("({})", Vec::from_iter(node.members().iter().map(path)).join(" "));
    }
    let forms =
        ["inversePath", "alternativePath", "zeroOrMorePath", "oneOrMorePath", "zeroOrOnePath"];
    forms
        .iter()
        .filter_map(|form| Some(format!("[{form} {}]", path(&node.get(SH, form)?))))
        .collect()
}

/// What the suite compares of a report: a line for each result, in which all blank nodes are alike.
/// Messages count only where some are expected.
fn lines(report: &Node, has_messages: bool) -> Vec<String> {
    let values = |result: &Node, property: &str| {
        let show = |node: &Node| match &node.term {
            _ if property == "resultPath" => path(node),
            Term::BlankNode(_) => "_".to_owned(),
            other => other.to_string(),
        };
        let mut values = Vec::from_iter(result.all(SH, property).iter().map(show));
        values.sort();
        values.join(",")
    };
    let properties = [
        "focusNode",
        "resultPath",
        "value",
        "resultSeverity",
        "sourceShape",
        "sourceConstraint",
        "sourceConstraintComponent",
    ];
    let line = |result: &Node| {
        assert_eq!(
            result.get(rdf::TYPE.as_str(), "").unwrap().text(),
            format!("{SH}ValidationResult")
        );
        let properties = properties.into_iter().chain(has_messages.then_some("resultMessage"));
        Vec::from_iter(properties.map(|property| values(result, property))).join(" | ")
    };
    let mut lines = Vec::from_iter(report.all(SH, "result").iter().map(line));
    lines.sort();
    lines.push(values(report, "conforms"));
    lines
}

/// The report of a single validation, once it is seen to be that of the layer too.
fn report(action: &Node) -> sail_api::Result<Graph> {
    let [data, shapes] =
        ["dataGraph", "shapesGraph"].map(|it| action.get(SHT, it).unwrap().text().to_owned());
    // One document that is both has the same blank nodes in both.
    let data_graph = NamedNode::new_unchecked(if data == shapes {
        vocab::SHAPES_GRAPH.as_str()
    } else {
        "urn:data"
    });
    let layer = ShaclLayer::new().graphs([data_graph.clone()]).report_in(vocab::REPORT_GRAPH);
    let repository = Repository::new(MemoryStore::new().with(layer));
    repository.load(source(&shapes).into_graph(vocab::SHAPES_GRAPH.into_owned()))?;
    if data != shapes {
        repository.load(source(&data).into_graph(data_graph.clone()))?;
    }
    let snapshot = repository.sail().snapshot()?;
    let shapes = Shapes::read(&*snapshot, [GraphName::from(vocab::SHAPES_GRAPH)])?;
    let validation = Validator::new().graphs([data_graph]).validate(&shapes, snapshot.clone())?;
    let report = validation.report()?;
    for result in report.results() {
        assert!(validation.explain(result)?.is_some(), "{result:?} has no proof");
    }
    let graph = Context::named(snapshot.dictionary().intern(vocab::REPORT_GRAPH.into())?);
    let live =
        snapshot.dictionary().resolve_quads(&snapshot.scan(&Scan::new(graph))?.into_vec()?)?;
    let fresh = Graph::from_iter(report.triples());
    assert_eq!(Graph::from_iter(live.into_iter().map(Triple::from)), fresh, "{data}");
    Ok(fresh)
}

fn run(test: &Test) -> Outcome {
    let expected = test.node.get(MF, "result").unwrap();
    let found = report(&test.node.get(MF, "action").unwrap());
    if expected.text() == format!("{SHT}Failure") {
        return match found {
            Err(error) if error.kind() == ErrorKind::Refused => Ok(()),
            other => Err(format!("is not refused: {:?}", other.map(|it| it.to_string())).into()),
        };
    }
    let found = Node::instances_in(found?, &format!("{SH}ValidationReport")).remove(0);
    let has_messages =
        expected.all(SH, "result").iter().any(|it| it.get(SH, "resultMessage").is_some());
    let [found, expected] = [found, expected].map(|report| lines(&report, has_messages));
    if found == expected {
        Ok(())
    } else {
        Err(format!("gives {found:#?}, not {expected:#?}").into())
    }
}

/// The manifests name their inclusions one by one, not in a list.
fn suite(manifest: &str) -> Vec<Test> {
    let own = Node::instances(manifest, &format!("{MF}Manifest"));
    let included = Vec::from_iter(own.iter().flat_map(|it| it.all(MF, "include")));
    included.iter().flat_map(|other| suite(other.text())).chain(tests(manifest)).collect()
}

fn outcomes(manifests: &[&str]) -> impl Iterator<Item = (String, Outcome)> {
    let all = manifests.iter().flat_map(|it| suite(&format!("{BASE}shacl/{it}")));
    all.map(|test| (test.id.clone(), run(&test)))
}

#[test]
#[ignore = "needs the shared folder"]
fn shacl_core() {
    check("shacl-core", 98, outcomes(&["core/manifest.ttl"]));
}

#[test]
#[ignore = "needs the shared folder"]
fn shacl_sparql() {
    // The second is in the suite, and in none of its manifests.
    check(
        "shacl-sparql",
        23,
        outcomes(&["sparql/manifest.ttl", "sparql/component/nodeValidator-001.ttl"]),
    );
}
