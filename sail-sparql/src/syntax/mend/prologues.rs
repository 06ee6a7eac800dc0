//! `PREFIX` between the operations of an update, as where several updates were joined.
//!
//! spargebra takes declarations only at the start. So the later ones are moved there. Each gets a
//! name of its own, since a prefix may have another meaning in the operations before it.

use super::{Edit, MARK, insertion};
use crate::syntax::Piece;
use crate::syntax::token::{Kind, Token};
use hashbrown::HashMap;

/// The text with all declarations of prefixes at its start, if they are not there already.
pub(super) fn hoist(
    tokens: &[Token<'_>],
    length: usize,
    edits: &mut Vec<Edit>,
) -> Option<Vec<Piece>> {
    let first_operation = tokens.iter().position(|token| {
        token.kind == Kind::Word && !token.is_any_word(&["PREFIX", "BASE", "VERSION"])
    })?;
    let mut declarations = Vec::new();
    // The number of the latest of those declarations, for each prefix.
    let mut numbers = HashMap::new();
    let mut depth = 0_usize;
    // Where a declaration may start: after a `;` between operations, or after another.
    let mut may_declare = None;
    for (at, token) in tokens.iter().enumerate().skip(first_operation) {
        match token.text {
            "{" | "(" => depth += 1,
            "}" | ")" => depth = depth.saturating_sub(1),
            ";" if depth == 0 => may_declare = Some(at + 1),
            _ => {}
        }
        if may_declare == Some(at)
            && token.is_word("PREFIX")
            && let [_, name, iri, ..] = &tokens[at..]
            && let Some(prefix) = name.prefix().filter(|_| iri.kind == Kind::Iri)
        {
            numbers.insert(prefix, declarations.len());
            declarations.push(token.start..iri.end());
            may_declare = Some(at + 3);
        }
        if let Some(number) = token.prefix().and_then(|prefix| numbers.get(prefix)) {
            edits.push(insertion(token.start, format!("{MARK}{number}_")));
        }
    }
    if declarations.is_empty() {
        return None;
    }
    let mut at = tokens[first_operation].start;
    let mut pieces = vec![Piece::Keep(0..at)];
    pieces.extend(declarations.iter().cloned().map(Piece::Keep));
    for declaration in declarations {
        pieces.push(Piece::Keep(at..declaration.start));
        at = declaration.end;
    }
    pieces.push(Piece::Keep(at..length));
    Some(pieces)
}
