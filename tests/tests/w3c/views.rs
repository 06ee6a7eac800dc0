//! The `CONSTRUCT` and `SELECT` evaluation tests as views, so that the rule compiler meets them too.
//!
//! A `SELECT` is run in three ways, since each compiles differently: as a blank node for each
//! distinct row, as the set of each column's values, and as the number of rows.

use crate::answer::{Answer, Row, computed};
use crate::sparql::{Evaluation, suites};
use crate::{Outcome, known, manifest};
use oxrdf::{Literal, NamedNode, Quad, Term};
use regex::Regex;
use sail_networked::vocab::DEFINED_BY;
use sail_sparql::Repository;
use spargebra::Query;
use std::collections::HashMap;
use std::sync::LazyLock;

const DEFAULT: &str = "urn:default";

static PROLOGUE: LazyLock<Regex> = LazyLock::new(|| {
    Regex::new(r#"(?i)^(\s|#.*|(BASE|PREFIX\s*[^\s<]*)\s*<[^>]*>|VERSION\s*["'].*?["'])*"#).unwrap()
});
static CLAUSE: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?i)FROM\s+(NAMED\s+)?<[^>]*>").unwrap());
static VARYING: LazyLock<Regex> =
    LazyLock::new(|| Regex::new(r"(?i)(RAND|NOW|UUID)\s*\(").unwrap());

#[test]
#[ignore = "needs the shared folder"]
fn evaluation_as_views() {
    let tests = suites().filter(|test| test.kind == "QueryEvaluationTest");
    let parsed = tests.filter_map(|test| Some((Evaluation::of(&test).ok()?, test.id)));
    let allowed = parsed.filter(|(test, _)| {
        matches!(test.query, Query::Select { .. } | Query::Construct { .. })
            && !VARYING.is_match(&manifest::text(&test.iri))
    });
    known::check("views", 521, allowed.map(|(test, id)| (id, run(&test))));
}

/// The triples that a definition derives.
fn derive(repository: &Repository, name: &str, definition: String) -> Outcome<Answer> {
    let graph = NamedNode::new(format!("urn:view:{name}"))?;
    let mut transaction = repository.begin()?;
    transaction.insert([&Quad::new(
        graph.clone(),
        DEFINED_BY,
        Literal::from(definition),
        graph.clone(),
    )])?;
    transaction.commit()?;
    Answer::of(
        repository.query(format!("SELECT * FROM {graph} {{ ?s ?p ?o FILTER (?s != {graph}) }}"))?,
    )
}

fn run(test: &Evaluation) -> Outcome {
    let repository = sail_tests::networked();
    test.load(&repository, Some(DEFAULT))?;
    let text = manifest::text(&test.iri);
    let (prologue, body) = text.split_at(PROLOGUE.find(&text).unwrap().end());
    let prologue = format!("BASE <{}>\n{prologue}\n", test.iri);
    let clauses = match test.query.dataset() {
        Some(dataset) => dataset.to_string(),
        None => {
            let named = repository.sail().snapshot()?;
            let named = named.dictionary().resolve_all(&named.graphs()?)?;
            let named = named.iter().filter(|name| name.to_string() != format!("<{DEFAULT}>"));
            named.fold(format!("FROM <{DEFAULT}>"), |clauses, name| {
                format!("{clauses} FROM NAMED {name}")
            })
        }
    };
    let body = CLAUSE.replace_all(body, "");
    if let Query::Construct { .. } = test.query {
        let (head, rest) = body.split_at(end_of_template(&body));
        let found = derive(&repository, "triples", format!("{prologue}{head} {clauses} {rest}"))?;
        return found.must_be(&test.expected()?);
    }

    let view = |name, template: &str, pattern: &str| {
        derive(
            &repository,
            name,
            format!("{prologue}CONSTRUCT {{ {template} }} {clauses} {{ {pattern}\n}}"),
        )
    };
    let mut template = String::new();
    test.pattern()
        .on_in_scope_variable(|v| template += &format!("_:row <urn:{}> {v} . ", v.as_str()));
    let expected = test.expected()?;
    let computed = computed(test.pattern());
    let cell = |triple: &Row| {
        (triple["p"].to_string()[5..].trim_end_matches('>').to_owned(), triple["o"].clone())
    };

    let mut rows: HashMap<Term, Row> = HashMap::new();
    for triple in view("rows", &format!("{template} _:row <urn:> 0"), &body)?.0 {
        rows.entry(triple["s"].clone())
            .or_default()
            .extend(Some(cell(&triple)).filter(|c| !c.0.is_empty()));
    }
    Answer(rows.into_values().collect())
        .by_value(&computed)
        .must_be(&expected.clone().distinct())?;

    let found = view("columns", &template.replace("_:row", "<urn:>"), &body)?;
    let found = Answer(found.0.iter().map(|triple| [cell(triple)].into()).collect());
    let cells =
        Answer(expected.0.iter().flat_map(Clone::clone).map(|cell| [cell].into()).collect());
    found.by_value(&computed).distinct().must_be(&cells.distinct())?;

    let count =
        view("count", "<urn:> <urn:> ?n", &format!("SELECT (COUNT(*) AS ?n) {{ {body}\n}}"))?;
    let wanted = if test.is_lax { expected.distinct() } else { expected }.0.len();
    match &count.0[..] {
        [row] if row["o"] == Literal::from(wanted as u64).into() => Ok(()),
        other => Err(format!("counted {other:?} for {wanted}").into()),
    }
}

/// Where the dataset clauses go in a `CONSTRUCT` query.
fn end_of_template(query: &str) -> usize {
    let after_keyword = "CONSTRUCT".len();
    if !query[after_keyword..].trim_start().starts_with('{') {
        return after_keyword;
    }
    let mut depth = 0;
    let closes = |c: char| {
        depth += i32::from(c == '{') - i32::from(c == '}');
        c == '}' && depth == 0
    };
    query.find(closes).unwrap() + 1
}
