//! A query gives what the standard's algebra gives, with the planner and without. And without a
//! cycle, a view gives what its query gives, though the one runs as rules and the other as a plan.

use crate::bottom_up::{Answer, Data};
use crate::naive::{Quad, Quads};
use crate::patterns::{data, fill, is_defined, large_data, one_of, pattern, template, term};
use crate::views::{load, read};
use oxrdf::{Dataset, Literal, NamedNode, Term, Variable};
use oxrdfio::{RdfFormat, RdfParser};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::TestRunner;
use sail_api::{Context, Scan};
use sail_networked::vocab::DEFINED_BY;
use sail_sparql::Repository;
use sail_tests::{networked, seeded};
use spareval::{QueryEvaluator, QueryResults};
use spargebra::SparqlParser;

const NAMED: &str = "FROM NAMED <urn:a> FROM NAMED <urn:b> FROM NAMED <urn:empty>";

fn cell((variable, term): (&Variable, &Term)) -> (String, String) {
    (variable.as_str().to_owned(), term.to_string())
}

fn sorted(solutions: impl Iterator<Item = Answer>) -> Vec<Answer> {
    let mut solutions = Vec::from_iter(solutions);
    solutions.sort();
    solutions
}

fn answer(repository: &Repository, query: &str) -> Vec<Answer> {
    let solutions = repository.select(query).unwrap();
    sorted(solutions.map(|solution| solution.unwrap().iter().map(cell).collect()))
}

/// Rejects the case if the model has no answer.
pub(crate) fn check_query(
    repository: &Repository,
    data: &Data,
    query: &str,
) -> Result<(), TestCaseError> {
    let expected = data.select(&SparqlParser::new().parse_query(query)?);
    let expected = sorted(expected.ok_or(TestCaseError::reject("no answer"))?.into_iter());
    for (repository, how) in
        [(repository.clone(), "planned"), (repository.clone().without_optimisation(), "as written")]
    {
        let found = answer(&repository, query);
        let first_difference = found.iter().zip(&expected).find(|(one, other)| one != other);
        prop_assert!(
            found == expected,
            "{query}\n{how}: {} rows for {}, and {first_difference:?}",
            found.len(),
            expected.len()
        );
    }
    Ok(())
}

fn check(data: &[Quad], query: &str) -> Result<(), TestCaseError> {
    let repository = networked();
    load(&repository, data);
    check_view(&repository, query)
}

pub(crate) fn check_view(repository: &Repository, query: &str) -> Result<(), TestCaseError> {
    let view = NamedNode::new("urn:view")?;
    repository.update("DROP SILENT GRAPH <urn:view>")?;
    let definition = [
        view.to_string(),
        DEFINED_BY.to_string(),
        Literal::from(query).to_string(),
        view.to_string(),
    ];
    load(repository, std::slice::from_ref(&definition));
    let mut expected = Quads::from([definition]);
    for triple in repository.query(query)?.into_triples()? {
        let t = triple?;
        expected.insert([
            t.subject.to_string(),
            t.predicate.to_string(),
            t.object.to_string(),
            view.to_string(),
        ]);
    }
    let snapshot = repository.sail().snapshot()?;
    let context = Context::named(snapshot.dictionary().intern(view.as_ref().into())?);
    let found = read(&*snapshot, &Scan::new(context));
    prop_assert!(
        found == expected,
        "only the view: {:?}\nonly the query: {:?}",
        &found - &expected,
        &expected - &found
    );
    Ok(())
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn a_view_with_a_dataset_clause_equals_its_query(
        data in data(),
        template in template(),
        from in one_of(&["FROM <urn:a>", "FROM <urn:a> FROM <urn:b>"]),
        pattern in pattern(true).prop_filter("is defined", |pattern| is_defined(pattern)),
    ) {
        check(&data, &format!("CONSTRUCT {{ {template} }} {from} {NAMED} {{ {pattern} }}"))?;
    }

    #[test]
    fn joins_equal_those_of_spareval(
        data in data(),
        head in one_of(&["*", "?x", "DISTINCT ?y ?x", "(COUNT(*) AS ?n)"]),
        triples in vec(fill(&["% % % .", "GRAPH <urn:b> { % % % }"], vec![term(), one_of(&["<urn:p>", "<urn:q>", "?p", "?x"]), term()]), 1..5),
    ) {
        let repository = networked();
        load(&repository, &data);
        let query = format!("SELECT {head} FROM <urn:a> FROM NAMED <urn:b> {{ {} }}", triples.concat());
        let lines = String::from_iter(data.iter().map(|quad| quad.join(" ") + " .\n"));
        let dataset: Dataset = RdfParser::from(RdfFormat::NQuads).for_slice(&lines).collect::<Result<_, _>>()?;
        let parsed = SparqlParser::new().parse_query(&query)?;
        let evaluator = QueryEvaluator::new().without_optimizations();
        let QueryResults::Solutions(solutions) = evaluator.prepare(&parsed).execute(&dataset)? else { unreachable!() };
        let expected = solutions.map(|solution| solution.unwrap().iter().map(cell).collect());
        prop_assert_eq!(answer(&repository, &query), sorted(expected));
    }

    #[test]
    fn a_query_equals_its_bottom_up_evaluation(
        data in data(),
        from in one_of(&["FROM <urn:a>", "FROM <urn:a> FROM <urn:b>"]),
        pattern in pattern(true).prop_filter("is defined", |pattern| is_defined(pattern)),
    ) {
        let repository = networked();
        load(&repository, &data);
        check_query(&repository, &Data::new(&data), &format!("SELECT * {from} {NAMED} {{ {pattern} }}"))?;
    }

    #[test]
    fn a_view_over_all_named_graphs_equals_its_query(
        data in data(),
        template in template(),
        graph in one_of(&["<urn:a>", "?g"]),
        pattern in pattern(false).prop_filter("is defined", |pattern| is_defined(pattern)),
    ) {
        check(&data, &format!("CONSTRUCT {{ {template} }} {{ GRAPH {graph} {{ {pattern} }} }}"))?;
    }
}

/// Here the operators get several batches, read whole tables, and run on several threads.
#[test]
fn on_large_data_a_query_equals_its_bottom_up_evaluation_and_its_view() {
    let quads = large_data(1);
    let data = Data::new(&quads);
    let repository = networked();
    load(&repository, &quads);
    let patterns = pattern(true).prop_filter("is defined", |pattern| is_defined(pattern));
    let outcome =
        TestRunner::new(seeded(150)).run(&(patterns, template()), |(pattern, template)| {
            let body = format!("FROM <urn:a> {NAMED} {{ {pattern} }}");
            check_query(&repository, &data, &format!("SELECT * {body}"))?;
            check_view(&repository, &format!("CONSTRUCT {{ {template} }} {body}"))
        });
    outcome.unwrap();
}
