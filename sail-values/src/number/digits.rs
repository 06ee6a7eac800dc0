//! The lexical form of integers and decimals.

use super::decimal::{Decimal, MAX_DIGITS};
use std::cmp::Ordering;
use std::fmt;

/// An integer or decimal of any length, without the zeros that do not count. Zero is not negative.
#[derive(Clone, Copy)]
pub(super) struct Digits<'a> {
    pub(super) is_negative: bool,
    pub(super) whole: &'a str,
    pub(super) fraction: &'a str,
}

impl<'a> Digits<'a> {
    /// Reads the lexical form of an `xsd:integer`, or else of an `xsd:decimal`.
    pub(super) fn parse(text: &'a str, is_integer: bool) -> Option<Self> {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let digits = unsigned.bytes().filter(u8::is_ascii_digit).count();
        let is_valid = match unsigned.len() - digits {
            0 => true,
            1 => !is_integer && unsigned.bytes().any(|byte| byte == b'.'),
            _ => false,
        };
        (is_valid && digits > 0).then(|| Self::of_valid(text))
    }

    /// Takes apart a text that is known to be a decimal.
    pub(super) fn of_valid(text: &'a str) -> Self {
        let unsigned = text.strip_prefix(['+', '-']).unwrap_or(text);
        let point = unsigned.bytes().position(|byte| byte == b'.').unwrap_or(unsigned.len());
        let whole = unsigned[..point].trim_start_matches('0');
        let fraction = unsigned.get(point + 1..).unwrap_or("").trim_end_matches('0');
        let is_zero = whole.is_empty() && fraction.is_empty();
        Self { is_negative: text.starts_with('-') && !is_zero, whole, fraction }
    }

    /// How many digits count.
    pub(super) fn count(self) -> usize {
        self.whole.len() + self.fraction.len()
    }

    /// The number in machine words, if it fits.
    pub(super) fn to_decimal(self, is_integer: bool) -> Option<Decimal> {
        if self.count() > usize::from(MAX_DIGITS) {
            return None;
        }
        let digits = self.whole.bytes().chain(self.fraction.bytes());
        let magnitude = digits.fold(0, |sum, digit| sum * 10 + i128::from(digit - b'0'));
        let mantissa = if self.is_negative { -magnitude } else { magnitude };
        Some(match is_integer {
            true => Decimal::integer(mantissa),
            false => Decimal::new(mantissa, self.fraction.len() as u8),
        })
    }

    /// Compares the numbers that two valid texts stand for.
    pub(super) fn compare_texts(left: &'a str, right: &'a str) -> Ordering {
        let left = Self::of_valid(left);
        let right = Self::of_valid(right);
        let magnitude = |digits: Self| (digits.whole.len(), digits.whole, digits.fraction);
        match (left.is_negative, right.is_negative) {
            (false, false) => magnitude(left).cmp(&magnitude(right)),
            (true, true) => magnitude(right).cmp(&magnitude(left)),
            (true, false) => Ordering::Less,
            (false, true) => Ordering::Greater,
        }
    }
}

/// The canonical form, as [`Decimal`] has it.
impl fmt::Display for Digits<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let sign = if self.is_negative { "-" } else { "" };
        let whole = if self.whole.is_empty() { "0" } else { self.whole };
        let point = if self.fraction.is_empty() { "" } else { "." };
        write!(f, "{sign}{whole}{point}{}", self.fraction)
    }
}
