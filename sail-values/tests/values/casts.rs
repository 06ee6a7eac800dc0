//! Casts, and the functions on terms.

use crate::support::{UNBOUND, check, evaluate};
use sail_api::ErrorKind;

#[test]
fn casts_follow_xpath() {
    check(&[
        ("xsd:string(1e10)", "'1.0E10'"),
        ("xsd:string(-1.25e-7)", "'-1.25E-7'"),
        ("xsd:string(1e6)", "'1.0E6'"),
        ("xsd:string(999999e0)", "'999999'"),
        ("xsd:string(1e-6)", "'0.000001'"),
        ("xsd:string(0e0)", "'0'"),
        ("xsd:string('007'^^xsd:int)", "'7'"),
        ("xsd:string(1.0)", "'1'"),
        ("xsd:string('0'^^xsd:boolean)", "'false'"),
        ("xsd:integer(' 42\\n')", "42"),
        ("xsd:integer('4 2')", UNBOUND),
        ("xsd:integer('1.5')", UNBOUND),
        ("xsd:integer(-17.89)", "-17"),
        ("xsd:integer(1e22)", "10000000000000000000000"),
        ("xsd:integer(-0.5e0)", "0"),
        ("xsd:integer(1e0 / 0)", UNBOUND),
        ("xsd:decimal(1.1e0)", "1.1"),
        ("xsd:decimal('1e0')", UNBOUND),
        ("xsd:decimal(true)", "'1'^^xsd:decimal"),
        ("xsd:double(' -INF ')", "'-INF'^^xsd:double"),
        ("xsd:double('infinity')", UNBOUND),
        ("xsd:boolean(' 1 ')", "true"),
        ("xsd:boolean(0e0 / 0)", "false"),
        ("xsd:date(xsd:dateTime('2002-10-10T23:00:00-05:00'))", "'2002-10-10-05:00'^^xsd:date"),
        ("xsd:dateTime(xsd:date('2002-10-10'))", "'2002-10-10T00:00:00'^^xsd:dateTime"),
        ("xsd:time(xsd:date('2002-10-10'))", UNBOUND),
        ("xsd:gMonthDay(xsd:date('2020-02-29'))", "'--02-29'^^xsd:gMonthDay"),
        ("xsd:dateTimeStamp('2002-10-10T00:00:00')", UNBOUND),
        ("xsd:yearMonthDuration(xsd:duration('P1Y2DT3H'))", "'P1Y'^^xsd:yearMonthDuration"),
        ("xsd:dayTimeDuration(xsd:duration('P1Y'))", "'PT0S'^^xsd:dayTimeDuration"),
    ]);
}

#[test]
fn derived_integer_types_have_their_ranges() {
    check(&[
        ("isNumeric('1200'^^xsd:byte)", "false"),
        ("isNumeric('-128'^^xsd:byte)", "true"),
        ("isNumeric('0'^^xsd:positiveInteger)", "false"),
        ("isNumeric('-1000000000000000000000000000000000000000'^^xsd:negativeInteger)", "true"),
        ("isNumeric('1000000000000000000000000000000000000000'^^xsd:long)", "false"),
        ("'18446744073709551615'^^xsd:unsignedLong + 1", "18446744073709551616"),
        ("xsd:int('41') + 1", "42"),
        ("xsd:int('041')", "'41'^^xsd:int"),
        ("xsd:byte(127.9)", "'127'^^xsd:byte"),
        ("xsd:byte(128)", UNBOUND),
        ("xsd:unsignedInt('-1')", UNBOUND),
    ]);
}

#[test]
fn a_term_keeps_its_spelling_and_datatype() {
    check(&[
        ("STR('007'^^xsd:int)", "'007'"),
        ("DATATYPE('007'^^xsd:int)", "xsd:int"),
        ("sameTerm(01, 1)", "false"),
        ("sameTerm(01, 0 + 1)", "false"),
        ("sameTerm(1, 0 + 1)", "true"),
        ("IF(true, 1.50, 2)", "1.50"),
        ("COALESCE(?unbound, 1 / 0, 1.0E6)", "1.0E6"),
        ("TRIPLE(:s, :p, 01)", "<<( :s :p 01 )>>"),
        ("OBJECT(TRIPLE(:s, :p, '1'^^xsd:boolean))", "'1'^^xsd:boolean"),
        (":first('007'^^xsd:int)", "'007'^^xsd:int"),
        (":first(1, ?unbound)", UNBOUND),
        ("STRDT('007', xsd:int)", "'007'^^xsd:int"),
        ("STRDT('007', xsd:int) + 1", "8"),
        ("STRDT('a', xsd:string)", "'a'"),
        ("STRDT('a', DATATYPE('a'@en))", UNBOUND),
        ("STRLANGDIR('a', 'AR', 'rtl')", "'a'@ar--rtl"),
        ("IRI('a/../b')", ":b"),
    ]);
}

#[test]
fn errors_pass_through_logic_as_sparql_says() {
    check(&[
        ("1 / 0 || true", "true"),
        ("1 / 0 || false", UNBOUND),
        ("1 / 0 && false", "false"),
        ("true && 1 / 0", UNBOUND),
        ("IF(1 / 0, 1, 2)", UNBOUND),
        ("2 IN (1 / 0, 2)", "true"),
        ("2 IN (3, 1 / 0)", UNBOUND),
        ("2 NOT IN (2, 1 / 0)", "false"),
        (":a IN (:b, :a)", "true"),
        (":a NOT IN ()", "true"),
        ("BOUND(?unbound)", "false"),
        ("!'a'@en", UNBOUND),
        ("'a'^^:type = 'a'^^:type", "true"),
        ("'a'^^:type != 'b'^^:type", UNBOUND),
        ("'a'^^:type != 'a'@en", "true"),
    ]);
}

#[test]
fn an_unknown_function_is_refused_unless_a_constant_rules_it_out() {
    assert!(evaluate("IF(true, 1, :unknown(1))", &[]).is_ok());
    let error = evaluate("IF(RAND() < 2, 1, :unknown(1))", &[]).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Unsupported);
    assert_eq!(
        error.message(),
        "The custom function <http://example.org/unknown> is not supported"
    );
    for expression in ["xsd:integer(1, 2)", "EXISTS {}"] {
        assert_eq!(evaluate(expression, &[]).unwrap_err().kind(), ErrorKind::Unsupported);
    }
}
