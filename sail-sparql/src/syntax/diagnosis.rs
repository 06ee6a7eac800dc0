//! Turns spargebra's reports into errors that name the token at fault.

use super::mend::Mended;
use super::token::{Token, tokens};
use super::undeclared_prefixes;
use sail_api::{Error, ErrorKind, Location, Namespaces};
use spargebra::SparqlSyntaxError;

impl Mended<'_> {
    /// The token after the longest start of the text that could go on to be right. spargebra
    /// reports a place up to the length of a keyword past that. Both are in the mended text.
    fn first_misfit(&self, reported: usize, namespaces: &Namespaces) -> Option<Token<'_>> {
        const KEYWORD: usize = 20;
        let could_go_on = |end: usize| {
            let text = format!("{}{}", &self.text()[..end], " ".repeat(KEYWORD));
            let fails_early = |error: SparqlSyntaxError| {
                split_report(&error.to_string())
                    .is_some_and(|(at, _)| at.offset_in(&text) < text.len())
            };
            let parser = || self.written.parser(namespaces).unwrap_or_default();
            !(parser().parse_query(&text).is_err_and(fails_early)
                && parser().parse_update(&text).is_err_and(fails_early))
        };
        let near: Vec<Token<'_>> =
            tokens(self.text()).take_while(|token| token.start <= reported).collect();
        let is_end = tokens(self.text()).count() == near.len() && could_go_on(self.text().len());
        let mut backwards = near.iter().rev().take(KEYWORD).filter(|_| !is_end);
        backwards
            .find(|token| could_go_on(token.start))
            .or(near.last().filter(|_| !is_end))
            .copied()
    }

    /// spargebra tells how far it got, and lists the rules of its grammar that failed there.
    pub(super) fn explain(&self, error: &SparqlSyntaxError, namespaces: &Namespaces) -> Error {
        let written = self.written;
        let report = error.to_string();
        let Some((place, expected)) = split_report(&report) else {
            return written.error(ErrorKind::Syntax, 0, report);
        };
        let reported = place.offset_in(self.text());
        let offset = self.written_offset(reported);
        let unknown = undeclared_prefixes(&written.text).into_iter().find(|token| {
            token.start <= offset && token.prefix().is_some_and(|p| !namespaces.contains_key(p))
        });
        if let Some(token) = unknown {
            let message = format!("the prefix {}: is not declared", token.prefix().unwrap_or(""));
            return written.error(ErrorKind::Syntax, token.start, message);
        }
        // Rules that check meaning give a sentence. The others give tokens and character classes.
        let expected = expected.strip_prefix("one of ").unwrap_or(expected);
        let is_sentence = |item: &&str| {
            item.starts_with(|c: char| c.is_ascii_alphabetic()) && item.split(' ').count() > 2
        };
        let reasons: Vec<&str> = expected.split(", ").filter(is_sentence).collect();
        let as_written = |mended: Token<'_>| {
            let start = self.written_offset(mended.start);
            tokens(&written.text).find(|token| token.end() > start)
        };
        let found = tokens(self.text()).find(|token| token.end() >= reported).and_then(as_written);
        let next = self.first_misfit(reported, namespaces).and_then(as_written);
        match (found, next) {
            (Some(token), _) if reasons.contains(&"IRI parsing failed") => {
                let message = format!("{} is not an IRI, or is relative with no base", token.text);
                written.error(ErrorKind::Syntax, token.start, message)
            }
            _ if !reasons.is_empty() => {
                written.error(ErrorKind::Syntax, offset, reasons.join("; "))
            }
            (_, Some(token)) => {
                let start: String = token.text.chars().take(30).collect();
                let message = format!("syntax error at {start:?}");
                written.error(ErrorKind::Syntax, token.start, message)
            }
            (_, None) => {
                let message = "syntax error at the end of the text".to_owned();
                written.error(ErrorKind::Syntax, written.text.trim_end().len(), message)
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
