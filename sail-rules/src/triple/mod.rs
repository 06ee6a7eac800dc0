//! TRIPLE (Decker, Sintek and Nejdl). This resolves names, and takes rules out of their blocks.

mod contexts;
mod grammar;

use crate::logic::{Clause, Fact, Formula, Name, Substitution, Term};
use crate::program::Parsed;
use crate::text::{Text, well_known};
use grammar::{Content, Item, Molecule, Quantifier};
use oxrdf::{Literal, NamedNode};
use rpds::HashTrieMap;
use sail_api::Result;
use std::collections::BTreeSet;

/// The namespace of constants that are written without one.
const BARE: &str = "urn:triple:";

#[derive(Clone)]
struct Scope<'a> {
    /// Variables, abbreviations and namespaces. Each rule has a copy, so copies share.
    names: HashTrieMap<&'a str, Term>,
    context: Term,
    /// The quantified variables, from the outermost on, and whether each is existential.
    prefix: Vec<(Name, bool)>,
}

struct Reader<'a> {
    text: &'a Text,
    offset: usize,
    variables: usize,
    clauses: Vec<Clause>,
    outputs: Vec<(String, Vec<String>)>,
}

pub(crate) fn parse(text: &Text) -> Result<Parsed> {
    let known = well_known();
    let items = text.parse(grammar::program)?;
    let names = known
        .iter()
        .map(|(prefix, iri)| (prefix.as_str(), Term::of(NamedNode::new_unchecked(iri))))
        .collect();
    let mut reader =
        Reader { text, offset: 0, variables: 0, clauses: Vec::new(), outputs: Vec::new() };
    let mut scope = Scope { names, context: Term::Nothing, prefix: Vec::new() };
    reader.items(&items, &mut scope)?;
    let namespaces =
        crate::text::owned(scope.names.iter().filter_map(|(name, value)| match value {
            Term::Const(oxrdf::Term::NamedNode(iri)) if iri.as_str().ends_with(['/', '#', ':']) => {
                Some((*name, iri.as_str()))
            }
            _ => None,
        }));
    let clauses = contexts::instantiate(reader.clauses, text)?;
    Ok(Parsed {
        groups: vec![(text.whole("program"), clauses)],
        outputs: reader.outputs,
        namespaces,
        ..Parsed::default()
    })
}

impl Reader<'_> {
    /// Gives the names that they declare.
    fn items<'a>(&mut self, items: &[Item<'a>], outer: &mut Scope<'a>) -> Result<Vec<&'a str>> {
        let mut declared = Vec::new();
        for Item { offset, quantifiers, content } in items {
            let mut scope = outer.clone();
            self.offset = *offset;
            quantifiers.iter().for_each(|quantifier| _ = self.quantify(quantifier, &mut scope));
            match content {
                Content::Declaration(name, value) => {
                    let value = match self.term(value, &scope)? {
                        Term::Const(oxrdf::Term::Literal(iri))
                            if NamedNode::new(iri.value()).is_ok() =>
                        {
                            Term::of(NamedNode::new_unchecked(iri.value()))
                        }
                        other => other,
                    };
                    outer.names.insert_mut(name, value);
                    declared.push(*name);
                }
                Content::Block(context, items) => {
                    scope.context = self.term(context, &scope)?;
                    // A namespace holds for the rest of the text, wherever it is declared.
                    for name in self.items(items, &mut scope)? {
                        if let (Some(value @ Term::Const(_)), None) =
                            (scope.names.get(name), outer.names.get(name))
                        {
                            outer.names.insert_mut(name, value.clone());
                            declared.push(name);
                        }
                    }
                }
                Content::Rule(head, body) => {
                    let body = body
                        .as_ref()
                        .map_or(Ok(Formula::TRUE), |body| self.formula(body, &scope))?;
                    self.rule(head, body, scope)?;
                }
                Content::Query(body) => {
                    let body = self.formula(body, &scope)?;
                    let name = format!("query {offset}");
                    let asked = Vec::from_iter(
                        scope
                            .prefix
                            .into_iter()
                            .filter(|(_, is_existential)| !is_existential)
                            .map(|(name, _)| name),
                    );
                    self.outputs.push((
                        name.clone(),
                        asked
                            .iter()
                            .filter_map(|name| Some(name.split_once('#')?.0.to_owned()))
                            .collect(),
                    ));
                    self.clauses.push(Clause {
                        offset: *offset,
                        heads: vec![vec![Fact::private(name, asked.into_iter().map(Term::Var))]],
                        body,
                    });
                }
            }
        }
        Ok(declared)
    }

    fn quantify<'a>(&mut self, quantifier: &Quantifier<'a>, scope: &mut Scope<'a>) -> Vec<Name> {
        let variable = |name: &&'a str| {
            self.variables += 1;
            let unique = format!("{name}#{}", self.variables);
            scope.names.insert_mut(name, Term::Var(unique.clone()));
            scope.prefix.push((unique.clone(), quantifier.is_existential));
            unique
        };
        quantifier.names.iter().map(variable).collect()
    }

    /// An existential variable of a head is a function of the universal ones before it.
    fn rule<'a>(
        &mut self,
        head: &grammar::Formula<'a>,
        body: Formula,
        mut scope: Scope<'a>,
    ) -> Result<()> {
        let mut facts = Vec::new();
        self.head(head, &mut scope, &mut facts)?;
        let in_body = body.free_variables();
        let in_head =
            BTreeSet::from_iter(facts.iter().flat_map(Fact::terms).flat_map(Term::variables));
        let mut universals = Vec::new();
        let mut nodes = Substitution::new();
        for (name, is_existential) in scope
            .prefix
            .into_iter()
            .filter(|(name, _)| in_body.contains(name) || in_head.contains(name))
        {
            match is_existential {
                true => _ = nodes.insert(name.clone(), Term::Apply(name, universals.clone())),
                false => universals.push(Term::Var(name)),
            }
        }
        self.clauses.push(Clause {
            offset: self.offset,
            heads: vec![facts.iter().map(|fact| fact.under(&nodes)).collect()],
            body: body.under(&nodes),
        });
        Ok(())
    }

    fn head<'a>(
        &mut self,
        head: &grammar::Formula<'a>,
        scope: &mut Scope<'a>,
        facts: &mut Vec<Fact>,
    ) -> Result<()> {
        match head {
            grammar::Formula::Molecule(molecule) => {
                self.molecule(molecule, &scope.context, scope, facts).map(drop)
            }
            grammar::Formula::And(parts) => {
                parts.iter().try_for_each(|part| self.head(part, scope, facts))
            }
            grammar::Formula::Quantified(quantifier, inner) => {
                let names = scope.names.clone();
                self.quantify(quantifier, scope);
                self.head(inner, scope, facts).map(|()| scope.names = names)
            }
            _ => Err(self
                .text
                .refuse(self.offset, "a head can have only molecules, AND and quantifiers")),
        }
    }

    fn formula<'a>(
        &mut self,
        formula: &grammar::Formula<'a>,
        scope: &Scope<'a>,
    ) -> Result<Formula> {
        let mut all = |parts: &[grammar::Formula<'a>]| {
            parts.iter().map(|part| self.formula(part, scope)).collect::<Result<_>>()
        };
        Ok(match formula {
            grammar::Formula::And(parts) => Formula::And(all(parts)?),
            grammar::Formula::Or(parts) => Formula::Or(all(parts)?),
            grammar::Formula::Not(inner) => self.formula(inner, scope)?.negated(),
            grammar::Formula::Comparison(left, operator, right) => {
                Formula::comparison(self.term(left, scope)?, operator, self.term(right, scope)?)
            }
            grammar::Formula::Molecule(molecule) => {
                let mut facts = Vec::new();
                self.molecule(molecule, &scope.context, scope, &mut facts)?;
                Formula::And(facts.into_iter().map(Formula::Fact).collect())
            }
            grammar::Formula::Quantified(quantifier, inner) => {
                let mut scope = scope.clone();
                let names = self.quantify(quantifier, &mut scope);
                let inner = self.formula(inner, &scope)?;
                match quantifier.is_existential {
                    true => Formula::Exists(names, inner.into()),
                    false => Formula::Exists(names, opposite(inner).into()).negated(),
                }
            }
        })
    }

    /// Adds the statements of a molecule, and gives its subject.
    fn molecule(
        &self,
        molecule: &Molecule<'_>,
        context: &Term,
        scope: &Scope<'_>,
        facts: &mut Vec<Fact>,
    ) -> Result<Term> {
        let context =
            molecule.context.as_ref().map_or(Ok(context.clone()), |own| self.term(own, scope))?;
        let subject = self.term(&molecule.subject, scope)?;
        for (predicate, object) in &molecule.slots {
            let triple = [
                subject.clone(),
                self.term(predicate, scope)?,
                self.molecule(object, &context, scope, facts)?,
            ];
            facts.push(Fact::triple(context.clone(), triple));
        }
        Ok(subject)
    }

    fn term(&self, term: &grammar::Term<'_>, scope: &Scope<'_>) -> Result<Term> {
        let all = |terms: &[grammar::Term<'_>]| {
            terms.iter().map(|term| self.term(term, scope)).collect::<Result<Vec<_>>>()
        };
        Ok(match term {
            grammar::Term::Name(name) => scope.names.get(name).cloned().map_or_else(
                || self.text.iri(&format!("{BARE}{name}"), self.offset).map(Term::of),
                Ok,
            )?,
            grammar::Term::Prefixed(offset, prefix, local) => match scope.names.get(prefix) {
                Some(Term::Const(oxrdf::Term::NamedNode(namespace))) => {
                    Term::of(self.text.iri(&format!("{}{local}", namespace.as_str()), *offset)?)
                }
                _ => {
                    return Err(self
                        .text
                        .refuse(*offset, format!("the namespace {prefix} is not declared")));
                }
            },
            grammar::Term::Quoted(offset, iri) if iri.contains(':') => {
                Term::of(self.text.iri(iri, *offset)?)
            }
            grammar::Term::Quoted(offset, name) => {
                Term::of(self.text.iri(&format!("{BARE}{}", name.replace(' ', "%20")), *offset)?)
            }
            grammar::Term::Literal(literal) => Term::of(literal.clone()),
            grammar::Term::Typed(text, datatype) => match self.term(datatype, scope)? {
                Term::Const(oxrdf::Term::NamedNode(datatype))
                    if !datatype.as_str().ends_with("angString") =>
                {
                    Term::of(Literal::new_typed_literal(text, datatype))
                }
                _ => {
                    return Err(self.text.refuse(
                        self.offset,
                        "a datatype must be an IRI, and not that of language tags",
                    ));
                }
            },
            grammar::Term::Apply(name, args) => Term::Apply((*name).to_owned(), all(args)?),
            grammar::Term::Statement(parts) => Term::Triple(
                [
                    self.term(&parts[0], scope)?,
                    self.term(&parts[1], scope)?,
                    self.term(&parts[2], scope)?,
                ]
                .into(),
            ),
        })
    }
}

/// The negation, pushed inward so that what is negated in the formula can bind.
fn opposite(formula: Formula) -> Formula {
    match formula {
        Formula::Not(inner) => *inner,
        Formula::Or(parts) => Formula::And(parts.into_iter().map(opposite).collect()),
        other => other.negated(),
    }
}
