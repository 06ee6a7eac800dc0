//! The cases that a read-only store meets too.

use crate::fixture::{iri, quad};
use crate::strategy::{self, sample};
use crate::{Factory, Fixture, Model};
use sail_api::rdf::{BlankNode, GraphName, Literal, Quad, Term};
use sail_api::{
    Batches, Context, GraphId, Pattern, Result, Scan, Snapshot, Statement, TermKind, Want,
};
use std::collections::BTreeSet;

/// The statements of a scan, which must have no duplicates.
pub(crate) fn distinct(found: Result<Batches>) -> BTreeSet<Statement> {
    let found = found.unwrap().into_vec().unwrap();
    let set = BTreeSet::from_iter(found.iter().copied());
    assert_eq!(set.len(), found.len(), "duplicates");
    set
}

pub(crate) fn terms_come_back_as_they_went_in(factory: &Factory<'_>) {
    let typed =
        |(value, datatype)| format!("\"{value}\"^^<http://www.w3.org/2001/XMLSchema#{datatype}>");
    let odd = [
        ("007", "int"),
        ("7", "int"),
        ("+7", "integer"),
        ("1.0E0", "double"),
        ("1", "boolean"),
        ("2020-01-01T24:00:00+00:00", "dateTime"),
    ];
    let ill_typed = [("seven", "integer"), (" 7", "integer"), ("", "date"), ("7", "integer")];
    let others = [
        r#""""#,
        r#""\u0000\t\n\r\"\\ é 😀 \\u0022 ' } #""#,
        r#""x"@en-gb"#,
        r#""x"@ar--rtl"#,
        r#""x"^^<urn:type>"#,
        "<urn:kit:é%20>",
    ];
    let nested = format!("<<( <urn:s> <urn:p> <<( <urn:s> <urn:p> {} )>> )>>", typed(ill_typed[0]));
    let odd = odd.into_iter().filter({
        let keeps_spelling = !factory(&[]).respells;
        move |_| keeps_spelling
    });
    let texts = odd.chain(ill_typed).map(typed).chain(others.map(String::from)).chain([nested]);
    let terms = texts
        .map(|text| text.parse::<Term>().unwrap())
        .chain([Literal::from("é".repeat(1 << 19)).into()]);
    let quads = Vec::from_iter(terms.map(|object| Quad { object, ..quad("s", 0, "g") }));

    let (fixture, model) = Fixture::with(factory, &quads);
    let snapshot = fixture.sail.snapshot().unwrap();
    assert!(Model::of(&*snapshot).unwrap().quads == model.quads, "the terms differ");
    for (statement, quad) in snapshot
        .dictionary()
        .intern_quads(&quads)
        .unwrap()
        .into_iter()
        .zip(&quads)
        .take(quads.len() - 1)
    {
        let scan = Scan::new(Context::EachNamed)
            .matching([None, None, Some(statement.object)])
            .wanting(Want::Explicit);
        assert_eq!(distinct(snapshot.scan(&scan)), [statement].into(), "{quad}");
        assert_eq!(statement.object.kind(), TermKind::of(quad.object.as_ref()));
    }
}

/// Holds each shape of scan, in each kind of context, against a model.
pub(crate) fn check_scans(
    fixture: &Fixture,
    snapshot: &dyn Snapshot,
    model: &Model,
    like: &[Quad],
) {
    let named =
        |name| GraphId::from(snapshot.dictionary().intern(iri(name).as_ref().into()).unwrap());
    let merges = [
        vec![],
        vec![named("a"), named("b")],
        vec![GraphId::Default, named("c"), named("missing")],
    ]
    .map(Context::merge);
    let graphs = [GraphId::Default, named("a"), named("missing")].map(Context::Graph);
    let like = snapshot.dictionary().intern_quads(like).unwrap();
    for (context, shape) in merges
        .iter()
        .chain(&graphs)
        .chain([&Context::EachNamed])
        .flat_map(|context| (0..8).map(move |shape| (context, shape)))
    {
        // The second of each pair has terms where RDF allows none such.
        let triples = like
            .iter()
            .flat_map(|found| [found.triple(), [found.object, found.object, found.subject]]);
        let patterns = triples.map(|triple| {
            Pattern::from([0, 1, 2].map(|place| (shape >> place & 1 == 1).then_some(triple[place])))
        });
        let patterns = Vec::from_iter(BTreeSet::from_iter(patterns));
        let scan = Scan::new(context.clone()).matching(like[0].triple());
        let expected = model.answer(snapshot, context, &patterns).unwrap();
        let first = scan.matching(patterns[0]);
        assert_eq!(
            distinct(snapshot.scan_each(&scan.wanting(Want::Explicit), &patterns)),
            expected,
            "{scan:?} {patterns:?}"
        );
        assert_eq!(
            distinct(snapshot.scan(&first.wanting(Want::Explicit))),
            model.answer(snapshot, context, &patterns[..1]).unwrap(),
            "{first:?}"
        );
        let certain = distinct(snapshot.scan_each(&scan, &patterns));
        assert!(
            if fixture.derives { certain.is_superset(&expected) } else { certain == expected },
            "{scan:?} {patterns:?}"
        );
        assert_eq!(distinct(snapshot.scan(&first.wanting(Want::Undefined))), BTreeSet::new());
        snapshot.estimate(&first).unwrap();
    }
}

pub(crate) fn every_shape_of_scan_matches_the_model(factory: &Factory<'_>) {
    let mut quads = sample(&proptest::collection::vec(strategy::quad(), 120));
    if factory(&[]).is_read_only {
        quads.retain(|quad| !quad.to_string().contains("_:"));
    }
    let (fixture, model) = Fixture::with(factory, &quads);
    let snapshot = fixture.sail.snapshot().unwrap();
    assert_eq!(Model::of(&*snapshot).unwrap(), model);
    quads.chunks(5).take(3).for_each(|like| check_scans(&fixture, &*snapshot, &model, like));
}

pub(crate) fn a_large_scan_is_whole(factory: &Factory<'_>) {
    let quads = Vec::from_iter(
        (0..3000).map(|n| quad(&format!("s{}", n % 7), n / 2, ["a", "b"][n as usize % 2])),
    );
    let (fixture, model) = Fixture::with(factory, &quads);
    let snapshot = fixture.sail.snapshot().unwrap();
    let mut paused = snapshot.scan(&Scan::new(Context::EachNamed).wanting(Want::Explicit)).unwrap();
    let first = paused.next().unwrap().unwrap().len();
    assert!(Model::of(&*snapshot).unwrap() == model, "the statements differ");
    drop(snapshot);
    assert_eq!(
        first + paused.into_vec().unwrap().len(),
        quads.len(),
        "a scan outlives its snapshot"
    );
}

pub(crate) fn blank_nodes_join_across_scans(factory: &Factory<'_>) {
    let [a, b] = ["a", "b"].map(BlankNode::new_unchecked);
    let link = |from: &str, to: &BlankNode| {
        Quad::new(iri(from), iri("q"), to.clone(), GraphName::DefaultGraph)
    };
    let about =
        |node: &BlankNode, number| Quad { subject: node.clone().into(), ..quad("s", number, "g") };
    let (fixture, _) =
        Fixture::with(factory, &[link("x", &a), link("y", &b), about(&a, 1), about(&b, 2)]);
    let snapshot = fixture.sail.snapshot().unwrap();
    let only = |context, subject| {
        let found = distinct(snapshot.scan(
            &Scan::new(context).matching([Some(subject), None, None]).wanting(Want::Explicit),
        ));
        assert_eq!(found.len(), 1);
        found.first().unwrap().object
    };
    for (from, number) in [("y", 2), ("x", 1)] {
        let node = only(
            Context::DEFAULT,
            snapshot.dictionary().intern(iri(from).as_ref().into()).unwrap(),
        );
        assert_eq!(
            snapshot.dictionary().resolve(only(Context::EachNamed, node)).unwrap(),
            Literal::from(number).into()
        );
    }
}
