//! The extended graphs of SPARQL++ as programs: their Turtle is facts, and their queries are rules.

use crate::logic::{Clause, Fact, Formula, Term};
use crate::program::Parsed;
use crate::text::{Text, owned};
use oxrdf::BlankNode;
use oxttl::{TurtleParser, TurtleSyntaxError};
use sail_api::{Error, ErrorKind, Location, Result};
use std::collections::HashMap;

fn syntax_error(text: &Text, error: &TurtleSyntaxError) -> Error {
    let at = error.location().start;
    text.0.error(
        ErrorKind::Syntax,
        Location::new(at.line + 1, at.column + 1).offset_in(text.as_str()),
        error.message().to_owned(),
    )
}

/// Numbers blank nodes, whose labels can be random, in the order of their first use.
#[derive(Default)]
struct Nodes(HashMap<BlankNode, usize>);

impl Nodes {
    /// A term of a fact.
    fn ground(&mut self, term: oxrdf::Term) -> Term {
        match term {
            oxrdf::Term::BlankNode(node) => {
                let next = self.0.len();
                let number = self.0.entry(node).or_insert(next);
                Term::Apply(format!("a blank node#{number}"), Vec::new())
            }
            oxrdf::Term::Triple(triple) => Term::Triple(
                [triple.subject.into(), triple.predicate.into(), triple.object]
                    .map(|term| self.ground(term))
                    .into(),
            ),
            other => Term::Const(other),
        }
    }
}

pub(crate) fn parse(text: &Text) -> Result<Parsed> {
    let (turtle, queries) = text.0.unmix()?;
    text.0.check_turtle()?;
    let parser = text
        .0
        .base_iri()
        .and_then(|base| TurtleParser::new().with_base_iri(base).ok())
        .unwrap_or_default();
    let mut nodes = Nodes::default();
    let mut facts = Vec::new();
    let mut triples = parser.for_slice(&turtle);
    for triple in triples.by_ref() {
        let triple = triple.map_err(|error| syntax_error(text, &error))?;
        let terms = [triple.subject.into(), triple.predicate.into(), triple.object]
            .map(|term| nodes.ground(term));
        facts.push(Clause {
            // The parser keeps no positions.
            offset: text.as_str().len(),
            heads: vec![vec![Fact::triple(Term::Nothing, terms)]],
            body: Formula::TRUE,
        });
    }
    let namespaces = owned(triples.prefixes());
    Ok(Parsed {
        namespaces,
        groups: vec![(text.whole("facts"), facts)],
        queries,
        ..Parsed::default()
    })
}
