//! Without a cycle, a view gives what its query gives. The view runs as rules and the query on
//! spareval, so each is the other's check.

use crate::naive::{Quad, Quads};
use crate::views::{load, read};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use sail_api::rdf::{Literal, NamedNode};
use sail_api::{Context, Scan};
use sail_networked::vocab::DEFINED_BY;
use sail_tests::{networked, rows, seeded};

const NODES: [&str; 3] = ["<urn:1>", "<urn:2>", "<urn:3>"];
const VALUES: [&str; 4] = [
    "\"1\"^^<http://www.w3.org/2001/XMLSchema#integer>",
    "\"01\"^^<http://www.w3.org/2001/XMLSchema#int>",
    "\"2\"^^<http://www.w3.org/2001/XMLSchema#integer>",
    "\"two\"",
];

type Text = BoxedStrategy<String>;

fn one_of(choices: &[&'static str]) -> Text {
    select(choices.to_vec()).prop_map(String::from).boxed()
}

/// Fills each `%` of one of the forms with one of the parts, in order.
fn fill(forms: &[&'static str], parts: Vec<Text>) -> Text {
    let filled = (one_of(forms), parts).prop_map(|(form, parts)| {
        form.split('%')
            .zip(std::iter::once(String::new()).chain(parts))
            .map(|(text, part)| part + text)
            .collect()
    });
    filled.boxed()
}

fn variable() -> Text {
    one_of(&["?x", "?y", "?z"])
}

fn constant() -> Text {
    prop_oneof![2 => one_of(&NODES), 1 => one_of(&VALUES)].boxed()
}

fn term() -> Text {
    prop_oneof![5 => variable(), 1 => constant()].boxed()
}

fn path(reads_all: bool) -> Text {
    let mut forms = vec!["(%/%)", "(%|%)", "(%)+", "^(%)"];
    // These read every predicate, so in the view's own graph they would read its result.
    forms.extend(["(%)*", "(%)?", "!(<urn:p>)"].into_iter().filter(|_| reads_all));
    let step = move |inner: Text| fill(&forms, vec![inner.clone(), inner]);
    one_of(&["<urn:p>", "<urn:q>"]).prop_recursive(2, 4, 2, step).boxed()
}

fn expression(pattern: Text) -> Text {
    let leaf = prop_oneof![
        4 => term(),
        2 => fill(&["BOUND(%)", "!BOUND(%)"], vec![variable()]),
        2 => fill(&["EXISTS { % }", "NOT EXISTS { % }"], vec![pattern]),
        3 => fill(&["(% = %)", "(% != %)", "(% < %)", "sameTerm(%, %)"], vec![variable(), term()]),
    ];
    let forms = [
        "(% || %)",
        "(% && %)",
        "!(%)",
        "COALESCE(%, %)",
        "IF(%, %, %)",
        "(% + %)",
        "STR(%)",
        "isIRI(%)",
    ];
    leaf.prop_recursive(2, 4, 2, move |inner| fill(&forms, vec![inner; 3])).boxed()
}

fn pattern(reads_all: bool) -> Text {
    let cell = || prop_oneof![3 => constant(), 1 => one_of(&["UNDEF"])].boxed();
    let subject = || prop_oneof![8 => variable(), 1 => one_of(&NODES)].boxed();
    let object = || prop_oneof![8 => term(), 1 => one_of(&["[]"])].boxed();
    let leaf = prop_oneof![
        8 => fill(&["% % % ."], vec![subject(), one_of(&["<urn:p>", "<urn:q>"]), object()]),
        2 => fill(&["% % % ."], vec![subject(), path(reads_all), object()]),
        1 => fill(&["VALUES (?x ?y) { (% %) (% %) }", "VALUES ?z { % % }"], vec![cell(); 4]),
        1 => fill(&["% <urn:q> <<( % <urn:p> % )>> .", ""], vec![variable(), subject(), term()]),
    ];
    let pairs = [
        "% %",
        "{ % } { % }",
        "{ % } UNION { % }",
        "% OPTIONAL { % }",
        "% OPTIONAL { % }",
        "% MINUS { % }",
    ];
    let binds = [
        "{ SELECT ?x ?y (?w AS ?z) { { SELECT ?x ?y { % } } BIND (% AS ?w) } }",
        "{ SELECT (?w AS ?x) ?z { { SELECT ?y ?z { % } } BIND (% AS ?w) } }",
    ];
    let subqueries = [
        "{ SELECT ?x ?y { % } }",
        "{ SELECT DISTINCT ?y ?z { % } }",
        "{ SELECT ?x (COUNT(*) AS ?w) { % } GROUP BY ?x }",
        "{ SELECT (COUNT(DISTINCT ?x) AS ?w) { % } }",
        "{ SELECT ?y (MAX(?z) AS ?w) { % } GROUP BY ?y HAVING (COUNT(?x) > 1) }",
        "{ SELECT ?x { % } ORDER BY DESC(?x) STR(?x) LIMIT 2 }",
    ];
    let compound = move |inner: Text| {
        let test = expression(inner.clone());
        prop_oneof![
            8 => fill(&pairs, vec![inner.clone(); 2]),
            4 => fill(&["% FILTER (%)"], vec![inner.clone(), test.clone()]),
            2 => fill(&binds, vec![inner.clone(), test]),
            3 => fill(&subqueries, vec![inner.clone()]),
            2 => fill(&["GRAPH % { % }"], vec![one_of(&["<urn:a>", "<urn:b>", "<urn:none>", "?g", "?g", "?x"]), inner]),
        ]
    };
    leaf.prop_recursive(4, 12, 2, compound).boxed()
}

/// `EXISTS` around a subquery that binds an outer variable anew has no meaning in the standard.
fn is_defined(pattern: &str) -> bool {
    !(pattern.contains("EXISTS") && pattern.contains(" AS ?"))
        || pattern.rfind(" AS ?") < pattern.find("EXISTS")
}

fn data() -> impl Strategy<Value = Vec<Quad>> {
    let object = prop_oneof![8 => constant(), 1 => fill(&["<<( % <urn:p> % )>>"], vec![one_of(&NODES), constant()])];
    let quad = [
        one_of(&NODES),
        one_of(&["<urn:p>", "<urn:q>"]),
        object.boxed(),
        one_of(&["<urn:a>", "<urn:b>"]),
    ];
    vec(quad, 4..24)
}

fn template() -> Text {
    one_of(&[
        "?x <urn:xy> ?y . ?y <urn:yz> ?z . <urn:> <urn:w> ?w . ?g <urn:g> ?x",
        "<urn:> <urn:x> ?x . <urn:> <urn:y> ?y . <urn:> <urn:z> ?z . <urn:> <urn:any> 0",
        "?x <urn:t> <<( ?y <urn:p> ?z )>> . ?y <urn:w> ?w",
    ])
}

fn check(data: &[Quad], query: &str) -> Result<(), TestCaseError> {
    let repository = networked();
    let view = NamedNode::new("urn:view")?;
    load(&repository, data);
    let definition = [
        view.to_string(),
        DEFINED_BY.to_string(),
        Literal::from(query).to_string(),
        view.to_string(),
    ];
    load(&repository, std::slice::from_ref(&definition));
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
        let named = "FROM NAMED <urn:a> FROM NAMED <urn:b> FROM NAMED <urn:empty>";
        check(&data, &format!("CONSTRUCT {{ {template} }} {from} {named} {{ {pattern} }}"))?;
    }

    /// A `LIMIT` leaves the query to spareval.
    #[test]
    fn joins_on_ids_equal_those_of_spareval(
        data in data(),
        head in one_of(&["*", "?x", "DISTINCT ?y ?x", "(COUNT(*) AS ?n)"]),
        triples in vec(fill(&["% % % .", "GRAPH <urn:b> { % % % }"], vec![term(), one_of(&["<urn:p>", "<urn:q>", "?p", "?x"]), term()]), 1..5),
    ) {
        let repository = networked();
        load(&repository, &data);
        let query = format!("SELECT {head} FROM <urn:a> FROM <urn:b> FROM NAMED <urn:b> {{ {} }}", triples.concat());
        prop_assert_eq!(rows(&repository, &query), rows(&repository, &format!("{query} LIMIT 1000000")));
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
