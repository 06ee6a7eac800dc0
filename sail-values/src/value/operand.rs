//! What goes into and comes out of an operator, for one row.

use super::{Content, Scratch, Value, ValueSpace};
use crate::calendar::{Duration, Moment};
use crate::fault::{Fault, Outcome};
use crate::limits::Limit;
use crate::number::Number;
use oxrdf::BaseDirection;
use oxrdf::vocab::xsd;
use sail_api::TermKind;
use std::fmt::Display;

/// The value of an expression for one row. It owns nothing, so passing it on is a small copy.
///
/// A variable gives a `Term`, which keeps its spelling. Operators give one of the other variants,
/// and those are not spelt until something asks for their text or their id.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Operand<'a> {
    /// An unbound variable, or an error.
    Unbound,
    /// A term as it is written.
    Term(&'a Value),
    Iri(&'a str),
    String(Text<'a>),
    Boolean(bool),
    Number(Number<'a>),
    Moment(Moment),
    Duration(Duration),
}

// Every node writes one for each row, so a batch of them should stay in the processor's cache.
const _: () = assert!(size_of::<Operand<'_>>() <= 32);

/// A string, with or without a language.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Text<'a> {
    pub(crate) text: &'a str,
    /// The language string whose tag and direction it has.
    pub(crate) language_of: Option<&'a Value>,
}

impl<'a> Text<'a> {
    #[inline]
    pub(crate) fn language(self) -> Option<(&'a str, Option<BaseDirection>)> {
        self.language_of?.language()
    }

    /// Another text in the same language.
    #[inline]
    pub(crate) fn with_text(self, text: &'a str) -> Operand<'a> {
        Operand::String(Self { text, ..self })
    }
}

impl<'a> Operand<'a> {
    /// A string without a language.
    #[inline]
    pub(crate) fn simple(text: &'a str) -> Self {
        Self::String(Text { text, language_of: None })
    }

    #[inline]
    pub(crate) fn integer(value: impl Into<i128>) -> Self {
        Self::Number(Number::integer(value))
    }

    #[inline]
    pub(crate) fn is_bound(&self) -> bool {
        !matches!(self, Self::Unbound)
    }

    /// What it stands for, without its spelling.
    ///
    /// It stays a `Term` if there is no other variant for it: a blank node, a triple term, or a
    /// literal whose value is not known.
    #[inline(always)]
    pub(crate) fn value(&self) -> Self {
        match *self {
            Self::Term(term) => term.value(),
            other => other,
        }
    }

    /// As [`value`](Self::value) without the copy, for the innermost loops. It sees only through
    /// terms that are booleans, short numbers, dates, times and durations.
    #[inline(always)]
    pub(crate) fn parsed(&self) -> &Self {
        match self {
            Self::Term(Value { content: Content::Parsed(_, value), .. }) => value,
            other => other,
        }
    }

    /// The same operand, if it borrows nothing.
    #[inline]
    pub(crate) fn detached(self) -> Option<Operand<'static>> {
        match self {
            Self::Unbound => Some(Operand::Unbound),
            Self::Boolean(value) => Some(Operand::Boolean(value)),
            Self::Number(value) => value.detached().map(Operand::Number),
            Self::Moment(value) => Some(Operand::Moment(value)),
            Self::Duration(value) => Some(Operand::Duration(value)),
            Self::Term(_) | Self::Iri(_) | Self::String(_) => None,
        }
    }

    #[inline]
    pub(crate) fn kind(&self) -> Outcome<TermKind> {
        match self {
            Self::Unbound => Err(Fault::Type),
            Self::Term(term) => Ok(term.kind()),
            Self::Iri(_) => Ok(TermKind::Iri),
            _ => Ok(TermKind::Literal),
        }
    }

    /// A string, with or without a language.
    #[inline(always)]
    pub(crate) fn string(&self) -> Outcome<Text<'a>> {
        match self.value() {
            Self::String(string) => Ok(string),
            _ => Err(Fault::Type),
        }
    }

    /// The text of a string without a language.
    #[inline(always)]
    pub(crate) fn simple_string(&self) -> Outcome<&'a str> {
        match self.value() {
            Self::String(Text { text, language_of: None }) => Ok(text),
            _ => Err(Fault::Type),
        }
    }

    #[inline]
    pub(crate) fn number(&self) -> Outcome<Number<'a>> {
        match self.value() {
            Self::Number(number) => Ok(number),
            _ => Err(Fault::Type),
        }
    }

    #[inline]
    pub(crate) fn moment(&self) -> Outcome<Moment> {
        match self.parsed() {
            Self::Moment(moment) => Ok(*moment),
            _ => Err(self.calendar_fault()),
        }
    }

    /// Whether it is a date, time or duration, even one whose value cannot be held.
    pub(crate) fn is_calendar(&self) -> bool {
        matches!(self.parsed(), Self::Moment(_) | Self::Duration(_)) || self.is_out_of_range()
    }

    pub(crate) fn is_out_of_range(&self) -> bool {
        matches!(self, Self::Term(Value { content: Content::OutOfRange(_), .. }))
    }

    /// Why it does not serve where a date, time or duration is needed.
    pub(crate) fn calendar_fault(&self) -> Fault {
        if self.is_out_of_range() { Limit::CalendarRange.error().into() } else { Fault::Type }
    }

    /// Its effective boolean value, or `None` for an error.
    #[inline]
    pub(crate) fn truth(&self) -> Option<bool> {
        match self.value() {
            Self::Boolean(value) => Some(value),
            Self::Number(number) => Some(number.is_true()),
            Self::String(Text { text, language_of: None }) => Some(!text.is_empty()),
            _ => None,
        }
    }

    /// The type and the spelling of a computed boolean, number, date, time or duration.
    pub(super) fn computed_literal(&self) -> Option<(ValueSpace, &dyn Display)> {
        Some(match self {
            Self::Boolean(value) => (ValueSpace::Boolean, value),
            Self::Number(value @ Number::Float(_)) => (ValueSpace::Float, value),
            Self::Number(value @ Number::Double(_)) => (ValueSpace::Double, value),
            Self::Number(value) if value.is_integer() => (ValueSpace::INTEGER, value),
            Self::Number(value) => (ValueSpace::Decimal, value),
            Self::Moment(value) => (ValueSpace::Moment(value.kind()), value),
            Self::Duration(value) => (ValueSpace::Duration(value.kind()), value),
            Self::Unbound | Self::Term(_) | Self::Iri(_) | Self::String(_) => return None,
        })
    }

    /// The text of an IRI, or the lexical form of a literal.
    #[inline]
    pub(crate) fn text(&self, scratch: &'a Scratch) -> Outcome<&'a str> {
        match *self {
            Self::Term(term) if matches!(term.kind(), TermKind::Iri | TermKind::Literal) => {
                Ok(term.text())
            }
            Self::Iri(text) | Self::String(Text { text, .. }) => Ok(text),
            _ => scratch.display(self.computed_literal().ok_or(Fault::Type)?.1),
        }
    }

    /// The IRI of a literal's datatype.
    pub(crate) fn datatype(&self) -> Option<&'a str> {
        match *self {
            Self::Term(term) | Self::String(Text { language_of: Some(term), .. }) => {
                term.datatype()
            }
            Self::String(_) => Some(xsd::STRING.as_str()),
            _ => Some(self.computed_literal()?.0.iri()),
        }
    }

    /// Whether two bound operands are the same RDF term.
    pub(crate) fn is_same_term(&self, other: &Self) -> bool {
        if let (Self::Term(left), Self::Term(right)) = (self, other) {
            return left.is_same_term(right);
        }
        match (self.value(), other.value()) {
            (Self::Iri(left), Self::Iri(right)) => left == right,
            (Self::String(left), Self::String(right)) => {
                left.text == right.text && left.language() == right.language()
            }
            _ => self.datatype() == other.datatype() && self.encoded() == other.encoded(),
        }
    }
}
