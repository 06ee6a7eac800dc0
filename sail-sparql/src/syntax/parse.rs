//! Parses with spargebra.

use super::Clauses;
use super::Sparql;
use super::algebra::parts;
use super::mapping::translate_functions;
use super::mend::Mended;
use super::mend::aggregates::check_custom;
use super::mend::transfers::{self, Operation};
use super::token::{Kind, Token, tokens};
use hashbrown::{HashMap, HashSet};
use sail_api::{Error, ErrorKind, Namespaces, Result};
use spargebra::algebra::{GraphPattern, QueryDataset};
use spargebra::{Query, SparqlParser};

const QUERY_FORMS: [&str; 4] = ["SELECT", "CONSTRUCT", "DESCRIBE", "ASK"];
const UPDATE_FORMS: [&str; 10] =
    ["INSERT", "DELETE", "WITH", "LOAD", "CLEAR", "DROP", "CREATE", "ADD", "MOVE", "COPY"];

/// A parsed update.
#[derive(Clone)]
pub(crate) struct Update {
    pub(crate) base_iri: Option<oxiri::Iri<String>>,
    pub(crate) operations: Vec<Operation>,
}

impl Sparql {
    /// Parses a query. A prefix that it does not declare is taken from `namespaces`.
    pub(crate) fn parse_query(&self, namespaces: &Namespaces) -> Result<Query> {
        let mut query = self
            .parse_standard(namespaces)
            .or_else(|error| self.parse_plus(namespaces).unwrap_or(Err(error)))
            .map_err(|error| {
                self.mistaken(&UPDATE_FORMS, "an update", "a query").unwrap_or(error)
            })?;
        translate_functions(parts(&mut query).1);
        Ok(query)
    }

    /// Whether a variable of this name occurs in it.
    pub(crate) fn has_variable(&self, name: &str) -> bool {
        tokens(&self.text).any(|token| token.kind == Kind::Variable && token.text[1..] == *name)
    }

    /// The error for a text that starts, after its prologue, with one of the other kind's `forms`.
    fn mistaken(&self, forms: &[&str], is: &str, is_not: &str) -> Option<Error> {
        let is_form = |token: &Token<'_>, forms: &[&str]| forms.iter().any(|it| token.is_word(it));
        let first = tokens(&self.text)
            .find(|token| is_form(token, &QUERY_FORMS) || is_form(token, &UPDATE_FORMS))?;
        let message = format!("{} starts {is}, not {is_not}: run it as {is}", first.text);
        is_form(&first, forms).then(|| self.error(ErrorKind::Syntax, first.start, message))
    }

    pub(super) fn parse_standard(&self, namespaces: &Namespaces) -> Result<Query> {
        let mended = Mended::new(self);
        let parsed = self.parser(namespaces)?.parse_query(mended.text());
        let mut query = parsed.map_err(|error| mended.explain(&error, namespaces))?;
        mended.check()?;
        mended.restore(parts(&mut query).1)?;
        self.balance(parts(&mut query).1)?;
        check_custom(self, parts(&mut query).1)?;
        if let Query::Select { pattern, .. } = &mut query {
            self.order_columns(pattern);
        }
        Ok(query)
    }

    /// Parses a query that may have the [extended clauses](super::clauses), and takes out all of
    /// its dataset clauses.
    pub(crate) fn parse_extended(&self, namespaces: &Namespaces) -> Result<(Query, Clauses)> {
        let extended = Clauses::extract(self, namespaces)?;
        let standard =
            extended.as_ref().map(|(_, text)| Self { text: text.clone(), ..self.clone() });
        let mut query = standard.as_ref().unwrap_or(self).parse_query(namespaces)?;
        let QueryDataset { default, named } =
            parts(&mut query).0.take().unwrap_or(QueryDataset { default: Vec::new(), named: None });
        let named = named.into_iter().flatten().map(|name| (name.clone(), vec![name])).collect();
        Ok((
            query,
            extended
                .map_or(Clauses { default, named, ..Clauses::default() }, |(clauses, _)| clauses),
        ))
    }

    /// spargebra sorts the columns of `SELECT *` by name. People expect them as they wrote them.
    fn order_columns(&self, mut pattern: &mut GraphPattern) {
        let mut head = tokens(&self.text).skip_while(|token| !token.is_word("SELECT"));
        if head.find(|token| token.kind != Kind::Word).is_none_or(|token| token.text != "*") {
            return;
        }
        let mut places = HashMap::new();
        for token in head.filter(|token| token.kind == Kind::Variable) {
            places.entry(&token.text[1..]).or_insert(token.start);
        }
        while let GraphPattern::Slice { inner, .. }
        | GraphPattern::Distinct { inner }
        | GraphPattern::Reduced { inner } = pattern
        {
            pattern = inner;
        }
        if let GraphPattern::Project { variables, .. } = pattern {
            variables.sort_by_key(|variable| places.get(variable.as_str()).copied());
        }
    }

    /// Parses an update. A prefix that it does not declare is taken from `namespaces`.
    pub(crate) fn parse_update(&self, namespaces: &Namespaces) -> Result<Update> {
        let mended = Mended::new(self);
        let parsed = self.parser(namespaces)?.parse_update(mended.text());
        let mut update = parsed.map_err(|error| {
            self.mistaken(&QUERY_FORMS, "a query", "an update")
                .unwrap_or_else(|| mended.explain(&error, namespaces))
        })?;
        mended.check()?;
        for operation in &mut update.operations {
            if let spargebra::GraphUpdateOperation::DeleteInsert { pattern, .. } = operation {
                mended.restore(pattern)?;
                self.balance(pattern)?;
                check_custom(self, pattern)?;
                translate_functions(pattern);
            }
        }
        Ok(Update { base_iri: update.base_iri, operations: transfers::unmarked(update.operations) })
    }

    pub(super) fn parser(&self, namespaces: &Namespaces) -> Result<SparqlParser> {
        let invalid = |what: String, cause| Error::new(ErrorKind::Invalid, what).with_source(cause);
        let aggregates = self.aggregates.iter().cloned();
        let mut parser =
            aggregates.fold(SparqlParser::new(), SparqlParser::with_custom_aggregate_function);
        if let Some(base) = &self.base {
            let what = |cause| invalid(format!("the base <{base}> is not an IRI"), cause);
            parser = parser.with_base_iri(base).map_err(what)?;
        }
        for prefix in undeclared_prefixes(&self.text).iter().filter_map(Token::prefix) {
            if let Some(iri) = namespaces.get(prefix) {
                let what = |cause| invalid(format!("the namespace {prefix}: is not an IRI"), cause);
                parser = parser.with_prefix(prefix, iri).map_err(what)?;
            }
        }
        Ok(parser)
    }
}

/// The first use of each prefix that has not been declared by then.
pub(crate) fn undeclared_prefixes(text: &str) -> Vec<Token<'_>> {
    let mut known = HashSet::new();
    let mut declaring = false;
    let undeclared = tokens(text).filter(|token| {
        let is_new = token.prefix().is_some_and(|prefix| known.insert(prefix));
        !std::mem::replace(&mut declaring, token.is_word("PREFIX")) && is_new
    });
    undeclared.collect()
}

/// The prefixes that a text declares with an absolute IRI.
pub(crate) fn declared_prefixes(text: &str) -> Namespaces {
    let tokens: Vec<Token<'_>> = tokens(text).collect();
    let declarations =
        tokens.windows(3).filter(|w| w[0].is_word("PREFIX") && w[2].kind == Kind::Iri);
    let declared = declarations.filter_map(|window| {
        let iri: oxrdf::NamedNode = window[2].text.parse().ok()?;
        Some((window[1].prefix()?.to_owned(), iri.into_string()))
    });
    declared.collect()
}
