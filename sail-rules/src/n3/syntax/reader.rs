//! Turns the tree of the grammar into triples.

use super::grammar::{Content, Iri, Property, Statement, Term, Verb};
use super::{Document, Node, Triple};
use crate::text::Text;
use oxrdf::{Literal, NamedNode};
use sail_api::{Error, ErrorKind, Namespaces, Result};
use std::collections::HashMap;

/// `,` and `;` repeat a list or a formula. Its copies may have so many terms for each byte of text.
const TERMS_PER_BYTE: usize = 100;

struct Reader<'a> {
    text: &'a Text,
    base: Option<oxiri::Iri<String>>,
    namespaces: Namespaces,
    blank_nodes: usize,
    /// How many terms there are so far, with all copies.
    size: usize,
    /// Of the statement at hand.
    offset: usize,
}

/// A formula that is being read. The labels of blank nodes are its own.
#[derive(Default)]
struct Scope<'a> {
    triples: Vec<Triple>,
    labels: HashMap<&'a str, Node>,
}

/// A node, and the number of terms that it took to write.
type Counted = (Node, usize);

pub(super) fn read<'a>(
    text: &'a Text,
    statements: Vec<Statement<'a>>,
) -> Result<(Document, Namespaces)> {
    let base = text.0.base_iri().and_then(|base| oxiri::Iri::parse(base.to_owned()).ok());
    let mut reader =
        Reader { text, base, namespaces: Namespaces::new(), blank_nodes: 0, size: 0, offset: 0 };
    let mut scope = Scope::default();
    let mut triples = Vec::new();
    for statement in statements {
        let offset = statement.0;
        reader.statement(statement, &mut scope)?;
        triples.extend(scope.triples.drain(..).map(|triple| (offset, triple)));
    }
    Ok((Document(triples), reader.namespaces))
}

impl<'a> Reader<'a> {
    fn statement(&mut self, (offset, content): Statement<'a>, scope: &mut Scope<'a>) -> Result<()> {
        self.offset = offset;
        match content {
            Content::Prefix(prefix, iri) => {
                _ = self.namespaces.insert(prefix.to_owned(), self.iri(&iri)?.into_string());
            }
            Content::Base(iri) => self.base = oxiri::Iri::parse(self.iri(&iri)?.into_string()).ok(),
            Content::Obsolete(name) => {
                let message =
                    format!("{name} is not supported: write ?x for all, and _:x for some");
                return Err(self.text.refuse(offset, message));
            }
            Content::Triples(subject, properties) => {
                let subject = self.counted(subject, scope)?;
                self.properties(&subject, properties, scope)?;
            }
        }
        Ok(())
    }

    fn properties(
        &mut self,
        subject: &Counted,
        properties: Vec<Property<'a>>,
        scope: &mut Scope<'a>,
    ) -> Result<()> {
        let mut is_copy = false;
        for (Verb { is_inverse, predicate }, objects) in properties {
            let predicate = self.counted(predicate, scope)?;
            for (index, object) in objects.into_iter().enumerate() {
                self.size += usize::from(is_copy) * subject.1 + index.min(1) * predicate.1;
                is_copy = true;
                if self.size > TERMS_PER_BYTE * self.text.as_str().len() {
                    let message = "lists or formulas are repeated too often by `,` and `;`";
                    return Err(self.text.0.error(ErrorKind::Limit, self.offset, message.into()));
                }
                let object = self.node(object, scope)?;
                scope.add([subject.0.clone(), predicate.0.clone(), object], is_inverse);
            }
        }
        Ok(())
    }

    fn counted(&mut self, term: Term<'a>, scope: &mut Scope<'a>) -> Result<Counted> {
        let before = self.size;
        let node = self.node(term, scope)?;
        let is_compound = matches!(node, Node::List(_) | Node::Formula(_));
        Ok((node, if is_compound { self.size - before } else { 1 }))
    }

    fn node(&mut self, term: Term<'a>, scope: &mut Scope<'a>) -> Result<Node> {
        self.size += 1;
        Ok(match term {
            Term::Iri(iri) => Node::Const(self.iri(&iri)?.into()),
            Term::Keyword(iri) => Node::Const(NamedNode::new_unchecked(iri).into()),
            Term::Blank(label) => scope.labels.entry(label).or_insert_with(|| self.blank()).clone(),
            Term::Variable(name) => Node::Var(name.to_owned()),
            Term::Literal(literal) => Node::Const(literal.into()),
            Term::Typed(text, datatype) => Node::Const(self.typed(text, &datatype)?.into()),
            Term::Brackets(id, properties) => {
                let node = match id {
                    Some(iri) => Node::Const(self.iri(&iri)?.into()),
                    None => self.blank(),
                };
                self.properties(&(node.clone(), 1), properties, scope)?;
                node
            }
            Term::List(members) => Node::list(
                members.into_iter().map(|term| self.node(term, scope)).collect::<Result<_>>()?,
            ),
            Term::Formula(statements) => {
                let mut inner = Scope::default();
                statements.into_iter().try_for_each(|one| self.statement(one, &mut inner))?;
                Node::Formula(inner.triples.into())
            }
            Term::Path(start, steps) => {
                let mut node = self.node(*start, scope)?;
                for Verb { is_inverse, predicate } in steps {
                    let predicate = self.node(predicate, scope)?;
                    let next = self.blank();
                    scope.add([node, predicate, next.clone()], is_inverse);
                    node = next;
                }
                node
            }
        })
    }

    fn blank(&mut self) -> Node {
        self.blank_nodes += 1;
        Node::Var(format!("a blank node#{}", self.blank_nodes - 1))
    }

    fn typed(&self, text: String, datatype: &Iri<'_>) -> Result<Literal> {
        let iri = self.iri(datatype)?;
        if [oxrdf::vocab::rdf::LANG_STRING, oxrdf::vocab::rdf::DIR_LANG_STRING]
            .contains(&iri.as_ref())
        {
            return Err(self.fault(datatype, format!("a literal of {iri} needs a language tag")));
        }
        Ok(Literal::new_typed_literal(text, iri))
    }

    /// Unless it is declared, the empty prefix is `<#>`.
    fn iri(&self, iri: &Iri<'_>) -> Result<NamedNode> {
        let written = match iri.prefix.map(|prefix| (prefix, self.namespaces.get(prefix))) {
            None => iri.text.clone(),
            Some((_, Some(namespace))) => format!("{namespace}{}", iri.text),
            Some(("", None)) if self.base.is_some() => format!("#{}", iri.text),
            Some((prefix, None)) => {
                return Err(self.fault(iri, format!("the prefix {prefix}: is not declared")));
            }
        };
        let resolved = match &self.base {
            Some(base) => base.resolve(&written),
            None => oxiri::Iri::parse(written.clone()),
        };
        resolved
            .map(|resolved| NamedNode::new_unchecked(resolved.into_inner()))
            .map_err(|cause| self.fault(iri, format!("<{written}> is not an IRI: {cause}")))
    }

    fn fault(&self, iri: &Iri<'_>, message: String) -> Error {
        self.text.0.error(ErrorKind::Syntax, iri.offset, message)
    }
}

impl Scope<'_> {
    fn add(&mut self, mut triple: Triple, is_inverse: bool) {
        if is_inverse {
            triple.reverse();
        }
        self.triples.push(triple);
    }
}
