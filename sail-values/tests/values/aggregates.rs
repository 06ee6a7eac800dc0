//! `SUM`, `AVG`, `MIN`, `MAX` and `GROUP_CONCAT`.

use crate::support::{CODINGS, Evaluation, UNBOUND, parse, term};
use oxrdf::Term;
use sail_values::{Aggregate, Batch, Coding, Fold};

/// The results of three groups, given each row's group and `?a`. A batch has two rows.
fn results(fold: &Fold, argument: &str, coding: Coding, rows: &[(u32, &str)]) -> Vec<Option<Term>> {
    let evaluation = Evaluation::new(coding);
    let terms = &evaluation.terms;
    let aggregate = Aggregate::new(fold.clone(), evaluation.compile(&parse(argument)).unwrap());
    let mut accumulator = aggregate.accumulator();
    for batch in rows.chunks(2) {
        let groups = Vec::from_iter(batch.iter().map(|(group, _)| *group));
        let cells = evaluation.cells(&Vec::from_iter(batch.iter().map(|(_, text)| term(text))));
        let arguments =
            aggregate.arguments(Batch { cells: &cells, width: 1, len: batch.len() }, terms);
        accumulator.add(&groups, arguments.unwrap(), terms).unwrap();
    }
    assert_eq!(accumulator.bytes() > 0, !rows.is_empty());
    terms.resolve(&accumulator.finish(3, terms, Coding::Id).unwrap(), Coding::Id).unwrap()
}

/// Checks the result of one group, for a variable and for a computed argument.
#[track_caller]
fn check(fold: &Fold, values: &[&str], expected: &str) {
    let rows = Vec::from_iter(values.iter().map(|text| (0, *text)));
    for coding in CODINGS {
        for argument in ["?a", "COALESCE(?a)"] {
            assert_eq!(results(fold, argument, coding, &rows)[0], term(expected), "{values:?}");
        }
    }
}

fn concat() -> Fold {
    Fold::GroupConcat { separator: "|".into() }
}

#[test]
fn sums_are_exact() {
    let long = "99999999999999999999999999999999999999";
    check(&Fold::Sum, &["01", "2", "'4'^^xsd:int"], "7");
    check(&Fold::Sum, &["0.1", "0.2", "1"], "1.3");
    check(&Fold::Sum, &["1", "0.5e0"], "'1.5'^^xsd:double");
    check(&Fold::Sum, &[long, long, "2"], "200000000000000000000000000000000000000");
    check(&Fold::Sum, &[long, long, &format!("-{long}")], long);
    check(&Fold::Sum, &["1", "'2'"], UNBOUND);
    check(&Fold::Avg, &["1", "2", "4"], "2.333333333333333333");
    check(&Fold::Avg, &[long, long], &format!("'{long}'^^xsd:decimal"));
}

#[test]
fn squared_deviations_from_a_mean_add_up() {
    let squared = "(?a - 7 / 3) * (?a - 7 / 3)";
    let sums = results(&Fold::Sum, squared, Coding::Id, &[(0, "1"), (0, "2"), (0, "4")]);
    assert_eq!(sums[0], term("4.666666666666666666666666666666666667"));
}

#[test]
fn extremes_keep_spelling_and_do_not_depend_on_the_order_of_rows() {
    let mut values = ["01", "1", "1.0", "1e0", "'+1'^^xsd:int"];
    for _ in 0..values.len() {
        values.rotate_left(1);
        check(&Fold::Min, &values, "'+1'^^xsd:int");
        check(&Fold::Max, &values, "1e0");
    }
    check(&Fold::Min, &["10", "'5'", "9", ":b", ":a"], ":a");
    check(&Fold::Max, &["10", "'5'", "9", ":b", ":a"], "'5'");
    let years = [(0, "'2020-01-01'^^xsd:date"), (0, "'1999-01-01'^^xsd:date")];
    assert_eq!(
        results(&Fold::Min, "xsd:gYear(?a)", Coding::Id, &years)[0],
        term("'1999'^^xsd:gYear")
    );
}

#[test]
fn group_concat_joins_the_text_of_iris_and_literals() {
    check(&concat(), &["''", "01", "'a'@en", ":a"], "'|01|a|http://example.org/a'");
    check(&concat(), &["'a'@en", "'b'@en"], "'a|b'");
    check(&concat(), &["'a'", "_:n"], UNBOUND);
}

#[test]
fn an_unbound_value_makes_its_group_unbound_and_a_skipped_row_does_not() {
    let rows = [(0, "1"), (1, "2"), (0, UNBOUND), (u32::MAX, UNBOUND), (0, "3")];
    for (fold, of_two, of_nothing) in [
        (Fold::Sum, "2", "0"),
        (Fold::Avg, "'2'^^xsd:decimal", "0"),
        (Fold::Min, "2", UNBOUND),
        (Fold::Max, "2", UNBOUND),
        (concat(), "'2'", "''"),
    ] {
        assert_eq!(
            results(&fold, "?a", Coding::Id, &rows),
            [UNBOUND, of_two, of_nothing].map(term)
        );
        check(&fold, &[UNBOUND, "1"], UNBOUND);
        check(&fold, &[], of_nothing);
    }
}
