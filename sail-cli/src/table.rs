//! Terms and tables for people to read.

use crate::write_failed;
use sail_api::rdf::vocab::{rdf, xsd};
use sail_api::rdf::{Literal, LiteralRef, NamedNodeRef, TermRef, Triple};
use sail_api::{Namespaces, Result};
use std::io::Write;
use unicode_width::UnicodeWidthStr;

/// The widths of the columns are taken from this many rows, so that a long answer still streams.
const MEASURED_ROWS: usize = 1000;

/// A text with its control characters written out, so that it cannot steer a terminal.
pub(crate) fn printable(text: &str) -> String {
    let escape = |c: char| format!("\\u{:04X}", u32::from(c));
    text.chars().map(|c| if c.is_control() { escape(c) } else { c.into() }).collect()
}

/// Writes terms as Turtle would, with prefixes.
pub(crate) struct Names(Namespaces);

impl Names {
    pub(crate) fn new(namespaces: &Namespaces) -> Self {
        let usual = [("rdf", rdf::TYPE), ("xsd", xsd::STRING)].map(|(prefix, iri)| {
            (prefix.to_owned(), iri.as_str().trim_end_matches(char::is_alphabetic).to_owned())
        });
        Self(usual.into_iter().chain(namespaces.clone()).collect())
    }

    pub(crate) fn term(&self, term: TermRef<'_>) -> String {
        printable(&match term {
            TermRef::NamedNode(iri) => self.iri(iri),
            TermRef::BlankNode(node) => node.to_string(),
            TermRef::Literal(literal) => self.literal(literal),
            TermRef::Triple(triple) => format!("<<( {} )>>", self.triple(triple).join(" ")),
        })
    }

    pub(crate) fn triple(&self, triple: &Triple) -> [String; 3] {
        let triple = triple.as_ref();
        [triple.subject.into(), triple.predicate.into(), triple.object].map(|term| self.term(term))
    }

    fn iri(&self, iri: NamedNodeRef<'_>) -> String {
        let short = self.0.iter().filter_map(|(prefix, namespace)| {
            let local = iri.as_str().strip_prefix(namespace)?;
            let is_plain = local.chars().all(|c| c.is_alphanumeric() || c == '_' || c == '-');
            is_plain.then(|| format!("{prefix}:{local}"))
        });
        short.min_by_key(String::len).unwrap_or_else(|| iri.to_string())
    }

    fn literal(&self, literal: LiteralRef<'_>) -> String {
        let (value, datatype) = (literal.value(), literal.datatype());
        let digits = |text: &str| !text.is_empty() && text.bytes().all(|b| b.is_ascii_digit());
        let unsigned = value.strip_prefix('-').unwrap_or(value);
        let is_bare = match datatype {
            xsd::INTEGER => digits(unsigned),
            xsd::DECIMAL => unsigned.split_once('.').is_some_and(|(a, b)| digits(a) && digits(b)),
            xsd::BOOLEAN => value == "true" || value == "false",
            _ => false,
        };
        match literal.language() {
            _ if is_bare => value.to_owned(),
            None if datatype != xsd::STRING => {
                format!("{}^^{}", Literal::from(value), self.iri(datatype))
            }
            _ => literal.to_string(),
        }
    }
}

pub(crate) struct Table {
    widths: Vec<usize>,
}

impl Table {
    pub(crate) fn write(
        header: Vec<String>,
        mut rows: impl Iterator<Item = Result<Vec<String>>>,
        out: &mut dyn Write,
    ) -> Result<()> {
        let first: Vec<Vec<String>> = rows.by_ref().take(MEASURED_ROWS).collect::<Result<_>>()?;
        let width =
            |column: usize| first.iter().chain([&header]).map(|row| row[column].width()).max();
        let table = Self { widths: (0..header.len()).filter_map(width).collect() };
        let rule = table.widths.iter().map(|width| "-".repeat(*width)).collect();
        let all = [header, rule].into_iter().chain(first).map(Ok).chain(rows);
        all.into_iter()
            .try_for_each(|row| writeln!(out, "{}", table.line(&row?)).map_err(write_failed))
    }

    fn line(&self, cells: &[String]) -> String {
        let padded = cells.iter().zip(&self.widths).map(|(cell, width)| {
            format!("{cell}{}", " ".repeat(width.saturating_sub(cell.width()) + 2))
        });
        padded.collect::<String>().trim_end().to_owned()
    }
}
