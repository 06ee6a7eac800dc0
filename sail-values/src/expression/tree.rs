//! The form of a compiled expression.

use super::kernel::{Kernel, Predicate};
use crate::number::Operator;
use crate::value::{Operand, Owned};
use crate::{Cell, Column};
use sail_api::{Error, TermKind};

/// A part of an expression that gives a value for each row.
pub(super) enum Node {
    Constant(Owned),
    /// A constant that passes a limit. It fails only if some row needs it.
    Failure(Error),
    Column(Column),
    /// A chain such as `a + b * c - d`: its first operand, and the steps from left to right.
    Arithmetic(Box<Node>, Vec<(Operator, Node)>),
    Call(Kernel, Vec<Node>),
    If(Box<[Node; 3]>),
    Coalesce(Vec<Node>),
    /// `BNODE(label)`.
    BlankFromLabel(Box<Node>),
    Condition(Box<Condition>),
}

/// A part of an expression that gives true, false or an error for each row.
///
/// The variants from `Bound` on are decided by looking at cells. Their numbers are places in a row.
pub(super) enum Condition {
    Call(Predicate, Vec<Node>),
    Not(Node),
    And(Vec<Node>),
    Or(Vec<Node>),
    In(Node, Vec<Node>),
    Bound(usize),
    /// Whether an id is of this kind.
    HasKind(usize, TermKind),
    /// Whether an id is among these, which are sorted.
    IsAmong(usize, Vec<Cell>),
    /// `sameTerm` on two columns of one coding.
    SameCell([usize; 2]),
    /// `=` on two columns of ids. Only literals and triple terms are decoded.
    EqualIds([usize; 2]),
}

impl Node {
    pub(super) fn constant(operand: Operand<'_>) -> Self {
        Self::Constant(Owned::new(operand))
    }

    pub(super) fn as_constant(&self) -> Option<Operand<'_>> {
        match self {
            Self::Constant(value) => Some(value.operand()),
            _ => None,
        }
    }

    /// Whether its value is the same for all rows, given that its operands have been folded.
    pub(super) fn can_be_folded(&self) -> bool {
        let is_fixed = |node: &Self| matches!(node, Self::Constant(_) | Self::Failure(_));
        let are_fixed = |nodes: &[Self]| nodes.iter().all(is_fixed);
        match self {
            Self::Arithmetic(first, steps) => {
                is_fixed(first) && steps.iter().all(|(_, operand)| is_fixed(operand))
            }
            Self::Call(kernel, operands) => kernel.is_pure && are_fixed(operands),
            Self::If(operands) => are_fixed(&**operands),
            Self::Coalesce(operands) => are_fixed(operands),
            Self::Condition(condition) => match &**condition {
                Condition::Call(_, operands)
                | Condition::And(operands)
                | Condition::Or(operands) => are_fixed(operands),
                Condition::Not(operand) => is_fixed(operand),
                Condition::In(operand, list) => is_fixed(operand) && are_fixed(list),
                _ => false,
            },
            Self::Constant(_) | Self::Failure(_) | Self::Column(_) | Self::BlankFromLabel(_) => {
                false
            }
        }
    }
}

impl From<Condition> for Node {
    fn from(condition: Condition) -> Self {
        Self::Condition(Box::new(condition))
    }
}
