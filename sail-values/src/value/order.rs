//! The total order of `ORDER BY`, `MIN` and `MAX`.

use super::{Operand, Value};
use crate::calendar::{ATTOSECONDS, MomentKind};
use crate::number::Number;
use sail_api::TermKind;
use std::cmp::Ordering;

/// The bits of a prefix that follow its rank.
const KEY_BITS: u32 = 60;

impl Value {
    /// The order of `ORDER BY`: blank nodes, IRIs, literals, triple terms. Among literals come
    /// numbers, booleans, dates, times and durations by value, and then the rest by text.
    ///
    /// Terms of one value, such as `1`, `01` and `1.0`, are equal. A date or time without a
    /// timezone counts as UTC.
    pub fn total_cmp(&self, other: &Self) -> Ordering {
        Operand::Term(self).total_cmp(&Operand::Term(other))
    }

    /// A number that is never zero, to sort by first: of two terms with different prefixes, the one
    /// with the smaller prefix comes first. It has about 14 digits of a number, a dateTime to the
    /// millisecond, and seven bytes of a text.
    pub fn order_prefix(&self) -> u64 {
        Operand::Term(self).order_prefix()
    }
}

/// What an operand is ordered by. The variants are in their order.
enum Key<'a> {
    Unbound,
    Blank(&'a str),
    Iri(&'a str),
    Number(Number<'a>),
    Boolean(bool),
    /// The instant of a date or dateTime.
    Date((i64, u64)),
    Time((i64, u64)),
    Duration(i128),
    /// Any other literal: by its text, then its language, then its datatype.
    Text(&'a str),
    /// A computed `xsd:gYear` or the like, which must be spelt to be ordered.
    Unspelt,
    Triple(&'a [Value; 3]),
}

impl<'a> Key<'a> {
    #[inline]
    fn of(operand: &Operand<'a>) -> Self {
        match operand.value() {
            Operand::Unbound => Self::Unbound,
            Operand::Iri(iri) => Self::Iri(iri),
            Operand::String(string) => Self::Text(string.text),
            Operand::Number(number) => Self::Number(number),
            Operand::Boolean(value) => Self::Boolean(value),
            Operand::Duration(duration) => Self::Duration(duration.nominal_length()),
            Operand::Moment(moment) => match (moment.kind(), operand) {
                (MomentKind::DateTime | MomentKind::Date, _) => Self::Date(moment.instant()),
                (MomentKind::Time, _) => Self::Time(moment.instant()),
                (_, Operand::Term(term)) => Self::Text(term.text()),
                _ => Self::Unspelt,
            },
            Operand::Term(term) => match term.parts() {
                Some(parts) => Self::Triple(parts),
                None if term.kind() == TermKind::Blank => Self::Blank(term.text()),
                None => Self::Text(term.text()),
            },
        }
    }

    fn rank(&self) -> u64 {
        match self {
            Self::Unbound => 0,
            Self::Blank(_) => 1,
            Self::Iri(_) => 2,
            Self::Number(_) => 3,
            Self::Boolean(_) => 4,
            Self::Date(_) => 5,
            Self::Time(_) => 6,
            Self::Duration(_) => 7,
            Self::Text(_) | Self::Unspelt => 8,
            Self::Triple(_) => 9,
        }
    }
}

impl Operand<'_> {
    /// See [`Value::total_cmp`]. What is unbound comes first.
    pub(crate) fn total_cmp(&self, other: &Operand<'_>) -> Ordering {
        match (Key::of(self), Key::of(other)) {
            (Key::Blank(left), Key::Blank(right)) | (Key::Iri(left), Key::Iri(right)) => {
                left.cmp(right)
            }
            (Key::Number(left), Key::Number(right)) => left.total_cmp(right),
            (Key::Boolean(left), Key::Boolean(right)) => left.cmp(&right),
            (Key::Date(left), Key::Date(right)) | (Key::Time(left), Key::Time(right)) => {
                left.cmp(&right)
            }
            (Key::Duration(left), Key::Duration(right)) => left.cmp(&right),
            (Key::Text(left), Key::Text(right)) => {
                left.cmp(right).then_with(|| self.qualifiers().cmp(&other.qualifiers()))
            }
            (Key::Triple(left), Key::Triple(right)) => {
                let mut orders = left.iter().zip(right).map(|(a, b)| a.total_cmp(b));
                orders.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
            }
            (Key::Unspelt, _) | (_, Key::Unspelt)
                if let (Some(left), Some(right)) = (self.to_value(), other.to_value()) =>
            {
                left.total_cmp(&right)
            }
            (left, right) => left.rank().cmp(&right.rank()),
        }
    }

    /// A literal's language tag and datatype.
    fn qualifiers(&self) -> (Option<&str>, Option<&str>) {
        let language = self.string().ok().and_then(|string| string.language());
        (language.map(|(tag, _)| tag), self.datatype())
    }

    /// See [`Value::order_prefix`]. It is zero for what is unbound.
    pub(crate) fn order_prefix(&self) -> u64 {
        let key = Key::of(self);
        let bits = match key {
            Key::Unbound => 0,
            Key::Blank(text) | Key::Iri(text) | Key::Text(text) => text_bits(text),
            Key::Number(number) => double_bits(number.nearest_double()),
            Key::Boolean(value) => value.into(),
            Key::Date((seconds, attoseconds)) | Key::Time((seconds, attoseconds)) => {
                let milliseconds = attoseconds / (ATTOSECONDS / 1000) as u64;
                signed_bits(i128::from(seconds) * 1000 + i128::from(milliseconds))
            }
            Key::Duration(attoseconds) => signed_bits(attoseconds.div_euclid(ATTOSECONDS / 1000)),
            Key::Unspelt => return self.to_value().map_or(0, |value| value.order_prefix()),
            Key::Triple([subject, ..]) => subject.order_prefix() >> (u64::BITS - KEY_BITS),
        };
        key.rank() << KEY_BITS | bits
    }
}

fn text_bits(text: &str) -> u64 {
    let padded = || std::array::from_fn(|place| text.as_bytes().get(place).copied().unwrap_or(0));
    let first = text.as_bytes().first_chunk().copied().unwrap_or_else(padded);
    u64::from_be_bytes(first) >> (u64::BITS - KEY_BITS)
}

fn double_bits(value: f64) -> u64 {
    // Adding zero turns a negative zero into a positive one.
    let bits = (value + 0.0).to_bits();
    let sortable = match value {
        _ if value.is_nan() => u64::MAX,
        ..0.0 => !bits,
        _ => bits | 1 << 63,
    };
    sortable >> (u64::BITS - KEY_BITS)
}

fn signed_bits(value: i128) -> u64 {
    (value + (1 << (KEY_BITS - 1))).clamp(0, (1 << KEY_BITS) - 1) as u64
}
