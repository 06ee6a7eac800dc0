//! The dataset clauses of a query, with those of GiaBATA:
//!
//! ```text
//! FROM ( iri+ )    FROM NAMED iri ( iri+ )    USING ONTOLOGY iri    USING RULESET ( iri | name )
//! ```
//!
//! They are found by tokens. spargebra gets the text with a plain `FROM` in the place of each, so it
//! still checks where they stand, and every character keeps its line and column.

use super::Sparql;
use super::token::{Kind, Token, form, tokens};
use oxrdf::NamedNode;
use sail_api::{Error, ErrorKind, Namespaces, Result};
use std::collections::BTreeSet;
use std::ops::Range;

#[derive(Clone, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) enum RulesetName {
    Word(String),
    Graph(NamedNode),
}

#[derive(Clone, Default)]
pub(crate) struct Clauses {
    pub(crate) default: Vec<NamedNode>,
    /// Each name, with the graphs that are merged under it.
    pub(crate) named: Vec<(NamedNode, Vec<NamedNode>)>,
    pub(crate) ontologies: Vec<NamedNode>,
    pub(crate) rulesets: BTreeSet<RulesetName>,
    /// Where each [`RulesetName::Word`] starts.
    pub(crate) words: Vec<(String, usize)>,
}

struct Reader<'a> {
    text: &'a Sparql,
    namespaces: &'a Namespaces,
    tokens: Vec<Token<'a>>,
    next: usize,
    /// Where the query's form starts.
    prologue: usize,
    clauses: Clauses,
    /// Bytes to blank out, each with what to write over their start.
    edits: Vec<(Range<usize>, &'static str)>,
}

impl Clauses {
    /// The clauses, and the text in standard SPARQL. `None` if it is that already.
    pub(crate) fn extract(
        text: &Sparql,
        namespaces: &Namespaces,
    ) -> Result<Option<(Self, String)>> {
        let tokens: Vec<Token<'_>> = tokens(&text.text).collect();
        let is_extended = |w: &[Token<'_>]| {
            w[0].is_word("USING")
                || w[0].is_word("FROM") && w[1].text == "("
                || w[0].is_word("NAMED") && w[2].text == "("
        };
        let Some(form) = form(&tokens).filter(|_| tokens.windows(3).any(is_extended)) else {
            return Ok(None);
        };
        let prologue = tokens[form].start;
        let clauses = Self::default();
        let mut reader =
            Reader { text, namespaces, tokens, next: form, prologue, clauses, edits: Vec::new() };
        while let Some(token) = reader.take() {
            if token.is_word("FROM") {
                reader.from()?;
            } else if token.is_word("USING") {
                reader.using(token)?;
            }
        }
        let mut standard = String::new();
        let mut at = 0;
        for (range, start) in reader.edits {
            let blanks = text.text[range.clone()]
                .chars()
                .skip(start.len())
                .map(|c| if c.is_ascii_whitespace() { c } else { ' ' });
            standard.extend(text.text[at..range.start].chars().chain(start.chars()).chain(blanks));
            at = range.end;
        }
        Ok(Some((reader.clauses, standard + &text.text[at..])))
    }
}

fn bytes(token: Token<'_>) -> Range<usize> {
    token.start..token.start + token.text.len()
}

impl<'a> Reader<'a> {
    fn take(&mut self) -> Option<Token<'a>> {
        self.take_if(|_| true)
    }

    fn take_if(&mut self, test: impl FnOnce(&Token<'a>) -> bool) -> Option<Token<'a>> {
        self.tokens.get(self.next).copied().filter(test).inspect(|_| self.next += 1)
    }

    fn expected(&self, what: &str) -> Error {
        let offset = self.tokens.get(self.next).map_or(self.text.text.len(), |token| token.start);
        self.text.error(ErrorKind::Syntax, offset, format!("expected {what}"))
    }

    /// spargebra resolves it, by the query's own prologue.
    fn iri(&mut self) -> Result<(NamedNode, Token<'a>)> {
        let token = self.take_if(Token::is_iri);
        let token = token.ok_or_else(|| self.expected("the IRI of a graph"))?;
        let probe = Sparql {
            text: format!("{}ASK FROM {} {{}}", &self.text.text[..self.prologue], token.text),
            spliced: None,
            ..self.text.clone()
        };
        let parsed =
            probe.parse_query(self.namespaces).map_err(|error| match error.location() {
                Some(at) if at.offset_in(&probe.text) >= self.prologue => {
                    self.text.error(error.kind(), token.start, error.message().to_owned())
                }
                _ => error,
            })?;
        let iri = parsed.dataset().and_then(|dataset| dataset.default.first()).cloned();
        Ok((iri.ok_or_else(|| self.expected("the IRI of a graph"))?, token))
    }

    /// The IRIs in parentheses, if one opens. All is blanked out, with `keeping` but for the first IRI.
    fn list(&mut self, keeping: bool) -> Result<Option<Vec<NamedNode>>> {
        let Some(open) = self.take_if(|token| token.text == "(") else { return Ok(None) };
        self.edits.push((bytes(open), ""));
        let mut graphs = Vec::new();
        loop {
            let (iri, token) = self.iri()?;
            self.edits.extend((!(keeping && graphs.is_empty())).then(|| (bytes(token), "")));
            graphs.push(iri);
            if let Some(close) = self.take_if(|token| token.text == ")") {
                self.edits.push((bytes(close), ""));
                return Ok(Some(graphs));
            }
        }
    }

    fn from(&mut self) -> Result<()> {
        if self.take_if(|token| token.is_word("NAMED")).is_some() {
            let (name, _) = self.iri()?;
            let members = self.list(false)?.unwrap_or_else(|| vec![name.clone()]);
            self.clauses.named.push((name, members));
        } else {
            let graphs =
                self.list(true)?.map_or_else(|| self.iri().map(|(iri, _)| vec![iri]), Ok)?;
            self.clauses.default.extend(graphs);
        }
        Ok(())
    }

    fn using(&mut self, using: Token<'a>) -> Result<()> {
        let what = self.take_if(|token| token.is_word("ONTOLOGY") || token.is_word("RULESET"));
        let what = what.ok_or_else(|| self.expected("ONTOLOGY or RULESET after USING"))?;
        self.edits.extend([(bytes(using), "FROM"), (bytes(what), "<x:>")]);
        if let Some(first) =
            self.take_if(|token| token.kind == Kind::Word && what.is_word("RULESET"))
        {
            // A name such as `owl-rl` is several tokens with nothing between them.
            let mut name = bytes(first);
            let goes_on = |token: &Token<'_>| {
                token.text == "-" || token.text.starts_with(char::is_alphanumeric)
            };
            while let Some(more) = self.take_if(|token| token.start == name.end && goes_on(token)) {
                name.end = bytes(more).end;
            }
            let word = self.text.text[name.clone()].to_lowercase();
            self.clauses.words.push((word.clone(), name.start));
            self.clauses.rulesets.insert(RulesetName::Word(word));
            self.edits.push((name, ""));
            return Ok(());
        }
        let (iri, token) = self.iri()?;
        self.edits.push((bytes(token), ""));
        match what.is_word("RULESET") {
            true => _ = self.clauses.rulesets.insert(RulesetName::Graph(iri)),
            false => self.clauses.ontologies.push(iri),
        }
        Ok(())
    }
}
