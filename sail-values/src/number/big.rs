//! Arithmetic on integers and decimals that do not fit in machine words.

use super::decimal::QUOTIENT_SCALE;
use super::{Digits, Number, Operator};
use crate::fault::{Fault, Outcome};
use crate::limits::{Limit, NUMBER_DIGITS};
use crate::value::Scratch;
use num_bigint::{BigInt, Sign};

/// The number `mantissa / 10^scale`.
struct BigDecimal {
    mantissa: BigInt,
    scale: usize,
}

/// Applies an operator to two integers or decimals.
#[cold]
pub(super) fn apply<'a>(
    operator: Operator,
    left: Number<'_>,
    right: Number<'_>,
    scratch: &'a Scratch,
) -> Outcome<Number<'a>> {
    let is_integer = left.is_integer() && right.is_integer() && operator != Operator::Divide;
    let left = BigDecimal::of(left)?;
    let right = BigDecimal::of(right)?;
    let scale = match operator {
        Operator::Add | Operator::Subtract => left.scale.max(right.scale),
        Operator::Multiply => left.scale + right.scale,
        Operator::Divide => QUOTIENT_SCALE.into(),
    };
    let mantissa = match operator {
        Operator::Add => left.at_scale(scale) + right.at_scale(scale),
        Operator::Subtract => left.at_scale(scale) - right.at_scale(scale),
        Operator::Multiply => left.mantissa * right.mantissa,
        Operator::Divide => {
            let common = left.scale.max(right.scale);
            let dividend = left.at_scale(common + scale);
            dividend.checked_div(&right.at_scale(common)).ok_or(Fault::Type)?
        }
    };
    BigDecimal { mantissa, scale }.to_number(is_integer, scratch)
}

fn admit(digits: Digits<'_>) -> Outcome<Digits<'_>> {
    if digits.count() > NUMBER_DIGITS {
        return Err(Limit::NumberDigits.error().into());
    }
    Ok(digits)
}

impl BigDecimal {
    fn of(number: Number<'_>) -> Outcome<Self> {
        match number {
            Number::Short(value) => {
                Ok(Self { mantissa: value.mantissa().into(), scale: value.scale().into() })
            }
            Number::LongInteger(text) | Number::LongDecimal(text) => {
                let digits = admit(Digits::of_valid(text))?;
                let sign = if digits.is_negative { "-0" } else { "0" };
                let mantissa = [sign, digits.whole, digits.fraction].concat().parse();
                Ok(Self { mantissa: mantissa.or(Err(Fault::Type))?, scale: digits.fraction.len() })
            }
            Number::Float(_) | Number::Double(_) => Err(Fault::Type),
        }
    }

    /// The mantissa at a scale that is no smaller than its own.
    fn at_scale(&self, scale: usize) -> BigInt {
        &self.mantissa * BigInt::from(10).pow((scale - self.scale) as u32)
    }

    fn to_number<'a>(&self, is_integer: bool, scratch: &'a Scratch) -> Outcome<Number<'a>> {
        let padded = format!("{:0>width$}", self.mantissa.magnitude(), width = self.scale + 1);
        let (whole, fraction) = padded.split_at(padded.len() - self.scale);
        let sign = if self.mantissa.sign() == Sign::Minus { "-" } else { "" };
        let text = format!("{sign}{whole}.{fraction}");
        let canonical = scratch.display(&admit(Digits::of_valid(&text))?)?;
        Number::parse_exact(canonical, is_integer).ok_or(Fault::Type)
    }
}
