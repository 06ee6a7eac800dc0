//! Keeps SPARQL from overflowing the stack. spargebra and the passes here recurse.
//!
//! Nesting is limited before parsing, long chains of one operator are balanced after it, and what is
//! still deep runs on a thread whose stack fits.

use super::Sparql;
use super::algebra::{
    children, children_mut, exists_patterns_mut, expressions, expressions_mut, operands,
    operands_mut, union,
};
use super::mend::MARK;
use super::token::{Kind, tokens};
use sail_api::{Cancel, Error, ErrorKind, Result};
use sail_io::internal::{too_deep, too_long};
use spargebra::algebra::{Expression, GraphPattern, PropertyPathExpression as Path};

/// Any thread has room for this many levels.
pub(crate) const SHALLOW: usize = 32;
/// A generous bound on the stack that one level takes, in a build without optimisation.
const LEVEL: usize = 96 << 10;
/// How many times the limit on nesting a chain of steps may be long.
const CHAIN: usize = 32;

/// How many times the limit on nesting the parser may read tokens again.
const REREADING: usize = 2048;

const BRACKETS: [[&str; 2]; 4] = [["{", "}"], ["(", ")"], ["[", "]"], ["<<", ">>"]];

/// A builder of a thread that has room for so many levels.
fn thread(depth: usize) -> std::thread::Builder {
    std::thread::Builder::new().stack_size((4 << 20) + LEVEL.saturating_mul(depth).min(1 << 30))
}

fn no_thread(cause: std::io::Error) -> Error {
    Error::new(ErrorKind::Limit, "there is no memory for a query of this size").with_source(cause)
}

pub(crate) fn with_stack<T: Send>(
    depth: usize,
    work: impl FnOnce() -> Result<T> + Send,
) -> Result<T> {
    if depth <= SHALLOW {
        return work();
    }
    let cancel = Cancel::current();
    std::thread::scope(|scope| {
        let worker = thread(depth).spawn_scoped(scope, || cancel.scope(work)).map_err(no_thread)?;
        worker.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    })
}

impl Sparql {
    /// Holds the text against its limits, and gives a bound on the levels that handling it takes.
    pub(crate) fn measure(&self) -> Result<usize> {
        let limits = self.limits;
        let refuse = |offset, passed: Error| {
            Err(self.error(passed.kind(), offset, passed.message().to_owned()))
        };
        self.limit_rereading()?;
        // Each kind of bracket is counted by itself, so that a stray one closes no other.
        let mut open = [0_usize; BRACKETS.len()];
        let mut deepest = 0;
        let mut count = 0;
        let mut signs = 0;
        for token in tokens(&self.text) {
            // The parentheses of a triple term count for it.
            let is_of_triple_term = self.text[token.start..].starts_with("<<(")
                || token.text == ">>" && self.text[..token.start].ends_with(')');
            for (open, [opening, closing]) in open.iter_mut().zip(BRACKETS) {
                if !is_of_triple_term {
                    *open += usize::from(token.text == opening);
                    *open = open.saturating_sub(usize::from(token.text == closing));
                }
            }
            signs = if token.kind == Kind::Other && ["!", "-", "+", "^"].contains(&token.text) {
                signs + 1
            } else {
                0
            };
            deepest = deepest.max(open.iter().sum::<usize>() + signs);
            count += 1;
            if deepest > limits.max_nesting {
                return refuse(token.start, too_deep(&limits));
            } else if token.text.len() > limits.max_token {
                return refuse(token.start, too_long(&limits));
            } else if token.text.trim_start_matches(['?', '$']).starts_with(MARK) {
                let message = "a name cannot start with U+D7FF, which is not a character";
                return refuse(token.start, Error::new(ErrorKind::Syntax, message));
            }
        }
        Ok(3 * deepest + (count / 8).min(limits.max_nesting.saturating_mul(CHAIN)) + count / 128)
    }

    /// spargebra reads what is within some operators twice, and cannot be stopped.
    fn limit_rereading(&self) -> Result<()> {
        let mut times = vec![1_usize];
        let mut before = [""; 2];
        let mut credit = self.limits.max_nesting.saturating_mul(REREADING);
        for token in tokens(&self.text) {
            let here = times.last().copied().unwrap_or(1);
            let is = |place: usize, words: &[&str]| {
                words.iter().any(|word| before[place].eq_ignore_ascii_case(word))
            };
            match token.text {
                "(" | "{" => {
                    let doublings = [
                        is(1, &["REGEX", "REPLACE", "SUBSTR", "GROUP_CONCAT"]),
                        before[1] == "!"
                            || before[0] == "!" && before[1] != "(" && before[1] != "=",
                        is(0, &["FILTER"]) && before[1].contains(':'),
                    ];
                    times.push(doublings.iter().fold(here, |times, doubles| {
                        times.saturating_mul(1 + usize::from(*doubles))
                    }));
                }
                ")" | "}" => times.truncate((times.len() - 1).max(1)),
                _ => {}
            }
            credit = credit.saturating_add(16).checked_sub(here).ok_or_else(|| {
                let message = "too many of !, REGEX, REPLACE and SUBSTR are within each other for the limit (max-nesting): split them up with BIND";
                self.error(ErrorKind::Limit, token.start, message.to_owned())
            })?;
            // A negation still holds after NOT.
            before = if token.is_word("NOT") { before } else { [before[1], token.text] };
        }
        Ok(())
    }

    /// Balances a pattern that has just been parsed, and fails if it is still too deep.
    pub(super) fn balance(&self, pattern: &mut GraphPattern) -> Result<()> {
        let limit = self.limits.max_nesting.saturating_mul(CHAIN);
        let mut open = vec![&mut *pattern];
        while let Some(next) = open.pop() {
            if matches!(next, GraphPattern::Union { left, .. } if matches!(**left, GraphPattern::Union { .. }))
            {
                let split = |pattern| {
                    if let GraphPattern::Union { left, right } = pattern {
                        (*left, Some(*right))
                    } else {
                        (pattern, None)
                    }
                };
                *next = balanced(std::mem::take(next), split, union).unwrap_or_default();
            }
            expressions_mut(next).into_iter().for_each(balance_expression);
            exists_patterns_mut(next).into_iter().try_for_each(|inner| self.balance(inner))?;
            open.extend(children_mut(next));
        }
        if depth(pattern) <= limit {
            return Ok(());
        }
        Err(self.error(ErrorKind::Limit, 0, format!("this chains more than {limit} steps, which is {CHAIN} times the limit (max-nesting)")))
    }
}

/// A chain that leans to the left, as a tree of the same leaves in the same order.
fn balanced<T>(
    mut chain: T,
    split: impl Fn(T) -> (T, Option<T>),
    join: impl Fn(T, T) -> T,
) -> Option<T> {
    let mut leaves = Vec::new();
    loop {
        match split(chain) {
            (left, Some(right)) => {
                leaves.push(right);
                chain = left;
            }
            (first, None) => break leaves.push(first),
        }
    }
    leaves.reverse();
    while leaves.len() > 1 {
        let mut level = std::mem::take(&mut leaves).into_iter();
        while let Some(left) = level.next() {
            leaves.push(level.next().into_iter().fold(left, &join));
        }
    }
    leaves.pop()
}

fn balance_expression(expression: &mut Expression) {
    use Expression as E;
    let mut open = vec![expression];
    while let Some(next) = open.pop() {
        let own = std::mem::replace(next, oxrdf::Literal::from(false).into());
        let new = match own {
            E::Or(..) => balanced(
                own,
                |e| if let E::Or(a, b) = e { (*a, Some(*b)) } else { (e, None) },
                |a, b| E::Or(a.into(), b.into()),
            ),
            E::And(..) => balanced(
                own,
                |e| if let E::And(a, b) = e { (*a, Some(*b)) } else { (e, None) },
                |a, b| E::And(a.into(), b.into()),
            ),
            other => Some(other),
        };
        new.into_iter().for_each(|new| *next = new);
        open.extend(operands_mut(next));
    }
}

/// How many levels a pattern has, once each triple pattern is a step.
pub(crate) fn depth(pattern: &GraphPattern) -> usize {
    enum AlgebraNode<'a> {
        Pattern(&'a GraphPattern),
        Expression(&'a Expression),
        Path(&'a Path),
    }
    let mut open = vec![(AlgebraNode::Pattern(pattern), 1)];
    let mut deepest = 0;
    while let Some((part, level)) = open.pop() {
        deepest = deepest.max(level);
        let parts = match part {
            AlgebraNode::Pattern(GraphPattern::Bgp { patterns }) => {
                deepest = deepest.max(level + patterns.len());
                continue;
            }
            AlgebraNode::Pattern(GraphPattern::Path { path, .. }) => vec![AlgebraNode::Path(path)],
            AlgebraNode::Pattern(GraphPattern::Service { inner, .. })
            | AlgebraNode::Expression(Expression::Exists(inner)) => {
                vec![AlgebraNode::Pattern(inner)]
            }
            AlgebraNode::Pattern(other) => children(other)
                .into_iter()
                .map(AlgebraNode::Pattern)
                .chain(expressions(other).into_iter().map(AlgebraNode::Expression))
                .collect(),
            AlgebraNode::Expression(other) => {
                operands(other).into_iter().map(AlgebraNode::Expression).collect()
            }
            AlgebraNode::Path(Path::Sequence(a, b) | Path::Alternative(a, b)) => {
                vec![AlgebraNode::Path(a), AlgebraNode::Path(b)]
            }
            AlgebraNode::Path(
                Path::Reverse(a) | Path::ZeroOrMore(a) | Path::OneOrMore(a) | Path::ZeroOrOne(a),
            ) => vec![AlgebraNode::Path(a)],
            AlgebraNode::Path(_) => continue,
        };
        open.extend(parts.into_iter().map(|part| (part, level + 1)));
    }
    deepest
}
