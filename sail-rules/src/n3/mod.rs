//! N3 rules. oxttl reads the text, and gives each formula as a graph named by a blank node.

mod builtins;

use crate::logic::{Clause, Fact, Formula, Name, Term};
use crate::program::Parsed;
use crate::text::Text;
use builtins::Builtin;
use oxrdf::vocab::rdf;
use oxrdf::{BlankNode, GraphName, Literal};
use oxttl::TurtleSyntaxError;
use oxttl::n3::{N3Parser, N3Quad, N3Term};
use sail_api::{Error, ErrorKind, Location, Result};
use std::collections::{BTreeSet, HashMap};

const IMPLIES: &str = "http://www.w3.org/2000/10/swap/log#implies";

pub(crate) fn syntax_error(text: &Text, error: &TurtleSyntaxError) -> Error {
    let at = error.location().start;
    text.0.error(
        ErrorKind::Syntax,
        Location::new(at.line + 1, at.column + 1).offset_in(text.as_str()),
        error.message().to_owned(),
    )
}

/// Numbers blank nodes, whose labels can be random, in the order of their first use.
#[derive(Default)]
pub(crate) struct Nodes(HashMap<BlankNode, usize>);

impl Nodes {
    fn name(&mut self, node: &BlankNode) -> Name {
        let next = self.0.len();
        format!("a blank node#{}", self.0.entry(node.clone()).or_insert(next))
    }

    /// A term of a fact.
    pub(crate) fn ground(&mut self, term: oxrdf::Term) -> Term {
        match term {
            oxrdf::Term::BlankNode(node) => Term::Apply(self.name(&node), Vec::new()),
            oxrdf::Term::Triple(triple) => Term::Triple(
                [triple.subject.into(), triple.predicate.into(), triple.object]
                    .map(|term| self.ground(term))
                    .into(),
            ),
            other => Term::Const(other),
        }
    }
}

struct Reader<'a> {
    text: &'a Text,
    formulas: HashMap<&'a BlankNode, Vec<&'a N3Quad>>,
    nodes: Nodes,
    /// Where the rule at hand starts.
    offset: usize,
}

pub(crate) fn parse(text: &Text) -> Result<Parsed> {
    text.0.check_turtle()?;
    let parser = text
        .0
        .base_iri()
        .and_then(|base| N3Parser::new().with_base_iri(base).ok())
        .unwrap_or_default();
    // The parser keeps no positions. Fed a line at a time, it tells on which line each statement ends.
    let mut parser = parser.low_level();
    let mut quads = Vec::new();
    let mut offset = 0;
    for line in text.as_str().split_inclusive('\n').map(Some).chain([None]) {
        match line {
            Some(line) => parser.extend_from_slice(line.as_bytes()),
            None => parser.end(),
        }
        let start = offset + line.map_or(0, |line| line.len() - line.trim_start().len());
        while let Some(quad) = parser.parse_next() {
            let last = quads.last().filter(|_| line.is_none()).map_or(start, |(offset, _)| *offset);
            quads.push((last, quad.map_err(|error| syntax_error(text, &error))?));
        }
        offset += line.map_or(0, str::len);
    }
    let mut reader = Reader { text, formulas: HashMap::new(), nodes: Nodes::default(), offset: 0 };
    let mut parsed = Parsed::default();
    let mut facts = Vec::new();
    let mut start = None;
    parsed.namespaces = crate::text::owned(parser.prefixes());
    let mut depths = HashMap::new();
    for (offset, quad) in &quads {
        reader.offset = *start.get_or_insert(*offset);
        if let GraphName::BlankNode(formula) = &quad.graph_name {
            let inner = if let N3Term::BlankNode(inner) = &quad.object {
                depths.get(inner).copied()
            } else {
                None
            };
            let depth: &mut usize = depths.entry(formula).or_default();
            *depth = (*depth).max(inner.unwrap_or(0) + 1);
            if *depth > text.0.input_limits().max_nesting {
                return Err(text.too_deep(*offset));
            }
            reader.formulas.entry(formula).or_default().push(quad);
            continue;
        }
        start = None;
        match &quad.predicate {
            N3Term::NamedNode(iri) if iri.as_str() == IMPLIES => {
                parsed.groups.push((text.name("rule", reader.offset), vec![reader.rule(quad)?]));
            }
            _ => facts.push(Clause {
                offset: reader.offset,
                heads: vec![reader.head(&[quad], &BTreeSet::new())?],
                body: Formula::TRUE,
            }),
        }
    }
    parsed.groups.push((text.whole("facts"), facts));
    Ok(parsed)
}

impl<'a> Reader<'a> {
    fn refuse<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(self.text.refuse(self.offset, message))
    }

    fn formula(&self, term: &N3Term) -> Result<Vec<&'a N3Quad>> {
        match term {
            N3Term::BlankNode(node) => Ok(self.formulas.get(node).cloned().unwrap_or_default()),
            N3Term::Literal(literal) if *literal == Literal::from(true) => Ok(Vec::new()),
            _ => self.refuse(format!("{term} stands where a formula in braces is needed")),
        }
    }

    fn rule(&mut self, quad: &N3Quad) -> Result<Clause> {
        let body = self.body(&self.formula(&quad.subject)?, &BTreeSet::new())?;
        let heads = match &quad.object {
            N3Term::Literal(literal) if *literal == Literal::from(false) => Vec::new(),
            head => vec![self.head(&self.formula(head)?, &body.free_variables())?],
        };
        Ok(Clause { offset: self.offset, heads, body })
    }

    /// A blank node of a head is a function of the body's variables that the head uses.
    fn head(&mut self, quads: &[&N3Quad], bound: &BTreeSet<Name>) -> Result<Vec<Fact>> {
        let mut facts = Vec::new();
        for quad in quads {
            if matches!(&quad.predicate, N3Term::NamedNode(iri) if iri.as_str() == IMPLIES) {
                return self.refuse(
                    "a rule cannot derive a rule: log:implies is not supported in a formula",
                );
            }
            facts.push(self.fact(quad)?);
        }
        let all: BTreeSet<Name> =
            facts.iter().flat_map(Fact::terms).flat_map(Term::variables).collect();
        let args = Vec::from_iter((&all & bound).into_iter().map(Term::Var));
        let nodes = all
            .iter()
            .filter(|name| !name.starts_with('?'))
            .map(|name| (name.clone(), Term::Apply(name.clone(), args.clone())))
            .collect();
        Ok(facts.iter().map(|fact| fact.under(&nodes)).collect())
    }

    fn fact(&mut self, quad: &N3Quad) -> Result<Fact> {
        Ok(Fact::triple(
            Term::Nothing,
            [self.term(&quad.subject)?, self.term(&quad.predicate)?, self.term(&quad.object)?],
        ))
    }

    fn term(&mut self, term: &N3Term) -> Result<Term> {
        Ok(match term {
            N3Term::BlankNode(node) if self.formulas.contains_key(node) => {
                return self.refuse("a formula as a term is not supported");
            }
            N3Term::BlankNode(node) => Term::Var(self.nodes.name(node)),
            N3Term::Variable(variable) => Term::Var(variable.to_string()),
            N3Term::NamedNode(iri) => Term::of(iri.clone()),
            N3Term::Literal(literal) => Term::of(literal.clone()),
            N3Term::Triple(triple) => self.nodes.ground(oxrdf::Term::Triple(triple.clone())),
        })
    }

    /// `outer` is the variables of the formulas around this one.
    fn body(&mut self, quads: &[&'a N3Quad], outer: &BTreeSet<Name>) -> Result<Formula> {
        let mut parts = Vec::new();
        let mut patterns = Vec::new();
        let mut calls = Vec::new();
        let mut scoped = Vec::new();
        for quad in quads {
            match if let N3Term::NamedNode(iri) = &quad.predicate {
                builtins::named(iri.as_str())
            } else {
                Ok(None)
            } {
                Err(name) => return self.refuse(format!("the built-in {name} is not supported")),
                Ok(Some(Builtin::Includes(holds))) => scoped.push((quad, holds)),
                Ok(Some(builtin)) => calls.push((quad, builtin)),
                Ok(None) => patterns.push(*quad),
            }
        }
        for (quad, builtin) in calls {
            let subject = if builtin.takes_list() {
                self.list(&quad.subject, &mut patterns)?
            } else {
                vec![self.term(&quad.subject)?]
            };
            let call = builtin.formula(subject, self.term(&quad.object)?);
            parts.push(call.map_or_else(
                || self.refuse(format!("{} has the wrong number of arguments", quad.predicate)),
                Ok,
            )?);
        }
        parts.extend(
            patterns
                .into_iter()
                .map(|quad| self.fact(quad).map(Formula::Fact))
                .collect::<Result<Vec<_>>>()?,
        );
        let known = outer | &parts.iter().flat_map(Formula::free_variables).collect();
        for (quad, holds) in scoped {
            if matches!(&quad.subject, N3Term::BlankNode(node) if self.formulas.contains_key(node))
                || matches!(quad.subject, N3Term::NamedNode(_) | N3Term::Literal(_))
            {
                return self.refuse(format!(
                    "the subject of {} must be a variable or a blank node, for the default graph",
                    quad.predicate
                ));
            }
            let inner = self.body(&self.formula(&quad.object)?, &known)?;
            parts.push(if holds {
                inner
            } else {
                Formula::Exists(Vec::from_iter(&inner.free_variables() - &known), inner.into())
                    .negated()
            });
        }
        Ok(Formula::And(parts))
    }

    /// The members of a list that is written out, whose statements are taken from `patterns`.
    fn list<'q>(
        &mut self,
        mut node: &'q N3Term,
        patterns: &mut Vec<&'q N3Quad>,
    ) -> Result<Vec<Term>> {
        let mut members = Vec::new();
        while *node != N3Term::from(rdf::NIL.into_owned()) {
            let [first, rest] = [rdf::FIRST, rdf::REST].map(|predicate| {
                let place = patterns.iter().position(|quad| {
                    quad.subject == *node && quad.predicate == predicate.into_owned().into()
                })?;
                Some(&patterns.remove(place).object)
            });
            let Some((first, rest)) = first.zip(rest) else {
                return self.refuse("this built-in needs its arguments in parentheses");
            };
            members.push(self.term(first)?);
            node = rest;
        }
        Ok(members)
    }
}
