//! `=`, `<` and the other comparisons.
//!
//! Each has a short form for the commonest operands, which is inlined into the loop over a batch.

use super::dates::mismatch;
use crate::fault::{Fault, Outcome};
use crate::number::Number;
use crate::value::Operand;
use sail_api::TermKind;
use std::cmp::Ordering;

#[inline(always)]
pub(crate) fn equals(left: &Operand<'_>, right: &Operand<'_>) -> Outcome<bool> {
    match (left.parsed(), right.parsed()) {
        (Operand::Number(Number::Short(a)), Operand::Number(Number::Short(b))) => {
            Ok(a.compare(*b).is_eq())
        }
        (Operand::String(a), Operand::String(b)) => {
            Ok(a.text == b.text && a.language() == b.language())
        }
        _ => equals_in_general(left, right),
    }
}

fn equals_in_general(left: &Operand<'_>, right: &Operand<'_>) -> Outcome<bool> {
    match (left.value(), right.value()) {
        (Operand::Unbound, _) | (_, Operand::Unbound) => Err(Fault::Type),
        (Operand::Iri(a), Operand::Iri(b)) => Ok(a == b),
        (Operand::String(a), Operand::String(b)) => {
            Ok(a.text == b.text && a.language() == b.language())
        }
        (Operand::Boolean(a), Operand::Boolean(b)) => Ok(a == b),
        (Operand::Number(a), Operand::Number(b)) => Ok(a.compare(b) == Some(Ordering::Equal)),
        (Operand::Moment(a), Operand::Moment(b)) if a.kind() == b.kind() => {
            Ok(a.compare(&b).ok_or(Fault::Type)?.is_eq())
        }
        (Operand::Duration(a), Operand::Duration(b)) => Ok(a.equals(b)),
        (Operand::Term(a), Operand::Term(b)) if let (Some(a), Some(b)) = (a.parts(), b.parts()) => {
            let equal_at =
                |place| equals_in_general(&Operand::Term(&a[place]), &Operand::Term(&b[place]));
            Ok(equal_at(0)? && equal_at(1)? && equal_at(2)?)
        }
        (Operand::Term(_), Operand::Term(_)) if left.is_same_term(right) => Ok(true),
        // A literal whose value is not known might be equal to any that has no language.
        (Operand::Term(_), _) | (_, Operand::Term(_)) if is_typed(left) && is_typed(right) => {
            Err(mismatch(left, right))
        }
        _ => Ok(false),
    }
}

/// Whether it is a literal without a language.
fn is_typed(operand: &Operand<'_>) -> bool {
    matches!(operand.kind(), Ok(TermKind::Literal))
        && !operand.string().is_ok_and(|string| string.language_of.is_some())
}

/// The order of `<`. It is `None` if either is NaN, which makes every comparison false.
#[inline(always)]
pub(crate) fn compare(left: &Operand<'_>, right: &Operand<'_>) -> Outcome<Option<Ordering>> {
    match (left.parsed(), right.parsed()) {
        (Operand::Number(Number::Short(a)), Operand::Number(Number::Short(b))) => {
            Ok(Some(a.compare(*b)))
        }
        (Operand::Moment(a), Operand::Moment(b)) => a.compare(b).map(Some).ok_or(Fault::Type),
        _ => compare_in_general(left, right),
    }
}

fn compare_in_general(left: &Operand<'_>, right: &Operand<'_>) -> Outcome<Option<Ordering>> {
    let order = match (left.value(), right.value()) {
        (Operand::Number(a), Operand::Number(b)) => return Ok(a.compare(b)),
        (Operand::String(a), Operand::String(b)) => {
            (a.language() == b.language()).then(|| a.text.cmp(b.text))
        }
        (Operand::Boolean(a), Operand::Boolean(b)) => Some(a.cmp(&b)),
        (Operand::Moment(a), Operand::Moment(b)) => a.compare(&b),
        (Operand::Duration(a), Operand::Duration(b)) => a.compare(b),
        // SPARQL lets an implementation define more: here, triple terms that differ only in their
        // objects, and any term with itself.
        (Operand::Term(a), Operand::Term(b)) if let (Some(a), Some(b)) = (a.parts(), b.parts()) => {
            let same_at = |place| Operand::Term(&a[place]).is_same_term(&Operand::Term(&b[place]));
            if same_at(0) && same_at(1) {
                return compare_in_general(&Operand::Term(&a[2]), &Operand::Term(&b[2]));
            }
            None
        }
        (Operand::Iri(_), Operand::Iri(_)) | (Operand::Term(_), Operand::Term(_))
            if left.is_same_term(right) =>
        {
            Some(Ordering::Equal)
        }
        _ => return Err(mismatch(left, right)),
    };
    order.map(Some).ok_or(Fault::Type)
}

pub(crate) fn same_term(left: &Operand<'_>, right: &Operand<'_>) -> Outcome<bool> {
    if left.is_bound() && right.is_bound() {
        Ok(left.is_same_term(right))
    } else {
        Err(Fault::Type)
    }
}
