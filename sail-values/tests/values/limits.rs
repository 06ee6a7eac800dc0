//! A limit fails the request by name, but only if SPARQL evaluates what passes it.

use crate::support::{Evaluation, UNBOUND, check, evaluate, parse, term, typed};
use oxrdf::{Literal, Term};
use sail_api::ErrorKind;
use sail_values::{Batch, Coding};

#[track_caller]
fn check_limit(expression: &str, row: &[Option<Term>], name: &str) {
    let error = evaluate(expression, row).map(|term| term.is_some()).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Limit, "{expression}");
    assert!(error.message().contains(name), "{expression}: {error}");
}

fn string(text: String) -> Option<Term> {
    Some(Literal::from(text).into())
}

#[test]
fn digits() {
    let row = [typed("9".repeat(10_000), "integer"), typed("9".repeat(10_001), "integer")];
    assert_eq!(evaluate("?a + 0", &row).unwrap(), row[0]);
    assert_eq!(evaluate("?a < ?b && isNumeric(?b)", &row).unwrap(), term("true"));
    check_limit("?a + 1", &row, "10000 digits");
    check_limit("?b * 0", &row, "10000 digits");
    check_limit("?a * ?a", &[typed(format!("0.{}1", "0".repeat(6000)), "decimal")], "10000 digits");
}

#[test]
fn the_range_of_dates_and_durations() {
    for expression in [
        "xsd:date('99999999999-12-31') + xsd:duration('P1D')",
        "xsd:date('100000000000-01-01')",
        "YEAR('100000000000000000000000'^^xsd:gYear)",
        "'2020-01-01T00:00:00.0000000000000000001Z'^^xsd:dateTime < NOW()",
        "'P99999999999999999999Y'^^xsd:duration = 'P1Y'^^xsd:duration",
        "NOW() + 'P99999999999999999999Y'^^xsd:duration",
        "xsd:duration('P200000000000Y') + xsd:duration('P1M')",
    ] {
        check_limit(expression, &[], "limit of its range");
    }
    check(&[
        ("STR('100000000000'^^xsd:gYear)", "'100000000000'"),
        ("YEAR('100000000000x'^^xsd:gYear)", UNBOUND),
        (
            "STR(xsd:date('99999999999-12-31') - xsd:date('-99999999999-01-01'))",
            "'P73048499999633D'",
        ),
    ]);
}

#[test]
fn the_size_and_depth_of_a_pattern() {
    check_limit("REGEX('a', '((a{1000}){1000}){1000}')", &[], "limit on its size");
    check_limit("REGEX('a', 'a{99999999999}')", &[], "limit on its size");
    check_limit("REGEX('a', ?a)", &[string("a".repeat(300_000))], "limit on its size");
    check_limit("REGEX('a', ?a)", &[string("(".repeat(300) + &")".repeat(300))], "nests deeper");
    check_limit("REGEX('a', ?a)", &[string("[a-".repeat(300) + &"]".repeat(300))], "nests deeper");
}

#[test]
fn backtracking() {
    let row = [string("a".repeat(60))];
    check_limit(r"REGEX(?a, '^(a|aa)+\\1[^a]')", &row, "backtracking limit");
}

#[test]
fn the_length_of_a_string() {
    let row = [string("a".repeat(300)), string("b".repeat(1 << 20))];
    check_limit("REPLACE(?a, 'a', ?b)", &row, "computed string");
}

#[test]
fn a_batch_that_computes_much_text_is_evaluated_in_parts() {
    let evaluation = Evaluation::new(Coding::Id);
    let cells = evaluation.cells(&[string("a".repeat(1 << 20))]).repeat(600);
    let expression = evaluation.compile(&parse("STRSTARTS(CONCAT(?a, ?a), 'a')")).unwrap();
    let passed = expression.test(Batch { cells: &cells, width: 1, len: 600 }, &evaluation.terms);
    assert_eq!(passed.unwrap(), Vec::from_iter(0..600));
}

#[test]
fn the_text_computed_for_one_row() {
    let operands = vec!["CONCAT(?a, ?a)"; 600].join(", ");
    check_limit(&format!(":first({operands})"), &[string("a".repeat(1 << 20))], "for one row");
}

#[test]
fn an_operand_that_is_not_evaluated_passes_no_limit() {
    for failing in ["xsd:date('100000000000-01-01')", "REGEX('a', 'a{99999999999}')"] {
        check(&[
            (&format!("IF(true, 1, {failing})"), "1"),
            (&format!("IF(1 / 0, {failing}, {failing})"), UNBOUND),
            (&format!("COALESCE(1, {failing})"), "1"),
            (&format!("true || {failing}"), "true"),
            (&format!("false && {failing}"), "false"),
            (&format!("1 IN (1, {failing})"), "true"),
        ]);
        check_limit(&format!("?a || {failing}"), &[term("false")], "limit");
    }
}
