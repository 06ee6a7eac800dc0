//! What the fuzzers have found.

use sail_sparql::{ErrorKind, RdfFormat, Source};
use sail_tests::{fails, networked, rows};

#[test]
fn what_the_parser_reads_twice_cannot_nest_without_end() {
    let nested = |open: &str, close: &str, depth| {
        format!("SELECT ({}'a'{} AS ?x) {{}}", open.repeat(depth), close.repeat(depth))
    };
    for (open, close) in [
        ("!(", " )"),
        ("!STR(", ")"),
        ("REPLACE(", ", 'a', 'b')"),
        ("SUBSTR(", ", 1)"),
        ("!EXISTS { FILTER(", ") }"),
    ] {
        fails(networked().query(nested(open, close, 40)), ErrorKind::Limit, &["max-nesting"]);
        assert_eq!(rows(&networked(), &nested(open, close, 10)).len(), 1);
    }
}

#[test]
fn an_unfinished_iri_is_reported_on_its_own_line() {
    let text = "<a:s> <a:p> <a:o> .\n<a:s> <a:p\n<a:\\n> <a:p> <a:o> .\n";
    fails(
        networked().load(Source::text(text, RdfFormat::NTriples)),
        ErrorKind::Syntax,
        &["input:2:7", "end of line"],
    );
}
