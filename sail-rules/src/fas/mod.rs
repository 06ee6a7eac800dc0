//! Frame answer set programs. Molecules are taken apart into simple atoms, and those that RDF can
//! say become triples.

mod equations;
mod grammar;
mod modules;
mod write;

pub(crate) use write::Writer;

use crate::logic::{Clause, Fact, Formula, Term};
use crate::program::Parsed;
use crate::text::{Text, well_known};
use grammar::{Attribute, Condition, Item, Node, Signed, Subject};
use oxrdf::vocab::{rdf, rdfs};
use sail_api::{Namespaces, Result};
use sail_sparql::Sparql;
use std::collections::BTreeSet;

/// The namespace of constants, unless the program sets another.
const BARE: &str = "urn:fas:";

/// What stands before a function symbol in the name of the output that has its terms.
const FUNCTION: &str = "function ";

#[derive(Clone)]
struct Simple {
    is_denied: bool,
    /// `:`, `::`, an arrow, `[]` for an attribute without a value, `()` for a predicate, or the name of a hidden one.
    form: String,
    terms: Vec<Term>,
    space: Term,
}

impl Simple {
    fn triple(&self) -> Option<[Term; 3]> {
        let [is_a, below] = [rdf::TYPE, rdfs::SUB_CLASS_OF].map(|iri| Term::of(iri.into_owned()));
        let triple = match (self.form.as_str(), &self.terms[..]) {
            (":", [thing, class]) | ("()", [class, thing]) => [thing, &is_a, class],
            ("::", [low, high]) => [low, &below, high],
            ("->" | "->>", [s, p, o]) | ("()", [p, s, o]) => [s, p, o],
            _ => return None,
        };
        Some(triple.map(Term::clone))
    }

    fn private(&self, name: impl Into<String>, terms: &[Term]) -> Fact {
        Fact::private(name, [&self.space].into_iter().chain(terms).cloned())
    }

    fn fact(&self) -> Fact {
        match (self.triple(), self.is_denied) {
            (Some(triple), false) => Fact::triple(self.space.clone(), triple),
            (Some(triple), true) => self.private("- triple", &triple),
            (None, false) => self.private(&self.form, &self.terms),
            (None, true) => self.private(format!("- {}", self.form), &self.terms),
        }
    }

    /// In a body, a variable for an attribute does not range over `:` and `::`, nor one for a
    /// framespace over the default one.
    fn condition(&self) -> Formula {
        let mut parts = vec![Formula::Fact(self.fact())];
        if let Some([_, name @ Term::Var(_), _]) = self.triple() {
            parts.extend(
                [rdf::TYPE, rdfs::SUB_CLASS_OF]
                    .map(|iri| Formula::Differ(name.clone(), Term::of(iri.into_owned()))),
            );
        }
        parts.extend(
            matches!(self.space, Term::Var(_))
                .then(|| Formula::Differ(self.space.clone(), Term::Nothing)),
        );
        if parts.len() == 1 { parts.remove(0) } else { Formula::And(parts) }
    }

    /// The name of the relation that lists it as it was written.
    fn shown(&self) -> String {
        format!("shown {} {}", if self.is_denied { "-" } else { "" }, self.form)
    }
}

/// What a molecule says.
enum MoleculePart {
    Simple(Simple),
    Absent(Vec<MoleculePart>),
}

fn conjunction(parts: &[MoleculePart]) -> Formula {
    let mut all = Vec::from_iter(parts.iter().map(|part| match part {
        MoleculePart::Simple(simple) => simple.condition(),
        MoleculePart::Absent(parts) => absence(parts),
    }));
    if all.len() == 1 { all.remove(0) } else { Formula::And(all) }
}

/// An anonymous variable is local to the innermost negation.
fn absence(parts: &[MoleculePart]) -> Formula {
    let inner = conjunction(parts);
    let own =
        Vec::from_iter(inner.free_variables().into_iter().filter(|name| name.starts_with('_')));
    if own.is_empty() { inner } else { Formula::Exists(own, inner.into()) }.negated()
}

struct Reader<'a> {
    text: &'a Text,
    offset: usize,
    namespaces: Namespaces,
    anonymous: usize,
    clauses: Vec<Clause>,
    outputs: BTreeSet<(String, usize)>,
}

pub(crate) fn parse(text: &Text) -> Result<Parsed> {
    let mut reader = Reader {
        text,
        offset: 0,
        namespaces: well_known(),
        anonymous: 0,
        clauses: Vec::new(),
        outputs: BTreeSet::new(),
    };
    reader.namespaces.insert(String::new(), BARE.to_owned());
    let mut space = Term::Nothing;
    for (offset, item) in text.parse(grammar::program)? {
        reader.offset = offset;
        match item {
            Item::Namespace(prefix, iri) => {
                _ = reader
                    .namespaces
                    .insert(prefix.to_owned(), text.iri(iri, offset)?.into_string());
            }
            Item::Space(name) => space = reader.space(name.as_ref(), &Term::Nothing)?,
            Item::Modules(names, own) => {
                let space = reader.space(own.as_ref(), &space)?;
                names.into_iter().try_for_each(|name| reader.module(name, &space))?;
            }
            Item::Rule(heads, body) => reader.rule(&heads, &body, &space)?,
        }
    }
    let solved = reader.clauses.into_iter().map(|clause| equations::solve(clause, text));
    let clauses = solved.collect::<Result<_>>()?;
    let outputs = reader
        .outputs
        .into_iter()
        .map(|(name, arity)| (name, vec![String::new(); arity]))
        .collect();
    Ok(Parsed {
        groups: vec![(text.whole("program"), clauses)],
        outputs,
        namespaces: reader.namespaces,
        ..Parsed::default()
    })
}

impl Reader<'_> {
    fn refuse<T>(&self, message: impl Into<String>) -> Result<T> {
        Err(self.text.refuse(self.offset, message))
    }

    fn module(&mut self, name: &str, space: &Term) -> Result<()> {
        let Some((_, texts)) = modules::MODULES.iter().find(|(known, _)| *known == name) else {
            return self.refuse(format!(
                "there is no module {name}; the choices are: {}",
                modules::MODULES.map(|(name, _)| name).join(", ")
            ));
        };
        for (_, item) in Text::new(Sparql::new(texts.concat())).parse(grammar::program)? {
            if let Item::Rule(heads, body) = item {
                self.rule(&heads, &body, space)?;
            }
        }
        Ok(())
    }

    fn rule(
        &mut self,
        heads: &[Signed<'_>],
        conditions: &[Condition<'_>],
        space: &Term,
    ) -> Result<()> {
        let body = Formula::And(
            conditions
                .iter()
                .map(|condition| self.condition(condition, space))
                .collect::<Result<_>>()?,
        );
        let offset = self.offset;
        let mut alternatives = Vec::new();
        for head in heads {
            let mut facts = Vec::new();
            for part in self.signed(head, space)? {
                let MoleculePart::Simple(simple) = part else {
                    return self.refuse("a head cannot have `not`");
                };
                let fact = simple.fact();
                let mut marks = Vec::new();
                if !simple.form.starts_with('_') {
                    self.outputs.insert((simple.shown(), simple.terms.len() + 1));
                    marks.push(simple.private(simple.shown(), &simple.terms));
                }
                if simple.is_denied {
                    let both = [fact.clone(), Simple { is_denied: false, ..simple.clone() }.fact()];
                    self.clauses.push(Clause {
                        offset,
                        heads: Vec::new(),
                        body: Formula::And(both.map(Formula::Fact).into()),
                    });
                } else if simple.form == "->" {
                    marks.push(simple.private("_single", &simple.terms));
                }
                // Not among the alternatives, where a mark would have a say in what is minimal.
                self.clauses.push(Clause {
                    offset,
                    heads: vec![marks],
                    body: Formula::And(
                        [body.clone()]
                            .into_iter()
                            .chain((heads.len() > 1).then(|| Formula::Fact(fact.clone())))
                            .collect(),
                    ),
                });
                facts.push(fact);
            }
            alternatives.push(facts);
        }
        self.clauses.push(Clause { offset, heads: alternatives, body });
        Ok(())
    }

    fn condition(&mut self, condition: &Condition<'_>, space: &Term) -> Result<Formula> {
        Ok(match condition {
            Condition::Holds(node) => conjunction(&self.signed(node, space)?),
            Condition::Absent(node) => absence(&self.signed(node, space)?),
            Condition::Comparison(left, operator, right) => {
                Formula::comparison(self.term(left)?, operator, self.term(right)?)
            }
            Condition::Arithmetic(result, left, operator, right) => Formula::Compute(
                format!("?0 {operator} ?1"),
                vec![self.term(result)?, self.term(left)?, self.term(right)?],
            ),
        })
    }

    fn signed(
        &mut self,
        (is_denied, node): &Signed<'_>,
        space: &Term,
    ) -> Result<Vec<MoleculePart>> {
        let space = self.space(node.space.as_ref(), space)?;
        let mut parts = Vec::new();
        if node.class.is_some() || !node.attributes.is_empty() {
            self.molecule(node, &space, &mut parts)?;
        } else {
            let (form, name) = match &node.subject {
                Subject::Term(name) => ("()", Some(name)),
                Subject::Hidden(name) => (*name, None),
            };
            let terms = name
                .into_iter()
                .chain(node.arguments.iter().flatten())
                .map(|term| self.term(term))
                .collect::<Result<_>>()?;
            parts.push(MoleculePart::Simple(Simple {
                is_denied: false,
                form: form.to_owned(),
                terms,
                space,
            }));
        }
        match &mut parts[..] {
            [MoleculePart::Simple(simple)] if !simple.is_denied => simple.is_denied = *is_denied,
            _ if *is_denied => {
                return self.refuse(
                    "`-` applies to one simple atom, or to one attribute inside the brackets",
                );
            }
            _ => {}
        }
        Ok(parts)
    }

    /// Adds the parts of a molecule in a framespace, and gives its subject.
    fn molecule(
        &mut self,
        node: &Node<'_>,
        space: &Term,
        parts: &mut Vec<MoleculePart>,
    ) -> Result<Term> {
        let subject = match (&node.subject, &node.arguments) {
            (Subject::Term(subject), None) => self.term(subject)?,
            (Subject::Term(symbol), Some(arguments)) => self.function(symbol, arguments)?,
            (Subject::Hidden(_), _) => {
                return self.refuse("an atom cannot be a subject or a value");
            }
        };
        let simple = |is_denied, form: &str, rest: Vec<Term>| {
            MoleculePart::Simple(Simple {
                is_denied,
                form: form.to_owned(),
                terms: [vec![subject.clone()], rest].concat(),
                space: space.clone(),
            })
        };
        if let Some((operator, class)) = &node.class {
            parts.push(simple(false, operator, vec![self.term(class)?]));
        }
        for Attribute { is_absent, is_denied, name, values } in &node.attributes {
            let name = self.term(name)?;
            let mut own = Vec::new();
            own.extend(values.is_none().then(|| simple(*is_denied, "[]", vec![name.clone()])));
            for (arrow, value) in values
                .iter()
                .flat_map(|(arrow, values)| values.iter().map(move |value| (arrow, value)))
            {
                let inner = self.space(value.space.as_ref(), space)?;
                let value = self.molecule(value, &inner, &mut own)?;
                own.push(simple(*is_denied, arrow, vec![name.clone(), value]));
            }
            if *is_absent && matches!(&subject, Term::Var(name) if name.starts_with('_')) {
                return self.refuse(
                    "a molecule with `not` needs a name for its subject, in the place of _",
                );
            }
            parts.extend(if *is_absent { vec![MoleculePart::Absent(own)] } else { own });
        }
        Ok(subject)
    }

    fn space(&mut self, own: Option<&grammar::Term<'_>>, outer: &Term) -> Result<Term> {
        own.map_or(Ok(outer.clone()), |own| self.term(own))
    }

    fn term(&mut self, term: &grammar::Term<'_>) -> Result<Term> {
        Ok(match term {
            grammar::Term::Variable(name) => Term::Var((*name).to_owned()),
            grammar::Term::Anonymous => {
                self.anonymous += 1;
                Term::Var(format!("_#{}", self.anonymous))
            }
            grammar::Term::Name(prefix, local) => match self.namespaces.get(*prefix) {
                Some(namespace) => {
                    Term::of(self.text.iri(&format!("{namespace}{local}"), self.offset)?)
                }
                None => return self.refuse(format!("the namespace {prefix} is not declared")),
            },
            grammar::Term::Iri(iri) => Term::of(self.text.iri(iri, self.offset)?),
            grammar::Term::Literal(literal) => Term::of(literal.clone()),
            grammar::Term::Apply(symbol, arguments) => self.function(symbol, arguments)?,
        })
    }

    /// A function term. Those that heads make are an output, from which they get their names back.
    fn function(&mut self, symbol: &grammar::Term<'_>, args: &[grammar::Term<'_>]) -> Result<Term> {
        let Term::Const(oxrdf::Term::NamedNode(symbol)) = self.term(symbol)? else {
            return self.refuse("a function symbol must be a name or an IRI");
        };
        let symbol = symbol.into_string();
        let output = format!("{FUNCTION}{symbol}");
        if self.outputs.insert((output.clone(), args.len() + 1)) {
            let row = Vec::from_iter((0..=args.len()).map(|column| Term::Var(column.to_string())));
            self.clauses.push(Clause {
                offset: self.offset,
                body: Formula::Same(row[0].clone(), Term::Apply(symbol.clone(), row[1..].to_vec())),
                heads: vec![vec![Fact::private(output, row)]],
            });
        }
        Ok(Term::Apply(symbol, args.iter().map(|arg| self.term(arg)).collect::<Result<_>>()?))
    }
}
