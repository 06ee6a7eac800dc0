//! Arithmetic, against XPath's examples and against big integers.

use crate::support::{UNBOUND, check, evaluate, seeded, typed};
use num_bigint::{BigInt, Sign};
use oxrdf::Literal;
use proptest::prelude::*;

#[test]
fn integers_and_decimals_have_any_length() {
    check(&[
        ("4294967296 * 4294967296", "18446744073709551616"),
        ("12345678901234567890 > 0", "true"),
        ("0.1234567890123456789 > 0", "true"),
        ("99999999999999999999999999999999999999 + 1", "100000000000000000000000000000000000000"),
        (
            "100000000000000000000000000000000000000000 - 99999999999999999999999999999999999999999",
            "1",
        ),
        (
            "0.00000000000000000001 * 0.00000000000000000001",
            "0.0000000000000000000000000000000000000001",
        ),
        ("0 / 2.5 = 0", "true"),
        ("1 / 3 * 0.5", "0.1666666666666666665"),
        ("ABS(200 / (2 / 3) - 300) < 0.000001", "true"),
        ("48.8566969123 * 0.0174532925", "0.85271022179421874775"),
        ("2 / 3", "0.666666666666666666"),
        ("-2 / 3", "-0.666666666666666666"),
        ("10 - 2 - 3", "5"),
        ("1 / 0", UNBOUND),
        ("1.5 / 0.0", UNBOUND),
    ]);
}

#[test]
fn types_are_promoted_and_results_are_canonical() {
    check(&[
        ("1.5 * 2", "'3'^^xsd:decimal"),
        ("4 / 2", "'2'^^xsd:decimal"),
        ("'007'^^xsd:int + 0", "7"),
        ("+'007'^^xsd:int", "7"),
        ("1e10 * 1", "'10000000000'^^xsd:double"),
        ("'0.1'^^xsd:float + 1", "'1.1'^^xsd:float"),
        ("1e0 / 0", "'INF'^^xsd:double"),
        ("0e0 / 0", "'NaN'^^xsd:double"),
        ("-(0e0)", "'-0'^^xsd:double"),
        ("0.1 = 0.1e0", "true"),
        ("0e0 / 0 = 0e0 / 0", "false"),
        ("0e0 / 0 <= 0e0 / 0", "false"),
        ("0e0 / 0 < 1", "false"),
        ("false < true", "true"),
        ("1 + '1'", UNBOUND),
    ]);
}

#[test]
fn rounding_follows_xpath() {
    check(&[
        ("ABS(-10.5)", "10.5"),
        ("CEIL(10.5)", "'11'^^xsd:decimal"),
        ("CEIL(-10.5)", "'-10'^^xsd:decimal"),
        ("FLOOR(10.5)", "'10'^^xsd:decimal"),
        ("FLOOR(-10.5)", "'-11'^^xsd:decimal"),
        ("ROUND(2.5)", "'3'^^xsd:decimal"),
        ("ROUND(2.4999)", "'2'^^xsd:decimal"),
        ("ROUND(-2.5)", "'-2'^^xsd:decimal"),
        ("ROUND(-2.5e0)", "'-2'^^xsd:double"),
        ("ROUND(-0.2e0)", "'-0'^^xsd:double"),
        ("ROUND('07'^^xsd:byte)", "7"),
    ]);
}

/// `mantissa / 10^scale`, which is an `xsd:integer` if the scale is zero.
#[derive(Clone, Debug)]
struct Exact {
    mantissa: BigInt,
    scale: u32,
}

fn ten_to(exponent: u32) -> BigInt {
    BigInt::from(10).pow(exponent)
}

fn spelt(mantissa: &BigInt, scale: u32) -> String {
    let digits = format!("{:0>1$}", mantissa.magnitude(), scale as usize + 1);
    let (whole, fraction) = digits.split_at(digits.len() - scale as usize);
    let sign = if mantissa.sign() == Sign::Minus { "-" } else { "" };
    format!("{sign}{whole}.{fraction}").trim_end_matches('0').trim_end_matches('.').into()
}

fn floor(mantissa: &BigInt, scale: u32) -> BigInt {
    let quotient = mantissa / ten_to(scale);
    if &quotient * ten_to(scale) > *mantissa { quotient - 1 } else { quotient }
}

/// Numbers of all lengths, and many at the edges of 64 and 128 bits.
fn exact() -> impl Strategy<Value = Exact> {
    let edge = (prop::sample::select(vec![0, 63, 64, 126, 127]), -2..=2)
        .prop_map(|(bits, step): (u32, i32)| BigInt::from(2).pow(bits) + step);
    let digits = "[0-9]{1,45}".prop_map(|digits| digits.parse().unwrap());
    let magnitude = prop_oneof![edge, digits, (0..1000).prop_map(BigInt::from)];
    (magnitude, any::<bool>(), prop_oneof![Just(0), 0..5_u32, 0..45_u32]).prop_map(
        |(magnitude, negative, scale)| Exact {
            mantissa: if negative { -magnitude } else { magnitude },
            scale,
        },
    )
}

proptest! {
    #![proptest_config(seeded(1000))]

    #[test]
    fn arithmetic_is_that_of_big_integers(a in exact(), b in exact()) {
        let datatype = |scale| if scale == 0 { "integer" } else { "decimal" };
        let number = |mantissa: &BigInt, scale| typed(spelt(mantissa, scale), datatype(scale));
        let whole = |mantissa: BigInt| typed(mantissa.to_string(), datatype(a.scale));
        let row = [number(&a.mantissa, a.scale), number(&b.mantissa, b.scale)];
        let scale = a.scale + b.scale;
        let left = &a.mantissa * ten_to(b.scale);
        let right = &b.mantissa * ten_to(a.scale);
        let quotient = (&left * ten_to(18)).checked_div(&right);
        for (expression, expected) in [
            ("?a + ?b", number(&(&left + &right), scale)),
            ("?a - ?b", number(&(&left - &right), scale)),
            ("?a * ?b", number(&(&a.mantissa * &b.mantissa), scale)),
            ("?a / ?b", quotient.and_then(|quotient| number(&quotient, 18))),
            ("?a < ?b", Some(Literal::from(left < right).into())),
            ("?a = ?b", Some(Literal::from(left == right).into())),
            ("-?a", number(&-&a.mantissa, a.scale)),
            ("FLOOR(?a)", whole(floor(&a.mantissa, a.scale))),
            ("CEIL(?a)", whole(-floor(&-&a.mantissa, a.scale))),
            ("ROUND(?a)", whole(floor(&(&a.mantissa * 10 + ten_to(a.scale) * 5), a.scale + 1))),
        ] {
            prop_assert_eq!(evaluate(expression, &row).unwrap(), expected, "{}", expression);
        }
    }

    #[test]
    fn decimals_are_read_and_spelt_as_oxsdatatypes_does(text in "[+-]?[0-9]{0,19}[.x]?[0-9]{0,18}") {
        let row = [typed(&text, "decimal")];
        let Ok(decimal) = text.parse::<oxsdatatypes::Decimal>() else {
            let is_long = text.len() > 20 && !text.contains('x');
            prop_assert_eq!(evaluate("+?a", &row).unwrap().is_some(), is_long);
            return Ok(());
        };
        let double = oxsdatatypes::Double::from(decimal);
        prop_assert_eq!(evaluate("+?a", &row).unwrap(), typed(decimal.to_string(), "decimal"));
        prop_assert_eq!(evaluate("?a * 1e0", &row).unwrap(), typed(double.to_string(), "double"));
        if let Some(seventh) = decimal.checked_div(7) {
            prop_assert_eq!(evaluate("?a / 7", &row).unwrap(), typed(seventh.to_string(), "decimal"));
        }
    }

    #[test]
    fn integers_are_read_and_spelt_as_oxsdatatypes_does(text in "[+-]{0,2}[0-9]{0,9}[. ]?[0-9]{0,9}") {
        let integer = text.parse::<oxsdatatypes::Integer>().ok();
        let expected = integer.and_then(|integer| typed(integer.to_string(), "integer"));
        prop_assert_eq!(evaluate("+?a", &[typed(text, "integer")]).unwrap(), expected);
    }
}
