//! Where an aggregate may stand. spargebra takes one anywhere within a `SELECT` query.

use crate::syntax::Sparql;
use crate::syntax::token::Token;
use sail_api::{ErrorKind, Result};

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
            let message = "an aggregate can stand only in SELECT, HAVING and ORDER BY, and not within another";
            return Err(text.error(ErrorKind::Syntax, token.start, message.to_owned()));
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
