//! Follows just enough of the grammar to tell where `<` is an operator.
//!
//! In `FILTER(?a<1&&?b>2)` spargebra reads two comparisons. In the list `(?a<1&&?b>2)` it reads a
//! variable, an IRI and a number. So it matters what each parenthesis has opened.

use super::token::{Kind, Token};

/// What a token stands in.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(super) enum Context {
    /// A pattern or a template, or the top of a text.
    #[default]
    Pattern,
    /// `SELECT`, `GROUP BY`, `HAVING` or `ORDER BY`, where each parenthesis opens an expression.
    Clause,
    Expression,
    /// A list, a path, a triple term or a row of `VALUES`.
    Terms,
}

/// The contexts that are open after the tokens so far.
#[derive(Default)]
pub(super) struct Contexts<'a> {
    current: Context,
    outer: Vec<Context>,
    last: Option<Token<'a>>,
    before_last: Option<Token<'a>>,
}

impl<'a> Contexts<'a> {
    pub(super) fn current(&self) -> Context {
        self.current
    }

    /// Whether an operand of an expression has just ended.
    pub(super) fn expects_operator(&self) -> bool {
        self.current == Context::Expression
            && self.last.is_some_and(|last| match last.kind {
                Kind::Other => [")", "}", ">>"].contains(&last.text) || last.text.starts_with('@'),
                _ => !last.is_word("DISTINCT"),
            })
    }

    pub(super) fn pass(&mut self, token: Token<'a>) {
        self.current = match token.text {
            "{" => {
                self.outer.push(self.current);
                Context::Pattern
            }
            "(" => {
                self.outer.push(self.current);
                self.within_parentheses()
            }
            "}" | ")" => self.outer.pop().unwrap_or_default(),
            _ => self.after(token),
        };
        self.before_last = self.last.replace(token);
    }

    fn within_parentheses(&self) -> Context {
        let is_expression = self.last.is_some_and(|last| match self.current {
            Context::Clause | Context::Expression => last.text != "<<",
            Context::Pattern if last.is_iri() => {
                self.before_last.is_some_and(|token| token.is_word("FILTER"))
            }
            // Any other word is `FILTER`, `BIND` or the name of a function.
            Context::Pattern => {
                last.kind == Kind::Word && !last.is_any_word(&["a", "true", "false", "FROM"])
            }
            Context::Terms => false,
        });
        if is_expression { Context::Expression } else { Context::Terms }
    }

    /// The context after a token that is no bracket.
    fn after(&self, token: Token<'a>) -> Context {
        let follows = |test: fn(&Token<'a>) -> bool| self.last.as_ref().is_some_and(test);
        let starts_clause =
            || ["SELECT", "GROUP", "HAVING", "ORDER"].iter().any(|w| token.starts_with_word(w));
        match self.current {
            Context::Pattern | Context::Clause if starts_clause() => Context::Clause,
            // A dataset starts, or the Turtle after a query. In a clause, an IRI starts a call.
            Context::Clause
                if token.is_word("FROM") || token.text == "." || follows(Token::is_iri) =>
            {
                Context::Pattern
            }
            // The aggregates of SPARQL++ hold a pattern: `COUNT(?x : ?x a ?class)`.
            Context::Expression if token.text == ":" && follows(|t| t.kind == Kind::Variable) => {
                Context::Pattern
            }
            same => same,
        }
    }
}
