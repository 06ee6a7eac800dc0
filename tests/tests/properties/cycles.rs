//! Cyclic patterns on graphs with hubs, where solutions take the patterns in orders of their own.

use crate::bottom_up::Data;
use crate::naive::{Quad, Quads};
use crate::patterns::one_of;
use crate::queries::{check_query, check_view};
use crate::views::{load, read, remove};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use sail_api::rdf::{Literal, NamedNode};
use sail_api::{Context, Scan, Want};
use sail_networked::vocab::DEFINED_BY;
use sail_sparql::Repository;
use sail_tests::{networked, seeded};
use spargebra::SparqlParser;

/// So many that a hub has more matches than are enumerated without a look at other patterns.
const NODES: usize = 26;

/// The edges of a triangle, a square, a diamond, a clique of four, and two triangles on one node.
const SHAPES: [&[&str]; 6] = [
    &["ab", "bc", "ca"],
    &["ab", "bc", "ca"],
    &["ab", "bc", "cd", "da"],
    &["ab", "bc", "ca", "cd", "db"],
    &["ab", "bc", "ca", "cd", "db", "da"],
    &["ab", "bc", "ca", "cd", "de", "ec"],
];

/// What may stand between the patterns of a cycle.
const BETWEEN: [&str; 14] = [
    "FILTER (?a != ?c)",
    "FILTER (!sameTerm(?b, ?c))",
    "FILTER NOT EXISTS { ?c <urn:q> ?b }",
    "FILTER (?a != ?b || EXISTS { ?c <urn:q> ?c })",
    "?c <urn:p> ?c .",
    "?b <urn:q> [] .",
    "?c <urn:q> ?x FILTER (?x = ?a)",
    "VALUES ?c { <urn:0> <urn:1> <urn:2> <urn:2> UNDEF }",
    "{ ?b <urn:q> ?c } UNION { ?b <urn:p> <urn:0> }",
    "{ ?b <urn:p> <urn:0> OPTIONAL { ?b <urn:q> ?c } }",
    "{ ?b <urn:p> <urn:1> FILTER (!BOUND(?c)) }",
    "{ SELECT DISTINCT ?c { [] <urn:q> ?c } }",
    "{ ?y <urn:p> <urn:0> BIND (?y AS ?c) }",
    "?c <urn:q>? ?a .",
];

fn edge(from: usize, predicate: &str, to: usize) -> Quad {
    [format!("<urn:{from}>"), predicate.to_owned(), format!("<urn:{to}>"), "<urn:a>".to_owned()]
}

/// Some random edges, and hubs with an edge to or from nearly all nodes.
fn graph() -> impl Strategy<Value = Vec<Quad>> {
    let predicate = || select(&["<urn:p>", "<urn:p>", "<urn:q>"][..]);
    let hubs = vec((0..2_usize, predicate(), any::<bool>(), 0..4_usize), 2..6);
    (vec((0..NODES, predicate(), 0..NODES), 10..40), hubs).prop_map(|(edges, hubs)| {
        let spokes = hubs.into_iter().flat_map(|(hub, predicate, is_source, first)| {
            (first..NODES).map(move |node| {
                if is_source { (hub, predicate, node) } else { (node, predicate, hub) }
            })
        });
        let all =
            edges.into_iter().chain(spokes).map(|(from, predicate, to)| edge(from, predicate, to));
        Vec::from_iter(Quads::from_iter(all))
    })
}

/// The triple patterns of a shape, in an order in which each is linked to those before it.
fn shape(
    shapes: &'static [&[&str]],
    predicates: &'static [&str],
) -> impl Strategy<Value = Vec<String>> {
    (select(shapes), vec((select(predicates), any::<bool>()), 6)).prop_map(|(edges, choices)| {
        Vec::from_iter(edges.iter().zip(choices).map(|(ends, (predicate, is_reversed))| {
            let (from, to) = ends.split_at(1);
            let (from, to) = if is_reversed { (to, from) } else { (from, to) };
            format!("?{from} {predicate} ?{to} . ")
        }))
    })
}

/// A cyclic pattern, perhaps with other things within it, or half of it in a nested group.
fn pattern() -> impl Strategy<Value = String> {
    let shape = shape(&SHAPES, &["<urn:p>", "<urn:p>", "<urn:p>", "<urn:q>", "<urn:q>", "?p"]);
    let nesting = one_of(&["", "", "", "", "OPTIONAL", "FILTER EXISTS", "FILTER NOT EXISTS"]);
    (shape, vec(select(&BETWEEN[..]), 0..3), nesting).prop_map(|(triples, between, nesting)| {
        let [first, rest, between] = [triples[0].clone(), triples[1..].concat(), between.join(" ")];
        match &*nesting {
            "" => format!("{first} {rest} {between}"),
            _ => format!("{first} {nesting} {{ {rest} {between} }}"),
        }
    })
}

fn define(repository: &Repository, query: &str) {
    let [view, query] = ["<urn:view>".to_owned(), Literal::from(query).to_string()];
    load(repository, &[[view.clone(), DEFINED_BY.to_string(), query, view]]);
}

/// The least `<urn:r>` that a body derives, where `<urn:assumed>` holds of some pairs.
fn least_model(stored: &Quads, body: &str, assumed: &Quads) -> Option<Quads> {
    let query = format!("SELECT DISTINCT ?a ?b FROM <urn:a> FROM <urn:view> {{ {body} }}");
    let query = SparqlParser::new().parse_query(&query).unwrap();
    let assumed = assumed.iter().cloned().map(|[s, _, o, g]| [s, "<urn:assumed>".to_owned(), o, g]);
    let given = Vec::from_iter(stored.iter().cloned().chain(assumed));
    let mut derived = Quads::new();
    loop {
        let all = Vec::from_iter(given.iter().chain(&derived).cloned());
        let next = Quads::from_iter(Data::new(&all).select(&query)?.iter().map(|answer| {
            [answer["a"].clone(), "<urn:r>".into(), answer["b"].clone(), "<urn:view>".into()]
        }));
        if next == derived {
            return Some(derived);
        }
        derived = next;
    }
}

/// The true and the undefined statements, by the alternating fixpoint.
fn well_founded_model(stored: &Quads, body: &str) -> Option<[Quads; 2]> {
    let mut certain = Quads::new();
    if !body.contains("<urn:assumed>") {
        return Some([least_model(stored, body, &certain)?, certain]);
    }
    loop {
        let possible = least_model(stored, body, &certain)?;
        let next = least_model(stored, body, &possible)?;
        if next == certain {
            return Some([next, &possible - &certain]);
        }
        certain = next;
    }
}

proptest! {
    #![proptest_config(seeded(200))]

    #[test]
    fn a_cyclic_query_equals_its_bottom_up_evaluation_and_its_view(graph in graph(), pattern in pattern()) {
        let repository = networked();
        load(&repository, &graph);
        let body = format!("FROM <urn:a> {{ {pattern} }}");
        check_query(&repository, &Data::new(&graph), &format!("SELECT * {body}"))?;
        check_view(&repository, &format!("CONSTRUCT {{ ?a <urn:r> ?b . ?b <urn:s> ?c }} {body}"))?;
    }
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn a_recursive_cyclic_view_keeps_its_model_through_inserts_and_deletes(
        graph in graph(),
        triples in shape(&SHAPES[..4], &["<urn:p>", "<urn:p>", "<urn:r>", "<urn:r>"]),
        test in one_of(&["", "FILTER (?a != ?c)", "FILTER NOT EXISTS { ?b <urn:assumed> ?a }"]),
        commits in vec(vec(any::<Index>(), 1..5), 3),
    ) {
        // The first pattern is of stored edges, so that the rule can derive a pair that is new.
        let triples = triples[0].replace("<urn:r>", "<urn:p>") + &triples[1..].concat();
        let body = format!("{{ ?a <urn:q> ?b }} UNION {{ {triples} {test} }}");
        let repository = networked();
        load(&repository, &graph);
        let own = body.replace("<urn:assumed>", "<urn:r>");
        define(&repository, &format!("CONSTRUCT {{ ?a <urn:r> ?b }} FROM <urn:a> FROM <urn:view> {{ {own} }}"));

        let mut stored = Quads::from_iter(graph.clone());
        let reversed = graph.iter().cloned().map(|[s, p, o, g]| [o, p, s, g]);
        let pool = Vec::from_iter(graph.iter().cloned().chain(reversed));
        for picks in [Vec::new()].iter().chain(&commits) {
            let picked = Quads::from_iter(picks.iter().map(|pick| pick.get(&pool).clone()));
            remove(&repository, &Vec::from_iter(&picked & &stored));
            load(&repository, &Vec::from_iter(&picked - &stored));
            stored = &stored ^ &picked;

            let snapshot = repository.sail().snapshot()?;
            let id = |iri| snapshot.dictionary().intern(NamedNode::new_unchecked(iri).as_ref().into());
            let scan = Scan::new(Context::named(id("urn:view")?)).matching([None, Some(id("urn:r")?), None]);
            let found = [Want::True, Want::Undefined].map(|want| read(&*snapshot, &scan.wanting(want)));
            let expected = well_founded_model(&stored, &body).ok_or(TestCaseError::reject("no answer"))?;
            prop_assert_eq!(found, expected);
        }
    }
}
