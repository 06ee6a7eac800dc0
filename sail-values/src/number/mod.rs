//! The numeric types of XML Schema: their lexical forms, type promotion and arithmetic.

mod arithmetic;
mod big;
mod decimal;
mod digits;
mod floating;

pub(crate) use arithmetic::{Operator, Rounding};
pub(crate) use decimal::Decimal;
pub(crate) use floating::{parse_floating, xpath_spelling};

use digits::Digits;
use std::cmp::Ordering;
use std::fmt;

/// An `xsd:integer`, `xsd:decimal`, `xsd:float` or `xsd:double`.
///
/// An integer or decimal of up to 38 digits is `Short`, and is computed with in machine words. An
/// operation whose result does not fit is done again with big integers, and gives a long one. That
/// is held as a valid lexical form, not always the canonical one, so that a number owns nothing.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Number<'a> {
    Short(Decimal),
    LongInteger(&'a str),
    LongDecimal(&'a str),
    Float(f32),
    Double(f64),
}

impl<'a> Number<'a> {
    #[inline]
    pub(crate) fn integer(value: impl Into<i128>) -> Self {
        Self::Short(Decimal::integer(value.into()))
    }

    /// An integer, or else a decimal, that is held as its valid lexical form.
    #[inline]
    pub(crate) fn long(text: &'a str, is_integer: bool) -> Self {
        if is_integer { Self::LongInteger(text) } else { Self::LongDecimal(text) }
    }

    /// Reads the lexical form of an `xsd:integer`, or else of an `xsd:decimal`.
    pub(crate) fn parse_exact(text: &'a str, is_integer: bool) -> Option<Self> {
        let digits = Digits::parse(text, is_integer)?;
        Some(digits.to_decimal(is_integer).map_or(Self::long(text, is_integer), Self::Short))
    }

    /// The same number, unless it borrows its digits.
    #[inline]
    pub(crate) fn detached(self) -> Option<Number<'static>> {
        match self {
            Self::Short(value) => Some(Number::Short(value)),
            Self::LongInteger(_) | Self::LongDecimal(_) => None,
            Self::Float(value) => Some(Number::Float(value)),
            Self::Double(value) => Some(Number::Double(value)),
        }
    }

    /// Whether its type is `xsd:integer`.
    pub(crate) fn is_integer(self) -> bool {
        match self {
            Self::Short(value) => value.is_integer(),
            Self::LongInteger(_) => true,
            Self::LongDecimal(_) | Self::Float(_) | Self::Double(_) => false,
        }
    }

    /// Whether it is an integer or a decimal.
    pub(crate) fn is_exact(self) -> bool {
        matches!(self, Self::Short(_) | Self::LongInteger(_) | Self::LongDecimal(_))
    }

    /// Its effective boolean value: it is neither zero nor NaN.
    pub(crate) fn is_true(self) -> bool {
        self.compare(Self::integer(0)).is_some_and(Ordering::is_ne)
    }

    /// Its promotion to `xsd:double`.
    pub(crate) fn to_double(self) -> f64 {
        match self {
            Self::Short(value) => value.to_double(),
            other => other.nearest_double(),
        }
    }

    /// Its promotion, or for a double its cast, to `xsd:float`.
    pub(crate) fn to_float(self) -> f32 {
        match self {
            Self::Short(value) if value.is_integer() => value.mantissa() as f32,
            other => other.to_double() as f32,
        }
    }

    /// The double that is nearest to it, so that a greater number never has a smaller one.
    pub(crate) fn nearest_double(self) -> f64 {
        match self {
            Self::Short(value) => value.nearest_double(),
            Self::LongInteger(text) | Self::LongDecimal(text) => text.parse().unwrap_or(f64::NAN),
            Self::Float(value) => value.into(),
            Self::Double(value) => value,
        }
    }

    /// The order of `<` and `=`, after type promotion. NaN has none.
    pub(crate) fn compare(self, other: Self) -> Option<Ordering> {
        match (self, other) {
            (Self::Short(left), Self::Short(right)) => Some(left.compare(right)),
            (Self::Double(_), _) | (_, Self::Double(_)) => {
                self.to_double().partial_cmp(&other.to_double())
            }
            (Self::Float(_), _) | (_, Self::Float(_)) => {
                self.to_float().partial_cmp(&other.to_float())
            }
            _ => Some(Digits::compare_texts(&self.to_string(), &other.to_string())),
        }
    }

    /// A total order, with NaN last.
    ///
    /// Promotion would not be transitive, as many decimals are promoted to one double. So a
    /// floating-point number counts as the shortest decimal that is read as the same double.
    pub(crate) fn total_cmp(self, other: Self) -> Ordering {
        if let (Self::Short(left), Self::Short(right)) = (self, other) {
            return left.compare(right);
        }
        let left = self.nearest_double();
        let right = other.nearest_double();
        let by_double = left.partial_cmp(&right).unwrap_or(left.is_nan().cmp(&right.is_nan()));
        by_double.then_with(|| match (self.is_exact(), other.is_exact()) {
            (false, false) => Ordering::Equal,
            (true, true) => Digits::compare_texts(&self.to_string(), &other.to_string()),
            (true, false) => self.cmp_with_nearest(right),
            (false, true) => other.cmp_with_nearest(left).reverse(),
        })
    }

    fn cmp_with_nearest(self, nearest: f64) -> Ordering {
        if nearest.is_infinite() {
            return 0_f64.total_cmp(&nearest);
        }
        Digits::compare_texts(&self.to_string(), &nearest.to_string())
    }
}

/// The spelling of a computed number. The labels of the blank nodes that views make depend on it.
impl fmt::Display for Number<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match *self {
            Self::Short(value) => value.fmt(f),
            Self::LongInteger(text) | Self::LongDecimal(text) => Digits::of_valid(text).fmt(f),
            Self::Float(value) => oxsdatatypes::Float::from(value).fmt(f),
            Self::Double(value) => oxsdatatypes::Double::from(value).fmt(f),
        }
    }
}
