//! Integers and decimals that fit in 128 bits.

use std::cmp::Ordering;
use std::fmt;

/// How many fractional digits a quotient has. The rest are cut off.
pub(super) const QUOTIENT_SCALE: u8 = 18;
/// How many digits always fit in a mantissa. It is also the greatest scale.
pub(super) const MAX_DIGITS: u8 = 38;

static POWERS_OF_TEN: [i128; MAX_DIGITS as usize + 1] = {
    let mut powers = [1; MAX_DIGITS as usize + 1];
    let mut exponent = 1;
    while exponent < powers.len() {
        powers[exponent] = powers[exponent - 1] * 10;
        exponent += 1;
    }
    powers
};

/// The number `mantissa / 10^scale`. An operation gives `None` if its result does not fit.
///
/// Trailing zeros are left in the mantissa until it is spelt, so `==` compares representations.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(C, packed(8))] // Aligned as an i128 is, every operand would be half as large again.
pub(crate) struct Decimal {
    mantissa: i128,
    scale: u8,
    /// Whether its type is `xsd:integer`. Then the scale is zero.
    is_integer: bool,
}

/// `mantissa * 10^exponent`.
#[inline(always)]
fn shifted(mantissa: i128, exponent: u8) -> Option<i128> {
    if exponent == 0 {
        return Some(mantissa);
    }
    product(mantissa, *POWERS_OF_TEN.get(usize::from(exponent))?)
}

#[inline(always)]
fn product(left: i128, right: i128) -> Option<i128> {
    match (i64::try_from(left), i64::try_from(right)) {
        // One instruction, which cannot overflow.
        (Ok(left), Ok(right)) => Some(i128::from(left) * i128::from(right)),
        _ => left.checked_mul(right),
    }
}

impl Decimal {
    #[inline]
    pub(crate) const fn integer(value: i128) -> Self {
        Self { mantissa: value, scale: 0, is_integer: true }
    }

    /// An `xsd:decimal`. The scale is at most [`MAX_DIGITS`].
    #[inline]
    pub(crate) const fn new(mantissa: i128, scale: u8) -> Self {
        Self { mantissa, scale, is_integer: false }
    }

    pub(crate) fn mantissa(self) -> i128 {
        self.mantissa
    }

    pub(super) fn scale(self) -> u8 {
        self.scale
    }

    pub(super) fn is_integer(self) -> bool {
        self.is_integer
    }

    /// Ten to the power of its scale.
    fn denominator(self) -> i128 {
        POWERS_OF_TEN[usize::from(self.scale)]
    }

    #[inline(always)]
    pub(crate) fn compare(self, other: Self) -> Ordering {
        let scale = self.scale.max(other.scale);
        // A side that overflows is the further from zero, so its sign decides.
        let Some(left) = shifted(self.mantissa, scale - self.scale) else {
            return self.mantissa().cmp(&0);
        };
        let Some(right) = shifted(other.mantissa, scale - other.scale) else {
            return 0.cmp(&other.mantissa());
        };
        left.cmp(&right)
    }

    #[inline(always)]
    pub(crate) fn checked_add(self, other: Self) -> Option<Self> {
        let scale = self.scale.max(other.scale);
        let left = shifted(self.mantissa, scale - self.scale)?;
        let right = shifted(other.mantissa, scale - other.scale)?;
        let is_integer = self.is_integer & other.is_integer;
        Some(Self { mantissa: left.checked_add(right)?, scale, is_integer })
    }

    #[inline(always)]
    pub(super) fn checked_sub(self, other: Self) -> Option<Self> {
        self.checked_add(Self { mantissa: other.mantissa.checked_neg()?, ..other })
    }

    #[inline(always)]
    pub(super) fn checked_mul(self, other: Self) -> Option<Self> {
        let scale = self.scale + other.scale;
        let mantissa = product(self.mantissa, other.mantissa)?;
        let is_integer = self.is_integer & other.is_integer;
        (scale <= MAX_DIGITS).then_some(Self { mantissa, scale, is_integer })
    }

    /// It is also `None` if `other` is zero.
    pub(super) fn checked_div(self, other: Self) -> Option<Self> {
        let wanted = QUOTIENT_SCALE + other.scale;
        let dividend = shifted(self.mantissa, wanted.saturating_sub(self.scale))?;
        let divisor = shifted(other.mantissa, self.scale.saturating_sub(wanted))?;
        Some(Self::new(dividend.checked_div(divisor)?, QUOTIENT_SCALE))
    }

    /// The integer part, and how the fraction that is left compares with zero.
    pub(super) fn truncated(self) -> (i128, Ordering) {
        if self.scale == 0 {
            return (self.mantissa, Ordering::Equal);
        }
        let denominator = self.denominator();
        (self.mantissa / denominator, (self.mantissa % denominator).cmp(&0))
    }

    fn without_trailing_zeros(mut self) -> Self {
        while self.scale > 0 && self.mantissa % 10 == 0 {
            self.mantissa /= 10;
            self.scale -= 1;
        }
        self
    }

    /// The nearest double, if one division of exact doubles gives it.
    #[inline]
    fn exact_quotient(self) -> Option<f64> {
        let is_exact =
            self.mantissa.unsigned_abs() <= 1 << f64::MANTISSA_DIGITS && self.scale <= 18;
        is_exact.then(|| self.mantissa as i64 as f64 / self.denominator() as i64 as f64)
    }

    pub(super) fn nearest_double(self) -> f64 {
        self.exact_quotient().unwrap_or_else(|| self.to_string().parse().unwrap_or(f64::NAN))
    }

    /// Its promotion to a double.
    ///
    /// Within the range of `oxsdatatypes` this gives the double that it gives, which can be one
    /// step from the nearest, because the labels of views' blank nodes depend on the digits.
    pub(super) fn to_double(self) -> f64 {
        self.exact_quotient().unwrap_or_else(|| {
            let value = self.without_trailing_zeros();
            let to_fixed_point = QUOTIENT_SCALE.checked_sub(value.scale);
            match to_fixed_point.and_then(|exponent| shifted(value.mantissa, exponent)) {
                Some(_) => value.mantissa as f64 / value.denominator() as f64,
                None => value.nearest_double(),
            }
        })
    }
}

/// The canonical form of XML Schema 1.1: a whole number has no point.
impl fmt::Display for Decimal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let mut buffer = itoa::Buffer::new();
        let magnitude = self.mantissa.unsigned_abs();
        let digits = match u64::try_from(magnitude) {
            Ok(small) => buffer.format(small),
            Err(_) => buffer.format(magnitude),
        };
        let scale = usize::from(self.scale);
        let (whole, fraction) = digits.split_at(digits.len().saturating_sub(scale));
        if self.mantissa < 0 {
            f.write_str("-")?;
        }
        f.write_str(if whole.is_empty() { "0" } else { whole })?;
        let significant = fraction.trim_end_matches('0');
        if !significant.is_empty() {
            f.write_str(".")?;
            (fraction.len()..scale).try_for_each(|_| f.write_str("0"))?;
            f.write_str(significant)?;
        }
        Ok(())
    }
}
