//! The datatypes of XML Schema whose values are known, other than `xsd:string`.

use super::Operand;
use crate::calendar::{Duration, DurationKind, Moment, MomentKind};
use crate::fault::{Fault, Outcome};
use crate::number::Number;

pub(super) const XSD: &str = "http://www.w3.org/2001/XMLSchema#";

/// The values that a datatype has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum ValueSpace {
    Boolean,
    /// The integers between two bounds, where there are any.
    Integer(Option<i128>, Option<i128>),
    Decimal,
    Float,
    Double,
    Moment(MomentKind),
    Duration(DurationKind),
}

const fn between(least: i128, greatest: i128) -> ValueSpace {
    ValueSpace::Integer(Some(least), Some(greatest))
}

macro_rules! xsd {
    ($name:literal) => {
        concat!("http://www.w3.org/2001/XMLSchema#", $name)
    };
}

/// It is searched in order, so the common ones come first.
static DATATYPES: [(&str, ValueSpace); 29] = [
    (xsd!("integer"), ValueSpace::INTEGER),
    (xsd!("decimal"), ValueSpace::Decimal),
    (xsd!("dateTime"), ValueSpace::Moment(MomentKind::DateTime)),
    (xsd!("boolean"), ValueSpace::Boolean),
    (xsd!("double"), ValueSpace::Double),
    (xsd!("date"), ValueSpace::Moment(MomentKind::Date)),
    (xsd!("float"), ValueSpace::Float),
    (xsd!("int"), between(i32::MIN as i128, i32::MAX as i128)),
    (xsd!("long"), between(i64::MIN as i128, i64::MAX as i128)),
    (xsd!("short"), between(i16::MIN as i128, i16::MAX as i128)),
    (xsd!("byte"), between(i8::MIN as i128, i8::MAX as i128)),
    (xsd!("unsignedLong"), between(0, u64::MAX as i128)),
    (xsd!("unsignedInt"), between(0, u32::MAX as i128)),
    (xsd!("unsignedShort"), between(0, u16::MAX as i128)),
    (xsd!("unsignedByte"), between(0, u8::MAX as i128)),
    (xsd!("nonNegativeInteger"), ValueSpace::Integer(Some(0), None)),
    (xsd!("positiveInteger"), ValueSpace::Integer(Some(1), None)),
    (xsd!("nonPositiveInteger"), ValueSpace::Integer(None, Some(0))),
    (xsd!("negativeInteger"), ValueSpace::Integer(None, Some(-1))),
    (xsd!("time"), ValueSpace::Moment(MomentKind::Time)),
    (xsd!("gYear"), ValueSpace::Moment(MomentKind::GYear)),
    (xsd!("gYearMonth"), ValueSpace::Moment(MomentKind::GYearMonth)),
    (xsd!("gMonthDay"), ValueSpace::Moment(MomentKind::GMonthDay)),
    (xsd!("gMonth"), ValueSpace::Moment(MomentKind::GMonth)),
    (xsd!("gDay"), ValueSpace::Moment(MomentKind::GDay)),
    (xsd!("duration"), ValueSpace::Duration(DurationKind::Any)),
    (xsd!("yearMonthDuration"), ValueSpace::Duration(DurationKind::YearMonth)),
    (xsd!("dayTimeDuration"), ValueSpace::Duration(DurationKind::DayTime)),
    (xsd!("dateTimeStamp"), ValueSpace::Moment(MomentKind::DateTime)),
];

impl ValueSpace {
    pub(crate) const INTEGER: Self = Self::Integer(None, None);

    /// The IRI of the datatype that a computed value of this space has.
    pub(crate) fn iri(self) -> &'static str {
        let found = DATATYPES.iter().find(|(_, space)| *space == self);
        found.map_or(xsd!("integer"), |(iri, _)| iri)
    }

    /// Whether a number is within the bounds, if there are any.
    pub(crate) fn admits(self, number: Number<'_>) -> bool {
        let Self::Integer(least, greatest) = self else { return true };
        least.is_none_or(|bound| number.total_cmp(Number::integer(bound)).is_ge())
            && greatest.is_none_or(|bound| number.total_cmp(Number::integer(bound)).is_le())
    }
}

/// One of the known datatypes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Datatype(u8);

impl Datatype {
    pub(crate) fn from_iri(iri: &str) -> Option<Self> {
        Self::from_local_name(iri.strip_prefix(XSD)?.as_bytes())
    }

    pub(super) fn from_local_name(name: &[u8]) -> Option<Self> {
        let place = DATATYPES.iter().position(|(iri, _)| &iri.as_bytes()[XSD.len()..] == name);
        place.map(|place| Self(place as u8))
    }

    pub(crate) fn iri(self) -> &'static str {
        DATATYPES[usize::from(self.0)].0
    }

    pub(crate) fn value_space(self) -> ValueSpace {
        DATATYPES[usize::from(self.0)].1
    }

    /// Whether XML Schema allows a lexical form that [`parse`](Self::parse) takes. That is more
    /// lenient: it takes `inf` and `nan` in any case, and a time stamp without a zone.
    pub(super) fn is_strictly_valid(self, text: &str) -> bool {
        match self.value_space() {
            ValueSpace::Float | ValueSpace::Double => {
                matches!(text, "INF" | "+INF" | "-INF" | "NaN") || !text.contains(['n', 'N'])
            }
            _ if self.iri() == xsd!("dateTimeStamp") => {
                text.split_once('T').is_some_and(|(_, time)| time.contains(['Z', '+', '-']))
            }
            _ => true,
        }
    }

    /// The value of a lexical form. One that is valid and cannot be held gives [`Fault::Limit`].
    pub(crate) fn parse(self, text: &str) -> Outcome<Operand<'_>> {
        let value = match self.value_space() {
            ValueSpace::Boolean => match text {
                "true" | "1" => Some(Operand::Boolean(true)),
                "false" | "0" => Some(Operand::Boolean(false)),
                _ => None,
            },
            space @ ValueSpace::Integer(..) => {
                Number::parse_exact(text, true).filter(|it| space.admits(*it)).map(Operand::Number)
            }
            ValueSpace::Decimal => Number::parse_exact(text, false).map(Operand::Number),
            ValueSpace::Float => text.parse().ok().map(Number::Float).map(Operand::Number),
            ValueSpace::Double => text.parse().ok().map(Number::Double).map(Operand::Number),
            ValueSpace::Moment(kind) => Some(Operand::Moment(Moment::parse(text, kind)?)),
            ValueSpace::Duration(kind) => Some(Operand::Duration(Duration::parse(text, kind)?)),
        };
        value.ok_or(Fault::Type)
    }
}
