use super::Clauses;
use super::algebra::parts;
use super::mapping::translate_functions;
use super::token::{Kind, Token, tokens};
use hashbrown::{HashMap, HashSet};
use sail_api::{Error, ErrorKind, Location, Namespaces, Result};
use spargebra::algebra::{GraphPattern, QueryDataset};
use spargebra::{Query, SparqlParser, SparqlSyntaxError, Update};

/// The text of a query or an update. A `&str` or a `String` converts into one.
///
/// ```
/// use sail_sparql::Sparql;
///
/// let query = Sparql::new("ASK { <a> ?p ?o }").base("http://example.org/").named("ask.rq");
/// ```
#[derive(Clone, Debug)]
pub struct Sparql {
    pub(crate) text: String,
    pub(crate) base: Option<String>,
    pub(crate) name: Option<String>,
    pub(super) limits: sail_api::Limits,
    pub(super) spliced: Option<std::sync::Arc<super::splice::Spliced>>,
}

impl Sparql {
    /// A text without a name or a base. A leading byte-order mark is dropped.
    pub fn new(text: impl Into<String>) -> Self {
        let mut text = text.into();
        if text.starts_with('\u{FEFF}') {
            text.remove(0);
        }
        Self { text, base: None, name: None, limits: sail_api::Limits::default(), spliced: None }
    }

    /// The text of a file, named by its path and with its URL as the base.
    pub fn file(path: impl AsRef<std::path::Path>) -> Result<Self> {
        Self::file_in(path, None)
    }

    /// The same for a file in an encoding such as `latin1`, unless it has a byte-order mark.
    pub fn file_in(path: impl AsRef<std::path::Path>, encoding: Option<&str>) -> Result<Self> {
        let (path, name) = (path.as_ref(), path.as_ref().display().to_string());
        let file = std::fs::File::open(path)
            .map_err(|cause| Error::io(format!("cannot read {name}"), cause))?;
        Ok(Self::read(file, &name, encoding)?.base(crate::io::file_url(path)?))
    }

    /// The text of a stream, which errors call `name`.
    pub fn read(reader: impl std::io::Read, name: &str, encoding: Option<&str>) -> Result<Self> {
        Ok(Self::new(crate::input::text(reader, name, encoding)?).named(name))
    }

    /// Sets the limits that it is held against. A repository sets its own.
    #[must_use]
    pub fn limits(mut self, limits: sail_api::Limits) -> Self {
        self.limits = limits;
        self
    }

    /// For front ends: its limits.
    pub fn input_limits(&self) -> sail_api::Limits {
        self.limits
    }

    /// For front ends: holds a text in the syntax of Turtle against its limits.
    pub fn check_turtle(&self) -> Result<()> {
        let name = self.name.as_deref().unwrap_or("input");
        let mut guarded = crate::input::guard(
            Box::new(self.text.as_bytes()),
            crate::RdfFormat::Turtle,
            self.limits,
        );
        std::io::copy(&mut guarded, &mut std::io::sink())
            .map(drop)
            .map_err(|cause| crate::input::unreadable(name, cause))
    }

    /// Sets the IRI against which relative IRIs are resolved.
    #[must_use]
    pub fn base(mut self, iri: impl Into<String>) -> Self {
        self.base = Some(iri.into());
        self
    }

    /// Sets what errors call the text.
    #[must_use]
    pub fn named(mut self, name: impl Into<String>) -> Self {
        self.name = Some(name.into());
        self
    }

    /// The text.
    pub fn as_str(&self) -> &str {
        &self.text
    }

    /// The IRI against which relative IRIs are resolved.
    pub fn base_iri(&self) -> Option<&str> {
        self.base.as_deref()
    }

    /// Parses a query. A prefix that it does not declare is taken from `namespaces`.
    pub(crate) fn parse_query(&self, namespaces: &Namespaces) -> Result<Query> {
        let mut query = self
            .parse_standard(namespaces)
            .or_else(|error| self.parse_plus(namespaces).unwrap_or(Err(error)))?;
        translate_functions(parts(&mut query).1);
        Ok(query)
    }

    pub(super) fn parse_standard(&self, namespaces: &Namespaces) -> Result<Query> {
        let parsed = self.parser(namespaces)?.parse_query(&self.lower_booleans());
        let mut query = parsed.map_err(|error| self.explain(&error, namespaces))?;
        self.balance(parts(&mut query).1)?;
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
        let mut update = self
            .parser(namespaces)?
            .parse_update(&self.lower_booleans())
            .map_err(|e| self.explain(&e, namespaces))?;
        for operation in &mut update.operations {
            if let spargebra::GraphUpdateOperation::DeleteInsert { pattern, .. } = operation {
                self.balance(pattern)?;
                translate_functions(pattern);
            }
        }
        Ok(update)
    }

    /// Keywords may be in any case, and spargebra wants these two in lower case.
    fn lower_booleans(&self) -> String {
        let mut text = self.text.clone();
        for token in tokens(&self.text).filter(|t| t.is_word("true") || t.is_word("false")) {
            text[token.start..][..token.text.len()].make_ascii_lowercase();
        }
        text
    }

    fn parser(&self, namespaces: &Namespaces) -> Result<SparqlParser> {
        let invalid = |what: String, cause| Error::new(ErrorKind::Invalid, what).with_source(cause);
        let mut parser = SparqlParser::new();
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

    /// An error at a byte offset of the text.
    pub fn error(&self, kind: ErrorKind, offset: usize, message: String) -> Error {
        if let Some(spliced) = &self.spliced {
            return spliced.from.error(kind, spliced.offset(offset), message);
        }
        let mut location = Location::of_offset(&self.text, offset);
        location.name.clone_from(&self.name);
        Error::new(kind, message).at(location)
    }

    /// The token after the longest start of the text that could go on to be right. spargebra
    /// reports a place up to the length of a keyword past that.
    fn first_misfit(&self, reported: usize, namespaces: &Namespaces) -> Option<Token<'_>> {
        const KEYWORD: usize = 20;
        let could_go_on = |end: usize| {
            let text = format!("{}{}", &self.lower_booleans()[..end], " ".repeat(KEYWORD));
            let fails_early = |error: SparqlSyntaxError| {
                split_report(&error.to_string())
                    .is_some_and(|(at, _)| at.offset_in(&text) < text.len())
            };
            let parser = || self.parser(namespaces).unwrap_or_default();
            !(parser().parse_query(&text).is_err_and(fails_early)
                && parser().parse_update(&text).is_err_and(fails_early))
        };
        let near: Vec<Token<'_>> =
            tokens(&self.text).take_while(|token| token.start <= reported).collect();
        let is_end = tokens(&self.text).count() == near.len() && could_go_on(self.text.len());
        let mut backwards = near.iter().rev().take(KEYWORD).filter(|_| !is_end);
        backwards
            .find(|token| could_go_on(token.start))
            .or(near.last().filter(|_| !is_end))
            .copied()
    }

    /// spargebra tells how far it got, and lists the rules of its grammar that failed there.
    fn explain(&self, error: &SparqlSyntaxError, namespaces: &Namespaces) -> Error {
        let report = error.to_string();
        let Some((place, expected)) = split_report(&report) else {
            return self.error(ErrorKind::Syntax, 0, report);
        };
        let offset = place.offset_in(&self.text);
        let unknown = undeclared_prefixes(&self.text).into_iter().find(|token| {
            token.start <= offset && token.prefix().is_some_and(|p| !namespaces.contains_key(p))
        });
        if let Some(token) = unknown {
            let message = format!("the prefix {}: is not declared", token.prefix().unwrap_or(""));
            return self.error(ErrorKind::Syntax, token.start, message);
        }
        // Rules that check meaning give a sentence. The others give tokens and character classes.
        let expected = expected.strip_prefix("one of ").unwrap_or(expected);
        let is_sentence = |item: &&str| {
            item.starts_with(|c: char| c.is_ascii_alphabetic()) && item.split(' ').count() > 2
        };
        let reasons: Vec<&str> = expected.split(", ").filter(is_sentence).collect();
        let found =
            tokens(&self.text).find(|token| token.start + token.text.len() >= offset.max(1));
        let next = self.first_misfit(offset, namespaces);
        match (found, next) {
            (Some(token), _) if reasons.contains(&"IRI parsing failed") => {
                let message = format!("{} is not an IRI, or is relative with no base", token.text);
                self.error(ErrorKind::Syntax, token.start, message)
            }
            _ if !reasons.is_empty() => self.error(ErrorKind::Syntax, offset, reasons.join("; ")),
            (_, Some(token)) => {
                let start: String = token.text.chars().take(30).collect();
                let message = format!("syntax error at {start:?}");
                self.error(ErrorKind::Syntax, token.start, message)
            }
            (_, None) => {
                let message = "syntax error at the end of the text".to_owned();
                self.error(ErrorKind::Syntax, self.text.trim_end().len(), message)
            }
        }
    }
}

/// Reads `error at LINE:COLUMN: expected …`.
fn split_report(report: &str) -> Option<(Location, &str)> {
    let (place, expected) = report.strip_prefix("error at ")?.split_once(": expected ")?;
    let (line, column) = place.split_once(':')?;
    Some((Location::new(line.parse().ok()?, column.parse().ok()?), expected))
}

impl<T: Into<String>> From<T> for Sparql {
    fn from(text: T) -> Self {
        Self::new(text)
    }
}

/// The first use of each prefix that has not been declared by then.
pub(crate) fn undeclared_prefixes(text: &str) -> Vec<Token<'_>> {
    let (mut known, mut declaring) = (HashSet::new(), false);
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
