//! Grouping in `ASK`, `CONSTRUCT` and `DESCRIBE`.
//!
//! spargebra groups only in `SELECT`. So `ASK { … } HAVING (…)` is parsed as
//! `ASK { SELECT (1 AS ?mark) { … } HAVING (…) }`, and the projection is put right afterwards.

use super::MARK;
use super::aggregates::is_aggregate;
use super::aliases::name;
use crate::syntax::algebra::{children_mut, in_scope};
use crate::syntax::token::{Token, closing, form};
use crate::syntax::{Piece, Sparql};
use hashbrown::HashSet;
use oxrdf::Variable;
use sail_api::{ErrorKind, Result};
use spargebra::algebra::GraphPattern;
use std::mem::take;

fn mark() -> Variable {
    Variable::new_unchecked(format!("{MARK}form"))
}

/// The tokens after `form` that no braces hold, by their places. Of a group, that is its `{`.
fn outermost(tokens: &[Token<'_>], form: usize) -> Vec<usize> {
    let next = |at: &usize| match tokens.get(*at)?.text {
        "{" => Some(closing(tokens, *at)? + 1),
        _ => Some(at + 1),
    };
    let places = std::iter::successors(Some(form + 1), next);
    places.take_while(|at| *at < tokens.len()).collect()
}

/// The text with its pattern and modifiers in a subquery, if spargebra cannot take it as it is.
pub(super) fn as_subquery(tokens: &[Token<'_>], length: usize) -> Option<Vec<Piece>> {
    let form = form(tokens).filter(|at| !tokens[*at].is_word("SELECT"))?;
    let outer = outermost(tokens, form);
    let starts_modifiers =
        |at: &usize| ["GROUP", "HAVING", "ORDER"].iter().any(|w| tokens[*at].starts_with_word(w));
    let (head, modifiers) = outer.split_at(outer.iter().position(starts_modifiers)?);
    let first_modifier = tokens[*modifiers.first()?];
    let after_form = tokens[form + 1];
    let is_describe = tokens[form].is_word("DESCRIBE");
    // With a list of things to describe, spargebra takes `GROUP BY`, though no aggregate.
    let has_list = is_describe && after_form.text != "*";
    let has_aggregate = modifiers.iter().any(|at| is_aggregate(&tokens[*at]));
    if !has_aggregate && (has_list || !first_modifier.starts_with_word("GROUP")) {
        return None;
    }

    let is_construct = tokens[form].is_word("CONSTRUCT");
    let is_template = |at: &usize| is_construct && *at == form + 1;
    let group = head.last().copied().filter(|at| tokens[*at].text == "{" && !is_template(at));
    let mut pieces = vec![Piece::Keep(0..after_form.start)];
    if is_construct && after_form.text != "{" {
        // In `CONSTRUCT WHERE`, the pattern is the template too.
        let open = group.filter(|at| tokens[at - 1].is_word("WHERE"))?;
        pieces.push(Piece::Keep(tokens[open].start..first_modifier.start));
    }
    let (start, missing_group) = match group {
        Some(open) => (tokens[open].start, ""),
        None if is_describe && !tokens[modifiers[0] - 1].is_word("WHERE") => {
            (first_modifier.start, "{} ")
        }
        None => return None,
    };
    // A stray brace must not close the subquery.
    let stray = modifiers.iter().map(|at| tokens[*at]).find(|token| token.text == "}");
    let end = stray.map_or(length, |token| token.start);
    pieces.extend([
        Piece::Keep(after_form.start..start),
        Piece::Put(format!(" {{ SELECT (1 AS {}) {missing_group}", mark())),
        Piece::Keep(start..end),
        Piece::Put("\n}".to_owned()),
        Piece::Keep(end..length),
    ]);
    Some(pieces)
}

/// Takes the mark out. A query that describes a variable which the groups lack is refused.
pub(super) fn restore(
    pattern: &mut GraphPattern,
    text: &Sparql,
    tokens: &[Token<'_>],
) -> Result<()> {
    let GraphPattern::Project { inner, variables } = pattern else { return Ok(()) };
    project_keys(inner, tokens);
    // Unless the query lists what it describes, the subquery is all there is to it.
    if variables.contains(&mark()) {
        *pattern = take(inner);
        return Ok(());
    }
    let keys = in_scope(inner);
    let is_key = |listed: &str| keys.iter().any(|key| key.as_str() == listed);
    let after_form = tokens.iter().skip_while(|token| !token.is_word("DESCRIBE")).skip(1);
    let mut list = after_form.take_while(|token| token.is_iri() || name(token).is_some());
    match list.find(|token| name(token).is_some_and(|listed| !is_key(listed))) {
        Some(token) => {
            let message = format!("{} is not a key of GROUP BY", token.text);
            Err(text.error(ErrorKind::Syntax, token.start, message))
        }
        None => Ok(()),
    }
}

/// Makes the subquery project the variables that the groups have, in the place of the mark.
fn project_keys(pattern: &mut GraphPattern, tokens: &[Token<'_>]) {
    let mark = mark();
    // spargebra names aggregates and unnamed keys at random. A view must not depend on those names.
    let written: HashSet<&str> = tokens.iter().filter_map(name).collect();
    let mut next = Some(pattern);
    while let Some(node) = next {
        match node {
            GraphPattern::Project { inner, variables } if variables.contains(&mark) => {
                *variables = in_scope(inner);
                variables.retain(|variable| written.contains(variable.as_str()));
                variables.sort();
            }
            GraphPattern::Extend { inner, variable, .. } if *variable == mark => {
                *node = take(inner);
                return;
            }
            _ => {}
        }
        next = children_mut(node).pop();
    }
}
