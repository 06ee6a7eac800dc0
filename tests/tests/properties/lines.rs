//! The loader of N-Triples and N-Quads against oxttl, on right lines and on damaged ones.

use crate::oxttl::compare;
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use sail_sparql::RdfFormat;
use sail_tests::seeded;

const RESOURCES: [&str; 10] =
    ["<a:b>", "<a:b>", "<a:c#d>", "<a:é>", "<a:\\u0062>", "_:n", "_:m-1", "_:n.x", "_:n..1", "_:é"];
const LITERALS: [&str; 20] = [
    "\"\"",
    "\"a b\"",
    "\"é\\n\\\"\\\\\"",
    "\"\\u0041\\b\\'\"",
    "\"\\U0001F600\\f\"",
    "\"\\uD800\"",
    "\"> .\"",
    "\". # c\"",
    "\"x\"@zh-Hant-TW",
    "\"x\"@x-a-1",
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
    let gap = || prop_oneof![2 => Just(" "), 1 => select(&["\t", "  ", " \t", "", ""][..])];
    let graph = prop_oneof![7 => Just(""), 1 => select(&RESOURCES[..])];
    let terms = (
        select(&RESOURCES[..]),
        select(&RESOURCES[..5]),
        prop_oneof![select(&RESOURCES[..]), select(&LITERALS[..])],
        graph,
    );
    let start = select(&["", "", "", " ", "\t "][..]);
    let end = select(
        &["\n", "\n", "\n", "\r\n", "\r", " # c\n", "#c .\n", " \t\n", "\n\n", "\n # c\n"][..],
    );
    (start, terms, [gap(), gap(), gap(), gap()], end).prop_map(
        |(start, (s, p, o, g), [a, b, c, d], end)| {
            format!("{start}{s}{a}{p}{b}{o}{c}{g}{}.{end}", if g.is_empty() { "" } else { d })
        },
    )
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
        compare(&text, format).map_err(|fault| TestCaseError::fail(fault.to_string()))?;
    }
}

#[test]
fn lines_are_counted_across_pieces() {
    let lines = String::from_iter((0..70_000).map(|n| {
        format!("<urn:subject:{}> <urn:p> \"{n}\" .{}", n / 3, ["\n", "\r\n", "\r"][n % 3])
    }));
    compare(lines.as_bytes(), RdfFormat::NTriples).unwrap();
    compare(format!("{lines}<urn:a> oops\n{lines}").as_bytes(), RdfFormat::NTriples).unwrap();
}
