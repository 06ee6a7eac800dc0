//! The extended graphs of SPARQL++: Turtle with `CONSTRUCT` queries among its statements.

use super::token::{Kind, Token, closing, tokens};
use super::{Piece, Sparql};
use sail_api::{ErrorKind, Result};
use std::sync::Arc;

/// The last token of the query that starts at `at`.
fn end_of_query(tokens: &[Token<'_>], mut at: usize) -> Option<usize> {
    let open = |from: usize| (from..tokens.len()).find(|at| tokens[*at].text == "{");
    if tokens.get(at + 1)?.text == "{" {
        at = closing(tokens, at + 1)?;
    }
    loop {
        let start = open(at)?;
        at = closing(tokens, start)?;
        if !tokens[start - 1].is_word("FROM") {
            break;
        }
    }
    let starts_clause = |token: &Token<'_>| {
        ["GROUP", "HAVING", "ORDER", "LIMIT", "OFFSET", "VALUES"]
            .iter()
            .any(|word| token.is_word(word))
    };
    let mut is_modified = false;
    while let Some(next) = tokens.get(at + 1) {
        is_modified |= starts_clause(next);
        at = match next.kind {
            _ if !is_modified
                || ["CONSTRUCT", "PREFIX", "BASE"].iter().any(|word| next.is_word(word)) =>
            {
                break;
            }
            Kind::Word | Kind::Variable | Kind::Number => at + 1,
            _ if next.text == "(" || next.text == "{" => closing(tokens, at + 1)?,
            _ => break,
        };
    }
    Some(at)
}

impl Sparql {
    /// For front ends: the Turtle of a text that mixes it with `CONSTRUCT` queries, with each line
    /// and column as it was, and the queries. Each has its byte offset, and the declarations before it.
    #[doc(hidden)]
    pub fn unmix(&self) -> Result<(String, Vec<(usize, Self)>)> {
        let text = Arc::new(self.clone());
        let tokens = Vec::from_iter(tokens(&self.text));
        let mut turtle = String::new();
        let mut queries = Vec::new();
        let mut prologue = String::new();
        let mut at = 0;
        let mut copied = 0;
        while let Some(token) = tokens.get(at) {
            let is = |word: &str| {
                token.is_word(word) || token.text.strip_prefix('@') == Some(&word.to_lowercase())
            };
            match &tokens[at + 1..] {
                [name, iri, ..]
                    if is("PREFIX") && iri.kind == Kind::Iri && name.text.ends_with(':') =>
                {
                    // Else a file that is written from definitions would grow each time it is read.
                    let start = format!("PREFIX {} ", name.text);
                    let line = format!("{start}{}", iri.text);
                    let bears_on_it =
                        |old: &&str| old.starts_with(&start) || old.starts_with("BASE");
                    if prologue.lines().rfind(bears_on_it) != Some(&line) {
                        prologue += &(line + "\n");
                    }
                }
                [iri, ..] if is("BASE") && iri.kind == Kind::Iri => {
                    prologue += &format!("BASE {}\n", iri.text);
                }
                _ if token.is_any_word(&["SELECT", "ASK", "DESCRIBE"]) => {
                    let message =
                        "only a CONSTRUCT query can define a graph, since it gives triples";
                    return Err(self.error(ErrorKind::Refused, token.start, message.into()));
                }
                _ if token.is_word("CONSTRUCT") => {
                    at = end_of_query(&tokens, at).ok_or_else(|| {
                        self.error(ErrorKind::Syntax, token.start, "this query has no end".into())
                    })?;
                    queries.push((
                        token.start,
                        text.splice([
                            Piece::Put(prologue.clone()),
                            Piece::Keep(token.start..tokens[at].end()),
                        ]),
                    ));
                    at += usize::from(tokens.get(at + 1).is_some_and(|next| next.text == "."));
                    let blanks = self.text[token.start..tokens[at].end()]
                        .chars()
                        .map(|c| if c.is_ascii_whitespace() { c } else { ' ' });
                    turtle.extend(self.text[copied..token.start].chars().chain(blanks));
                    copied = tokens[at].end();
                }
                _ => {}
            }
            at += 1;
        }
        Ok((turtle + &self.text[copied..], queries))
    }
}
