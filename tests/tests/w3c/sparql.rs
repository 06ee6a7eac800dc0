//! The SPARQL 1.0, 1.1 and 1.2 suites, through `Repository`.

use crate::answer::{Answer, computed};
use crate::manifest::{self, MF, Node, Test};
use crate::{Outcome, known};
use oxrdf::vocab::rdfs;
use oxrdf::{GraphName, NamedNode};
use oxrdfio::RdfParser;
use regex::Regex;
use sail_sparql::{Dump, ErrorKind, QueryResultsFormat, RdfFormat, Repository, Sparql};
use sail_tests::networked;
use spargebra::algebra::GraphPattern;
use spargebra::{Query, SparqlParser};

pub(crate) const QT: &str = "http://www.w3.org/2001/sw/DataAccess/tests/test-query#";
const UT: &str = "http://www.w3.org/2009/sparql/tests/test-update#";

pub(crate) fn suites() -> impl Iterator<Item = Test> {
    let manifests = [
        "sparql/sparql10/manifest.ttl",
        "sparql/sparql11/manifest-sparql11-query.ttl",
        "sparql/sparql11/manifest-sparql11-results.ttl",
        "sparql/sparql11/manifest-sparql11-update.ttl",
        "sparql/sparql12/manifest.ttl",
    ];
    manifests.into_iter().flat_map(manifest::tests)
}

fn run(section: &str, count: usize, kinds: impl Fn(&str) -> bool, test: fn(&Test) -> Outcome) {
    let tests = suites().filter(|test| kinds(&test.kind));
    known::check(section, count, tests.map(|one| (one.id.clone(), test(&one))));
}

#[test]
#[ignore = "needs the shared folder"]
fn query_evaluation() {
    run("query", 578, |kind| kind == "QueryEvaluationTest", |test| evaluate(test, &networked()));
}

#[test]
#[ignore = "needs the shared folder"]
fn query_evaluation_without_the_planner() {
    let as_written = |test: &Test| evaluate(test, &networked().without_optimisation());
    run("query", 578, |kind| kind == "QueryEvaluationTest", as_written);
}

#[test]
#[ignore = "needs the shared folder"]
fn update_evaluation() {
    run("update", 97, |kind| kind == "UpdateEvaluationTest", update);
}

#[test]
#[ignore = "needs the shared folder"]
fn csv_results() {
    run("csv", 3, |kind| kind == "CSVResultFormatTest", csv);
}

#[test]
#[ignore = "needs the shared folder"]
fn syntax() {
    let others = ["QueryEvaluationTest", "UpdateEvaluationTest", "CSVResultFormatTest"];
    run(
        "syntax",
        568,
        |kind| !others.contains(&kind),
        |test| {
            let action = test.node.get(MF, "action").unwrap();
            let iri = action.get(UT, "request").unwrap_or(action);
            let result = match test.kind.contains("Update") || iri.text().ends_with(".ru") {
                true => networked().update(sparql(iri.text())).map(drop),
                false => networked().prepare(sparql(iri.text())).map(drop),
            };
            match (
                result.err().filter(|e| e.kind() == ErrorKind::Syntax),
                test.kind.starts_with("Positive"),
            ) {
                (Some(error), true) => Err(error.into()),
                (None, false) => Err("it parses".into()),
                _ => Ok(()),
            }
        },
    );
}

fn sparql(iri: &str) -> Sparql {
    Sparql::new(manifest::text(iri)).base(iri)
}

/// What a query evaluation test is made of.
pub(crate) struct Evaluation {
    pub(crate) iri: String,
    pub(crate) query: Query,
    /// The files of the default graph.
    pub(crate) data: Vec<String>,
    /// The files that are named graphs.
    pub(crate) graphs: Vec<String>,
    pub(crate) result: String,
    pub(crate) is_lax: bool,
}

impl Evaluation {
    pub(crate) fn of(test: &Test) -> Outcome<Self> {
        let action = test.node.get(MF, "action").unwrap();
        let texts = |name| Vec::from_iter(action.all(QT, name).iter().map(|n| n.text().to_owned()));
        let iri = texts("query").remove(0);
        // Only the harness looks at this parse, and spargebra alone takes no capitals in booleans,
        // nor an expression that starts with an earlier one's variable.
        let text = Regex::new(r"\b(TRUE|False)\b")?
            .replace_all(&manifest::text(&iri), "true")
            .replace("(?count + 1 AS", "(COALESCE(?count + 1) AS");
        let query = SparqlParser::new().with_base_iri(&iri)?.parse_query(&text)?;
        // The tests of dataset clauses expect the graphs that they name to be fetched.
        let clauses = query
            .dataset()
            .into_iter()
            .flat_map(|d| d.default.iter().chain(d.named.iter().flatten()));
        let mut graphs = texts("graphData");
        graphs.extend(clauses.map(|name| name.as_str().to_owned()));
        graphs.sort();
        graphs.dedup();
        let result = test.node.get(MF, "result").unwrap().text().to_owned();
        let is_lax = test.node.get(MF, "resultCardinality").is_some();
        Ok(Self { iri, query, data: texts("data"), graphs, result, is_lax })
    }

    pub(crate) fn pattern(&self) -> &GraphPattern {
        let (Query::Select { pattern, .. }
        | Query::Construct { pattern, .. }
        | Query::Describe { pattern, .. }
        | Query::Ask { pattern, .. }) = &self.query;
        pattern
    }

    /// Loads the data, with that of the default graph going into `default` if it is given.
    pub(crate) fn load(&self, repository: &Repository, default: Option<&str>) -> Outcome {
        let files = self.data.iter().map(|file| (file, default));
        for (file, graph) in files.chain(self.graphs.iter().map(|file| (file, Some(file.as_str()))))
        {
            let graph = graph.into_iter().map(NamedNode::new_unchecked);
            repository
                .load(graph.fold(manifest::source(file), |source, name| source.into_graph(name)))?;
        }
        Ok(())
    }

    pub(crate) fn expected(&self) -> Outcome<Answer> {
        let gives_triples = matches!(self.query, Query::Construct { .. } | Query::Describe { .. });
        Ok(Answer::read(&self.result, gives_triples)?.by_value(&computed(self.pattern())))
    }
}

pub(crate) fn evaluate(test: &Test, repository: &Repository) -> Outcome {
    let test = Evaluation::of(test)?;
    test.load(repository, None)?;
    let found =
        Answer::of(repository.query(sparql(&test.iri))?)?.by_value(&computed(test.pattern()));
    if test.is_lax {
        return found.distinct().must_be(&test.expected()?.distinct());
    }
    found.must_be(&test.expected()?)?;
    match test.query {
        Query::Select { .. } => found.must_be_sorted_as(&test.expected()?, test.pattern()),
        _ => Ok(()),
    }
}

fn csv(test: &Test) -> Outcome {
    let test = Evaluation::of(test)?;
    let repository = networked();
    test.load(&repository, None)?;
    let written =
        repository.query(sparql(&test.iri))?.write(QueryResultsFormat::Csv, Vec::new())?;
    let label = Regex::new(r"_:\w+")?;
    let lines =
        |text: &str| Vec::from_iter(text.lines().map(|l| label.replace_all(l, "_").into_owned()));
    let found = lines(str::from_utf8(&written)?);
    let expected = lines(&manifest::text(&test.result));
    if found == expected { Ok(()) } else { Err(format!("{found:?} for {expected:?}").into()) }
}

/// The files of an update test's dataset, each with its graph.
fn dataset(node: &Node) -> Vec<(String, Option<NamedNode>)> {
    let named = node.all(UT, "graphData").into_iter().map(|graph| {
        let name = graph.get(rdfs::LABEL.as_str(), "").unwrap();
        (
            graph.get(UT, "graph").unwrap().text().to_owned(),
            Some(NamedNode::new_unchecked(name.text())),
        )
    });
    node.all(UT, "data").iter().map(|file| (file.text().to_owned(), None)).chain(named).collect()
}

fn update(test: &Test) -> Outcome {
    let action = test.node.get(MF, "action").unwrap();
    let repository = networked();
    for (file, graph) in dataset(&action) {
        repository
            .load(graph.into_iter().fold(manifest::source(&file), |s, name| s.into_graph(name)))?;
    }
    repository.update(sparql(action.get(UT, "request").unwrap().text()))?;
    let written = repository.dump(&Dump::new(RdfFormat::NQuads), Vec::new())?;
    let found =
        RdfParser::from(RdfFormat::NQuads).for_slice(&written).collect::<Result<Vec<_>, _>>()?;
    let expected =
        dataset(&test.node.get(MF, "result").unwrap()).into_iter().flat_map(|(file, graph)| {
            manifest::parse(&file).map(move |mut quad| {
                quad.graph_name = graph.clone().map_or(quad.graph_name, GraphName::from);
                quad
            })
        });
    Answer::of_quads(found).must_be(&Answer::of_quads(expected))
}
