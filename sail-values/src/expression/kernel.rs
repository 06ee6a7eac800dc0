//! Turns a function of one row into a loop over a batch.
//!
//! Each function gets a loop of its own, which it is inlined into. So there is one indirect call for
//! a batch, and none for a row.

use super::vector::{Truth, Vector};
use crate::fault::{Fault, Outcome, unless_type_error};
use crate::value::{Operand, Scratch};
use sail_api::Result;
use std::ops::RangeInclusive;

/// From the vectors of the operands and the number of rows, to the vector of results.
type KernelLoop =
    dyn for<'a> Fn(Vec<Vector<'a>>, usize, &'a Scratch) -> Result<Vector<'a>> + Send + Sync;
type PredicateLoop = dyn Fn(&[Vector<'_>], usize) -> Result<Vec<Truth>> + Send + Sync;

/// A function that gives values. It must be run with a number of operands within its arity.
pub(super) struct Kernel {
    pub(super) run: Box<KernelLoop>,
    pub(super) arity: RangeInclusive<usize>,
    /// Whether the same operands always give the same value.
    pub(super) is_pure: bool,
}

impl Kernel {
    fn new(arity: RangeInclusive<usize>, run: Box<KernelLoop>) -> Self {
        Self { run, arity, is_pure: true }
    }

    pub(super) fn impure(self) -> Self {
        Self { is_pure: false, ..self }
    }

    pub(super) fn unary<F>(function: F) -> Self
    where
        F: for<'a> Fn(&Operand<'a>, &'a Scratch) -> Outcome<Operand<'a>> + Send + Sync + 'static,
    {
        let run: Box<KernelLoop> = Box::new(move |mut operands, _, scratch| {
            let mut values = operands.swap_remove(0).into_vec();
            for value in &mut values {
                *value = or_unbound(function(value, scratch))?;
            }
            Ok(values.into())
        });
        Self::new(1..=1, run)
    }

    pub(super) fn binary<F>(function: F) -> Self
    where
        F: for<'a> Fn(&Operand<'a>, &Operand<'a>, &'a Scratch) -> Outcome<Operand<'a>>,
        F: Send + Sync + 'static,
    {
        let run: Box<KernelLoop> = Box::new(move |mut operands, _, scratch| {
            let second = operands.swap_remove(1);
            let mut values = operands.swap_remove(0).into_vec();
            for (place, value) in values.iter_mut().enumerate() {
                *value = or_unbound(function(value, second.get(place), scratch))?;
            }
            Ok(values.into())
        });
        Self::new(2..=2, run)
    }

    pub(super) fn variadic<F>(arity: RangeInclusive<usize>, function: F) -> Self
    where
        F: for<'a> Fn(&[Operand<'a>], &'a Scratch) -> Outcome<Operand<'a>> + Send + Sync + 'static,
    {
        let run: Box<KernelLoop> = Box::new(move |operands, len, scratch| {
            let mut values = Vec::with_capacity(len);
            let mut row = Vec::with_capacity(operands.len());
            for place in 0..len {
                row.clear();
                row.extend(operands.iter().map(|vector| *vector.get(place)));
                values.push(or_unbound(function(&row, scratch))?);
            }
            Ok(values.into())
        });
        Self::new(arity, run)
    }
}

#[inline(always)]
pub(super) fn or_unbound(outcome: Outcome<Operand<'_>>) -> Result<Operand<'_>> {
    match outcome {
        Ok(value) => Ok(value),
        Err(Fault::Type) => Ok(Operand::Unbound),
        Err(Fault::Limit(error)) => Err(error),
    }
}

/// As a [`Kernel`], for a pure function that gives a boolean.
pub(super) struct Predicate {
    pub(super) run: Box<PredicateLoop>,
    pub(super) arity: RangeInclusive<usize>,
}

impl Predicate {
    /// `test` gets the vectors of all operands, and the place of a row in them.
    pub(super) fn new<F>(arity: RangeInclusive<usize>, test: F) -> Self
    where
        F: Fn(&[Vector<'_>], usize) -> Outcome<bool> + Send + Sync + 'static,
    {
        Self {
            arity,
            run: Box::new(move |operands, len| truths(len, |place| test(operands, place))),
        }
    }

    pub(super) fn unary(
        test: impl Fn(&Operand<'_>) -> Outcome<bool> + Send + Sync + 'static,
    ) -> Self {
        Self::new(1..=1, move |operands, place| test(operands[0].get(place)))
    }

    pub(super) fn binary<F>(test: F) -> Self
    where
        F: for<'a> Fn(&Operand<'a>, &Operand<'a>) -> Outcome<bool> + Send + Sync + 'static,
    {
        let run: Box<PredicateLoop> = Box::new(move |operands, len| {
            let left = &operands[0];
            let right = &operands[1];
            truths(len, |place| test(left.get(place), right.get(place)))
        });
        Self { arity: 2..=2, run }
    }
}

/// The result of a test at each of so many places.
#[inline(always)]
pub(super) fn truths(len: usize, test: impl Fn(usize) -> Outcome<bool>) -> Result<Vec<Truth>> {
    let mut truths = vec![None; len];
    for (place, truth) in truths.iter_mut().enumerate() {
        *truth = unless_type_error(test(place))?;
    }
    Ok(truths)
}
