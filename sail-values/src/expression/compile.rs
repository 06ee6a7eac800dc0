//! From SPARQL's algebra to a tree of nodes.

use super::builtins;
use super::evaluate::Evaluator;
use super::kernel::{Kernel, Predicate};
use super::tree::{Condition, Node};
use crate::functions::{arithmetic, comparison};
use crate::number::Operator;
use crate::value::{Operand, Owned, Scratch, Value};
use crate::{Batch, Coding, Column, Environment};
use oxrdf::{TermRef, Variable};
use sail_api::{Error, ErrorKind, Result, TermId, TermKind};
use spargebra::algebra::Expression;
use std::cmp::Ordering;

pub(super) struct Compiler<'a> {
    pub(super) column: &'a dyn Fn(&Variable) -> Option<Column>,
    pub(super) constant_id: &'a dyn Fn(TermRef<'_>) -> Result<TermId>,
    pub(super) environment: &'a Environment,
}

impl Compiler<'_> {
    pub(super) fn node(&self, expression: &Expression) -> Result<Node> {
        use Expression as E;
        let node = match expression {
            E::NamedNode(iri) => Ok(constant(iri.as_ref().into())),
            E::Literal(literal) => Ok(constant(literal.as_ref().into())),
            E::Variable(variable) => {
                Ok((self.column)(variable).map_or(Node::Constant(Owned::UNBOUND), Node::Column))
            }
            E::Bound(variable) => Ok(match (self.column)(variable) {
                Some(column) => Condition::Bound(column.index).into(),
                None => Node::constant(Operand::Boolean(false)),
            }),
            E::Or(..) => self.connected(expression).map(|nodes| Condition::Or(nodes).into()),
            E::And(..) => self.connected(expression).map(|nodes| Condition::And(nodes).into()),
            E::Not(operand) => self.node(operand).map(|node| Condition::Not(node).into()),
            E::Equal(left, right) => self.equal(left, right),
            E::SameTerm(left, right) => self.same_term(left, right),
            E::In(operand, list) => self.membership(operand, list),
            E::Less(left, right) => self.ordered(left, right, Ordering::is_lt),
            E::LessOrEqual(left, right) => self.ordered(left, right, Ordering::is_le),
            E::Greater(left, right) => self.ordered(left, right, Ordering::is_gt),
            E::GreaterOrEqual(left, right) => self.ordered(left, right, Ordering::is_ge),
            E::Add(..) | E::Subtract(..) | E::Multiply(..) | E::Divide(..) => {
                self.chain(expression)
            }
            E::UnaryPlus(operand) => self.unary(Kernel::unary(arithmetic::unary_plus), operand),
            E::UnaryMinus(operand) => self.unary(Kernel::unary(arithmetic::unary_minus), operand),
            E::If(test, then, otherwise) => self.choice([test, then, otherwise]),
            E::Coalesce(operands) => self.nodes(operands).map(Node::Coalesce),
            E::FunctionCall(function, operands) => self
                .nodes(operands)
                .and_then(|operands| builtins::call(function, operands, self.environment)),
            E::Exists(_) => Err(Error::new(ErrorKind::Unsupported, "EXISTS is not supported here")),
        };
        node.map(folded)
    }

    fn nodes(&self, expressions: &[Expression]) -> Result<Vec<Node>> {
        expressions.iter().map(|expression| self.node(expression)).collect()
    }

    fn unary(&self, kernel: Kernel, operand: &Expression) -> Result<Node> {
        Ok(Node::Call(kernel, vec![self.node(operand)?]))
    }

    fn choice(&self, [test, then, otherwise]: [&Expression; 3]) -> Result<Node> {
        let test = self.node(test)?;
        match as_boolean(&test) {
            // The other branch may call a function that is not there.
            Some(holds) => self.node(if holds { then } else { otherwise }),
            None => Ok(Node::If(Box::new([test, self.node(then)?, self.node(otherwise)?]))),
        }
    }

    /// The operands of a chain of `&&` or of `||`, or only a constant among them that decides it. It
    /// does not recurse by the chain's length.
    fn connected(&self, chain: &Expression) -> Result<Vec<Node>> {
        let mut nodes = Vec::new();
        let decisive = matches!(chain, Expression::Or(..));
        let mut pending = vec![chain];
        while let Some(next) = pending.pop() {
            match (chain, next) {
                (Expression::And(..), Expression::And(left, right))
                | (Expression::Or(..), Expression::Or(left, right)) => {
                    pending.extend([&**right, &**left]);
                }
                _ => match self.node(next) {
                    Ok(node) if as_boolean(&node) == Some(decisive) => return Ok(vec![node]),
                    node => nodes.push(node),
                },
            }
        }
        nodes.into_iter().collect()
    }

    /// A chain of arithmetic operators. It does not recurse by the chain's length.
    fn chain(&self, mut first: &Expression) -> Result<Node> {
        let mut steps = Vec::new();
        loop {
            let (operator, left, right) = match first {
                Expression::Add(left, right) => (Operator::Add, left, right),
                Expression::Subtract(left, right) => (Operator::Subtract, left, right),
                Expression::Multiply(left, right) => (Operator::Multiply, left, right),
                Expression::Divide(left, right) => (Operator::Divide, left, right),
                _ => break,
            };
            steps.push((operator, self.node(right)?));
            first = left;
        }
        steps.reverse();
        Ok(Node::Arithmetic(Box::new(self.node(first)?), steps))
    }

    fn ordered(
        &self,
        left: &Expression,
        right: &Expression,
        holds: impl Fn(Ordering) -> bool + Send + Sync + 'static,
    ) -> Result<Node> {
        let predicate = Predicate::binary(move |left, right| {
            Ok(comparison::compare(left, right)?.is_some_and(&holds))
        });
        Ok(Condition::Call(predicate, vec![self.node(left)?, self.node(right)?]).into())
    }

    fn equal(&self, left: &Expression, right: &Expression) -> Result<Node> {
        let operands = [self.node(left)?, self.node(right)?];
        let condition = match &operands {
            [left, right] if let (Some(left), Some(right)) = (ids(left), ids(right)) => {
                Condition::EqualIds([left, right])
            }
            [column, iri] | [iri, column]
                if let Some(index) = ids(column)
                    && is_iri(iri) =>
            {
                self.among(index, std::slice::from_ref(iri))?
            }
            _ => Condition::Call(Predicate::binary(comparison::equals), operands.into()),
        };
        Ok(condition.into())
    }

    fn same_term(&self, left: &Expression, right: &Expression) -> Result<Node> {
        let operands = [self.node(left)?, self.node(right)?];
        let condition = match &operands {
            [Node::Column(left), Node::Column(right)] if left.coding == right.coding => {
                Condition::SameCell([left.index, right.index])
            }
            [column, term] | [term, column]
                if let Some(index) = ids(column)
                    && term.as_constant().is_some_and(|term| term.is_bound()) =>
            {
                self.among(index, std::slice::from_ref(term))?
            }
            _ => Condition::Call(Predicate::binary(comparison::same_term), operands.into()),
        };
        Ok(condition.into())
    }

    fn membership(&self, operand: &Expression, list: &[Expression]) -> Result<Node> {
        let operand = self.node(operand)?;
        let list = self.nodes(list)?;
        Ok(match ids(&operand) {
            // Nothing is compared, so there is no error even if the operand has one.
            _ if list.is_empty() => Node::constant(Operand::Boolean(false)),
            Some(index) if list.iter().all(is_iri) => self.among(index, &list)?.into(),
            _ => Condition::In(operand, list).into(),
        })
    }

    /// Whether the id in a column is that of one of some constants.
    fn among(&self, index: usize, constants: &[Node]) -> Result<Condition> {
        let terms = constants.iter().filter_map(|node| node.as_constant()?.to_term());
        let cells = terms.map(|term| Ok((self.constant_id)(term.as_ref())?.to_bits()));
        let mut cells = cells.collect::<Result<Vec<_>>>()?;
        cells.sort_unstable();
        Ok(Condition::IsAmong(index, cells))
    }
}

/// The place of a node's cell in a row, if it is a column of ids.
pub(super) fn ids(node: &Node) -> Option<usize> {
    match node {
        Node::Column(Column { index, coding: Coding::Id }) => Some(*index),
        _ => None,
    }
}

fn as_boolean(node: &Node) -> Option<bool> {
    if let Operand::Boolean(value) = node.as_constant()?.value() { Some(value) } else { None }
}

fn is_iri(node: &Node) -> bool {
    node.as_constant().is_some_and(|constant| matches!(constant.kind(), Ok(TermKind::Iri)))
}

fn constant(term: TermRef<'_>) -> Node {
    Node::Constant(Owned::Boxed(Box::new(Value::of(term))))
}

/// The node's value in its place, if that is the same for all rows.
fn folded(node: Node) -> Node {
    if !node.can_be_folded() {
        return node;
    }
    let scratch = Scratch::default();
    let one_empty_row = Batch { cells: &[], width: 0, len: 1 };
    match Evaluator::new(one_empty_row, None, &scratch).values(&node, &[0]) {
        Ok(values) => Node::constant(*values.get(0)),
        Err(error) => Node::Failure(error),
    }
}
