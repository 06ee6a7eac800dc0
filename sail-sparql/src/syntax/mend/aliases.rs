//! `(expression AS ?variable)`, in `SELECT` and in `GROUP BY`.
//!
//! spargebra drops the new name in `GROUP BY (?v AS ?k)`. Under grouping, it also refuses a `SELECT`
//! expression that uses an earlier one's variable. It does neither to a `COALESCE`, so such an
//! expression is parsed as `COALESCE(?mark, (expression))`, then unwrapped and checked here.

use super::{Edit, MARK, insertion};
use crate::syntax::Sparql;
use crate::syntax::algebra::{children_mut, exists_patterns_mut, in_scope, operands};
use crate::syntax::token::{Kind, Token, closing};
use hashbrown::{HashMap, HashSet};
use oxrdf::Variable;
use sail_api::{ErrorKind, Result};
use spargebra::algebra::{Expression, GraphPattern};

#[derive(Clone, Copy)]
enum Clause {
    Select,
    GroupBy,
}

/// The clause and the byte offset of each wrapped expression, by the variable that marks it.
#[derive(Default)]
pub(super) struct Marks(HashMap<Variable, (Clause, usize)>);

struct Alias<'a> {
    expression: &'a [Token<'a>],
    keyword: &'a Token<'a>,
    name: &'a str,
}

impl<'a> Alias<'a> {
    /// Reads some tokens, from a parenthesis to the one that closes it.
    fn of(tokens: &'a [Token<'a>]) -> Option<Self> {
        let [_, expression @ .., keyword, variable, _] = tokens else { return None };
        keyword.is_word("AS").then_some(Self { expression, keyword, name: name(variable)? })
    }

    /// Whether the expression is only another variable.
    fn renames(&self) -> bool {
        let mut bare = self.expression.iter().filter(|token| !["(", ")"].contains(&token.text));
        bare.next().and_then(name).is_some_and(|old| old != self.name) && bare.next().is_none()
    }
}

pub(super) fn name<'a>(token: &Token<'a>) -> Option<&'a str> {
    token.text.get(1..).filter(|_| token.kind == Kind::Variable)
}

/// The parts of a clause that starts `tokens`: each a token, or all from one bracket to its match.
fn items<'a>(mut tokens: &'a [Token<'a>]) -> impl Iterator<Item = &'a [Token<'a>]> {
    std::iter::from_fn(move || {
        let (item, rest) = tokens.split_at_checked(closing(tokens, 0).unwrap_or(0) + 1)?;
        tokens = rest;
        Some(item)
    })
}

impl Marks {
    pub(super) fn put(tokens: &[Token<'_>], edits: &mut Vec<Edit>) -> Self {
        let mut marks = Self::default();
        for (at, token) in tokens.iter().enumerate() {
            if token.starts_with_word("SELECT") {
                marks.select(&tokens[at + 1..], edits);
            } else if token.starts_with_word("GROUP") {
                marks.group_by(&tokens[at + 1..], edits);
            }
        }
        marks
    }

    fn select(&mut self, tokens: &[Token<'_>], edits: &mut Vec<Edit>) {
        let option = tokens.first().filter(|token| token.is_any_word(&["DISTINCT", "REDUCED"]));
        let mut columns = HashSet::new();
        let mut computed = HashSet::new();
        for item in items(&tokens[usize::from(option.is_some())..]) {
            if let Some(variable) = name(&item[0]) {
                // The columns are a set, but spargebra refuses one that is named again.
                if !columns.insert(variable) {
                    edits.push((item[0].start..item[0].end(), " ".to_owned()));
                }
            } else if let Some(alias) = Alias::of(item) {
                if alias.expression.iter().filter_map(name).any(|used| computed.contains(used)) {
                    self.wrap(&alias, Clause::Select, edits);
                }
                columns.insert(alias.name);
                computed.insert(alias.name);
            } else {
                break;
            }
        }
    }

    fn group_by(&mut self, tokens: &[Token<'_>], edits: &mut Vec<Edit>) {
        let ends = |token: &Token<'_>| {
            token.text == "}" || ["SELECT", "GROUP"].iter().any(|word| token.starts_with_word(word))
        };
        // The clauses after it have no `AS`, so it does no harm to run on through them.
        let keys = items(tokens).take_while(|item| !ends(&item[0]));
        for (item, alias) in
            keys.filter_map(|item| Some((item, Alias::of(item).filter(Alias::renames)?)))
        {
            // The old name makes the same groups. Stored definitions may select it, so it stays a key.
            let old = String::from_iter(alias.expression.iter().filter_map(name));
            edits.push(insertion(item[0].start, format!(" ?{old} ")));
            self.wrap(&alias, Clause::GroupBy, edits);
        }
    }

    fn wrap(&mut self, alias: &Alias<'_>, clause: Clause, edits: &mut Vec<Edit>) {
        let Some(first) = alias.expression.first() else { return };
        let mark = Variable::new_unchecked(format!("{MARK}alias{}", self.0.len()));
        edits.push(insertion(first.start, format!("COALESCE({mark}, (")));
        edits.push(insertion(alias.keyword.start, ")) "));
        self.0.insert(mark, (clause, first.start));
    }

    pub(super) fn take_out(&self, pattern: &mut GraphPattern, text: &Sparql) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let mut open = vec![pattern];
        while let Some(next) = open.pop() {
            self.take_out_of_node(next, text)?;
            exists_patterns_mut(next)
                .into_iter()
                .try_for_each(|inner| self.take_out(inner, text))?;
            match next {
                GraphPattern::Service { inner, .. } => open.push(inner),
                other => open.extend(children_mut(other)),
            }
        }
        Ok(())
    }

    fn take_out_of_node(&self, node: &mut GraphPattern, text: &Sparql) -> Result<()> {
        let GraphPattern::Extend { inner, variable, expression } = node else { return Ok(()) };
        let Expression::Coalesce(list) = expression else { return Ok(()) };
        let Some(Expression::Variable(mark)) = list.first() else { return Ok(()) };
        let Some(&(clause, offset)) = self.0.get(mark) else { return Ok(()) };
        let Some(written) = list.pop() else { return Ok(()) };
        *expression = written;
        let fault = match clause {
            Clause::GroupBy => in_scope(inner)
                .contains(variable)
                .then(|| format!("{variable} is in use, so it cannot name a key of GROUP BY")),
            Clause::Select if is_grouped(inner) => ungrouped(expression, &in_scope(inner))
                .map(|used| format!("{used} is neither a key of GROUP BY nor within an aggregate")),
            Clause::Select => None,
        };
        fault.map_or(Ok(()), |message| Err(text.error(ErrorKind::Syntax, offset, message)))
    }
}

/// Whether what a `SELECT` expression extends is groups. Earlier expressions, `VALUES` and `HAVING`
/// may lie between. The groups of a subquery are behind its projection.
fn is_grouped(mut pattern: &GraphPattern) -> bool {
    while let GraphPattern::Extend { inner, .. }
    | GraphPattern::Join { left: inner, .. }
    | GraphPattern::Filter { inner, .. } = pattern
    {
        pattern = inner;
    }
    matches!(pattern, GraphPattern::Group { .. })
}

/// A variable that an expression needs and the groups lack. This is spargebra's own rule, by which
/// `BOUND`, `COALESCE` and `EXISTS` need none.
fn ungrouped<'a>(expression: &'a Expression, visible: &[Variable]) -> Option<&'a Variable> {
    let mut open = vec![expression];
    while let Some(next) = open.pop() {
        match next {
            Expression::Variable(used) if !visible.contains(used) => return Some(used),
            Expression::Coalesce(_) => {}
            other => open.extend(operands(other)),
        }
    }
    None
}
