//! `+`, `-`, `*` and `/` on numbers, dates, times and durations, and the functions on numbers.

use crate::calendar::Duration;
use crate::fault::{Fault, Outcome};
use crate::number::{Operator, Rounding};
use crate::value::{Operand, Scratch};

pub(crate) fn apply<'a>(
    operator: Operator,
    left: &Operand<'a>,
    right: &Operand<'a>,
    scratch: &'a Scratch,
) -> Outcome<Operand<'a>> {
    let signed = |duration: Duration| match operator {
        Operator::Add => Ok(duration),
        Operator::Subtract => Ok(duration.negated()),
        Operator::Multiply | Operator::Divide => Err(Fault::Type),
    };
    Ok(match (left.value(), right.value()) {
        (Operand::Number(left), Operand::Number(right)) => {
            Operand::Number(operator.apply(left, right, scratch)?)
        }
        (Operand::Moment(start), Operand::Duration(length)) => {
            Operand::Moment(start.plus(signed(length)?)?)
        }
        (Operand::Duration(length), Operand::Moment(start)) if operator == Operator::Add => {
            Operand::Moment(start.plus(length)?)
        }
        (Operand::Moment(end), Operand::Moment(start)) if operator == Operator::Subtract => {
            Operand::Duration(end.since(start)?)
        }
        (Operand::Duration(left), Operand::Duration(right)) => {
            Operand::Duration(left.plus(signed(right)?)?)
        }
        _ => return Err(super::dates::mismatch(left, right)),
    })
}

pub(crate) fn unary_plus<'a>(operand: &Operand<'a>, _: &'a Scratch) -> Outcome<Operand<'a>> {
    match operand.value() {
        value @ (Operand::Number(_) | Operand::Duration(_)) => Ok(value),
        _ => Err(operand.calendar_fault()),
    }
}

pub(crate) fn unary_minus<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    match operand.value() {
        Operand::Number(number) => Ok(Operand::Number(number.negated(scratch)?)),
        Operand::Duration(duration) => Ok(Operand::Duration(duration.negated())),
        _ => Err(operand.calendar_fault()),
    }
}

pub(crate) fn abs<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::Number(operand.number()?.abs(scratch)?))
}

pub(crate) fn floor<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::Number(operand.number()?.rounded(Rounding::Floor, scratch)?))
}

pub(crate) fn ceil<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::Number(operand.number()?.rounded(Rounding::Ceiling, scratch)?))
}

pub(crate) fn round<'a>(operand: &Operand<'a>, scratch: &'a Scratch) -> Outcome<Operand<'a>> {
    Ok(Operand::Number(operand.number()?.rounded(Rounding::Nearest, scratch)?))
}
