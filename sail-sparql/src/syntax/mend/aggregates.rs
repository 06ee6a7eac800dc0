//! Where an aggregate may stand. spargebra takes one anywhere within a `SELECT` query.

use crate::syntax::Sparql;
use crate::syntax::algebra::{expressions, mentioned, mentioned_in, subpatterns};
use crate::syntax::token::Token;
use sail_api::{ErrorKind, Result};
use spargebra::algebra::GraphPattern;

const MISPLACED: &str =
    "an aggregate can stand only in SELECT, HAVING and ORDER BY, and not within another";

pub(super) fn is_aggregate(token: &Token<'_>) -> bool {
    token.is_any_word(&["COUNT", "SUM", "MIN", "MAX", "AVG", "SAMPLE", "GROUP_CONCAT"])
}

pub(super) fn check(text: &Sparql, tokens: &[Token<'_>]) -> Result<()> {
    let mut is_allowed = false;
    // Whether one was allowed outside each bracket.
    let mut outer = Vec::new();
    let mut follows_aggregate = false;
    for token in tokens {
        if is_aggregate(token) && !is_allowed {
            return Err(text.error(ErrorKind::Syntax, token.start, MISPLACED.to_owned()));
        }
        is_allowed = match token.text {
            "{" | "(" => {
                outer.push(is_allowed);
                is_allowed && token.text == "(" && !follows_aggregate
            }
            "}" | ")" => outer.pop().unwrap_or(false),
            _ if ["SELECT", "HAVING", "ORDER"].iter().any(|w| token.starts_with_word(w)) => true,
            _ => is_allowed && !token.starts_with_word("GROUP"),
        };
        follows_aggregate = is_aggregate(token);
    }
    Ok(())
}

/// A custom aggregate looks like a function until it is parsed. One that is misplaced then has its
/// result among the inputs of its own group.
pub(crate) fn check_custom(text: &Sparql, pattern: &GraphPattern) -> Result<()> {
    if text.aggregates.is_empty() {
        return Ok(());
    }
    for group in subpatterns(pattern) {
        let GraphPattern::Group { inner, aggregates, .. } = group else { continue };
        let mut inputs = mentioned(inner);
        inputs.extend(expressions(group).into_iter().flat_map(mentioned_in));
        if aggregates.iter().any(|(result, _)| inputs.contains(result)) {
            return Err(text.error(ErrorKind::Syntax, 0, MISPLACED.to_owned()));
        }
    }
    Ok(())
}
