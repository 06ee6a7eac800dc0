//! The extended graphs of SPARQL++ as programs: their Turtle is facts, and their queries are rules.

use crate::logic::{Clause, Fact, Formula, Term};
use crate::n3::{Nodes, syntax_error};
use crate::program::Parsed;
use crate::text::{Text, owned};
use oxttl::TurtleParser;
use sail_api::Result;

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
