//! Operands that outlive their batch.

use super::{Operand, Value};

/// An [`Operand`] that owns what it refers to: a constant, or the state of an aggregate.
#[derive(Clone, Debug)]
pub(crate) enum Owned {
    Inline(Operand<'static>),
    Boxed(Box<Value>),
}

impl Owned {
    pub(crate) const UNBOUND: Self = Self::Inline(Operand::Unbound);

    #[inline]
    pub(crate) fn new(operand: Operand<'_>) -> Self {
        match operand.detached() {
            Some(inline) => Self::Inline(inline),
            None => operand.to_value().map_or(Self::UNBOUND, |value| Self::Boxed(Box::new(value))),
        }
    }

    #[inline]
    pub(crate) fn operand(&self) -> Operand<'_> {
        match self {
            Self::Inline(operand) => *operand,
            // A string or an IRI has but one spelling, so the term need not be looked at again.
            Self::Boxed(value) if value.equals_only_itself() => value.value(),
            Self::Boxed(value) => Operand::Term(value),
        }
    }

    /// The memory that it takes beyond itself.
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Self::Inline(_) => 0,
            Self::Boxed(value) => value.bytes(),
        }
    }
}
