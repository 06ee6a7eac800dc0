//! The total order.

use crate::support::{Evaluation, SAMPLES, seeded, term, typed};
use oxrdf::Term;
use proptest::prelude::*;
use sail_values::{Coding, Value};

fn with_values<T>(terms: &[Option<Term>], test: impl FnOnce(Vec<&Value>) -> T) -> T {
    let evaluation = Evaluation::new(Coding::Id);
    let reader = evaluation.terms.reader();
    let values = reader.values(&evaluation.cells(terms), Coding::Id).unwrap();
    test(values.into_iter().flatten().collect())
}

#[test]
fn terms_are_in_the_documented_order() {
    let ranks: &[&[&str]] = &[
        &["_:z"],
        &[":a"],
        &["'-INF'^^xsd:double"],
        &["0", "-0e0"],
        &["0.1", "0.1e0"],
        &["0.10000000000000000000000000000000000000001"],
        &["1", "01", "1.0", "1e0", "'1'^^xsd:float", "'1'^^xsd:byte"],
        &["9007199254740992", "9007199254740992e0"],
        &["9007199254740993"],
        &["'INF'^^xsd:float"],
        &["'NaN'^^xsd:double", "'NaN'^^xsd:float"],
        &["false", "'0'^^xsd:boolean"],
        &["true"],
        &["'1969-12-31T23:00:00'^^xsd:dateTime"],
        &["'1970-01-01Z'^^xsd:date", "'1970-01-01T01:00:00+01:00'^^xsd:dateTime"],
        &["'00:00:00Z'^^xsd:time"],
        &["'P30D'^^xsd:duration"],
        &["'P1M'^^xsd:yearMonthDuration", "'P31D'^^xsd:dayTimeDuration"],
        &["'10'"],
        &["'2020'^^xsd:gYear"],
        &["'a'^^:type"],
        &["'a'"],
        &["'a'@en"],
        &["<<( :a :b 9 )>>"],
        &["<<( :a :b 10 )>>"],
    ];
    let ranked =
        ranks.iter().enumerate().flat_map(|(rank, all)| all.iter().map(move |it| (rank, *it)));
    let ranked = Vec::from_iter(ranked);
    with_values(&Vec::from_iter(ranked.iter().map(|(_, text)| term(text))), |values| {
        for (left, a) in ranked.iter().zip(&values) {
            for (right, b) in ranked.iter().zip(&values) {
                assert_eq!(a.total_cmp(b), left.0.cmp(&right.0), "{left:?} {right:?}");
            }
        }
    });
}

#[test]
fn prefixes_tell_everyday_values_apart() {
    let ascending = [
        "-1",
        "999.98",
        "999.99",
        "1000000000001",
        "1000000000002",
        "'2024-01-01T00:00:00Z'^^xsd:dateTime",
        "'2024-01-01T00:00:01Z'^^xsd:dateTime",
        "'kalomi'",
        "'kalomia'",
        "'kalomib'",
    ];
    with_values(&ascending.map(term), |values| {
        assert!(values.is_sorted_by(|a, b| a.order_prefix() < b.order_prefix()));
    });
}

#[test]
fn only_resources_and_strings_equal_only_themselves() {
    let terms = [":a", "_:n", "'a'", "'a'@en", "1", "true", "<<( :a :b 1 )>>"].map(term);
    let answers =
        with_values(&terms, |all| Vec::from_iter(all.iter().map(|it| it.equals_only_itself())));
    assert_eq!(answers, [true, true, true, true, false, false, false]);
}

fn any_term() -> impl Strategy<Value = Option<Term>> {
    let numeric_type = prop::sample::select(vec!["integer", "decimal", "float", "double"]);
    let numeral = r"-?(0|1|900719925474099[0-9]|10{309})(\.[01]0{0,40}[01])?";
    prop_oneof![
        prop::sample::select(SAMPLES).prop_map(term),
        (numeral, numeric_type).prop_map(|(text, datatype)| typed(text, datatype)),
        r"-?(1970|99999999999)-01-01T0[01]:00:00(\.000[01])?(|Z|\+01:00)"
            .prop_map(|text| typed(text, "dateTime")),
        "[a\u{0}é]{0,9}".prop_map(|text| typed(text, "string")),
    ]
}

proptest! {
    #![proptest_config(seeded(40))]

    #[test]
    fn the_order_is_total_and_prefixes_agree(terms in prop::collection::vec(any_term(), 60)) {
        with_values(&terms, |values| {
            // An order is total exactly if it is the order of how many lie below each.
            let below = |a: &&Value| values.iter().filter(|b| b.total_cmp(a).is_lt()).count();
            let ranks = Vec::from_iter(values.iter().map(below));
            for (a, rank_of_a) in values.iter().zip(&ranks) {
                assert_ne!(a.order_prefix(), 0);
                for (b, rank_of_b) in values.iter().zip(&ranks) {
                    let order = a.total_cmp(b);
                    assert_eq!(order, rank_of_a.cmp(rank_of_b), "{a:?} {b:?}");
                    assert!(a.order_prefix() >= b.order_prefix() || order.is_lt(), "{a:?} {b:?}");
                }
            }
        });
    }
}
