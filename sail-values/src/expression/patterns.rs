//! `REGEX` and `REPLACE`, which compile a constant pattern once.

use super::kernel::{Kernel, Predicate};
use super::tree::Node;
use crate::fault::{Fault, Outcome};
use crate::functions::strings;
use crate::pattern::{Pattern, PatternCache};
use crate::value::Operand;

/// Where a call gets its compiled pattern from.
enum Source {
    /// A fault is kept until a row needs the pattern.
    Constant(Outcome<Pattern>),
    Variable(PatternCache),
}

impl Source {
    fn new(pattern: Option<&Node>, flags: Option<&Node>) -> Self {
        let flags = flags.map_or(Some(Operand::simple("")), Node::as_constant);
        match (pattern.and_then(Node::as_constant), flags) {
            (Some(pattern), Some(flags)) => {
                let source = pattern.simple_string();
                Self::Constant(source.and_then(|it| Pattern::new(it, flags.simple_string()?)))
            }
            _ => Self::Variable(PatternCache::default()),
        }
    }

    /// Runs `work` with the pattern of one row.
    #[inline]
    fn with<T>(
        &self,
        pattern: &Operand<'_>,
        flags: Option<&Operand<'_>>,
        work: impl FnOnce(&Pattern) -> Outcome<T>,
    ) -> Outcome<T> {
        match self {
            Self::Constant(pattern) => work(pattern.as_ref().map_err(Fault::clone)?),
            Self::Variable(cache) => {
                let flags = flags.map_or(Ok(""), Operand::simple_string)?;
                work(&*cache.get(pattern.simple_string()?, flags)?)
            }
        }
    }
}

/// `REGEX(text, pattern, flags?)`
pub(super) fn regex(operands: &[Node]) -> Predicate {
    let source = Source::new(operands.get(1), operands.get(2));
    Predicate::new(2..=3, move |operands, place| {
        let text = operands[0].get(place).string()?.text;
        let flags = operands.get(2).map(|flags| flags.get(place));
        source.with(operands[1].get(place), flags, |pattern| pattern.is_match(text))
    })
}

/// `REPLACE(text, pattern, replacement, flags?)`
pub(super) fn replace(operands: &[Node]) -> Kernel {
    let source = Source::new(operands.get(1), operands.get(3));
    Kernel::variadic(3..=4, move |operands, scratch| {
        let string = operands[0].string()?;
        let replacement = operands[2].simple_string()?;
        source.with(&operands[1], operands.get(3), |pattern| {
            strings::replace(string, pattern, replacement, scratch)
        })
    })
}
