//! The loader of N-Triples and N-Quads against oxttl, on right lines and on damaged ones.

use oxrdf::dataset::CanonicalizationAlgorithm;
use oxrdf::{Dataset, Quad};
use oxrdfio::RdfParser;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use sail_memory::MemoryStore;
use sail_sparql::{RdfFormat, Repository, Source};
use sail_testkit::Model;
use sail_tests::seeded;

const RESOURCES: [&str; 9] =
    ["<a:b>", "<a:b>", "<a:c#d>", "<a:é>", "<a:\\u0062>", "_:n", "_:m-1", "_:n.x", "_:é"];
const LITERALS: [&str; 15] = [
    "\"\"",
    "\"a b\"",
    "\"é\\n\\\"\\\\\"",
    "\"\\u0041\\b\\'\"",
    "\"> .\"",
    "\"x\"@en",
    "\"x\"@EN-gb",
    "\"x\"@ar--rtl",
    "\"x\"@x",
    "\"1\"^^<a:t>",
    "\"x\"^^<http://www.w3.org/2001/XMLSchema#string>",
    "\"x\"^^<http://www.w3.org/1999/02/22-rdf-syntax-ns#langString>",
    "\"x\" @en",
    "<<( _:n <a:b> \"x\" )>>",
    "\"\t\0\"",
];

fn line() -> impl Strategy<Value = String> {
    let gap = || prop_oneof![12 => Just(" "), 1 => select(&["\t", "  ", ""][..])];
    let graph = prop_oneof![15 => Just(""), 1 => select(&RESOURCES[..])];
    let terms = (
        select(&RESOURCES[..]),
        select(&RESOURCES[..5]),
        prop_oneof![select(&RESOURCES[..]), select(&LITERALS[..])],
        graph,
    );
    let end = select(&["\n", "\n", "\n", "\r\n", "\r", " # c\n", "\n\n"][..]);
    (terms, [gap(), gap(), gap()], end).prop_map(|((s, p, o, g), [a, b, c], end)| {
        format!("{s}{a}{p}{b}{o}{c}{g}{}.{end}", if g.is_empty() { "" } else { " " })
    })
}

fn canonical(quads: impl IntoIterator<Item = Quad>) -> Dataset {
    let mut dataset = Dataset::from_iter(quads);
    dataset.canonicalize(CanonicalizationAlgorithm::Unstable);
    dataset
}

fn check(text: &[u8], format: RdfFormat) -> Result<(), TestCaseError> {
    let repository = Repository::new(MemoryStore::new());
    match (
        repository.load(Source::text(text, format)),
        RdfParser::from_format(format).for_slice(text).collect::<Result<Vec<_>, _>>(),
    ) {
        (Ok(_), Ok(quads)) => prop_assert_eq!(
            canonical(Model::of(&*repository.sail().snapshot()?)?.quads),
            canonical(quads)
        ),
        (Err(ours), Err(theirs)) => prop_assert_eq!(
            ours.location().map(|at| at.line),
            theirs.location().map(|at| at.start.line + 1),
            "{} for {}",
            ours,
            theirs
        ),
        (ours, theirs) => prop_assert!(false, "{ours:?} for {theirs:?}"),
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn lines_load_as_oxttl_reads_them(
        lines in vec(line(), 0..4),
        damage in vec((any::<Index>(), proptest::option::of(select(&b"<>\"\\_:.@^#- \n\r\tu{%\xC3\xFF"[..]))), 0..3),
        format in select(&[RdfFormat::NTriples, RdfFormat::NQuads][..]),
    ) {
        let mut text = lines.concat().into_bytes();
        for (place, byte) in damage {
            let place = place.index(text.len() + 1);
            text.splice(place..(place + usize::from(byte.is_none())).min(text.len()), byte);
        }
        check(&text, format).map_err(|error| TestCaseError::fail(format!("{}: {error}", text.escape_ascii())))?;
    }
}

#[test]
fn lines_are_counted_across_pieces() {
    let lines = String::from_iter((0..70_000).map(|n| {
        format!("<urn:subject:{}> <urn:p> \"{n}\" .{}", n / 3, ["\n", "\r\n", "\r"][n % 3])
    }));
    check(lines.as_bytes(), RdfFormat::NTriples).unwrap();
    check(format!("{lines}<urn:a> oops\n{lines}").as_bytes(), RdfFormat::NTriples).unwrap();
}
