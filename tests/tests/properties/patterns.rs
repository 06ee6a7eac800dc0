//! Random SPARQL patterns over a few names, and data that they match.

use crate::naive::Quad;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngSeed, TestRunner};
use sail_api::rdf::Literal;
use sail_tests::seeded;

const NODES: [&str; 3] = ["<urn:1>", "<urn:2>", "<urn:3>"];
const VALUES: [&str; 4] = [
    "\"1\"^^<http://www.w3.org/2001/XMLSchema#integer>",
    "\"01\"^^<http://www.w3.org/2001/XMLSchema#int>",
    "\"2\"^^<http://www.w3.org/2001/XMLSchema#integer>",
    "\"two\"",
];

type Text = BoxedStrategy<String>;

pub(crate) fn one_of(choices: &[&'static str]) -> Text {
    select(choices.to_vec()).prop_map(String::from).boxed()
}

/// Fills each `%` of one of the forms with one of the parts, in order.
pub(crate) fn fill(forms: &[&'static str], parts: Vec<Text>) -> Text {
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

pub(crate) fn term() -> Text {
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

pub(crate) fn pattern(reads_all: bool) -> Text {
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
pub(crate) fn is_defined(pattern: &str) -> bool {
    !(pattern.contains("EXISTS") && pattern.contains(" AS ?"))
        || pattern.rfind(" AS ?") < pattern.find("EXISTS")
}

pub(crate) fn data() -> impl Strategy<Value = Vec<Quad>> {
    let object = prop_oneof![8 => constant(), 1 => fill(&["<<( % <urn:p> % )>>"], vec![one_of(&NODES), constant()])];
    let quad = [
        one_of(&NODES),
        one_of(&["<urn:p>", "<urn:q>"]),
        object.boxed(),
        one_of(&["<urn:a>", "<urn:b>"]),
    ];
    vec(quad, 4..24)
}

/// Thousands of statements. Most subjects have one or two values, and the nodes that patterns name
/// are hubs.
pub(crate) fn large_data(seed: u64) -> Vec<Quad> {
    const SIZE: usize = 3 * sail_api::BATCH_SIZE / 2;
    let mut runner = TestRunner::new(Config { rng_seed: RngSeed::Fixed(seed), ..seeded(1) });
    let node = || {
        let plain = (4..SIZE).prop_map(|number| format!("<urn:{number}>"));
        prop_oneof![100 => plain, 1 => one_of(&NODES)]
    };
    let number = (0..SIZE).prop_map(|number| Literal::from(number as i64).to_string());
    let object = prop_oneof![20 => node(), 20 => number, 1 => one_of(&VALUES)];
    let graph = prop_oneof![5 => one_of(&["<urn:a>"]), 1 => one_of(&["<urn:b>"])];
    let quad =
        [node().boxed(), one_of(&["<urn:p>", "<urn:p>", "<urn:q>"]), object.boxed(), graph.boxed()];
    vec(quad, 3 * SIZE).new_tree(&mut runner).unwrap().current()
}

pub(crate) fn template() -> Text {
    one_of(&[
        "?x <urn:xy> ?y . ?y <urn:yz> ?z . <urn:> <urn:w> ?w . ?g <urn:g> ?x",
        "<urn:> <urn:x> ?x . <urn:> <urn:y> ?y . <urn:> <urn:z> ?z . <urn:> <urn:any> 0",
        "?x <urn:t> <<( ?y <urn:p> ?z )>> . ?y <urn:w> ?w",
    ])
}
