//! Dates, times and durations, against XPath's examples and against `oxsdatatypes`.

use crate::support::{UNBOUND, check, evaluate, seeded, typed};
use oxrdf::Term;
use oxsdatatypes::{Date, DateTime, Duration, GDay, GMonth, GMonthDay, GYear, GYearMonth, Time};
use proptest::prelude::*;
use std::str::FromStr;

#[test]
fn arithmetic_follows_xpath() {
    check(&[
        (
            "STR(xsd:dateTime('2024-01-31T10:00:00Z') + xsd:dayTimeDuration('PT2H'))",
            "'2024-01-31T12:00:00Z'",
        ),
        (
            "STR(xsd:dayTimeDuration('PT2H') + xsd:dateTime('2024-01-31T10:00:00Z'))",
            "'2024-01-31T12:00:00Z'",
        ),
        (
            "STR(xsd:dateTime('2000-10-30T11:12:00') + xsd:yearMonthDuration('P1Y2M'))",
            "'2001-12-30T11:12:00'",
        ),
        (
            "STR(xsd:dateTime('2000-10-30T11:12:00') - xsd:dayTimeDuration('P3DT1H15M'))",
            "'2000-10-27T09:57:00'",
        ),
        ("STR(xsd:date('2000-02-29Z') - xsd:yearMonthDuration('P1Y'))", "'1999-02-28Z'"),
        ("STR(xsd:date('2004-10-30Z') + xsd:dayTimeDuration('P2DT2H30M0S'))", "'2004-11-01Z'"),
        ("STR(xsd:time('23:12:00+03:00') + xsd:dayTimeDuration('P1DT3H15M'))", "'02:27:00+03:00'"),
        ("xsd:time('23:12:00') + xsd:yearMonthDuration('P1M')", UNBOUND),
        ("xsd:date('2000-10-30') - xsd:date('1999-11-28')", "'P337D'^^xsd:dayTimeDuration"),
        ("STR(xsd:time('17:00:00-06:00') - xsd:time('08:00:00+09:00'))", "'P1D'"),
        ("STR(xsd:time('24:00:00') - xsd:time('23:59:59'))", "'-PT23H59M59S'"),
        ("STR(xsd:yearMonthDuration('P2Y11M') + xsd:yearMonthDuration('P3Y3M'))", "'P6Y2M'"),
        ("STR(xsd:dayTimeDuration('P2DT12H') - xsd:dayTimeDuration('P1DT10H30M'))", "'P1DT1H30M'"),
        (
            "STR(ADJUST(xsd:dateTime('2002-03-07T10:00:00'), xsd:duration('-PT10H')))",
            "'2002-03-07T10:00:00-10:00'",
        ),
        (
            "STR(ADJUST(xsd:dateTime('2002-03-07T10:00:00-07:00'), xsd:duration('PT10H')))",
            "'2002-03-08T03:00:00+10:00'",
        ),
        ("STR(ADJUST(xsd:date('2002-03-07-07:00'), xsd:duration('-PT10H')))", "'2002-03-06-10:00'"),
        ("ADJUST(xsd:date('2002-03-07'), xsd:duration('PT15H'))", UNBOUND),
    ]);
}

#[test]
fn fields_are_those_of_the_values_own_timezone() {
    check(&[
        ("YEAR('1999-12-31T21:30:00-05:00'^^xsd:dateTime)", "1999"),
        ("YEAR('1999-12-31T24:00:00'^^xsd:dateTime)", "2000"),
        ("YEAR('-13798000000'^^xsd:gYear)", "-13798000000"),
        ("DAY('1999-12-31T20:00:00-05:00'^^xsd:dateTime)", "31"),
        ("HOURS('1999-12-31T24:00:00'^^xsd:dateTime)", "0"),
        ("SECONDS('13:20:10.5'^^xsd:time)", "10.5"),
        ("HOURS('1999-12-31'^^xsd:date)", UNBOUND),
        ("TIMEZONE('1999-05-31-05:00'^^xsd:date)", "'-PT5H'^^xsd:dayTimeDuration"),
        ("TIMEZONE('1999-05-31'^^xsd:date)", UNBOUND),
        ("TZ('1999-05-31+00:00'^^xsd:date)", "'Z'"),
        ("NOW() = NOW() && YEAR(NOW()) > 2000", "true"),
    ]);
}

#[test]
fn comparisons_are_errors_where_the_order_is_partial() {
    check(&[
        (
            "xsd:dateTime('2002-04-02T12:00:00-01:00') = xsd:dateTime('2002-04-02T17:00:00+04:00')",
            "true",
        ),
        ("xsd:time('08:00:00+09:00') = xsd:time('17:00:00-06:00')", "false"),
        ("xsd:date('2006-08-23Z') != xsd:date('2006-08-23')", UNBOUND),
        ("xsd:date('2001-01-01Z') != xsd:date('2006-08-23')", "true"),
        ("xsd:date('2006-08-23Z') > xsd:date('2006-08-22')", "true"),
        ("xsd:dateTime('2006-08-23T14:00:00Z') > xsd:dateTime('2006-08-23T00:00:00')", UNBOUND),
        ("xsd:dateTime('2006-08-23T14:00:00.1Z') > xsd:dateTime('2006-08-23T00:00:00')", "true"),
        ("xsd:dateTime('2006-08-23T09:00:00+01:00') != xsd:date('2006-08-23')", "true"),
        ("xsd:duration('P1Y') = xsd:yearMonthDuration('P12M')", "true"),
        ("xsd:duration('P1Y') = xsd:duration('P365D')", "false"),
        ("xsd:duration('P1M') > xsd:duration('P27D')", "true"),
        ("xsd:duration('P1M') > xsd:duration('P30D')", UNBOUND),
    ]);
}

fn canonical<T: FromStr + ToString>(text: &str) -> Option<String> {
    text.parse::<T>().ok().map(|value| value.to_string())
}

fn lexical_form(term: Option<Term>) -> Option<String> {
    let Term::Literal(literal) = term? else { return None };
    Some(literal.value().into())
}

const YEAR: &str = "-?(19[6-9][0-9]|[0-2][0-9]00|[0-9]{3,7})";
const MONTH: &str = "(0[0-9]|1[0-3])";
const DAY: &str = "([0-2][0-9]|3[0-2])";
const TIME: &str = r"([01][0-9]|2[0-5]):(00|[0-6][0-9]):(00|[0-6][0-9])(\.[0-9]{0,18})?";
const ZONE: &str = "(|Z|[+-](0[0-9]|1[0-5]):(00|30|59))";

proptest! {
    #![proptest_config(seeded(600))]

    #[test]
    fn dates_are_read_and_spelt_as_oxsdatatypes_does(
        year in YEAR, month in MONTH, day in DAY, time in TIME, zone in ZONE,
    ) {
        type Oracle = fn(&str) -> Option<String>;
        let forms: [(&str, String, Oracle); 8] = [
            ("dateTime", format!("{year}-{month}-{day}T{time}{zone}"), canonical::<DateTime>),
            ("date", format!("{year}-{month}-{day}{zone}"), canonical::<Date>),
            ("time", format!("{time}{zone}"), canonical::<Time>),
            ("gYearMonth", format!("{year}-{month}{zone}"), canonical::<GYearMonth>),
            ("gYear", format!("{year}{zone}"), canonical::<GYear>),
            ("gMonthDay", format!("--{month}-{day}{zone}"), canonical::<GMonthDay>),
            ("gMonth", format!("--{month}{zone}"), canonical::<GMonth>),
            ("gDay", format!("---{day}{zone}"), canonical::<GDay>),
        ];
        // oxsdatatypes refuses the leap day without a year.
        for (name, text, oracle) in forms.iter().filter(|form| !form.1.starts_with("--02-29")) {
            let ours = evaluate(&format!("xsd:{name}(?a)"), &[typed(text, name)]).unwrap();
            prop_assert_eq!(lexical_form(ours), oracle(text), "{}", text);
        }
    }

    #[test]
    fn durations_are_added_as_oxsdatatypes_does(
        start in (YEAR, MONTH, DAY, TIME, ZONE)
            .prop_map(|(year, month, day, time, zone)| format!("{year}-{month}-{day}T{time}{zone}")),
        length in r"-?P([0-9]{1,3}Y)?([0-9]{1,2}M)?([0-9]{1,4}D)?(T([0-9]{1,3}H)?[0-9]{1,5}(\.[0-9]{1,9})?S)?",
    ) {
        let row = [typed(&start, "dateTime"), typed(&length, "duration")];
        let ours = |expression| lexical_form(evaluate(expression, &row).unwrap());
        prop_assert_eq!(ours("+?b"), canonical::<Duration>(&length));
        if let (Ok(start), Ok(length)) = (start.parse::<DateTime>(), length.parse::<Duration>()) {
            let end = start.checked_add_duration(length).unwrap();
            prop_assert_eq!(ours("?a + ?b"), Some(end.to_string()));
            prop_assert_eq!(ours("?a + ?b - ?a"), end.checked_sub(start).map(|it| it.to_string()));
        }
    }
}
