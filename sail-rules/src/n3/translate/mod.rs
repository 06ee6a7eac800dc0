//! From triples to clauses. Each rule becomes a group of clauses, and so do all facts together.
//!
//! | file | its job |
//! |---|---|
//! | `body` | the order in which the triples of a body give their variables values |
//! | `patterns` | triples that are matched, and how lists compare |
//! | `calls`, `list_calls` | triples that are computed |
//! | `scoped` | `log:includes` and its kin |
//! | `head` | what is derived |
//! | `relations` | the auxiliary relations that all these share |

mod body;
mod calls;
mod head;
mod list_calls;
mod patterns;
mod relations;
mod scoped;

use super::builtins::Expressions;
use super::syntax::{Document, IMPLIES, Node, Triple};
use crate::logic::{Clause, Fact, Formula, Name, Place, Term};
use crate::text::Text;
use body::Body;
use oxrdf::Literal;
use oxrdf::vocab::rdf;
use sail_api::{Dictionary, Result};
use std::collections::HashSet;
use std::sync::Arc;

const IMPLIED_BY: [&str; 2] = [
    "http://www.w3.org/2000/10/swap/log#impliedBy",
    "http://www.w3.org/2000/10/swap/log#isImpliedBy",
];

const DEFAULT_GRAPH: Place = Place::Graph(Term::Nothing);

struct Translator<'a> {
    text: &'a Text,
    identity: &'a str,
    dictionary: &'a Arc<dyn Dictionary>,
    expressions: Expressions<'a>,
    /// The predicates to which the program gives a list as the subject.
    list_subjects: HashSet<&'a str>,
    /// Whether the program itself says `rdf:first` of something.
    spells_out_lists: bool,
    /// Where the statement at hand starts.
    offset: usize,
    /// Of the group at hand: its clauses, the shared relations that it has, and a count of its names.
    clauses: Vec<Clause>,
    shared: HashSet<&'static str>,
    names: usize,
}

/// The body and the head, if a triple is a rule.
fn sides([subject, predicate, object]: &Triple) -> Option<[&Node; 2]> {
    match predicate.iri()? {
        IMPLIES => Some([subject, object]),
        other => IMPLIED_BY.contains(&other).then_some([object, subject]),
    }
}

/// The groups of clauses, each with what errors call it.
pub(crate) fn translate(
    document: &Document,
    text: &Text,
    identity: &str,
    dictionary: &Arc<dyn Dictionary>,
) -> Result<Vec<(String, Vec<Clause>)>> {
    let asserted = document.0.iter().flat_map(|(_, triple)| match sides(triple) {
        Some([_, Node::Formula(head)]) => &head[..],
        _ => std::slice::from_ref(triple),
    });
    let of_lists = asserted.clone().filter(|[subject, ..]| matches!(subject, Node::List(_)));
    let mut translator = Translator {
        text,
        identity,
        dictionary,
        expressions: Expressions::new(dictionary),
        list_subjects: of_lists.filter_map(|[_, predicate, _]| predicate.iri()).collect(),
        spells_out_lists: asserted
            .clone()
            .any(|triple| triple[1].iri() == Some(rdf::FIRST.as_str())),
        offset: 0,
        clauses: Vec::new(),
        shared: HashSet::new(),
        names: 0,
    };
    let mut groups = Vec::new();
    let mut facts = Vec::new();
    for (offset, triple) in &document.0 {
        translator.offset = *offset;
        match sides(triple) {
            Some([body, head]) => {
                translator.rule(body, head)?;
                groups.push((text.name("rule", *offset), translator.end_group()));
            }
            None => facts.push((*offset, triple)),
        }
    }
    for (offset, triple) in facts {
        translator.offset = offset;
        translator.fact(triple, &DEFAULT_GRAPH)?;
    }
    groups.extend((!document.0.is_empty()).then(|| (text.whole("facts"), translator.end_group())));
    Ok(groups)
}

impl Translator<'_> {
    fn rule(&mut self, body: &Node, head: &Node) -> Result<()> {
        let conditions = self.formula(body)?;
        let is_constraint =
            matches!(head, Node::Const(term) if *term == Literal::from(false).into());
        let conclusions = if is_constraint { None } else { Some(self.formula(head)?) };
        let mut body = Body::new(self);
        body.conjunction(conditions, &DEFAULT_GRAPH)?;
        let heads = conclusions.map(|triples| body.head(triples, &DEFAULT_GRAPH)).transpose()?;
        let body = body.formula();
        self.clauses.push(Clause { offset: self.offset, heads: Vec::from_iter(heads), body });
        Ok(())
    }

    fn formula<'n>(&self, node: &'n Node) -> Result<&'n [Triple]> {
        let found = match node {
            Node::Formula(triples) => return Ok(triples),
            Node::Const(term) if *term == Literal::from(true).into() => return Ok(&[]),
            Node::Const(term) => &term.to_string(),
            Node::Var(name) => shown(name),
            Node::List(_) => "a list",
        };
        self.refuse(format!("{found} stands where a formula in braces is needed"))
    }

    fn end_group(&mut self) -> Vec<Clause> {
        self.shared.clear();
        self.names = 0;
        std::mem::take(&mut self.clauses)
    }

    fn add(&mut self, head: Fact, body: impl IntoIterator<Item = Formula>) {
        let body = Formula::And(body.into_iter().collect());
        self.clauses.push(Clause { offset: self.offset, heads: vec![vec![head]], body });
    }

    /// A new name, for a variable or a relation.
    fn name(&mut self) -> Name {
        self.names += 1;
        format!("#made {}", self.names)
    }

    fn refuse<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(self.text.refuse(self.offset, message))
    }
}

/// What errors call a variable.
fn shown(name: &str) -> &str {
    name.split('#').next().unwrap_or_default()
}
