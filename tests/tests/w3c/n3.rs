//! The reasoner tests of the N3 Community Group.

use crate::Outcome;
use crate::known::check;
use crate::manifest::{BASE, MF, Node, text};
use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::vocab::{rdf, xsd};
use oxrdf::{BlankNode, Graph, Literal, NamedNode, Term, TripleRef};
use oxttl::n3::{N3Parser, N3Term};
use sail_api::ErrorKind;
use sail_memory::MemoryStore;
use sail_networked::NetworkedLayer;
use sail_rules::{Language, Program};
use sail_sparql::{Repository, SailExt, Sparql};
use std::collections::{BTreeSet, HashMap, HashSet};

const TEST: &str = "https://w3c.github.io/N3/tests/test.n3#";
const IMPLIES: &str = "http://www.w3.org/2000/10/swap/log#implies";
const OUTPUT_STRING: &str = "http://www.w3.org/2000/10/swap/log#outputString";

/// The tests that sail refuses, each with what its error must name.
const REFUSED: &[(&str, &str)] = &[
    ("cwm_includes_builtins", "a formula as a term"),
    ("cwm_includes_conclusion", "log:semantics"),
    ("cwm_includes_conclusion_simple", "log:conclusion"),
    ("cwm_includes_conjunction", "log:conjunction"),
    ("cwm_includes_quantifiers_limited", "@forSome"),
    ("cwm_includes_t10", "log:semantics"),
    ("cwm_includes_t11", "log:semantics"),
    ("cwm_includes_t4", "a formula as a term"),
    ("cwm_supports_simple", "log:supports"),
    ("cwm_unify_unify1", "a formula as a term"),
    ("cwm_unify_unify2", "@forAll"),
    ("log_content", "log:content"),
    ("log_parsedAsN3", "@forAll"),
];

/// Its subject may be a literal.
type Triple = [Term; 3];

/// Where a file of the suite is published.
fn published(file: &Node) -> String {
    file.text().replace(&format!("{BASE}n3/"), "https://w3c.github.io/N3/tests/N3Tests/")
}

/// The facts of a file, as oxttl reads them. In a result too, `<>` is the program.
fn facts(file: &Node, program: &Node) -> Outcome<Vec<Triple>> {
    let mut triples = Vec::new();
    let parser = N3Parser::new()
        .with_base_iri(published(program))?
        .with_prefix("", published(program) + "#")?;
    for quad in parser.for_slice(&text(file.text())) {
        let quad = quad?;
        let term = |term| match term {
            N3Term::NamedNode(iri) => Some(Term::from(iri)),
            N3Term::BlankNode(node) => Some(node.into()),
            N3Term::Literal(literal) => Some(literal.into()),
            _ => None,
        };
        let is_rule = quad.predicate == NamedNode::new_unchecked(IMPLIES).into();
        if let [Some(s), Some(p), Some(o)] = [quad.subject, quad.predicate, quad.object].map(term)
            && quad.graph_name.is_default_graph()
            && !is_rule
        {
            triples.push([s, p, o]);
        }
    }
    Ok(triples)
}

/// All that holds. Queries see only RDF, so a rule reifies the triples for them.
fn closure(file: &Node) -> sail_api::Result<Vec<Triple>> {
    let program =
        Program::parse(Sparql::new(text(file.text())).base(published(file)), Language::N3)?;
    let reify =
        "CONSTRUCT GRAPH <urn:all> { [] <urn:s> ?s ; <urn:p> ?p ; <urn:o> ?o } WHERE { ?s ?p ?o }";
    let layer =
        NetworkedLayer::new().rules(program).rules(Program::parse(reify, Language::Sparqlog)?);
    let query = "SELECT * FROM <urn:all> { [] <urn:s> ?s ; <urn:p> ?p ; <urn:o> ?o }";
    let solutions = Repository::new(MemoryStore::new().with(layer)).select(query)?;
    solutions.map(|row| row.map(|row| ["s", "p", "o"].map(|name| row[name].clone()))).collect()
}

/// A number as its value, and a list as its members. A list with a blank node stays a chain.
fn value(term: &Term, cells: &HashMap<[&Term; 2], &Term>) -> Term {
    let part = |predicate: oxrdf::NamedNodeRef<'_>| {
        cells.get(&[term, &predicate.into()]).map(|part| value(part, cells))
    };
    match (term, part(rdf::FIRST), part(rdf::REST)) {
        (Term::Literal(number), ..)
            if [xsd::INTEGER, xsd::DECIMAL, xsd::DOUBLE].contains(&number.datatype()) =>
        {
            Literal::from(number.value().parse::<f64>().unwrap()).into()
        }
        (_, Some(first), Some(rest)) if !first.is_blank_node() && !rest.is_blank_node() => {
            Literal::new_typed_literal(format!("{first} {rest}"), rdf::LIST).into()
        }
        _ => term.clone(),
    }
}

/// Equal for triples that differ only in the labels of blank nodes, or in copies of lists.
fn canonical(triples: &[Triple]) -> Graph {
    let cells = triples.iter().map(|[s, p, o]| ([s, p], o)).collect();
    let values = triples.iter().map(|triple| triple.each_ref().map(|term| value(term, &cells)));
    let mut graph = Graph::new();
    for triple in values.collect::<HashSet<_>>() {
        let node = BlankNode::default();
        for (position, term) in [rdf::SUBJECT, rdf::PREDICATE, rdf::OBJECT].into_iter().zip(&triple)
        {
            graph.insert(TripleRef::new(&node, position, term));
        }
    }
    graph.canonicalize(CanonicalizationAlgorithm::Unstable);
    graph
}

fn run(name: &str, test: &Node) -> Outcome {
    let [action, result] = ["action", "result"].map(|file| test.get(MF, file).unwrap());
    let found = match (closure(&action), REFUSED.iter().find(|(refused, _)| *refused == name)) {
        (Err(error), Some((_, cause)))
            if error.kind() == ErrorKind::Refused
                && error.message().lines().next().unwrap().contains(cause) =>
        {
            return Ok(());
        }
        (found, None) => found?,
        (found, Some(_)) => panic!("{name} is listed as refused, and gives {found:?}"),
    };
    let has = |option| test.get(TEST, "options").and_then(|all| all.get(TEST, option)).is_some();
    if has("strings") {
        let output = NamedNode::new_unchecked(OUTPUT_STRING).into();
        let strings = Vec::from_iter(found.into_iter().filter(|[_, p, _]| *p == output));
        return match &strings[..] {
            [[.., Term::Literal(one)]] if one.value() == text(result.text()) => Ok(()),
            _ => Err(format!("the output is {strings:?}").into()),
        };
    }
    let mut expected = facts(&result, &action)?;
    // Such a result may leave out the program's facts.
    if has("conclusions") && canonical(&found) != canonical(&expected) {
        expected.extend(facts(&action, &action)?);
    }
    if canonical(&found) == canonical(&expected) {
        return Ok(());
    }
    let [found, expected] = [found, expected].map(|triples| {
        let short = |term: &Term| sail_tests::short(value(term, &HashMap::new()).as_ref());
        BTreeSet::from_iter(triples.iter().map(|triple| triple.each_ref().map(short).join(" ")))
    });
    Err(format!("lacks {:?}, and adds {:?}", &expected - &found, &found - &expected).into())
}

#[test]
#[ignore = "needs the shared folder"]
fn n3_is_right_or_refused_by_name() {
    // The manifest's list of entries runs two names together, so the tests are found by their class.
    let tests =
        Node::instances(&format!("{BASE}n3/manifest-reasoner.ttl"), &format!("{TEST}TestN3Reason"));
    let outcomes = tests.iter().map(|test| {
        let name = test.text().rsplit('#').next().unwrap();
        (name.to_owned(), run(name, test))
    });
    check("n3", 89, outcomes);
    println!("n3: {} of those by being refused", REFUSED.len());
}
