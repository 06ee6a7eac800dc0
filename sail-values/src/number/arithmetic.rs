//! The operators, and rounding, on all numeric types.

use super::{Decimal, Digits, Number, big};
use crate::fault::{Fault, Outcome};
use crate::value::Scratch;
use oxsdatatypes::{Double, Float};
use std::cmp::Ordering;
use std::ops::{Add, Div, Mul, Sub};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Operator {
    Add,
    Subtract,
    Multiply,
    Divide,
}

/// Which whole number to go to.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Rounding {
    Floor,
    Ceiling,
    /// The nearest, and of two that are as near, the greater.
    Nearest,
}

impl Operator {
    /// Applies it in machine words, if the result fits and is defined.
    #[inline(always)]
    pub(crate) fn on_short(self, left: Decimal, right: Decimal) -> Option<Decimal> {
        match self {
            Self::Add => left.checked_add(right),
            Self::Subtract => left.checked_sub(right),
            Self::Multiply => left.checked_mul(right),
            Self::Divide => left.checked_div(right),
        }
    }

    /// Applies it after type promotion.
    pub(crate) fn apply<'a>(
        self,
        left: Number<'_>,
        right: Number<'_>,
        scratch: &'a Scratch,
    ) -> Outcome<Number<'a>> {
        match (left, right) {
            (Number::Double(_), _) | (_, Number::Double(_)) => {
                Ok(Number::Double(self.on_floating(left.to_double(), right.to_double())))
            }
            (Number::Float(_), _) | (_, Number::Float(_)) => {
                Ok(Number::Float(self.on_floating(left.to_float(), right.to_float())))
            }
            (Number::Short(a), Number::Short(b)) if let Some(result) = self.on_short(a, b) => {
                Ok(Number::Short(result))
            }
            _ => big::apply(self, left, right, scratch),
        }
    }

    fn on_floating<T>(self, left: T, right: T) -> T
    where
        T: Add<Output = T> + Sub<Output = T> + Mul<Output = T> + Div<Output = T>,
    {
        match self {
            Self::Add => left + right,
            Self::Subtract => left - right,
            Self::Multiply => left * right,
            Self::Divide => left / right,
        }
    }
}

impl<'a> Number<'a> {
    pub(crate) fn negated(self, scratch: &'a Scratch) -> Outcome<Self> {
        match self {
            Self::Float(value) => Ok(Self::Float(-value)),
            Self::Double(value) => Ok(Self::Double(-value)),
            exact => Operator::Subtract.apply(Self::integer(0), exact, scratch),
        }
    }

    pub(crate) fn abs(self, scratch: &'a Scratch) -> Outcome<Self> {
        match self {
            Self::Float(value) => Ok(Self::Float(value.abs())),
            Self::Double(value) => Ok(Self::Double(value.abs())),
            _ if self.compare(Self::integer(0)) == Some(Ordering::Less) => self.negated(scratch),
            _ => Ok(self),
        }
    }

    /// A whole number of the same type.
    pub(crate) fn rounded(self, rounding: Rounding, scratch: &'a Scratch) -> Outcome<Self> {
        Ok(match (self, rounding) {
            (Self::Float(value), Rounding::Floor) => Self::Float(value.floor()),
            (Self::Float(value), Rounding::Ceiling) => Self::Float(value.ceil()),
            (Self::Float(value), _) => Self::Float(Float::from(value).round().into()),
            (Self::Double(value), Rounding::Floor) => Self::Double(value.floor()),
            (Self::Double(value), Rounding::Ceiling) => Self::Double(value.ceil()),
            (Self::Double(value), _) => Self::Double(Double::from(value).round().into()),
            _ if self.is_integer() => self,
            (_, Rounding::Nearest) => {
                let half = Self::Short(Decimal::new(5, 1));
                Operator::Add.apply(self, half, scratch)?.rounded(Rounding::Floor, scratch)?
            }
            _ => {
                let (whole, fraction) = self.truncated(scratch)?;
                let step = match (rounding, fraction) {
                    (Rounding::Floor, Ordering::Less) => -1,
                    (Rounding::Ceiling, Ordering::Greater) => 1,
                    _ => 0,
                };
                Operator::Add.apply(whole, Self::Short(Decimal::new(step, 0)), scratch)?
            }
        })
    }

    /// Its cast to `xsd:integer`, which cuts off the fraction.
    pub(crate) fn to_integer(self, scratch: &'a Scratch) -> Outcome<Self> {
        Ok(self.truncated(scratch)?.0)
    }

    /// Its cast to `xsd:decimal`. A float or double gives the shortest that is read back as it.
    pub(crate) fn to_decimal(self, scratch: &'a Scratch) -> Outcome<Self> {
        match self {
            Self::Short(value) => Ok(Self::Short(Decimal::new(value.mantissa(), value.scale()))),
            // INF and NaN are spelt as no decimal is.
            _ => Self::parse_exact(scratch.display(&self)?, false).ok_or(Fault::Type),
        }
    }

    /// The integer part, and how the fraction that is left compares with zero.
    fn truncated(self, scratch: &'a Scratch) -> Outcome<(Self, Ordering)> {
        let (text, fraction) = match self {
            Self::Short(value) => {
                let (whole, fraction) = value.truncated();
                return Ok((Self::integer(whole), fraction));
            }
            Self::LongInteger(text) | Self::LongDecimal(text) => {
                let digits = Digits::of_valid(text);
                let sign = if digits.is_negative { Ordering::Less } else { Ordering::Greater };
                let fraction = if digits.fraction.is_empty() { Ordering::Equal } else { sign };
                (scratch.display(&Digits { fraction: "", ..digits })?, fraction)
            }
            Self::Float(_) | Self::Double(_) => {
                let value = self.to_double();
                let fraction = value.fract().partial_cmp(&0.0).ok_or(Fault::Type)?;
                (scratch.display(&format_args!("{:.0}", value.trunc()))?, fraction)
            }
        };
        Ok((Self::parse_exact(text, true).ok_or(Fault::Type)?, fraction))
    }
}
