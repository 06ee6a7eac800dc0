//! An aggregate that is a function of all values of a group.

use super::{in_batches, state_of};
use crate::expression::CustomFunction;
use crate::value::{Operand, Owned};
use crate::{Batch, Cell, Coding, Expression, Terms, Value};
use sail_api::{Cancel, Result};

/// The value of each row.
pub(super) struct Members(Vec<Owned>);

impl Members {
    pub(super) fn of(argument: &Expression, rows: Batch<'_>, terms: &Terms) -> Result<Self> {
        let mut members = Vec::with_capacity(rows.len);
        argument.visit_values(rows, terms, &mut |values| {
            members.extend(values.iter().map(|value| Owned::new(*value)));
            Ok(())
        })?;
        Ok(Self(members))
    }
}

pub(super) struct Collections {
    function: CustomFunction,
    groups: Vec<Vec<Owned>>,
    member_bytes: usize,
}

impl Collections {
    pub(super) fn new(function: CustomFunction) -> Self {
        Self { function, groups: Vec::new(), member_bytes: 0 }
    }

    pub(super) fn add(&mut self, groups: &[u32], members: Members) {
        for (group, member) in groups.iter().zip(members.0) {
            if let Some(collection) = state_of(&mut self.groups, *group) {
                self.member_bytes += size_of::<Owned>() + member.heap_bytes();
                collection.push(member);
            }
        }
    }

    pub(super) fn bytes(&self) -> usize {
        self.groups.capacity() * size_of::<Vec<Owned>>() + self.member_bytes
    }

    pub(super) fn finish(self, groups: usize, terms: &Terms, coding: Coding) -> Result<Vec<Cell>> {
        let result = |members: &Vec<Owned>| {
            let bound = members
                .iter()
                .map(|member| Some(member.operand()).filter(Operand::is_bound)?.to_term());
            let term = (self.function)(&bound.collect::<Option<Vec<_>>>()?)?;
            Some(Value::of(term.as_ref()))
        };
        in_batches(self.groups, groups, |collections| {
            Cancel::checkpoint()?;
            let results = Vec::from_iter(collections.iter().map(result));
            terms.cells(
                results.iter().map(|it| it.as_ref().map_or(Operand::Unbound, Operand::Term)),
                coding,
            )
        })
    }
}
