//! The syntax of SPARQL++: calls in a template, aggregates over a pattern, and `CONSTRUCT` in `FROM`.
//!
//! Each is found by tokens and parsed by itself, and a variable or an IRI takes its place. So
//! spargebra still does all parsing.

use super::algebra::{expressions, mentioned_in, parts, subpatterns};
use super::mapping::{Aggregate, Computed, bind};
use super::token::{Kind, Token, closing, form, tokens};
use super::{Piece, Sparql};
use oxrdf::{NamedNode, Variable};
use sail_api::{ErrorKind, Namespaces, Result};
use spargebra::Query;
use spargebra::algebra::{AggregateFunction, GraphPattern};
use std::ops::Range;
use std::sync::Arc;

/// A text with its tokens.
struct Scanned<'a> {
    text: &'a Arc<Sparql>,
    tokens: Vec<Token<'a>>,
    /// The token of the query's form.
    form: usize,
    namespaces: &'a Namespaces,
    /// What each variable that takes a place stands for.
    computed: Vec<Computed>,
}

/// A query in `FROM`, and the name that takes its place.
pub(crate) type Nested = (NamedNode, Sparql);

impl Sparql {
    /// This text with a name in the place of each `FROM { … }`, and those queries.
    pub(crate) fn unnest(&self) -> (Self, Vec<Nested>) {
        let tokens: Vec<Token<'_>> = tokens(&self.text).collect();
        let mut at = form(&tokens).unwrap_or(tokens.len());
        let mut ranges = Vec::new();
        let prologue = tokens.get(at).map_or(0, |token| token.start);
        while let Some([from, open]) = tokens.get(at..at + 2) {
            at += 1;
            if let Some(end) =
                (from.is_word("FROM") && open.text == "{").then(|| closing(&tokens, at)).flatten()
            {
                ranges.push(open.start..tokens[end].end());
                at = end;
            }
        }
        if ranges.is_empty() {
            return (self.clone(), Vec::new());
        }
        let text = Arc::new(self.clone());
        let name = |range: &Range<usize>| {
            NamedNode::new_unchecked(format!("urn:sail:from:{}", range.start))
        };
        let inner = |range: &Range<usize>| {
            text.splice([Piece::Keep(0..prologue), Piece::Keep(range.start + 1..range.end - 1)])
        };
        let outer = text.splice(Self::replacing(
            0..self.text.len(),
            ranges.iter().map(|range| (range.clone(), name(range).to_string())),
        ));
        (outer, ranges.iter().map(|range| (name(range), inner(range))).collect())
    }

    /// Parses a query that is not standard. `None` if it has no call in a template and no such aggregate.
    pub(super) fn parse_plus(&self, namespaces: &Namespaces) -> Option<Result<Query>> {
        let text = Arc::new(self.clone());
        let tokens: Vec<Token<'_>> = tokens(&text.text).collect();
        let mut scanned =
            Scanned { text: &text, form: form(&tokens)?, tokens, namespaces, computed: Vec::new() };
        scanned.query().transpose()
    }
}

impl Scanned<'_> {
    fn query(&mut self) -> Result<Option<Query>> {
        let mut edits = Vec::new();
        let mut rest = self.form;
        if self.tokens[self.form].is_word("CONSTRUCT")
            && let Some(end) = closing(&self.tokens, self.form + 1)
        {
            for call in self.calls(self.form + 2..end)? {
                let probe = self.probe("FILTER(", call.clone(), ")")?;
                let expression = subpatterns(&probe).flat_map(expressions).next().cloned();
                let Some(expression) = expression else { continue };
                edits.push(self.hold(call, Computed::Call(expression)));
            }
            rest = end;
        }
        let in_template = self.computed.len();
        edits.extend(self.aggregates(rest..self.tokens.len())?);
        if edits.is_empty() {
            return Ok(None);
        }
        let mut query = self
            .text
            .splice(Sparql::replacing(0..self.text.text.len(), edits))
            .parse_standard(self.namespaces)?;
        let inner: Vec<Variable> = self
            .computed
            .iter()
            .flat_map(|computed| {
                if let Computed::Call(call) = computed {
                    Vec::from_iter(mentioned_in(call))
                } else {
                    Vec::new()
                }
            })
            .collect();
        let is_call = |place: &usize| {
            matches!(self.computed[*place], Computed::Call(_))
                && !inner.contains(&Computed::variable(*place))
        };
        let calls = Vec::from_iter((0..in_template).filter(is_call));
        let offset = self.tokens[self.form].start;
        bind(parts(&mut query).1, &self.computed, &calls)
            .map_err(|why| self.text.error(ErrorKind::Refused, offset, why))?;
        Ok(Some(query))
    }

    /// The calls among the tokens of a template. After a predicate, a parenthesis opens a list.
    fn calls(&self, within: Range<usize>) -> Result<Vec<Range<usize>>> {
        // A parenthesis that is closed only after the template is not closed.
        let tokens = &self.tokens[..within.end];
        let mut calls = Vec::new();
        let mut at = within.start;
        let mut terms = 0;
        // How many terms of the triple there were outside each bracket.
        let mut outer = Vec::new();
        while let Some(token) = tokens.get(at) {
            let is_datatype = tokens[at - 1].text == "^";
            let is_name =
                (token.is_iri() || token.kind == Kind::Word) && terms != 1 && !is_datatype;
            if let Some(open) = tokens.get(at + 1).filter(|next| is_name && next.text == "(") {
                let end = closing(tokens, at + 1).ok_or_else(|| {
                    let message = "this parenthesis is not closed".to_owned();
                    self.text.error(ErrorKind::Syntax, open.start, message)
                })?;
                calls.push(at..end + 1);
                at = end;
            }
            terms = match token.text {
                "." => 0,
                ";" => 1,
                "," => 2,
                "[" => {
                    outer.push(terms);
                    1
                }
                "]" => outer.pop().unwrap_or(0) + 1,
                "(" => {
                    at = closing(tokens, at).unwrap_or(at);
                    terms + 1
                }
                _ => terms + 1,
            };
            at += 1;
        }
        Ok(calls)
    }

    fn bytes(&self, tokens: &Range<usize>) -> Range<usize> {
        self.tokens[tokens.start].start
            ..self.tokens[tokens.end - 1].end().max(self.tokens[tokens.start].start)
    }

    /// The edit that puts a new variable in the place of some tokens.
    fn hold(&mut self, tokens: Range<usize>, computed: Computed) -> (Range<usize>, String) {
        self.computed.push(computed);
        (self.bytes(&tokens), format!(" {} ", Computed::variable(self.computed.len() - 1)))
    }

    /// Parses some tokens as a group, between two texts.
    fn probe(&mut self, before: &str, within: Range<usize>, after: &str) -> Result<GraphPattern> {
        let inside = Sparql::replacing(self.bytes(&within), self.aggregates(within)?);
        let start =
            [Piece::Keep(0..self.tokens[self.form].start), Piece::Put(format!("ASK {{ {before}"))];
        let text = self
            .text
            .splice(start.into_iter().chain(inside).chain([Piece::Put(format!("{after} }}"))]));
        Ok(match std::mem::take(parts(&mut text.parse_standard(self.namespaces)?).1) {
            GraphPattern::Project { inner, .. } => *inner,
            other => other,
        })
    }

    /// The edits for each outermost `NAME(?variables : pattern)`.
    fn aggregates(&mut self, within: Range<usize>) -> Result<Vec<(Range<usize>, String)>> {
        use AggregateFunction as F;
        let mut edits = Vec::new();
        let mut at = within.start;
        while at < within.end {
            let names = [
                ("COUNT", F::Count),
                ("MIN", F::Min),
                ("MAX", F::Max),
                ("SUM", F::Sum),
                ("AVG", F::Avg),
            ];
            if let Some((_, function)) =
                names.into_iter().find(|(name, _)| self.tokens[at].is_word(name))
                && let Some(end) = closing(&self.tokens[..within.end], at + 1)
                && let Some(colon) = (at + 2..end).find(|next| {
                    self.tokens[*next].kind != Kind::Variable && self.tokens[*next].text != ","
                })
                && self.tokens[at + 2].kind == Kind::Variable
                && self.tokens[colon].text == ":"
            {
                let names =
                    self.tokens[at + 2..colon].iter().filter(|token| token.kind == Kind::Variable);
                let over = names.map(|token| Variable::new_unchecked(&token.text[1..])).collect();
                let pattern = self.probe("", colon + 1..end, "")?;
                edits.push(
                    self.hold(
                        at..end + 1,
                        Computed::Aggregate(Aggregate { function, over, pattern }),
                    ),
                );
                at = end;
            }
            at += 1;
        }
        Ok(edits)
    }
}
